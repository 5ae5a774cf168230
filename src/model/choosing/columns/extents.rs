//! Proposing where one array ends and the next starts.
//!
//! In an array, a byte is near the one a record before it. So a few windows are compared with the
//! bytes at every short lag, in each region of a block. The cheapest path through the regions then
//! says where the best lag changes. A second one says where records of one length become another
//! kind of thing.

use super::tuning::*;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::periods;
use super::sample::Source;
use super::text;
use crate::kernel::{DISTANCE_CAP, WINDOW, WINDOW_GROUP};
use crate::sampling;

/// What each state costs in some windows.
type Costs = SmallVec<[u32; 129]>;

/// Bytes that seem to be one array, or none.
pub struct Extent {
    pub range: Range<usize>,
    /// How far its bytes are from those 1, 2, 3... before them, where [`AVERAGE`] is the mean.
    pub distances: Costs,
}

type Windows = [usize; WINDOW_GROUP];
const PROBE: usize = WINDOW * WINDOW_GROUP;

/// Cuts a range of at least two windows by period.
pub fn by_period(source: Source<'_>, range: Range<usize>) -> SmallVec<[Extent; 1]> {
    let (block, effort, kernel) = (source.bytes, source.goal.effort, source.kernel);
    let lags = effort.longest_record.min(range.len() / FEWEST_RECORDS);
    let costs = |windows: Windows| {
        // Every sum starts above zero, so that a flat region speaks for no lag.
        let mut sums: Costs = smallvec![PROBE as u32 / 2; lags + 1];
        kernel.distances(block, windows, 1, 1, &mut sums[..lags]);
        let mean = sums[..lags].iter().sum::<u32>() / lags as u32;
        rescale(&mut sums, AVERAGE, mean);
        let is_text = text::is_in(windows.map(|start| &block[start..][..WINDOW]), effort);
        // An array would otherwise swallow the text beside it.
        sums[lags] = if is_text { AVERAGE / 2 } else { APERIODIC };
        sums
    };
    let mut extents = Regions::new(range, lags).cut(effort.region, costs);
    extents
        .iter_mut()
        .for_each(|extent| extent.distances.truncate(lags));
    extents
}

