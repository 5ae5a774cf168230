//! Proposing where one array ends and the next starts.
//!
//! In an array, a byte is near the one a record before it. So a few windows are compared with the
//! bytes at every short lag, in each region of a block. The cheapest path through the regions then
//! says where the best lag changes. A second one says where records of one length become another
//! kind of thing.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::text;
use crate::kernel::{DISTANCE_CAP, Kernel, WINDOW, WINDOW_GROUP};
use crate::level::Effort;

/// The distance of a lag that is no better than the average one.
pub const AVERAGE: u32 = 1 << 10;

/// What each state costs in some windows.
type Costs = SmallVec<[u32; 129]>;

/// Bytes that seem to be one array, or none.
pub struct Extent {
    pub range: Range<usize>,
    /// By period: how far its bytes are from those 1, 2, 3... before them, where [`AVERAGE`] is the mean.
    pub costs: Costs,
}

type Windows = [usize; WINDOW_GROUP];
const PROBE: usize = WINDOW * WINDOW_GROUP;

/// An offset within `room` for the `index`th of some probes. They do not all meet one column of a
/// matrix, as evenly spaced ones could.
#[inline(always)]
pub fn jitter(index: usize, room: usize) -> usize {
    /// 2^32 divided by the golden ratio.
    const GOLDEN: u32 = 0x9E37_79B9;
    ((u64::from((index as u32 + 1).wrapping_mul(GOLDEN)) * room as u64) >> 32) as usize
}

/// Cuts a range of at least two windows by period.
pub fn by_period(
    block: &[u8],
    range: Range<usize>,
    effort: &Effort,
    kernel: Kernel,
) -> SmallVec<[Extent; 1]> {
    /// The cost of having no period, so that chance does not find one in text.
    const APERIODIC: u32 = AVERAGE * 9 / 10;
    /// The same in what is plainly text, which an array beside it would otherwise swallow.
    const TEXT: u32 = AVERAGE / 2;
    /// Added to every sum, so that a flat region speaks for no lag.
    const FLAT: u32 = (PROBE / 2) as u32;

    let lags = effort.longest_record.min(range.len() / 16);
    let costs = |windows: Windows| {
        let mut sums: Costs = smallvec![FLAT; lags + 1];
        kernel.distances(block, windows, 1, 1, &mut sums[..lags]);
        let scale = (AVERAGE << 16) / (sums[..lags].iter().sum::<u32>() / lags as u32);
        sums.iter_mut()
            .for_each(|sum| *sum = ((u64::from(*sum) * u64::from(scale)) >> 16) as u32);
        let is_text = text::is_in(windows.map(|start| &block[start..][..WINDOW]));
        sums[lags] = if is_text { TEXT } else { APERIODIC };
        sums
    };
    let mut extents = Survey::new(range, lags).cut(effort.region, costs);
    extents
        .iter_mut()
        .for_each(|extent| extent.costs.truncate(lags));
    extents
}

/// Cuts a range where other bytes of its records become the zero or the steady ones. Each state is
/// the look of one of a few regions.
pub fn by_kind(
    block: &[u8],
    range: Range<usize>,
    records: &[usize],
    effort: &Effort,
    kernel: Kernel,
) -> SmallVec<[Range<usize>; 2]> {
    /// A longer record shows too few of each byte in a window.
    const LONGEST: usize = 16;
    const MOST_STATES: usize = 16;
    /// Within one array, bytes are quiet here and loud there. So much of a difference is free.
    const LEEWAY: u32 = AVERAGE / 3;

    let Some(&record) = records
        .iter()
        .find(|record| (2..=LONGEST).contains(record) && range.len() >= 8 * effort.region)
    else {
        return smallvec![range];
    };
    let look = |windows: Windows| {
        kernel.run(
            #[inline(always)]
            || {
                let (mut zeros, mut distances) = ([0_u8; WINDOW], [0_u8; WINDOW]);
                for start in windows.map(|start| start / record * record) {
                    let (now, before) = (
                        &block[start..][..WINDOW],
                        &block[start - record..][..WINDOW],
                    );
                    for at in 0..WINDOW {
                        zeros[at] += u8::from(now[at] == 0) * DISTANCE_CAP;
                        distances[at] += now[at].abs_diff(before[at]).min(DISTANCE_CAP);
                    }
                }
                let most = (WINDOW_GROUP * (WINDOW / record)) as u32 * u32::from(DISTANCE_CAP);
                [zeros, distances].map(|all| {
                    let mut sums = [0; LONGEST];
                    all.chunks_exact(record).for_each(|each| {
                        sums.iter_mut()
                            .zip(each)
                            .for_each(|(sum, &one)| *sum += u32::from(one))
                    });
                    sums.map(|sum| (sum * ((AVERAGE << 16) / most)) >> 16)
                })
            },
        )
    };
    let survey = Survey::new(range, 2 * record);
    let count = MOST_STATES.min(survey.room / (2 * effort.region));
    let states: SmallVec<[_; MOST_STATES]> = (0..count)
        .map(|region| look(survey.windows(region, count)))
        .collect();
    let costs = |windows: Windows| {
        let own = look(windows);
        let apart = |state: &[[u32; LONGEST]; 2]| {
            state
                .as_flattened()
                .iter()
                .zip(own.as_flattened())
                .map(|(a, b)| a.abs_diff(*b).saturating_sub(LEEWAY))
                .sum::<u32>()
        };
        states
            .iter()
            .map(|state| apart(state).min(AVERAGE))
            .collect()
    };
    survey
        .cut(2 * effort.region, costs)
        .into_iter()
        .map(|extent| extent.range)
        .collect()
}

