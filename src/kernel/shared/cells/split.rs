//! Splitting rows of text into each column's shapes and numbers, a tile of rows at a time.

use super::grid::Grid;
use super::patterns::{Cell, Patterns, REACH, Shapes};
use super::{MARK, MAX_CELL, MAX_SHAPE, Style, word};
use crate::kernel::shared::vector::Vector;

/// What ends cells and rows. A line feed always ends a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dialect {
    /// Of several spaces, only the first ends a cell.
    pub separator: u8,
    pub row_end: u8,
    /// Whether a cell that starts with a quote goes on until one ends it.
    pub has_quotes: bool,
}

impl Dialect {
    /// Whether the last byte of `cell`, which could end it, lies between quotes.
    #[inline(always)]
    fn is_open(self, cell: &[u8]) -> bool {
        self.has_quotes && matches!(cell, [b'"', .., last, _] if !matches!(last, b'"' | b'\r'))
    }

    /// The length of the cell at the start of `text`, one byte at a time.
    pub fn cell_len(self, text: &[u8]) -> Option<usize> {
        let ends = |at: &usize| match text[*at] {
            b' ' => self.separator == b' ' && *at > 0 && text[*at - 1] != b' ',
            byte => [self.separator, self.row_end, b'\n'].contains(&byte),
        };
        let mut ends = (0..text.len().min(MAX_CELL)).filter(ends);
        Some(ends.find(|&at| !self.is_open(&text[..=at]))? + 1)
    }

    /// A bit for each of the last 64 bytes that could end a cell.
    #[inline(always)]
    fn ends<V: Vector>(self, bytes: &[u8; 65]) -> u64 {
        let after = V::splat(if self.separator == b' ' { b' ' } else { MARK });
        let mut ends = 0;
        for at in (0..64).step_by(V::LEN) {
            let (before, own) = (V::load(&bytes[at..]), V::load(&bytes[at + 1..]));
            let separates = own
                .equals(V::splat(self.separator))
                .and(before.equals(after).not());
            let others = own
                .equals(V::splat(self.row_end))
                .or(own.equals(V::splat(b'\n')));
            ends |= separates.or(others).top_bits() << at;
        }
        ends
    }
}

/// One column's streams.
#[derive(Default)]
pub(crate) struct ColumnWriter {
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

/// The working memory of [`split`].
#[derive(Default)]
pub(crate) struct Splitter {
    patterns: Patterns,
    grid: Grid,
    /// The start and end of each of the grid's cells, which are zeros if there is none, and the start of each row.
    cells: Vec<[u32; 2]>,
    rows: Vec<u32>,
    indexes: Vec<u16>,
}

/// How many ends are looked for at a time.
const FOUND: usize = 1024;

/// The places at which cells end, found some way ahead.
struct Ends<'a> {
    text: &'a [u8],
    dialect: Dialect,
    scanned: usize,
    /// Each is twice the place after a cell, and one more if that ends a row.
    found: [u32; FOUND + 64],
    unread: std::ops::Range<usize>,
}

impl Ends<'_> {
    /// Finds more after a cell's `start`, unless the text is nearly at its end.
    #[inline(always)]
    fn refill<V: Vector>(&mut self, mut start: usize) {
        let (mut count, mut latest) = (0, start);
        while count < FOUND
            && let Some(bytes) = self.text[self.scanned - 1..].first_chunk::<{ 65 + REACH }>()
            && let Some(bytes) = bytes.first_chunk()
        {
            let mut ends = self.dialect.ends::<V>(bytes);
            ends |= u64::from(self.scanned - latest > MAX_CELL / 4) << 63;
            latest = if ends == 0 { latest } else { self.scanned };
            let (found, len) = (&mut self.found[count..][..64], ends.count_ones() as usize);
            // Whole groups are written, so that their number is easy to predict.
            for group in found
                .as_chunks_mut::<8>()
                .0
                .iter_mut()
                .take(len.div_ceil(8))
            {
                for end in group {
                    let at = ends.trailing_zeros() as usize;
                    *end = (2 * (self.scanned + 1 + at)) as u32
                        + u32::from(bytes[at % 64 + 1] == self.dialect.row_end);
                    ends &= ends.wrapping_sub(1);
                }
            }
            (count, self.scanned) = (count + len, self.scanned + 64);
            // One that lies between quotes is dropped. There is more to find if all are.
            if self.dialect.has_quotes {
                let first = count - len;
                count = first;
                for index in first..first + len {
                    let end = self.found[index] as usize / 2;
                    if !self.dialect.is_open(&self.text[start..end]) || end - start > MAX_CELL / 2 {
                        (self.found[count], count, start) = (self.found[index], count + 1, end);
                    }
                }
            }
        }
        self.unread = 0..count;
    }
}

