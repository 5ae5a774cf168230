//! Judging from a few bytes whether a counterpart is the right one.

use super::contents::Contents;
use crate::error::Error;

/// The bytes that are compared. Fewer err more often.
pub const PROBE: usize = 512;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Likeness {
    Unlike,
    /// As numbers that have changed a little are.
    Near,
    /// But for a few edits.
    Same,
}

impl Likeness {
    /// Of the first `bytes`, and those of the base from `offset` on.
    pub fn of(bytes: &[u8], base: &Contents, offset: u64) -> Result<Self, Error> {
        /// The widest number. Its highest byte seldom changes.
        const WIDEST: usize = 8;

        let len = (bytes.len().min(PROBE) as u64).min(base.len.saturating_sub(offset)) as usize;
        let (own, theirs, mut same) = (&bytes[..len], &mut [0; PROBE][..len], [0; WIDEST]);
        base.read_at(offset.min(base.len), theirs)?;
        for (at, (own, theirs)) in own.iter().zip(theirs).enumerate() {
            same[at % WIDEST] += usize::from(own == theirs);
        }
        Ok(if 16 * same.iter().sum::<usize>() > 15 * len {
            Self::Same
        } else if !own.is_ascii() && same.iter().any(|&same| 3 * WIDEST * same > 2 * len) {
            Self::Near
        } else {
            Self::Unlike
        })
    }
}
