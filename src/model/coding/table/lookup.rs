//! Finding the parser of a cell for which the guess was wrong, or making it.
//!
//! A cell's *key* is its text with every digit turned into `0`. A hash table finds the key's [`DigitPlaces`], which
//! says where the number's digits are. If the shape depends on more than that, a second key shows the rest.

use super::parser::{Cell, Parsers};
use super::shapes::Collector;
use crate::model::coding::text::parser::{DigitPlaces, first_bytes, word};
use crate::model::coding::text::shape::MAX_SHAPE;
use crate::sampling::MIXER;

/// With the cell's id.
struct Key([u8; MAX_SHAPE], u32);

impl Key {
    /// The same as comparing the fields, but without a call.
    #[inline(always)]
    fn is(&self, other: &Self) -> bool {
        let unlike = (0..MAX_SHAPE / 8).map(|at| word(&self.0, at) ^ word(&other.0, at));
        unlike.fold(u64::from(self.1 ^ other.1), |all, one| all | one) == 0
    }
}

struct Known {
    key: Key,
    /// 15 for each digit of the number, which clears it to `0`.
    digits: [u8; MAX_SHAPE],
    is_negative: bool,
    edges: [Option<u8>; 2],
    /// That of the cells that need no second key.
    parser: Option<u16>,
}

impl Known {
    /// The key that shows all that a cell's shape depends on: other digits, zeros at the edges, and a negative zero.
    #[inline(always)]
    fn whole_key(&self, cell: Cell<'_>) -> Key {
        let (kept, mut bytes, mut values) = (first_bytes::<MAX_SHAPE>(cell.len()), *cell.bytes, 0);
        for at in 0..MAX_SHAPE {
            values |= bytes[at] & self.digits[at];
            bytes[at] &= kept[at] & !self.digits[at];
        }
        let [first, last] = (self.edges)
            .map(|edge| u32::from(edge.is_some_and(|at| cell.bytes[usize::from(at)] == b'0')));
        let zeros = first | last << 1 | u32::from(self.is_negative && values == 0) << 2;
        Key(bytes, cell.id | zeros << 28)
    }
}

/// The keys of one block.
#[derive(Default)]
pub struct Lookup {
    /// Each is 0, or one more than the index of an entry.
    slots: Vec<u16>,
    entries: Vec<Known>,
}

impl Lookup {
    /// A search gives up after this many slots, so keys that collide cost size and not time.
    const PROBES: usize = 8;

    pub fn clear(&mut self, text_len: usize) {
        self.slots.clear();
        (self.slots).resize(
            (text_len / 32).next_power_of_two().clamp(1 << 10, 1 << 15),
            0,
        );
        self.entries.clear();
    }

    /// The key's entry, or else the slot for it, if there is one.
    #[inline(always)]
    fn find(&self, key: &Key) -> Result<usize, Option<usize>> {
        let mut hash = u64::from(key.1) << 20;
        for index in 0..MAX_SHAPE / 8 {
            hash = hash.wrapping_add(word(&key.0, index).rotate_left(11 * index as u32));
        }
        let home = ((hash ^ hash >> 32).wrapping_mul(MIXER) >> 49) as usize;
        for probe in 0..Self::PROBES {
            let slot = (home + probe) & (self.slots.len() - 1);
            let index = usize::from(self.slots[slot]).wrapping_sub(1);
            match self.entries.get(index) {
                Some(entry) if entry.key.is(key) => return Ok(index),
                Some(_) => {}
                None => return Err((self.entries.len() < self.slots.len() / 2).then_some(slot)),
            }
        }
        Err(None)
    }

    fn insert(&mut self, slot: usize, key: Key, digits_at: &DigitPlaces) -> usize {
        let mut digits = [0; MAX_SHAPE];
        (digits_at.digits.iter()).for_each(|&(place, _)| digits[usize::from(place)] = 15);
        self.entries.push(Known {
            key,
            digits,
            is_negative: digits_at.is_negative,
            edges: [digits_at.first, digits_at.last],
            parser: None,
        });
        self.slots[slot] = self.entries.len() as u16;
        self.entries.len() - 1
    }

    /// The number of a cell's parser, unless it must be free text. Its column has had `cells` before it.
    #[inline(always)]
    pub fn parser(
        &mut self,
        cell: Cell<'_>,
        cells: usize,
        parsers: &mut Parsers,
        shapes: &mut Collector<'_>,
    ) -> Option<u16> {
        let (kept, mut key) = (
            first_bytes::<MAX_SHAPE>(cell.len()),
            Key(*cell.bytes, cell.id),
        );
        for (byte, kept) in key.0.iter_mut().zip(kept) {
            *byte = if byte.is_ascii_digit() { b'0' } else { *byte } & kept;
        }
        // A key is kept only for a cell that gets a shape.
        let mut parse = || shapes.parse(cell, cells);
        let mut parsed = None;
        let first = match self.find(&key) {
            Ok(found) => found,
            Err(slot) => self.insert(slot?, key, &parsed.insert(parse()?).1),
        };
        let key = self.entries[first].whole_key(cell);
        let second = match self.find(&key) {
            Ok(found) if self.entries[found].parser.is_some() => {
                return self.entries[found].parser;
            }
            Err(None) => return None,
            other => other,
        };
        let (index, digits_at) = parsed.or_else(parse)?;
        let second = match second {
            Ok(found) => found,
            Err(slot) => self.insert(slot?, key, &digits_at),
        };
        Some(*(self.entries[second].parser).insert(parsers.add(cell, &digits_at, index)))
    }
}
