//! Dictionaries: a column with few values, or with gaps between them, is coded as their indexes.

use std::sync::Arc;

use super::field::{Field, signed, unzigzag, zigzag};
use super::seen::Seen;
use crate::bytes::{Cursor, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::model::plain;
use crate::part::PartCoder;

/// An index has at most two bytes.
pub const MAX_ENTRIES: usize = 1 << 16;

/// A column's values, and for the encoder each record's index among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dictionary {
    pub len: usize,
    /// Empty until they are read, and then padded to 256.
    pub entries: Vec<u64>,
    /// Each record's value, by the number that it got on arrival, and the index of each.
    arrivals: Option<Arc<Vec<u16>>>,
    indexes: Vec<u16>,
}

impl Dictionary {
    pub fn unread(len: usize) -> Self {
        Self {
            len,
            ..Self::default()
        }
    }

    /// The ascending values of a field in records of `record` bytes, unless there are more than
    /// `most`. `expected` is a guess at their number.
    pub fn of(
        field: Field,
        records: &[u8],
        record: usize,
        expected: usize,
        most: usize,
        seen: &mut Seen,
    ) -> Option<Self> {
        let shared = seen.find(field, records, record, expected, most)?;
        let order = ascending(&seen.values, field.width);
        Some(Self::in_order(
            order.map(|arrival| (seen.values[usize::from(arrival)], arrival)),
            Some(shared),
        ))
    }

    /// Takes each entry with the number of its arrival.
    fn in_order(
        order: impl ExactSizeIterator<Item = (u64, u16)>,
        arrivals: Option<Arc<Vec<u16>>>,
    ) -> Self {
        let mut indexes = vec![0; order.len()];
        let entry = |(index, (entry, arrival)): (usize, (u64, u16))| {
            indexes[usize::from(arrival)] = index as u16;
            entry
        };
        let entries: Vec<u64> = order.enumerate().map(entry).collect();
        Self {
            len: entries.len(),
            entries,
            arrivals,
            indexes,
        }
    }

    /// The same with the common values first. Those that are about as common keep their order, in
    /// which they take few bits.
    pub fn by_frequency(&self) -> Self {
        self.by_class(|count| u64::from(count).pow(2).leading_zeros() as usize)
    }

    /// The same with the values that occur once at the end, where they leave no gaps between the others.
    pub fn strays_last(&self) -> Self {
        self.by_class(|count| (count == 1).into())
    }

    /// Ordered by the class of each value's count, and within a class as before.
    fn by_class(&self, class: impl Fn(u32) -> usize) -> Self {
        const CLASSES: usize = u64::BITS as usize + 1;

        let mut counts = vec![0_u32; self.len];
        self.arrivals()
            .iter()
            .for_each(|&arrival| counts[usize::from(arrival)] += 1);
        // A counting sort, from the present order.
        let (mut present, mut starts) = (vec![(0, 0); self.len], [0; CLASSES]);
        for (arrival, (count, &index)) in counts.into_iter().zip(&self.indexes).enumerate() {
            let class = class(count);
            present[usize::from(index)] = (class as u8, arrival as u16);
            starts[class] += 1;
        }
        let mut start = 0;
        for slot in &mut starts {
            start += std::mem::replace(slot, start);
        }
        let mut order = vec![(0, 0); self.len];
        for (index, (class, arrival)) in present.into_iter().enumerate() {
            order[starts[usize::from(class)]] = (index as u16, arrival);
            starts[usize::from(class)] += 1;
        }
        let entry = |(index, arrival): (u16, u16)| (self.entries[usize::from(index)], arrival);
        Self::in_order(order.into_iter().map(entry), self.arrivals.clone())
    }

    fn arrivals(&self) -> &[u16] {
        self.arrivals.as_ref().map_or(&[], |arrivals| arrivals)
    }

    #[inline(always)]
    pub fn index_of(&self, record: usize) -> u16 {
        self.indexes[usize::from(self.arrivals()[record])]
    }