/// Cuts a range where other bytes of its records become the zero or the steady ones. Each state is
/// the look of one of a few regions.
pub fn by_kind(
    source: Source<'_>,
    range: Range<usize>,
    distances: &[u32],
) -> SmallVec<[Range<usize>; 2]> {
    let (block, region, kernel) = (source.bytes, source.goal.effort.region, source.kernel);
    let periods = (range.len() >= 8 * region).then(|| periods::find(distances, range.len()));
    let Some(record) = periods
        .into_iter()
        .flatten()
        .rfind(|&record| record <= LONGEST_COMPARED)
    else {
        return smallvec![range];
    };
    let look = |windows: Windows| {
        kernel.run(
            #[inline(always)]
            || look(block, windows, record),
        )
    };
    let regions = Regions::new(range, 2 * record);
    let count = LONGEST_COMPARED.min(regions.span / (2 * region));
    let states: SmallVec<[_; LONGEST_COMPARED]> = (0..count)
        .map(|region| look(regions.windows(region, count)))
        .collect();
    let costs = |windows: Windows| {
        let own = look(windows);
        let apart = |state: &[[u32; LONGEST_COMPARED]; 2]| {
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
    regions
        .cut(region, costs)
        .into_iter()
        .map(|extent| extent.range)
        .collect()
}

/// For each byte of a record, how often it is zero in some windows, and how far it is from that of the record before.
#[inline(always)]
fn look(block: &[u8], windows: Windows, record: usize) -> [[u32; LONGEST_COMPARED]; 2] {
    let (mut zeros, mut distances) = ([0_u8; WINDOW], [0_u8; WINDOW]);
    for start in windows.map(|start| start / record * record) {
        let (now, before) = (
            &block[start..][..WINDOW],
            &block[start - record..][..WINDOW],
        );
        for at in 0..WINDOW {
            zeros[at] += u8::from(now[at] == 0) * DISTANCE_CAP;
            // Without its sign, the top byte of a weight is steady too.
            distances[at] += (now[at] & 0x7F)
                .abs_diff(before[at] & 0x7F)
                .min(DISTANCE_CAP);
        }
    }
    let most = (WINDOW_GROUP * (WINDOW / record)) as u32 * u32::from(DISTANCE_CAP);
    [zeros, distances].map(|all| {
        let mut sums = [0; LONGEST_COMPARED];
        for each in all.chunks_exact(record) {
            sums.iter_mut()
                .zip(each)
                .for_each(|(sum, &one)| *sum += u32::from(one));
        }
        rescale(&mut sums, AVERAGE, most);
        sums
    })
}

/// Multiplies each by `more / fewer`, with one division for all.
#[inline(always)]
fn rescale(sums: &mut [u32], more: u32, fewer: u32) {
    let scale = u64::from((more << u16::BITS) / fewer);
    sums.iter_mut()
        .for_each(|sum| *sum = ((u64::from(*sum) * scale) >> u16::BITS) as u32);
}

/// Where windows may lie in a range.
struct Regions {
    range: Range<usize>,
    first: usize,
    span: usize,
}

impl Regions {
    /// Each window looks up to `reach` bytes before it.
    fn new(range: Range<usize>, reach: usize) -> Self {
        Self {
            first: range.start + reach,
            span: range.len() - reach - WINDOW,
            range,
        }
    }

    fn share(&self, index: usize, count: usize) -> usize {
        self.first + (self.span as u64 * index as u64 / count as u64) as usize
    }

    /// Those of one of `count` regions.
    fn windows(&self, region: usize, count: usize) -> Windows {
        std::array::from_fn(|window| {
            let index = region * WINDOW_GROUP + window;
            self.first + sampling::window(index, count * WINDOW_GROUP, 1, self.span)
        })
    }

    /// Cuts the range where the cheapest state changes.
    fn cut(&self, region: usize, costs: impl Fn(Windows) -> Costs) -> SmallVec<[Extent; 1]> {
        let look = |count: usize| -> SmallVec<[Costs; FIRST_REGIONS]> {
            (0..count)
                .map(|region| costs(self.windows(region, count)))
                .collect()
        };
        let mut regions = look(FIRST_REGIONS.min((self.span / (4 * PROBE)).isqrt().max(1)));
        let whole = mean(&regions);
        if !has_dissent(&regions, &whole) {
            return smallvec![Extent {
                range: self.range.clone(),
                distances: whole
            }];
        }
        if self.span / region > regions.len() {
            regions = look(self.span / region);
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
                    let costs = costs(windows);
                    costs[alike[0]] <= costs[next]
                })
            });
            if end > start {
                extents.push(Extent {
                    range: start..end,
                    distances: own,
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
    rescale(&mut sums, 1, regions.len() as u32);
    sums
}

fn least(costs: &[u32]) -> u32 {
    costs.iter().copied().fold(u32::MAX, u32::min)
}

/// Whether some region is far cheaper in another state than the one that suits them all best.
fn has_dissent(regions: &[Costs], mean: &[u32]) -> bool {
    let lowest = least(mean);
    let best = mean.iter().position(|&cost| cost == lowest).unwrap_or(0);
    regions
        .iter()
        .any(|costs| costs[best] > least(costs) + BEHIND)
}

/// The state in each region that costs least in all, by Viterbi's method. A change of state must save [`AVERAGE`], since it costs
/// a search and a set of tables.
fn cheapest_path(regions: &[Costs]) -> Vec<usize> {
    let mut totals = regions.to_vec();
    for index in 1..totals.len() {
        let (before, after) = totals.split_at_mut(index);
        let changed = least(&before[index - 1]) + AVERAGE;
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
            .filter(|&next| totals[next] <= least + AVERAGE);
        states[index] = stayed
            .or_else(|| totals.iter().position(|&total| total == least))
            .unwrap_or(0);
    }
    states
}
