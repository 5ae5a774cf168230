//! Every kernel against the portable one and a plain loop, and each loop against its inverse.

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
            |byte| if byte == 200 { 4 } else { byte % 4 },
            |byte| if byte == 200 { 8 } else { byte % 8 },
            |byte| if byte == 200 { byte } else { byte % 16 },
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
        for mask in [255, 127, 63, 31, 15] {
            // With rare bytes that need more of the table than those around them.
            let narrow =
                |(at, byte): (usize, &u8)| if at % 1301 == 299 { *byte } else { byte & mask };
            let bytes: Vec<u8> = noise.iter().enumerate().map(narrow).collect();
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
            // Zeros fill the last group, and only the first pivot sends them to the right.
            let mut padded = ranks.to_vec();
            padded.resize(ranks.len().next_multiple_of(SLACK), 0);
            let (groups, stray) = (
                padded.as_chunks().0,
                usize::from(pivot == 0) * (padded.len() - ranks.len()),
            );
            let right_at = keep_left.then_some(left.len() + SLACK);
            let at = right_at.unwrap_or(0);
            let run = |kernel: Kernel| {
                let mut bitmap = vec![[0xAA; 8]; groups.len()];
                let mut children = vec![0xAA; at + ranks.len() + SLACK];
                let ones = kernel.partition(groups, pivot, &mut bitmap, &mut children, right_at);
                let mut bitmap = bitmap.into_flattened();
                assert_eq!(
                    [ones, kernel.ones(&bitmap)],
                    [right.len() + stray; 2],
                    "{kernel}"
                );
                bitmap.truncate(ranks.len().div_ceil(8));
                (bitmap, children)
            };
            let (mut bitmap, children) = run(kernel);
            assert_eq!(bitmap, run(PORTABLE).0, "{kernel}");
            for (at, &rank) in ranks.iter().enumerate() {
                assert_eq!(
                    bitmap[at / 8] >> (at % 8) & 1 == 1,
                    rank >= pivot,
                    "{kernel}"
                );
            }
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
            kernel.merge(&bitmap, side, &children[at..], &mut out, Upcoming::at(&[]));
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

            for (at, rank) in ranks.iter().enumerate().take(100) {
                let bit = |bit: usize| {
                    (packed[(at * bits + bit) / 8] >> ((at * bits + bit) % 8) & 1) << bit
                };
                assert_eq!(
                    (0..bits).map(bit).sum::<u8>(),
                    rank - first,
                    "{kernel}, {bits} bits"
                );
            }

            let symbol = |field: u8| field.wrapping_mul(167) ^ field >> 4;
            // What follows the fields and their symbols must not show.
            for more in [0, 200] {
                let symbols: Vec<u8> = (0..super::FEWEST_SYMBOLS.max(1 << bits) + more)
                    .map(|field| symbol(field as u8))
                    .collect();
                let packed = [&packed[..], &vec![0xA7; more]].concat();
                let mut out = vec![0x55; ranks.len()];
                kernel.unpack(&packed, bits, &symbols, &mut out);
                assert!(
                    out.into_iter()
                        .eq(ranks.iter().map(|rank| symbol(rank - first))),
                    "{kernel}, {bits} bits"
                );
            }
        }
    });
}

#[test]
fn split_transposes_and_join_undoes_it() {
    for_each_case(|kernel, noise| {
        for record in (1..=18).chain([31, 32, 33, 100, 255]) {
            let records = &noise[noise.len() % record..];
            let count = records.len() / record;
            let starts: Vec<usize> = (0..record).rev().map(|plane| plane * count).collect();
            let mut planes = vec![0xAA; records.len()];
            kernel.split(records, &mut planes, &starts);
            let gathered = (0..records.len()).map(|at| &planes[starts[at % record] + at / record]);
            assert!(gathered.eq(records), "{kernel}, {count} of {record} bytes");

            let mut out = vec![0x55; records.len()];
            kernel.join(&planes, &starts, &mut out);
            assert!(out == records, "{kernel}, {count} of {record} bytes");
        }
    });
}

