//! The loops that are written once, and compiled for each kernel's instruction set.

pub(super) mod arithmetic;
pub(super) mod copying;
pub(super) mod measures;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little"),
    all(target_arch = "wasm32", target_feature = "simd128")
))]
pub(super) mod shuffles;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little"),
    all(target_arch = "wasm32", target_feature = "simd128")
))]
pub(super) mod sixteen;
pub(super) mod transpose;
pub(crate) mod vector;
pub(crate) mod weighted;

use std::ops::Range;

use super::{Copied, Lanes, Prices, Repeats, STRETCH, Step, Tally, Upcoming, WINDOW_GROUP};
use weighted::{Piece, Row, Segments, Weighted};

/// One compilation of those loops. They are `unsafe` only in needing their instruction set.
#[allow(clippy::type_complexity)]
pub(super) struct SharedLoops {
    pub tally: unsafe fn(&[u32]) -> Tally,
    pub ones: unsafe fn(&[u8]) -> usize,
    pub price: unsafe fn(&[(u8, u32)], &Prices, &mut [u32]),
    pub split: unsafe fn(&[u8], &mut [u8], &[usize]),
    pub join: unsafe fn(&[u8], &[usize], &mut [u8]),
    pub join_numbers: unsafe fn(&[&[u8]], bool, &mut [u8]),
    pub compute: unsafe fn(Step<'_>, &Lanes, &Lanes, usize, &mut [u8], Upcoming),
    pub distances: unsafe fn(&[u8], [usize; WINDOW_GROUP], usize, usize, &mut [u32]),
    pub magnitude: unsafe fn(&[u64], usize) -> u32,
    pub stretch_sizes: unsafe fn(&[[u8; STRETCH]], &mut [u8]),
    pub copy: unsafe fn(&Repeats, Range<usize>, &[u8], &mut [u8], &mut Copied) -> usize,
    /// This one also needs the checks of [`super::Kernel::weigh`].
    pub weigh: unsafe fn(&Weighted<'_>, Segments<'_>, &mut [Row]),
    pub products: unsafe fn(&Piece, &[Piece], &mut [i64]),
}

/// Compiles the [`SharedLoops`] for a vector type, with these target features.
macro_rules! shared_loops {
    ($vector:ty $(, $features:literal)?) => {{
        use $crate::kernel::shared::{SharedLoops, arithmetic, copying, measures, transpose};
        use $crate::kernel::weighted::{Piece, Row, Segments, Weighted};
        use $crate::kernel::{Copied, Lanes, Prices, STRETCH, Repeats, Step, Tally, Upcoming, WINDOW_GROUP, logarithm};

        $(#[target_feature(enable = $features)])?
        fn tally(counts: &[u32]) -> Tally {
            logarithm::tally(counts)
        }
        $(#[target_feature(enable = $features)])?
        fn ones(bitmap: &[u8]) -> usize {
            measures::ones(bitmap)
        }
        $(#[target_feature(enable = $features)])?
        fn price(counts: &[(u8, u32)], prices: &Prices, totals: &mut [u32]) {
            measures::price(counts, prices, totals);
        }
        $(#[target_feature(enable = $features)])?
        fn split(records: &[u8], planes: &mut [u8], starts: &[usize]) {
            transpose::split::<$vector>(records, planes, starts);
        }
        $(#[target_feature(enable = $features)])?
        fn join(planes: &[u8], starts: &[usize], records: &mut [u8]) {
            transpose::join::<$vector>(planes, starts, records);
        }
        $(#[target_feature(enable = $features)])?
        fn join_numbers(lanes: &[&[u8]], is_rotated: bool, numbers: &mut [u8]) {
            transpose::join_numbers::<$vector>(lanes, is_rotated, numbers);
        }
        $(#[target_feature(enable = $features)])?
        fn compute(step: Step<'_>, from: &Lanes, to: &Lanes, len: usize, memory: &mut [u8], upcoming: Upcoming) {
            arithmetic::compute::<$vector>(step, from, to, len, memory, upcoming);
        }
        $(#[target_feature(enable = $features)])?
        fn distances(bytes: &[u8], windows: [usize; WINDOW_GROUP], first: usize, step: usize, sums: &mut [u32]) {
            measures::distances::<$vector>(bytes, windows, first, step, sums);
        }
        $(#[target_feature(enable = $features)])?
        fn magnitude(numbers: &[u64], width: usize) -> u32 {
            measures::magnitude(numbers, width)
        }
        $(#[target_feature(enable = $features)])?
        fn stretch_sizes(stretches: &[[u8; STRETCH]], sizes: &mut [u8]) {
            measures::stretch_sizes(stretches, sizes);
        }
        $(#[target_feature(enable = $features)])?
        fn copy(repeats: &Repeats, which: std::ops::Range<usize>, literals: &[u8], out: &mut [u8], copied: &mut Copied) -> usize {
            copying::copy::<$vector>(repeats, which, literals, out, copied)
        }
        $(#[target_feature(enable = $features)])?
        unsafe fn weigh(filter: &Weighted<'_>, segments: Segments<'_>, rows: &mut [Row]) {
            // SAFETY: the caller has made the checks.
            unsafe { $crate::kernel::weighted::weigh::<$vector>(filter, segments, rows) }
        }
        $(#[target_feature(enable = $features)])?
        fn products(own: &Piece, others: &[Piece], sums: &mut [i64]) {
            $crate::kernel::weighted::products(own, others, sums);
        }
        SharedLoops { tally, ones, price, split, join, join_numbers, compute, distances, magnitude, stretch_sizes, copy, weigh, products }
    }};
}
pub(super) use shared_loops;

/// Builds a byte array at compile time from an expression of the index.
macro_rules! byte_table {
    ($len:expr, |$index:ident| $byte:expr) => {{
        let mut table = [0; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $byte as u8;
            $index += 1;
        }
        table
    }};
}
pub(super) use byte_table;
