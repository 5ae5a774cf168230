//! Making a column's dictionaries, in each order that their entries may have.

use std::sync::Arc;

use super::entries::{Entries, EntryMemory};
use super::recycler::Recycler;
use super::seen::Seen;
use crate::model::coding::columns::field::{Field, signed, swapped};

/// The order of a dictionary's entries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Ascending,
    /// Values that are about as common stay in ascending order, in which they take few bits.
    CommonFirst,
    /// Ascending, but the values that occur once come last, where they leave no gaps between the others.
    StraysLast,
}

/// One field of some records.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub records: &'a [u8],
    pub record: usize,
    pub field: Field,
}

/// A column's different values, and each record's index among them. It borrows the records that it was made from, so
/// the writer can tell whether one that the search has made fits its plan.
#[derive(Clone)]
pub struct Dictionary<'a> {
    source: Values<'a>,
    order: Order,
    entries: Entries,
    /// Each record's value, by the number that it got on arrival, and the index of each.
    arrivals: Arc<Vec<u16>>,
    indexes: Arc<Vec<u16>>,
}

impl Dictionary<'_> {
    pub fn entries(&self) -> &Entries {
        &self.entries
    }

    pub fn field(&self) -> Field {
        self.source.field
    }

    pub fn order(&self) -> Order {
        self.order
    }

    pub fn is_of(&self, values: Values<'_>, order: Order) -> bool {
        let own = self.source;
        std::ptr::eq(own.records, values.records)
            && (own.record, own.field, self.order) == (values.record, values.field, order)
    }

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
    /// Finds the different values, unless there are more than `most`. `expected` is a guess at their number.
    pub fn count<'a>(
        &mut self,
        values: Values<'a>,
        expected: usize,
        most: usize,
    ) -> Option<Counted<'_, 'a>> {
        let arrivals =
            self.seen
                .find(values.field, values.records, values.record, expected, most)?;
        self.counts.clear();
        Some(Counted {
            ascending: self.ascending(values, arrivals),
            maker: self,
        })
    }

    fn ascending<'a>(&mut self, values: Values<'a>, arrivals: Arc<Vec<u16>>) -> Dictionary<'a> {
        sort(&self.seen.values, values.field.width, &mut self.order);
        self.in_order(values, Order::Ascending, arrivals)
    }

    /// Sorts by the class of each value's count, and within a class as before.
    fn sort_by_class(&mut self, ascending: &Dictionary<'_>, class: impl Fn(u32) -> usize) {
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
    }

    fn in_order<'a>(
        &mut self,
        source: Values<'a>,
        kind: Order,
        arrivals: Arc<Vec<u16>>,
    ) -> Dictionary<'a> {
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
            source,
            order: kind,
            entries: Entries {
                len,
                values: entries,
            },
            arrivals,
            indexes,
        }
    }
}

/// A column whose different values have been found.
pub struct Counted<'m, 'a> {
    maker: &'m mut Maker,
    ascending: Dictionary<'a>,
}

impl<'a> Counted<'_, 'a> {
    pub fn dictionary(&mut self, order: Order) -> Dictionary<'a> {
        let Self { maker, ascending } = self;
        match order {
            Order::Ascending => return ascending.clone(),
            Order::CommonFirst => maker.sort_by_class(ascending, |count| {
                u64::from(count).pow(2).leading_zeros() as usize
            }),
            Order::StraysLast => maker.sort_by_class(ascending, |count| (count == 1).into()),
        }
        maker.in_order(ascending.source, order, ascending.arrivals.clone())
    }

    /// The ascending one for the same bytes, read in the other byte order.
    pub fn swapped(self) -> Dictionary<'a> {
        let mut source = self.ascending.source;
        source.field.is_big_endian ^= true;
        (self.maker.seen.values.iter_mut())
            .for_each(|value| *value = swapped(*value, source.field.width));
        self.maker.ascending(source, self.ascending.arrivals)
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
