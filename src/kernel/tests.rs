//! Every kernel against the portable one, and each loop against its inverse.

use std::io::Write;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

const PORTABLE: Kernel = Kernel(&portable::LOOPS);

/// Runs `check` for every kernel, on random bytes of every small length and of lengths around the
/// loops' batch sizes, at shifting alignments.
fn for_each_case(mut check: impl FnMut(Kernel, &[u8])) {
    let mut noise = vec![0; 33_000];
    TestRng::deterministic_rng(RngAlgorithm::ChaCha).fill_bytes(&mut noise);
    let around = [1024, 2048, 4096, 8192, 16_384, 32_768]
        .into_iter()
        .flat_map(|len| len - 9..len + 18);
    for len in (0..=330).chain(around) {
        for kernel in Kernel::available() {
            // A copy of its own, so that a sanitizer sees any read past its end.
            let bytes = noise[len % 97..][..len + len % 61].to_vec();
            check(kernel, &bytes[len % 61..]);
        }
    }
}

#[test]
fn names_the_kernels_that_this_run_skips() {
    for name in select::NAMES {
        match name.parse::<Kernel>() {
            Ok(kernel) => assert_eq!(kernel.to_string(), name),
            // Not `eprintln!`, which the test harness hides.
            Err(error) => writeln!(std::io::stderr(), "SKIPPED: {error}").unwrap(),
        }
    }
}

#[test]
fn count_agrees_with_a_plain_loop() {
    for_each_case(|kernel, noise| {
        // Noise, ASCII, constants, and common values among rare ones of the same low bits.
        let shapes = [
            |byte| byte,
            |byte| byte / 2,
            |_| 0,
            |_| 255,
            |byte| byte % 4 + 128,
            |byte| {
                if byte % 7 == 0 {
                    byte
                } else {
                    b'a' + byte % 16
                }
            },
        ];
        for shape in shapes {
            let bytes: Vec<u8> = noise.iter().copied().map(shape).collect();
            let mut expected = [0; 256];
            bytes
                .iter()
                .for_each(|&byte| expected[usize::from(byte)] += 1);
            assert_eq!(
                kernel.count(&bytes),
                expected,
                "{kernel}, {} bytes",
                bytes.len()
            );
        }
    });
}

#[test]
fn tally_agrees() {
    for_each_case(|kernel, noise| {
        let counts: Vec<u32> = noise
            .iter()
            .take(256)
            .map(|&byte| u32::from(byte / 2).pow(2))
            .collect();
        assert_eq!(kernel.tally(&counts), PORTABLE.tally(&counts), "{kernel}");
    });
}

#[test]
fn translate_looks_up_every_byte() {
    let table = std::array::from_fn(|value| (value * 167 + value / 16 + 13) as u8);
    for_each_case(|kernel, noise| {
        for mask in [255, 127] {
            let bytes: Vec<u8> = noise.iter().map(|byte| byte & mask).collect();
            let mut out = vec![0xAA; bytes.len()];
            kernel.translate(&bytes, &table, &mut out);
            let expected = bytes.iter().map(|&byte| table[usize::from(byte)]);
            assert!(out.into_iter().eq(expected), "{kernel}");
        }
    });
}

#[test]
fn partition_sorts_stably_and_merge_undoes_it() {
    for_each_case(|kernel, ranks| {
        for (pivot, keep_left) in [
            (0, true),
            (9, false),
            (128, true),
            (128, false),
            (200, true),
            (255, true),
        ] {
            let (right, left): (Vec<u8>, Vec<u8>) = ranks.iter().partition(|&&rank| rank >= pivot);
            let right_at = keep_left.then_some(left.len() + SLACK);
            let at = right_at.unwrap_or(0);
            let run = |kernel: Kernel| {
                let mut bitmap = vec![0xAA; ranks.len().div_ceil(8)];
                let mut children = vec![0xAA; at + ranks.len() + SLACK];
                kernel.partition(ranks, pivot, &mut bitmap, &mut children, right_at);
                (bitmap, children)
            };
            let (mut bitmap, children) = run(kernel);
            assert_eq!(bitmap, run(PORTABLE).0, "{kernel}");
            assert_eq!(children[at..][..right.len()], right, "{kernel}");

            // Padding bits must not count.
            if ranks.len() % 8 != 0 {
                bitmap[ranks.len() / 8] |= 0x80;
            }
            let side = if keep_left {
                Left::Bytes(&children)
            } else {
                Left::Leaf(7)
            };
            let mut out = vec![0x55; ranks.len()];
            assert_eq!(
                kernel.merge(&bitmap, side, &children[at..], &mut out, Upcoming::at(&[])),
                right.len(),
                "{kernel}"
            );
            let expected = ranks
                .iter()
                .map(|&rank| if keep_left || rank >= pivot { rank } else { 7 });
            assert!(out.into_iter().eq(expected), "{kernel}");
        }
    });
}

