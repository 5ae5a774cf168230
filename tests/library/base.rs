//! Storing a file as its difference from a base.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use huff::{Coder, Damage, Decoder, Encoder, Error, Kernel, Level, Options};

use crate::arrays::tensors;
use crate::{MIB, against, compress_with, reference, samples};

fn decompress(options: &Options, file: &[u8]) -> Result<Vec<u8>, Error> {
    options.decompress_scoped(file, Vec::new())
}

/// Checks the round trip on every kernel and the second decoder, and returns the size in percent.
fn percent(base: &[u8], input: &[u8]) -> f64 {
    let file = compress_with(&against(base), input);
    for kernel in Kernel::available() {
        let options = against(base).kernel(kernel);
        assert!(
            compress_with(&options, input) == file && decompress(&options, &file).unwrap() == input
        );
    }
    assert!(reference::decode_against(&file, base).unwrap().original == input);
    100.0 * file.len() as f64 / input.len() as f64
}

const MODEL: [(&str, usize); 3] = [("l.a", 400_000), ("l.b", 1000), ("l.c", 300_001)];

#[test]
fn tensors_are_paired_whatever_their_order_and_prefix() {
    let moved = [
        ("bert.l.c", 300_001),
        ("head.new", 500),
        ("bert.l.b", 1000),
        ("bert.l.a", 400_000),
    ];
    // Two bits of each 16 are new.
    assert!(percent(&tensors(&MODEL, 0), &tensors(&moved, 3)) < 14.0);
    assert!(percent(&tensors(&moved, 0), &tensors(&MODEL, 3)) < 14.0);
}

#[test]
fn a_header_may_be_longer_than_a_block() {
    let long = "x".repeat(MIB + 1);
    let padded = [(&long[..], 1), MODEL[2], MODEL[0]];
    let (base, input) = (tensors(&MODEL, 0), tensors(&padded, 0));
    assert!(percent(&base, &input) < 0.1);
}

#[test]
fn other_files_are_paired_by_offset() {
    let (mut base, mut input) = (tensors(&MODEL, 0), tensors(&MODEL, 3));
    (base[9], input[9]) = (b'!', b'!');
    assert!(percent(&base, &input) < 14.0);
    assert!(percent(&base[..base.len() / 2], &input) < 45.0);
    assert!(percent(&base, &input[..500_000]) < 14.0);
    let noise = samples::noise(2 * MIB);
    assert!(percent(&noise, &noise) < 0.01);
}

#[test]
fn a_base_that_is_no_help_is_not_needed() {
    let input = samples::bf16(MIB + 5000);
    let cut = &tensors(&MODEL, 0)[..300];
    for base in [&samples::text(2 * MIB)[..], &vec![0; MIB], cut, &[]] {
        for level in [Level::Fast, Level::Default] {
            let alone = compress_with(&Options::new().level(level), &input);
            assert!(compress_with(&against(base).level(level), &input) == alone);
        }
    }
    assert!(percent(cut, &tensors(&MODEL, 0)) < 70.0);
}

#[test]
fn every_way_in_and_out_takes_a_base() {
    let (base, input) = (tensors(&MODEL, 0), tensors(&[MODEL[2], MODEL[0]], 3));
    let options = against(&base).threads(3);
    let file = compress_with(&options, &input);
    assert!(
        options
            .compress_stream(Cursor::new(input.clone()), Vec::new())
            .unwrap()
            == file
    );
    let mut encoder = Encoder::with_options(Vec::new(), &options);
    encoder.write_all(&input).unwrap();
    assert!(encoder.finish().unwrap() == file);
    assert!(compress_with(&options.clone().best(true), &input).len() <= file.len());

    let (mut decoder, mut rest) = (
        Decoder::with_options(Cursor::new(&file), &options),
        Vec::new(),
    );
    decoder.seek(SeekFrom::Start(MIB as u64 + 7)).unwrap();
    decoder.read_to_end(&mut rest).unwrap();
    assert!(rest == input[MIB + 7..]);
    let range = options.decompress_range_scoped(Cursor::new(&file), Vec::new(), 99, Some(9));
    assert_eq!(range.unwrap(), input[99..108]);
}

#[test]
fn a_missing_wrong_or_changed_base_is_told_from_damage() {
    let (base, input) = (tensors(&MODEL[1..2], 0), tensors(&MODEL[1..2], 3));
    let (mut file, len) = (compress_with(&against(&base), &input), base.len() as u64);
    let error = |options, file: &[u8]| decompress(&options, file).unwrap_err();
    assert!(
        matches!(error(Options::new(), &file), Error::BaseMissing { needed, .. } if needed == len)
    );
    assert!(
        matches!(error(against(&base[1..]), &file), Error::BaseWrong { needed, .. } if needed == len)
    );
    let mut changed = base.clone();
    changed[1500] ^= 1;
    assert!(matches!(
        error(against(&changed), &file),
        Error::BaseChanged { .. }
    ));
    // The reference to the base, with its one span.
    for bit in 8 * 15..8 * 47 {
        file[bit / 8] ^= 1 << (bit % 8);
        let cause = error(against(&base), &file);
        assert!(
            matches!(
                cause,
                Error::Damaged {
                    cause: Damage::Reference | Damage::BodyTooShort,
                    ..
                }
            ),
            "{cause}"
        );
        file[bit / 8] ^= 1 << (bit % 8);
    }
}

