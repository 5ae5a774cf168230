//! Proposing records and their fields: the ordinary ones, and some for each period that the bytes have.
//!
//! A number that is cut in two has borrows in its upper half, and two numbers that are read as one have noise
//! in the middle. So the true fields are mostly those whose differences have the least magnitude.

use smallvec::{SmallVec, smallvec};

use super::candidate::{Candidate, Candidates, FEW_CHANNELS, Reason};
use super::periods::{self, AVERAGE};
use super::price::REACH;
use super::sample::{FEWEST_POINTS, RUN, SHORT, Sample, Source};
use crate::kernel::{Words, digits, magnitude};
use crate::model::columns::array::MAX_RECORD;
use crate::model::columns::decimals;
use crate::model::columns::dictionary::Seen;
use crate::model::columns::field::{Field, WIDTHS};

/// `distances` are those of the bytes from the ones 1, 2, 3... before them.
pub fn propose(source: Source<'_>, distances: &[u32], candidates: &mut Candidates) {
    let mut periods = periods::find(distances, source.bytes.len());
    periods.retain(|&mut period| source.can_sample(period));
    let nearest = distances
        .iter()
        .take(2 * 8)
        .copied()
        .fold(u32::MAX, u32::min);
    // A record whose bytes are far from those before them, while another's are near, has no chance. Nor has
    // one that is out of step with the period.
    let is_near = |record: usize| {
        distances
            .get(record - 1)
            .is_some_and(|&own| own <= nearest + AVERAGE / 6)
    };
    let fits = |width: usize| {
        periods
            .last()
            .is_none_or(|&period| period % width == 0 || width == 2 * period)
    };
    candidates.push(Candidate::new(0, [(1, false)]).because(Reason::Detected));
    for width in WIDTHS.into_iter().filter(|&width| {
        source.can_sample(2 * width)
            && fits(width)
            && (is_near(width) || is_near(2 * width) || periods.contains(&width))
    }) {
        let is_period = periods.contains(&width);
        // Two channels may be too alike to show as a period.
        let is_pair = (is_period || width == 1)
            && distances
                .get(2 * width - 1)
                .is_some_and(|&pair| pair < distances[width - 1].min(AVERAGE - AVERAGE / 8));
        let reason = |is_detected: bool| {
            if is_detected {
                Reason::Detected
            } else {
                Reason::Ordinary
            }
        };
        // Two starts or byte orders may differ only in a few carries, so a period gets many points.
        let most = if is_period {
            16 * source.goal.effort.first_sample / width
        } else {
            FEWEST_POINTS
        };
        let sample = source.sample_from(
            0,
            width,
            (source.bytes.len() / 32 / width).clamp(FEWEST_POINTS / 2, most),
        );
        let back = (width..=distances.len())
            .step_by(width)
            .min_by_key(|lag| distances[lag - 1]);
        let mut least = [(u32::MAX, 0); 2];
        for offset in (0..width).filter(|_| width > 1) {
            let [[little], [big]] = magnitudes(&sample, offset, back.unwrap_or(width), [width]);
            least = [
                least[0].min((little, offset)),
                least[1].min((big, (offset + 8) % width)),
            ];
        }
        // Rough numbers look much the same in both orders, so the commoner one stays in a near tie.
        let [(little, _), (big, _)] = least;
        let orders = [
            is_period && little - little / 24 <= big || little <= big,
            big < little,
        ];
        for order in (0..2).filter(|&order| orders[order]) {
            let one = Candidate::new(least[order].1, [(width, order == 1)]);
            candidates.extend([
                one.times(2)
                    .because(reason(is_pair || periods.contains(&(2 * width)))),
                one.because(reason(is_period)),
            ]);
        }
        if let Some(whole) = periods
            .iter()
            .any(|period| period % width == 0)
            .then(|| by_values(&sample))
            .flatten()
        {
            let records = periods
                .iter()
                .filter(|&period| period % width == 0)
                .chain([&width]);
            candidates.extend(
                records.map(|&record| whole.times(record / width).because(Reason::Detected)),
            );
        }
    }
    // In a short array, a period that a number can have is taken for one, unless neighbouring bytes are near too.
    let is_worth = |&period: &usize| {
        !WIDTHS.contains(&period) || source.bytes.len() > SHORT || distances[0] < AVERAGE
    };
    for period in periods
        .iter()
        .copied()
        .filter(|period| *period > 2 && is_worth(period))
    {
        let magnitudes = Magnitudes::of(&source.sample_from(
            0,
            period,
            (source.bytes.len() / period / 32).clamp(FEWEST_POINTS / 2, 2 * FEWEST_POINTS),
        ));
        let widths = WIDTHS.into_iter().filter(|width| period % width == 0);
        let mut splits: SmallVec<[_; 8]> = widths
            .flat_map(|width| [false, true].map(|order| magnitudes.uniform(width, order)))
            .collect();
        splits.sort_by_key(|(magnitude, _)| *magnitude);
        splits.dedup_by(|next, last| next.1.fields == last.1.fields);
        let (least, mixed) = (splits[0].0, magnitudes.mixed());
        // The fields that a record's widest one lies in step with are often all as wide.
        let widest = (mixed.1.fields.iter().max_by_key(|field| field.width))
            .filter(|field| period % field.width == 0);
        let widest = widest.map(|field| {
            Candidate::new(
                (mixed.1.head + field.offset) % field.width,
                [(field.width, field.is_big_endian)],
            )
            .times(period / field.width)
        });
        let close = splits
            .into_iter()
            .take(source.goal.effort.predictors.max(2))
            .filter(|split| split.0 <= least + least / 16);
        let close = close.chain(widest.filter(|_| mixed.0 < least).map(|split| (0, split)));
        // Mixed fields have more ways to fit noise, so they must do better.
        candidates.extend(
            close
                .chain((mixed.0 < least - least / 64).then_some(mixed))
                .map(|(_, split)| split.because(Reason::Detected)),
        );
    }
}

