//! After any damage, no recovered byte is wrong and no untouched block is lost.

use std::io::{Cursor, Write};
use std::ops::Range;

use huff::inspect::Inspector;
use huff::{Encoder, Error, Options};

use crate::samples::{self, Random};
use crate::{MIB, frozen};

type Losses = Vec<(u64, Option<u64>)>;

pub fn salvage(file: &[u8]) -> (Vec<u8>, Losses) {
    let (mut output, mut losses) = (Vec::new(), Vec::new());
    let on_loss = |loss: huff::Loss| losses.push((loss.start, loss.len));
    Options::new().salvage(file, &mut output, on_loss).unwrap();
    (output, losses)
}

/// Each block's place in the file and in the original.
pub fn blocks(file: &[u8]) -> Vec<(Range<usize>, Range<usize>)> {
    let mut end = 0;
    let places = Inspector::new(Cursor::new(file), &Options::new()).map(|block| {
        let block = block.unwrap();
        let (offset, start) = (block.offset as usize, end);
        end += block.original_len;
        (offset..offset + block.compressed_len, start..end)
    });
    places.collect()
}

pub fn in_short_blocks(original: &[u8], most: usize) -> Vec<u8> {
    let (mut encoder, mut random, mut rest) = (Encoder::new(Vec::new()), Random(6), original);
    while let Some(block) = rest.split_off(..(1 + random.below(most)).min(rest.len().max(1))) {
        encoder
            .write_all(block)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    encoder.finish().unwrap()
}

fn mixture(each: usize) -> Vec<u8> {
    [
        samples::text(each),
        samples::noise(each),
        samples::waves(each, 2, 2),
        samples::sparse(each, 50),
        samples::bf16(each / 3),
    ]
    .concat()
}

/// Replaces each range of the file, from the last to the first, and checks what comes back.
#[track_caller]
pub fn check(file: &[u8], original: &[u8], edits: &[(Range<usize>, Vec<u8>)]) {
    let mut damaged = file.to_vec();
    for (range, bytes) in edits.iter().rev() {
        damaged.splice(range.clone(), bytes.iter().copied());
    }
    let (output, losses) = salvage(&damaged);
    let story = format!(
        "{:?} gave {losses:?}",
        edits
            .iter()
            .map(|(range, bytes)| (range, bytes.len()))
            .collect::<Vec<_>>()
    );
    let mut expected = original[..output.len()].to_vec();
    for &(start, len) in &losses {
        expected[start as usize..][..len.unwrap_or(0) as usize].fill(0);
    }
    assert!(output == expected, "{story}");
    assert!(
        output.len() == original.len() || losses.contains(&(output.len() as u64, None)),
        "{story}"
    );
    for (place, bytes) in blocks(file) {
        let is_touched = edits
            .iter()
            .any(|(range, _)| range.start < place.end && range.end > place.start);
        assert!(
            is_touched || output.get(bytes.clone()) == Some(&original[bytes]),
            "{place:?}: {story}"
        );
    }
}

/// Bytes in `room` become zeros or noise, go missing or are inserted.
pub fn edit(random: &mut Random, room: Range<usize>, most: usize) -> (Range<usize>, Vec<u8>) {
    let start = room.start + random.below(room.len());
    let len = (1 + random.skewed(most)).min(room.end - start);
    let noise: Vec<u8> = (0..len).map(|_| random.next() as u8).collect();
    match random.below(4) {
        0 => (start..start + len, vec![0; len]),
        1 => (start..start + len, noise),
        2 => (start..start + len, Vec::new()),
        _ => (start..start, noise),
    }
}

#[test]
fn an_intact_file_loses_nothing() {
    for frozen in frozen::all() {
        assert!(
            salvage(&frozen.file) == (frozen.original, vec![]),
            "{}",
            frozen.name
        );
    }
}

#[test]
fn full_blocks_survive_damage_anywhere() {
    let original = mixture(MIB);
    let (file, mut random) = (huff::compress(&original), Random(7));
    let places = blocks(&file);
    for (place, _) in &places {
        let header = place.start..place.start + 512;
        check(&file, &original, &[(header.clone(), vec![0; 512])]);
        check(&file, &original, &[(0..place.start, vec![])]);
        check(&file, &original, &[(header.end..file.len(), vec![])]);
    }
    for _ in 0..40 {
        let middle = random.below(file.len() - 1) + 1;
        check(
            &file,
            &original,
            &[
                edit(&mut random, 0..middle, 900_000),
                edit(&mut random, middle..file.len(), 2000),
            ],
        );
    }
}

#[test]
fn short_blocks_survive_damage_anywhere() {
    let (original, mut random) = (mixture(20_000), Random(8));
    for most in [60, 3000] {
        let file = in_short_blocks(&original, most);
        // A short block needs one neighbour to vouch for its position.
        let (tenth, end) = (file.len() / 10, file.len());
        for _ in 0..150 {
            let rooms = [0..2 * tenth, 4 * tenth..6 * tenth, 8 * tenth..end];
            check(
                &file,
                &original,
                &rooms.map(|room| edit(&mut random, room, 3000)),
            );
        }
        check(
            &file,
            &original,
            &[(0..tenth, vec![]), (9 * tenth..end, vec![])],
        );
    }
}

#[test]
fn every_flipped_bit_of_a_small_file() {
    let original = samples::text(300);
    let file = in_short_blocks(&original, 120);
    for bit in 0..8 * file.len() {
        check(
            &file,
            &original,
            &[(bit / 8..bit / 8 + 1, vec![file[bit / 8] ^ 1 << (bit % 8)])],
        );
    }
}

#[test]
fn later_frames_keep_their_offsets() {
    let original = mixture(MIB);
    let file: Vec<u8> = original
        .chunks(2 * MIB + 99)
        .flat_map(huff::compress)
        .collect();
    let places = blocks(&file);
    for index in [1, 2, 3, 5] {
        let start = places[index].0.start;
        check(&file, &original, &[(start..start + 12, vec![0; 12])]);
    }
    // The end of one frame and the start of the next.
    let start = places[2].0.end;
    check(&file, &original, &[(start..start + 512, vec![0; 512])]);
}

#[test]
fn a_repeated_block_is_written_once() {
    let original = mixture(MIB);
    let file = huff::compress(&original);
    let place = blocks(&file)[1].0.clone();
    let twice = [&file[..place.end], &file[place.start..]].concat();
    assert!(salvage(&twice) == (original, vec![]));
}

#[test]
fn a_huff_file_inside_is_not_taken_for_this_one() {
    let inner = in_short_blocks(&samples::noise(3 * MIB), 200_000);
    let file = huff::compress(&inner);
    for (place, _) in blocks(&file) {
        check(
            &file,
            &inner,
            &[(place.start..place.start + 10, vec![0; 10])],
        );
    }
}

#[test]
fn a_forged_length_cannot_make_the_output_unbounded() {
    let file = huff::compress(&samples::text(5000));
    let forged = [
        &file[..file.len() - 9],
        &[7; 3],
        &[0xFF],
        &(1_u64 << 50).to_le_bytes(),
    ]
    .concat();
    assert_eq!(salvage(&forged), (samples::text(5000), vec![(5000, None)]));
}

#[test]
fn what_has_nothing_of_a_huff_file_is_an_error() {
    let error = |file: &[u8]| {
        Options::new()
            .salvage(file, Vec::new(), |_| panic!())
            .unwrap_err()
    };
    assert!(matches!(error(b""), Error::Empty));
    assert!(matches!(
        error(&samples::noise(3 * MIB)),
        Error::Foreign { .. }
    ));
    // Each of these stands for a mebibyte and fails its checksum.
    let bait = &huff::compress(&vec![1; MIB])[5..20];
    let bait = [&bait[..14], &[2]].concat().repeat(100_000);
    assert!(matches!(error(&bait), Error::Foreign { .. }));
}
