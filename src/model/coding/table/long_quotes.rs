//! The second reading of a table, for blocks that huff 1.3.0 wrote wrongly.
//!
//! That release cut a long quoted cell into pieces. Where a cut fell on a line end, it went on in the same row, but gave
//! the piece a shape that ends the row. Here each such piece gets a copy of its shape that does not.

use super::plan::MARK;
use super::settings::Description;
use crate::model::coding::text::shape::{Filling, Shape};

/// A column's shapes with those copies, and its indexes in two bytes each.
pub struct Mended {
    pub shapes: Vec<Shape>,
    pub indexes: Vec<u8>,
}

/// `None` if the column has no such cell, or its streams are invalid.
pub fn mend(column: &Description, indexes: &[u8], text: &[u8]) -> Option<Mended> {
    const LONG: usize = 2048;
    let is_cut = |text: &[u8], shape: &Shape| {
        shape.ends_row
            && text.len() >= LONG
            && matches!(text, [b'"', .., last] if !matches!(last, b'"' | b'\r'))
    };
    (text.len() > LONG).then_some(())?;
    let (width, mut texts) = (column.index_width(), text.split(|&byte| byte == MARK));
    let mut mended = Mended {
        shapes: column.shapes.clone(),
        indexes: Vec::new(),
    };
    for cell in 0..column.cells {
        let bytes = indexes[cell * width..][..width].iter().rev();
        let mut index = bytes.fold(0, |index, &byte| index << 8 | usize::from(byte));
        let shape = column.shapes.get(index)?;
        if shape.filling == (Filling::Text { has_len: false }) && is_cut(texts.next()?, shape) {
            index = mended.shapes.len();
            mended.shapes.push(Shape {
                ends_row: false,
                ..shape.clone()
            });
        }
        mended.indexes.extend((index as u16).to_le_bytes());
    }
    // The loop that reads them takes whole words.
    mended.indexes.extend([0; 8]);
    (mended.shapes.len() > column.shapes.len()).then_some(mended)
}
