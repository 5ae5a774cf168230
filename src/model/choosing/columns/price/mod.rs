//! The price of a candidate on a sample: the bits and the time of each column, with the best mapping and
//! predictor that it can have.
mod dictionaries;
mod predictors;
mod ranks;

use super::tuning::*;

use super::candidate::{Candidate, Reason};
use super::lags::Witness;
use super::residuals::{Residuals, Window};
use super::sample::{RUN, Sample};
use super::values::{self, Probes};
use crate::level::Time;
use crate::model::coding::columns::array::{Array, Column, Mapping};
use crate::model::coding::columns::decimals::Decimals;
use crate::model::coding::columns::dictionary::{Dictionary, Maker};
use crate::model::coding::columns::field::{Field, signed};
use crate::model::coding::columns::predictor::MAX_LAGS;
use predictors::Predictors;

use crate::size::Size;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Round {
    /// One predictor is priced for each mapping.
    First,
    Final,
    /// The dictionaries that promise enough are made, and priced as any other mapping.
    Dictionaries,
}

pub struct Priced<'a> {
    pub array: Array,
    pub dictionaries: Vec<Dictionary<'a>>,
    pub size: Size,
    /// Less than the size, if dictionaries that have not been made may save something.
    pub promise: Size,
    pub witness: Option<Witness>,
}

impl Priced<'_> {
    /// Whether some column's numbers are near those before them.
    pub fn is_smooth(&self) -> bool {
        self.witness.is_some_and(|witness| witness.order > 0)
    }
}

/// The working memory for that.
#[derive(Default)]
pub struct Pricer {
    /// Those of the last columns, by their index in a ring, and those of the mapping that is being priced.
    chosen: [Residuals; REACH + 1],
    rival: Residuals,
    buffer: Vec<u64>,
    probes: Probes,
    maker: Maker,
}

/// A column, and the sample's bits with it.
struct Choice<'a> {
    column: Column,
    dictionary: Option<Dictionary<'a>>,
    bits: usize,
}

impl Pricer {
    /// Gives up as soon as the candidate is unlikely to promise less than `limit`.
    pub fn price<'a>(
        &mut self,
        sample: Sample<'a>,
        candidate: &Candidate,
        long: &[usize],
        round: Round,
        limit: Size,
    ) -> Option<Priced<'a>> {
        self.buffer.resize(sample.points(), 0);
        let (mut columns, mut dictionaries) =
            (Vec::with_capacity(candidate.fields.len()), Vec::new());
        let (mut sum, mut saving, mut witness) =
            (CHANCE_BITS * (candidate.fields.len() - 1), 0, None);
        for (index, &field) in candidate.fields.iter().enumerate() {
            let mut pricing = Pricing {
                sample: &sample,
                memory: self,
                long,
                round,
                index,
                best: Choice {
                    column: Column::as_is(field),
                    dictionary: None,
                    bits: usize::MAX,
                },
            };
            // A first round has the time to count values only in a lone column.
            let may_count = round > Round::First
                || (candidate.fields.len() == 1 && candidate.reason < Reason::Ordinary);
            let promise = pricing.column(field, may_count);
            let Choice {
                column,
                dictionary,
                bits,
            } = pricing.best;
            sum += bits;
            saving += bits.saturating_sub(promise);
            // After several columns, the rest are unlikely to take less than half as much for their width.
            let done = if index + 1 < 8 {
                sample.record
            } else {
                field.offset + field.width
            };
            let likely = (sum - saving) * (sample.record + done) / (2 * done);
            if sample.in_all(likely) >= limit {
                return None;
            }
            if bits > sample.points() / 2 {
                witness = witness.max(Some((!column.predictor.lags.is_empty(), bits, index)));
            }
            columns.push(column);
            dictionaries.extend(dictionary);
        }
        let (head, len) = (sample.head, sample.head + sample.source.bytes.len());
        let witness = witness.map(|(_, _, index): (_, _, usize)| Witness {
            field: columns[index].field,
            order: columns[index].predictor.lags.len(),
        });
        Some(Priced {
            array: Array { len, head, columns },
            dictionaries,
            size: sample.in_all(sum),
            promise: sample.in_all(sum - saving),
            witness,
        })
    }
}

/// The pricing of one column.
struct Pricing<'a, 'm> {
    sample: &'m Sample<'a>,
    memory: &'m mut Pricer,
    long: &'m [usize],
    round: Round,
    index: usize,
    best: Choice<'a>,
}

impl Pricing<'_, '_> {
    fn time(&self, time: Time, count: usize) -> usize {
        self.sample.source.goal.price(time, count)
    }

