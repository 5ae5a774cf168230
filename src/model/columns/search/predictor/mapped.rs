//! Pricing a column with each mapping that it may have.

use super::{Choice, Chooser};
use crate::kernel::digits;
use crate::level::Time;
use crate::model::columns::array::{Column, Lags, Mapping};
use crate::model::columns::dictionary::Dictionary;
use crate::model::columns::field::Field;
use crate::model::columns::search::census::Census;
use crate::model::columns::search::mappings;
use crate::model::columns::search::sample::Sample;
use crate::share::Share;

/// The sample's share of what the time of a mapping must save.
fn mapping_price(sample: Sample<'_>) -> usize {
    const RECORD_TIME: Time = Time::nanoseconds(1.5);
    sample.goal.price(RECORD_TIME, sample.points())
}

/// The same for a dictionary's entries.
fn entries_price(sample: Sample<'_>, entries: usize) -> usize {
    const ENTRY_TIME: Time = Time::nanoseconds(20.0);
    sample.share_of(sample.goal.price(ENTRY_TIME, entries))
}

/// What a dictionary is up against.
struct Hurdle {
    /// The sample's bits for the column so far, and the most with which its candidate can win.
    bits: usize,
    allowance: usize,
    /// Whether the numbers are near those before them.
    is_smooth: bool,
}

impl Hurdle {
    fn may_be_cleared(&self, sample: Sample<'_>, census: &Census) -> bool {
        /// Closing gaps seldom saves enough if the entries' time costs more of the column than this.
        const DEAREST_ENTRIES: Share = Share::percent(7.0);

        let entries = entries_price(sample, census.expected);
        let whole = census.bits + mapping_price(sample) + entries;
        let is_cheaper = whole < census.doubt.off(self.bits);
        if census.has_gaps {
            // Without the gaps, lags and neighbours may save any amount.
            is_cheaper || (self.is_smooth && entries < DEAREST_ENTRIES.of(self.bits))
        } else {
            is_cheaper && whole < self.allowance
        }
    }
}

impl Chooser<'_> {
    /// Prices numbers from which nothing is subtracted. `price` turns their lanes' bits into the column's.
    fn unordered(
        &mut self,
        best: &mut Choice,
        column: Column,
        price: impl Fn(usize) -> usize,
        read: impl Fn(usize) -> u64,
    ) {
        let (sample, series) = (self.sample, &mut self.shop.rival);
        (series.lanes, series.points) = (column.lanes(), sample.points());
        series.ways.clear();
        let [runs] = series.add([Lags::new()]);
        runs.iter_mut()
            .zip(sample.starts())
            .for_each(|(run, start)| *run = std::array::from_fn(|at| read(start + at)));
        let bits = price(sample.bits(series.way(0), series.lanes));
        self.offer(best, Choice { column, bits });
    }

    pub(super) fn rotated(&mut self, best: &mut Choice) {
        /// Rotating brings one more digit of a fraction under a code. A sample is too small to show
        /// that gain.
        const BONUS: Share = Share::percent(0.05);

        let (field, record) = (best.column.field, self.sample.record);
        let read = Sample::reader(self.sample.bytes, field);
        let rotate = |number: u64| number << 1 | number >> (8 * field.width - 1);
        self.unordered(
            best,
            Column::mapped(field, Mapping::Rotate),
            |bits| BONUS.off(bits),
            |index| rotate(read(index * record)),
        );
    }

    pub(super) fn with_decimals(&mut self, best: &mut Choice, field: Field) {
        let sample = self.sample;
        let Some(decimals) = mappings::decimals(sample, field) else {
            return;
        };
        let read = Sample::reader(sample.bytes, field);
        let mut corrections = self.shop.rooms[0].iter_mut();
        sample.for_each(|at| {
            corrections
                .next()
                .into_iter()
                .for_each(|slot| *slot = decimals.split_one(read(at)).1)
        });
        let extra = sample.bits(&self.shop.rooms[0], field.width) + mapping_price(sample);
        let column = Column::mapped(field, Mapping::Decimals(decimals));
        self.consider(
            best,
            column,
            extra,
            #[inline(always)]
            move |index| decimals.nearest(read(index * sample.record)).unwrap_or(0) as u64,
        );
    }

    /// A dictionary closes the gaps between smooth numbers, or codes values whole where their lanes
    /// would repeat each other.
    pub(super) fn with_dictionary(&mut self, best: &mut Choice, field: Field, is_smooth: bool) {
        /// So many speak for the alike columns that follow.
        const MOST_IN_VAIN: usize = 2;

        if self.vain_dictionaries >= MOST_IN_VAIN {
            return;
        }
        let (sample, hurdle) = (
            self.sample,
            Hurdle {
                bits: best.bits,
                allowance: self.allowance,
                is_smooth,
            },
        );
        let is_promising = |census: &Census| hurdle.may_be_cleared(sample, census);
        let Some(census) = Census::quick(sample, field)
            .filter(is_promising)
            .and_then(|census| census.closer(sample, field, &mut self.shop.forms))
            .filter(is_promising)
        else {
            return;
        };
        self.vain_dictionaries += 1;
        let records = &sample.bytes[..sample.count * sample.record];
        let Some(ascending) =
            self.shop
                .maker
                .ascending(field, records, sample.record, census.expected, census.most)
        else {
            return;
        };
        let extra = |dictionary: &Dictionary| {
            let mut bits = 0;
            sample.kernel.run(
                #[inline(always)]
                || {
                    for pair in dictionary.entries().windows(2) {
                        bits += digits(pair[1].wrapping_sub(pair[0]), field.width);
                    }
                },
            );
            sample.share_of(bits) + mapping_price(sample) + entries_price(sample, dictionary.len)
        };
        let column = |dictionary: &Dictionary| {
            Column::mapped(field, Mapping::Dictionary(dictionary.clone()))
        };
        // Far more values than the census saw are a header's, or some other bytes'.
        let tidied = (is_smooth && 2 * ascending.len > 3 * census.expected)
            .then(|| self.shop.maker.strays_last(&ascending));
        for ordered in [&ascending].into_iter().chain(&tidied) {
            self.consider(best, column(ordered), extra(ordered), ordered.indexer());
        }
        // With the common values together, the high lane tells them from the rare ones.
        if ascending.index_len() > 1 && census.bits < best.bits {
            let common_first = self.shop.maker.by_frequency(&ascending);
            let extra = extra(&common_first);
            self.unordered(
                best,
                column(&common_first),
                |bits| bits + extra,
                common_first.indexer(),
            );
        }
    }
}
