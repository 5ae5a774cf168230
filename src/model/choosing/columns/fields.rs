//! Proposing records and their fields: the ordinary ones, and some for each period that the bytes have.

use std::array::from_fn;

use smallvec::SmallVec;

use super::candidate::{Candidate, Candidates, FEW_CHANNELS, Reason};
use super::periods::{self, AVERAGE};
use super::price::REACH;
use super::sample::{FEWEST_POINTS, RUN, SHORT, Sample, Source};
use super::splits::{Magnitudes, magnitudes};
use crate::kernel::digits;
use crate::model::coding::columns::decimals;
use crate::model::coding::columns::dictionary::Seen;
use crate::model::coding::columns::field::{Field, WIDTHS, swapped};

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
        let widths = (0..WIDTHS.len()).filter(|&index| period % WIDTHS[index] == 0);
        let mut splits: SmallVec<[_; 8]> = widths
            .flat_map(|index| [false, true].map(|order| magnitudes.uniform(index, order)))
            .collect();
        splits.sort_by_key(|(magnitude, _)| *magnitude);
        splits.dedup_by(|next, last| next.1.fields == last.1.fields);
        let (least, mixed) = (splits[0].0, magnitudes.mixed(source.kernel));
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
        let mut floats: [u64; 16] = from_fn(|at| numbers[at * len / 16]);
        for is_big_endian in [false, true] {
            let (all, short) = (
                floats.iter().filter(|&&bits| bits != 0).count(),
                decimals::count_short(&floats, width),
            );
            if short > all * 4 / (4 + width) + 1 && len + short > best.0 {
                best = (len + short, Some((offset, is_big_endian)));
            }
            floats = floats.map(|bits| swapped(bits, width));
        }
    }
    best.1
        .map(|(head, is_big_endian)| Candidate::new(head, [(width, is_big_endian)]))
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
                    *steps = from_fn(|at| run[at + 1].wrapping_sub(run[at]));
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
