//! Frames that end where the content says.

use std::collections::HashSet;
use std::io::{Cursor, Read};

use huff::Options;
use huff::inspect::Inspector;

use crate::tables::{cells, csv};
use crate::{MIB, against, samples};

fn compressed(options: Options, input: impl Read + Send) -> Vec<u8> {
    options
        .rsyncable(true)
        .compress_scoped(input, Vec::new())
        .unwrap()
}

fn blocks(file: &[u8]) -> Vec<&[u8]> {
    let blocks = Inspector::new(Cursor::new(file), &Options::new()).map(Result::unwrap);
    blocks
        .map(|block| &file[block.offset as usize..][..block.compressed_len])
        .collect()
}

#[test]
fn an_edit_changes_only_the_frames_near_it() {
    let old = [
        csv(&cells(60_000, 1)),
        samples::noise(2 * MIB),
        samples::text(3 * MIB),
    ]
    .concat();
    let mut new = old.clone();
    new.splice(999..999, *b"one more line\n");
    new.drain(6 * MIB..6 * MIB + 77);
    let [before, after] = [&old, &new].map(|input| compressed(Options::new(), &input[..]));
    let known: HashSet<&[u8]> = blocks(&before).into_iter().collect();
    assert_eq!(
        blocks(&after)
            .into_iter()
            .filter(|block| !known.contains(block))
            .count(),
        2
    );
    assert!(huff::decompress(&after, usize::MAX).unwrap() == new);
    assert!(after.len() < huff::compress(&new).len() * 102 / 100);

    for threads in [1, 3] {
        let in_pieces = new[..777].chain(&new[777..MIB + 1]).chain(&new[MIB + 1..]);
        assert!(compressed(Options::new().threads(threads), in_pieces) == after);
    }
    let difference = compressed(against(&old), &new[..]);
    assert!(difference.len() < 4000, "{}", difference.len());
    assert!(
        against(&old)
            .decompress_scoped(&difference[..], Vec::new())
            .unwrap()
            == new
    );
}

#[test]
fn no_input_makes_tiny_frames() {
    for line in [
        &b"\0"[..],
        b"the same line\n",
        &samples::noise(100),
        &samples::noise(200_000),
    ] {
        for len in [0, 9, MIB, 4 * MIB + 1] {
            let input = &line.repeat(len / line.len() + 1)[..len];
            let file = compressed(Options::new(), input);
            assert!(blocks(&file).len() <= len.div_ceil(MIB / 2));
            assert!(huff::decompress(&file, len).unwrap() == input);
        }
    }
}
