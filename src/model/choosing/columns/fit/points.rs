//! Reading a column's residuals at some points, to fit weights to those or to try them.

use crate::model::choosing::columns::tuning::*;

use std::ops::Range;

use super::least_squares::System;
use crate::kernel::weighted::{PIECE, Piece};
use crate::kernel::{Kernel, LOG_FRACTION, Lanes, log2};
use crate::model::coding::columns::field::{unzigzag32, zigzag32};
use crate::model::coding::columns::fit::Tap;
use crate::part::Histogram;

/// Points come in runs of this many.
pub const RUN: usize = 32;

type Run = [i32; RUN];

/// The starts of the runs for about this many points in a range. The two phases lie in different halves of each
/// run's share, so that weights can be tried on points that they were not fitted to.
#[inline(always)]
pub fn starts(
    range: &Range<usize>,
    points: usize,
    phase: usize,
) -> impl ExactSizeIterator<Item = usize> + use<> {
    let (first, runs) = (range.start, points.min(range.len()) / RUN);
    let stride = range.len() / runs.max(1);
    let play = stride + 1 - RUN.min(range.len());
    (0..runs).map(move |run| first + run * stride + (run * 7919 % 64 + 64 * phase) * play / 128)
}

/// An array's residuals, which lie at these `lanes` in `memory`, and the column that is to be fitted.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub lanes: &'a [Lanes],
    pub memory: &'a [u8],
    pub kernel: Kernel,
    pub own: usize,
}

