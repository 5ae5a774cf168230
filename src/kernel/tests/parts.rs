//! The loops that count, price, write and read parts.

use super::*;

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
        // With the greatest total, of which one count has nearly all.
        let counts = [(1 << 22) - 1 - noise.len() as u32, noise.len() as u32];
        let weighted = counts.map(|count| u64::from(count) * u64::from(log2(count)));
        assert_eq!(
            kernel.tally(&counts).weighted_logs,
            weighted[0] + weighted[1],
            "{kernel}"
        );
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
            let children = [&[0xEE; LEAD][..], &children].concat();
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
