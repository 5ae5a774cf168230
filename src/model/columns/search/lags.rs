//! Proposing the long lags of an image or a grid: the row, and the plane or the frame.
//!
//! A few windows of bytes are compared with those at every lag. The nearest lag of each octave is then judged
//! by the numbers themselves.

use std::cmp::Reverse;
use std::iter::successors;

use smallvec::{SmallVec, smallvec};

use super::periods::AVERAGE;
use super::sample::{FEWEST_POINTS, RUN, SHORT, Sample, jitter};
use crate::kernel::{DISTANCE_CAP, WINDOW, WINDOW_GROUP, digits};
use crate::model::columns::field::Field;
use crate::model::columns::predictor::RECORDS_PER_LAG;

/// A shorter lag is a record, or too slow to undo.
const SHORTEST: usize = 8;

/// Up to here every lag is scanned. Beyond, only one in up to eight is, which finds the
/// planes of smooth data, since it is near at the lags around them too. More takes time for each.
const FULLY_SCANNED: usize = 2 << 10;

pub type LongLags = SmallVec<[usize; 2]>;
type Lags = SmallVec<[usize; 32]>;
type Windows = SmallVec<[[usize; WINDOW_GROUP]; 4]>;

/// Up to two lags, in records, from those that were `told` and those that help to predict a field. If its
/// numbers are not near those before them, it is most likely weights, and only short lags are scanned.
/// `distances` is working memory.
pub fn find(
    sample: Sample<'_>,
    subject: Option<(Field, bool)>,
    told: &[usize],
    distances: &mut Vec<u32>,
) -> LongLags {
    let longest = (sample.count / RECORDS_PER_LAG).min(u16::MAX.into());
    let mut lags: Lags = told
        .iter()
        .copied()
        .filter(|lag| (2..=longest).contains(lag))
        .collect();
    let groups = sample.source.goal.effort.row_windows;
    let groups = if sample.source.bytes.len() > SHORT {
        groups
    } else {
        groups - groups / 3
    };
    let Some((field, is_smooth)) = subject.filter(|_| groups > 0 && longest > 2 * SHORTEST) else {
        return lags.into_iter().take(2).collect();
    };
    let windows = lively_windows(&sample, longest * sample.record, groups);
    let reach = if is_smooth {
        longest
    } else {
        longest.min(FULLY_SCANNED / 4)
    };
    let mut dips = sample.source.kernel.run_wide(
        #[inline(always)]
        || scan(&sample, &windows, reach, distances),
    );
    // Chance alone makes a lag a few percent nearer than its neighbours.
    dips.retain(|&mut (distance, _)| {
        distance < AVERAGE - AVERAGE / if is_smooth { 24 } else { 14 }
    });
    // A longer octave has more lags to find a dip among by chance.
    dips.sort_unstable_by_key(|&(distance, lag)| (distance + 12 * lag.ilog2(), lag));
    if dips.is_empty() {
        return lags.into_iter().take(2).collect();
    }
    let judge = Judge::new(sample.thinned(FEWEST_POINTS * 2 * (groups - 1)), field);
    // An edge that slants through the windows puts the nearest bytes beside the lag, and a wide dip may have
    // its lowest point in the next octave.
    lags.extend(dips.iter().take(groups).map(|&(_, lag)| lag));
    for (rank, &(_, lag)) in dips.iter().enumerate().take(2 * groups - 1) {
        let slant = if rank < groups {
            SHORTEST.min(1 + lag / 32)
        } else {
            1
        };
        lags.extend(judge.by_gradient(
            lag.saturating_sub(slant).max(SHORTEST)..=longest.min(lag + slant),
            1,
        ));
    }
    lags.sort_unstable();
    lags.dedup();
    let mut judged: SmallVec<[_; 16]> = lags.iter().map(|&lag| judge.by_all(lag, None)).collect();
    judged.sort_unstable();
    // Noise can put any multiple of the row ahead of the row, and so can a plane.
    let found = judged[0].1;
    let divisors = (2..=found.isqrt())
        .filter(|times| found % times == 0)
        .flat_map(|times| [times, found / times]);
    judged.extend(
        judge
            .by_gradient(divisors.filter(|&lag| lag >= SHORTEST), groups - 1)
            .map(|lag| judge.by_all(lag, None)),
    );
    judged.sort_unstable();
    judged.dedup();
    let (magnitude, row) = judged[0];
    // A plane is mostly whole rows. Those are looked at only where the row helps.
    let planes = (2 * row..=reach)
        .step_by(row)
        .take(FULLY_SCANNED / 8)
        .filter(|_| magnitude < judge.unpredicted);
    let others = judged[1..]
        .iter()
        .take(groups)
        .map(|&(_, lag)| lag)
        .chain(judge.by_gradient(planes, groups - 1));
    let second = others
        .map(|lag| judge.by_all(lag, Some(row)))
        .min()
        .filter(|&(other, _)| other < magnitude);
    let mut both: LongLags = [row]
        .into_iter()
        .chain(second.map(|(_, lag)| lag))
        .collect();
    both.sort_unstable();
    both
}

