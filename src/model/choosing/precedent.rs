//! Choosing once for a group of blocks.
//!
//! A group's first block is searched, and publishes what it has found before it is coded. Each other block takes that over
//! while a sample of its own says that it still holds. A block waits for no longer than its own search would have taken,
//! and what it gets does not depend on the threads.

use std::sync::{Arc, OnceLock};

use super::entry::Entry;
use super::tuning::*;
use crate::model::coding::columns::array::Array;
use crate::model::coding::columns::fit::Fit;
use crate::sampling::probes;
use crate::share::Share;
use crate::size::Size;

/// What a group's first block has found.
pub struct Precedent {
    /// That block's length, and where in its frame it ends.
    pub len: usize,
    pub end: u64,
    pub holding: Verdict,
}

pub enum Verdict {
    /// It ends in a long array of this size, which may go on.
    Array(Array, Size),
    /// It has no long array, and takes this size as plain bytes.
    Bytes(Size),
    /// It is text of this mix, with the entries for taking its numbers out, if it has any.
    Text(Box<Mix>, Vec<Entry<'static>>),
}

/// How often each byte occurs in a sample of some text. All digits count as one.
pub struct Mix([u16; 256]);

impl Mix {
    pub fn of(text: &[u8]) -> Self {
        let mut counts = [0; 256];
        for &byte in probes(text, MIX_PROBES, MIX_PROBE).flatten() {
            counts[usize::from(byte)] += 1;
        }
        let digits = counts[usize::from(b'1')..=usize::from(b'9')]
            .iter_mut()
            .map(std::mem::take)
            .sum::<u16>();
        counts[usize::from(b'0')] += digits;
        Self(counts)
    }

    pub fn is_near(&self, other: &Self) -> bool {
        let moved = self
            .0
            .iter()
            .zip(other.0)
            .map(|(own, other)| usize::from(own.saturating_sub(other)));
        moved.sum::<usize>() <= TEXT_DRIFT.of(MIX_PROBES * MIX_PROBE)
    }
}

/// An array, and the fit of each of its columns.
pub type Fitted = (Array, Vec<Option<Fit>>);

#[derive(Default)]
pub struct Published {
    precedent: OnceLock<Option<Precedent>>,
    fitted: OnceLock<Option<Fitted>>,
}

/// A block's part in its group.
#[derive(Default)]
pub enum Role {
    #[default]
    Alone,
    Leads(Arc<Published>),
    Follows(Arc<Published>),
}

impl Role {
    /// For a leader. Only the first call counts.
    pub(super) fn publish(&self, precedent: impl FnOnce() -> Option<Precedent>) {
        if let Self::Leads(published) = self {
            published.precedent.get_or_init(precedent);
        }
    }

    pub(super) fn publish_fits(&self, array: &Array, fits: &[Option<Fit>]) {
        if let Self::Leads(published) = self
            && let Some(Some(Precedent {
                holding: Verdict::Array(own, _),
                ..
            })) = published.precedent.get()
            && own.len == array.len
        {
            published
                .fitted
                .get_or_init(|| Some((array.clone(), fits.to_vec())));
        }
    }

    /// For a follower, which waits for it.
    pub(super) fn precedent(&self) -> Option<&Precedent> {
        let Self::Follows(published) = self else {
            return None;
        };
        published.precedent.wait().as_ref()
    }

    pub(super) fn fitted(&self) -> Option<&Fitted> {
        let Self::Follows(published) = self else {
            return None;
        };
        published.fitted.wait().as_ref()
    }
}

/// However a leader ends, no follower waits for ever.
impl Drop for Role {
    fn drop(&mut self) {
        if let Self::Leads(published) = self {
            published.precedent.get_or_init(|| None);
            published.fitted.get_or_init(|| None);
        }
    }
}

/// Whether a size is no further than these margins below and above the `expected` one.
pub fn is_near(size: Size, expected: Size, [below, above]: [Share; 2]) -> bool {
    expected.less(below) <= size && size.less(above) <= expected
}

/// Deals out the roles to the blocks of a frame. They must start to be coded in this order.
#[derive(Default)]
pub struct Groups {
    /// That of the present group, and the followers that it may still take.
    open: Option<(Arc<Published>, usize)>,
}

impl Groups {
    /// A short block ends its group, and leads none.
    pub fn next(&mut self, is_full: bool) -> Role {
        match self.open.take() {
            Some((published, left)) => {
                self.open = (is_full && left > 1).then(|| (Arc::clone(&published), left - 1));
                Role::Follows(published)
            }
            None if is_full => {
                Role::Leads(Arc::clone(&self.open.insert((Arc::default(), GROUP - 1)).0))
            }
            None => Role::Alone,
        }
    }
}
