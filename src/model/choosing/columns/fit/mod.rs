//! Choosing a column's taps and weights from samples of its residuals.
//!
//! Taps are taken one by one, for as long as the best saves the price of its time. The result is then tried
//! on other points, since small or spiky residuals gain less than their energy says.

mod least_squares;
mod points;

use super::tuning::*;
use smallvec::SmallVec;

use crate::kernel::weighted::{PIECE, Piece, SEGMENTS};
use crate::kernel::{Kernel, Lanes};
use crate::level::Goal;
use crate::model::coding::columns::array::{Array, Column};
use crate::model::coding::columns::field::zigzag32;
use crate::model::coding::columns::fit::{Fit, MAX_TAPS, Tap, segment_len, sets};
use crate::sampling::window;
use least_squares::System;
use points::{Points, RUN, starts};

type Taps = SmallVec<[Tap; MAX_TAPS]>;

/// Whether an array is worth the look.
pub fn may_pay(array: &Array, goal: Goal) -> bool {
    goal.effort.taps > 0
        && array.count() >= FEWEST_FITTED
        && array.columns.iter().any(Column::can_be_tapped)
}

/// The fit for each column that gains by one. Their residuals lie at these `lanes` in `memory`. If the `earlier` fits of
/// such an array are known, only their taps and spans are tried.
pub fn choose(
    array: &Array,
    (lanes, memory): (&[Lanes], &[u8]),
    earlier: Option<&[Option<Fit>]>,
    goal: Goal,
    kernel: Kernel,
    series: &mut Vec<Piece>,
) -> Vec<Option<Fit>> {
    if !may_pay(array, goal) {
        return Vec::new();
    }
    let mut chooser = Fitter {
        array,
        points: Points {
            lanes,
            memory,
            kernel,
            own: 0,
        },
        goal,
        series,
    };
    let fit = |(own, column): (usize, &Column)| {
        chooser.points.own = own;
        // What is left after a base is noise.
        (column.can_be_tapped() && !column.predictor.uses_base).then_some(())?;
        match earlier {
            Some(fits) => chooser.column(Some(fits.get(own)?.as_ref()?)),
            None => chooser.column(None),
        }
    };
    array.columns.iter().enumerate().map(fit).collect()
}

struct Fitter<'a> {
    array: &'a Array,
    points: Points<'a>,
    goal: Goal,
    series: &'a mut Vec<Piece>,
}

