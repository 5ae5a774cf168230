//! A base whose data lies elsewhere in the input.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use huff::{Base, Options};
use proptest::prelude::*;

use crate::samples::{self, Random};
use crate::tables::{cells, csv};
use crate::{MIB, against, compress_with, properties, reference};

#[track_caller]
fn size(base: &[u8], input: &[u8]) -> usize {
    let file = compress_with(&against(base), input);
    assert!(
        against(base)
            .threads(3)
            .compress_scoped(input, Vec::new())
            .unwrap()
            == file
    );
    assert!(
        against(base)
            .decompress_scoped(&file[..], Vec::new())
            .unwrap()
            == input
    );
    file.len()
}

#[test]
fn a_table_that_has_lost_some_rows_takes_little() {
    let (mut rows, mut random) = (cells(70_000, 1), Random(2));
    let old = csv(&rows);
    (0..40).for_each(|_| drop(rows.remove(random.below(rows.len()))));
    let new = csv(&rows);
    let packed = huff::compress(&old);
    for (base, input) in [
        (&old, &new[..]),
        (&packed, &new),
        (&old, &new[999..]),
        (&old, &old[999..]),
    ] {
        assert!(
            size(base, input) < packed.len() / 50,
            "{}, {}",
            size(base, input),
            packed.len()
        );
    }
    let (old, new) = (&old[..300_000], &new[..300_000]);
    assert!(
        reference::decode_against(&compress_with(&against(old), new), old)
            .unwrap()
            .original
            == new
    );
}

#[test]
fn new_files_among_old_ones_take_what_they_would_alone() {
    let (old, text, table) = (
        samples::noise(4 * MIB),
        samples::text(700_000),
        csv(&cells(5000, 1)),
    );
    let new = [
        &old[3 * MIB..],
        &text,
        &old[..MIB + 9],
        &table,
        &old[MIB + 99..3 * MIB],
    ]
    .concat();
    let alone = huff::compress(&text).len() + huff::compress(&table).len();
    assert!(
        size(&old, &new) < alone * 105 / 100,
        "{}, {alone}",
        size(&old, &new)
    );
}

/// Counts the bytes that are read.
struct Metered(Cursor<Vec<u8>>, Arc<AtomicUsize>);

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&len| _ = self.1.fetch_add(len, Ordering::Relaxed))
    }
}

impl Seek for Metered {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// How many times the base is read, to compress and to decompress.
fn passes(base: &[u8], input: &[u8]) -> [f64; 2] {
    let meter = Arc::new(AtomicUsize::new(0));
    let options = Options::new()
        .base(Base::new(Metered(Cursor::new(base.to_vec()), Arc::clone(&meter))).unwrap());
    let passes = || meter.swap(0, Ordering::Relaxed) as f64 / base.len() as f64;
    let (file, compressing) = (compress_with(&options, input), passes());
    let options = Options::new()
        .base(Base::new(Metered(Cursor::new(base.to_vec()), Arc::clone(&meter))).unwrap());
    assert!(
        options
            .threads(1)
            .decompress_scoped(&file[..], Vec::new())
            .unwrap()
            == input
    );
    [compressing, passes()]
}

/// The same floats, each a little changed.
fn trained(weights: &[u8]) -> Vec<u8> {
    let mut random = Random(5);
    weights
        .chunks(4)
        .flat_map(|float| [random.next() as u8, float[1], float[2], float[3]])
        .collect()
}

#[test]
fn weights_are_not_searched_and_runs_stay_linear() {
    let weights = samples::f32s(3 * MIB);
    assert!(passes(&weights, &trained(&weights))[0] < 1.05);
    for line in [&b"\0"[..], b"the same line\n"] {
        let old = line.repeat(3 * MIB / line.len());
        let new = old.chunks(50_001).collect::<Vec<_>>().join(&b"an edit"[..]);
        assert!(passes(&old, &new)[0] < 5.0);
    }
}

/// As `torch.save` writes them: numbered members without their lengths.
fn checkpoint(tensors: &[&[u8]]) -> Vec<u8> {
    let member = |(number, tensor): (usize, &&[u8])| {
        let name = format!("model/data/{number}");
        [
            b"PK\x03\x04",
            &[0; 22][..],
            &[name.len() as u8, 0, 0, 0],
            name.as_bytes(),
            tensor,
        ]
        .concat()
    };
    tensors.iter().enumerate().flat_map(member).collect()
}

#[test]
fn a_tensor_more_or_less_in_front_does_not_spoil_the_others() {
    let weights = samples::f32s(3 * MIB);
    let (later, added) = (trained(&weights), &samples::noise(999)[..]);
    let (old, new): (Vec<&[u8]>, Vec<&[u8]>) =
        weights.chunks(100_000).zip(later.chunks(100_000)).unzip();
    let usual = size(&checkpoint(&old), &checkpoint(&new));
    assert!(usual < MIB);
    assert!(
        size(
            &checkpoint(&old),
            &checkpoint(&[&[added], &new[..]].concat())
        ) < usual * 105 / 100
    );
    assert!(size(&checkpoint(&old), &checkpoint(&new[2..])) < usual);
}

#[test]
fn a_compressed_base_in_another_order_is_not_decoded_again_and_again() {
    let old = samples::f32s(8 * MIB);
    let pieces: Vec<&[u8]> = old.chunks(16 << 10).collect();
    let new: Vec<u8> = (0..pieces.len())
        .flat_map(|at| pieces[at * 67 % pieces.len()])
        .copied()
        .collect();
    assert!(size(&old, &new) < 20_000);
    assert!(passes(&huff::compress(&old), &new)[1] < 5.5);
}

proptest! {
    #![proptest_config(properties(40))]

    #[test]
    fn any_edits_come_back(len in 0..200_000_usize, edits in prop::collection::vec((0..200_000_usize, 0..9000_usize, 0..3_u8), 0..9)) {
        let old = samples::text(len);
        let mut new = old.clone();
        for (at, count, kind) in edits {
            let range = at.min(new.len())..(at + count).min(new.len());
            let replacement = match kind {
                0 => Vec::new(),
                1 => samples::noise(count / 2),
                _ => old[..count.min(len)].to_vec(),
            };
            new.splice(range, replacement);
        }
        prop_assert!(size(&old, &new) <= huff::compress_bound(new.len()));
    }
}
