//! How some text is cut into rows and cells, and how each column's numbers are written.

use crate::model::coding::text::shape::{Alignment, MAX_DIGITS, Scale};

pub const MAX_COLUMNS: usize = 1024;

/// Free text in a cell is shorter than this.
pub const MAX_CELL: usize = 4096;

/// Ends a cell in a column's free text. UTF-8 has no such byte, and a cell that has one gets a length instead.
pub const MARK: u8 = 0xff;

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub dialect: Dialect,
    /// A row with more cells than these goes on as another row.
    pub columns: Vec<Style>,
    /// A column may have this many shapes. It gets more only while most of its cells have known ones.
    pub few_shapes: usize,
    /// Neighbouring streams with fewer items than this share a section.
    pub short_stream: usize,
}

/// What ends cells and rows. A line feed always ends a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dialect {
    /// Of several spaces, only the first ends a cell.
    pub separator: u8,
    pub row_end: u8,
    /// Whether a cell that starts with a quote goes on until one ends it.
    pub has_quotes: bool,
}

/// How a column writes its cells.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Style {
    pub scale: Scale,
    /// The places that its decimals keep even if they end in zeros. A body has this in each shape.
    pub fewest_places: u8,
    pub alignment: Alignment,
    /// The column whose latest number is subtracted from each of this one's.
    pub neighbour: Option<usize>,
}

impl Style {
    /// Whether the format allows it in a table of this many columns.
    pub fn is_valid(&self, columns: usize) -> bool {
        usize::from(self.scale.places) < MAX_DIGITS
            && self.fewest_places <= self.scale.places
            && self.alignment.stop <= u16::MAX.into()
            && self.neighbour.is_none_or(|other| other < columns)
    }
}
