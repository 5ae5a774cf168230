//! Splitting rows of text into each column's shapes and numbers.
//!
//! A cell's *key* is its text with every digit turned into `0`. A hash table finds the key's
//! [`Pattern`], which says where the number's digits are, and most often which shape the cell has.

use super::{DIGIT_BYTES, EIGHT_DIGITS, MARK, MAX_CELL, MAX_SHAPE, Moves, SPAN, Style, word};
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
        let mut flags = [0; 64];
        let after = if self.separator == b' ' { b' ' } else { MARK };
        for at in 0..64 {
            let (before, byte) = (bytes[at], bytes[at + 1]);
            let separates = (byte == self.separator) & (before != after);
            flags[at] = 255 * u8::from(separates | (byte == self.row_end) | (byte == b'\n'));
        }
        let (mut ends, mut at) = (0, 0);
        while at < 64 {
            ends |= V::load(&flags[at..]).top_bits() << at;
            at += V::LEN;
        }
        ends
    }
}

/// What all cells with one key have in common.
#[derive(Clone, Default)]
pub(crate) struct Pattern {
    /// The place of each digit of the number, and its power of ten.
    pub digits: smallvec::SmallVec<[(u8, u8); super::MAX_DIGITS]>,
    pub is_negative: bool,
    /// Whether some digits are not the number's, so that the key does not tell the shape.
    pub has_other_digits: bool,
    /// The places at which a `0` would have been left out of a decimal, so that it takes another shape.
    pub first: Option<u8>,
    pub last: Option<u8>,
}

/// Answers for keys that are new.
pub(crate) trait Shapes {
    fn pattern(&mut self, column: usize, cell: &[u8]) -> Pattern;
    /// The index of the cell's shape, unless the column has too many. It has had `cells` so far.
    fn index(&mut self, column: usize, cell: &[u8], is_padded: bool, cells: usize) -> Option<u16>;
    /// The index of the shape for free text that ends in this byte.
    fn index_of_text(&mut self, column: usize, ending: u8) -> Option<u16>;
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

/// A key, and what is known of its cells.
#[derive(Clone, Copy)]
struct Entry {
    key: [u8; MAX_SHAPE],
    tag: u32,
    index: Option<u16>,
    /// Where the number's digits start, and how many words of eight they fill.
    at: u8,
    words: u8,
    moves: Moves,
    /// A bit for each digit of the number, and for those that take another shape if they are `0`.
    digits: u64,
    edges: u64,
    is_negative: bool,
    has_other_digits: bool,
}

/// The keys of one block.
#[derive(Default)]
pub(crate) struct Patterns {
    /// Each is 0, or one more than the index of an entry.
    slots: Vec<u16>,
    entries: Vec<Entry>,
}

impl Patterns {
    /// A search gives up after this many slots, so keys that collide cost size and not time.
    const PROBES: usize = 8;

    fn clear(&mut self, text_len: usize) {
        self.slots.clear();
        (self.slots).resize((text_len / 32).next_power_of_two().clamp(256, 1 << 15), 0);
        self.entries.clear();
    }

    /// The key's entry, or else the slot for it, if there is one.
    #[inline(always)]
    fn find<const N: usize>(&self, key: &[u8; N], tag: u32) -> Result<usize, Option<usize>> {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut hash = u64::from(tag);
        for pair in 0..N / 16 {
            let mixed = word(key, 2 * pair).wrapping_add(word(key, 2 * pair + 1).rotate_left(21));
            hash = (hash.rotate_left(29) ^ mixed).wrapping_mul(ODD);
        }
        for probe in 0..Self::PROBES {
            let slot = ((hash >> 49) as usize + probe) & (self.slots.len() - 1);
            let Some(index) = usize::from(self.slots[slot]).checked_sub(1) else {
                return Err((self.entries.len() < self.slots.len() / 2).then_some(slot));
            };
            let entry = &self.entries[index];
            if (entry.tag == tag) & (entry.key.first_chunk() == Some(key)) {
                return Ok(index);
            }
        }
        Err(None)
    }