/// For each byte order, and each of the first `N` widths, the magnitude of the differences between the word at
/// `offset` and the one `back` bytes before it, or the base's if that is less. One difference serves every
/// width, since its low bytes stand alone. So a big-endian field ends where the word does.
fn magnitudes<const N: usize>(
    sample: &Sample<'_>,
    offset: usize,
    back: usize,
    widths: [usize; N],
) -> [[u32; N]; 2] {
    /// The runs whose differences are taken at a time.
    const BATCH: usize = 8;

    let (source, words) = (sample.source, Words::of(sample.source.bytes));
    let against = |earlier: Words<'_>, back: usize| {
        let (mut sums, mut differences) = ([[0; N]; 2], [[[0; RUN]; BATCH]; 2]);
        source.kernel.run_wide(
            #[inline(always)]
            || {
                for (index, start) in sample.starts().enumerate() {
                    let first = start * sample.record + offset;
                    let now: [u64; RUN] = words.every(first, sample.record);
                    let then: [u64; RUN] =
                        earlier.every(first.checked_sub(back).unwrap_or(first), sample.record);
                    for (at, (now, then)) in now.into_iter().zip(then).enumerate() {
                        differences[0][index % BATCH][at] = now.wrapping_sub(then);
                        differences[1][index % BATCH][at] =
                            now.swap_bytes().wrapping_sub(then.swap_bytes());
                    }
                    if (index + 1) % BATCH == 0 || index + 1 == sample.runs {
                        for (sums, differences) in sums.iter_mut().zip(&differences) {
                            for (sum, width) in sums.iter_mut().zip(widths) {
                                *sum +=
                                    magnitude(differences[..=index % BATCH].as_flattened(), width);
                            }
                        }
                    }
                }
            },
        );
        sums
    };
    let own = against(words, back);
    let other = source.base.map_or(own, |base| against(Words::of(base), 0));
    [0, 1].map(|order| std::array::from_fn(|at| own[order][at].min(other[order][at])))
}

