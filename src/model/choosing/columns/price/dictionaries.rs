//! What a dictionary promises for a column, and its price once it is made.

use super::{Pricing, Round};
use crate::kernel::digits;
use crate::model::choosing::columns::tuning::*;

use crate::model::choosing::columns::values::{self, Cardinality};
use crate::model::coding::columns::array::{Column, Mapping};
use crate::model::coding::columns::dictionary::{Dictionary, MAX_ENTRIES, Maker, Order, Values};
use crate::model::coding::columns::field::Field;

impl<'a> Pricing<'a, '_> {
    /// The sample's share of the time of a dictionary's entries.
    fn entries_time(&self, entries: usize) -> usize {
        self.sample.share_of(self.time(ENTRY_TIME, entries))
    }

    /// A dictionary codes values whole where their lanes would repeat each other, or closes the gaps between
    /// smooth numbers. Returns the bits that one promises, if it is not the time to make it.
    pub(super) fn with_dictionary(
        &mut self,
        field: Field,
        shift: usize,
        is_smooth: bool,
    ) -> Option<usize> {
        let (sample, bits, time) = (
            self.sample,
            self.best.bits,
            self.time(MAPPING_TIME, self.sample.points()),
        );
        let quick = 2 * if self.round == Round::First {
            sample.points()
        } else {
            sample.count.min(MAX_ENTRIES).isqrt()
        };
        // A few common values among noise deceive the quick count, so a close one comes before the pass over all records.
        let close = Some((sample.count / RECORDS_PER_PROBE).min(MOST_PROBES))
            .filter(|&close| self.round == Round::Dictionaries && close > 2 * quick);
        let mut counted = None;
        for probes in [quick].into_iter().chain(close) {
            let values = Cardinality::of(sample, field, shift, probes, &mut self.memory.probes)?;
            let (entries, [met, all]) = (self.entries_time(values.expected), values.coverage);
            // The values that the probes met only once may be any number, so only the others are counted on.
            let whole =
                Some(values.bits + time + entries).filter(|&whole| whole < UNDERCOUNT.off(bits));
            let whole = whole.map(|whole| bits - ((bits - whole) * met / all).max(1));
            let whole =
                whole.filter(|&whole| Some(probes) != close || whole < UNDERCOUNT.off(bits));
            // A sample cannot show what closing the gaps saves. It is seldom enough if the entries take long.
            let closed = (values.has_gaps && is_smooth && entries < UNDERCOUNT.of(bits))
                .then_some(GAPS_SAVING.off(bits));
            counted = Some((whole.into_iter().chain(closed).min()?, values));
        }
        let (promise, values) = counted?;
        if self.round < Round::Dictionaries {
            return Some(promise);
        }
        let mut maker = std::mem::take(&mut self.memory.maker);
        self.offer_dictionaries(field, &values, is_smooth, &mut maker);
        self.memory.maker = maker;
        None
    }

    /// Makes and prices one in each order that may suit the values.
    fn offer_dictionaries(
        &mut self,
        field: Field,
        values: &Cardinality,
        is_smooth: bool,
        maker: &mut Maker,
    ) -> Option<()> {
        let (sample, record) = (self.sample, self.sample.record);
        let records = &sample.source.bytes[..sample.count * record];
        let mut counted = maker.count(
            Values {
                records,
                record,
                field,
            },
            values.expected,
            values::most_entries(sample),
        )?;
        let ascending = counted.dictionary(Order::Ascending);
        let len = ascending.entries().len;
        self.offer_dictionary(&ascending, true);
        // Far more values than the probes saw are a header's, or some other bytes'.
        if is_smooth && 2 * len > 3 * values.expected {
            self.offer_dictionary(&counted.dictionary(Order::StraysLast), true);
        }
        // With the common values together, the high lane tells them from the rare ones.
        if len > 256 && values.bits < self.best.bits {
            self.offer_dictionary(&counted.dictionary(Order::CommonFirst), false);
        }
        // Where the entries take much of the size, they may be nearer to each other in the other byte order.
        if self.best.dictionary.is_some() && self.entry_bits(&ascending) > self.best.bits / 8 {
            self.offer_dictionary(&counted.swapped(), false);
        }
        Some(())
    }

    /// The sample's share of the bits of a dictionary's entries.
    fn entry_bits(&self, dictionary: &Dictionary<'_>) -> usize {
        let field = dictionary.field();
        let steps = (dictionary.entries().values().windows(2))
            .map(|pair| digits(pair[1].wrapping_sub(pair[0]), field.width));
        self.sample.share_of(self.sample.source.kernel.run_wide(
            #[inline(always)]
            || steps.sum(),
        ))
    }

    fn offer_dictionary(&mut self, dictionary: &Dictionary<'a>, is_ordered: bool) {
        let (sample, entries, before) = (self.sample, dictionary.entries(), self.best.bits);
        let extra = self.entry_bits(dictionary)
            + self.time(MAPPING_TIME, sample.points())
            + self.entries_time(entries.len);
        let column = Column::mapped(
            dictionary.field(),
            Mapping::Dictionary {
                len: entries.len,
                order: dictionary.order(),
            },
        );
        let index = dictionary.indexer();
        let read = move |first: usize| std::array::from_fn(|at| index(first + at));
        if is_ordered {
            self.predicted(column, extra, read);
        } else {
            self.unpredicted(column, |bits| bits + extra, read);
        }
        if self.best.bits < before {
            self.best.dictionary = Some(dictionary.clone());
        }
    }
}
