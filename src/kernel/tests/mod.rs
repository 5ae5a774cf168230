//! Every kernel against the portable one and a plain loop, and each loop against its inverse.

mod arrays;

mod parts;
mod repeats;

use std::io::Write;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

const PORTABLE: Kernel = Kernel(&portable::LOOPS);

/// Runs `check` for every kernel, on random bytes of every small length and of lengths around the
/// loops' batch sizes, at shifting alignments.
fn for_each_case(mut check: impl FnMut(Kernel, &[u8])) {
    let mut noise = vec![0; 33_000];
    TestRng::deterministic_rng(RngAlgorithm::ChaCha).fill_bytes(&mut noise);
    let around = [1024, 2048, 4096, 8192, 16_384, 32_768]
        .into_iter()
        .flat_map(|len| len - 9..len + 18);
    for len in (0..=330).chain(around) {
        for kernel in Kernel::available() {
            // A copy of its own, so that a sanitizer sees any read past its end.
            let bytes = noise[len % 97..][..len + len % 61].to_vec();
            check(kernel, &bytes[len % 61..]);
        }
    }
}

#[test]
fn names_the_kernels_that_this_run_skips() {
    for name in select::NAMES {
        match name.parse::<Kernel>() {
            Ok(kernel) => assert_eq!(kernel.to_string(), name),
            // Not `eprintln!`, which the test harness hides.
            Err(error) => writeln!(std::io::stderr(), "SKIPPED: {error}").unwrap(),
        }
    }
}
