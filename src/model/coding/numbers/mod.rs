//! The numbers model, for numbers among the text of logs, JSON and XML.
//!
//! Each number goes to a column, and leaves a marker in the text that names this column. Simpler models code the text and
//! the columns. The decoder knows only markers and each column's `form`.
//!
//! To write, `scan` finds the numbers and labels each by the text before it. `write` makes a column of each common label.
//! To read, `join` copies the text and prints a column's next number at each marker.

mod form;
mod join;
mod read;
mod scan;
mod write;

pub use form::Form;
pub use read::{NumberReader, describe};
pub use scan::{Scan, Token, UNSCANNED};
pub use write::{Labelled, NumberWriter};

/// Starts a marker, whose second byte is the index of a column. Text seldom has this control character.
const MARKER: u8 = 0x1f;

/// After [`MARKER`], this stands for that byte itself. So it is also the greatest number of columns.
const ESCAPE: u8 = 255;

/// The streams of a block have at most this many bytes for each of its own.
const MAX_GROWTH: usize = 4;

#[derive(Clone, Debug, PartialEq)]
pub struct NumberPlan {
    /// A label with fewer numbers gets no column.
    pub fewest: usize,
    /// The numbers of a list each get a label of their own, up to this many. The others share one. With 0, all
    /// numbers of the text do.
    pub list_labels: u8,
    /// Columns with fewer numbers than this share sections.
    pub short_stream: usize,
}
