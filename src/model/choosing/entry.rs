//! An entry in the race for a block: a plan, and what is expected of it.

use smallvec::SmallVec;

use super::precedent::Role;
use crate::model::coding::Plan;
use crate::model::coding::columns::dictionary::Dictionary;
use crate::model::coding::table::plan::Table;
use crate::model::kind::Model;
use crate::size::Size;

/// When a plan is written. Entries take their turns in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Turn {
    /// No sample can judge it, and it is quick to write or likely to win.
    First,
    /// By the least that it is likely to take. It is not written if another body is that short already.
    ByEstimate(Size),
}

/// What the finders need to know besides the plan.
#[derive(Clone, Copy, Default)]
pub struct Outlook {
    /// The bits that 256 bytes take without repeats.
    pub rate: usize,
    /// Whether the repeats are few and long. The thorough finder is then quick too.
    pub is_sparse: bool,
    /// For repeats of bytes, the size by the probe alone and that in the plain model, unless no probe can judge them.
    pub probed: Option<[Size; 2]>,
}

#[derive(Clone)]
pub struct Entry<'a> {
    pub plan: Plan,
    pub turn: Turn,
    /// A less hopeful estimate, which must beat a body that has been written. Its time is then likely to be lost.
    pub as_challenger: Option<Size>,
    /// What it must save for its time, or for needing a base.
    pub price: Size,
    /// For arrays, those that the search has made.
    pub dictionaries: Vec<Dictionary<'a>>,
    /// For repeats.
    pub outlook: Outlook,
    /// For arrays whose fits are shared with the block's group.
    pub role: Option<&'a Role>,
}

/// In the order of their turns.
pub type Entrants<'a> = SmallVec<[Entry<'a>; 4]>;

impl Entry<'_> {
    pub fn new(plan: Plan, turn: Turn) -> Self {
        Self {
            plan,
            turn,
            as_challenger: None,
            price: Size::ZERO,
            dictionaries: Vec::new(),
            outlook: Outlook::default(),
            role: None,
        }
    }

    /// The same plan for `len` bytes, where it was for `own_len`.
    pub fn scaled(&self, len: usize, own_len: usize) -> Entry<'static> {
        let turn = match self.turn {
            Turn::First => Turn::First,
            Turn::ByEstimate(size) => Turn::ByEstimate(size.scaled(len, own_len)),
        };
        Entry {
            price: self.price.scaled(len, own_len),
            ..Entry::new(self.plan.clone(), turn)
        }
    }

    /// Whether the two would give about the same body.
    pub fn is_like(&self, other: &Self) -> bool {
        match (&self.plan, &other.plan) {
            (Plan::Repeats(own), Plan::Repeats(other)) => own.unit == other.unit,
            (Plan::Table(Table { dialect, .. }), Plan::Table(other)) => *dialect == other.dialect,
            (own, other) => own == other,
        }
    }
}

/// Whether two passages could be one block without loss. Arrays can share a block, and other plans hold for a whole one.
pub fn agree(first: &Entrants<'_>, second: &Entrants<'_>) -> bool {
    let takes_block = |entry: &&Entry<'_>| {
        matches!(
            entry.plan.model(),
            Model::Repeats | Model::Table | Model::Numbers | Model::Mask
        )
    };
    match (
        first.iter().find(takes_block),
        second.iter().find(takes_block),
    ) {
        (Some(first), Some(second)) => first.is_like(second),
        (first, second) => first.is_none() && second.is_none(),
    }
}
