//! Dictionaries: a column with few values, or with gaps between them, is coded as their indexes. So is one with few residuals.

mod entries;
mod lookup;
mod maker;
mod recycler;
mod seen;

pub use entries::{Entries, EntryMemory, MAX_ENTRIES};
pub use lookup::{EntryLookup, Target};
pub use maker::{Dictionary, Maker, Order, Values};
pub use seen::Seen;
