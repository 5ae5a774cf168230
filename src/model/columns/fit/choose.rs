//! Choosing a column's taps and weights from samples of its residuals.
//!
//! Taps are taken one by one, for as long as the best saves the price of its time. The result is then tried
//! on other points, since small or spiky residuals gain less than their energy says.

use std::ops::Range;

use smallvec::SmallVec;

use super::least_squares::System;
use super::{Fit, MAX_TAPS, Tap, can_be_tapped, segment_len, sets};
use crate::kernel::weighted::{PIECE, SEGMENTS};
use crate::kernel::{Kernel, LOG_FRACTION, Lanes, log2};
use crate::level::{Goal, Time};
use crate::model::columns::array::{Array, Column};
use crate::part::Histogram;

/// For each number, transposing it both ways, and each tap.
const FILTER_TIME: Time = Time::nanoseconds(0.45);
const TAP_TIME: Time = Time::nanoseconds(0.02);
/// And fitting weights for each span.
const SPAN_TIME: Time = Time::nanoseconds(0.15);
/// The bits that a weight takes.
const WEIGHT_BITS: usize = 9;
/// A shorter column cannot pay for the look.
const MIN_COUNT: usize = 16 << 10;
/// Points come in runs of this many.
const RUN: usize = 32;

type Taps = SmallVec<[Tap; MAX_TAPS]>;
type Run = [i32; RUN];

/// The fit for each column that gains by one. Their residuals lie at these `lanes` in `memory`.
pub fn choose(
    array: &Array,
    lanes: &[Lanes],
    memory: &[u8],
    goal: Goal,
    kernel: Kernel,
    series: &mut Vec<[i16; PIECE]>,
) -> Vec<Option<Fit>> {
    if goal.effort.taps == 0
        || array.count() < MIN_COUNT
        || !array.columns.iter().any(can_be_tapped)
    {
        return Vec::new();
    }
    let mut chooser = Chooser {
        array,
        lanes,
        memory,
        goal,
        series,
        kernel,
        own: 0,
    };
    let fit = |(own, column): (usize, &Column)| {
        chooser.own = own;
        // What is left after a base is noise.
        (can_be_tapped(column) && !column.predictor.uses_base)
            .then(|| chooser.column())
            .flatten()
    };
    array.columns.iter().enumerate().map(fit).collect()
}

struct Chooser<'a> {
    array: &'a Array,
    lanes: &'a [Lanes],
    memory: &'a [u8],
    goal: Goal,
    series: &'a mut Vec<[i16; PIECE]>,
    kernel: Kernel,
    own: usize,
}

/// The starts of the runs for about this many points in a range. Each `phase` of two has other ones.
#[inline(always)]
fn starts(
    range: &Range<usize>,
    points: usize,
    phase: usize,
) -> impl ExactSizeIterator<Item = usize> + use<> {
    let (first, runs) = (range.start, points.min(range.len()) / RUN);
    let (stride, play) = (
        range.len() / runs.max(1),
        range.len() / runs.max(1) + 1 - RUN.min(range.len()),
    );
    (0..runs).map(move |run| first + run * stride + (run * 7919 % 64 + 64 * phase) * play / 128)
}