/// One number that is told by its values, where its differences may say nothing: a float with few decimals,
/// or one of a few identifiers. The sample's record is its width.
fn by_values(sample: &Sample<'_>) -> Option<Candidate> {
    let width = Some(sample.record)
        .filter(|&width| width >= 4 && sample.source.goal.effort.tries_mappings)?;
    let (mut buffer, mut best) = ([0; 96], (0, None));
    for offset in 0..width {
        let probes = (sample.count / 16).clamp(16, buffer.len());
        let numbers = sample.scattered(
            Field {
                offset,
                width,
                is_big_endian: false,
            },
            &mut buffer[..probes],
        );
        let mut seen = [0; 256];
        let is_repeated = |&&number: &&u64| {
            std::mem::replace(&mut seen[Seen::home(number, 256)], number) == number && number != 0
        };
        let repeats = numbers.iter().filter(is_repeated).count();
        if repeats > best.0.max(numbers.len() / 24) {
            best = (repeats, Some((offset, false)));
        }
        let len = numbers.len();
        let mut floats: [u64; 16] = std::array::from_fn(|at| numbers[at * len / 16]);
        for is_big_endian in [false, true] {
            let (all, short) = (
                floats.iter().filter(|&&bits| bits != 0).count(),
                decimals::count_short(&floats, width),
            );
            if short > all * 4 / (4 + width) + 1 && len + short > best.0 {
                best = (len + short, Some((offset, is_big_endian)));
            }
            floats = floats.map(|bits| bits.swap_bytes() >> (64 - 8 * width));
        }
    }
    best.1
        .map(|(head, is_big_endian)| Candidate::new(head, [(width, is_big_endian)]))
}

/// The magnitude of every field that a record could have: by offset, byte order and width.
struct Magnitudes(SmallVec<[[[u32; 9]; 2]; 16]>);

impl Magnitudes {
    fn of(sample: &Sample<'_>) -> Self {
        let (record, mut table): (_, SmallVec<[[[u32; 9]; 2]; 16]>) =
            (sample.record, smallvec![[[0; 9]; 2]; sample.record]);
        for offset in 0..record {
            for (order, sums) in magnitudes(sample, offset, record, WIDTHS)
                .into_iter()
                .enumerate()
            {
                for (sum, width) in sums.into_iter().zip(WIDTHS) {
                    // Fewer and commoner fields win a tie, and one that is noise up to its top is likely to be half of another.
                    let points = sample.points() as u32;
                    let penalty = points / 3 * (1 + u32::from(width == 3))
                        + if sum + 3 * points / 2 > 8 * width as u32 * points {
                            points / 2
                        } else {
                            0
                        };
                    table[(offset + order * (8 - width)) % record][order][width] = sum + penalty;
                }
            }
        }
        Self(table)
    }

    fn at(&self, offset: usize, width: usize, is_big_endian: bool) -> u32 {
        let offset = offset.checked_sub(self.0.len()).unwrap_or(offset);
        self.0[offset][usize::from(is_big_endian)][width]
    }

    /// The best split into fields of one width, and its magnitude.
    fn uniform(&self, width: usize, is_big_endian: bool) -> (u32, Candidate) {
        let sum = |head: usize| {
            (head..self.0.len())
                .step_by(width)
                .map(|offset| self.at(offset, width, is_big_endian))
                .sum()
        };
        let (magnitude, head) = (0..width)
            .map(|head| (sum(head), head))
            .min()
            .unwrap_or_default();
        (
            magnitude,
            Candidate::new(head, [(width, is_big_endian)]).times(self.0.len() / width),
        )
    }

