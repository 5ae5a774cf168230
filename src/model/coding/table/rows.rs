//! Finding where cells and rows end, 64 bytes at a step.

use super::parser::REACH;
use super::plan::{Dialect, MARK, MAX_CELL};
use crate::kernel::Vector;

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

    /// A bit for each of the last 64 bytes that could end a cell, and one for each that could end a row.
    #[inline(always)]
    fn ends<V: Vector>(self, bytes: &[u8; 65]) -> [u64; 2] {
        let after = V::splat(if self.separator == b' ' { b' ' } else { MARK });
        let (mut cells, mut rows) = (0, 0);
        for at in (0..64).step_by(V::LEN) {
            let (before, own) = (V::load(&bytes[at..]), V::load(&bytes[at + 1..]));
            let separates = own
                .equals(V::splat(self.separator))
                .and(before.equals(after).not());
            cells |= separates.or(own.equals(V::splat(b'\n'))).top_bits() << at;
            rows |= own.equals(V::splat(self.row_end)).top_bits() << at;
        }
        [cells | rows, rows]
    }
}

/// The rows of a tile, and the ends that were found beyond them.
#[derive(Default)]
pub struct Rows {
    /// Cell `i` lies between bounds `i` and `i + 1` in the text.
    pub bounds: Vec<u32>,
    /// The first cell of each row, and the one after the last row.
    pub firsts: Vec<u32>,
    /// For each row, the cell that ends it, or `u32::MAX` if it ends with the columns or the text. Nothing else
    /// decides where a row ends: a cell's shape records what stands here.
    pub enders: Vec<u32>,
    /// For each row end that was found, the number of cells up to it.
    row_ends: Vec<u32>,
    /// How many cells and row ends were found, and how many of those row ends the tile has.
    found: [usize; 2],
    taken: usize,
    scanned: usize,
    /// The most rows in a tile, and cells in a row.
    height: usize,
    width: usize,
}

/// Writes an item for each set bit, from the bits that are left. Whole groups are written, so that their number
/// is easy to predict.
#[inline(always)]
fn for_each_bit<const GROUP: usize>(mut bits: u64, out: &mut [u32], item: impl Fn(u64) -> u32) {
    for group in out[..64].as_chunks_mut::<GROUP>().0 {
        for slot in group {
            (*slot, bits) = (item(bits), bits & bits.wrapping_sub(1));
        }
        if bits == 0 {
            break;
        }
    }
}

impl Rows {
    /// Starts at a place in the text, which is at least 1.
    pub fn clear(&mut self, start: usize, height: usize, width: usize) {
        self.bounds.resize(height * width + 2 * 64, 0);
        self.row_ends.resize(height + 2 * 64, 0);
        self.firsts.clear();
        (self.bounds[0], self.found, self.taken) = (start as u32, [0; 2], 0);
        (self.scanned, self.height, self.width) = (start, height, width);
    }

    /// Where the tile ends.
    pub fn end(&self) -> usize {
        self.bounds[self.firsts.last().map_or(0, |&cell| cell as usize)] as usize
    }

    /// Moves on to the next tile, and returns the cells in its longest row: 0 near the end of the text.
    #[inline(always)]
    pub fn advance<V: Vector>(&mut self, text: &[u8], dialect: Dialect) -> usize {
        let (done, [cells, rows]) = (self.firsts.last().copied().unwrap_or(0), self.found);
        self.bounds.copy_within(done as usize..=cells, 0);
        self.row_ends.copy_within(self.taken..rows, 0);
        self.found = [cells - done as usize, rows - self.taken];
        (self.row_ends[..self.found[1]].iter_mut()).for_each(|end| *end -= done);
        self.scan::<V>(text, dialect);

        // A row with too many cells goes on as another. The scan stops in a row only at the end of the text.
        let (mut first, mut longest, [cells, rows]) = (0, 0, self.found);
        self.taken = 0;
        self.enders.clear();
        self.firsts.clear();
        self.firsts.push(0);
        while self.firsts.len() <= self.height && first < cells {
            let row_end = self.row_ends[..rows].get(self.taken);
            let next = (first + self.width).min(row_end.map_or(cells, |&end| end as usize));
            let is_ended = row_end == Some(&(next as u32));
            self.enders
                .push(if is_ended { next as u32 - 1 } else { u32::MAX });
            self.taken += usize::from(is_ended);
            (longest, first) = (longest.max(next - first), next);
            self.firsts.push(next as u32);
        }
        longest
    }

    /// Finds ends until there are enough for a tile.
    #[inline(always)]
    fn scan<V: Vector>(&mut self, text: &[u8], dialect: Dialect) {
        let ([mut cells, mut rows], mut scanned) = (self.found, self.scanned);
        let (bounds, row_ends) = (&mut self.bounds[..], &mut self.row_ends[..]);
        while rows < self.height
            && cells < self.height * self.width
            && let Some(bytes) = text[scanned - 1..].first_chunk::<{ 65 + REACH }>()
            && let Some(bytes) = bytes.first_chunk()
        {
            let [mut ends, mut of_rows] = dialect.ends::<V>(bytes);
            if dialect.has_quotes {
                ends = outside_quotes(text, bounds[cells] as usize, scanned, ends, dialect);
                of_rows &= ends;
            }
            // A very long cell is cut.
            if ends == 0 && scanned - bounds[cells] as usize > MAX_CELL / 2 {
                ends = 1 << 63;
            }
            for_each_bit::<4>(ends, &mut bounds[cells + 1..], |left| {
                scanned as u32 + 1 + left.trailing_zeros()
            });
            for_each_bit::<2>(of_rows, &mut row_ends[rows..], |left| {
                cells as u32 + (ends & (left ^ left.wrapping_sub(1))).count_ones()
            });
            cells += ends.count_ones() as usize;
            (rows, scanned) = (rows + of_rows.count_ones() as usize, scanned + 64);
        }
        (self.found, self.scanned) = ([cells, rows], scanned);
    }
}

/// Those of the `ends` from `at` on that lie between no quotes. The first one's cell has this `start`.
#[inline(always)]
fn outside_quotes(
    text: &[u8],
    mut start: usize,
    at: usize,
    mut ends: u64,
    dialect: Dialect,
) -> u64 {
    let mut left = ends;
    while left != 0 {
        let bit = left.trailing_zeros() as usize;
        match dialect.is_open(&text[start..=at + bit]) {
            true => ends ^= 1 << bit,
            false => start = at + bit + 1,
        }
        left &= left - 1;
    }
    ends
}