    /// Finds the best choice. Returns the bits that a dictionary promises, if none was made.
    fn column(&mut self, field: Field, may_count: bool) -> usize {
        let (sample, width, points) = (self.sample, field.width, self.sample.points());
        let (source, mask) = (sample.source, u64::MAX >> (64 - 8 * width));
        let read = move |first: usize| -> Window {
            sample.neighbours(field, first).map(|number| number & mask)
        };
        let mut is_smooth = self.predicted(Column::as_is(field), 0, read);
        let numbers = self.memory.chosen[self.index % (REACH + 1)].series(0);
        let shift = source.kernel.run_wide(
            #[inline(always)]
            || values::zero_bits(numbers, sample.runs),
        );
        // The first number of every run comes first, so these are spread over the whole array.
        let spread: [u64; DECIMAL_PROBES] = std::array::from_fn(|at| {
            numbers[at * sample.runs.max(DECIMAL_PROBES).min(points) / DECIMAL_PROBES]
        });
        let may_rank = self.round > Round::First && source.goal.effort.tries_mappings && width > 1;
        let glance = may_rank
            .then(|| self.glance_at_residuals(field, shift))
            .flatten();
        if let Some(base) = source.base.map(|base| sample.reader(base, field)) {
            let mut column = Column::as_is(field);
            column.predictor.uses_base = true;
            self.predicted(column, 0, move |first| {
                let own = read(first);
                std::array::from_fn(|at| own[at].wrapping_sub(base(first + at)))
            });
        }
        if shift > 0 {
            let (column, time) = (
                Column::mapped(field, Mapping::Shift(shift)),
                self.time(STEP_TIME, points),
            );
            let shifted = move |number: u64| {
                (signed(number, width) >> shift) as u64 ^ number << (8 * width - shift)
            };
            is_smooth |= self.predicted(column, time, move |first| read(first).map(shifted));
        }
        if self.round > Round::First
            && self.best.column.predictor.is_none()
            && matches!(width, 2 | 4 | 8)
        {
            let rotated = move |number: u64| number << 1 | number >> (8 * width - 1);
            self.unpredicted(
                Column::mapped(field, Mapping::Rotate),
                |bits| ROTATION_SAVING.off(bits),
                move |first| read(first).map(rotated),
            );
        }
        // A column of less than a bit a record has too little left to gain.
        if !source.goal.effort.tries_mappings
            || width == 1
            || self.best.bits < points
            || self.best.column.predictor.uses_base
        {
            return usize::MAX;
        }
        if let Some(decimals) = values::decimals(&spread, field, source.kernel) {
            is_smooth |= self.with_decimals(field, decimals);
        }
        let promise = may_count
            .then(|| self.with_dictionary(field, shift, is_smooth))
            .flatten()
            .unwrap_or(usize::MAX);
        if let Some(glance) = glance {
            self.with_ranks(field, glance, promise);
        }
        promise
    }

    /// Prices floats as integers and corrections. Returns whether those integers are smooth.
    fn with_decimals(&mut self, field: Field, decimals: Decimals) -> bool {
        let (sample, mask) = (self.sample, u64::MAX >> (64 - 8 * field.width));
        for (corrections, start) in self
            .memory
            .buffer
            .as_chunks_mut::<RUN>()
            .0
            .iter_mut()
            .zip(sample.starts())
        {
            *corrections = sample
                .neighbours(field, start)
                .map(|number| decimals.split_one(number & mask).1);
        }
        let extra = sample.bits(&self.memory.buffer, field.width)
            + self.time(MAPPING_TIME, sample.points());
        let integer = move |number: u64| decimals.nearest(number & mask).unwrap_or(0) as u64;
        self.predicted(
            Column::mapped(field, Mapping::Decimals(decimals)),
            extra,
            move |first| sample.neighbours(field, first).map(integer),
        )
    }

    /// Makes the rival the best, if it is cheaper.
    fn offer(&mut self, column: Column, bits: usize) {
        let Pricer { chosen, rival, .. } = self.memory;
        chosen
            .iter_mut()
            .for_each(|chosen| chosen.keep_up_with(rival));
        if bits < self.best.bits {
            // A neighbour is subtracted without its base, so such a column keeps the residuals that it had.
            if !column.predictor.uses_base {
                std::mem::swap(rival, &mut chosen[self.index % (REACH + 1)]);
                rival.keep_up_with(&chosen[self.index % (REACH + 1)]);
            }
            self.best = Choice {
                column,
                dictionary: None,
                bits,
            };
        }
    }

    /// Prices numbers from which nothing is subtracted. `price` turns their lanes' bits into the column's.
    fn unpredicted(
        &mut self,
        column: Column,
        price: impl Fn(usize) -> usize,
        read: impl Fn(usize) -> Window,
    ) {
        self.memory
            .rival
            .fill(self.sample, column.lanes(), 0, &[], read);
        let bits = price(
            self.sample
                .bits(self.memory.rival.series(0), column.lanes()),
        );
        self.offer(column, bits);
    }

    /// Prices a mapping that takes `extra` bits besides its lanes, with its best predictor. `read` gives the
    /// mapped numbers from any record on. Returns whether the numbers are near those before them.
    #[inline(always)]
    fn predicted(&mut self, column: Column, extra: usize, read: impl Fn(usize) -> Window) -> bool {
        let (sample, long, rival) = (self.sample, self.long, &mut self.memory.rival);
        let order = if self.round == Round::First {
            2
        } else {
            MAX_LAGS
        };
        sample.source.kernel.run_wide(
            #[inline(always)]
            || rival.fill(sample, column.lanes(), order, long, read),
        );
        self.predict(column, extra)
    }

    fn predict(&mut self, mut column: Column, extra: usize) -> bool {
        let Pricer {
            chosen,
            rival,
            buffer,
            ..
        } = self.memory;
        let mut predictors = Predictors {
            sample: self.sample,
            own: rival,
            earlier: chosen,
            index: self.index,
            buffer,
        };
        let (bits, is_smooth) =
            predictors.choose(&mut column.predictor, self.round == Round::First);
        self.offer(column, bits + extra);
        is_smooth
    }
}
