//! How the thorough finder remembers the earlier positions with a hash.

use super::matching::{Hasher, POSITION, Units, cleared};
use crate::kernel::{COMPARED, Comparer, Words, prefetch};

/// The most positions that are offered for a hash.
const WAYS: usize = 8;

/// The positions that are remembered at each end of a long repeat. More find a little more, slowly.
const ENDS: usize = 16;

/// How many steps ahead a row is fetched. The table is larger than the nearer caches.
const AHEAD: usize = 8;

/// The latest positions with one hash, the newest first.
type Bucket = [u32; WAYS];

/// A row for each hash. Positions are entered as the finder goes.
pub struct Buckets<'a> {
    words: Words<'a>,
    hasher: Hasher,
    rows: &'a mut [Bucket],
    /// The first position that is not entered yet.
    entered: usize,
}

impl<'a> Buckets<'a> {
    /// Hashes `len` bytes.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], units: Units, len: usize, table: &'a mut Vec<u32>) -> Self {
        const MOST_ROWS: usize = 1 << 15;

        let positions = bytes.len() / if units.is_sparse { ENDS } else { units.len };
        let count = (positions / WAYS).next_power_of_two().min(MOST_ROWS);
        let table = cleared(table, (count + 1) * WAYS);
        // So that no row lies in two cache lines.
        let skipped = table.as_ptr().addr().wrapping_neg() % size_of::<Bucket>() / size_of::<u32>();
        Self {
            words: Words::of(bytes),
            hasher: Hasher::new(len, count),
            rows: table[skipped..].as_chunks_mut().0,
            entered: units.head,
        }
    }

    #[inline(always)]
    fn enter_until(&mut self, end: usize, unit: usize) {
        while self.entered < end {
            let (row, tag) = self.hasher.locate(self.words.at(self.entered));
            let row = &mut self.rows[row];
            row.copy_within(..WAYS - 1, 1);
            row[0] = tag | self.entered as u32;
            self.entered += unit;
        }
    }

    #[inline(always)]
    fn prefetch(&self, at: usize) {
        if let Some((row, _)) = self.words.get(at).map(|word| self.hasher.locate(word)) {
            prefetch(&self.rows[0], row * size_of::<Bucket>());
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
        let row = &self.rows[index];
        let differences = row.map(|entry| ((entry ^ tag) & !POSITION).min(1).to_le_bytes());
        // A bit for the low byte of each.
        let mut alike = comparer.same(differences.as_flattened(), &[0; COMPARED]) & 0x1111_1111;
        while alike != 0 && visit((row[alike.trailing_zeros() as usize / 4] & POSITION) as usize) {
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