impl Fitter<'_> {
    /// The bits after the point that the weights can have, unless the residuals are too small to gain by a fit.
    fn shift(&self) -> Option<u32> {
        let (mut digits, mut peaks) = (0, SmallVec::<[u32; 8]>::new());
        for start in starts(&(0..self.array.count()), 8 * RUN, 0) {
            let run = self.points.read(self.points.target(), start).map(zigzag32);
            digits += run
                .iter()
                .map(|number| u32::BITS - number.leading_zeros())
                .sum::<u32>();
            peaks.push(run.iter().fold(0, |all, number| all | number));
        }
        (digits as usize >= self.goal.price(FILTER_TIME, 8 * 8 * RUN)).then_some(())?;
        // The sum must fit 32 bits. The loudest run may be a header's.
        peaks.sort_unstable();
        Some(
            peaks
                .iter()
                .nth_back(1)?
                .leading_zeros()
                .checked_sub(2)?
                .min(WEIGHT_FRACTION),
        )
    }

    fn column(&mut self, earlier: Option<&Fit>) -> Option<Fit> {
        let (count, shift) = (self.array.count(), self.shift()?);
        let (mut candidates, mut best) = (self.candidates(), None);
        candidates.retain(|tap| earlier.is_none_or(|fit| fit.taps.contains(tap)));
        let has_rows = self.array.columns[self.points.own].predictor.longest_lag() > 1
            || self.points.lanes[self.points.own].starts().len() == 1;
        let spans = self
            .goal
            .effort
            .fitted_spans
            .iter()
            .filter(|&&span| !has_rows && span / 2 <= segment_len(count));
        let spans = [None].into_iter().chain(spans.copied().map(Some));
        for span in spans.filter(|&span| earlier.is_none_or(|fit| fit.span == span)) {
            if let Some((gain, fit)) = self.try_fit(&candidates, span, shift)
                && best.as_ref().is_none_or(|(most, _)| gain > *most)
            {
                best = Some((gain, fit));
            }
        }
        let (_, mut fit) = best?;
        if let Some(span) = fit.span {
            let (per_tap, rows) = (sets(fit.span, count), segment_len(count));
            fit.weights.resize(per_tap * fit.taps.len(), 0);
            let reach = fit.taps.iter().map(|tap| tap.lag).max()?;
            for set in 0..per_tap {
                // A short last span looks back into the one before.
                let end = set % SEGMENTS * rows + rows.min((set / SEGMENTS + 1) * span);
                let system = self.points.system(
                    &fit.taps,
                    &(end.saturating_sub(span.min(rows)).max(reach)..end),
                    self.goal.effort.fitted_points.min(span),
                    self.series,
                );
                for (tap, weight) in system.solve(fit.shift).enumerate() {
                    fit.weights[tap * per_tap + set] = weight;
                }
            }
        }
        Some(fit)
    }

    /// The likeliest taps: the points around this one, in this column and in those before it.
    fn candidates(&self) -> Taps {
        let (own, most) = (self.points.own, self.goal.effort.taps);
        let longest = segment_len(self.array.count()) / 2;
        let row = (self.array.columns[own].predictor.lags.iter())
            .copied()
            .filter(|lag| (3..longest / 2).contains(lag))
            .min();
        let earlier = || {
            (0..own)
                .rev()
                .filter(|&column| self.array.columns[column].can_be_tapped())
        };
        let mut ranked: SmallVec<[(usize, Tap); 128]> = SmallVec::new();
        let mut add =
            |rank: usize, column: usize, lag: usize| ranked.push((rank, Tap { column, lag }));
        let [in_series, in_image, beside, between] = TAP_RANKS;
        (1..=most).for_each(|lag| add((lag - 1) * row.map_or(in_series, |_| in_image), own, lag));
        for (back, column) in earlier().take(most).enumerate() {
            add(back / 2, column, 0);
            (1..=beside).for_each(|lag| add(beside * lag + between * back, column, lag));
        }
        if let Some(row) = row {
            [row, row - 1, row + 1]
                .into_iter()
                .enumerate()
                .for_each(|(rank, lag)| add(rank, own, lag));
            add(in_image, own, 2 * row);
            earlier()
                .take(2)
                .enumerate()
                .for_each(|(back, column)| add(beside + between * back, column, row));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let most = if own == 0 { OWN_TAPS.of(most) } else { most };
        ranked
            .into_iter()
            .map(|(_, tap)| tap)
            .filter(|tap| tap.lag <= longest)
            .take(most)
            .collect()
    }

    /// A fit with the weights of one place, and the bits that it would save in all.
    fn try_fit(
        &mut self,
        candidates: &[Tap],
        span: Option<usize>,
        shift: u32,
    ) -> Option<(usize, Fit)> {
        let (count, effort) = (self.array.count(), self.goal.effort);
        let reach = candidates.iter().map(|tap| tap.lag).max()?;
        // The look takes about the same share of any column.
        let budget = (count / 256 * effort.fitted_points / (USUAL_FITTED / 256))
            .clamp(PIECE, 2 * effort.fitted_points);
        let points = budget
            .min(effort.fitted_points)
            .min(span.map_or(usize::MAX, |_| effort.fitted_points / 2))
            / PIECE
            * PIECE;
        let places = span.map_or(1, |span| (budget / points.min(span)).clamp(2, 8));
        let len = span.unwrap_or(count).min(count - reach);
        let range = |place: usize| {
            let start = reach + window(place, places, 1, count - reach - len);
            start..start + len
        };
        let mut systems = Vec::new();
        for place in 0..places {
            systems.push(
                self.points
                    .system(candidates, &range(place), points, self.series),
            );
        }
        // In 256ths of a bit for each number. A tap fits its own points by chance too.
        let tap_price = self.goal.price(TAP_TIME, 256) + 256 * WEIGHT_BITS / len;
        let (taken, promised) = take_taps(
            &mut systems,
            candidates.len(),
            tap_price + 256 / points.min(len),
        );
        let price = self.goal.price(FILTER_TIME, 256)
            + span.map_or(0, |_| self.goal.price(SPAN_TIME, 256))
            + taken.len() * tap_price;
        (promised > price).then_some(())?;
        let taps: Vec<Tap> = taken.iter().map(|&tap| candidates[tap]).collect();
        let (mut gain, mut weights) = (0, Vec::new());
        for (place, system) in systems.iter().enumerate() {
            weights = taken.iter().map(|&tap| system.weight(tap, shift)).collect();
            let (others, all) = (starts(&range(place), points, 1), self.points);
            gain += all.kernel.run_wide(
                #[inline(always)]
                || all.true_gain(&taps, &weights, shift, others),
            );
        }
        let gain = (usize::try_from(gain).ok()? / places).checked_sub(price)?;
        Some((
            gain,
            Fit {
                taps,
                shift,
                span,
                weights,
            },
        ))
    }
}

/// Takes the candidate that gains most on average, for as long as that is more than its `price`. Returns those, and their gain.
fn take_taps(
    systems: &mut [System],
    candidates: usize,
    price: usize,
) -> (SmallVec<[usize; MAX_TAPS]>, usize) {
    let gain = |systems: &[System], tap: usize| {
        systems.iter().map(|system| system.gain(tap)).sum::<usize>() / systems.len()
    };
    let (mut taken, mut promised) = (SmallVec::new(), 0);
    while let Some((gain, tap)) = (0..candidates)
        .filter(|tap| !taken.contains(tap))
        .map(|tap| (gain(systems, tap), tap))
        .max()
        && gain > price
    {
        systems.iter_mut().for_each(|system| system.take(tap));
        taken.push(tap);
        promised += gain;
    }
    (taken, promised)
}
