//! Every kernel must write the same bytes for any input, and read them back.

#![no_main]

use std::io::Cursor;
use std::iter::repeat_n;

use huff::{Base, Coder, Field, Kernel, Layout, Level, Options};

const MAX_LEN: usize = 80_000;

/// Stretches `bytes` in the way that `shape` picks, since long, sparse and array-like inputs reach
/// loops that a fuzzer's short ones do not.
fn stretch(shape: u8, layout: u8, bytes: &[u8]) -> Vec<u8> {
    let width = [1, 2, 3, 4, 8][usize::from(layout % 5)];
    let mut sums = vec![0_i64; usize::from(layout / 5 % 17) + 1];
    let (channels, passes) = (sums.len(), usize::from(shape >> 6) * 3 + 1);
    let steps = bytes.repeat(passes).into_iter().enumerate();
    let walk = steps.map(|(index, step)| {
        sums[index % channels] += i64::from(step as i8);
        sums[index % channels]
    });
    let field = |number: u64| {
        let mut bytes = number.to_le_bytes()[..width].to_vec();
        if layout >= 128 {
            bytes.reverse();
        }
        bytes
    };
    let decimal = |cents: i64| match width {
        4 => ((cents as f64 / 100.0) as f32).to_bits().into(),
        _ => (cents as f64 / 100.0).to_bits(),
    };
    let identifier = |number: i64| (number as u64 % 300).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let gaps = bytes
        .iter()
        .flat_map(|&gap| repeat_n(0, gap.into()).chain([gap]));
    // Rows of decimals, among which the fuzzer's own bytes stand.
    let cell = |(index, number): (usize, i64)| {
        let end = if (index + 1) % channels == 0 { b'\n' } else { b",; \t|"[width % 5] };
        let own = &bytes[index % bytes.len()..];
        match number % 16 {
            0 => [&own[..own.len().min(usize::from(own[0] % 80))], &[end]].concat(),
            _ => [format!("{:>1$}", number as f64 / 40.0, width).as_bytes(), &[end]].concat(),
        }
    };
    let mut stretched: Vec<u8> = match shape % 8 {
        6 => walk.enumerate().flat_map(cell).take(MAX_LEN).collect(),
        0 => bytes.to_vec(),
        1 => bytes.repeat(width * width),
        2 => gaps.take(MAX_LEN).collect(),
        3 => walk.map(decimal).flat_map(field).collect(),
        4 => walk.map(identifier).flat_map(field).collect(),
        5 => bytes
            .iter()
            .copied()
            .chain(walk.flat_map(|sum| field(sum as u64)))
            .collect(),
        _ => walk.flat_map(|sum| field(sum as u64)).collect(),
    };
    stretched.truncate(MAX_LEN);
    stretched.split_off(usize::from(shape >> 3 & 7).min(stretched.len()))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [effort, shape, layout, bytes @ ..] = data else {
        return;
    };
    let input = stretch(*shape, *layout, bytes);
    // The best level is far slower, so only a quarter of the inputs get it.
    let level = [Level::Best, Level::Fast, Level::Default, Level::Default][usize::from(effort % 4)];
    let mut options = Options::new().level(level);
    let mut most = match level {
        Level::Best => huff::compress(&input).len(),
        _ => huff::compress_bound(input.len()),
    };
    if let [fields, row, plane, start, ..] = *bytes
        && effort & 32 != 0
    {
        // A layout that is mostly wrong.
        let field = [Field::integer, Field::float][usize::from(fields % 2)](usize::from(fields / 2 % 16) + 1);
        let layout = Layout::new(&vec![field; usize::from(fields / 64) + 1], &[999, plane.into(), row.into()]);
        options = options.layout(layout.unwrap().starting_at(start.into()));
        most = huff::compress_bound(input.len());
    }
    if *effort >= 192 {
        // A base that is a little different, and a little shorter.
        let moves = bytes.iter().cycle().map(|byte| byte >> 7);
        let moved = input
            .iter()
            .zip(moves)
            .map(|(byte, by)| byte.wrapping_sub(by));
        let base: Vec<u8> = moved.take(input.len() - input.len() / 16).collect();
        options = options.base(Base::new(Cursor::new(base)).unwrap());
        most = huff::compress_bound(input.len());
    }
    let mut files = Vec::new();
    for kernel in Kernel::available() {
        let mut coder = Coder::new(&options.clone().kernel(kernel));
        let (mut file, mut out) = (vec![0; most], vec![0; input.len()]);
        let len = coder.compress_into(&input, &mut file).unwrap();
        file.truncate(len);
        assert_eq!(coder.decompress_into(&file, &mut out).unwrap(), input.len());
        assert!(out == input);
        files.push(file);
    }
    files.dedup();
    assert_eq!(files.len(), 1, "the kernels disagree");
});
