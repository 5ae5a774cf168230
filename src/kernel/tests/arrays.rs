//! The loops that rearrange and measure arrays.

use super::*;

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
            for bits in [
                1,
                4 * width + 1,
                8 * width - 1,
                8 * width.div_ceil(2) - 1,
                (8 * width - 8).max(2),
            ] {
                cases.extend(
                    [Step::ShiftOut { bits }, Step::ShiftIn { bits }].map(|step| (step, &from)),
                );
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
                        Step::ShiftOut { bits } => {
                            let flipped = number ^ ((number >> top) * ((1 << bits) - 1));
                            flipped >> bits | flipped << (8 * width - bits)
                        }
                        Step::ShiftIn { bits } => {
                            let rotated = number << bits | number >> (8 * width - bits);
                            rotated ^ ((rotated >> top & 1) * ((1 << bits) - 1))
                        }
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

        for width in [1, 2, 3, 4, 8] {
            // Around each power of two, where a float would round.
            let near = |&byte: &u8| (1_u64 << (byte % 64)).wrapping_sub(u64::from(byte / 64));
            let numbers: Vec<u64> = noise
                .iter()
                .map(near)
                .flat_map(|number| [number, !number])
                .collect();
            let expected: usize = numbers
                .iter()
                .map(|&number| crate::kernel::digits(number, width))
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
fn arguments_that_overflow_are_refused() {
    use std::panic::catch_unwind;

    let (bytes, lanes) = ([0; 512], Lanes::new(2, |lane| 64 + 128 * lane));
    for kernel in Kernel::available() {
        for huge in [
            usize::MAX,
            usize::MAX - 40,
            usize::MAX / 2 + 1,
            usize::MAX / 4 + 1,
        ] {
            for (window, first, step) in [(99, 1, huge), (99, huge, 1), (huge, 1, 1)] {
                for count in [2, 4, 5, 8] {
                    let run =
                        || kernel.distances(&bytes, [window; _], first, step, &mut vec![0; count]);
                    assert!(catch_unwind(run).is_err(), "{kernel}");
                }
            }
            let (far, sum) = (Lanes::new(2, |_| huge), |lag| Step::Accumulate {
                lag,
                is_zigzag: true,
            });
            for (step, from, len) in [
                (sum(huge), &lanes, 64),
                (sum(0), &lanes, 64),
                (sum(1), &far, 64),
                (sum(1), &lanes, huge),
            ] {
                let run = || {
                    kernel.compute(
                        step,
                        from,
                        &lanes,
                        len,
                        &mut bytes.clone(),
                        Upcoming::at(&[]),
                    )
                };
                assert!(catch_unwind(run).is_err(), "{kernel}");
            }
            assert!(catch_unwind(|| kernel.split(&bytes, &mut bytes.clone(), &[0, huge])).is_err());
            assert!(catch_unwind(|| kernel.join(&bytes, &[0, huge], &mut bytes.clone())).is_err());
        }
    }
}

#[test]
fn products_agree_with_a_plain_loop() {
    for_each_case(|kernel, noise| {
        let numbers: Vec<i16> = noise
            .iter()
            .map(|&byte| 16 * i16::from(byte as i8))
            .collect();
        let Some((own, others)) = numbers.as_chunks::<{ weighted::PIECE }>().0.split_first() else {
            return;
        };
        let mut sums = vec![7; others.len()];
        kernel.products(own, others, &mut sums);
        for (sum, other) in sums.into_iter().zip(others) {
            let products = own
                .iter()
                .zip(other)
                .map(|(&a, &b)| i64::from(a) * i64::from(b));
            assert_eq!(sum, 7 + products.sum::<i64>(), "{kernel}");
        }
    });
}
