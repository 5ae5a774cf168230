//! Joining each column's shapes and numbers into rows of text.
//!
//! For a tile of rows, each column first turns all its numbers into digits and ids. The cells are then written in
//! the order of the text, each by its id's printer.

use std::collections::HashMap;
use std::hint::select_unpredictable;

use super::grid::Grid;
use super::plan::MAX_COLUMNS;
use super::streams::ColumnReader;
use crate::error::Damage;
use crate::kernel::{Vector, VectorWork};
use crate::model::coding::text::digits::{DigitWriter, MAX_HEIGHT, MOST_WRITTEN, SHAPE_SHIFT};
use crate::model::coding::text::printer::{Printers, Slot};
use crate::model::coding::text::shape::{Alignment, MAX_PADDING, SPAN};
use crate::part::Done;

/// The digits of any tile start below this.
const DIGITS: usize = 1 << 20;
/// No grid has more places.
const PLACES: usize = 1 << u16::BITS;

/// A cell that is ready to be printed.
#[derive(Clone, Copy)]
struct Placed {
    id: u32,
    /// Its column times [`DIGITS`], plus the start of its digits.
    place: u32,
}

impl Placed {
    #[inline(always)]
    fn column(self) -> usize {
        self.place as usize / DIGITS % MAX_COLUMNS
    }

    #[inline(always)]
    fn digits(self, all: &[u8; DIGITS + SPAN]) -> &[u8; SPAN] {
        &all[self.place as usize % DIGITS..].as_chunks().0[0]
    }
}

/// The working memory of [`Join`].
pub struct Joiner {
    grid: Grid,
    /// For each place in the grid, its shape's index.
    indexes: Vec<u16>,
    /// For each column, the number of its first shape. Columns with the same shapes share those numbers, and so their printers.
    first_shapes: Vec<u32>,
    /// For each place in the grid, its cell. And the digits of those.
    cells: Vec<[u32; 2]>,
    digits: Vec<u8>,
    /// The places of a tile's cells in the order of the text, and the row widths that they were listed for.
    order: Vec<u16>,
    ordered_widths: Vec<u16>,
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
            joiner.grid.link::<true>(count, width);
            joiner.grid.forget(width);
            joiner.order_cells(count);
            let is_wide = joiner.place_cells(&columns[..width], count)?;
            written = match is_aligned || is_wide {
                true => joiner.print::<V, true>(columns, out, written),
                false => joiner.print::<V, false>(columns, out, written),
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
            first_shapes: Vec::new(),
            // Fresh zeroed memory costs nothing until it is touched.
            cells: vec![[0; 2]; PLACES],
            digits: vec![0; DIGITS + SPAN],
            order: Vec::new(),
            ordered_widths: Vec::new(),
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
        self.ordered_widths.clear();
        let (mut known, mut next) = (HashMap::new(), 1);
        self.first_shapes.clear();
        for column in columns {
            let first = *known
                .entry((column.shapes, column.style.scale))
                .or_insert(next);
            next = next.max(first + column.shapes.len() as u32);
            self.first_shapes.push(first);
        }
        self.printers.clear();
    }

