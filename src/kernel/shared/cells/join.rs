//! Joining each column's shapes and numbers into rows of text. The streams are untrusted.
//!
//! For a tile of rows, each column writes its cells into slots of one length. The slots are then copied in
//! the order of the text.

use super::grid::Grid;
use super::mould::{Draft, IS_LONG, IS_PADDED, Moulds, Outline, write_digits};
use super::{
    Alignment, DIGIT_BYTES, EIGHT_DIGITS, Filling, MARK, MAX_CELL, MAX_DIGITS, MAX_PADDING, SPAN,
    Shape, Style, word,
};
use crate::error::Damage;
use crate::kernel::shared::vector::Vector;

/// The unread rest of one column's streams.
pub(crate) struct ColumnReader<'a> {
    style: Style,
    shapes: &'a [Shape],
    indexes: Stream<'a>,
    numbers: Stream<'a>,
    least: i64,
    text: &'a [u8],
    /// Whether its shapes end rows, and have numbers, if that is the same for all.
    ends_rows: Option<bool>,
    has_numbers: Option<bool>,
    /// Its cells in the present tile.
    cells: usize,
}

/// Little-endian numbers of up to eight bytes.
pub(crate) struct Stream<'a> {
    /// They go on for at least eight bytes after the last.
    pub bytes: &'a [u8],
    pub width: usize,
    pub count: usize,
}

