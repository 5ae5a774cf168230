//! Tests of the library, through its public API.

mod adapters;
#[path = "../common/arrays.rs"]
mod arrays;
mod base;
mod damage;
mod format_page;
mod frozen;
mod hand_made;
mod invalid;
mod invalid_columns;
mod layouts;
mod reference;
mod round_trips;
mod salvage;
#[path = "../common/samples.rs"]
mod samples;
mod sizes;
mod slices;
mod streams;

use huff::{Coder, Error, Kernel, Options};

const MIB: usize = 1 << 20;

fn compress_with(options: &Options, input: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    Coder::new(options).compress(input, &mut output);
    output
}

/// The default options, with this base.
fn against(base: &[u8]) -> Options {
    Options::new().base(huff::Base::new(std::io::Cursor::new(base.to_vec())).unwrap())
}

fn best(input: &[u8]) -> Vec<u8> {
    compress_with(&Options::new().best(true), input)
}

fn decompress_with(kernel: Kernel, input: &[u8]) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    Coder::new(&Options::new().kernel(kernel))
        .decompress(input, usize::MAX, &mut output)
        .map(|()| output)
}

/// Seeded, and with no file of past failures.
fn properties(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
