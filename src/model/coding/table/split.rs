//! Splitting rows of text into each column's shapes and numbers, a tile of rows at a time.

use super::grid::Grid;
use super::lookup::Lookup;
use super::parser::{Cell, Parsers};
use super::plan::{Dialect, MARK, MAX_CELL, Style};
use super::rows::Rows;
use super::shapes::{Collector, Ending};
use crate::kernel::{Vector, VectorWork};
use crate::model::coding::text::digits::MAX_HEIGHT;
use crate::model::coding::text::parser::word;
use crate::model::coding::text::shape::{Alignment, MAX_SHAPE, SPAN};

/// One column's streams.
#[derive(Default)]
pub struct ColumnWriter {
    pub style: Style,
    pub indexes: Vec<u16>,
    pub numbers: Vec<i64>,
    pub text: Vec<u8>,
}

impl ColumnWriter {
    /// Empties the streams. They keep memory for about `usual` items, so that all columns together never hold much.
    pub fn clear(&mut self, style: Style, usual: usize) {
        fn clear<T>(items: &mut Vec<T>, usual: usize) {
            items.clear();
            items.shrink_to(2 * usual);
        }
        self.style = style;
        clear(&mut self.indexes, usual);
        clear(&mut self.numbers, usual);
        clear(&mut self.text, 4 * usual);
    }
}

/// The working memory of [`Split`].
#[derive(Default)]
pub struct Splitter {
    rows: Rows,
    parsers: Parsers,
    lookup: Lookup,
    grid: Grid,
}

/// Splits the rows of `text` from `start` on, which is at least 1, and gives where the last cell ends. It gives up if
/// the format cannot hold some free text.
pub struct Split<'a, 'b> {
    pub text: &'a [u8],
    pub start: usize,
    pub dialect: Dialect,
    pub columns: &'a mut [ColumnWriter],
    pub splitter: &'a mut Splitter,
    pub shapes: &'a mut Collector<'b>,
}

impl VectorWork for Split<'_, '_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<V: Vector>(self) -> Option<usize> {
        let Self {
            text,
            start,
            dialect,
            columns,
            splitter,
            shapes,
        } = self;
        splitter.parsers.clear();
        splitter.lookup.clear(text.len());
        (splitter.grid).clear(columns.iter().map(|column| column.style));
        (splitter.rows).clear(start, splitter.grid.height, columns.len());
        let mut located = [Located::default(); _];
        while let width @ 1.. = splitter.rows.advance::<V>(text, dialect) {
            for (index, column) in columns[..width].iter_mut().enumerate() {
                let (rows, alignment) = (&splitter.rows, column.style.alignment);
                let count = match alignment.stop {
                    0 => locate::<V, false>(text, rows, index, alignment, &mut located),
                    _ => locate::<V, true>(text, rows, index, alignment, &mut located),
                }?;
                splitter.read::<V>(text, &located[..count], index, column, shapes)?;
            }
            let (grid, height) = (&mut splitter.grid, splitter.rows.firsts.len() - 1);
            grid.link::<false>(height, width);
            for (index, column) in columns[..width].iter_mut().enumerate() {
                let (has_number, numbers) = grid.column(index);
                let (has_number, numbers) = (&has_number[..height], &mut numbers[..height]);
                let mut count =
                    usize::from(has_number.iter().map(|&has| u8::from(has)).sum::<u8>());
                if count > 0 && count < height {
                    count = 0;
                    for (row, &has) in has_number.iter().enumerate() {
                        (numbers[count], count) = (numbers[row], count + usize::from(has));
                    }
                }
                column.numbers.extend_from_slice(&numbers[..count]);
            }
            grid.forget(width);
        }
        Some(splitter.rows.end())
    }
}

/// What the first pass notes of a row's cell in some column.
#[derive(Clone, Copy, Default)]
struct Located {
    /// After its padding.
    start: u32,
    /// It is 0 if the cell is too long for a shape.
    id: u32,
    hash: u16,
    row: u8,
}

impl Located {
    #[inline(always)]
    fn cell(self, text: &[u8]) -> Option<Cell<'_>> {
        let start = self.start as usize;
        Some(Cell {
            bytes: text.get(start..start + MAX_SHAPE)?.first_chunk()?,
            id: self.id,
        })
    }
}

