//! The index of a long frame: every writer adds it, a seek needs few reads with it, and nothing depends on it.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use huff::{Damage, Decoder, Encoder, Error, Options};

use crate::{MIB, reference, samples};

/// Blocks that take some kilobytes each.
fn original(blocks: usize) -> Vec<u8> {
    let mut bytes = vec![0; blocks * MIB + 77];
    for (index, block) in bytes.chunks_exact_mut(MIB).enumerate() {
        block[index..][..9000].copy_from_slice(&samples::noise(9000));
    }
    bytes
}

struct Counted<'a>(Cursor<&'a [u8]>, usize);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 += 1;
        self.0.read(buffer)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

/// Checks a slice that is sought, and the same as a range. Returns the most reads that either took.
fn reads(file: &[u8], original: &[u8], start: usize) -> usize {
    let (mut decoder, mut sought) = (Decoder::new(Counted(Cursor::new(file), 0)), [0; 99]);
    decoder.seek(SeekFrom::Start(start as u64)).unwrap();
    decoder.read_exact(&mut sought).unwrap();
    let (reads, mut input, mut range) = (
        decoder.get_ref().1,
        Counted(Cursor::new(file), 0),
        Vec::new(),
    );
    (Options::new().decompress_range(&mut input, &mut range, start as u64, Some(99))).unwrap();
    assert!(sought == original[start..][..99] && range == sought);
    assert_eq!(
        decoder.seek(SeekFrom::End(0)).unwrap(),
        original.len() as u64
    );
    reads.max(input.1)
}

#[test]
fn every_writer_adds_it_to_a_long_frame_alone() {
    let original = original(17);
    let file = huff::compress(&original);
    let (mut encoder, mut exact) = (Encoder::new(Vec::new()), vec![0; file.len()]);
    encoder.write_all(&original[..3 * MIB]).unwrap();
    (encoder.write_from(&original[3 * MIB..], original.len() - 3 * MIB)).unwrap();
    assert!(encoder.finish().unwrap() == file);
    assert!(
        Options::new()
            .compress_scoped(&original[..], Vec::new())
            .unwrap()
            == file
    );
    assert!(huff::compress_into(&original, &mut exact).is_ok() && exact == file);
    assert!(huff::compress_into(&original, &mut exact[1..]).is_err());
    let decoded = reference::decode(&file).unwrap();
    assert!(decoded.original == original && decoded.features.contains("note"));
    let shorter = huff::compress(&original[..16 * MIB - 1]);
    assert!(
        shorter[shorter.len() - 600..]
            .windows(2)
            .all(|pair| pair != [0xFE, 1])
    );
}

#[test]
fn a_slice_takes_few_reads_and_does_without() {
    let original = original(40);
    let (mut file, start) = (huff::compress(&original), 38 * MIB + 40);
    assert!(reads(&file, &original, start) <= 8);
    let joined = [&huff::compress(b"short"), &file[..], &file].concat();
    let whole = [b"short", &original[..], &original].concat();
    assert!(reads(&joined, &whole, 5 + original.len() + start) <= 16);
    assert!(reads(&[&file[..], &[0; 99]].concat(), &original, start) > 38);

    let strict = Options::new().verify_index(true);
    assert!(strict.decompress_scoped(&file[..], io::sink()).is_ok());
    for is_damaged in [false, true] {
        let (mut salvaged, at) = (Vec::new(), file.len() - 99);
        file[at] ^= u8::from(is_damaged);
        (Options::new().salvage(&file[..], &mut salvaged, |loss| panic!("{loss:?}"))).unwrap();
        assert!(salvaged == original && huff::decompress(&file, usize::MAX).unwrap() == original);
    }
    assert!(reads(&file, &original, start) > 38);
    let reported = strict.decompress_scoped(&file[..], io::sink());
    assert!(matches!(
        reported,
        Err(Error::Damaged {
            cause: Damage::Note,
            ..
        })
    ));

    // Only the damaged block is lost, though the index follows it closely.
    let (at, mut losses) = (file.len() - 5000, Vec::new());
    file[at] ^= 1;
    (Options::new().salvage(&file[..], io::sink(), |loss| losses.push(loss.len))).unwrap();
    assert_eq!(losses, [Some(MIB as u64)]);
}

#[test]
fn a_note_of_an_unknown_kind_is_skipped() {
    let file = huff::compress(b"abracadabra");
    let checksum = crc32fast::hash(&[0xFE, 99, 2, 0, 0, 7, 7]).to_le_bytes();
    let noted = [
        &file[..5],
        &[0xFE, 99, 2, 0, 0],
        &checksum,
        &[7, 7],
        &file[5..],
    ]
    .concat();
    let original = Options::new()
        .verify_index(true)
        .decompress_scoped(&noted[..], Vec::new());
    assert_eq!(original.unwrap(), b"abracadabra");
}

#[test]
fn the_frozen_file_opens_and_its_index_is_intact() {
    let file = include_bytes!("../frozen/with-index/zeros.huf");
    let original = Options::new()
        .verify_index(true)
        .decompress_scoped(&file[..], Vec::new());
    assert!(original.unwrap() == vec![0; 20 * MIB]);
    // The index leads past damaged headers.
    let (mut astray, mut range) = (file.to_vec(), Vec::new());
    astray[30..40].fill(0);
    (Options::new().decompress_range(Cursor::new(astray), &mut range, 19 << 20, Some(9))).unwrap();
    assert_eq!(range, [0; 9]);
}
