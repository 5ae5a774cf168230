//! Making a column's dictionaries, in each order that their entries may have.

use std::sync::Arc;

use super::entries::{Entries, EntryMemory};
use super::recycler::Recycler;
use super::seen::Seen;
use crate::model::columns::field::{Field, signed, swapped};

/// A column's values, and each record's index among them.
#[derive(Clone, Debug, PartialEq)]
pub struct Dictionary {
    pub entries: Entries,
    /// Each record's value, by the number that it got on arrival, and the index of each.
    arrivals: Arc<Vec<u16>>,
    indexes: Arc<Vec<u16>>,
}

impl Dictionary {
    /// Gives the index of any record.
    #[inline(always)]
    pub fn indexer(&self) -> impl Fn(usize) -> u64 + Copy {
        let (arrivals, indexes) = (&self.arrivals[..], &self.indexes[..]);
        move |record| indexes[usize::from(arrivals[record])].into()
    }

    /// Those of the records from `first` on.
    pub fn indexes_from(&self, first: usize) -> impl Iterator<Item = u16> {
        let indexes = &self.indexes[..];
        (self.arrivals[first..].iter()).map(move |&arrival| indexes[usize::from(arrival)])
    }
}

/// The working memory for making them.
#[derive(Default)]
pub struct Maker {
    seen: Seen,
    /// The numbers of the values' arrivals, in the order of the entries to be, below some keys.
    order: Vec<u64>,
    /// By arrival, and by present index.
    counts: Vec<u32>,
    classes: Vec<(u8, u16)>,
    entries: EntryMemory,
    indexes: Recycler<u16, { 64 << 10 }>,
}

impl Maker {
    /// The ascending values of a field in records of `record` bytes, unless there are more than
    /// `most`. `expected` is a guess at their number.
    pub fn ascending(
        &mut self,
        field: Field,
        records: &[u8],
        record: usize,
        expected: usize,
        most: usize,
    ) -> Option<Dictionary> {
        let arrivals = self.seen.find(field, records, record, expected, most)?;
        sort(&self.seen.values, field.width, &mut self.order);
        self.counts.clear();
        Some(self.in_order(arrivals))
    }

    /// The last ascending one with the common values first. Those that are about as common keep their
    /// order, in which they take few bits.
    pub fn by_frequency(&mut self, ascending: &Dictionary) -> Dictionary {
        self.by_class(ascending, |count| {
            u64::from(count).pow(2).leading_zeros() as usize
        })
    }

    /// The same with the values that occur once at the end, where they leave no gaps between the others.
    pub fn strays_last(&mut self, ascending: &Dictionary) -> Dictionary {
        self.by_class(ascending, |count| (count == 1).into())
    }

    /// The last ascending one for the same field in the other byte order. No other can be made from that afterwards.
    pub fn swapped(&mut self, ascending: &Dictionary, width: usize) -> Dictionary {
        (self.seen.values.iter_mut()).for_each(|value| *value = swapped(*value, width));
        sort(&self.seen.values, width, &mut self.order);
        self.in_order(ascending.arrivals.clone())
    }

    /// Ordered by the class of each value's count, and within a class as before.
    fn by_class(&mut self, ascending: &Dictionary, class: impl Fn(u32) -> usize) -> Dictionary {
        const CLASSES: usize = u64::BITS as usize + 1;

        if self.counts.is_empty() {
            self.counts.resize(ascending.entries.len, 0);
            let counts = &mut self.counts[..];
            ascending
                .arrivals
                .iter()
                .for_each(|&arrival| counts[usize::from(arrival)] += 1);
        }
        // A counting sort, from the present order.
        let mut starts = [0; CLASSES];
        self.classes.resize(ascending.entries.len, (0, 0));
        for (arrival, (&count, &index)) in
            self.counts.iter().zip(&ascending.indexes[..]).enumerate()
        {
            let class = class(count);
            self.classes[usize::from(index)] = (class as u8, arrival as u16);
            starts[class] += 1;
        }
        let mut start = 0;
        for slot in &mut starts {
            start += std::mem::replace(slot, start);
        }
        for &(class, arrival) in &self.classes {
            self.order[starts[usize::from(class)]] = arrival.into();
            starts[usize::from(class)] += 1;
        }
        self.in_order(ascending.arrivals.clone())
    }

    fn in_order(&mut self, arrivals: Arc<Vec<u16>>) -> Dictionary {
        let (len, values) = (self.order.len(), &self.seen.values);
        let order = self.order.iter().map(|&key| usize::from(key as u16));
        let (entries, ()) = self.entries.make(len, |entries| {
            entries
                .iter_mut()
                .zip(order.clone())
                .for_each(|(entry, arrival)| *entry = values[arrival]);
        });
        let (indexes, ()) = self.indexes.make(len, |indexes| {
            order
                .enumerate()
                .for_each(|(index, arrival)| indexes[arrival] = index as u16);
        });
        Dictionary {
            entries: Entries {
                len,
                values: entries,
            },
            arrivals,
            indexes,
        }
    }
}

/// Replaces `keys` by one for each of `values`, with its index in the low 16 bits. They are in the
/// order of the numbers that the values seem to stand for.
fn sort(values: &[u64], width: usize, keys: &mut Vec<u64>) {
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
    keys.clear();
    keys.extend(
        (0..)
            .zip(values)
            .map(|(index, &value)| key(value).abs_diff(least) >> dropped << u16::BITS | index),
    );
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
}
