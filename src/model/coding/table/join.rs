//! Joining each column's shapes and numbers into rows of text.
//!
//! For a tile of rows, each column first turns all its numbers into digits and ids. The cells are then written in
//! the order of the text, each by its id's printer.

use super::grid::Grid;
use super::streams::ColumnReader;
use crate::error::Damage;
use crate::kernel::{Vector, VectorWork};
use crate::model::coding::text::digits::{DigitWriter, MAX_HEIGHT, MOST_WRITTEN, SHAPE_SHIFT};
use crate::model::coding::text::printer::{LONGEST, Printers, Slot};
use crate::model::coding::text::shape::{Alignment, MAX_PADDING, SPAN};
use crate::part::Done;

/// The working memory of [`Join`].
pub struct Joiner {
    grid: Grid,
    /// For each place in the grid, its shape's index, its id, and where its digits start.
    indexes: Vec<u16>,
    cells: Vec<[u32; 2]>,
    digits: Vec<u8>,
    /// The cells in each row.
    widths: [u16; 256],
    alignments: Vec<Alignment>,
    writer: Box<DigitWriter>,
    printers: Printers,
}

/// Fills `out` with all the columns' cells, and passes it on to `done` piece by piece. There must be a column, and each
/// neighbour must be one.
pub struct Join<'a, 'b> {
    pub columns: &'a mut [ColumnReader<'b>],
    pub joiner: &'a mut Joiner,
    pub out: &'a mut [u8],
    pub done: Done<'a>,
}

impl VectorWork for Join<'_, '_> {
    type Output = Result<(), Damage>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Result<(), Damage> {
        /// Output is passed on in pieces of about this length.
        const PASSED_ON: usize = 16 << 10;

        let Self {
            columns,
            joiner,
            out,
            done,
        } = self;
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
}

impl Joiner {
    pub fn new() -> Self {
        Self {
            grid: Grid::default(),
            indexes: Vec::new(),
            cells: Vec::new(),
            digits: Vec::new(),
            widths: [0; _],
            alignments: Vec::new(),
            writer: Box::new(DigitWriter::EMPTY),
            printers: Printers::new(),
        }
    }

    fn clear(&mut self, columns: &[ColumnReader<'_>]) {
        let styles = columns.iter().map(|column| column.style);
        self.grid.clear(styles.clone());
        self.alignments.clear();
        self.alignments.extend(styles.map(|style| style.alignment));
        let places = self.grid.height * columns.len();
        self.indexes.resize(places, 0);
        self.cells.resize(places, [0; 2]);
        self.digits.resize(places * MOST_WRITTEN + SPAN, 0);
        self.printers.clear();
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

    /// Fills in the digits and ids of a tile of `count` rows. Returns whether any number has over 16 digits.
    #[inline(always)]
    fn write_digits(&mut self, columns: &[ColumnReader<'_>], count: usize) -> Result<bool, Damage> {
        // Shapes are numbered from 1, through all the columns.
        let (mut first_shape, mut start, mut is_wide) = (1, 0, false);
        let mut buffer = [0; MAX_HEIGHT];
        for (index, column) in columns.iter().enumerate() {
            let first = index * self.grid.height;
            let ids = &mut buffer[..count];
            for (id, &index) in ids.iter_mut().zip(&self.indexes[first..]) {
                *id = (first_shape + u32::from(index)) << SHAPE_SHIFT;
            }
            first_shape += column.shapes.len() as u32;
            let (numbers, out) = (
                &self.grid.column(index).1[..count],
                &mut self.digits[start..],
            );
            let each = match column.has_numbers {
                Some(false) => 0,
                _ => self
                    .writer
                    .write(numbers, column.style.scale.places, ids, out)?,
            };
            for ((row, cell), &id) in (0..).zip(&mut self.cells[first..][..count]).zip(&*ids) {
                *cell = [id, start as u32 + row * each as u32];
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
        let taken = u8::from(IS_GENERAL) * (Slot::PADDING | Slot::SECOND_PIECE);
        let height = self.grid.height;
        for row in 0..count {
            let (row_start, width) = (written, usize::from(self.widths[row]));
            let (mut place, mut column) = (row, 0);
            while column < width {
                // This loop calls nothing, so that it keeps its registers.
                let (Printers { slots, printers }, alignments) =
                    (&self.printers, &self.alignments[..width]);
                while let Some(alignment) = alignments.get(column)
                    && let Some(&[id, start]) = self.cells.get(place)
                    && let slot = slots[Printers::place(id)]
                    && slot.id == id
                    && slot.needs & !taken == 0
                    && let Some(digits) = self.digits.get(start as usize..start as usize + SPAN)
                    && let Some(out) = out.get_mut(written..written + MAX_PADDING + SPAN)
                    && let Some(printer) = printers.get(usize::from(slot.printer))
                {
                    let digits = &digits.as_chunks().0[0];
                    if IS_GENERAL {
                        out[..MAX_PADDING].fill(b' ');
                        let padding = alignment.padding(written - row_start, slot.len.into())
                            * usize::from(slot.needs & Slot::PADDING);
                        printer.fill::<V, 2>(0, digits, &mut out[padding..]);
                        written += padding;
                    } else {
                        printer.fill::<V, 1>(0, digits, out);
                    }
                    written += usize::from(slot.len);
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
        let [id, start] = self.cells[place];
        let mut slot = self.printers.slots[Printers::place(id)];
        if slot.id != id {
            let shape = &column.shapes[usize::from(self.indexes[place])];
            slot = self.printers.fetch(id, shape, column.style.scale)?;
        }
        let text = match slot.needs & Slot::FREE_TEXT {
            0 => &[],
            _ => column.next_text()?,
        };
        let len = usize::from(slot.len);
        let padding = (column.style.alignment).padding(offset, text.len() + len)
            * usize::from(slot.needs & Slot::PADDING);
        let before = padding + text.len();
        if out.len() < before + len {
            return Err(Damage::CellsLength);
        }
        if before > 0 {
            out[..padding].fill(b' ');
            out[padding..before].copy_from_slice(text);
        }
        let digits = &self.digits[start as usize..].as_chunks().0[0];
        let printer = &self.printers.printers[usize::from(slot.printer)];
        match out[before..].first_chunk_mut() {
            Some(out) => printer.fill_long::<V>(digits, out),
            None => {
                let mut cell = [0; LONGEST];
                printer.fill_long::<V>(digits, &mut cell);
                out[before..][..len].copy_from_slice(&cell[..len]);
            }
        }
        Ok(before + len)
    }
}
