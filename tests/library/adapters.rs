//! Seeking, pausing and stopping a stream; and what is left after a failure.

use std::error::Error as _;
use std::io::{self, Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
use std::sync::mpsc::{Receiver, Sender, channel};

use huff::{Decoder, Encoder, Error, Options};

use crate::MIB;
use crate::samples::{self, Random};

/// Two frames, with padding, an empty frame and short blocks between their full ones.
fn patchwork() -> (Vec<u8>, Vec<u8>) {
    let original = samples::text(3 * MIB + 77);
    let (first, second) = original.split_at(MIB + 500);
    let mut encoder =
        Encoder::new([huff::compress(first), vec![0; 30], huff::compress(b"")].concat());
    for block in [&second[..1], &second[1..9000], &second[9000..]] {
        encoder
            .write_all(block)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    (encoder.finish().unwrap(), original)
}

/// Counts the bytes that are read.
struct Counted<R>(R, usize);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|len| self.1 += len)
    }
}

impl<R: Seek> Seek for Counted<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_decoder_seeks_as_a_cursor_does() {
    let (file, original) = patchwork();
    let mut input = Cursor::new([b"prefix", &file[..]].concat());
    input.set_position(6);
    let (mut decoder, mut plain, mut random) =
        (Decoder::new(input), Cursor::new(&original), Random(9));
    for _ in 0..300 {
        let near = [
            0,
            MIB,
            MIB + 500,
            MIB + 9500,
            original.len(),
            random.below(4 * MIB),
        ][random.below(6)] as i64;
        let distance = near + random.below(5) as i64 - 2;
        let to = [
            SeekFrom::Start(distance.max(0) as u64),
            SeekFrom::End(-distance),
            SeekFrom::Current(distance),
            SeekFrom::Current(-distance),
        ][random.below(4)];
        assert_eq!(decoder.seek(to).ok(), plain.seek(to).ok(), "{to:?}");
        let (len, mut ours, mut theirs) = (random.skewed(20_000) as u64, Vec::new(), Vec::new());
        (&mut decoder).take(len).read_to_end(&mut ours).unwrap();
        (&mut plain).take(len).read_to_end(&mut theirs).unwrap();
        assert!(ours == theirs, "{to:?}");
        assert_eq!(decoder.stream_position().unwrap(), plain.position());
    }
}

#[test]
fn a_seek_reads_headers_once_and_then_one_block() {
    let file = huff::compress(&samples::noise(20 * MIB));
    let mut decoder = Decoder::new(Counted(Cursor::new(file), 0));
    let mut cost = |target: usize| {
        decoder.get_mut().1 = 0;
        decoder.seek(SeekFrom::Start(target as u64)).unwrap();
        decoder.read_exact(&mut [0]).unwrap();
        decoder.get_ref().1 - MIB
    };
    assert!(cost(2 * MIB) < 50_000);
    assert!(cost(19 * MIB) < 200_000);
    assert!(cost(9 * MIB) < 10_000 && cost(18 * MIB) < 10_000);
}

#[test]
fn a_seek_gets_past_a_damaged_body() {
    let original = samples::text(2 * MIB);
    let mut file = huff::compress(&original);
    file[5000] ^= 1;
    let (mut decoder, mut rest) = (Decoder::new(Cursor::new(file)), Vec::new());
    assert!(decoder.read(&mut [0]).is_err() && decoder.read(&mut [0]).is_err());
    decoder.seek(SeekFrom::Start(MIB as u64)).unwrap();
    decoder.read_to_end(&mut rest).unwrap();
    assert!(rest == original[MIB..]);
}

/// Gives a few bytes, and then an error that is worth trying again.
struct Pausing<'a>(&'a [u8], Random);

impl Read for Pausing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.below(4) {
            0 => Err(ErrorKind::WouldBlock.into()),
            1 => Err(ErrorKind::TimedOut.into()),
            _ => {
                let len = (1 + self.1.below(4)).min(buffer.len());
                self.0.read(&mut buffer[..len])
            }
        }
    }
}

#[test]
fn a_decoder_goes_on_after_a_pause() {
    let frame = huff::compress(&samples::text(300));
    let file = [&frame[..], &[0; 5], &frame].concat().repeat(30);
    let (mut decoder, mut out) = (Decoder::new(Pausing(&file, Random(1))), Vec::new());
    while let Err(error) = decoder.read_to_end(&mut out) {
        assert!(
            matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut),
            "{error}"
        );
    }
    assert!(out == samples::text(300).repeat(60));
}

