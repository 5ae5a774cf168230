//! Proposing records and their fields: the ordinary ones, and some for each period that the bytes have.

use std::array::from_fn;

use smallvec::SmallVec;

use super::candidate::{Candidate, Candidates, Reason};
use super::periods;
use super::sample::{RUN, Sample, Source};
use super::splits::{Magnitudes, magnitudes};
use super::tuning::*;
use crate::kernel::digits;
use crate::model::coding::columns::decimals;
use crate::model::coding::columns::dictionary::Seen;
use crate::model::coding::columns::field::{Field, WIDTHS, swapped};

/// `distances` are those of the bytes from the ones 1, 2, 3... before them.
pub fn propose(source: Source<'_>, distances: &[u32], candidates: &mut Candidates) {
    let mut periods = periods::find(distances, source.bytes.len());
    periods.retain(|&mut period| source.can_sample(period));
    let slack = source.goal.effort.tolerance.of(AVERAGE as usize) as u32;
    // In a few bytes of a program, chance makes some period stand out, though its bytes are no nearer than any.
    let furthest = CHANCE + slack + (source.bytes.len() / CHANCE_FADES) as u32;
    let is_chance =
        |&period: &usize| !WIDTHS.contains(&period) && distances[period - 1] >= furthest;
    let nearest = distances
        .iter()
        .take(2 * 8)
        .copied()
        .fold(u32::MAX, u32::min);
    // Programs and compressed data show nothing at any lag, and pay only for this.
    if source.base.is_none() && periods.iter().all(is_chance) && nearest > NO_ARRAY + slack {
        return;
    }
    let is_near = |record: usize| {
        distances
            .get(record - 1)
            .is_some_and(|&own| own <= nearest + BEHIND)
    };
    candidates.push(Candidate::new(0, [(1, false)]).because(Reason::Detected));
    for width in WIDTHS {
        // A number that is out of step with the period has no chance, nor has one that is far from those before it.
        let is_in_step = periods
            .last()
            .is_none_or(|&period| period % width == 0 || width == 2 * period);
        if source.can_sample(2 * width)
            && is_in_step
            && (is_near(width) || is_near(2 * width) || periods.contains(&width))
        {
            of_one_number(source, width, &periods, distances, candidates);
        }
    }
    for period in periods {
        // In a short array, a period that a number can have is taken for one, unless neighbouring bytes are near too.
        if period > 2
            && (!WIDTHS.contains(&period) || source.bytes.len() > SHORT || distances[0] < AVERAGE)
        {
            of_period(source, period, candidates);
        }
    }
}

