//! Finding a cell's shape and number.
//!
//! A cell's *key* is its text with every digit turned into `0`. A hash table finds the key's
//! [`Pattern`], which says where the number's digits are, and most often which shape the cell has.

use super::{DIGIT_BYTES, EIGHT_DIGITS, MAX_SHAPE, Moves, SPAN, first_bytes, word};
use crate::kernel::shared::vector::Vector;

/// The bytes from a cell's start on that are read.
pub(super) const REACH: usize = MAX_SHAPE + SPAN;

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

/// A cell of at most [`MAX_SHAPE`] bytes, and its place in the table.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub bytes: &'a [u8; REACH],
    pub len: usize,
    pub is_padded: bool,
    pub column: usize,
    /// Those of its column before it.
    pub cells: usize,
}

impl Cell<'_> {
    #[inline(always)]
    fn tag(self) -> u32 {
        (self.column << 8 | self.len << 1 | usize::from(self.is_padded)) as u32
    }

    fn index(self, shapes: &mut dyn Shapes) -> Option<u16> {
        shapes.index(
            self.column,
            &self.bytes[..self.len],
            self.is_padded,
            self.cells,
        )
    }
}

/// A key, and what is known of its cells.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Entry {
    key: [u8; MAX_SHAPE],
    moves: Moves,
    /// 255 for each byte that is no digit of the number.
    others: [u8; MAX_SHAPE],
    tag: u32,
    index: Option<u16>,
    /// Where the number's digits start, and how many words of eight they fill.
    at: u8,
    words: u8,
    /// A bit for each digit that takes another shape if it is `0`.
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

/// The first `N` bytes of a key.
type Key<V> = [V; MAX_SHAPE / 16];

#[inline(always)]
fn bytes_of<V: Vector, const N: usize>(key: &Key<V>) -> [u8; MAX_SHAPE] {
    let mut bytes = [0; MAX_SHAPE];
    for piece in 0..N / V::LEN {
        key[piece].store(&mut bytes[piece * V::LEN..]);
    }
    bytes
}

impl Patterns {
    /// A search gives up after this many slots, so keys that collide cost size and not time.
    const PROBES: usize = 8;

    pub(super) fn clear(&mut self, text_len: usize) {
        self.slots.clear();
        (self.slots).resize(
            (text_len / 32).next_power_of_two().clamp(1 << 10, 1 << 15),
            0,
        );
        self.entries.clear();
    }

    /// The key's entry, or else the slot for it, if there is one.
    #[inline(always)]
    fn find<V: Vector, const N: usize>(
        &self,
        key: &Key<V>,
        tag: u32,
    ) -> Result<usize, Option<usize>> {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let (bytes, mut hash) = (bytes_of::<V, N>(key), u64::from(tag) << 20);
        for index in 0..N / 8 {
            hash = hash.wrapping_add(word(&bytes, index).rotate_left(11 * index as u32));
        }
        let home = ((hash ^ hash >> 32).wrapping_mul(ODD) >> 49) as usize;
        for probe in 0..Self::PROBES {
            let slot = (home + probe) & (self.slots.len() - 1);
            let Some(entry) = self
                .entries
                .get(usize::from(self.slots[slot]).wrapping_sub(1))
            else {
                return Err((self.entries.len() < self.slots.len() / 2).then_some(slot));
            };
            let mut unlike = V::splat(0);
            for (piece, key) in key[..N / V::LEN].iter().enumerate() {
                unlike = unlike.or(key.xor(V::load(&entry.key[piece * V::LEN..])));
            }
            if (unlike.equals(V::splat(0)).top_bits() ^ u64::MAX >> (64 - V::LEN))
                | u64::from(entry.tag ^ tag)
                == 0
            {
                return Ok(usize::from(self.slots[slot]) - 1);
            }
        }
        Err(None)
    }

