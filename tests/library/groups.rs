//! Blocks share what the first of their group has found. That changes neither the bytes from run to run, nor the size much.

use std::io::Write;

use huff::{Coder, Encoder, Options};

use crate::arrays::{image, records, sound};
use crate::tables::{cells, csv};
use crate::{MIB, samples};

/// Two blocks and a half of each kind, so that each changes within a group.
fn kinds() -> [Vec<u8>; 5] {
    let len = 5 * MIB / 2;
    let array = records(&[(4, true), (2, true), (1, true)], len / 7, 6.0, 1);
    [
        sound((2, false), 2, len / 4, 1),
        array,
        csv(&cells(45_000, 1)),
        samples::noise(len),
        samples::f32s(len),
    ]
}

#[test]
fn a_change_within_a_group_is_followed_and_threads_make_no_difference() {
    let input = kinds().concat();
    let file = huff::compress(&input);
    let apart: usize = input
        .chunks(MIB)
        .map(|block| huff::compress(block).len())
        .sum();
    assert!(file.len() < apart * 101 / 100, "{}, {apart}", file.len());

    for threads in [1, 2, 7] {
        assert!(
            Options::new()
                .threads(threads)
                .compress_scoped(&input[..], Vec::new())
                .unwrap()
                == file
        );
    }
    let mut encoder = Encoder::new(Vec::new());
    input
        .chunks(300_001)
        .for_each(|piece| encoder.write_all(piece).unwrap());
    assert!(encoder.finish().unwrap() == file);
    let (mut coder, mut again) = (Coder::new(&Options::new()), Vec::new());
    coder.compress(&input[3 * MIB..][..2 * MIB], &mut again);
    coder.compress(&input, &mut again);
    assert!(again == file);
}

#[test]
fn a_short_last_block_is_about_as_small_as_alone() {
    let kinds = kinds();
    for (first, last) in [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 3), (3, 0)] {
        for len in [1, 100, 9000, 300_000] {
            let pieces = [&kinds[first][..MIB], &kinds[last][MIB..][..len]];
            let (input, apart) = (
                pieces.concat(),
                pieces.map(|piece| huff::compress(piece).len()),
            );
            let file = huff::compress(&input);
            assert!(huff::decompress(&file, input.len()).unwrap() == input);
            assert!(
                file.len() <= apart[0] + apart[1] * 110 / 100,
                "{first}, {last}, {len}: {}, {apart:?}",
                file.len()
            );
        }
    }
}

#[test]
fn a_table_after_an_image_in_the_last_block_gets_its_own_plan() {
    let mut input = image((2, true), 1, 900, 1100);
    input.extend(
        (0..5000_u32)
            .flat_map(|row| [row, row * 3, 7])
            .flat_map(u32::to_be_bytes),
    );
    let apart = input.chunks(MIB).map(|block| huff::compress(block).len());
    assert!(huff::compress(&input).len() < apart.sum::<usize>() * 101 / 100);
}