#[test]
fn join_numbers_agrees_with_whole_numbers() {
    for_each_case(|kernel, noise| {
        for (width, is_rotated) in [2, 4, 8]
            .into_iter()
            .flat_map(|width| [(width, false), (width, true)])
        {
            let count = noise.len() / width;
            let lanes: Vec<&[u8]> = (0..width)
                .rev()
                .map(|lane| &noise[lane * count..])
                .collect();
            let number = |at: usize| {
                let whole = lanes
                    .iter()
                    .rev()
                    .fold(0, |whole, lane| whole << 8 | u64::from(lane[at]));
                if is_rotated {
                    whole >> 1 | whole << (8 * width - 1)
                } else {
                    whole
                }
            };
            let expected =
                (0..count).flat_map(|at| number(at).to_le_bytes().into_iter().take(width));
            let mut out = vec![0x55; count * width];
            kernel.join_numbers(&lanes, is_rotated, &mut out);
            assert!(
                expected.eq(out),
                "{kernel}, {count} of {width} bytes, {is_rotated}"
            );
        }
    });
}

#[test]
fn compute_agrees_with_whole_numbers() {
    const STRIDE: usize = 1000;
    const LEN: usize = 256;
    for_each_case(|kernel, noise| {
        let is_small = noise.len() % 16 == 0;
        let Some(noise) = noise.get(..8 * STRIDE).filter(|_| noise.len() % 8 == 0) else {
            return;
        };
        // Many extreme bytes, so that carries run through several lanes.
        let mut noise: Vec<u8> = noise
            .iter()
            .map(|&byte| [0, 255, byte][usize::from(byte % 3)])
            .collect();
        // Or, in every other case, small numbers, whose high lanes the running sums skip.
        if is_small {
            for lane in noise.chunks_mut(STRIDE).skip(1) {
                lane[460..630].fill(0);
            }
        }
        for width in [1, 2, 3, 4, 8] {
            let [to, from, other] =
                [201, 460, 740].map(|start| Lanes::new(width, |lane| start + lane * STRIDE));
            let lags = [1, 2, 3, 7, 15, 16, 31, 33, 63, 64, 200];
            let ahead = lags.map(|lag| to.skip(lag));
            let mut cases = vec![(Step::Rotate, &to), (Step::Unrotate, &from)];
            for flag in [false, true] {
                cases.push((
                    Step::Add {
                        more: &other,
                        is_zigzag: flag,
                    },
                    &from,
                ));
                cases.extend(lags.map(|lag| {
                    (
                        Step::Accumulate {
                            lag,
                            is_zigzag: flag,
                        },
                        &from,
                    )
                }));
                cases.extend(ahead.iter().map(|from| {
                    (
                        Step::Subtract {
                            less: &to,
                            then_zigzag: flag,
                        },
                        from,
                    )
                }));
            }
            for (step, from) in cases {
                let mut expected = noise.clone();
                for at in 0..LEN {
                    let get = |lanes: &Lanes| {
                        lanes.starts().iter().rev().fold(0, |number, start| {
                            number << 8 | u64::from(expected[start + at])
                        })
                    };
                    let (number, top) = (get(from), 8 * width - 1);
                    let plain = |is_zigzag| {
                        if is_zigzag {
                            number >> 1 ^ (number & 1).wrapping_neg()
                        } else {
                            number
                        }
                    };
                    let result = match step {
                        Step::Subtract { less, then_zigzag } => {
                            let difference = number.wrapping_sub(get(less));
                            if then_zigzag {
                                difference << 1 ^ (difference >> top & 1).wrapping_neg()
                            } else {
                                difference
                            }
                        }
                        Step::Add { more, is_zigzag } => plain(is_zigzag).wrapping_add(get(more)),
                        Step::Accumulate { lag, is_zigzag } => {
                            plain(is_zigzag).wrapping_add(get(&to.back(lag)))
                        }
                        Step::Rotate => number << 1 | number >> top,
                        Step::Unrotate => number >> 1 | number << top,
                    };
                    to.starts()
                        .iter()
                        .zip(result.to_le_bytes())
                        .for_each(|(start, byte)| expected[start + at] = byte);
                }
                let mut memory = noise.clone();
                kernel.compute(step, from, &to, LEN - 5, &mut memory, Upcoming::at(&[]));
                assert!(memory == expected, "{kernel}, {step:?}, {width} bytes");
            }
        }
    });
}

