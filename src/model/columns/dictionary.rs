//! Dictionaries: a column with few values, or with gaps between them, is coded as their indexes.

use super::field::{Field, signed, unzigzag, zigzag};
use crate::bytes::{Cursor, Sink};
use crate::error::Fault;
use crate::model::plain;
use crate::part::{Goal, PartCoder};

/// An index has at most two bytes.
pub const MAX_ENTRIES: usize = 1 << 16;

/// Numbers taken from the records at a time.
const BATCH: usize = 512;

/// A column's values, and for the encoder each record's index among them.
#[derive(Clone, Debug, PartialEq)]
pub struct Dictionary {
    pub entries: Vec<u64>,
    pub indexes: Vec<u16>,
}

impl Dictionary {
    /// Of a field in records of `record` bytes, unless it has more than `most` values. `expected`
    /// is a guess at their number.
    pub fn of(
        field: Field,
        records: &[u8],
        record: usize,
        expected: usize,
        most: usize,
    ) -> Option<Self> {
        let mut seen = Seen::new(field.width, expected);
        let mut indexes = vec![0; records.len() / record];
        let mut numbers = [0; BATCH];
        let batches = indexes.len().div_ceil(BATCH);
        for (done, (batch, indexes)) in (1..).zip(
            records
                .chunks(BATCH * record)
                .zip(indexes.chunks_mut(BATCH)),
        ) {
            field.gather(batch, record, &mut numbers[..indexes.len()]);
            for (index, &number) in indexes.iter_mut().zip(&numbers) {
                *index = seen.index_of(number)?;
            }
            // New values come ever more slowly, so too many show early.
            if seen.values.len() > most.min(BATCH + most * (done * 256 / batches).isqrt() / 16) {
                return None;
            }
        }
        let order = ascending(&seen.values, field.width);
        let mut sorted_index = vec![0; order.len()];
        for (sorted, &first_seen) in order.iter().enumerate() {
            sorted_index[usize::from(first_seen)] = sorted as u16;
        }
        indexes
            .iter_mut()
            .for_each(|index| *index = sorted_index[usize::from(*index)]);
        let entries = order
            .iter()
            .map(|&index| seen.values[usize::from(index)])
            .collect();
        Some(Self { entries, indexes })
    }

    /// The bytes in an index.
    pub fn index_len(&self) -> usize {
        1 + usize::from(self.entries.len() > 256)
    }

    /// Writes the entries as the lanes of their zigzag differences.
    pub fn write(&self, width: usize, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
        for lane in 0..width {
            let previous = [0].iter().chain(&self.entries);
            let steps = self
                .entries
                .iter()
                .zip(previous)
                .map(|(entry, previous)| entry.wrapping_sub(*previous));
            let bytes: Vec<u8> = steps
                .map(|step| (zigzag(step, width) >> (8 * lane)) as u8)
                .collect();
            plain::write(&bytes, goal, parts, sink);
        }
    }

    /// Reads as many entries as it has. Only the low `width` bytes of each count.
    pub fn read(
        &mut self,
        width: usize,
        body: &mut Cursor<'_>,
        parts: &mut PartCoder,
    ) -> Result<(), Fault> {
        let mut bytes = vec![0; self.entries.len()];
        for lane in 0..width {
            plain::read(body, parts, &mut bytes, &mut |_| ())?;
            for (entry, &byte) in self.entries.iter_mut().zip(&bytes) {
                *entry |= u64::from(byte) << (8 * lane);
            }
        }
        let mut sum = 0_u64;
        for entry in &mut self.entries {
            sum = sum.wrapping_add(unzigzag(*entry));
            *entry = sum;
        }
        Ok(())
    }
}

/// The indexes of `values` in the order of the numbers that they seem to stand for.
fn ascending(values: &[u64], width: usize) -> Vec<u16> {
    // A negative float has a large exponent only by accident, and a negative integer mostly does.
    let top_byte = |value: u64| value >> (8 * width - 8);
    let is_float = width >= 4 && !values.iter().any(|&value| top_byte(value) == 255);
    let is_signed = is_float || !values.iter().any(|&value| top_byte(value) == 127);
    let key = |value: u64| match signed(value, width) {
        _ if !is_signed => value as i64,
        negative @ ..0 if is_float => !(negative & i64::MAX >> (64 - 8 * width)),
        number => number,
    };
    let mut keys: Vec<(i64, u16)> = (0..=u16::MAX)
        .zip(values)
        .map(|(index, &value)| (key(value), index))
        .collect();
    keys.sort_unstable_by_key(|&(key, _)| key);
    keys.into_iter().map(|(_, index)| index).collect()
}

/// The values in the order in which they first came, with an open hash table to find them. A value
/// of up to two bytes is its own hash.
struct Seen {
    values: Vec<u64>,
    /// One more than a value's index, or 0.
    slots: Vec<u16>,
    is_direct: bool,
}

impl Seen {
    /// A value that needs more probes ends the attempt, so that no input takes long.
    const MAX_PROBES: usize = 64;
    /// So many slots a value make a second probe rare.
    const SLOTS_PER_VALUE: usize = 8;

    fn new(width: usize, expected: usize) -> Self {
        let is_direct = width <= 2;
        let slots = if is_direct {
            1 << (8 * width)
        } else {
            (2 * Self::SLOTS_PER_VALUE * expected).next_power_of_two()
        };
        Self {
            values: Vec::new(),
            slots: vec![0; slots.min(4 * MAX_ENTRIES)],
            is_direct,
        }
    }

    #[inline]
    fn home(&self, value: u64) -> usize {
        /// 2^64 divided by the golden ratio.
        const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
        let hash = (value ^ value >> 32).wrapping_mul(MIXER) >> (64 - self.slots.len().ilog2());
        if self.is_direct {
            value as usize
        } else {
            hash as usize
        }
    }

    #[inline]
    fn index_of(&mut self, value: u64) -> Option<u16> {
        match self.slots[self.home(value)].checked_sub(1) {
            Some(index) if self.is_direct || self.values[usize::from(index)] == value => {
                Some(index)
            }
            _ => self.find_or_add(value),
        }
    }

    fn find_or_add(&mut self, value: u64) -> Option<u16> {
        let is_crowded = self.values.len() * Self::SLOTS_PER_VALUE > self.slots.len();
        if is_crowded && !self.is_direct && self.slots.len() < 4 * MAX_ENTRIES {
            self.slots = vec![0; 2 * self.slots.len()];
            for value in std::mem::take(&mut self.values) {
                self.find_or_add(value)?;
            }
        }
        let (home, last) = (self.home(value), self.slots.len() - 1);
        for probe in 0..Self::MAX_PROBES {
            let slot = &mut self.slots[(home + probe) & last];
            if *slot == 0 {
                self.values.push(value);
                *slot = self.values.len().try_into().ok()?;
            }
            if self.values[usize::from(*slot - 1)] == value {
                return Some(*slot - 1);
            }
        }
        None
    }
}