/// A sample of records of this length, with at most `most` points.
fn sample_of(source: Source<'_>, record: usize, most: usize) -> Sample<'_> {
    source.sample_from(
        0,
        record,
        (source.bytes.len() / record / RECORDS_PER_POINT).clamp(FEWEST_POINTS / 2, most),
    )
}

/// Proposes numbers of this width in one channel and in two, with the start and the byte order that give the least differences.
fn of_one_number(
    source: Source<'_>,
    width: usize,
    periods: &[usize],
    distances: &[u32],
    candidates: &mut Candidates,
) {
    let is_period = periods.contains(&width);
    // Two channels may be too alike to show as a period.
    let is_near = distances
        .get(2 * width - 1)
        .is_some_and(|&pair| pair < distances[width - 1].min(PAIR_DISTANCE));
    let is_pair = periods.contains(&(2 * width)) || ((is_period || width == 1) && is_near);
    let reason = |is_detected: bool| {
        if is_detected {
            Reason::Detected
        } else {
            Reason::Ordinary
        }
    };
    // Two starts or byte orders may differ only in a few carries, so a period gets many points.
    let sample = sample_of(
        source,
        width,
        if is_period {
            2 * 8 * source.goal.effort.first_sample / width
        } else {
            FEWEST_POINTS
        },
    );
    let back = (width..=distances.len())
        .step_by(width)
        .min_by_key(|lag| distances[lag - 1]);
    let (mut little, mut big) = ((u32::MAX, 0), (u32::MAX, 0));
    for offset in (0..width).filter(|_| width > 1) {
        let [[as_little], [as_big]] = magnitudes(&sample, offset, back.unwrap_or(width), [width]);
        little = little.min((as_little, offset));
        big = big.min((as_big, (offset + 8) % width));
    }
    let is_tie = is_period && ORDER_TIE.off(little.0 as usize) <= big.0 as usize;
    for (is_likely, head, is_big_endian) in [
        (is_tie || little.0 <= big.0, little.1, false),
        (big.0 < little.0, big.1, true),
    ] {
        if is_likely {
            let one = Candidate::new(head, [(width, is_big_endian)]);
            candidates.extend([
                one.times(2).because(reason(is_pair)),
                one.because(reason(is_period)),
            ]);
        }
    }
    let records = periods.iter().filter(|&period| period % width == 0);
    if let Some(one) = records.clone().next().and_then(|_| by_values(&sample)) {
        candidates.extend(
            records
                .chain([&width])
                .map(|&record| one.times(record / width).because(Reason::Detected)),
        );
    }
}

/// Proposes the best splits of a record into alike fields, and a split into mixed ones if that is better.
fn of_period(source: Source<'_>, period: usize, candidates: &mut Candidates) {
    let magnitudes = Magnitudes::of(&sample_of(source, period, 2 * FEWEST_POINTS));
    let widths = (0..WIDTHS.len()).filter(|&index| period.is_multiple_of(WIDTHS[index]));
    let mut splits: SmallVec<[_; 8]> = widths
        .flat_map(|index| [false, true].map(|order| magnitudes.uniform(index, order)))
        .collect();
    splits.sort_by_key(|(magnitude, _)| *magnitude);
    splits.dedup_by(|next, last| next.1.fields == last.1.fields);
    let least = splits[0].0;
    let close = splits
        .into_iter()
        .take(2)
        .filter(|&(magnitude, _)| SPLIT_BEHIND.off(magnitude as usize) <= least as usize);
    candidates.extend(close.map(|(_, split)| split.because(Reason::Detected)));
    let (magnitude, mixed) = magnitudes.mixed(source.kernel);
    // If the widest field is aligned, the others often are as wide, and their high bytes are only constant.
    let widest = mixed
        .fields
        .iter()
        .max_by_key(|field| field.width)
        .filter(|field| magnitude < least && period.is_multiple_of(field.width));
    let widest = widest.map(|field| {
        Candidate::new(
            (mixed.head + field.offset) % field.width,
            [(field.width, field.is_big_endian)],
        )
        .times(period / field.width)
    });
    let mixed = ((magnitude as usize) < MIXED_LEAD.off(least as usize)).then_some(mixed);
    candidates.extend(
        [widest, mixed]
            .into_iter()
            .flatten()
            .map(|split| split.because(Reason::Detected)),
    );
}

/// Recognises a number by its values, where its differences may say nothing: a float with few decimals, or one of a few
/// identifiers. The sample's record is the number's width.
fn by_values(sample: &Sample<'_>) -> Option<Candidate> {
    const FLOATS: usize = DECIMAL_PROBES / 2;

    let width = Some(sample.record)
        .filter(|&width| width >= 4 && sample.source.goal.effort.tries_mappings)?;
    let (mut buffer, mut best) = ([0; VALUE_PROBES], (0, None));
    for offset in 0..width {
        let probes = (sample.count / FLOATS).clamp(FLOATS, buffer.len());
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
        if repeats > best.0.max(RECURRING.of(numbers.len())) {
            best = (repeats, Some((offset, false)));
        }
        let len = numbers.len();
        let mut floats: [u64; FLOATS] = from_fn(|at| numbers[at * len / FLOATS]);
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
