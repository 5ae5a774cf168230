//! Readers, writers, threads and ranges.

use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::mpsc::{Receiver, channel};

use huff::{Decoder, Encoder, Error, Options};
use proptest::prelude::*;

use crate::samples::{Random, bf16, noise, text};
use crate::{MIB, compress_with, properties};

/// Gives its bytes in pieces of any size up to `most`, is often interrupted, and cannot seek.
struct Trickle {
    bytes: Cursor<Vec<u8>>,
    most: usize,
    random: Random,
}

fn trickle(bytes: &[u8], most: usize) -> Trickle {
    Trickle {
        bytes: Cursor::new(bytes.to_vec()),
        most,
        random: Random(4),
    }
}

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(1 + self.random.below(self.most));
        if self.random.below(4) == 0 {
            Err(ErrorKind::Interrupted.into())
        } else {
            self.bytes.read(&mut buffer[..len])
        }
    }
}

impl Seek for Trickle {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(ErrorKind::NotSeekable.into())
    }
}

/// Does this instead of reading.
struct Instead<F>(F);

impl<F: FnMut() -> io::Result<usize>> Read for Instead<F> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0()
    }
}

/// Waits until the sender is dropped.
fn stalled(release: Receiver<()>) -> impl Read {
    Instead(move || Ok(release.recv().map_or(0, |()| 0)))
}

/// A writer that is full after `len` bytes.
fn room_for(len: usize) -> Cursor<Box<[u8]>> {
    Cursor::new(vec![0; len].into())
}

fn mixture() -> Vec<u8> {
    [text(3 * MIB + 77), bf16(2 * MIB), noise(MIB)].concat()
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_read_sizes() {
    let mixture = mixture();
    for len in [0, 1, MIB, 2 * MIB, mixture.len()] {
        let (input, file) = (&mixture[..len], huff::compress(&mixture[..len]));
        for (threads, most) in [(1, 50), (2, 9 * MIB), (3, 70_000), (16, 5000)] {
            let options = Options::new().threads(threads);
            assert!(
                options
                    .compress_stream(trickle(input, most), Vec::new())
                    .unwrap()
                    == file,
                "{len}, {threads}"
            );
            assert!(
                options
                    .decompress_stream(trickle(&file, most), Vec::new())
                    .unwrap()
                    == input,
                "{len}, {threads}"
            );
        }
    }
    let options = Options::new().best(true).threads(3);
    assert!(
        options
            .compress_stream(trickle(&mixture, MIB), Vec::new())
            .unwrap()
            == compress_with(&options, &mixture)
    );
}

#[test]
fn the_encoder_and_decoder_agree_with_the_one_call_functions() {
    let (input, mut encoder, mut out) = (mixture(), Encoder::new(Vec::new()), Vec::new());
    io::copy(&mut trickle(&input, 3000), &mut encoder).unwrap();
    let file = encoder.finish().unwrap();
    assert!(file == huff::compress(&input));
    Decoder::new(trickle(&file, 3000))
        .read_to_end(&mut out)
        .unwrap();
    assert!(out == input);
}

#[test]
fn a_flush_makes_everything_so_far_readable() {
    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file);
    encoder
        .write_all(b"so far")
        .and_then(|()| encoder.flush())
        .unwrap();
    drop(encoder);
    let (mut decoder, mut out) = (Decoder::new(&file[..]), Vec::new());
    let error = decoder.read_to_end(&mut out).unwrap_err();
    assert_eq!(out, b"so far");
    assert!(matches!(
        error.downcast(),
        Ok(Error::Truncated { offset: 21, .. })
    ));
    assert!(decoder.read(&mut [0]).is_err());
}

#[test]
fn an_encoder_that_failed_cannot_finish() {
    let mut encoder = Encoder::new(room_for(100));
    assert_eq!(
        encoder.write_all(&noise(MIB + 1)).unwrap_err().kind(),
        ErrorKind::WriteZero
    );
    assert!(encoder.finish().is_err());
}

