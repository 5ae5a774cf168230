//! Looking bytes up in a table with AVX2: a shuffle for each 16 entries.

use std::arch::x86_64::*;

use super::registers::{twice, ymm, ymm_bytes};
use crate::kernel::portable;

/// A table of `16 * ROWS` bytes, at most 128, for lookups by shuffle.
///
/// A shuffle gives zero for a negative index, so an index less 16 for each row hits its own row and
/// all those before. Each row is stored XORed with the previous one, and the earlier ones cancel.
pub(super) struct Table<const ROWS: usize>([__m256i; ROWS]);

impl<const ROWS: usize> Table<ROWS> {
    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn new(bytes: &[u8]) -> Self {
        let mut rows = [twice(bytes); ROWS];
        for row in 1..ROWS {
            rows[row] =
                _mm256_xor_si256(twice(&bytes[16 * row..]), twice(&bytes[16 * (row - 1)..]));
        }
        Self(rows)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn get(&self, mut indexes: __m256i) -> __m256i {
        let mut found = _mm256_setzero_si256();
        for row in self.0 {
            found = _mm256_xor_si256(found, _mm256_shuffle_epi8(row, indexes));
            // Saturating, so that an index that starts out negative gives zero.
            indexes = _mm256_subs_epi8(indexes, _mm256_set1_epi8(16));
        }
        found
    }

    /// For indexes that lie in the first `USED` rows.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn translate<const USED: usize>(&self, groups: &[[u8; 32]], slots: &mut [[u8; 32]]) {
        let used: Table<USED> = Table(self.0.as_chunks().0[0]);
        for (slot, &group) in slots.iter_mut().zip(groups) {
            *slot = ymm_bytes(used.get(ymm(group)));
        }
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    /// The vectors in a batch, which is looked up in only the rows that its greatest byte needs.
    const BATCH: usize = 16;

    let (low, high): (Table<8>, Table<8>) = (Table::new(table), Table::new(&table[128..]));
    let (groups, tail) = bytes.as_chunks();
    let (slots, last) = out.as_chunks_mut();
    for (slots, groups) in slots.chunks_mut(BATCH).zip(groups.chunks(BATCH)) {
        let are_below = |any: __m256i, end: u8| {
            _mm256_testz_si256(any, _mm256_set1_epi8(!(end - 1) as i8)) == 1
        };
        // Large values show at once that a look at the others would be in vain.
        let mut any = ymm(groups[0]);
        if are_below(any, 128) {
            for &group in groups {
                any = _mm256_or_si256(any, ymm(group));
            }
        }
        if are_below(any, 16) {
            low.translate::<1>(groups, slots);
        } else if are_below(any, 32) {
            low.translate::<2>(groups, slots);
        } else if are_below(any, 64) {
            low.translate::<4>(groups, slots);
        } else if are_below(any, 128) {
            low.translate::<8>(groups, slots);
        } else {
            for (slot, &group) in slots.iter_mut().zip(groups) {
                let bytes = ymm(group);
                *slot = ymm_bytes(if _mm256_movemask_epi8(bytes) == 0 {
                    low.get(bytes)
                } else {
                    let indexes = _mm256_and_si256(bytes, _mm256_set1_epi8(127));
                    _mm256_blendv_epi8(low.get(indexes), high.get(indexes), bytes)
                });
            }
        }
    }
    portable::translate(tail, table, last);
}