#[inline(always)]
pub(in crate::kernel) fn split<V: Vector>(
    text: &[u8],
    mut start: usize,
    dialect: Dialect,
    columns: &mut [ColumnWriter],
    splitter: &mut Splitter,
    shapes: &mut dyn Shapes,
) -> Option<usize> {
    let Splitter {
        patterns,
        grid,
        cells,
        rows,
        indexes,
    } = splitter;
    patterns.clear(text.len());
    grid.clear(columns.iter().map(|column| column.style));
    let height = grid.height;
    cells.clear();
    cells.resize(height * columns.len(), [0; 2]);
    indexes.resize(height, 0);
    let mut ends = Ends {
        text,
        dialect,
        scanned: start,
        found: [0; _],
        unread: 0..0,
    };
    let mut is_last = false;
    while !is_last {
        let mut width = 0;
        rows.clear();
        while rows.len() < height && !is_last {
            let mut column = 0;
            let places = cells[rows.len()..].iter_mut().step_by(height);
            rows.push(start as u32);
            for cell in places {
                if ends.unread.is_empty() {
                    ends.refill::<V>(start);
                }
                let Some(end) = ends.unread.next().map(|index| ends.found[index]) else {
                    is_last = true;
                    break;
                };
                (*cell, start, column) = ([start as u32, end / 2], end as usize / 2, column + 1);
                if end % 2 == 1 {
                    break;
                }
            }
            width = width.max(column);
        }
        grid.has_number.fill(false);
        for (index, column) in columns[..width].iter_mut().enumerate() {
            let tile = ColumnTile {
                text,
                cells: &mut cells[index * height..][..rows.len()],
                rows,
                indexes,
                numbers: grid.column(index),
            };
            match column.style.alignment.stop {
                0 => tile.split::<V, false>(index, column, patterns, shapes),
                _ => tile.split::<V, true>(index, column, patterns, shapes),
            }?;
        }
        grid.link::<false>(rows.len());
        for (index, column) in columns[..width].iter_mut().enumerate() {
            let (has_number, numbers) = grid.column(index);
            match has_number.iter().map(|&has| usize::from(has)).sum() {
                0 => {}
                count if count == height => column.numbers.extend_from_slice(numbers),
                _ => (column.numbers).extend(
                    numbers
                        .iter()
                        .zip(has_number)
                        .filter_map(|(&number, has)| has.then_some(number)),
                ),
            }
        }
    }
    Some(start)
}

/// One column's places in a tile.
struct ColumnTile<'a> {
    text: &'a [u8],
    cells: &'a mut [[u32; 2]],
    rows: &'a [u32],
    indexes: &'a mut [u16],
    numbers: (&'a mut [bool], &'a mut [i64]),
}

impl ColumnTile<'_> {
    /// Appends to the column's indexes and free text, and leaves its numbers in the grid and its cells empty.
    #[inline(always)]
    fn split<V: Vector, const IS_ALIGNED: bool>(
        self,
        index: usize,
        column: &mut ColumnWriter,
        patterns: &mut Patterns,
        shapes: &mut dyn Shapes,
    ) -> Option<()> {
        let Self {
            text,
            cells,
            rows,
            indexes,
            numbers: (has_number, numbers),
        } = self;
        let (len, alignment, earlier) = (cells.len(), column.style.alignment, column.indexes.len());
        let (has_number, numbers, rows) =
            (&mut has_number[..len], &mut numbers[..len], &rows[..len]);
        let cell_in = std::convert::identity(
            #[inline(always)]
            |row: usize, count: usize| {
                let ([mut start, end], mut is_padded) = (cells[row].map(|at| at as usize), false);
                if IS_ALIGNED {
                    let spaces = spaces(text, start, end)?;
                    is_padded = spaces
                        == alignment.padding(start - rows[row] as usize, end - start - spaces);
                    start += if is_padded { spaces } else { 0 };
                }
                let bytes = text.get(start..start + REACH)?.first_chunk()?;
                Some(Cell {
                    bytes,
                    len: end - start,
                    is_padded,
                    column: index,
                    cells: earlier + count,
                })
            },
        );
        let (mut row, mut count) = (0, 0);
        while row < len {
            // This loop calls nothing, so that it keeps its registers.
            while row < len {
                if cells[row][1] > 0 {
                    let Some(cell) = cell_in(row, count).filter(|cell| cell.len <= 32) else {
                        break;
                    };
                    let Some(known) = patterns.classify::<V, 32, false>(cell, shapes) else {
                        break;
                    };
                    ((indexes[count], has_number[row], numbers[row]), count) = (known, count + 1);
                }
                row += 1;
            }
            if let Some(&[start, end]) = cells.get(row) {
                let cell = cell_in(row, count)?;
                let classified = match cell.len {
                    ..=MAX_SHAPE => patterns.classify::<V, MAX_SHAPE, true>(cell, shapes),
                    _ => None,
                };
                (indexes[count], has_number[row], numbers[row]) = match classified {
                    Some(classified) => classified,
                    None => (
                        free_text(
                            &text[start as usize..end as usize],
                            index,
                            &mut column.text,
                            shapes,
                        )?,
                        false,
                        0,
                    ),
                };
                (row, count) = (row + 1, count + 1);
            }
        }
        cells.fill([0; 2]);
        column.indexes.extend_from_slice(&indexes[..count]);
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

/// Adds a cell to its column's free text, and returns the index of its shape.
#[inline(never)]
fn free_text(
    cell: &[u8],
    column: usize,
    text: &mut Vec<u8>,
    shapes: &mut dyn Shapes,
) -> Option<u16> {
    let (&ending, cell) = cell
        .split_last()
        .filter(|(_, cell)| !cell.contains(&MARK))?;
    text.extend_from_slice(cell);
    text.push(MARK);
    shapes.index_of_text(column, ending)
}
