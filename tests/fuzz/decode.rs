//! No input may crash a decoder, and all kernels and ways of reading must agree on it.

#![no_main]

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use huff::inspect::Inspector;
use huff::{Base, Coder, Damage, Decoder, Error, Kernel, Options};

const LIMIT: usize = 1 << 20;

/// Checksums that are mended in one input.
const MAX_MENDS: usize = 3;

/// With this base, the frozen file beside it opens.
const BASE: &[u8] = include_bytes!("../frozen/with-base/grid.base");

const BASE_MODEL: u8 = 7;

/// An input without the magic number is a model, a length and a body. That saves the fuzzer from
/// keeping the lengths in step.
fn as_file(data: &[u8]) -> Vec<u8> {
    let [model @ 0..=9, a, b, c, body @ ..] = data else {
        return data.to_vec();
    };
    let original = u64::from_le_bytes([*a, *b, c & 15, 0, 0, 0, 0, 0]);
    let body = match (*model, c >> 4) {
        (BASE_MODEL, 0..8) => [&reference(original as usize + 1), body].concat(),
        _ => body.to_vec(),
    };
    let lengths = (original | (body.len().saturating_sub(1) as u64) << 20).to_le_bytes();
    let (header, end) = (&lengths[..5], (original + 1).to_le_bytes());
    [
        b"\x89HUF\x01",
        &[*model][..],
        header,
        &[0; 4],
        &body,
        &[0xFF],
        &end,
    ]
    .concat()
}

/// A valid reference to the start of the base, whose checksums a fuzzer would not find.
fn reference(len: usize) -> Vec<u8> {
    let span = len.min(BASE.len());
    let mut counterpart = BASE[..span].to_vec();
    counterpart.resize(len, 0);
    let bytes = [
        &(BASE.len() as u64).to_le_bytes()[..],
        &[1, 0, 0, 0, 0],
        &span.to_le_bytes()[..3],
        &[0; 8],
        &crc32fast::hash(&counterpart).to_le_bytes(),
    ]
    .concat();
    [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
}

fn decode(options: &Options, file: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    Coder::new(options).decompress(file, LIMIT, &mut out)?;
    Ok(out)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let base = Base::new(Cursor::new(BASE)).unwrap();
    let options = Options::new().base(base).max_size(LIMIT as u64);
    let mut file = as_file(data);
    for _ in 0..MAX_MENDS {
        let Err(Error::Damaged {
            offset,
            cause: Damage::Checksum { computed, .. },
            ..
        }) = decode(&options, &file)
        else {
            break;
        };
        file[offset as usize + 6..][..4].copy_from_slice(&computed.to_le_bytes());
    }
    let mut results: Vec<_> = Kernel::available()
        .map(|kernel| decode(&options.clone().kernel(kernel), &file))
        .map(|result| result.map_err(|error| error.to_string()))
        .collect();
    results.dedup();
    assert_eq!(results.len(), 1, "the kernels disagree");

    let blocks = Inspector::new(Cursor::new(&file), &options).with_bodies(true);
    let listed: Result<usize, Error> = blocks.map(|block| Ok(block?.original_len)).sum();
    let (mut salvaged, mut losses) = (Vec::new(), 0);
    let rescue = options.salvage(&file[..], &mut salvaged, |_| losses += 1);
    let mut decoder = Decoder::with_options(Cursor::new(&file), &options);
    let Ok(original) = &results[0] else {
        if decoder.seek(SeekFrom::End(-1)).is_ok() {
            _ = io::copy(&mut decoder, &mut io::sink());
        }
        return;
    };
    assert_eq!(listed.unwrap(), original.len());
    assert!(rescue.is_ok() && losses == 0 && salvaged == *original);
    let (start, mut slice, mut sought) = (original.len() / 2, Vec::new(), Vec::new());
    options
        .decompress_range(Cursor::new(&file), &mut slice, start as u64, None)
        .unwrap();
    decoder.seek(SeekFrom::Start(start as u64)).unwrap();
    decoder.read_to_end(&mut sought).unwrap();
    assert!(slice == original[start..] && sought == slice);
});
