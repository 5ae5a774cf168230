//! Dictionaries: a column with few values, or with gaps between them, is coded as their indexes.

use std::sync::Arc;

use super::field::{Field, signed, unzigzag, zigzag};
use crate::bytes::{Cursor, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::model::plain;
use crate::part::PartCoder;

/// An index has at most two bytes.
pub const MAX_ENTRIES: usize = 1 << 16;

/// Numbers taken from the records at a time.
const BATCH: usize = 512;

/// A column's values, and for the encoder each record's index among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dictionary {
    pub len: usize,
    /// Empty until they are read.
    pub entries: Vec<u64>,
    /// Each record's value, numbered in the order in which they first came, and the index of each.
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
        seen.clear(expected);
        let mut shared = seen.spare_arrivals();
        let arrivals = Arc::make_mut(&mut shared);
        arrivals.resize(records.len() / record, 0);
        let mut numbers = [0; BATCH];
        let batches = arrivals.len().div_ceil(BATCH);
        let pairs = records
            .chunks(BATCH * record)
            .zip(arrivals.chunks_mut(BATCH));
        let are_few = (1_usize..).zip(pairs).all(|(done, (batch, arrivals))| {
            field.gather(batch, record, &mut numbers[..arrivals.len()]);
            // New values come ever more slowly, so too many show early.
            let most = most.min(BATCH + most * (256 * done).div_ceil(batches).isqrt() / 16);
            seen.number(&numbers, arrivals).is_some() && seen.values.len() <= most
        });
        seen.arrivals.push(shared.clone());
        if !are_few {
            return None;
        }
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
        self.by_class(|count| u64::from(count).pow(2).leading_zeros().into())
    }

    /// The same with the values that occur once at the end, where they leave no gaps between the others.
    pub fn strays_last(&self) -> Self {
        self.by_class(|count| (count == 1).into())
    }

    /// Ordered by the class of each value's count, and within a class as before.
    fn by_class(&self, class: fn(u32) -> u64) -> Self {
        let mut counts = vec![0_u32; self.len];
        self.arrivals()
            .iter()
            .for_each(|&arrival| counts[usize::from(arrival)] += 1);
        let mut keys: Vec<u64> = (0..)
            .zip(counts)
            .zip(&self.indexes)
            .map(|((arrival, count), &index)| class(count) << 32 | u64::from(index) << 16 | arrival)
            .collect();
        keys.sort_unstable();
        Self::in_order(
            keys.into_iter()
                .map(|key| (self.entries[usize::from((key >> 16) as u16)], key as u16)),
            self.arrivals.clone(),
        )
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
        self.entries = vec![0; self.len];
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
    keys.sort_unstable();
    if dropped > 0 {
        keys.chunk_by_mut(|a, b| (a ^ b) >> u16::BITS == 0)
            .for_each(|ties| {
                ties.sort_unstable_by_key(|&tie| key(values[usize::from(tie as u16)]))
            });
    }
    keys.into_iter().map(|key| key as u16)
}

/// The values in the order in which they first came, with an open hash table to find them.
#[derive(Default)]
pub struct Seen {
    values: Vec<u64>,
    /// One more than a value's place in that order, or 0.
    slots: Vec<u16>,
    /// Those of some earlier dictionaries, whose memory can serve again once they are dropped.
    arrivals: Vec<Arc<Vec<u16>>>,
}

impl Seen {
    /// A value that needs more probes ends the attempt, so that no input takes long.
    const MAX_PROBES: usize = 64;
    /// So many slots a value make a second probe rare.
    const SLOTS_PER_VALUE: usize = 16;
    const MOST_SLOTS: usize = 4 * MAX_ENTRIES;

    fn spare_arrivals(&mut self) -> Arc<Vec<u16>> {
        const KEPT: usize = 2;
        let spare = self
            .arrivals
            .iter()
            .position(|arrivals| Arc::strong_count(arrivals) == 1)
            .map(|at| self.arrivals.swap_remove(at));
        self.arrivals.truncate(KEPT - 1);
        spare.unwrap_or_default()
    }

    fn clear(&mut self, expected: usize) {
        self.values.clear();
        self.slots.clear();
        self.slots.resize(
            (2 * Self::SLOTS_PER_VALUE * expected)
                .next_power_of_two()
                .min(Self::MOST_SLOTS),
            0,
        );
    }

    /// Where a value belongs, among a number of slots that is a power of two.
    #[inline(always)]
    pub fn home(value: u64, slots: usize) -> usize {
        /// 2^64 divided by the golden ratio.
        const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;
        ((value ^ value >> 32).wrapping_mul(MIXER) >> (64 - Self::MOST_SLOTS.ilog2())) as usize
            & (slots - 1)
    }

    /// Sets each arrival to the place of its value.
    fn number(&mut self, values: &[u64], arrivals: &mut [u16]) -> Option<()> {
        let mut done = 0;
        loop {
            let (slots, known) = (&self.slots[..], &self.values[..]);
            for (arrival, &value) in arrivals[done..].iter_mut().zip(&values[done..]) {
                *arrival = slots[Self::home(value, slots.len())].wrapping_sub(1);
                if known.get(usize::from(*arrival)) != Some(&value) {
                    break;
                }
                done += 1;
            }
            let Some(arrival) = arrivals.get_mut(done) else {
                return Some(());
            };
            *arrival = self.find_or_add(values[done])?;
            done += 1;
        }
    }

    fn find_or_add(&mut self, value: u64) -> Option<u16> {
        if self.values.len() * Self::SLOTS_PER_VALUE > self.slots.len()
            && self.slots.len() < Self::MOST_SLOTS
        {
            let values = std::mem::take(&mut self.values);
            self.clear(2 * values.len());
            for value in values {
                self.find_or_add(value)?;
            }
        }
        let (home, last) = (Self::home(value, self.slots.len()), self.slots.len() - 1);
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