#[test]
fn pack_agrees_and_unpack_undoes_it() {
    for_each_case(|kernel, noise| {
        for bits in 1..=8 {
            let first = (256 - (1 << bits)).min(101) as u8;
            let ranks: Vec<u8> = noise
                .iter()
                .map(|byte| (byte >> (8 - bits)) + first)
                .collect();
            let run = |kernel: Kernel| {
                let len = (ranks.len() * bits).div_ceil(8);
                let mut packed = vec![0xAA; len + SLACK];
                kernel.pack(&ranks, first, bits, &mut packed);
                packed[..len].to_vec()
            };
            let packed = run(kernel);
            assert_eq!(packed, run(PORTABLE), "{kernel}, {bits} bits");

            let symbol = |field: u8| field.wrapping_mul(167) ^ field >> 4;
            let symbols: Vec<u8> = (0..1 << bits)
                .map(|field: usize| symbol(field as u8))
                .collect();
            let mut out = vec![0x55; ranks.len()];
            kernel.unpack(&packed, bits, &symbols, &mut out);
            assert!(
                out.into_iter()
                    .eq(ranks.iter().map(|rank| symbol(rank - first))),
                "{kernel}, {bits} bits"
            );
        }
    });
}

#[test]
fn split_agrees_and_join_undoes_it() {
    for_each_case(|kernel, noise| {
        for (width, transform) in [2, 4, 8]
            .into_iter()
            .flat_map(|width| Transform::ALL.map(|t| (width, t)))
        {
            let elements = Elements { width, transform };
            let bytes = &noise[noise.len() % width..];
            let (mut split, mut expected) = (vec![0xAA; bytes.len()], vec![0; bytes.len()]);
            kernel.split(bytes, elements, &mut split);
            PORTABLE.split(bytes, elements, &mut expected);
            assert_eq!(split, expected, "{kernel}, {elements:?}");

            let len = bytes.len() / width;
            let lanes: Vec<&[u8]> = (0..width).map(|lane| &split[lane * len..][..len]).collect();
            let mut out = vec![0x55; bytes.len()];
            kernel.join(&lanes, elements, &mut out);
            assert_eq!(out, bytes, "{kernel}, {elements:?}");
        }
    });
}

#[test]
fn price_sums_count_times_price() {
    let prices =
        std::array::from_fn(|value| std::array::from_fn(|code| (value * 7 + code * code) as u16));
    for_each_case(|kernel, noise| {
        let counts: Vec<(u8, u32)> = noise
            .iter()
            .take(200)
            .map(|&byte| (byte, u32::from(byte) * 3))
            .collect();
        let codes = noise.len() % (PRICED_CODES + 1);
        let total = |code: usize| {
            counts
                .iter()
                .map(|&(value, n)| n * u32::from(prices[usize::from(value)][code]))
                .sum()
        };
        let expected: Vec<u32> = (0..codes).map(total).collect();
        assert_eq!(
            kernel.price(&counts, &prices, codes, &mut [9; PRICED_CODES]),
            expected,
            "{kernel}"
        );
    });
}

#[test]
#[should_panic(expected = "right.len()")]
fn merge_refuses_a_child_that_a_bitmap_could_overrun() {
    Kernel::default().merge(
        &[0xFF; 16],
        Left::Leaf(0),
        &[0; 128],
        &mut [0; 128],
        Upcoming::at(&[]),
    );
}
