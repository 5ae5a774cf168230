//! Every kernel writes the same bytes, and every kernel and the reference decoder read them back.

use huff::{Coder, Kernel, Level, Options};
use proptest::prelude::*;

use crate::samples::*;
use crate::{MIB, properties, reference};

const LEVELS: [Level; 3] = [Level::Fast, Level::Default, Level::Best];

/// One coder for each kernel and level. They are reused, so their memory is dirty.
pub struct Coders([Vec<Coder>; 3]);

impl Coders {
    pub fn new() -> Self {
        Self(LEVELS.map(|level| {
            Kernel::available()
                .map(|kernel| Coder::new(&Options::new().kernel(kernel).level(level)))
                .collect()
        }))
    }

    /// Returns the compressed size.
    pub fn check_at(&mut self, level: Level, input: &[u8]) -> usize {
        let mut files = Vec::new();
        for coder in &mut self.0[LEVELS.iter().position(|&other| other == level).unwrap()] {
            let (mut file, mut out) = (
                vec![0xAA; input.len()],
                input.iter().map(|byte| !byte).collect(),
            );
            coder.compress(input, &mut file);
            coder.decompress(&file, input.len(), &mut out).unwrap();
            assert!(out == input, "{} bytes changed", input.len());
            files.push(file);
        }
        files.dedup();
        assert_eq!(
            files.len(),
            1,
            "the kernels disagree on {} bytes",
            input.len()
        );
        assert!(
            reference::decode(&files[0]).unwrap().original == input,
            "the reference differs on {} bytes",
            input.len()
        );
        files[0].len()
    }

    pub fn check(&mut self, input: &[u8]) {
        self.check_at(Level::Fast, input);
        let usual = self.check_at(Level::Default, input);
        assert!(
            self.check_at(Level::Best, input) <= usual
                && usual <= input.len() + 14 + 10 * input.len().div_ceil(MIB)
        );
    }
}

/// A stretch of one kind of data.
fn stretch() -> impl Strategy<Value = Vec<u8>> {
    let len = prop_oneof![0..100_usize, 0..3000_usize, 0..40_000_usize];
    (0..11, len, any::<u64>(), 1..=256_usize).prop_map(|(kind, len, seed, values)| {
        let (mut random, width) = (Random(seed), 2 << (seed % 3));
        match kind {
            0 => (0..len).map(|_| random.below(values) as u8).collect(),
            1 => (0..len)
                .map(|_| (random.skewed(values) as u8).wrapping_mul(seed as u8 | 1))
                .collect(),
            2 => (0..len)
                .map(|_| random.next().trailing_zeros() as u8)
                .collect(),
            3 => vec![seed as u8; len],
            4 => sparse(len, values),
            5 => text(len),
            6 => bf16(len),
            7 => f32s(len),
            8 => f64s(len),
            9 => rising(len, width),
            _ => waves(len, width, 1 + values % 2),
        }
    })
}

proptest! {
    #![proptest_config(properties(160))]

    #[test]
    fn mixtures_of_every_kind(stretches in prop::collection::vec(stretch(), 1..4)) {
        Coders::new().check(&stretches.concat());
    }

    #[test]
    fn any_counts(counts in prop::collection::vec(prop_oneof![Just(0), 0..4_usize, 0..300_usize], 0..=256)) {
        Coders::new().check(&with_counts(counts));
    }
}

#[test]
fn every_small_length() {
    let (mut coders, kinds) = (
        Coders::new(),
        [text(1200), dna(1200), rising(1200, 4), vec![7; 1200]],
    );
    for (len, kind) in (0..=1200).flat_map(|len| kinds.iter().map(move |kind| (len, kind))) {
        if len <= 140 {
            coders.check(&kind[..len]);
        } else {
            coders.check_at(Level::Default, &kind[..len]);
        }
    }
}

#[test]
fn lengths_around_each_threshold() {
    let (mut coders, kinds) = (Coders::new(), [text(2 * MIB + 1), waves(2 * MIB + 1, 2, 2)]);
    for threshold in [
        1024,
        2048,
        4096,
        8192,
        8448,
        12 << 10,
        32 << 10,
        64 << 10,
        512 << 10,
        MIB,
        2 * MIB,
    ] {
        for (len, kind) in (threshold - 1..=threshold + 1)
            .flat_map(|len| kinds.iter().map(move |kind| (len, kind)))
        {
            coders.check_at(Level::Default, &kind[..len]);
            if threshold <= 64 << 10 || len == MIB + 1 {
                coders.check_at(Level::Best, &kind[..len]);
            }
        }
    }
}

#[test]
fn few_and_many_distinct_values_with_equal_and_unequal_counts() {
    let mut coders = Coders::new();
    for values in [0, 1, 2, 3, 128, 255, 256] {
        for count in [1, 3, 600] {
            coders.check(&with_counts(vec![count; values]));
            coders.check(&with_counts(
                (0..values).map(|value| 1 + 8 * count / (value + 1)),
            ));
        }
    }
}

#[test]
fn fibonacci_counts_make_the_deepest_trees() {
    let mut coders = Coders::new();
    for values in [3, 9, 14, 20, 28] {
        coders.check(&with_counts(fibonacci(values)));
    }
}

#[test]
fn very_sparse_data_and_noise_in_full_blocks() {
    let mut coders = Coders::new();
    [sparse(MIB, 30_000), noise(MIB)]
        .iter()
        .for_each(|input| coders.check(input));
}
