//! The frequency counter.

use std::ops::Range;

use crate::kernel::Kernel;

/// How often each byte value occurs in some bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frequencies(pub(crate) [u32; 256]);

impl Frequencies {
    /// Counts `bytes`.
    ///
    /// # Panics
    /// If there are 2^32 or more.
    pub fn of(bytes: &[u8]) -> Self {
        Self::with(Kernel::default(), bytes)
    }

    pub(crate) fn with(kernel: Kernel, bytes: &[u8]) -> Self {
        Self(kernel.count(bytes))
    }

    /// The number of bytes counted.
    pub fn total(&self) -> usize {
        self.0.iter().sum::<u32>() as usize
    }

    /// The values that occur, in ascending order, with their counts.
    pub fn present(&self) -> impl Iterator<Item = (u8, u32)> {
        let counts = self.0.iter().enumerate();
        counts
            .filter(|&(_, &count)| count > 0)
            .map(|(value, &count)| (value as u8, count))
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(&other.0) {
            *count += more;
        }
    }
}

/// The values that are taken at a step.
const GROUP: usize = 16;

/// The values that occur, in ascending order, and their counts. They are a code's symbols.
pub struct Symbols {
    len: usize,
    /// Padded by a whole group after the last.
    values: [u8; 256 + GROUP],
    counts: [u32; 256],
}

impl Symbols {
    pub const NONE: Self = Self {
        len: 0,
        values: [0; _],
        counts: [0; 256],
    };

    /// Becomes the symbols of `counts`, which may leave out the highest values.
    pub fn gather(&mut self, counts: &[u32]) {
        let mut len = 0;
        for (group, counts) in counts.chunks(GROUP).enumerate() {
            if counts.iter().fold(0, |any, count| any | count) != 0 {
                for (value, &count) in (GROUP * group..).zip(counts) {
                    (self.values[len % 256], self.counts[len % 256]) = (value as u8, count);
                    len += usize::from(count > 0);
                }
            }
        }
        self.len = len;
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Adds values that are greater than those so far. Their counts are yet to be set.
    #[inline]
    pub fn add_values(&mut self, values: Range<usize>) {
        for first in values.clone().step_by(GROUP) {
            let group: [u8; GROUP] = std::array::from_fn(|at| (first as u8).wrapping_add(at as u8));
            self.values[self.len + first - values.start..][..GROUP].copy_from_slice(&group);
        }
        self.len += values.len();
    }

    pub fn counts_mut(&mut self) -> &mut [u32] {
        &mut self.counts[..self.len]
    }

    pub fn values(&self) -> &[u8] {
        &self.values[..self.len]
    }

    pub fn counts(&self) -> &[u32] {
        &self.counts[..self.len]
    }
}
