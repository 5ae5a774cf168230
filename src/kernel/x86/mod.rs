//! The kernels of x86-64. Each `unsafe fn` in them requires what the [`Kernel`](super::Kernel)
//! method of its name asserts.

pub(super) mod avx2;
mod avx2_count;
mod avx2_fields;
mod avx2_lookup;
mod avx2_measures;
mod avx2_merge;
mod avx2_partition;
mod avx2_sums;
pub(super) mod avx512;
mod avx512_count;
mod avx512_sums;
mod registers;
pub(super) mod ssse3;
mod vectors;

pub(super) use registers::{prefetch, same_by_avx2, same_by_sse2};
pub(super) use vectors::Ymm;