    /// Those of the records from `first` on.
    pub fn indexes_from(&self, first: usize) -> impl Iterator<Item = u16> {
        self.arrivals()[first..]
            .iter()
            .map(|&arrival| self.indexes[usize::from(arrival)])
    }

    /// Whether most of a few entries of the shorter one are in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        const TRIED: usize = 8;
        let (short, long) = if self.len < other.len {
            (self, other)
        } else {
            (other, self)
        };
        let tried = short.entries.iter().step_by(short.len.div_ceil(TRIED));
        2 * tried
            .clone()
            .filter(|entry| long.entries.contains(entry))
            .count()
            > tried.len()
            && 4 * short.len > long.len
    }

    /// If so few entries are looked up faster a byte at a time, a table for each of their `width` bytes.
    pub fn tables(&self, width: usize) -> Vec<[u8; 256]> {
        /// A vector lookup takes time for each 16 bytes of its table.
        const MOST_BYTES: usize = 256;

        let is_short = width * self.len.next_power_of_two() <= MOST_BYTES;
        let table = |lane: usize| {
            let mut table = [0; 256];
            for (byte, entry) in table.iter_mut().zip(&self.entries) {
                *byte = (entry >> (8 * lane)) as u8;
            }
            table
        };
        (0..width).filter(|_| is_short).map(table).collect()
    }

    /// The bytes in an index.
    pub fn index_len(&self) -> usize {
        1 + usize::from(self.len > 256)
    }

    /// Writes the entries as the lanes of their zigzag differences.
    pub fn write(&self, width: usize, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
        let previous = [0].iter().chain(&self.entries);
        let steps: Vec<u64> = self
            .entries
            .iter()
            .zip(previous)
            .map(|(entry, previous)| zigzag(entry.wrapping_sub(*previous), width))
            .collect();
        let (mut bytes, goal) = (
            vec![0; self.len],
            Goal {
                are_differences: true,
                ..goal
            },
        );
        for lane in 0..width {
            bytes
                .iter_mut()
                .zip(&steps)
                .for_each(|(byte, step)| *byte = (step >> (8 * lane)) as u8);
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
        let mut bytes = vec![0; self.len];
        self.entries = Vec::with_capacity(self.len.max(256));
        self.entries.resize(self.len, 0);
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
        // No index of one byte then needs a check.
        self.entries.resize(self.len.max(256), 0);
        Ok(())
    }
}

/// The indexes of `values`, in the order of the numbers that they seem to stand for.
fn ascending(values: &[u64], width: usize) -> impl ExactSizeIterator<Item = u16> + use<> {
    // A negative float has a large exponent only by accident, and a negative integer mostly does.
    let top_byte = |value: u64| value >> (8 * width - 8);
    let is_float = width >= 4 && !values.iter().any(|&value| top_byte(value) == 255);
    let is_signed = is_float || !values.iter().any(|&value| top_byte(value) == 127);
    let key = |value: u64| match signed(value, width) {
        _ if !is_signed => value as i64,
        negative @ ..0 if is_float => !(negative & i64::MAX >> (64 - 8 * width)),
        number => number,
    };
    // A key and its index sort fastest as one number. Keys that are far apart lose their low digits.
    let (least, most) = values
        .iter()
        .map(|&value| key(value))
        .fold((i64::MAX, i64::MIN), |(least, most), key| {
            (least.min(key), most.max(key))
        });
    let dropped = u16::BITS.saturating_sub(most.abs_diff(least).leading_zeros());
    let mut keys: Vec<u64> = (0..)
        .zip(values)
        .map(|(index, &value)| key(value).abs_diff(least) >> dropped << u16::BITS | index)
        .collect();
    // Values that were found in order only have the negative ones at the wrong end.
    let lowest = keys.iter().position(|key| key >> u16::BITS == 0);
    keys.rotate_left(lowest.unwrap_or(0));
    keys.sort_unstable();
    if dropped > 0 {
        keys.chunk_by_mut(|a, b| (a ^ b) >> u16::BITS == 0)
            .for_each(|ties| {
                ties.sort_unstable_by_key(|&tie| key(values[usize::from(tie as u16)]))
            });
    }
    keys.into_iter().map(|key| key as u16)
}
