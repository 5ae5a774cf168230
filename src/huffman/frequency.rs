//! The frequency counter.

use crate::kernel::Kernel;

/// How often each byte value occurs in some bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frequencies(pub(crate) [u32; 256]);

impl Frequencies {
    /// The frequencies of no bytes.
    pub(crate) const NONE: Self = Self([0; 256]);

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

    /// The number of values that occur.
    pub(crate) fn distinct(&self) -> usize {
        self.0
            .iter()
            .map(|&count| u32::from(count > 0))
            .sum::<u32>() as usize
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