#[test]
fn measures_agree_with_plain_loops() {
    for_each_case(|kernel, noise| {
        let (runs, _) = noise.as_chunks();
        let mut sums = vec![9; runs.len()];
        kernel.stretch_sizes(runs, &mut sums);
        let expected = runs
            .iter()
            .map(|run| 1 + run.map(u16::from).iter().sum::<u16>());
        let expected =
            expected.map(|sum| (2 * sum.ilog2()) as u8 + ((2 * sum) >> sum.ilog2()) as u8 % 2);
        assert!(expected.eq(sums), "{kernel}");

        let numbers: Vec<u64> = noise
            .iter()
            .map(|&byte| (i64::from(byte) - 128) as u64)
            .collect();
        let digits = |&byte: &u8| match i32::from(byte) - 128 {
            0 => 0,
            number => (2 * number.abs() - i32::from(number < 0)).ilog2() + 2,
        };
        for width in [1, 3, 8] {
            assert_eq!(
                kernel.magnitude(&numbers, width),
                noise.iter().map(digits).sum::<u32>(),
                "{kernel}"
            );
        }

        for width in [1, 2, 3, 4] {
            // Around each power of two, where a float would round.
            let near = |&byte: &u8| (1_u64 << (byte % 33)).wrapping_sub(u64::from(byte / 64));
            let numbers: Vec<u64> = noise
                .iter()
                .map(near)
                .flat_map(|number| [number, !number])
                .collect();
            let expected: usize = numbers
                .iter()
                .map(|&number| super::digits(number, width))
                .sum();
            assert_eq!(
                kernel.magnitude(&numbers, width) as usize,
                expected,
                "{kernel}"
            );
        }

        if let Some(last) = noise.len().checked_sub(WINDOW).filter(|&last| last > 100) {
            let (windows, mut sums) = ([90, 91, last / 2 + 50, last], [7; 30]);
            kernel.distances(noise, windows, 2, 3, &mut sums);
            for (sum, lag) in sums.into_iter().zip((2..).step_by(3)) {
                let places = windows.iter().flat_map(|&start| start..start + WINDOW);
                let distance =
                    |at: usize| u32::from(noise[at].abs_diff(noise[at - lag]).min(DISTANCE_CAP));
                assert_eq!(sum, 7 + places.map(distance).sum::<u32>(), "{kernel}");
            }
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

#[test]
fn copy_agrees_with_a_plain_loop_and_stops_at_what_it_cannot_take() {
    for_each_case(|kernel, noise| {
        let (mut repeats, mut expected, mut read) = (Repeats::EMPTY, Vec::<u8>::new(), 0);
        let (literals, mut count) = ([noise, &[0; SLACK]].concat(), 0);
        for &[run, len, distance] in noise.as_chunks().0.iter().take(Repeats::MOST - 1) {
            let Some(run) = noise.get(read..read + 1 + usize::from(run >> (len % 8))) else {
                break;
            };
            expected.extend(run);
            let distance = 1 + usize::from(distance >> (len % 5)) % expected.len();
            (0..len).for_each(|_| expected.push(expected[expected.len() - distance]));
            (
                repeats.runs[count],
                repeats.lens[count],
                repeats.distances[count],
            ) = (run.len() as u32, len.into(), distance as u32);
            (read, count) = (read + run.len(), count + 1);
        }
        let written = expected.len();
        for (run, len, distance) in [
            (0, 0, 0),
            (0, 0, written as u32 + 1),
            (0, 1, 1),
            (u32::MAX, u32::MAX, 1),
        ] {
            (
                repeats.runs[count],
                repeats.lens[count],
                repeats.distances[count],
            ) = (run, len, distance);
            let (mut out, mut copied) = (vec![0xAA; written + SLACK], Copied::default());
            assert_eq!(
                kernel.copy(&repeats, 0..count + 1, &literals, &mut out, &mut copied),
                count
            );
            assert!(
                copied == Copied { read, written } && out[..written] == expected,
                "{kernel}"
            );
        }
    });
}
