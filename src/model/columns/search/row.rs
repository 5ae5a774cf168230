//! Proposing the row of an image or a grid: the long lag at which the bytes come close again.

use std::cmp::Reverse;
use std::iter::successors;

use smallvec::SmallVec;

use super::extents::jitter;
use super::sample::{RUN, Sample};
use crate::kernel::{DISTANCE_CAP, WINDOW, WINDOW_GROUP, digits};
use crate::model::columns::field::Field;

/// A shorter lag is a record, or too slow to undo.
const SHORTEST: usize = 8;

/// The index of a run's first record, and its numbers from the record before on.
type Run = (usize, [u64; RUN + 1]);

/// The row, in records, that most helps to predict `field`. `sums` is working memory.
pub fn find(sample: Sample<'_>, field: Field, sums: &mut Vec<u32>) -> Option<usize> {
    /// The longest row, in bytes and in records. The search takes time for each.
    const LONGEST: [usize; 2] = [32 << 10, 8 << 10];
    /// An array with fewer rows gains too little for that time.
    const FEWEST_ROWS: usize = 24;
    /// The lags that are judged by their numbers, and the points for that, for each group of windows.
    const FINALISTS: usize = 3;
    const POINTS: usize = 128;
    /// How many records from a dip the row is looked for.
    const FURTHEST_SLANT: usize = 4;

    let lags = (LONGEST[0] / sample.record)
        .min(LONGEST[1])
        .min(sample.count / FEWEST_ROWS);
    let groups = sample.goal.effort.row_windows;
    if groups == 0 || lags <= 2 * SHORTEST {
        return None;
    }
    sums.clear();
    sums.resize(lags, 0);
    let mean = sample.kernel.run(
        #[inline(always)]
        || measure(&sample, sums),
    );
    let mut rows = sample.kernel.run(
        #[inline(always)]
        || lowest_dips(sums, FINALISTS * groups),
    );
    // Noise can put any multiple of the row ahead of the row.
    let lowest = *rows.first()?;
    let low = sums[lowest - 1].midpoint(mean);
    rows.extend(
        divisors(lowest)
            .filter(|&row| row >= SHORTEST && sums[row - 1] <= low)
            .take(2),
    );

    // A true row gains both alone and after the record before, so rows are ordered by the sum.
    let sample = sample.thinned(POINTS * groups);
    let runs: SmallVec<[Run; 32]> = sample
        .starts()
        .map(|start| (start, sample.neighbours(field, start - 1)))
        .collect();
    let judge = |row: usize| {
        (
            sample.kernel.run(
                #[inline(always)]
                || magnitude(&sample, &runs, field, row),
            ),
            row,
        )
    };
    // An edge that slants through the windows puts a dip beside the row.
    let descend = |start: (usize, usize), step: isize| {
        let next = |last: &(usize, usize)| {
            Some(judge(
                last.1.saturating_add_signed(step).clamp(SHORTEST, lags),
            ))
            .filter(|next| next < last)
        };
        successors(Some(start), next)
            .take(1 + FURTHEST_SLANT)
            .last()
    };
    let finalists: SmallVec<[_; 8]> = rows.into_iter().map(judge).collect();
    let best = *finalists.iter().min()?;
    let starts = [best]
        .into_iter()
        .chain(Some(finalists[0]).filter(|&first| first != best));
    let (_, row) = starts
        .flat_map(|start| [-1, 1].map(|step| descend(start, step)))
        .flatten()
        .min()?;
    Some(row)
}

/// Adds up the distances at each lag, and returns about their mean. The first group of windows looks
/// at every lag. The others look only where it has found the lowest, and all else is set high.
#[inline(always)]
fn measure(sample: &Sample<'_>, sums: &mut [u32]) -> u32 {
    /// So many neighbouring lags are kept or dropped together.
    const TOGETHER: usize = 8;
    /// So many of those show how low is low.
    const TYPICAL: usize = 64;

    let (
        Sample {
            kernel,
            bytes,
            record,
            ..
        },
        effort,
    ) = (*sample, sample.goal.effort);
    let windows = lively_windows(
        sample,
        sums.len() * record,
        effort.row_windows * WINDOW_GROUP,
    );
    let (groups, _) = windows.as_chunks();
    kernel.distances(bytes, groups[0], record, record, sums);
    let mean = groups.len() * sums.iter().sum::<u32>() as usize / sums.len();

    let least = |sums: &[u32]| sums.iter().copied().fold(u32::MAX, u32::min);
    let every = sums.len().div_ceil(TYPICAL * TOGETHER);
    let mut typical: SmallVec<[u32; TYPICAL]> =
        sums.chunks(TOGETHER).step_by(every).map(least).collect();
    let kept = TYPICAL / effort.per_revisited;
    let limit = if kept < typical.len() {
        *typical.select_nth_unstable(kept).1
    } else {
        u32::MAX
    };
    for (index, sums) in sums.chunks_mut(TOGETHER).enumerate() {
        if least(sums) > limit {
            sums.fill(u32::MAX);
            continue;
        }
        for &windows in &groups[1..] {
            kernel.distances(
                bytes,
                windows,
                (TOGETHER * index + 1) * record,
                record,
                sums,
            );
        }
    }
    mean as u32
}

