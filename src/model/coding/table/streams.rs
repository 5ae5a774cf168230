//! Reading a column's streams, which are untrusted.

use super::plan::{MARK, MAX_CELL, Style};
use crate::bytes::Cursor;
use crate::error::Damage;
use crate::model::coding::sections::Stream;
use crate::model::coding::text::shape::Shape;

/// The unread rest of one column's streams.
pub struct ColumnReader<'a> {
    pub style: Style,
    pub shapes: &'a [Shape],
    indexes: Stream<'a>,
    numbers: Stream<'a>,
    least: i64,
    text: &'a [u8],
    /// Whether its shapes end rows, and have numbers, if that is the same for all.
    pub ends_rows: Option<bool>,
    pub has_numbers: Option<bool>,
}

impl<'a> ColumnReader<'a> {
    /// The shapes must be valid.
    pub fn new(
        style: Style,
        shapes: &'a [Shape],
        [indexes, numbers]: [Stream<'a>; 2],
        least: i64,
        text: &'a [u8],
    ) -> Self {
        let for_all = |is: fn(&Shape) -> bool| {
            shapes
                .first()
                .map(is)
                .filter(|&first| shapes.iter().all(|shape| is(shape) == first))
        };
        Self {
            style,
            shapes,
            indexes,
            numbers,
            least,
            text,
            ends_rows: for_all(|shape| shape.ends_row),
            has_numbers: for_all(Shape::has_number),
        }
    }

    /// The cells that are left.
    pub fn cells(&self) -> usize {
        self.indexes.count
    }

    pub fn is_used_up(&self) -> bool {
        self.indexes.count + self.numbers.count + self.text.len() == 0
    }

    pub fn next_text(&mut self, has_len: bool) -> Result<&'a [u8], Damage> {
        if has_len {
            let mut rest = Cursor(self.text);
            let text = rest.number(2).and_then(|len| rest.take(len)).ok();
            self.text = rest.0;
            return text
                .filter(|text| text.len() < MAX_CELL)
                .ok_or(Damage::CellStreams);
        }
        let text = &self.text[..self.text.len().min(MAX_CELL)];
        let text = &text[..memchr::memchr(MARK, text).ok_or(Damage::CellStreams)?];
        self.text = &self.text[text.len() + 1..];
        Ok(text)
    }

    /// Takes the next cells for these ascending `rows`, and puts them at the rows' places. Other places get zeros
    /// for their numbers.
    #[inline(always)]
    pub fn deal(
        &mut self,
        rows: &[u8],
        indexes: &mut [u16],
        (has_number, numbers): (&mut [bool], &mut [i64]),
    ) -> Result<(), Damage> {
        let (taken, least) = (&mut indexes[..rows.len()], self.least);
        self.indexes.take(taken, |index| index as u16)?;
        if usize::from(taken.iter().copied().fold(0, u16::max)) >= self.shapes.len() {
            return Err(Damage::CellShape);
        }
        let number = |stored: u64| (stored as i64).wrapping_add(least);
        let has = |index: u16| self.shapes[usize::from(index)].has_number();
        let mut count = match self.has_numbers {
            Some(all) => rows.len() * usize::from(all),
            None => taken.iter().filter(|&&index| has(index)).count(),
        };
        let is_whole = rows.last().map(|&last| usize::from(last) + 1) == Some(rows.len());
        if is_whole && (count == 0 || count == rows.len()) {
            has_number[..count].fill(true);
            numbers[count..].fill(0);
            return self.numbers.take(&mut numbers[..count], number);
        }
        let mut packed = [0; 256];
        self.numbers.take(&mut packed[..count], number)?;
        numbers.fill(0);
        // From the last back, so that each index moves to a place that is done with.
        for (cell, &row) in rows.iter().enumerate().rev() {
            let (row, index) = (usize::from(row), indexes[cell]);
            count -= usize::from(has(index));
            (indexes[row], has_number[row]) = (index, has(index));
            numbers[row] = packed[count] * i64::from(has(index));
        }
        Ok(())
    }
}
