//! No input may crash a decoder, and all kernels must agree on it.

#![no_main]

use std::io::Cursor;

use huff::__private::Inspector;
use huff::{Coder, Damage, Error, Kernel, Options};

const LIMIT: usize = 1 << 20;

/// Checksums that are mended in one input.
const MAX_MENDS: usize = 3;

/// An input without the magic number is a model, a length and a body. That saves the fuzzer from
/// keeping the lengths in step.
fn as_file(data: &[u8]) -> Vec<u8> {
    let [model @ 0..=4, a, b, c, body @ ..] = data else { return data.to_vec() };
    let original = u64::from_le_bytes([*a, *b, c & 15, 0, 0, 0, 0, 0]);
    let lengths = (original | (body.len().saturating_sub(1) as u64) << 20).to_le_bytes();
    [b"\x89HUF\x01", &[*model][..], &lengths[..5], &[0; 4], body, &[0xFF], &(original + 1).to_le_bytes()]
        .concat()
}

fn decode(kernel: Kernel, file: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    Coder::new(&Options::new().kernel(kernel)).decompress(file, LIMIT, &mut out).map(|()| out)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut file = as_file(data);
    for _ in 0..MAX_MENDS {
        let Err(Error::Damaged { offset, cause: Damage::Checksum { computed, .. }, .. }) =
            decode(Kernel::default(), &file)
        else {
            break;
        };
        file[offset as usize + 6..][..4].copy_from_slice(&computed.to_le_bytes());
    }
    let mut results: Vec<Result<Vec<u8>, String>> =
        Kernel::available().map(|kernel| decode(kernel, &file).map_err(|error| error.to_string())).collect();
    results.dedup();
    assert_eq!(results.len(), 1, "the kernels disagree");

    let mut inspector = Inspector::new(Cursor::new(&file), Kernel::default());
    let listed: Result<usize, Error> = std::iter::from_fn(|| inspector.next_block(true).transpose())
        .map(|block| Ok(block?.original_len))
        .sum();
    if let Ok(original) = &results[0] {
        assert_eq!(listed.unwrap(), original.len());
        let (start, mut slice) = (original.len() / 2, Vec::new());
        Options::new().decompress_range(Cursor::new(&file), &mut slice, start as u64, None).unwrap();
        assert!(slice == original[start..]);
    }
});