/// The nearest lag of each octave up to `longest`, after its distance. For that, the mean of
/// its octave or of the one before is [`AVERAGE`]. The first group of windows looks at the whole octave, and the
/// others only around its nearest few lags.
#[inline(always)]
fn scan(
    sample: &Sample<'_>,
    windows: &Windows,
    longest: usize,
    sums: &mut Vec<u32>,
) -> SmallVec<[(u32, usize); 16]> {
    let (kernel, bytes, record) = (sample.source.kernel, sample.source.bytes, sample.record);
    let (mut dips, mut before) = (SmallVec::<[(u32, usize); 16]>::new(), u32::MAX);
    for first in
        successors(Some(SHORTEST), |first| Some(2 * first)).take_while(|&first| first < longest)
    {
        // Planes are made of rows, so without those the longest lags are not looked at.
        if first >= 8 * FULLY_SCANNED
            && dips
                .iter()
                .all(|&(distance, _)| distance > AVERAGE - AVERAGE / 16)
        {
            break;
        }
        let step = (2 * first / FULLY_SCANNED).clamp(1, SHORTEST);
        sums.clear();
        sums.resize(first.min(longest - first).div_ceil(step), 0);
        kernel.distances(bytes, windows[0], first * record, step * record, sums);
        // Short octaves take no time, and get every window.
        let groups = if first < FULLY_SCANNED / 4 {
            windows.len()
        } else {
            1
        };
        (windows[1..groups].iter())
            .for_each(|&windows| kernel.distances(bytes, windows, first * record, record, sums));
        let mean = sums.iter().sum::<u32>() * windows.len() as u32 / (groups * sums.len()) as u32;
        let usual = std::mem::replace(&mut before, mean).min(mean).max(1);
        // The nearest lag of each quarter, with its place in the low bits.
        let quarters =
            sums.chunks(sums.len().div_ceil(4).max(2 * SHORTEST))
                .scan(0, |start, sums| {
                    let nearest = (sums.iter().zip(*start..))
                        .map(|(sum, at)| sum << 13 | at)
                        .fold(u32::MAX, u32::min);
                    *start += sums.len() as u32;
                    Some(first + nearest as usize % (1 << 13) * step)
                });
        let revisited = quarters.map(|lag| {
            nearest(
                sample,
                windows,
                lag - step.max(2),
                1,
                2 * step.max(2),
                longest,
            )
        });
        dips.extend(
            revisited
                .min()
                .map(|(sum, lag)| (AVERAGE * sum / usual, lag.max(SHORTEST))),
        );
    }
    dips
}

/// The distance in all windows of the nearest among `count` lags that lie `step` apart, and that lag. The `first`
/// is at most the `longest`.
fn nearest(
    sample: &Sample<'_>,
    windows: &Windows,
    first: usize,
    step: usize,
    count: usize,
    longest: usize,
) -> (u32, usize) {
    let (source, record) = (sample.source, sample.record);
    let mut sums: SmallVec<[u32; 32]> = smallvec![0; count.min((longest - first) / step + 1)];
    (windows.iter()).for_each(|&windows| {
        source.kernel.distances(
            source.bytes,
            windows,
            first * record,
            step * record,
            &mut sums,
        )
    });
    (sums.into_iter().zip((first..).step_by(step))).fold((u32::MAX, first), Ord::min)
}

/// The numbers of a run of points, after two that come before them.
type Run = [u64; RUN + 2];

#[inline(always)]
fn steps(run: Run) -> Run {
    std::array::from_fn(|at| run[at].wrapping_sub(run[at.saturating_sub(1)]))
}

#[inline(always)]
fn magnitude(run: Run, width: usize) -> usize {
    run[2..].iter().map(|&number| digits(number, width)).sum()
}

/// Compares lags by the magnitude of the residuals that they leave of one field.
struct Judge<'a> {
    sample: Sample<'a>,
    field: Field,
    /// What the records that have none a lag before them are left with.
    unpredicted: usize,
    /// The start of a few runs, and their steps.
    runs: SmallVec<[(usize, Run); 8]>,
}

