//! Tests of the library, through its public API.

mod adapters;
#[path = "../common/arrays.rs"]
mod arrays;
mod base;
mod damage;
mod fitted;
mod format_page;
mod frozen;
mod gaps;
mod groups;
mod hand_made;
mod index;
mod invalid;
mod invalid_columns;
mod invalid_masks;
mod invalid_numbers;
mod invalid_repeats;
mod invalid_tables;
mod layouts;
mod logs;
mod moved;
mod plans;
mod reference;
mod repeats;
mod round_trips;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod rounding;
mod rsyncable;
mod salvage;
mod salvage_frames;
#[path = "../common/samples.rs"]
mod samples;
mod sizes;
mod slices;
mod steadiness;
mod streams;
#[path = "../common/tables.rs"]
mod tables;
mod text_tables;
mod told;
mod verify;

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

fn fast(input: &[u8]) -> Vec<u8> {
    compress_with(&Options::new().level(huff::Level::Fast), input)
}

fn decompress_with(kernel: Kernel, input: &[u8]) -> Result<Vec<u8>, Error> {
    let mut output = Vec::new();
    Coder::new(&Options::new().kernel(kernel))
        .decompress(input, usize::MAX, &mut output)
        .map(|()| output)
}

/// The same options, and the warnings that they get.
fn listening(options: Options) -> (Options, std::sync::mpsc::Receiver<huff::Warning>) {
    let (sender, warnings) = std::sync::mpsc::channel();
    (
        options.on_warning(move |warning| sender.send(warning).unwrap()),
        warnings,
    )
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
