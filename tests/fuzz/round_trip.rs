//! Every kernel must write the same bytes for any input, and read them back.

#![no_main]

use huff::{Coder, Kernel, Options};

const MAX_LEN: usize = 80_000;

/// The first byte picks a way to stretch the rest, since long, sparse and array-like inputs reach
/// loops that a fuzzer's short ones do not.
fn stretch(shape: u8, bytes: &[u8]) -> Vec<u8> {
    let (width, mut sum) = (2 << ((shape >> 2) % 3), 0);
    let mut element = |step: u8| -> Vec<u8> {
        sum = sum.wrapping_add_signed((step as i8).into());
        sum.to_le_bytes()[..width].to_vec()
    };
    match shape % 4 {
        0 => bytes.to_vec(),
        1 => bytes.repeat(width * width).into_iter().take(MAX_LEN).collect(),
        2 => bytes
            .iter()
            .flat_map(|&gap| std::iter::repeat_n(0, gap.into()).chain([gap]))
            .take(MAX_LEN)
            .collect(),
        _ => bytes
            .iter()
            .flat_map(|&step| element(step))
            .skip(usize::from(shape >> 4 & 7))
            .take(MAX_LEN)
            .collect(),
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [effort, shape, bytes @ ..] = data else { return };
    let input = stretch(*shape, bytes);
    let fast = huff::compress(&input);
    // Best effort is far slower, so only a quarter of the inputs get it.
    let best = effort % 4 == 0;
    let mut files = Vec::new();
    for kernel in Kernel::available() {
        let mut coder = Coder::new(&Options::new().kernel(kernel).best(best));
        let (mut file, mut out): (Vec<u8>, Vec<u8>) = Default::default();
        coder.compress(&input, &mut file);
        coder.decompress(&file, input.len(), &mut out).unwrap();
        assert!(out == input && file.len() <= fast.len() && fast.len() <= input.len() + 24);
        files.push(file);
    }
    files.dedup();
    assert_eq!(files.len(), 1, "the kernels disagree");
});