impl Points<'_> {
    /// What is to be predicted.
    pub fn target(&self) -> Tap {
        Tap {
            column: self.own,
            lag: 0,
        }
    }

    #[inline(always)]
    pub fn read(&self, tap: Tap, start: usize) -> Run {
        #[inline(always)]
        fn read<const W: usize>(starts: &[usize], memory: &[u8], at: usize) -> Run {
            let mut run = [0; RUN];
            for (lane, start) in starts[..W].iter().enumerate() {
                let bytes: &[u8; RUN] = &memory[start + at..].as_chunks().0[0];
                (0..RUN).for_each(|at| run[at] |= i32::from(bytes[at]) << (8 * lane));
            }
            run.iter_mut()
                .for_each(|number| *number = unzigzag32(*number as u32));
            run
        }
        let (starts, at) = (self.lanes[tap.column].starts(), start - tap.lag);
        match starts.len() {
            1 => read::<1>(starts, self.memory, at),
            2 => read::<2>(starts, self.memory, at),
            3 => read::<3>(starts, self.memory, at),
            _ => read::<4>(starts, self.memory, at),
        }
    }

    /// The system for about this many points in a range. `series` is working memory.
    ///
    /// Each run is scaled to one loudness. Grades give quiet places their own codes, so those count as much as any.
    pub fn system(
        &self,
        taps: &[Tap],
        range: &Range<usize>,
        points: usize,
        series: &mut Vec<Piece>,
    ) -> System {
        const LOUDNESS: u32 = 7;
        const LIMIT: i32 = 2047;
        /// In a piece.
        const RUNS: usize = PIECE / RUN;

        let starts = starts(range, points, 0);
        let pieces = (starts.len() * RUN).div_ceil(PIECE);
        series.clear();
        series.resize(pieces * (taps.len() + 1), [0; _]);
        let slots = series.as_flattened_mut().as_chunks_mut::<RUN>().0;
        self.kernel.run_wide(
            #[inline(always)]
            || {
                for (run, start) in starts.enumerate() {
                    let own = self.read(self.target(), start);
                    let sum: u32 = own
                        .iter()
                        .map(|number| number.unsigned_abs().min(u32::MAX / RUN as u32))
                        .sum();
                    let loudness = (sum / RUN as u32 + 1).ilog2();
                    let (down, up) = (
                        loudness.saturating_sub(LOUDNESS),
                        LOUDNESS.saturating_sub(loudness),
                    );
                    // The run before, and this one. The column's own short taps are slices of those.
                    let mut near = [[0; RUN]; 2];
                    let scale = |numbers: Run, slots: &mut [i16; RUN]| {
                        for (slot, number) in slots.iter_mut().zip(numbers) {
                            *slot =
                                ((number >> down).min(LIMIT >> up).max(-LIMIT >> up) << up) as i16;
                        }
                    };
                    scale(own, &mut near[1]);
                    if start >= RUN {
                        scale(self.read(self.target(), start - RUN), &mut near[0]);
                    }
                    let place =
                        |index: usize| (run / RUNS * (taps.len() + 1) + index) * RUNS + run % RUNS;
                    for (index, &tap) in taps.iter().enumerate() {
                        let slots = &mut slots[place(index)];
                        if tap.column == self.own && tap.lag <= RUN && start >= RUN {
                            slots.copy_from_slice(&near.as_flattened()[RUN - tap.lag..][..RUN]);
                        } else {
                            scale(self.read(tap, start), slots);
                        }
                    }
                    slots[place(taps.len())] = near[1];
                }
            },
        );
        System::new(series, taps.len() + 1, self.kernel)
    }

    /// What these weights save of each number, in 256ths of a bit, at points that they were not fitted to.
    #[inline(always)]
    pub fn true_gain(
        &self,
        taps: &[Tap],
        weights: &[i16],
        shift: u32,
        starts: impl ExactSizeIterator<Item = usize>,
    ) -> isize {
        let (points, unused) = (
            starts.len() * RUN,
            8 * (size_of::<i32>() - self.lanes[self.own].starts().len()),
        );
        let (mut counts, mut shortened) = ([Histogram::EMPTY; 2], 0);
        let (mut low_lanes, mut logs) = (counts.each_mut().map(Histogram::new), [0; 2]);
        for start in starts {
            let mut sums = [1_i32 << shift >> 1; RUN];
            for (&tap, &weight) in taps.iter().zip(weights) {
                for (sum, number) in sums.iter_mut().zip(self.read(tap, start)) {
                    *sum = sum.wrapping_add(number.wrapping_mul(weight.into()));
                }
            }
            let before = self.read(self.target(), start);
            let after: Run = std::array::from_fn(|at| {
                before[at].wrapping_sub(sums[at] >> shift) << unused >> unused
            });
            let digits = |run: &Run| {
                run.iter()
                    .map(|&number| (u32::BITS - zigzag32(number).leading_zeros()) as isize)
                    .sum::<isize>()
            };
            shortened += 256 * (digits(&before) - digits(&after));
            for ((run, low_lane), logs) in [before, after].iter().zip(&mut low_lanes).zip(&mut logs)
            {
                // A run's code suits its mean, as a grade's does.
                let sum = run
                    .iter()
                    .map(|&number| u64::from(zigzag32(number)))
                    .sum::<u64>()
                    + RUN as u64 / 2;
                let excess = sum.ilog2().saturating_sub(24);
                *logs += ((log2((sum >> excess) as u32) >> (LOG_FRACTION - 8)) + 256 * excess)
                    as isize
                    * RUN as isize;
                run.iter()
                    .for_each(|&number| low_lane.add(zigzag32(number) as u8));
            }
        }
        // Numbers with gaps or many zeros lose those, which only the histogram shows.
        let [before, after] = low_lanes.map(|lane| lane.entropy(points) as isize);
        // A few spikes among small numbers are cheaper than their mean says, and a filter spreads them.
        let by_means = (logs[0] - logs[1]).min(shortened + shortened / 2) / points as isize;
        match (before - after) / points as isize {
            loss if loss < -BLUR && before < SMALL_BITS * 256 * points as isize => loss,
            loss if loss < -BLUR => by_means + loss,
            // Numbers that are nearly all the same are cheap already, however large they are.
            _ if before < 256 * points as isize => 0,
            gain if before < 2 * 256 * points as isize => by_means.min(gain),
            _ => by_means,
        }
    }
}
