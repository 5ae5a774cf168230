//! Choosing a column's taps and weights from samples of its residuals.
//!
//! Taps are taken one by one, for as long as the best saves the price of its time. The result is then tried
//! on other points, since small or spiky residuals gain less than their energy says.

mod least_squares;
mod points;

use smallvec::SmallVec;

use crate::kernel::weighted::{PIECE, Piece, SEGMENTS};
use crate::kernel::{Kernel, Lanes};
use crate::level::{Goal, Time};
use crate::model::coding::columns::array::{Array, Column};
use crate::model::coding::columns::field::zigzag32;
use crate::model::coding::columns::fit::{Fit, MAX_TAPS, Tap, segment_len, sets};
use least_squares::System;
use points::{Points, RUN, starts};

/// For each number, transposing it both ways, and each tap.
const FILTER_TIME: Time = Time::nanoseconds(0.45);
const TAP_TIME: Time = Time::nanoseconds(0.02);
/// And fitting weights for each span.
const SPAN_TIME: Time = Time::nanoseconds(0.15);
/// The bits that a weight takes.
const WEIGHT_BITS: usize = 9;
/// A shorter column cannot pay for the look.
const MIN_COUNT: usize = 16 << 10;

type Taps = SmallVec<[Tap; MAX_TAPS]>;

/// The fit for each column that gains by one. Their residuals lie at these `lanes` in `memory`.
pub fn choose(
    array: &Array,
    lanes: &[Lanes],
    memory: &[u8],
    goal: Goal,
    kernel: Kernel,
    series: &mut Vec<Piece>,
) -> Vec<Option<Fit>> {
    if goal.effort.taps == 0
        || array.count() < MIN_COUNT
        || !array.columns.iter().any(Column::can_be_tapped)
    {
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
        (column.can_be_tapped() && !column.predictor.uses_base)
            .then(|| chooser.column())
            .flatten()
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
    fn column(&mut self) -> Option<Fit> {
        let count = self.array.count();
        // No fit can save more than the numbers take.
        let (mut logs, mut peaks) = (0, SmallVec::<[u32; 8]>::new());
        for start in starts(&(0..count), 8 * RUN, 0) {
            let run = self.points.read(self.points.target(), start);
            logs += run
                .iter()
                .map(|&number| 32 - zigzag32(number).leading_zeros())
                .sum::<u32>();
            peaks.push(run.iter().fold(0, |all, &number| all | zigzag32(number)));
        }
        if (logs as usize) < self.goal.price(FILTER_TIME, 8 * 8 * RUN) {
            return None;
        }
        // The sum must fit 32 bits. The loudest run may be a header's.
        peaks.sort_unstable();
        let finest = peaks.iter().nth_back(1)?.leading_zeros().checked_sub(2)?;
        let (candidates, mut best) = (self.candidates(), None);
        let has_rows = self.array.columns[self.points.own].predictor.longest_lag() > 1
            || self.points.lanes[self.points.own].starts().len() == 1;
        let spans = self
            .goal
            .effort
            .fitted_spans
            .iter()
            .filter(|&&span| !has_rows && span / 2 <= segment_len(count));
        for span in [None].into_iter().chain(spans.copied().map(Some)) {
            let shift = finest.min(if span.is_some() { 7 } else { 9 });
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
        (1..=most).for_each(|lag| {
            add(
                if row.is_some() {
                    5 * lag - 5
                } else {
                    2 * lag - 2
                },
                own,
                lag,
            )
        });
        for (back, column) in earlier().take(most).enumerate() {
            add(back / 2, column, 0);
            (1..=3).for_each(|lag| add(3 * lag + 4 * back, column, lag));
        }
        if let Some(row) = row {
            for (rank, lag) in [
                (0, row),
                (1, row - 1),
                (2, row + 1),
                (5, 2 * row),
                (7, row - 2),
                (8, row + 2),
                (9, 2 * row - 1),
                (10, 2 * row + 1),
            ] {
                add(rank, own, lag);
            }
            (earlier().take(2).enumerate())
                .for_each(|(back, column)| add(3 + 4 * back, column, row));
        }
        ranked.sort_by_key(|&(rank, _)| rank);
        let most = if own == 0 { most * 3 / 4 } else { most };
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
        let budget =
            (count / 64 * effort.fitted_points / 1024).clamp(PIECE, 2 * effort.fitted_points);
        let points = budget
            .min(effort.fitted_points)
            .min(span.map_or(usize::MAX, |_| effort.fitted_points / 2))
            / PIECE
            * PIECE;
        let places = span.map_or(1, |span| (budget / points.min(span)).clamp(2, 8));
        let len = span.unwrap_or(count).min(count - reach);
        let range = |place: usize| {
            let start = reach + (count - reach - len) * (2 * place + 1) / (2 * places);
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
        let tap_price = self.goal.price(TAP_TIME, 256)
            + 256 * (WEIGHT_BITS + 24 * usize::from(span.is_none())) / len;
        let (chance, mut taken, mut promised) = (
            256 / points.min(len),
            SmallVec::<[usize; MAX_TAPS]>::new(),
            0,
        );
        let gain = |systems: &[System], tap: usize| {
            systems.iter().map(|system| system.gain(tap)).sum::<usize>() / places
        };
        while let Some((gain, tap)) = (0..candidates.len())
            .filter(|tap| !taken.contains(tap))
            .map(|tap| (gain(&systems, tap), tap))
            .max()
            && gain > tap_price + chance
        {
            for system in &mut systems {
                system.take(tap);
            }
            taken.push(tap);
            promised += gain;
        }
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
        // The first numbers of each segment lack the taps that reach before it.
        let (rows, reach) = (segment_len(count), taps.iter().map(|tap| tap.lag).max()?);
        let gain =
            (usize::try_from(gain).ok()? / places * (rows - reach) / rows).checked_sub(price)?;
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
