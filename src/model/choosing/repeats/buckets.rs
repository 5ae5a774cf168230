//! How the thorough finder remembers the earlier positions with a hash.

use super::matching::{Hasher, POSITION, Units, cleared};
use super::tuning::*;
use crate::kernel::{COMPARED, Comparer, Words, prefetch};

/// The most positions that are offered for a hash.
const WAYS: usize = 8;

/// How many steps ahead a bucket is fetched. The table is larger than the nearer caches.
const AHEAD: usize = 8;

/// The latest positions with one hash, the newest first.
type Bucket = [u32; WAYS];

/// A bucket for each hash. Positions are entered as the finder goes.
pub struct Buckets<'a> {
    words: Words<'a>,
    hasher: Hasher,
    buckets: &'a mut [Bucket],
    /// The first position that is not entered yet.
    entered: usize,
}

impl<'a> Buckets<'a> {
    /// Hashes `len` bytes.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], units: Units, len: usize, table: &'a mut Vec<u32>) -> Self {
        let positions = bytes.len() / if units.is_sparse { ENDS } else { units.len };
        let count = (positions / WAYS).next_power_of_two().min(MOST_BUCKETS);
        let table = cleared(table, (count + 1) * WAYS);
        // So that no bucket lies in two cache lines.
        let skipped = table.as_ptr().addr().wrapping_neg() % size_of::<Bucket>() / size_of::<u32>();
        Self {
            words: Words::of(bytes),
            hasher: Hasher::new(len, count),
            buckets: table[skipped..].as_chunks_mut().0,
            entered: units.head,
        }
    }

    #[inline(always)]
    fn enter_until(&mut self, end: usize, unit: usize) {
        while self.entered < end {
            let (bucket, tag) = self.hasher.locate(self.words.at(self.entered));
            let bucket = &mut self.buckets[bucket];
            bucket.copy_within(..WAYS - 1, 1);
            bucket[0] = tag | self.entered as u32;
            self.entered += unit;
        }
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        if let Some((bucket, _)) = self.words.get(at).map(|word| self.hasher.locate(word)) {
            prefetch(&self.buckets[0], bucket * size_of::<Bucket>());
        }
    }

    /// Calls `visit` with earlier positions that have the hash of `at`, the nearest first, until it returns false.
    #[inline(always)]
    pub fn each(
        &mut self,
        at: usize,
        unit: usize,
        comparer: Comparer,
        mut visit: impl FnMut(usize) -> bool,
    ) {
        self.enter_until(at, unit);
        let (index, tag) = self.hasher.locate(self.words.at(at));
        let bucket = &self.buckets[index];
        let differences = bucket.map(|entry| ((entry ^ tag) & !POSITION).min(1).to_le_bytes());
        // A bit for the low byte of each.
        let mut alike = comparer.same(differences.as_flattened(), &[0; COMPARED]) & 0x1111_1111;
        while alike != 0 && visit((bucket[alike.trailing_zeros() as usize / 4] & POSITION) as usize)
        {
            alike &= alike - 1;
        }
    }

    /// The next call will be for `at`, after a `step` that found nothing.
    #[inline(always)]
    pub fn pass(&mut self, at: usize, unit: usize, step: usize) {
        self.entered = self.entered.max(at - unit);
        self.prefetch(at + AHEAD * step);
        if step > unit {
            self.prefetch(at + AHEAD * step - unit);
        }
    }

    /// The same after a repeat of `len` bytes.
    #[inline(always)]
    pub fn pass_repeat(&mut self, at: usize, unit: usize, len: usize) {
        for ahead in 0..AHEAD + 1 {
            self.prefetch(at + ahead * unit);
        }
        if len > 2 * ENDS * unit {
            self.enter_until(self.entered + ENDS * unit, unit);
            self.entered = at - ENDS * unit;
        }
    }
}
