//! Finding the row of an image or a grid: the long lag at which the bytes come close again.

use std::cmp::Reverse;
use std::iter::successors;

use super::budget::Budget;
use super::sample::{Sample, less};
use super::stretches::jitter;
use crate::kernel::{DISTANCE_CAP, WINDOW, WINDOW_GROUP};
use crate::model::columns::field::Field;
use crate::share::Share;

/// A row, and the magnitudes of a field less the row above, without and with the record before. A
/// true row gains both ways, so rows are ordered by the sum.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Judged {
    sum: usize,
    least: usize,
    row: usize,
}

/// The row, in records, that most helps to predict `field`, if any does.
pub fn find(sample: &Sample<'_>, field: Field, budget: Budget) -> Option<usize> {
    /// The longest row, in bytes and in records. The search takes time for each.
    const LONGEST: [usize; 2] = [32 << 10, 8 << 10];
    /// An array with fewer rows gains too little for that time.
    const FEWEST_ROWS: usize = 32;
    /// The lags that are judged by their numbers, for each group of windows.
    const FINALISTS: usize = 3;
    /// Undoing a lag shorter than a vector is slow, so only a thorough search takes one.
    const SHORTEST: usize = 64;
    const POINTS: usize = 128;
    /// How many records from a dip the row is looked for.
    const FURTHEST_SLANT: usize = 4;
    /// The magnitude can miss a gain, so a row that loses no more than this is left to the counts.
    const NEARLY: Share = Share::percent(5.0);

    let lags = (LONGEST[0] / sample.record)
        .min(LONGEST[1])
        .min(sample.count() / FEWEST_ROWS);
    let (groups, shortest) = (
        budget.row_windows,
        if budget.is_thorough { 2 } else { SHORTEST },
    );
    if groups == 0 || lags <= shortest {
        return None;
    }
    let mut sums = vec![0; lags];
    for &windows in lively_windows(sample, lags * sample.record, groups * WINDOW_GROUP)
        .as_chunks()
        .0
    {
        sample
            .kernel
            .distances(sample.bytes, windows, sample.record, &mut sums);
    }
    let mut rows = lowest_dips(&sums, shortest, FINALISTS * groups);
    // Noise can put twice the row ahead of the row.
    rows.extend(
        rows.first()
            .into_iter()
            .flat_map(|row| [row / 2, row / 3])
            .filter(|&row| row >= shortest)
            .collect::<Vec<_>>(),
    );

    let sample = sample.thinned(POINTS * groups);
    let [now, before] = sample.numbers(sample.bytes, field, 0);
    let steps = less(&now, &before);
    let judge = |row: usize| {
        let [above, corner] = sample.numbers(sample.bytes, field, row);
        let gradients = less(&steps, &less(&above, &corner));
        let both = [less(&now, &above), gradients].map(|each| sample.magnitude(&each, field.width));
        Judged {
            sum: both[0] + both[1],
            least: both[0].min(both[1]),
            row,
        }
    };
    // An edge that slants through the windows puts a dip beside the row.
    let descend = |start: Judged, step: isize| {
        let next = |last: &Judged| {
            let row = last.row.saturating_add_signed(step).clamp(shortest, lags);
            Some(judge(row)).filter(|next| next < last)
        };
        successors(Some(start), next)
            .take(1 + FURTHEST_SLANT)
            .last()
    };
    let finalists: Vec<Judged> = rows.into_iter().map(judge).collect();
    let mut starts = vec![*finalists.first()?, *finalists.iter().min()?];
    starts.dedup();
    let ends = (starts.into_iter()).flat_map(|start| [-1, 1].map(|step| descend(start, step)));
    let Judged { least, row, .. } = ends.flatten().min()?;
    (NEARLY.off(least) < sample.magnitude(&steps, field.width)).then_some(row)
}

/// The `count` windows from `first` on that say most about a row: not flat, and not noise.
fn lively_windows(sample: &Sample<'_>, first: usize, count: usize) -> Vec<usize> {
    const CANDIDATES_PER_WINDOW: usize = 4;
    let stride = (sample.bytes.len() - first - WINDOW) / (count * CANDIDATES_PER_WINDOW);
    let distance = |start: usize, lag: usize| -> i32 {
        let pairs = sample.bytes[start..][..WINDOW]
            .iter()
            .zip(&sample.bytes[start - lag..]);
        pairs
            .map(|(now, then)| i32::from(now.abs_diff(*then).min(DISTANCE_CAP)))
            .sum()
    };
    let mut windows: Vec<usize> = (0..count * CANDIDATES_PER_WINDOW)
        .map(|index| first + index * stride + jitter(index, stride))
        .collect();
    let far = first / sample.record * 3 / 7 * sample.record;
    windows.sort_by_cached_key(|&start| {
        Reverse(distance(start, far) - distance(start, sample.record))
    });
    windows.truncate(count);
    windows
}

/// The lags of the `count` lowest sums that are lower than their neighbours.
fn lowest_dips(sums: &[u32], shortest: usize, count: usize) -> Vec<usize> {
    let (mut dips, mut limit) = (Vec::with_capacity(count + 1), u32::MAX);
    for (lag, around) in (2..).zip(sums.windows(3)).skip(shortest - 2) {
        if around[1] < limit && around[1] < around[0] && around[1] <= around[2] {
            dips.insert(
                dips.partition_point(|&(sum, _)| sum <= around[1]),
                (around[1], lag),
            );
            dips.truncate(count);
            limit = dips.get(count - 1).map_or(limit, |&(sum, _)| sum);
        }
    }
    dips.into_iter().map(|(_, lag)| lag).collect()
}
