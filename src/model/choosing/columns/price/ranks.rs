//! The price of a column with a dictionary of its residuals.
//!
//! A clock that ticks has few different steps, and so has a scanned plate. Their lanes then repeat each other.

use super::{Choice, Pricing};
use crate::model::choosing::columns::tuning::*;
use crate::model::choosing::columns::values::Cardinality;
use crate::model::coding::columns::array::{Column, Mapping};
use crate::model::coding::columns::field::{Field, zigzag};
use crate::model::coding::columns::predictor::Lags;
use crate::sampling::windows;

impl Pricing<'_, '_> {
    /// For a column whose best choice so far has its numbers as they are, with `shift` low zeros. Gives its lags, and about
    /// the bits that a dictionary would leave, if the sample's large residuals recur.
    pub(super) fn glance_at_residuals(
        &mut self,
        field: Field,
        shift: usize,
    ) -> Option<(Lags, usize)> {
        let mut lags =
            Some(self.best.column.predictor.lags.clone()).filter(|lags| !lags.is_empty())?;
        // The same lag again makes residuals smaller, but not fewer.
        lags.dedup();
        let residuals = self.memory.chosen[self.index % (REACH + 1)].after(&lags)?;
        let residuals = &residuals[..residuals.len().min(RANK_GLANCE)];
        // Small ones have one lane in any case.
        let large = residuals
            .iter()
            .filter(|&&residual| zigzag(residual, field.width) > u8::MAX.into())
            .count();
        (large > LARGE_RESIDUALS.of(residuals.len())).then_some(())?;
        let values = Cardinality::of_numbers(
            self.sample,
            residuals.iter().copied(),
            field.width,
            &mut self.memory.probes,
        )?;
        self.memory
            .probes
            .has_lone_peaks(field.width, shift)
            .then_some((lags, values.bits))
    }

    /// Takes a dictionary of residuals if it is clearly better than the best choice, and than what another dictionary promises.
    pub(super) fn with_ranks(
        &mut self,
        field: Field,
        (lags, glanced): (Lags, usize),
        promise: usize,
    ) {
        let (time, to_beat) = (
            self.time(RANKING_TIME, self.sample.points()),
            UNDERCOUNT.off(self.best.bits.min(promise)),
        );
        if glanced + time < to_beat
            && let Some(choice) = self.ranked(field, lags, time)
            && choice.bits < to_beat
        {
            // The residuals that were kept may be those of another mapping, so no later column may take them for a neighbour's.
            self.memory.chosen[self.index % (REACH + 1)].lanes = 0;
            // The count is rough, so it keeps some of its margin against other layouts too.
            self.best = Choice {
                bits: choice.bits + UNDERCOUNT.of(choice.bits),
                ..choice
            };
        }
    }

    /// Counts the residuals that these lags leave all over the column.
    fn ranked(&mut self, field: Field, lags: Lags, time: usize) -> Option<Choice<'static>> {
        let sample = self.sample;
        let (read, reach) = (
            sample.reader(sample.source.bytes, field),
            lags.iter().sum::<usize>(),
        );
        let span = sample.readable() - reach;
        let probes = (sample.count / RECORDS_PER_PROBE)
            .clamp(RANK_GLANCE, MOST_PROBES)
            .min(span);
        let numbers = windows(probes, 1, span).map(|at| residual(read, reach + at, &lags));
        let values =
            Cardinality::of_numbers(sample, numbers, field.width, &mut self.memory.probes)?;
        // Residuals have long tails, so those that the probes met once stand for many more.
        let entries = values
            .expected
            .max((probes - values.coverage[0]) * (2 * sample.count / probes).isqrt());
        let mut column = Column::mapped(
            field,
            Mapping::Ranked {
                len: values.expected,
            },
        );
        column.predictor.lags = lags;
        let bits = values.bits
            + time
            + sample.share_of(RANK_ENTRY_BITS * entries + self.time(ENTRY_TIME, entries));
        Some(Choice {
            column,
            dictionary: None,
            bits,
        })
    }
}

/// What these lags leave of the number with an index.
fn residual(read: impl Fn(usize) -> u64, index: usize, lags: &[usize]) -> u64 {
    let term = |subset: usize| {
        let back: usize = lags
            .iter()
            .enumerate()
            .map(|(bit, lag)| lag * (subset >> bit & 1))
            .sum();
        let number = read(index - back);
        if subset.count_ones() % 2 == 1 {
            number.wrapping_neg()
        } else {
            number
        }
    };
    (0..1 << lags.len()).map(term).fold(0, u64::wrapping_add)
}
