//! The price of a candidate on a sample: the bits and the time of each column, with the best mapping and
//! predictor that it can have.
//!
//! Each mapping gives numbers. Their magnitude, which is cheap, ranks the predictors, and the likeliest are
//! priced by the histograms of their residuals.

mod dictionaries;

use smallvec::SmallVec;

use super::candidate::{Candidate, Reason};
use super::lags::Witness;
use super::residuals::{Residuals, Window};
use super::sample::{FEWEST_POINTS, RUN, Sample};
use super::values::{self, Probes};
use crate::level::Time;
use crate::model::coding::columns::array::{Array, Column, Mapping};
use crate::model::coding::columns::dictionary::{Dictionary, Maker};
use crate::model::coding::columns::field::{Field, signed, zigzag};
use crate::model::coding::columns::predictor::Predictor;

use crate::size::Size;

/// How many columns back a neighbour is looked for.
pub const REACH: usize = 4;

/// For each byte of a column, subtracting or shifting something.
const STEP_TIME: Time = Time::nanoseconds(0.2);
/// For each record, decimals or a dictionary.
const MAPPING_TIME: Time = Time::nanoseconds(1.5);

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
        /// What each lane takes besides its bytes, and each column's settings.
        const LANE_BITS: usize = 32;
        /// The best of several choices fits its sample by chance too, which would favour many columns.
        const CHANCE_BITS: usize = 18;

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
            sum += bits + sample.share_of(LANE_BITS * (1 + column.lanes()));
            saving += bits.saturating_sub(promise);
            // After several columns, the rest are unlikely to take less than half as much for their width.
            let done = if index < 7 {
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
        let spread: [u64; 32] =
            std::array::from_fn(|at| numbers[at * sample.runs.max(32).min(points) / 32]);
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
            // Rotating brings one more digit of a fraction under a code, which a sample is too small to show.
            let rotated = move |number: u64| number << 1 | number >> (8 * width - 1);
            self.unpredicted(
                Column::mapped(field, Mapping::Rotate),
                |bits| bits - bits / 512,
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
            let extra = sample.bits(&self.memory.buffer, width) + self.time(MAPPING_TIME, points);
            let integer = move |number: u64| decimals.nearest(number).unwrap_or(0) as u64;
            is_smooth |= self.predicted(
                Column::mapped(field, Mapping::Decimals(decimals)),
                extra,
                move |first| read(first).map(integer),
            );
        }
        let promise = may_count
            .then(|| self.with_dictionary(field, shift, is_smooth))
            .flatten();
        promise.unwrap_or(usize::MAX)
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
        let order = if self.round == Round::First { 2 } else { 3 };
        sample.source.kernel.run_wide(
            #[inline(always)]
            || rival.fill(sample, column.lanes(), order, long, read),
        );
        self.predict(column, extra)
    }

    fn predict(&mut self, mut column: Column, extra: usize) -> bool {
        let (
            sample,
            Pricer {
                chosen,
                rival,
                buffer,
                ..
            },
        ) = (self.sample, &mut *self.memory);
        let (kernel, goal, lanes, points) = (
            sample.source.kernel,
            sample.source.goal,
            rival.lanes,
            sample.points(),
        );
        // A lag that is shorter than a vector takes several steps.
        let time = |series: usize, neighbour: Option<usize>| {
            let steps = rival.lags[series]
                .iter()
                .map(|&lag| if lag == 1 { 1 } else { 16_usize.div_ceil(lag) });
            goal.price(
                STEP_TIME,
                (steps.sum::<usize>() + usize::from(neighbour.is_some())) * lanes * points,
            )
        };
        // The neighbour's residuals after the same lags, if it has such.
        let less = |series: usize, neighbour: usize| {
            Some(&chosen[neighbour % (REACH + 1)])
                .filter(|other| other.lanes == lanes)?
                .after(&rival.lags[series])
        };
        let mut ranked: SmallVec<[(usize, usize, Option<usize>); 16]> = (1..rival.lags.len())
            .map(|series| {
                (
                    kernel.magnitude(rival.series(series), lanes) as usize + time(series, None),
                    series,
                    None,
                )
            })
            .collect();
        let step = *ranked
            .iter()
            .find(|guess| rival.lags[guess.1][..] == [1])
            .expect("there is a lag of 1");
        let kept = if self.round == Round::First {
            1
        } else {
            goal.effort.predictors
        };
        ranked.sort_unstable();
        // One that is far behind the likeliest by its magnitude is not worth a histogram.
        let is_close =
            |guess: usize, least: usize| goal.effort.tolerance.off(guess) <= least + least / 12;
        let least = ranked[0].0;
        ranked.truncate(kept);
        ranked.retain(|guess| is_close(guess.0, least));
        let alone = ranked.len();
        for series in (0..=alone)
            .map(|rank| ranked.get(rank).map_or(0, |guess| guess.1))
            .collect::<SmallVec<[_; 8]>>()
        {
            for neighbour in self.index.saturating_sub(REACH)..self.index {
                let Some(less) = less(series, neighbour) else {
                    continue;
                };
                (buffer.iter_mut().zip(rival.series(series)).zip(less))
                    .for_each(|((slot, own), less)| *slot = own.wrapping_sub(*less));
                let guess =
                    kernel.magnitude(buffer, lanes) as usize + time(series, Some(neighbour));
                ranked.extend((guess < least).then_some((guess, series, Some(neighbour))));
            }
        }
        ranked[alone..].sort_unstable();
        ranked.truncate(alone + kept);

        let mut residual_bits = |series: usize, less: Option<&[u64]>| {
            let (own, slots) = (rival.series(series), &mut buffer[..]);
            kernel.run_wide(
                #[inline(always)]
                || match less {
                    Some(less) => {
                        (slots.iter_mut().zip(own).zip(less)).for_each(|((slot, own), less)| {
                            *slot = zigzag(own.wrapping_sub(*less), lanes)
                        })
                    }
                    None => (slots.iter_mut().zip(own))
                        .for_each(|(slot, own)| *slot = zigzag(*own, lanes)),
                },
            );
            sample.bits(buffer, lanes)
        };
        // Grades give quiet and loud places codes of their own. The magnitude sees that, and one histogram does not.
        let graded = |bits: usize, guess: usize| {
            bits - bits.saturating_sub(guess + points).min(bits / 4)
                * usize::from(goal.effort.tries_grades)
                / 2
        };
        // Most often a glance shows that the numbers as they are have no chance.
        let glanced = points.min(2 * FEWEST_POINTS);
        let glance = sample
            .thinned(glanced)
            .bits(&rival.series(0)[..glanced], lanes)
            * points
            / glanced;
        let mut bits = match column.predictor.uses_base {
            true => residual_bits(0, None),
            false if glanced == points => glance,
            false if least + points < glance * 3 / 4 => usize::MAX,
            false => sample.bits(rival.series(0), lanes),
        };
        let most = bits.min(glance) + points;
        // Numbers that are further apart than their bits allow are weights or names.
        let is_smooth = goal.effort.tolerance.off(step.0) <= most + time(step.1, None);
        // The magnitude is blind to a few large steps that recur, as between timestamps.
        if is_smooth && self.round > Round::First && lanes >= 4 && !ranked.contains(&step) {
            ranked.push(step);
        }
        for (guess, series, neighbour) in ranked {
            if (goal.effort.tolerance.off(guess) <= most || (is_smooth && guess == step.0))
                && let own = graded(
                    residual_bits(series, neighbour.and_then(|index| less(series, index)))
                        + time(series, neighbour),
                    guess,
                )
                && own < bits
            {
                let lags = rival.lags[series].clone();
                (bits, column.predictor) = (
                    own,
                    Predictor {
                        neighbour,
                        lags,
                        ..column.predictor.clone()
                    },
                );
            }
        }
        self.offer(column, bits + extra);
        is_smooth
    }
}
