//! The loops that measure repeats and copy them.

use super::*;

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
            repeats.lengths[count] = [run.len() as u32, len.into()];
            repeats.distances[count] = distance as u32;
            (read, count) = (read + run.len(), count + 1);
        }
        let written = expected.len();
        for (run, len, distance) in [
            (0, 0, 0),
            (0, 0, written as u32 + 1),
            (0, 1, 1),
            (u32::MAX, u32::MAX, 1),
        ] {
            (repeats.lengths[count], repeats.distances[count]) = ([run, len], distance);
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

#[test]
fn comparing_agrees_with_a_plain_loop() {
    for_each_case(|kernel, noise| {
        // Runs of zeros of any length up to a few steps, so that a repeat may end anywhere.
        let bytes: Vec<u8> = (noise.iter().take(400))
            .map(|&byte| if byte % 64 == 0 { byte } else { 0 })
            .collect();
        kernel.run_comparing(|comparer| {
            for (at, distance) in (0..=bytes.len()).step_by(7).map(|at| (at, at % 13)) {
                let same = (at..bytes.len()).map(|at| bytes[at] == bytes[at - distance]);
                let len = same.clone().take_while(|&is_same| is_same).count();
                let most = (bytes.len() - at) / 16 * 16;
                assert_eq!(
                    comparer.len_after(&bytes, at, distance),
                    len.min(most),
                    "{kernel}"
                );
                if at + COMPARED <= bytes.len() {
                    let bits = same
                        .take(COMPARED)
                        .rfold(0, |bits, is_same| 2 * bits + u32::from(is_same));
                    assert_eq!(
                        comparer.same(&bytes[at..], &bytes[at - distance..]),
                        bits,
                        "{kernel}"
                    );
                }
            }
        });
    });
}

#[test]
fn words_beyond_either_end_are_refused() {
    use std::panic::catch_unwind;

    let bytes: Vec<u8> = (0..40).collect();
    let words = Words::of(&bytes);
    let last_seen = |mut at: usize, end: usize, settings: [usize; 3]| {
        let mut seen = [0; 3];
        words.find_in_pairs(&mut at, end, settings, |_, words| {
            seen = words.map(|word| word as u8);
            None::<()>
        });
        (at, seen)
    };
    assert_eq!(last_seen(6, 31, [3, 2, 6]), (33, [30, 32, 26]));
    for (at, end, settings) in [
        (6, 32, [3, 2, 6]),
        (6, 31, [3, 2, 7]),
        (6, 31, [3, usize::MAX, 6]),
        (6, 31, [usize::MAX, 2, 6]),
    ] {
        assert!(catch_unwind(|| last_seen(at, end, settings)).is_err());
    }
    assert_eq!(words.every::<3>(2, 15).map(|word| word as u8), [2, 17, 32]);
    for (first, stride) in [(3, 15), (usize::MAX, 1), (0, usize::MAX / 2 + 1)] {
        assert!(catch_unwind(|| words.every::<3>(first, stride)).is_err());
    }
}