    /// The best split of all: a shortest path over the offsets. Some field starts within any eight bytes.
    fn mixed(&self) -> (u32, Candidate) {
        let record = self.0.len();
        let path = |head: usize, is_big_endian: bool| {
            // For each offset, the magnitude from there to the end and the width to take, in one number.
            let mut rest = [u32::MAX / 2; MAX_RECORD + 9];
            rest[record] = 0;
            for offset in (0..record).rev() {
                let by = |width: usize| {
                    16 * (rest[offset + width] / 16 + self.at(head + offset, width, is_big_endian))
                        + width as u32
                };
                rest[offset] = WIDTHS.into_iter().map(by).fold(u32::MAX / 2, u32::min);
            }
            rest
        };
        let starts = [false, true]
            .into_iter()
            .flat_map(|order| (0..record.min(8)).map(move |head| (head, order)));
        let (head, order) = starts
            .min_by_key(|&(head, order)| path(head, order)[0] / 16)
            .unwrap_or_default();
        let rest = path(head, order);
        let offsets = std::iter::successors(Some(0), |&offset| {
            Some(offset + rest[offset] as usize % 16).filter(|&next| next < record)
        });
        let mut widths: SmallVec<[usize; 32]> =
            offsets.map(|offset| rest[offset] as usize % 16).collect();
        // Neighbours of one width can predict each other, so the record does not start among them.
        let alike = widths
            .iter()
            .position(|width| Some(width) != widths.last())
            .unwrap_or(0);
        let head = (head + widths[..alike].iter().sum::<usize>()) % record;
        widths.rotate_left(alike);
        (
            rest[0] / 16,
            Candidate::new(head, widths.into_iter().map(|width| (width, order))),
        )
    }
}

/// Starts a record of alike channels where the channels before say least about those after. A column can be
/// predicted only from its own record, so the cut belongs between two pixels, and not in one.
pub fn align_channels(sample: Sample<'_>, candidate: &mut Candidate) {
    let (channels, first) = (candidate.fields.len(), candidate.fields[0]);
    if candidate.reason == Reason::Told
        || !(2..=FEW_CHANNELS).contains(&channels)
        || !candidate.is_uniform()
    {
        return;
    }
    // The magnitude of each channel's steps, with 0, 1, 2... channels before it to be subtracted.
    let (reach, mut costs) = (REACH.min(channels - 1), [[0; REACH + 1]; FEW_CHANNELS]);
    let mut steps = [[0; RUN]; REACH + FEW_CHANNELS];
    sample.source.kernel.run_wide(
        #[inline(always)]
        || {
            for start in sample.starts() {
                for (at, steps) in steps[..reach + channels].iter_mut().enumerate() {
                    let offset = (channels - reach + at) * first.width;
                    let run: [u64; RUN + 1] =
                        sample.neighbours(Field { offset, ..first }, start - 2);
                    *steps = std::array::from_fn(|at| run[at + 1].wrapping_sub(run[at]));
                }
                for (costs, steps) in costs
                    .iter_mut()
                    .zip(steps.windows(reach + 1))
                    .take(channels)
                {
                    for (back, cost) in costs[..=reach].iter_mut().enumerate() {
                        let less = if back == 0 {
                            [0; RUN]
                        } else {
                            steps[reach - back]
                        };
                        *cost += (steps[reach].iter().zip(less))
                            .map(|(own, less)| digits(own.wrapping_sub(less), first.width))
                            .sum::<usize>();
                    }
                }
            }
        },
    );
    let cost_at = |channel: usize, place: usize| {
        costs[channel % channels][..=place.min(reach)]
            .iter()
            .copied()
            .fold(usize::MAX, usize::min)
    };
    let best = (0..channels).min_by_key(|&first| {
        (0..channels)
            .map(|place| cost_at(first + place, place))
            .sum::<usize>()
    });
    candidate.head = (candidate.head + best.unwrap_or(0) * first.width) % sample.record;
}
