//! The loop that copies repeats.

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