    /// Keeps a key, but only for a cell that gets a shape.
    #[cold]
    fn insert(
        &mut self,
        slot: usize,
        key: [u8; MAX_SHAPE],
        tag: u32,
        cell: Cell<'_>,
        shapes: &mut dyn Shapes,
    ) -> Option<usize> {
        cell.index(shapes)?;
        let pattern = shapes.pattern(cell.column, &cell.bytes[..cell.len]);
        let places = || pattern.digits.iter().map(|&(place, _)| usize::from(place));
        let (at, mut others) = (places().min().unwrap_or(0), *first_bytes(cell.len));
        places().for_each(|place| others[place] = 0);
        let moves = (pattern.digits.iter()).map(|&(place, power)| {
            (
                usize::from(place) - at,
                DIGIT_BYTES - 1 - usize::from(power),
            )
        });
        let words = pattern.digits.iter().map(|&(_, power)| power / 8 + 1);
        self.entries.push(Entry {
            key,
            moves: Moves::new(moves),
            others,
            tag,
            index: None,
            at: at as u8,
            words: words.max().unwrap_or(0),
            edges: (pattern.first.into_iter().chain(pattern.last))
                .fold(0, |all, place| all | 1 << place),
            is_negative: pattern.is_negative,
            has_other_digits: pattern.has_other_digits,
        });
        self.slots[slot] = self.entries.len() as u16;
        Some(self.entries.len() - 1)
    }

    /// The shape and number of a cell of at most `N` bytes, unless it must be free text. Without `LEARNS`, a new
    /// key gives nothing either.
    #[inline(always)]
    pub(super) fn classify<V: Vector, const N: usize, const LEARNS: bool>(
        &mut self,
        cell: Cell<'_>,
        shapes: &mut dyn Shapes,
    ) -> Option<(u16, bool, i64)> {
        let (mut key, mut zeros, kept) = ([V::splat(0); _], 0, first_bytes::<N>(cell.len));
        for piece in 0..N / V::LEN {
            let (bytes, ten) = (V::load(&cell.bytes[piece * V::LEN..]), V::splat(10));
            let values = bytes.sub(V::splat(b'0'));
            let digits = values.min(ten).sub(ten).signs().and(values);
            key[piece] = bytes.sub(digits).and(V::load(&kept[piece * V::LEN..]));
            zeros |= bytes.equals(V::splat(b'0')).top_bits() << (piece * V::LEN);
        }
        let mut found = match self.find::<V, N>(&key, cell.tag()) {
            Ok(found) => found,
            Err(_) if !LEARNS => return None,
            Err(slot) => self.insert(slot?, bytes_of::<V, N>(&key), cell.tag(), cell, shapes)?,
        };
        let entry = &self.entries[found];
        let (mut value, has_number) = (0, entry.words > 0);
        if has_number {
            let span = cell.bytes[usize::from(entry.at) % MAX_SHAPE..].first_chunk()?;
            let digits = entry.moves.apply::<V>(span);
            value = parse(word(&digits, 2));
            if entry.words > 1 {
                value += parse(word(&digits, 1)) * EIGHT_DIGITS;
                if entry.words > 2 {
                    value += parse(word(&digits, 0)) * EIGHT_DIGITS * EIGHT_DIGITS;
                }
            }
        }
        let (sign, zeros) = (-i64::from(entry.is_negative), zeros & entry.edges);
        let is_negative_zero = value | u64::from(!entry.is_negative) == 0;
        if zeros | u64::from(entry.has_other_digits) != 0 || is_negative_zero {
            // A second key shows all else that the shape depends on.
            for (piece, key) in key[..N / V::LEN].iter_mut().enumerate() {
                let others = V::load(&entry.others[piece * V::LEN..]);
                *key = key.or(V::load(&cell.bytes[piece * V::LEN..]).and(others));
            }
            let lowest = entry.edges & entry.edges.wrapping_neg();
            let variant = u32::from(zeros & lowest != 0)
                | u32::from(zeros & !lowest != 0) << 1
                | u32::from(is_negative_zero) << 2;
            let tag = cell.tag() | (8 | variant) << 28;
            found = match self.find::<V, N>(&key, tag) {
                Ok(found) => found,
                Err(_) if !LEARNS => return None,
                Err(slot) => self.insert(slot?, bytes_of::<V, N>(&key), tag, cell, shapes)?,
            };
        }
        let index = match &mut self.entries[found].index {
            Some(index) => *index,
            None if !LEARNS => return None,
            unknown => *unknown.insert(cell.index(shapes)?),
        };
        Some((index, has_number, (value as i64 ^ sign) - sign))
    }
}

/// The value of eight digits, of which a zero byte is one too. Each step joins neighbouring groups.
#[inline(always)]
fn parse(digits: u64) -> u64 {
    let pairs = (digits & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(10 << 8 | 1) >> 8;
    let fours = (pairs & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
    (fours & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
}
