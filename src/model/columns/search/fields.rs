//! Finding the fields of a record.
//!
//! A number cut in two has borrows in its upper half, and two numbers read as one have noise in the
//! middle. So the true fields are those whose differences from record to record are smallest.

use super::budget::Budget;
use super::mappings;
use super::sample::{Sample, less};
use crate::model::columns::field::{Field, WIDTHS};
use crate::share::Share;

/// One way to cut a record into fields.
#[derive(PartialEq)]
pub struct Split {
    /// The bytes before the first record.
    pub head: usize,
    /// Each with the magnitude of its differences, in sixteenths of a bit a record.
    pub fields: Vec<(Field, usize)>,
}

pub const BIT: usize = 16;

/// The magnitude of a field whose differences are not worth a look.
const ROUGH: usize = usize::MAX;

/// Fewer fields win a tie, as between noise in one field and in several.
const PER_FIELD: usize = BIT / 3;

impl Split {
    /// The record as one float, whose differences are no use, from each of its bytes on.
    pub fn of_floats(record: usize) -> impl Iterator<Item = Self> {
        let field = Field {
            offset: 0,
            width: record,
            is_big_endian: false,
        };
        let heads = if matches!(record, 2 | 4 | 8) {
            record
        } else {
            0
        };
        (0..heads).map(move |head| Self {
            head,
            fields: vec![(field, ROUGH)],
        })
    }

    fn cost(&self) -> usize {
        self.fields
            .iter()
            .map(|(_, magnitude)| magnitude + PER_FIELD)
            .sum()
    }
}

/// The magnitude of every field that a record could have: by byte order, offset and width.
struct Magnitudes([Vec<[usize; WIDTHS.len()]>; 2]);

impl Magnitudes {
    fn of(sample: &Sample<'_>) -> Self {
        let record = sample.record;
        let mut table = [false, true].map(|_| vec![[0; WIDTHS.len()]; record]);
        for (offset, is_big_endian) in
            (0..record).flat_map(|offset| [(offset, false), (offset, true)])
        {
            // One difference of eight bytes serves every width, since its low bytes stand alone.
            let word = Field {
                offset,
                width: 8,
                is_big_endian,
            };
            let [numbers, before] = sample.numbers(sample.bytes, word, 0);
            let in_base = sample.base.map(|base| sample.numbers::<1>(base, word, 0));
            let earlier = [&before].into_iter().chain(in_base.iter().flatten());
            let differences: Vec<Vec<u64>> =
                earlier.map(|earlier| less(&numbers, earlier)).collect();
            for (index, width) in WIDTHS
                .into_iter()
                .enumerate()
                .filter(|&(_, width)| width <= record)
            {
                let start = if is_big_endian {
                    (offset + 8 - width) % record
                } else {
                    offset
                };
                let least = differences
                    .iter()
                    .map(|each| sample.magnitude(each, width))
                    .min();
                table[usize::from(is_big_endian)][start][index] =
                    least.unwrap_or(0) * BIT / numbers.len();
            }
        }
        Self(table)
    }

    fn record(&self) -> usize {
        self.0[0].len()
    }

    fn field(
        &self,
        head: usize,
        offset: usize,
        index: usize,
        is_big_endian: bool,
    ) -> (Field, usize) {
        let magnitude = self.0[usize::from(is_big_endian)][(head + offset) % self.record()][index];
        let width = WIDTHS[index];
        (
            Field {
                offset,
                width,
                is_big_endian: is_big_endian && width > 1,
            },
            magnitude,
        )
    }

    /// The best split into fields of one width, which is at least `narrowest`.
    fn uniform(&self, narrowest: usize, is_big_endian: bool) -> Option<Split> {
        let widths = WIDTHS
            .into_iter()
            .enumerate()
            .filter(|&(_, width)| width >= narrowest && self.record().is_multiple_of(width));
        let split = |index: usize, head: usize| {
            let offsets = (0..self.record()).step_by(WIDTHS[index]);
            Split {
                head,
                fields: offsets
                    .map(|offset| self.field(head, offset, index, is_big_endian))
                    .collect(),
            }
        };
        widths
            .flat_map(|(index, width)| (0..width).map(move |head| split(index, head)))
            .min_by_key(Split::cost)
    }

    /// The best split of all from this head on: a shortest path over the offsets.
    fn mixed(&self, head: usize, is_big_endian: bool) -> Split {
        // For each offset, the cost from there to the end, and the width to take.
        let mut rest = vec![(0, 0); self.record() + 1];
        for offset in (0..self.record()).rev() {
            let ways = WIDTHS.iter().enumerate().filter_map(|(index, width)| {
                let (after, _) = rest.get(offset + width)?;
                Some((
                    self.field(head, offset, index, is_big_endian).1 + PER_FIELD + after,
                    index,
                ))
            });
            rest[offset] = ways.min().unwrap_or_default();
        }
        let (mut fields, mut offset) = (Vec::new(), 0);
        while offset < self.record() {
            fields.push(self.field(head, offset, rest[offset].1, is_big_endian));
            offset += WIDTHS[rest[offset].1];
        }
        Split { head, fields }
    }
}

/// The splits that deserve a closer look, the likeliest first.
pub fn find(sample: &Sample<'_>, budget: Budget) -> Vec<Split> {
    /// Mixed fields must save this much over uniform ones, since they have more ways to fit noise.
    const MIXED_SAVING: Share = Share::percent(3.0);
    /// Byte orders this close are told apart only by their columns.
    const CLOSE: Share = Share::percent(2.0);
    /// What a few outliers in the sample can add to that.
    const CHANCE: usize = BIT / 4;

    let (magnitudes, is_thorough) = (Magnitudes::of(sample), budget.is_thorough);
    // The low half of a decimal has a pattern of its own, and would pass for a field.
    let wide = [false, true]
        .into_iter()
        .filter_map(|order| magnitudes.uniform(8, order))
        .min_by_key(Split::cost);
    let has_decimals = |split: &Split| {
        let sample = sample.after(split.head);
        split
            .fields
            .iter()
            .all(|&(field, _)| mappings::decimals(&sample, field).is_some())
    };
    if let Some(wide) = wide.filter(|split| budget.tries_mappings && has_decimals(split)) {
        return vec![wide];
    }

    let mut splits: Vec<Split> = [false, true]
        .into_iter()
        .filter_map(|order| magnitudes.uniform(1, order))
        .collect();
    splits.dedup();
    splits.sort_by_key(Split::cost);
    let least = splits.first().map_or(0, Split::cost);
    splits.retain(|split| CLOSE.off(split.cost()) <= least + CHANCE);

    // Some field starts within any eight bytes.
    let ways = [false, true]
        .into_iter()
        .flat_map(|order| (0..sample.record.min(8)).map(move |head| (head, order)));
    let mixed = ways
        .map(|(head, order)| magnitudes.mixed(head, order))
        .min_by_key(Split::cost);
    if let Some(mixed) = mixed.filter(|mixed| mixed.cost() < least) {
        let is_clear = mixed.cost() < MIXED_SAVING.off(least);
        if is_clear && !is_thorough {
            splits.clear();
        }
        splits.extend((is_clear || is_thorough).then_some(mixed));
    }
    splits
}