/// Claims more bytes than it has.
struct Shrunk(Cursor<Vec<u8>>);

impl Read for Shrunk {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Seek for Shrunk {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0
            .seek(to)
            .map(|at| at + if to == SeekFrom::End(0) { 99 } else { 0 })
    }
}

#[test]
fn a_base_that_shrinks_fails_the_job_or_is_left_out() {
    let input = samples::noise(5000);
    let base = huff::Base::new(Shrunk(Cursor::new(input[..4990].to_vec())));
    let options = Options::new().base(base.unwrap());
    assert!(matches!(
        options.compress_scoped(&input[..], Vec::new()),
        Err(Error::BaseChanged { .. })
    ));
    assert!(
        Coder::new(&options)
            .compress_into(&input, &mut [0; 6000])
            .is_err()
    );
    assert!(compress_with(&options, &input) == huff::compress(&input));
}

/// A file with one tensor of noise, in rows of 64 bytes, behind a header that has `more` in it.
fn table_of(rows: usize, more: &str, padding: &str) -> Vec<u8> {
    let tensor = format!(
        r#""table":{{"dtype":"U8","shape":[{rows}, 64],"data_offsets":[0,{}]}}"#,
        64 * rows
    );
    let header = format!("{{{more}{tensor}}}{padding}");
    [
        &(header.len() as u64).to_le_bytes(),
        header.as_bytes(),
        &crate::samples::noise(64 * rows),
    ]
    .concat()
}

#[test]
fn a_tensor_is_paired_in_spite_of_more_rows_and_an_odd_header() {
    let options = against(&table_of(999, "", ""));
    let ones = format!(
        r#""long":{{"dtype":"U8","shape":[{}1],"data_offsets":[0,0]}},"#,
        "1,".repeat(9999)
    );
    for input in [
        table_of(1000, "", " "),
        table_of(900, "", " "),
        table_of(999, "", "\0\0\0"),
        table_of(999, r#""__metadata__":{"step":7},"#, ""),
        table_of(
            999,
            r#""new":{"dtype":"F3_NEW","shape":[0],"data_offsets":[0,0]},"odd":[1],"#,
            "",
        ),
        table_of(999, &ones, ""),
    ] {
        let file = compress_with(&options, &input);
        assert!(file.len() < input.len() / 10, "{}", file.len());
        assert!(decompress(&options, &file).unwrap() == input);
    }
}

#[test]
fn a_compressed_base_stands_for_its_original() {
    let old = crate::samples::f32s(2_500_000);
    let (packed, mut new) = (huff::compress(&old), old.clone());
    new[1_234_567] ^= 1;
    let file = compress_with(&against(&packed), &new);
    assert!(file.len() < 9999 && file == compress_with(&against(&old), &new));
    assert!(decompress(&against(&packed), &file).unwrap() == new);
}

#[test]
fn what_was_compressed_against_the_bytes_of_a_huff_file_opens() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/with-base");
    let [file, base] =
        ["huf", "base"].map(|kind| std::fs::read(format!("{folder}/packed.{kind}")).unwrap());
    assert!(base.starts_with(b"\x89HUF") && file.len() < 99);
    assert!(decompress(&against(&base), &file).unwrap() == base);
}

#[test]
fn the_members_of_zip_files_are_paired_by_name() {
    let noise = crate::samples::noise(2_200_000);
    let zip = |folder: &str, order: [usize; 3]| -> Vec<u8> {
        // The second header lies across the first block's end.
        let ranges = [
            0..crate::MIB - 60,
            1_100_000..1_500_000,
            1_500_000..2_200_000,
        ];
        let member = |index: usize| {
            let name = format!("{folder}/data/{index}");
            let lens = [name.len() as u8, 0, 3, 0];
            [
                b"PK\x03\x04",
                &[0; 22][..],
                &lens,
                name.as_bytes(),
                b"pad",
                &noise[ranges[index].clone()],
            ]
            .concat()
        };
        order.into_iter().flat_map(member).collect()
    };
    assert!(percent(&zip("step100", [2, 0, 1]), &zip("step99", [0, 1, 2])) < 1.0);
}

#[test]
fn a_base_that_is_itself_a_difference_is_taken_as_it_is_with_a_warning() {
    let first = samples::noise(2 * crate::MIB);
    let second = [&samples::text(crate::MIB), &first[crate::MIB..]].concat();
    for second in [&second, &first] {
        let packed = compress_with(&against(&first), second);
        let (options, warnings) = crate::listening(against(&packed));
        let file = options.compress_scoped(&second[..], Vec::new()).unwrap();
        assert!(decompress(&options, &file).unwrap() == *second);
        assert!(
            warnings
                .try_recv()
                .unwrap()
                .to_string()
                .contains("itself a difference")
        );
    }
}