impl Chooser<'_> {
    fn column(&mut self) -> Option<Fit> {
        let count = self.array.count();
        // No fit can save more than the numbers take.
        let (mut logs, mut peaks) = (0, SmallVec::<[u32; 8]>::new());
        for start in starts(&(0..count), 8 * RUN, 0) {
            let run = self.read(
                Tap {
                    column: self.own,
                    lag: 0,
                },
                start,
            );
            logs += run
                .iter()
                .map(|&number| 32 - zigzag(number).leading_zeros())
                .sum::<u32>();
            peaks.push(run.iter().fold(0, |all, &number| all | zigzag(number)));
        }
        if (logs as usize) < self.goal.price(FILTER_TIME, 8 * 8 * RUN) {
            return None;
        }
        // The sum must fit 32 bits. The loudest run may be a header's.
        peaks.sort_unstable();
        let finest = peaks.iter().nth_back(1)?.leading_zeros().checked_sub(2)?;
        let (candidates, mut best) = (self.candidates(), None);
        let has_rows = self.array.columns[self.own].predictor.longest_lag() > 1
            || self.lanes[self.own].starts().len() == 1;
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
                let mut system = self.system(
                    &fit.taps,
                    &(end.saturating_sub(span.min(rows)).max(reach)..end),
                    self.goal.effort.fitted_points.min(span),
                );
                for tap in 0..fit.taps.len() {
                    system.take(tap);
                }
                for tap in 0..fit.taps.len() {
                    fit.weights[tap * per_tap + set] = system.weight(tap, fit.shift);
                }
            }
        }
        Some(fit)
    }

    /// The likeliest taps: the points around this one, in this column and in those before it.
    fn candidates(&self) -> Taps {
        let (own, most) = (self.own, self.goal.effort.taps);
        let longest = segment_len(self.array.count()) / 2;
        let row = (self.array.columns[own].predictor.lags.iter())
            .copied()
            .filter(|lag| (3..longest / 2).contains(lag))
            .min();
        let earlier = || {
            (0..own)
                .rev()
                .filter(|&column| can_be_tapped(&self.array.columns[column]))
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
            systems.push(self.system(candidates, &range(place), points));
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
            gain += self.true_gain(&taps, &weights, shift, starts(&range(place), points, 1));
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

    fn read(&self, tap: Tap, start: usize) -> Run {
        fn read<const W: usize>(kernel: Kernel, starts: &[usize], memory: &[u8], at: usize) -> Run {
            let lanes: [&[u8; RUN]; W] =
                std::array::from_fn(|lane| &memory[starts[lane] + at..].as_chunks().0[0]);
            kernel.run(
                #[inline(always)]
                || {
                    let mut run = [0; RUN];
                    for (at, number) in run.iter_mut().enumerate() {
                        *number = signed((0..W).fold(0, |all, lane| {
                            all | u32::from(lanes[lane][at]) << (8 * lane)
                        }));
                    }
                    run
                },
            )
        }
        let starts = self.lanes[tap.column].starts();
        [read::<1>, read::<2>, read::<3>, read::<4>][starts.len() - 1](
            self.kernel,
            starts,
            self.memory,
            start - tap.lag,
        )
    }

    /// Each run is scaled to one loudness. Grades give quiet places their own codes, so those count as much as any.
    fn system(&mut self, taps: &[Tap], range: &Range<usize>, points: usize) -> System {
        const LOUDNESS: u32 = 7;
        const LIMIT: i32 = 2047;

        let (starts, target) = (
            starts(range, points, 0),
            Tap {
                column: self.own,
                lag: 0,
            },
        );
        let pieces = (starts.len() * RUN).div_ceil(PIECE);
        self.series.clear();
        self.series.resize(pieces * (taps.len() + 1), [0; _]);
        for (run, start) in starts.enumerate() {
            let sum = self
                .read(target, start)
                .iter()
                .map(|number| u64::from(number.unsigned_abs()))
                .sum::<u64>();
            let loudness = (sum / RUN as u64 + 1).ilog2();
            let (down, up) = (
                loudness.saturating_sub(LOUDNESS),
                LOUDNESS.saturating_sub(loudness),
            );
            for (index, &tap) in taps.iter().chain([&target]).enumerate() {
                let numbers = self.read(tap, start);
                let slots = &mut self.series[index * pieces..]
                    .as_flattened_mut()
                    .as_chunks_mut::<RUN>()
                    .0[run];
                self.kernel.run(
                    #[inline(always)]
                    || {
                        for (slot, number) in slots.iter_mut().zip(&numbers) {
                            *slot =
                                ((number >> down).min(LIMIT >> up).max(-LIMIT >> up) << up) as i16;
                        }
                    },
                );
            }
        }
        System::new(self.series, taps.len() + 1, self.kernel)
    }

    /// What these weights save of each number, in 256ths of a bit, at points that they were not fitted to.
    fn true_gain(
        &self,
        taps: &[Tap],
        weights: &[i16],
        shift: u32,
        starts: impl ExactSizeIterator<Item = usize>,
    ) -> isize {
        let (points, width) = (starts.len() * RUN, self.lanes[self.own].starts().len());
        let (mut counts, mut shortened) = ([Histogram::EMPTY; 2], 0);
        let (mut low_lanes, mut logs) = (counts.each_mut().map(Histogram::new), [0; 2]);
        for start in starts {
            let mut sums = [1_i32 << shift >> 1; RUN];
            for (&tap, &weight) in taps.iter().zip(weights) {
                for (sum, number) in sums.iter_mut().zip(self.read(tap, start)) {
                    *sum = sum.wrapping_add(number.wrapping_mul(weight.into()));
                }
            }
            let before = self.read(
                Tap {
                    column: self.own,
                    lag: 0,
                },
                start,
            );
            let after: Run = std::array::from_fn(|at| {
                before[at].wrapping_sub(sums[at] >> shift) << (32 - 8 * width) >> (32 - 8 * width)
            });
            let digits = |run: &Run| {
                run.iter()
                    .map(|&number| 32 - zigzag(number).leading_zeros() as isize)
                    .sum::<isize>()
            };
            shortened += 256 * (digits(&before) - digits(&after));
            for ((run, low_lane), logs) in [before, after].iter().zip(&mut low_lanes).zip(&mut logs)
            {
                // A run's code suits its mean, as a grade's does.
                let sum = run
                    .iter()
                    .map(|&number| u64::from(zigzag(number)))
                    .sum::<u64>()
                    + RUN as u64 / 2;
                let excess = sum.ilog2().saturating_sub(24);
                *logs += ((log2((sum >> excess) as u32) >> (LOG_FRACTION - 8)) + 256 * excess)
                    as isize
                    * RUN as isize;
                run.iter()
                    .for_each(|&number| low_lane.add(zigzag(number) as u8));
            }
        }
        // Numbers with gaps or many zeros lose those, which only the histogram shows.
        let [before, after] = low_lanes.map(|lane| lane.entropy(points) as isize);
        // A few spikes among small numbers are cheaper than their mean says, and a filter spreads them.
        let by_means = (logs[0] - logs[1]).min(shortened + shortened / 2) / points as isize;
        match (before - after) / points as isize {
            // Of small numbers it shows all.
            loss @ ..-24 if before < 6 * 256 * points as isize => loss,
            loss @ ..-24 => by_means + loss,
            _ => by_means,
        }
    }
}

/// A residual from its zigzag.
#[inline(always)]
fn signed(zigzag: u32) -> i32 {
    (zigzag >> 1) as i32 ^ -((zigzag & 1) as i32)
}

#[inline(always)]
fn zigzag(number: i32) -> u32 {
    (number << 1 ^ number >> 31) as u32
}