impl Stream<'_> {
    /// Fills `out`, if there are enough.
    #[inline(always)]
    fn take<T>(&mut self, out: &mut [T], item: impl Fn(u64) -> T) -> Result<(), Damage> {
        #[inline(always)]
        fn widen<T, const W: usize>(bytes: &[u8], out: &mut [T], item: impl Fn(u64) -> T) {
            for (out, bytes) in out.iter_mut().zip(bytes.as_chunks::<W>().0) {
                let mut word = [0; 8];
                word[..W].copy_from_slice(bytes);
                *out = item(u64::from_le_bytes(word));
            }
        }
        self.count = (self.count.checked_sub(out.len())).ok_or(Damage::CellStreams)?;
        match self.width {
            0 => out.fill_with(|| item(0)),
            1 => widen::<T, 1>(self.bytes, out, item),
            2 => widen::<T, 2>(self.bytes, out, item),
            4 => widen::<T, 4>(self.bytes, out, item),
            width => {
                for (out, bytes) in out.iter_mut().zip(self.bytes.windows(8).step_by(width)) {
                    *out = item(word(bytes, 0) & u64::MAX >> (64 - 8 * width));
                }
            }
        }
        self.bytes = &self.bytes[out.len() * self.width..];
        Ok(())
    }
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
            cells: 0,
        }
    }

    /// Takes the next cells for these `rows`, and puts their numbers at the rows' places in the grid.
    #[inline(always)]
    fn deal(
        &mut self,
        rows: &[u8],
        indexes: &mut [u16],
        (has_number, numbers): (&mut [bool], &mut [i64]),
    ) -> Result<(), Damage> {
        let (indexes, least) = (&mut indexes[..rows.len()], self.least);
        self.indexes.take(indexes, |index| index as u16)?;
        if usize::from(indexes.iter().copied().fold(0, u16::max)) >= self.shapes.len() {
            return Err(Damage::CellShape);
        }
        let number = |stored: u64| (stored as i64).wrapping_add(least);
        let has = |index: u16| self.shapes[usize::from(index)].has_number();
        let mut count = match self.has_numbers {
            Some(false) => return Ok(()),
            Some(true) => rows.len(),
            None => indexes.iter().filter(|&&index| has(index)).count(),
        };
        self.numbers.take(&mut numbers[..count], number)?;
        if rows
            .last()
            .is_some_and(|&last| usize::from(last) + 1 == count)
        {
            has_number[..count].fill(true);
            return Ok(());
        }
        // From the last back, so that each number moves to a place that is done with.
        for (&row, &index) in rows.iter().zip(&*indexes).rev() {
            let row = usize::from(row);
            has_number[row] = has(index);
            count -= usize::from(has(index));
            numbers[row] = if has(index) { numbers[count] } else { 0 };
        }
        Ok(())
    }

    /// Fills the column's slots, from numbers of `W` words of digits, or of none.
    #[inline(always)]
    fn fill<V: Vector, const W: usize>(
        &mut self,
        column: usize,
        cells: Cells<'_>,
        moulds: &mut Moulds,
        tile: &mut Tile,
    ) -> Result<(), Damage> {
        let Cells {
            rows,
            indexes,
            numbers,
        } = cells;
        let (places, first) = (
            self.style.places,
            ((column as u64) << 3 | 4 | W as u64) << 27,
        );
        let (digits, _) = tile.digits.split_at_mut(rows.len() * 8 * W + SPAN);
        if W > 0 {
            write_digits::<W>(numbers, digits);
        }
        let (indexes, numbers) = (&indexes[..rows.len()], &numbers[..rows.len()]);
        let (slots, lens) = (&mut tile.slots[column..], &mut tile.lens[column..]);
        let look = |cell: usize| {
            let digits: &[u8; SPAN] = digits[8 * W * cell..]
                .first_chunk()
                .expect("there is space for it");
            let outline = Outline::of::<W>(if W > 0 { numbers[cell] } else { 0 }, digits, places);
            (
                digits,
                outline,
                first | u64::from(u32::from(indexes[cell]) << 11 | outline.code()),
            )
        };
        let mut cell = 0;
        while cell < rows.len() {
            // This loop calls nothing, so that it keeps its registers.
            while cell < rows.len() {
                let (digits, _, tag) = look(cell);
                let (place, slot) = (
                    Moulds::place(tag),
                    tile.starts[usize::from(rows[cell])] as usize,
                );
                let len = moulds.tags[place] ^ tag << 8;
                if len >= IS_LONG.into() {
                    break;
                }
                let mould = &moulds.moulds[place];
                for at in (0..SPAN).step_by(V::LEN) {
                    let mut bytes = V::load(&mould.text[at..]);
                    for half in 0..W.div_ceil(2) {
                        bytes = bytes.or(V::repeat(&digits[16 * half..])
                            .shuffle(V::load(&mould.moves.0[half][at..])));
                    }
                    bytes.store(&mut slots[slot][at..]);
                }
                (lens[slot], cell) = (len as u8, cell + 1);
            }
            if let Some(&row) = rows.get(cell) {
                let ((digits, outline, tag), shape) =
                    (look(cell), &self.shapes[usize::from(indexes[cell])]);
                let draft = Draft::new(shape, &self.style, outline)?;
                if moulds.tags[Moulds::place(tag)] >> 8 != tag {
                    moulds.make(tag, shape, &draft, W);
                    continue;
                }
                let slot = tile.starts[usize::from(row)] as usize;
                slots[slot] = self.long_cell(shape, draft, &digits[..8 * W], &mut tile.long)?;
                (lens[slot], cell) = (moulds.tags[Moulds::place(tag)] as u8, cell + 1);
            }
        }
        Ok(())
    }

    /// Appends a cell to `long`, and returns a slot with its start and its length.
    fn long_cell(
        &mut self,
        shape: &Shape,
        mut draft: Draft,
        digits: &[u8],
        long: &mut Vec<u8>,
    ) -> Result<[u8; SPAN], Damage> {
        let start = long.len();
        if shape.filling == Filling::Text {
            let text = &self.text[..self.text.len().min(MAX_CELL)];
            let text = &text[..memchr::memchr(MARK, text).ok_or(Damage::CellStreams)?];
            long.extend_from_slice(text);
            self.text = &self.text[text.len() + 1..];
        }
        for &(at, power) in draft
            .digits
            .iter()
            .filter(|(_, power)| *power < digits.len())
        {
            draft.text[at] = digits[digits.len() - 1 - power];
        }
        long.extend_from_slice(&draft.text);
        let words = [start, long.len() - start, 0, 0].map(|word| (word as u64).to_le_bytes());
        Ok(words.as_flattened().as_chunks().0[0])
    }
}