    #[cold]
    fn insert(&mut self, slot: usize, key: &[u8], tag: u32, pattern: &Pattern) -> usize {
        let places = || pattern.digits.iter().map(|&(place, _)| place);
        let at = places().min().unwrap_or(0);
        let bits = |all: u64, place: u8| all | 1 << place;
        let moves = (pattern.digits.iter()).map(|&(place, power)| {
            (
                usize::from(place - at),
                DIGIT_BYTES - 1 - usize::from(power),
            )
        });
        let words = pattern.digits.iter().map(|&(_, power)| power / 8 + 1);
        self.entries.push(Entry {
            key: std::array::from_fn(|at| key.get(at).copied().unwrap_or(0)),
            tag,
            index: None,
            at,
            words: words.max().unwrap_or(0),
            moves: Moves::new(moves),
            digits: places().fold(0, bits),
            edges: pattern.first.into_iter().chain(pattern.last).fold(0, bits),
            is_negative: pattern.is_negative,
            has_other_digits: pattern.has_other_digits,
        });
        self.slots[slot] = self.entries.len() as u16;
        self.entries.len() - 1
    }

    /// The shape and number of the first `len` of `bytes`, unless they must be free text. `len` is at most `N`.
    #[inline(always)]
    fn classify<V: Vector, const N: usize>(
        &mut self,
        bytes: &[u8; REACH],
        len: usize,
        (column, is_padded, cells): (usize, bool, usize),
        shapes: &mut dyn Shapes,
    ) -> Option<(u16, Option<i64>)> {
        static KEPT: [u8; 2 * MAX_SHAPE] =
            crate::kernel::shared::byte_table!(2 * MAX_SHAPE, |at| if at < MAX_SHAPE {
                255
            } else {
                0
            });
        let kept = &KEPT[MAX_SHAPE - len..][..N];
        let mut key = [0; N];
        for at in 0..N {
            key[at] = kept[at]
                & if bytes[at].is_ascii_digit() {
                    b'0'
                } else {
                    bytes[at]
                };
        }
        let tag = (column << 8 | len << 1 | usize::from(is_padded)) as u32;
        let mut found = match self.find(&key, tag) {
            Ok(found) => found,
            Err(slot) => {
                // A key is kept only for a cell that gets a shape.
                let slot = slot?;
                shapes.index(column, &bytes[..len], is_padded, cells)?;
                self.insert(slot, &key, tag, &shapes.pattern(column, &bytes[..len]))
            }
        };
        let entry = &self.entries[found];
        let (mut number, mut is_special) = (None, entry.has_other_digits);
        if entry.words > 0 {
            let span = bytes[usize::from(entry.at) % MAX_SHAPE..].first_chunk()?;
            let digits = entry.moves.apply::<V>(span);
            let mut value = parse(word(&digits, 2));
            if entry.words > 1 {
                value += parse(word(&digits, 1)) * EIGHT_DIGITS;
                if entry.words > 2 {
                    value += parse(word(&digits, 0)) * EIGHT_DIGITS * EIGHT_DIGITS;
                }
            }
            let sign = -i64::from(entry.is_negative);
            number = Some((value as i64 ^ sign) - sign);
            let zeros = zeros::<V, N>(bytes) & entry.edges;
            let is_negative_zero = entry.is_negative & (value == 0);
            is_special |= (zeros != 0) | is_negative_zero;
        }
        if is_special {
            // The second key shows all else that the shape depends on.
            let zeros = zeros::<V, N>(bytes) & entry.edges;
            let shown = !entry.digits;
            let mut others = shown & digit_bits::<V, N>(bytes) & (u64::MAX >> (64 - len));
            while others != 0 {
                let at = others.trailing_zeros() as usize % N;
                (key[at], others) = (bytes[at], others & (others - 1));
            }
            let lowest = entry.edges & entry.edges.wrapping_neg();
            let variant = u32::from(zeros & lowest != 0)
                | u32::from(zeros & !lowest != 0) << 1
                | u32::from(entry.is_negative & (number == Some(0))) << 2;
            let tag = tag ^ (8 | variant) << 28;
            found = match self.find(&key, tag) {
                Ok(found) => found,
                Err(slot) => {
                    shapes.index(column, &bytes[..len], is_padded, cells)?;
                    self.insert(slot?, &key, tag, &Pattern::default())
                }
            };
        }
        let index = &mut self.entries[found].index;
        if index.is_none() {
            *index = shapes.index(column, &bytes[..len], is_padded, cells);
        }
        Some(((*index)?, number))
    }
}

/// The bytes from a cell's start on that are read.
const REACH: usize = MAX_SHAPE + SPAN;

/// A bit for each of the first `N` bytes that is `0`.
#[inline(always)]
fn zeros<V: Vector, const N: usize>(bytes: &[u8; REACH]) -> u64 {
    below::<V, N>(bytes, 1)
}

#[inline(always)]
fn digit_bits<V: Vector, const N: usize>(bytes: &[u8; REACH]) -> u64 {
    below::<V, N>(bytes, 10)
}

/// A bit for each of the first `N` bytes that is a digit below `limit`.
#[inline(always)]
fn below<V: Vector, const N: usize>(bytes: &[u8; REACH], limit: u8) -> u64 {
    let (mut bits, mut at) = (0, 0);
    while at < N {
        let values = V::load(&bytes[at..]).sub(V::splat(b'0'));
        let limit = V::splat(limit);
        bits |= values.min(limit).sub(limit).top_bits() << at;
        at += V::LEN;
    }
    bits
}

/// The value of eight digits, of which a zero byte is one too. Each step joins neighbouring groups.
#[inline(always)]
fn parse(digits: u64) -> u64 {
    let pairs = (digits & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8;
    let fours = (pairs & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
    (fours & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
}

#[inline(always)]
pub(in crate::kernel) fn split<V: Vector>(
    text: &[u8],
    mut start: usize,
    dialect: Dialect,
    columns: &mut [ColumnWriter],
    patterns: &mut Patterns,
    shapes: &mut dyn Shapes,
) -> Option<usize> {
    patterns.clear(text.len());
    let mut latest = vec![0; columns.len()];
    // The bits of `ends` stand for the bytes before `scanned`.
    let (mut scanned, mut ends) = (start, 0_u64);
    loop {
        let row_start = start;
        for (index, column) in columns.iter_mut().enumerate() {
            let end = loop {
                while ends == 0 {
                    let Some(bytes) = text
                        .get(scanned - 1..)
                        .and_then(|rest| rest.first_chunk::<{ 65 + REACH }>())
                    else {
                        return Some(start);
                    };
                    (ends, scanned) = (dialect.ends::<V>(bytes.first_chunk()?), scanned + 64);
                    if scanned - start > MAX_CELL - 64 {
                        ends |= 1 << 63;
                    }
                }
                let end = scanned - 63 + ends.trailing_zeros() as usize;
                ends &= ends - 1;
                if !dialect.has_quotes
                    || !dialect.is_open(&text[start..end])
                    || end - start > MAX_CELL / 2
                {
                    break end;
                }
            };
            let (mut from, alignment) = (start, column.style.alignment);
            let mut is_padded = false;
            if alignment.stop > 0 {
                let bytes = text[start..].first_chunk::<8>()?;
                let mut spaces =
                    (word(bytes, 0) ^ word(&[b' '; 8], 0)).trailing_zeros() as usize / 8;
                if spaces == 8 {
                    spaces = text[start..end]
                        .iter()
                        .take_while(|&&byte| byte == b' ')
                        .count();
                }
                spaces = spaces.min(end - start - 1);
                is_padded = spaces == alignment.padding(start - row_start, end - start - spaces);
                from += if is_padded { spaces } else { 0 };
            }
            let (bytes, len) = (text[from..].first_chunk()?, end - from);
            let place = (index, is_padded, column.indexes.len());
            let classified = match len {
                0..=32 => patterns.classify::<V, 32>(bytes, len, place, shapes),
                33..=MAX_SHAPE => patterns.classify::<V, MAX_SHAPE>(bytes, len, place, shapes),
                _ => None,
            };
            let ending = text[end - 1];
            match classified {
                Some((shape, number)) => {
                    column.indexes.push(shape);
                    if let Some(number) = number {
                        let less = column.style.neighbour.map_or(0, |other| latest[other]);
                        column.numbers.push(number - less);
                        latest[index] = number;
                    }
                }
                None => {
                    let cell = &text[start..end - 1];
                    (!cell.contains(&MARK)).then_some(())?;
                    column.indexes.push(shapes.index_of_text(index, ending)?);
                    column.text.extend_from_slice(cell);
                    column.text.push(MARK);
                }
            }
            start = end;
            if ending == dialect.row_end {
                break;
            }
        }
    }
}
