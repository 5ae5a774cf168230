//! What the search finds.

use crate::model::coding::columns::array::{Array, Column};
use crate::model::coding::columns::dictionary::Dictionary;
use crate::size::Size;

/// An array and its estimated size, or bytes as they are.
#[derive(Clone)]
pub struct Finding<'a> {
    pub array: Array,
    /// Those that were made to price it.
    pub dictionaries: Vec<Dictionary<'a>>,
    pub size: Option<Size>,
}

impl Finding<'_> {
    pub fn nothing(len: usize) -> Self {
        Self {
            array: Array::of_bytes(len),
            dictionaries: Vec::new(),
            size: None,
        }
    }

    pub fn len(&self) -> usize {
        self.array.len
    }

    /// Whether a `later` array, which starts `offset` bytes after this one, is treated in much the same way.
    pub fn is_like(&self, later: &Self, offset: usize) -> bool {
        let (own, later) = (&self.array, &later.array);
        let outline = |column: &Column| {
            (
                column.field,
                std::mem::discriminant(&column.mapping),
                column.predictor.is_none(),
            )
        };
        own.columns
            .iter()
            .map(outline)
            .eq(later.columns.iter().map(outline))
            && (offset + later.head) % own.record() == own.head
    }
}