/// Where windows may lie in a range.
struct Survey {
    range: Range<usize>,
    first: usize,
    room: usize,
}

impl Survey {
    /// Each window looks up to `reach` bytes before it.
    fn new(range: Range<usize>, reach: usize) -> Self {
        Self {
            first: range.start + reach,
            room: range.len() - reach - WINDOW,
            range,
        }
    }

    fn share(&self, index: usize, count: usize) -> usize {
        self.first + (self.room as u64 * index as u64 / count as u64) as usize
    }

    /// Those of one of `count` regions.
    fn windows(&self, region: usize, count: usize) -> Windows {
        std::array::from_fn(|window| {
            let index = region * WINDOW_GROUP + window;
            let [start, end] =
                [index, index + 1].map(|index| self.share(index, count * WINDOW_GROUP));
            start + jitter(index, end - start)
        })
    }

    /// Cuts the range where the cheapest state changes.
    fn cut(&self, region: usize, costs: impl Fn(Windows) -> Costs) -> SmallVec<[Extent; 1]> {
        /// The regions of a first look. Only if they disagree are they cut down to `region` bytes.
        const FIRST_REGIONS: usize = 8;

        let look = |count: usize| -> SmallVec<[Costs; FIRST_REGIONS]> {
            (0..count)
                .map(|region| costs(self.windows(region, count)))
                .collect()
        };
        let mut regions = look(FIRST_REGIONS.min((self.room / (4 * PROBE)).isqrt().max(1)));
        let whole = mean(&regions);
        if !has_dissent(&regions, &whole) {
            return smallvec![Extent {
                range: self.range.clone(),
                costs: whole
            }];
        }
        if self.room / region > regions.len() {
            regions = look(self.room / region);
        }
        let states = cheapest_path(&regions);
        let (mut extents, mut start, mut done) = (SmallVec::new(), self.range.start, 0);
        for alike in states.chunk_by(PartialEq::eq) {
            let own = mean(&regions[done..][..alike.len()]);
            done += alike.len();
            let end = states.get(done).map_or(self.range.end, |&next| {
                let [low, high] =
                    [done - 1, done + 1].map(|index| self.share(index, regions.len()));
                border(low.max(start)..high, |windows| {
                    Some(costs(windows)).is_some_and(|costs| costs[alike[0]] <= costs[next])
                })
            });
            if end > start {
                extents.push(Extent {
                    range: start..end,
                    costs: own,
                });
            }
            start = end;
        }
        extents
    }
}

/// About where in `range` windows stop being `is_before`.
fn border(mut range: Range<usize>, is_before: impl Fn(Windows) -> bool) -> usize {
    while range.len() > PROBE {
        let middle = range.start.midpoint(range.end);
        let is_before = is_before(std::array::from_fn(|window| {
            middle - PROBE / 2 + window * WINDOW
        }));
        *if is_before {
            &mut range.start
        } else {
            &mut range.end
        } = middle;
    }
    range.start.midpoint(range.end)
}

fn mean(regions: &[Costs]) -> Costs {
    let mut sums = regions[0].clone();
    for costs in &regions[1..] {
        sums.iter_mut()
            .zip(costs)
            .for_each(|(sum, cost)| *sum += cost);
    }
    let scale = (1 << 16) / regions.len() as u64;
    sums.iter_mut()
        .for_each(|sum| *sum = ((u64::from(*sum) * scale) >> 16) as u32);
    sums
}

fn least(costs: &[u32]) -> u32 {
    costs.iter().copied().fold(u32::MAX, u32::min)
}

/// Whether some region is far cheaper in another state than the one that suits them all best.
fn has_dissent(regions: &[Costs], mean: &[u32]) -> bool {
    const FAR: u32 = AVERAGE / 6;
    let lowest = least(mean);
    let best = mean.iter().position(|&cost| cost == lowest).unwrap_or(0);
    regions.iter().any(|costs| costs[best] > least(costs) + FAR)
}

/// The state in each region that costs least in all, by Viterbi's method.
fn cheapest_path(regions: &[Costs]) -> Vec<usize> {
    /// What a change of state must save. Each one costs a search and a set of tables.
    const CHANGE: u32 = AVERAGE;

    let mut totals = regions.to_vec();
    for index in 1..totals.len() {
        let (before, after) = totals.split_at_mut(index);
        let changed = least(&before[index - 1]) + CHANGE;
        for (total, &stayed) in after[0].iter_mut().zip(&before[index - 1]) {
            *total += stayed.min(changed);
        }
    }
    let mut states = vec![0; totals.len()];
    for (index, totals) in totals.iter().enumerate().rev() {
        let least = least(totals);
        let stayed = states
            .get(index + 1)
            .copied()
            .filter(|&next| totals[next] <= least + CHANGE);
        states[index] = stayed
            .or_else(|| totals.iter().position(|&total| total == least))
            .unwrap_or(0);
    }
    states
}
