//! A compressed size, real or estimated, in which bits and bytes cannot be mixed up.

use std::iter::Sum;
use std::ops::Add;

use crate::share::Share;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(usize);

impl Size {
    pub const ZERO: Self = Self(0);

    pub const fn bits(bits: usize) -> Self {
        Self(bits)
    }

    pub const fn bytes(bytes: usize) -> Self {
        Self(8 * bytes)
    }

    pub fn in_bits(self) -> usize {
        self.0
    }

    pub fn less(self, share: Share) -> Self {
        Self(share.off(self.0))
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// This size times `more / fewer`, as from a sample's length to that of the whole.
    pub fn scaled(self, more: usize, fewer: usize) -> Self {
        Self((self.0 as u64 * more as u64 / fewer.max(1) as u64) as usize)
    }
}

impl Add for Size {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::ZERO, Add::add)
    }
}
