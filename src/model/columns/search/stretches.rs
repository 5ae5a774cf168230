//! Finding where one array ends and the next starts, and the period of each.
//!
//! In an array, a byte is near the one a record before it. So a few windows are compared with the
//! bytes at every short lag, in each region of a block. The cheapest path through the regions then
//! says where the best lag changes; a second one says where records of one length shift.

use std::ops::Range;

use super::budget::Budget;
use super::text;
use crate::kernel::{DISTANCE_CAP, Kernel, WINDOW, WINDOW_GROUP};

/// The distance of a lag that is no better than the average one.
pub const AVERAGE: u32 = 1 << 10;

/// Bytes that seem to be one array, or none.
pub struct Stretch {
    pub range: Range<usize>,
    /// How far its bytes are from those 1, 2, 3... before them, where [`AVERAGE`] is the mean.
    pub distances: Vec<u32>,
}

type Windows = [usize; WINDOW_GROUP];

/// An offset within `room` for the `index`th of some probes. They do not all meet one column of a
/// matrix, as evenly spaced ones could.
pub fn jitter(index: usize, room: usize) -> usize {
    /// 2^32 divided by the golden ratio.
    const GOLDEN: u32 = 0x9E37_79B9;
    ((u64::from((index as u32 + 1).wrapping_mul(GOLDEN)) * room as u64) >> 32) as usize
}

/// Cuts a block of at least two windows by period.
pub fn by_period(block: &[u8], budget: Budget, kernel: Kernel) -> Vec<Stretch> {
    /// The cost of having no period, so that chance does not find one in text.
    const APERIODIC: u32 = AVERAGE * 9 / 10;
    /// The same in what is plainly text, which an array beside it would otherwise swallow.
    const TEXT: u32 = AVERAGE / 2;
    /// Added to every sum, so that a flat region speaks for no lag.
    const FLAT: u32 = (WINDOW * WINDOW_GROUP / 2) as u32;

    let lags = budget.longest_record.min(block.len() / 16);
    let costs = |windows: Windows| {
        let mut sums = vec![FLAT; lags + 1];
        kernel.distances(block, windows, 1, &mut sums[..lags]);
        let scale = (AVERAGE << 16) / (sums[..lags].iter().sum::<u32>() / lags as u32);
        sums.iter_mut()
            .for_each(|sum| *sum = ((u64::from(*sum) * u64::from(scale)) >> 16) as u32);
        let is_text = text::is_in(windows.map(|start| &block[start..][..WINDOW]));
        sums[lags] = if is_text { TEXT } else { APERIODIC };
        sums
    };
    let mut stretches = cut(0..block.len(), lags, budget.region, costs);
    stretches
        .iter_mut()
        .for_each(|stretch| stretch.distances.truncate(lags));
    stretches
}

/// Cuts a stretch where another byte of its records becomes the steady one.
pub fn by_phase(
    block: &[u8],
    range: Range<usize>,
    record: usize,
    budget: Budget,
) -> Vec<Range<usize>> {
    /// A longer record shows too few of each byte in a window.
    const LONGEST: usize = 16;
    if !(2..=LONGEST).contains(&record) || range.len() < 4 * budget.region {
        return vec![range];
    }
    let costs = |windows: Windows| {
        let (mut sums, whole) = (vec![0; record], WINDOW / record * record);
        for start in windows {
            let start = start / record * record;
            let (now, before) = (
                &block[start..][..WINDOW],
                &block[start - record..][..WINDOW],
            );
            let distances: [u8; WINDOW] =
                std::array::from_fn(|at| now[at].abs_diff(before[at]).min(DISTANCE_CAP));
            for distances in distances.chunks_exact(record) {
                sums.iter_mut()
                    .zip(distances)
                    .for_each(|(sum, &distance)| *sum += u32::from(distance));
            }
        }
        let most = (WINDOW_GROUP * whole / record) as u32 * u32::from(DISTANCE_CAP);
        sums.iter_mut().for_each(|sum| *sum = *sum * AVERAGE / most);
        sums
    };
    let stretches = cut(range, 2 * record, 2 * budget.region, costs);
    stretches.into_iter().map(|stretch| stretch.range).collect()
}

/// Cuts `range` where the cheapest state changes. `costs` prices each state on some windows, and
/// looks up to `reach` bytes before them.
fn cut(
    range: Range<usize>,
    reach: usize,
    region: usize,
    costs: impl Fn(Windows) -> Vec<u32>,
) -> Vec<Stretch> {
    /// The regions of a first look. Only if they disagree are they cut down to `region` bytes.
    const FIRST_REGIONS: usize = 8;
    const PROBE: usize = WINDOW * WINDOW_GROUP;

    let (first, room) = (range.start + reach, range.len() - reach - WINDOW);
    let share =
        |index: usize, count: usize| first + (room as u64 * index as u64 / count as u64) as usize;
    let survey = |count: usize| -> Vec<Vec<u32>> {
        let place = |index: usize| {
            let [start, end] = [index, index + 1].map(|index| share(index, count * WINDOW_GROUP));
            start + jitter(index, end - start)
        };
        (0..count)
            .map(|region| {
                costs(std::array::from_fn(|window| {
                    place(region * WINDOW_GROUP + window)
                }))
            })
            .collect()
    };
    let mut regions = survey(FIRST_REGIONS.min(room.div_ceil(4 * PROBE)));
    if room / region > regions.len() && has_dissent(&regions) {
        regions = survey(room / region);
    }
    let states = cheapest_path(&regions);

    let (mut stretches, mut start, mut done) = (Vec::new(), range.start, 0);
    for alike in states.chunk_by(PartialEq::eq) {
        let distances = mean(&regions[done..][..alike.len()]);
        done += alike.len();
        let end = states.get(done).map_or(range.end, |&next| {
            let (mut low, mut high) = (
                share(done - 1, regions.len()).max(start),
                share(done + 1, regions.len()),
            );
            while high - low > PROBE {
                let middle = (low + high - PROBE) / 2;
                let costs = costs(std::array::from_fn(|window| middle + window * WINDOW));
                *if costs[alike[0]] <= costs[next] {
                    &mut low
                } else {
                    &mut high
                } = low.midpoint(high);
            }
            low.midpoint(high)
        });
        if end > start {
            stretches.push(Stretch {
                range: start..end,
                distances,
            });
        }
        start = end;
    }
    stretches
}

fn mean(regions: &[Vec<u32>]) -> Vec<u32> {
    let mut sums = vec![0; regions[0].len()];
    for costs in regions {
        sums.iter_mut()
            .zip(costs)
            .for_each(|(sum, cost)| *sum += cost);
    }
    sums.into_iter()
        .map(|sum| sum / regions.len() as u32)
        .collect()
}

fn least(costs: &[u32]) -> u32 {
    costs.iter().copied().fold(u32::MAX, u32::min)
}

/// Whether some region is far cheaper in another state than the one that suits them all best.
fn has_dissent(regions: &[Vec<u32>]) -> bool {
    const FAR: u32 = AVERAGE / 6;
    let mean = mean(regions);
    let best = (0..mean.len())
        .min_by_key(|&state| mean[state])
        .unwrap_or(0);
    regions.iter().any(|costs| costs[best] > least(costs) + FAR)
}

/// The state in each region that costs least in all, by Viterbi's method.
fn cheapest_path(regions: &[Vec<u32>]) -> Vec<usize> {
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