/// Finds and hashes a column's cells in a tile, and returns their number. This is a pass of its own, since the
/// processor overlaps more short chains of steps than long ones.
#[inline(always)]
fn locate<V: Vector, const IS_ALIGNED: bool>(
    text: &[u8],
    rows: &Rows,
    column: usize,
    alignment: Alignment,
    located: &mut [Located; MAX_HEIGHT + 1],
) -> Option<usize> {
    let (bounds, mut count) = (&rows.bounds[..], 0_u8);
    for (row, (firsts, &ender)) in rows.firsts.windows(2).zip(&rows.enders).enumerate() {
        let (first, at) = (firsts[0] as usize, firsts[0] as usize + column);
        if at >= firsts[1] as usize {
            continue;
        }
        let (end, mut start, mut is_padded) = (bounds[at + 1] as usize, bounds[at] as usize, false);
        if IS_ALIGNED {
            let spaces = spaces(text, start, end)?;
            is_padded =
                spaces == alignment.padding(start - bounds[first] as usize, end - start - spaces);
            start += usize::from(is_padded) * spaces;
        }
        let mut own = Located {
            start: start as u32,
            id: Cell::id(column, at == ender as usize, is_padded, end - start),
            hash: 0,
            row: row as u8,
        };
        match end - start {
            ..=SPAN => own.hash = own.cell(text)?.hash::<V, SPAN>(),
            len if len <= MAX_SHAPE => own.hash = own.cell(text)?.hash::<V, MAX_SHAPE>(),
            _ => own.id = 0,
        }
        (located[usize::from(count)], count) = (own, count + 1);
    }
    Some(count.into())
}

impl Splitter {
    /// Appends the indexes and free text of some cells to their column, and leaves their numbers in the grid.
    #[inline(always)]
    fn read<V: Vector>(
        &mut self,
        text: &[u8],
        located: &[Located],
        index: usize,
        column: &mut ColumnWriter,
        shapes: &mut Collector<'_>,
    ) -> Option<()> {
        let (earlier, (has_number, numbers)) = (column.indexes.len(), self.grid.column(index));
        column.indexes.resize(earlier + located.len(), 0);
        let (indexes, numbers) = (
            &mut column.indexes[earlier..][..located.len()],
            &mut numbers[..has_number.len()],
        );
        let mut at = 0;
        while at < located.len() {
            // This loop calls nothing, so that it keeps its registers.
            let guesser = self.parsers.guesser();
            while let Some(own) = located.get(at)
                && let Some(cell) = own.cell(text)
                && let Some(parsed) = match cell.len() {
                    1..=SPAN => guesser.read::<V, SPAN>(cell, own.hash),
                    0 => None,
                    _ => guesser.read::<V, MAX_SHAPE>(cell, own.hash),
                }
            {
                let row = usize::from(own.row);
                ((indexes[at], has_number[row], numbers[row]), at) = (parsed, at + 1);
            }
            let Some(own) = located.get(at) else { break };
            let (cell, row) = (
                own.cell(text).filter(|cell| cell.id > 0),
                usize::from(own.row),
            );
            if let Some(cell) = cell
                && let Some(parser) =
                    (self.lookup).parser(cell, earlier + at, &mut self.parsers, shapes)
            {
                self.parsers.expect(own.hash, parser);
                (indexes[at], has_number[row], numbers[row]) =
                    (self.parsers.guesser()).read::<V, MAX_SHAPE>(cell, own.hash)?;
            } else {
                let place = self.rows.firsts[row] as usize + index;
                let (bounds, ends_row) = (
                    &self.rows.bounds[place..],
                    place == self.rows.enders[row] as usize,
                );
                let (ending, has_len) = free_text(
                    &text[bounds[0] as usize..bounds[1] as usize],
                    &mut column.text,
                )?;
                indexes[at] = shapes.index_of_text(
                    index,
                    Ending {
                        byte: ending,
                        ends_row,
                        has_len,
                    },
                )?;
            }
            at += 1;
        }
        Some(())
    }
}

/// The spaces that a cell starts with, but not its last byte.
#[inline(always)]
fn spaces(text: &[u8], start: usize, end: usize) -> Option<usize> {
    let others = word(text.get(start..start + 8)?, 0) ^ word(&[b' '; 8], 0);
    let spaces = match others {
        0 => text[start..end]
            .iter()
            .take_while(|&&byte| byte == b' ')
            .count(),
        _ => others.trailing_zeros() as usize / 8,
    };
    Some(spaces.min(end - start - 1))
}

/// Adds a cell to its column's free text, but for its last byte. Returns that, and whether the text needed a length.
#[inline(never)]
fn free_text(cell: &[u8], text: &mut Vec<u8>) -> Option<(u8, bool)> {
    let (&ending, cell) = cell
        .split_last()
        .filter(|(_, cell)| cell.len() < MAX_CELL)?;
    let has_len = cell.contains(&MARK);
    if has_len {
        text.extend((cell.len() as u16).to_le_bytes());
    }
    text.extend_from_slice(cell);
    text.extend((!has_len).then_some(MARK));
    Some((ending, has_len))
}