impl<'a> Judge<'a> {
    fn new(sample: Sample<'a>, field: Field) -> Self {
        let all =
            Self::starts(&sample).map(|start| (start, steps(sample.neighbours(field, start))));
        let mut runs: SmallVec<[_; 32]> = all.collect();
        let unpredicted = runs
            .iter()
            .map(|&(_, run)| magnitude(run, field.width))
            .sum();
        // Flat runs say nothing, so the quick look takes some of the steeper half.
        runs.sort_by_cached_key(|&(_, run)| Reverse(magnitude(run, field.width)));
        let runs = runs
            .into_iter()
            .step_by(2)
            .take(sample.runs.div_ceil(4))
            .collect();
        Self {
            sample,
            field,
            unpredicted,
            runs,
        }
    }

    /// Every lag is judged on the same records, which lie beyond the reach of any two.
    #[inline(always)]
    fn starts(sample: &Sample<'a>) -> impl Iterator<Item = usize> {
        sample
            .starts()
            .map(|start| sample.count / 4 + (start - RUN) * 3 / 4)
    }

    /// The `count` likeliest of many lags, from a quick look at a few points after a lag of 1.
    fn by_gradient(
        &self,
        lags: impl Iterator<Item = usize>,
        count: usize,
    ) -> impl Iterator<Item = usize> {
        let (
            Self {
                sample,
                field,
                runs,
                ..
            },
            mut best,
        ) = (self, SmallVec::<[(usize, usize); 4]>::new());
        sample.source.kernel.run_wide(
            #[inline(always)]
            || {
                for lag in lags {
                    let mut sum = 0;
                    for (start, own) in runs {
                        let then: [u64; RUN + 1] = sample.neighbours(*field, start + 1 - lag);
                        sum += (0..RUN)
                            .map(|at| {
                                digits(
                                    own[at + 2]
                                        .wrapping_sub(then[at + 1])
                                        .wrapping_add(then[at]),
                                    field.width,
                                )
                            })
                            .sum::<usize>();
                    }
                    best.insert(
                        best.partition_point(|&other| other < (sum, lag)),
                        (sum, lag),
                    );
                    best.truncate(count);
                }
            },
        );
        best.into_iter().map(|(_, lag)| lag)
    }

    /// With the lag and up to two lags of 1, or with one of those and the `first` long lag: whichever is least.
    fn by_all(&self, lag: usize, first: Option<usize>) -> (usize, usize) {
        let Self { sample, field, .. } = self;
        let mut sums = [0, 0, 0, first.map_or(usize::MAX, |_| 0)];
        sample.source.kernel.run_wide(
            #[inline(always)]
            || {
                let less = |own: Run, other: Run| {
                    std::array::from_fn(|at| own[at].wrapping_sub(other[at]))
                };
                let difference = |at: usize| {
                    less(
                        sample.neighbours(*field, at),
                        sample.neighbours(*field, at - lag),
                    )
                };
                for start in Self::starts(sample) {
                    let run = difference(start);
                    sums[0] += magnitude(run, field.width);
                    sums[1] += magnitude(steps(run), field.width);
                    sums[2] += magnitude(steps(steps(run)), field.width);
                    if let Some(first) = first {
                        sums[3] +=
                            magnitude(steps(less(run, difference(start - first))), field.width);
                    }
                }
            },
        );
        let least = sums.into_iter().fold(usize::MAX, usize::min);
        // A true row shows in the gradient even where that is no gain for this field.
        let least = (3 * least + sums[1].min(sums[3])) / 4;
        (
            least + self.unpredicted.saturating_sub(least) * lag / sample.count,
            lag,
        )
    }
}

/// The windows from `first` on that say most about a row: not flat, and not noise.
fn lively_windows(sample: &Sample<'_>, first: usize, groups: usize) -> Windows {
    let (bytes, tried) = (sample.source.bytes, 2 * groups * WINDOW_GROUP);
    let stride = (bytes.len() - first - WINDOW) / tried;
    let distance = |start: usize, lag: usize| -> i32 {
        let [now, then] = [start, start - lag].map(|at| &bytes[at..][..WINDOW]);
        let capped: [u8; WINDOW] =
            std::array::from_fn(|at| now[at].abs_diff(then[at]).min(DISTANCE_CAP));
        // Opaque, or the compiler widens the bytes first.
        std::hint::black_box(&capped)
            .iter()
            .map(|&one| i32::from(one))
            .sum()
    };
    let far = first / sample.record * 3 / 7 * sample.record;
    let starts = (0..tried).map(|index| first + index * stride + jitter(index, stride));
    let mut ranked: SmallVec<[_; 48]> = starts
        .map(|start| {
            (
                Reverse(distance(start, far) - distance(start, sample.record)),
                start,
            )
        })
        .collect();
    ranked.sort_unstable();
    (ranked.as_chunks().0[..groups].iter())
        .map(|group| group.map(|(_, start)| start))
        .collect()
}
