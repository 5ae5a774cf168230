//! Choosing a column's predictor. The digits of the residuals are cheap to count, and rank the predictors. The likeliest are
//! then priced by histograms.

use smallvec::SmallVec;

use crate::model::choosing::columns::residuals::Residuals;
use crate::model::choosing::columns::sample::Sample;
use crate::model::choosing::columns::tuning::*;
use crate::model::coding::columns::field::zigzag;
use crate::model::coding::columns::predictor::Predictor;

/// A predictor. The least is the likeliest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Guess {
    /// The digits of its residuals, and the price of its time.
    bits: usize,
    /// The index of its lags among the [`Residuals`].
    series: usize,
    neighbour: Option<usize>,
}

type Guesses = SmallVec<[Guess; 16]>;

pub struct Predictors<'a> {
    pub sample: &'a Sample<'a>,
    pub own: &'a Residuals,
    /// Those of the columns before the one with this index, in a ring.
    pub earlier: &'a [Residuals],
    pub index: usize,
    pub buffer: &'a mut [u64],
}

impl<'a> Predictors<'a> {
    /// Sets the best lags and neighbour. Returns the sample's bits, and whether the numbers are near those before them.
    pub fn choose(&mut self, predictor: &mut Predictor, is_first_round: bool) -> (usize, bool) {
        let (effort, points) = (self.sample.source.goal.effort, self.sample.points());
        let (mut guesses, step) = self.rank(if is_first_round { 1 } else { effort.predictors });
        let (mut bits, glance) = self.unpredicted(predictor.uses_base, guesses[0].bits);
        let most = bits.min(glance) + points;
        // If the differences cost more than the raw numbers, the column is not smooth.
        let is_smooth = effort.tolerance.off(step.bits) <= most + self.time(step.series, None);
        // Digits overrate a few large steps that recur, as between timestamps.
        if is_smooth && !is_first_round && self.own.lanes >= 4 && !guesses.contains(&step) {
            guesses.push(step);
        }
        guesses.retain(|guess| {
            effort.tolerance.off(guess.bits) <= most || (is_smooth && guess.bits == step.bits)
        });
        for Guess {
            bits: digits,
            series,
            neighbour,
        } in guesses
        {
            let mut own = self.residual_bits(series, neighbour) + self.time(series, neighbour);
            if effort.tries_grades {
                // Grades give quiet and loud places codes of their own. The digits show that, and one histogram does not.
                own -= own
                    .saturating_sub(digits + points)
                    .min(LARGE_SAVING.of(own))
                    / 2;
            }
            if own < bits {
                (bits, predictor.neighbour, predictor.lags) =
                    (own, neighbour, self.own.lags[series].clone());
            }
        }
        (bits, is_smooth)
    }

    /// The `kept` likeliest lists of lags, and as many with a neighbour. Also gives the guess for one lag of 1.
    fn rank(&mut self, kept: usize) -> (Guesses, Guess) {
        let own = self.own;
        let mut guesses: Guesses = (1..own.lags.len())
            .filter_map(|series| self.guess(series, None))
            .collect();
        let step = *guesses
            .iter()
            .find(|guess| own.lags[guess.series][..] == [1])
            .expect("there is a lag of 1");
        guesses.sort_unstable();
        guesses.truncate(kept);
        let (least, tolerance) = (guesses[0].bits, self.sample.source.goal.effort.tolerance);
        guesses.retain(|guess| tolerance.off(guess.bits) <= least + PREDICTOR_BEHIND.of(least));
        let mut helped = Guesses::new();
        for series in guesses.iter().map(|guess| guess.series).chain([0]) {
            let neighbours = self.index.saturating_sub(REACH)..self.index;
            helped.extend(
                neighbours
                    .filter_map(|neighbour| self.guess(series, Some(neighbour)))
                    .filter(|guess| guess.bits < least),
            );
        }
        helped.sort_unstable();
        guesses.extend(helped.into_iter().take(kept));
        (guesses, step)
    }

    fn guess(&mut self, series: usize, neighbour: Option<usize>) -> Option<Guess> {
        let mut residuals = self.own.series(series);
        if let Some(neighbour) = neighbour {
            let pairs = residuals.iter().zip(self.of_neighbour(series, neighbour)?);
            (self.buffer.iter_mut().zip(pairs))
                .for_each(|(slot, (own, less))| *slot = own.wrapping_sub(*less));
            residuals = self.buffer;
        }
        let digits = self
            .sample
            .source
            .kernel
            .magnitude(residuals, self.own.lanes) as usize;
        Some(Guess {
            bits: digits + self.time(series, neighbour),
            series,
            neighbour,
        })
    }

    /// A neighbour's residuals after the same lags, if it has such.
    fn of_neighbour(&self, series: usize, neighbour: usize) -> Option<&'a [u64]> {
        Some(&self.earlier[neighbour % self.earlier.len()])
            .filter(|other| other.lanes == self.own.lanes)?
            .after(&self.own.lags[series])
    }

    fn time(&self, series: usize, neighbour: Option<usize>) -> usize {
        let steps = self.own.lags[series].len() + usize::from(neighbour.is_some());
        self.sample
            .source
            .goal
            .price(STEP_TIME, steps * self.own.lanes * self.sample.points())
    }

    /// The bits without lags or a neighbour, and a glance at those. Most often that shows that they cannot beat the `least` guess.
    fn unpredicted(&mut self, uses_base: bool, least: usize) -> (usize, usize) {
        let (sample, numbers, lanes) = (self.sample, self.own.series(0), self.own.lanes);
        let (points, glanced) = (sample.points(), sample.points().min(2 * FEWEST_POINTS));
        let glance = sample.thinned(glanced).bits(&numbers[..glanced], lanes) * points / glanced;
        let bits = match uses_base {
            true => self.residual_bits(0, None),
            false if glanced == points => glance,
            false if least + points < LARGE_SAVING.off(glance) => usize::MAX,
            false => sample.bits(numbers, lanes),
        };
        (bits, glance)
    }

    fn residual_bits(&mut self, series: usize, neighbour: Option<usize>) -> usize {
        let less = neighbour.and_then(|neighbour| self.of_neighbour(series, neighbour));
        let (slots, lanes) = (
            self.buffer.iter_mut().zip(self.own.series(series)),
            self.own.lanes,
        );
        self.sample.source.kernel.run_wide(
            #[inline(always)]
            || match less {
                Some(less) => slots
                    .zip(less)
                    .for_each(|((slot, own), less)| *slot = zigzag(own.wrapping_sub(*less), lanes)),
                None => slots.for_each(|(slot, own)| *slot = zigzag(*own, lanes)),
            },
        );
        self.sample.bits(self.buffer, lanes)
    }
}