    /// Deals out the cells of a tile of `count` rows, and returns how many columns get any.
    #[inline(always)]
    fn deal(&mut self, columns: &mut [ColumnReader<'_>], count: usize) -> Result<usize, Damage> {
        // The rows that have not ended yet.
        let (mut rows, mut open): ([u8; 256], _) = (std::array::from_fn(|row| row as u8), count);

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

    /// Lists the places of a tile of `count` rows, unless the last tile had the same.
    #[inline(always)]
    fn order_cells(&mut self, count: usize) {
        let (widths, height) = (&self.widths[..count], self.grid.height as u16);
        if self.ordered_widths != widths {
            widths.clone_into(&mut self.ordered_widths);
            self.order.clear();
            for (row, &width) in (0..).zip(widths) {
                self.order
                    .extend((0..width).map(|column| column * height + row));
            }
        }
    }

    /// Makes the digits and the ids of a tile of `count` rows. Returns whether any cell has over 16 digits.
    #[inline(always)]
    fn place_cells(&mut self, columns: &[ColumnReader<'_>], count: usize) -> Result<bool, Damage> {
        let (mut start, mut is_wide, mut buffer) = (0, false, [0; MAX_HEIGHT]);
        for (index, column) in columns.iter().enumerate() {
            let (ids, first_shape) = (&mut buffer[..count], self.first_shapes[index]);
            for (id, &shape) in ids
                .iter_mut()
                .zip(&self.indexes[index * self.grid.height..])
            {
                *id = (first_shape + u32::from(shape)) << SHAPE_SHIFT;
            }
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
            let cells = self.cells[index * self.grid.height..].iter_mut().zip(ids);
            let mut place = (index * DIGITS + start) as u32;
            for (cell, id) in cells {
                (*cell, place) = ([*id, place], place + each as u32);
            }
            (start, is_wide) = (start + count * each, is_wide || each == MOST_WRITTEN);
        }
        Ok(is_wide)
    }

    /// Appends a tile's cells to the `written` bytes of `out`, and returns the new length. With `IS_GENERAL`,
    /// the fast loop also takes padding and the longest numbers.
    #[inline(always)]
    fn print<V: Vector, const IS_GENERAL: bool>(
        &mut self,
        columns: &mut [ColumnReader<'_>],
        out: &mut [u8],
        mut written: usize,
    ) -> Result<usize, Damage> {
        let taken = u8::from(IS_GENERAL) * (Slot::PADDING | Slot::SECOND_PIECE);
        let (digits, alignments) = (&self.digits.as_chunks().0[0], &self.alignments[..]);
        let cells: &[_; PLACES] = &self.cells.as_chunks().0[0];
        let cell_at = |place: u16| {
            let [id, place] = cells[usize::from(place)];
            Placed { id, place }
        };
        let (mut order, mut row_start) = (&self.order[..], written);
        loop {
            // This loop calls nothing, so that it keeps its registers.
            let (slots, printers, last) = (
                &*self.printers.slots,
                &self.printers.printers[..],
                out.len().checked_sub(MAX_PADDING + SPAN),
            );
            while let Some(last) = last
                && let [place, rest @ ..] = order
                && let cell = cell_at(*place)
                && let slot = slots[Printers::place(cell.id)]
                && slot.id == cell.id
                && slot.needs & !taken == 0
                && written <= last
                && let Some(printer) = printers.get(usize::from(slot.printer))
            {
                let out = &mut out[written..written + MAX_PADDING + SPAN];
                if IS_GENERAL {
                    row_start = select_unpredictable(cell.column() == 0, written, row_start);
                    out[..MAX_PADDING].fill(b' ');
                    let padding = alignments[cell.column()]
                        .padding(written - row_start, slot.len.into())
                        * usize::from(slot.needs & Slot::PADDING);
                    printer.fill::<V, 2>(0, cell.digits(digits), &mut out[padding..]);
                    written += padding;
                } else {
                    printer.fill::<V, 1>(0, cell.digits(digits), out);
                }
                (written, order) = (written + usize::from(slot.len), rest);
            }
            let Some(cell) = order.split_off_first().copied().map(cell_at) else {
                return Ok(written);
            };
            row_start = select_unpredictable(cell.column() == 0, written, row_start);
            let (column, mut slot) = (&mut columns[cell.column()], slots[Printers::place(cell.id)]);
            if slot.id != cell.id {
                let shape = &column.shapes
                    [((cell.id >> SHAPE_SHIFT) - self.first_shapes[cell.column()]) as usize];
                slot = self.printers.fetch(cell.id, shape, column.style.scale, 0)?;
            }
            let text = if slot.needs & Slot::FREE_TEXT == 0 {
                &[]
            } else {
                column.next_text(slot.needs & Slot::TEXT_LEN != 0)?
            };
            let padding = column
                .style
                .alignment
                .padding(written - row_start, text.len() + usize::from(slot.len))
                * usize::from(slot.needs & Slot::PADDING);
            if padding + text.len() > 0 {
                let before = out[written..]
                    .get_mut(..padding + text.len())
                    .ok_or(Damage::CellsLength)?;
                before[..padding].fill(b' ');
                before[padding..].copy_from_slice(text);
                written += before.len();
            }
            written += self
                .printers
                .print::<V>(slot, cell.digits(digits), &mut out[written..])?;
        }
    }
}