#[test]
fn one_frame_leaves_what_follows() {
    let (original, options) = (samples::text(2 * MIB), Options::new().single_frame(true));
    let file = [&huff::compress(&original)[..], b"\0\x89HUF"].concat();
    let mut rest = &file[..];
    let decoded = options.decompress_scoped(rest.by_ref(), Vec::new());
    assert!(decoded.unwrap() == original);
    assert_eq!(rest, b"\0\x89HUF");
}

#[test]
fn borrowed_data_gives_the_same_bytes_on_any_number_of_threads() {
    let (file, original) = patchwork();
    for threads in [1, 2, 5] {
        let options = Options::new().threads(threads);
        assert!(
            options.compress_scoped(&original[..], Vec::new()).unwrap()
                == huff::compress(&original)
        );
        assert!(options.decompress_scoped(&file[..], Vec::new()).unwrap() == original);
        let range = options.decompress_range_scoped(
            Cursor::new(&file),
            Vec::new(),
            5,
            Some(3 * MIB as u64),
        );
        assert!(range.unwrap() == original[5..][..3 * MIB]);
    }
}

#[test]
fn every_way_of_decoding_obeys_the_cap() {
    let (file, original) = patchwork();
    for (cap, fits) in [
        (original.len(), true),
        (original.len() - 1, false),
        (0, false),
    ] {
        let options = Options::new().max_size(cap as u64);
        let results = [
            options
                .decompress_stream(Cursor::new(file.clone()), io::sink())
                .map(drop),
            options.decompress_range(Cursor::new(&file), io::sink(), 0, None),
            options.salvage(&file[..], io::sink(), |_| ()),
            huff::Coder::new(&options).decompress(&file, usize::MAX, &mut Vec::new()),
            io::copy(
                &mut Decoder::with_options(&file[..], &options),
                &mut io::sink(),
            )
            .map(drop)
            .map_err(|error| error.downcast().unwrap()),
        ];
        for result in results {
            assert!(result.map_or_else(
                |error| !fits && matches!(error, Error::TooLarge { .. }),
                |()| fits
            ));
        }
    }
    let ten = Options::new().max_size(10);
    ten.decompress_range(Cursor::new(&file), io::sink(), 2 * MIB as u64, Some(10))
        .unwrap();
}

/// Takes every write, and fails its first flush.
struct BadFlush(bool);

impl Write for BadFlush {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.0, true) {
            Ok(())
        } else {
            Err(ErrorKind::StorageFull.into())
        }
    }
}

#[test]
fn a_failed_flush_spoils_an_encoder_and_is_the_source_of_the_error() {
    let mut encoder = Encoder::new(BadFlush(false));
    assert!(encoder.flush().is_err() && encoder.write(b"a").is_err() && encoder.flush().is_err());
    assert!(encoder.finish().is_err());
    let error = Options::new()
        .compress_scoped(io::empty(), BadFlush(false))
        .err()
        .unwrap();
    let source: &io::Error = error.source().unwrap().downcast_ref().unwrap();
    assert_eq!(source.kind(), ErrorKind::StorageFull);
}

/// Gives two blocks. Then each read is announced, and waits until the gate is dropped.
struct Gated(io::Take<io::Repeat>, Sender<()>, Receiver<()>);

impl Read for Gated {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.limit() > 0 {
            return self.0.read(buffer);
        }
        self.1.send(()).unwrap();
        _ = self.2.recv();
        Ok(1)
    }
}

/// Fails at its second block, once the input is waiting.
struct FailsLater(bool, Receiver<()>, Sender<Receiver<()>>);

impl Write for FailsLater {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !std::mem::replace(&mut self.0, true) {
            return Ok(bytes.len());
        }
        self.1.recv().unwrap();
        self.2
            .send(std::mem::replace(&mut self.1, channel().1))
            .unwrap();
        Err(ErrorKind::StorageFull.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn no_read_starts_after_a_stream_has_failed() {
    let ((announce, reads), (gate, wait), (give, taken)) = (channel(), channel(), channel());
    let input = Gated(io::repeat(1).take(2 * MIB as u64), announce, wait);
    assert!(
        Options::new()
            .threads(2)
            .compress_stream(input, FailsLater(false, reads, give))
            .is_err()
    );
    drop(gate);
    assert_eq!(taken.recv().unwrap().iter().count(), 0);
}