#[test]
fn the_limit_is_exact() {
    let file = [huff::compress(&[0; 600]), huff::compress(&[1; 400])].concat();
    assert_eq!(huff::decompress(&file, 1000).unwrap().len(), 1000);
    assert!(matches!(
        huff::decompress(&file, 999),
        Err(Error::TooLarge { limit: 999, .. })
    ));
}

#[test]
fn a_failure_to_read_is_not_taken_for_the_end() {
    for threads in [1, 4] {
        let input = Cursor::new(mixture()).chain(Instead(|| Err(ErrorKind::TimedOut.into())));
        let result = Options::new()
            .threads(threads)
            .compress_stream(input, io::sink());
        assert!(matches!(result, Err(Error::Read(error)) if error.kind() == ErrorKind::TimedOut));
    }
}

#[test]
fn a_failure_returns_while_the_input_is_stalled() {
    let input = text(4 * MIB);
    let mut file = huff::compress(&input);
    let last_block = file.len() - 100;
    file[last_block] ^= 1;
    for threads in [1, 2, 8] {
        let (options, (_open, first), (_also_open, second)) =
            (Options::new().threads(threads), channel(), channel());
        let full = options.compress_stream(
            Cursor::new(input.clone()).chain(stalled(first)),
            room_for(last_block),
        );
        assert!(matches!(full, Err(Error::Write(_))));
        let damaged =
            options.decompress_stream(Cursor::new(file.clone()).chain(stalled(second)), io::sink());
        assert!(matches!(damaged, Err(Error::Damaged { .. })));
    }
}

#[test]
#[should_panic(expected = "the reader's own")]
fn a_panic_on_another_thread_reaches_the_caller() {
    let input = Cursor::new(vec![0; 5 * MIB]).chain(Instead(|| panic!("the reader's own")));
    _ = Options::new().threads(3).compress_stream(input, io::sink());
}

/// Two frames with padding, in blocks larger than a read buffer.
fn blocks_and_frames(original: &[u8]) -> Vec<u8> {
    let frame = |half: &[u8]| {
        let mut encoder = Encoder::new(Vec::new());
        half.chunks(20_000)
            .try_for_each(|block| encoder.write_all(block).and_then(|()| encoder.flush()))
            .unwrap();
        [encoder.finish().unwrap(), vec![0; 9]].concat()
    };
    original.chunks(50_000).flat_map(frame).collect()
}

fn range(input: impl Read + Seek, start: usize, length: Option<u64>) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    Options::new()
        .decompress_range(input, &mut out, start as u64, length)
        .map(|()| out)
}

proptest! {
    #![proptest_config(properties(100))]

    #[test]
    fn a_range_is_that_slice(
        start in prop_oneof![0..=100_000_usize, (0..=10_usize).prop_map(|step| step * 10_000)],
        length in prop::option::of(prop_oneof![0..3_u64, Just(10_000), 0..150_000_u64, Just(u64::MAX)]),
    ) {
        let original = text(100_000);
        let file = blocks_and_frames(&original);
        let slice: Vec<u8> = original[start..].iter().copied().take(length.unwrap_or(u64::MAX) as usize).collect();
        assert!(range(Cursor::new(&file), start, length).unwrap() == slice);
        assert!(range(trickle(&file, 999), start, length).unwrap() == slice);
    }
}

#[test]
fn a_range_notices_a_start_past_the_end_and_a_cut_before_it() {
    let file = blocks_and_frames(&text(100_000));
    for length in [None, Some(0), Some(5)] {
        let result = range(Cursor::new(&file), 100_001, length);
        assert!(matches!(
            result,
            Err(Error::RangePastEnd {
                start: 100_001,
                len: 100_000,
                ..
            })
        ));
    }
    assert!(matches!(
        range(Cursor::new(&file[..9000]), 90_000, None),
        Err(Error::Truncated { offset: 9000, .. })
    ));
}