/// One column's cells in a tile.
struct Cells<'a> {
    rows: &'a [u8],
    indexes: &'a [u16],
    numbers: &'a [i64],
}

struct Tile {
    digits: Vec<u8>,
    /// The cells in the order of the text, and the first of each row.
    slots: Vec<[u8; SPAN]>,
    lens: Vec<u8>,
    starts: [u32; 256],
    long: Vec<u8>,
}

/// The working memory of [`join`].
pub(crate) struct Joiner {
    grid: Grid,
    /// For each column, the rows that reach it, and their shapes.
    rows: Vec<u8>,
    indexes: Vec<u16>,
    moulds: Box<Moulds>,
    tile: Tile,
}

impl Joiner {
    pub fn new() -> Self {
        let tile = Tile {
            digits: Vec::new(),
            slots: Vec::new(),
            lens: Vec::new(),
            starts: [0; _],
            long: Vec::new(),
        };
        Self {
            grid: Grid::default(),
            rows: Vec::new(),
            indexes: Vec::new(),
            moulds: Moulds::new(),
            tile,
        }
    }

    /// Deals out the cells of a tile of `count` rows, and returns how many columns get any.
    #[inline(always)]
    fn deal(&mut self, columns: &mut [ColumnReader<'_>], count: usize) -> Result<usize, Damage> {
        let (height, mut open, mut width) = (self.grid.height, count, 0);
        self.rows
            .iter_mut()
            .zip(0..count)
            .for_each(|(slot, row)| *slot = row as u8);
        self.grid.has_number.fill(false);
        // For now each row's number of cells stands where the next row's start will.
        let lens = &mut self.tile.starts[1..];
        while let Some(column) = columns
            .get_mut(width)
            .filter(|column| open.min(column.indexes.count) > 0)
        {
            let (rows, next) = self.rows[width * height..].split_at_mut(height);
            let indexes = &mut self.indexes[width * height..];
            column.cells = open.min(column.indexes.count);
            let rows = &rows[..column.cells];
            column.deal(rows, indexes, self.grid.column(width))?;
            width += 1;
            match rows.last() {
                Some(&last) if usize::from(last) + 1 == rows.len() => {
                    lens[..rows.len()].fill(width as u32)
                }
                _ => rows
                    .iter()
                    .for_each(|&row| lens[usize::from(row)] = width as u32),
            }
            open = 0;
            match column.ends_rows {
                Some(true) => {}
                Some(false) => {
                    open = rows.len();
                    next[..open].copy_from_slice(rows);
                }
                None => {
                    for (&row, &index) in rows.iter().zip(&*indexes) {
                        next[open] = row;
                        open += usize::from(!column.shapes[usize::from(index)].ends_row);
                    }
                }
            }
        }
        (0..count).for_each(|row| self.tile.starts[row + 1] += self.tile.starts[row]);
        Ok(width)
    }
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

    joiner.grid.clear(columns.iter().map(|column| column.style));
    joiner.moulds.tags.fill(0);
    let (height, mut written, mut passed) = (joiner.grid.height, 0, 0);
    let alignments: Vec<Alignment> = columns
        .iter()
        .map(|column| column.style.alignment)
        .collect();
    joiner.rows.resize(height * (columns.len() + 1), 0);
    joiner.indexes.resize(height * columns.len(), 0);
    joiner.tile.slots.resize(height * columns.len(), [0; SPAN]);
    joiner.tile.lens.resize(height * columns.len(), 0);
    joiner.tile.digits.resize(height * DIGIT_BYTES + SPAN, 0);
    while let count @ 1.. = columns[0].indexes.count.min(height) {
        let width = joiner.deal(columns, count)?;
        let Joiner {
            grid,
            rows,
            indexes,
            moulds,
            tile,
        } = joiner;
        grid.link::<true>(count);
        tile.long.clear();
        for (index, column) in columns[..width].iter_mut().enumerate() {
            let (rows, numbers) = (
                &rows[index * height..][..column.cells],
                grid.column(index).1,
            );
            if rows.len() < count {
                rows.iter()
                    .enumerate()
                    .for_each(|(cell, &row)| numbers[cell] = numbers[usize::from(row)]);
            }
            let cells = Cells {
                rows,
                indexes: &indexes[index * height..],
                numbers: &numbers[..rows.len()],
            };
            let most = cells
                .numbers
                .iter()
                .map(|number| number.unsigned_abs())
                .fold(0, u64::max);
            match most {
                _ if column.has_numbers == Some(false) => {
                    column.fill::<V, 0>(index, cells, moulds, tile)
                }
                _ if most < EIGHT_DIGITS => column.fill::<V, 1>(index, cells, moulds, tile),
                _ if most < EIGHT_DIGITS.pow(2) => column.fill::<V, 2>(index, cells, moulds, tile),
                _ if most < 10_u64.pow(MAX_DIGITS as u32) => {
                    column.fill::<V, 3>(index, cells, moulds, tile)
                }
                _ => Err(Damage::CellNumber),
            }?;
        }
        written = copy_slots(tile, count, &alignments, out, written).ok_or(Damage::CellsLength)?;
        if written - passed >= PASSED_ON {
            done(&out[passed..written]);
            passed = written;
        }
    }
    if !(columns.iter())
        .all(|column| column.indexes.count + column.numbers.count + column.text.len() == 0)
    {
        return Err(Damage::CellStreams);
    }
    done(&out[passed..written]);
    (written == out.len())
        .then_some(())
        .ok_or(Damage::CellsLength)
}

/// Appends a tile's `rows` to the `written` bytes of `out`, if they fit, and returns the new length.
#[inline(always)]
fn copy_slots(
    tile: &Tile,
    rows: usize,
    alignments: &[Alignment],
    out: &mut [u8],
    mut written: usize,
) -> Option<usize> {
    let count = tile.starts[rows] as usize;
    let (slots, lens) = (&tile.slots[..count], &tile.lens[..count]);
    if lens.iter().fold(0, |all, len| all | len) < IS_PADDED && out.len() - written >= count * SPAN
    {
        for (slot, &len) in slots.iter().zip(lens) {
            // SAFETY: each step is at most a slot's length, and `out` has space for that many.
            unsafe { out.get_unchecked_mut(written..written + SPAN) }.copy_from_slice(slot);
            written += usize::from(len).min(SPAN);
        }
        return Some(written);
    }
    for row in tile.starts[..=rows].windows(2) {
        let (row_start, cells) = (written, row[0] as usize..row[1] as usize);
        for ((slot, &flags), alignment) in slots[cells.clone()]
            .iter()
            .zip(&lens[cells])
            .zip(alignments)
        {
            let cell = match flags & IS_LONG {
                0 => &slot[..usize::from(flags % IS_PADDED)],
                _ => &tile.long[word(slot, 0) as usize..][..word(slot, 1) as usize],
            };
            let padding = alignment.padding(written - row_start, cell.len())
                * usize::from(flags & IS_PADDED != 0);
            match out[written..].first_chunk_mut::<{ MAX_PADDING + SPAN }>() {
                Some(out) if flags & IS_LONG == 0 => {
                    out[..MAX_PADDING].fill(b' ');
                    out[padding..][..SPAN].copy_from_slice(slot);
                }
                _ => {
                    let out = out.get_mut(written..written + padding + cell.len())?;
                    out[..padding].fill(b' ');
                    out[padding..].copy_from_slice(cell);
                }
            }
            written += padding + cell.len();
        }
    }
    Some(written)
}
