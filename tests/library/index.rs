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

/// The 99 bytes from `start` on, as a seek and a range both give them, or fail to.
fn slice(file: &[u8], start: usize) -> Option<Vec<u8>> {
    let (mut decoder, mut sought) = (Decoder::new(Cursor::new(file)), vec![0; 99]);
    let outcome = decoder
        .seek(SeekFrom::Start(start as u64))
        .and_then(|_| decoder.read_exact(&mut sought));
    let range = Options::new().decompress_range_scoped(
        Cursor::new(file),
        Vec::new(),
        start as u64,
        Some(99),
    );
    assert_eq!(outcome.ok().map(|()| &sought), range.as_ref().ok());
    range.ok()
}

#[test]
fn the_index_of_an_overwritten_file_is_not_followed() {
    let (mut file, mut newer) = (huff::compress(&original(40)), original(20));
    newer[..9999].fill(7);
    newer.rotate_left(5);
    let shorter = huff::compress(&newer);
    file[..shorter.len()].copy_from_slice(&shorter);
    assert_eq!(
        slice(&file, 18 * MIB + 9).unwrap(),
        newer[18 * MIB + 9..][..99]
    );
    assert_eq!(slice(&file, 30 * MIB), None);
}

#[test]
fn an_entry_that_leads_astray_costs_only_time_and_is_reported() {
    let original = original(40);
    let file = huff::compress(&original);
    let note = file.len() - 9 - (9 + 40 * 16 + 11);
    let entry = note + 9 + 29 * 16;
    // A wrong offset, a wrong position, and the offset of the block before.
    let earlier = &file[entry - 16..][..8];
    for (at, bytes) in [
        (entry, &[file[entry] ^ 1][..]),
        (entry + 8, &[1]),
        (entry, earlier),
    ] {
        let mut forged = file.clone();
        forged[at..][..bytes.len()].copy_from_slice(bytes);
        forged[entry - 16] ^= u8::from(bytes.len() == 8) * forged[entry - 16].max(1);
        let checksum =
            crc32fast::hash(&[&forged[note..][..5], &forged[note + 9..file.len() - 9]].concat());
        forged[note + 5..][..4].copy_from_slice(&checksum.to_le_bytes());
        assert_eq!(
            slice(&forged, 30 * MIB + 40).unwrap(),
            original[30 * MIB + 40..][..99]
        );
        let tested = Options::new()
            .verify_index(true)
            .decompress_scoped(&forged[..], io::sink());
        assert!(matches!(
            tested,
            Err(Error::Damaged {
                cause: Damage::Index,
                ..
            })
        ));
    }
}

#[test]
fn a_frame_that_has_not_shrunk_or_has_short_ones_after_it_takes_few_reads() {
    let mut noise = samples::noise(40 * MIB + 77);
    assert!(reads(&huff::compress(&noise), &noise, 38 * MIB + 40) <= 8);
    noise[..400].fill(0);
    assert!(reads(&huff::compress(&noise), &noise, 38 * MIB + 40) <= 8);
    noise[20 * MIB..].fill(0);
    let file = [
        huff::compress(&noise),
        huff::compress(b"one"),
        huff::compress(b"two"),
    ]
    .concat();
    assert!(reads(&file, &[&noise[..], b"onetwo"].concat(), 19 * MIB + 40) <= 9);
}

#[test]
fn a_seek_over_many_indexed_frames_reads_each_a_few_times() {
    let file = include_bytes!("../frozen/with-index/zeros.huf").repeat(80_000);
    let mut decoder = Decoder::new(Counted(Cursor::new(&file), 0));
    assert_eq!(decoder.seek(SeekFrom::End(0)).unwrap(), 80_000 * (20 << 20));
    assert!(decoder.get_ref().1 < 3 * 80_000);
}

#[test]
fn a_seek_finds_what_was_appended_since_the_last() {
    let mut decoder = Decoder::new(Cursor::new(huff::compress(b"abra")));
    assert_eq!(decoder.seek(SeekFrom::End(0)).unwrap(), 4);
    decoder
        .get_mut()
        .get_mut()
        .extend(huff::compress(b"cadabra"));
    decoder.seek(SeekFrom::Start(7)).unwrap();
    assert_eq!(io::read_to_string(decoder).unwrap(), "abra");
}

/// Fails at one of its calls.
struct Flaky<'a>(Cursor<&'a [u8]>, usize);

impl Flaky<'_> {
    fn count(&mut self) -> io::Result<()> {
        self.1 = self.1.wrapping_sub(1);
        (self.1 != 0)
            .then_some(())
            .ok_or(io::ErrorKind::ConnectionReset.into())
    }
}

impl Read for Flaky<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.count().and_then(|()| self.0.read(buffer))
    }
}

impl Seek for Flaky<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.count().and_then(|()| self.0.seek(to))
    }
}

#[test]
fn a_failure_during_a_seek_is_passed_on_and_the_next_seek_works() {
    let original = original(20);
    let (file, start) = (huff::compress(&original), 18 * MIB + 20);
    for call in 1..10 {
        let (mut decoder, mut sought) = (Decoder::new(Flaky(Cursor::new(&file), call)), [0; 99]);
        let mut attempt = || {
            decoder
                .seek(SeekFrom::Start(start as u64))
                .and_then(|_| decoder.read_exact(&mut sought))
        };
        assert_eq!(
            attempt().unwrap_err().kind(),
            io::ErrorKind::ConnectionReset,
            "{call}"
        );
        attempt().unwrap();
        assert!(sought == original[start..][..99]);
    }
}
