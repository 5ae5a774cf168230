//! The loops that split text into cells and join cells into text.
//!
//! A cell is a *shape*, which is its text without its number, and that number. The table model says
//! what a shape looks like. These loops only remember its answers, and follow them.

mod digits;
mod grid;
pub(in crate::kernel) mod join;
mod mould;
mod patterns;
mod rows;
pub(in crate::kernel) mod split;
mod streams;
mod templates;

pub(crate) use join::Joiner;
pub(crate) use patterns::{Pattern, Shapes};
pub(crate) use rows::Dialect;
pub(crate) use split::{ColumnWriter, Splitter};
pub(crate) use streams::{ColumnReader, Stream};
pub(crate) use templates::Cell;

use crate::error::Damage;
use crate::kernel::Kernel;

impl Kernel {
    /// Splits the rows of `text` from `start` on, which is at least 1, and returns where the last cell ends.
    /// Gives up if free text has a [`MARK`], or a column can take no more shapes for it.
    pub(crate) fn split_cells(
        self,
        text: &[u8],
        start: usize,
        dialect: Dialect,
        columns: &mut [ColumnWriter],
        splitter: &mut Splitter,
        shapes: &mut dyn Shapes,
    ) -> Option<usize> {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.cells.split)(text, start, dialect, columns, splitter, shapes) }
    }

    /// Fills `out` with all the columns' cells, and passes it on to `done` piece by piece. There must be a column,
    /// and each neighbour must be one.
    pub(crate) fn join_cells(
        self,
        columns: &mut [ColumnReader<'_>],
        joiner: &mut Joiner,
        out: &mut [u8],
        done: &mut dyn FnMut(&[u8]),
    ) -> Result<(), Damage> {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.cells.join)(columns, joiner, out, done) }
    }
}

/// One compilation of the loops. They are `unsafe` only in needing their instruction set.
#[allow(clippy::type_complexity)]
pub(in crate::kernel) struct CellLoops {
    pub split: unsafe fn(
        &[u8],
        usize,
        Dialect,
        &mut [ColumnWriter],
        &mut Splitter,
        &mut dyn Shapes,
    ) -> Option<usize>,
    pub join: unsafe fn(
        &mut [ColumnReader<'_>],
        &mut Joiner,
        &mut [u8],
        &mut dyn FnMut(&[u8]),
    ) -> Result<(), Damage>,
}

/// Compiles the [`CellLoops`] for a vector type of at most [`SPAN`] bytes, with these target features.
macro_rules! cell_loops {
    ($vector:ty $(, $features:literal)?) => {{
        use $crate::kernel::cells::{self, CellLoops, ColumnWriter, Dialect, Joiner, ColumnReader, Shapes, Splitter};

        $(#[target_feature(enable = $features)])?
        fn split(
            text: &[u8],
            start: usize,
            dialect: Dialect,
            columns: &mut [ColumnWriter],
            splitter: &mut Splitter,
            shapes: &mut dyn Shapes,
        ) -> Option<usize> {
            cells::split::split::<$vector>(text, start, dialect, columns, splitter, shapes)
        }
        $(#[target_feature(enable = $features)])?
        fn join(columns: &mut [ColumnReader<'_>], joiner: &mut Joiner, out: &mut [u8], done: &mut dyn FnMut(&[u8])) -> Result<(), $crate::error::Damage> {
            cells::join::join::<$vector>(columns, joiner, out, done)
        }
        CellLoops { split, join }
    }};
}
pub(in crate::kernel) use cell_loops;

/// The longest text of a shape.
pub(crate) const MAX_SHAPE: usize = 64;
/// The longest cell of free text.
pub(crate) const MAX_CELL: usize = 4096;
/// The most digits in a number. Any such number, and the difference of two, fits an `i64`.
pub(crate) const MAX_DIGITS: usize = 18;
/// The digits of a number lie within this many bytes: what two shuffles reach.
pub(crate) const SPAN: usize = 32;
/// The most spaces that a column's alignment stands for.
pub(crate) const MAX_PADDING: usize = 64;
/// Ends each cell in a column's free text. UTF-8 has no such byte.
pub(crate) const MARK: u8 = 0xff;

/// What stands in a cell besides the text of its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filling {
    Nothing,
    /// Each `0` of the text from `at` on is a digit of the number.
    Digits {
        at: u8,
    },
    /// The number goes before byte `at`, with at least this many digits on each side of the point.
    Decimal {
        at: u8,
        whole: u8,
        places: u8,
    },
    /// The column's next free text goes first.
    Text,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    /// Zeros follow the first `len` bytes.
    pub text: [u8; MAX_SHAPE],
    pub len: u8,
    pub filling: Filling,
    pub ends_row: bool,
    /// Whether spaces go before the cell, as its column's alignment says.
    pub is_padded: bool,
}

/// The text alone tells nearly all shapes apart, and takes one step.
impl std::hash::Hash for Shape {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        hasher.write(self.text());
    }
}

impl Shape {
    /// The pieces must fit [`MAX_SHAPE`].
    pub fn new(pieces: &[&[u8]], filling: Filling) -> Self {
        let (mut text, mut len) = ([0; MAX_SHAPE], 0);
        for piece in pieces {
            text[len..][..piece.len()].copy_from_slice(piece);
            len += piece.len();
        }
        Self {
            text,
            len: len as u8,
            filling,
            ends_row: false,
            is_padded: false,
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text[..self.len.into()]
    }

    pub fn has_number(&self) -> bool {
        matches!(
            self.filling,
            Filling::Digits { .. } | Filling::Decimal { .. }
        )
    }

    /// The places of the digits, for [`Filling::Digits`] from `at` on.
    pub fn slots(&self, at: u8) -> impl DoubleEndedIterator<Item = usize> {
        (usize::from(at)..self.len.into()).filter(|&place| self.text[place] == b'0')
    }
}

/// Where in its row a padded cell starts or ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Alignment {
    pub stop: usize,
    pub is_right: bool,
}

impl Alignment {
    /// The spaces before a cell of `len` bytes, after `offset` bytes of its row.
    #[inline(always)]
    pub fn padding(self, offset: usize, len: usize) -> usize {
        let taken = offset + if self.is_right { len } else { 0 };
        self.stop.saturating_sub(taken).min(MAX_PADDING)
    }
}

/// How a column writes its cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Style {
    /// A decimal's number counts units of this many places after the point.
    pub places: u8,
    pub point: u8,
    pub alignment: Alignment,
    /// The column whose latest number is subtracted from each of this one's.
    pub neighbour: Option<usize>,
}

#[inline(always)]
fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

/// `N` bytes, of which the first `count` are 255 and the others 0.
#[inline(always)]
fn first_bytes<const N: usize>(count: usize) -> &'static [u8; N] {
    static MASKS: [u8; 2 * MAX_SHAPE] =
        super::byte_table!(2 * MAX_SHAPE, |at| if at < MAX_SHAPE { 255 } else { 0 });
    &MASKS[MAX_SHAPE - count.min(MAX_SHAPE)..].as_chunks().0[0]
}