/// That of a field's differences from the row above, and of their differences from the record before.
#[inline(always)]
fn magnitude(sample: &Sample<'_>, runs: &[Run], field: Field, row: usize) -> usize {
    let mut sum = 0;
    for (start, now) in runs {
        let above: [u64; RUN + 1] = sample.neighbours(field, start.saturating_sub(row + 1));
        let mut before = now[0].wrapping_sub(above[0]);
        for (now, above) in now[1..].iter().zip(&above[1..]) {
            let difference = now.wrapping_sub(*above);
            sum += digits(difference, field.width)
                + digits(difference.wrapping_sub(before), field.width);
            before = difference;
        }
    }
    sum
}

/// Those between 1 and `number`, in ascending order.
fn divisors(number: usize) -> impl Iterator<Item = usize> {
    let small: SmallVec<[usize; 32]> = (2..=number.isqrt())
        .filter(|&divisor| number.is_multiple_of(divisor))
        .collect();
    let large = small
        .clone()
        .into_iter()
        .rev()
        .filter(move |divisor| divisor * divisor < number);
    small
        .into_iter()
        .chain(large.map(move |divisor| number / divisor))
}

/// The `count` windows from `first` on that say most about a row: not flat, and not noise.
fn lively_windows(sample: &Sample<'_>, first: usize, count: usize) -> SmallVec<[usize; 8]> {
    const CANDIDATES_PER_WINDOW: usize = 4;
    let stride = (sample.bytes.len() - first - WINDOW) / (count * CANDIDATES_PER_WINDOW);
    let distance = |start: usize, lag: usize| -> i32 {
        let [now, then] = [start, start - lag].map(|at| &sample.bytes[at..][..WINDOW]);
        let capped: [u8; WINDOW] =
            std::array::from_fn(|at| now[at].abs_diff(then[at]).min(DISTANCE_CAP));
        // Opaque, or the compiler widens the bytes first.
        std::hint::black_box(&capped)
            .iter()
            .map(|&one| i32::from(one))
            .sum()
    };
    let far = first / sample.record * 3 / 7 * sample.record;
    let starts = (0..count * CANDIDATES_PER_WINDOW)
        .map(|index| first + index * stride + jitter(index, stride));
    let mut windows: SmallVec<[_; 32]> = starts
        .map(|start| {
            (
                Reverse(distance(start, far) - distance(start, sample.record)),
                start,
            )
        })
        .collect();
    windows.sort_unstable();
    windows[..count].iter().map(|&(_, start)| start).collect()
}

/// The lags of the `count` lowest sums that are lower than their neighbours.
#[inline(always)]
fn lowest_dips(sums: &[u32], count: usize) -> SmallVec<[usize; 8]> {
    /// So many are passed over at once if none is low enough.
    const TOGETHER: usize = 32;

    let (mut dips, mut limit) = (SmallVec::<[(u32, usize); 8]>::new(), u32::MAX);
    let inner = &sums[SHORTEST - 1..sums.len() - 1];
    for (first, group) in (SHORTEST..).step_by(TOGETHER).zip(inner.chunks(TOGETHER)) {
        if group.iter().fold(true, |all, &sum| all & (sum >= limit)) {
            continue;
        }
        for (lag, &sum) in (first..).zip(group) {
            if sum < limit && sum < sums[lag - 2] && sum <= sums[lag] {
                dips.insert(dips.partition_point(|&(other, _)| other <= sum), (sum, lag));
                dips.truncate(count);
                limit = dips.get(count - 1).map_or(limit, |&(sum, _)| sum);
            }
        }
    }
    dips.into_iter().map(|(_, lag)| lag).collect()
}
