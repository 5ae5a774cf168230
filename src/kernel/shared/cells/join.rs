//! Joining each column's shapes and numbers into rows of text.
//!
//! For a tile of rows, each column first turns all its numbers into digits and tags. The cells are then written in
//! the order of the text, each by its tag's mould.

use super::digits::{DigitWriter, MOST_WRITTEN, SHAPE_SHIFT};
use super::grid::Grid;
use super::mould::{LONGEST, Label, Moulds};
use super::streams::ColumnReader;
use super::{Alignment, MAX_PADDING, SPAN};
use crate::error::Damage;
use crate::kernel::shared::vector::Vector;

/// The working memory of [`join`].
pub(crate) struct Joiner {
    grid: Grid,
    /// For each place in the grid, its shape's index, its tag, and where its digits start.
    indexes: Vec<u16>,
    tags: Vec<u32>,
    starts: Vec<u32>,
    digits: Vec<u8>,
    /// The cells in each row.
    widths: [u16; 256],
    alignments: Vec<Alignment>,
    writer: Box<DigitWriter>,
    moulds: Moulds,
}

#[inline(always)]
pub(in crate::kernel) fn join<V: Vector>(
    columns: &mut [ColumnReader<'_>],
    joiner: &mut Joiner,
    out: &mut [u8],
    done: &mut dyn FnMut(&[u8]),
) -> Result<(), Damage> {
    /// Output is passed on in pieces of about this length.
    const PASSED_ON: usize = 16 << 10;

    // A shape's number must fit its tag, or the tag could be 0, which the fast loop takes for a known one.
    let shapes: usize = columns.iter().map(|column| column.shapes.len()).sum();
    if shapes >= 1 << (u32::BITS - SHAPE_SHIFT) {
        return Err(Damage::Table);
    }
    joiner.clear(columns);
    let is_aligned = joiner.alignments.iter().any(|alignment| alignment.stop > 0);
    let (mut written, mut passed) = (0, 0);
    while let count @ 1.. = columns[0].cells().min(joiner.grid.height) {
        let width = joiner.deal(columns, count)?;
        joiner.grid.link::<true>(count);
        let is_wide = joiner.write_digits(&columns[..width], count)?;
        written = match is_aligned || is_wide {
            true => joiner.write_rows::<V, true>(columns, count, out, written),
            false => joiner.write_rows::<V, false>(columns, count, out, written),
        }?;
        if written - passed >= PASSED_ON {
            done(&out[passed..written]);
            passed = written;
        }
    }
    if !columns.iter().all(ColumnReader::is_used_up) {
        return Err(Damage::CellStreams);
    }
    done(&out[passed..written]);
    (written == out.len())
        .then_some(())
        .ok_or(Damage::CellsLength)
}

impl Joiner {
    pub fn new() -> Self {
        Self {
            grid: Grid::default(),
            indexes: Vec::new(),
            tags: Vec::new(),
            starts: Vec::new(),
            digits: Vec::new(),
            widths: [0; _],
            alignments: Vec::new(),
            writer: Box::new(DigitWriter::EMPTY),
            moulds: Moulds::new(),
        }
    }

    fn clear(&mut self, columns: &[ColumnReader<'_>]) {
        let styles = columns.iter().map(|column| column.style);
        self.grid.clear(styles.clone());
        self.alignments.clear();
        self.alignments.extend(styles.map(|style| style.alignment));
        let places = self.grid.height * columns.len();
        self.indexes.resize(places, 0);
        self.tags.resize(places, 0);
        self.starts.resize(places, 0);
        self.digits.resize(places * MOST_WRITTEN + SPAN, 0);
        self.moulds.clear();
    }

    /// Deals out the cells of a tile of `count` rows, and returns how many columns get any.
    #[inline(always)]
    fn deal(&mut self, columns: &mut [ColumnReader<'_>], count: usize) -> Result<usize, Damage> {
        // The rows that have not ended yet.
        let (mut rows, mut open): ([u8; 256], _) = (std::array::from_fn(|row| row as u8), count);
        self.grid.has_number.fill(false);
        for (width, column) in columns.iter_mut().enumerate() {
            open = open.min(column.cells());
            let Some(&last) = rows[..open].last() else {
                return Ok(width);
            };
            let indexes = &mut self.indexes[width * self.grid.height..];
            column.deal(&rows[..open], indexes, self.grid.column(width))?;
            if usize::from(last) + 1 == open {
                self.widths[..open].fill(width as u16 + 1);
            } else {
                (rows[..open].iter())
                    .for_each(|&row| self.widths[usize::from(row)] = width as u16 + 1);
            }
            open = match column.ends_rows {
                Some(all) => open * usize::from(!all),
                None => (0..open).fold(0, |kept, at| {
                    rows[kept] = rows[at];
                    kept + usize::from(
                        !column.shapes[usize::from(indexes[usize::from(rows[at])])].ends_row,
                    )
                }),
            };
        }
        Ok(columns.len())
    }

    /// Fills in the digits and tags of a tile of `count` rows. Returns whether any number has over 16 digits.
    #[inline(always)]
    fn write_digits(&mut self, columns: &[ColumnReader<'_>], count: usize) -> Result<bool, Damage> {
        // Shapes are numbered from 1, through all the columns.
        let (mut first_shape, mut start, mut is_wide) = (1, 0, false);
        for (index, column) in columns.iter().enumerate() {
            let first = index * self.grid.height;
            let tags = &mut self.tags[first..][..count];
            for (tag, &index) in tags.iter_mut().zip(&self.indexes[first..]) {
                *tag = (first_shape + u32::from(index)) << SHAPE_SHIFT;
            }
            first_shape += column.shapes.len() as u32;
            let (numbers, out) = (
                &self.grid.column(index).1[..count],
                &mut self.digits[start..],
            );
            let each = match column.has_numbers {
                Some(false) => 0,
                _ => self.writer.write(numbers, column.style.places, tags, out)?,
            };
            for (row, slot) in (0..).zip(&mut self.starts[first..][..count]) {
                *slot = start as u32 + row * each as u32;
            }
            (start, is_wide) = (start + count * each, is_wide || each == MOST_WRITTEN);
        }
        Ok(is_wide)
    }

    /// Appends a tile's `count` rows to the `written` bytes of `out`, and returns the new length. With `IS_GENERAL`,
    /// the fast loop also takes padding and the longest numbers.
    #[inline(always)]
    fn write_rows<V: Vector, const IS_GENERAL: bool>(
        &mut self,
        columns: &mut [ColumnReader<'_>],
        count: usize,
        out: &mut [u8],
        mut written: usize,
    ) -> Result<usize, Damage> {
        let taken = u8::from(IS_GENERAL) * (Label::PADDING | Label::SECOND_PIECE);
        let (height, limit) = (
            self.grid.height,
            out.len().saturating_sub(MAX_PADDING + SPAN),
        );
        for row in 0..count {
            let (row_start, width) = (written, usize::from(self.widths[row]));
            let (mut place, mut column) = (row, 0);
            assert!(width <= self.alignments.len() && width * height <= self.tags.len());
            while column < width {
                // This loop calls nothing, so that it keeps its registers.
                let Moulds { labels, moulds } = &self.moulds;
                while column < width && written < limit {
                    // SAFETY: the place lies in the grid, for which `tags` and `starts` have space. `write_digits` has
                    // left a span of digits after each start. A label with a tag has a mould, and no cell's tag is 0.
                    // `out` has space for any padding and a span.
                    unsafe {
                        let tag = *self.tags.get_unchecked(place);
                        let label = labels[Moulds::place(tag)];
                        if label.tag != tag || label.needs & !taken != 0 {
                            break;
                        }
                        let start = *self.starts.get_unchecked(place) as usize;
                        let digits = &*self.digits.as_ptr().add(start).cast::<[u8; SPAN]>();
                        let mould = moulds.get_unchecked(usize::from(label.mould));
                        if IS_GENERAL {
                            let alignment = self.alignments.get_unchecked(column);
                            out.get_unchecked_mut(written..written + MAX_PADDING)
                                .fill(b' ');
                            written += alignment.padding(written - row_start, label.len.into())
                                * usize::from(label.needs & Label::PADDING);
                            mould.fill::<V, 2>(
                                0,
                                digits,
                                out.get_unchecked_mut(written..written + SPAN),
                            );
                        } else {
                            mould.fill::<V, 1>(
                                0,
                                digits,
                                out.get_unchecked_mut(written..written + SPAN),
                            );
                        }
                        written += usize::from(label.len);
                    }
                    (place, column) = (place + height, column + 1);
                }
                if column < width {
                    let (reader, offset) = (&mut columns[column], written - row_start);
                    written += self.write_cell::<V>(reader, place, offset, &mut out[written..])?;
                    (place, column) = (place + height, column + 1);
                }
            }
        }
        Ok(written)
    }

    /// Writes any cell after `offset` bytes of its row, and returns its length.
    #[inline(always)]
    fn write_cell<V: Vector>(
        &mut self,
        column: &mut ColumnReader<'_>,
        place: usize,
        offset: usize,
        out: &mut [u8],
    ) -> Result<usize, Damage> {
        let tag = self.tags[place];
        let mut label = self.moulds.labels[Moulds::place(tag)];
        if label.tag != tag {
            let shape = &column.shapes[usize::from(self.indexes[place])];
            label = self.moulds.fetch(tag, shape, &column.style)?;
        }
        let text = match label.needs & Label::FREE_TEXT {
            0 => &[],
            _ => column.next_text()?,
        };
        let len = usize::from(label.len);
        let padding = (column.style.alignment).padding(offset, text.len() + len)
            * usize::from(label.needs & Label::PADDING);
        let before = padding + text.len();
        if out.len() < before + len {
            return Err(Damage::CellsLength);
        }
        if before > 0 {
            out[..padding].fill(b' ');
            out[padding..before].copy_from_slice(text);
        }
        let digits = &self.digits[self.starts[place] as usize..].as_chunks().0[0];
        let mould = &self.moulds.moulds[usize::from(label.mould)];
        match out[before..].first_chunk_mut() {
            Some(out) => mould.fill_long::<V>(digits, out),
            None => {
                let mut cell = [0; LONGEST];
                mould.fill_long::<V>(digits, &mut cell);
                out[before..][..len].copy_from_slice(&cell[..len]);
            }
        }
        Ok(before + len)
    }
}
