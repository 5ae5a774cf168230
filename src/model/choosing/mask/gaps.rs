//! Finding the value that fills an array's gaps, and judging what a mask for those would save.
//!
//! Such a value is chosen to be unlike any real one, as NaN, −9999, 1e20 and 0 are. So it is among the extremes of a sample.

use smallvec::SmallVec;

use super::tuning::*;
use crate::kernel::{Kernel, LOG_FRACTION, Words, digits, log2};
use crate::model::choosing::columns::{Finding, Searcher};
use crate::model::choosing::entry::{Entry, Turn};
use crate::model::choosing::survey::Survey;
use crate::model::choosing::tuning::UNSEEN_SAVING;
use crate::model::coding::Plan;
use crate::model::coding::columns::array::Array;
use crate::model::coding::columns::field::{Field, swapped};
use crate::model::coding::mask::MaskPlan;
use crate::sampling;
use crate::size::Size;

pub fn propose(
    survey: &Survey<'_, '_>,
    searcher: &mut Searcher,
    kernel: Kernel,
) -> Option<Entry<'static>> {
    let (start, Finding { array, .. }) = survey.main_array()?;
    let fits = |field: &Field| {
        matches!(field.width, 2 | 4 | 8) && array.record().is_multiple_of(field.width)
    };
    let widest = array
        .columns
        .iter()
        .map(|column| column.field)
        .filter(fits)
        .max_by_key(|field| field.width);
    // Gaps may have made the search cut floats into pieces.
    let is_cut = array.columns.len() > 4 && widest.is_none_or(|field| field.width == 2);
    let floats = [4, 8]
        .map(Field::alone)
        .into_iter()
        .filter(|field| is_cut && fits(field));
    let entry = |field: Field| {
        let head = (start + array.head + field.offset) % field.width;
        let bytes = &survey.subject.bytes[head..];
        let (sample, fill) = sample(
            bytes,
            array,
            Field { offset: 0, ..field },
            survey.least(),
            kernel,
        )?;
        priced(survey, head, &sample, fill, searcher)
    };
    widest
        .into_iter()
        .chain(floats)
        .filter_map(entry)
        .min_by_key(|entry| entry.turn)
}

/// The smoothest strips of an array that takes this size, and their fill, if that has many edges.
fn sample(
    bytes: &[u8],
    array: &Array,
    field: Field,
    size: Size,
    kernel: Kernel,
) -> Option<(Strips, u64)> {
    let first = Strips::of(bytes, field, array.record() / field.width)?;
    let size = size.scaled(first.all().len(), bytes.len() / field.width);
    // Without a predictor, the search cannot tell the byte order.
    let may_swap = array
        .columns
        .iter()
        .all(|column| column.predictor.is_none());
    let fill = kernel.run_wide(
        #[inline(always)]
        || first.likeliest_fill(may_swap, size),
    )?;
    let other = (
        Field {
            is_big_endian: !field.is_big_endian,
            ..field
        },
        swapped(fill, field.width),
    );
    // Gaps may have hidden the channels from it too.
    let in_order = |(field, fill): (Field, u64)| {
        let hidden = Strips::of(bytes, field, first.channels)
            .map(|strips| strips.channels * strips.hidden_channels(fill));
        let others = hidden
            .filter(|&channels| channels > first.channels)
            .into_iter()
            .chain(rows(array, field));
        [first.channels]
            .into_iter()
            .chain(others)
            .filter_map(move |channels| Some((Strips::of(bytes, field, channels)?, fill)))
    };
    let orders = [(field, fill)].into_iter().chain(may_swap.then_some(other));
    orders
        .flat_map(in_order)
        .min_by_key(|(strips, fill)| strips.roughness(*fill))
}

/// The entry for numbers that start after `head` bytes, if it pays.
fn priced(
    survey: &Survey<'_, '_>,
    head: usize,
    sample: &Strips,
    fill: u64,
    searcher: &mut Searcher,
) -> Option<Entry<'static>> {
    let Strips {
        field, channels, ..
    } = *sample;
    let count = (survey.subject.bytes.len() - head) / field.width;
    let price = Size::bits(survey.goal.price(MASKING_TIME, count));
    let mut size_of = |numbers: &mut dyn Iterator<Item = u64>| {
        let bytes: Vec<u8> = numbers
            .flat_map(|number| number.to_le_bytes().into_iter().take(field.width))
            .collect();
        searcher
            .price_excerpt(&bytes, field.width, count, survey.goal)
            .scaled(count, sample.all().len())
    };
    let estimate = size_of(&mut sample.present(fill))
        + sample.mask_size(fill).scaled(count, sample.all().len())
        + price;
    // The search has priced another sample. This one's own price without a mask errs alike.
    let pays = estimate.less(SEARCH_DOUBT) < survey.least()
        && estimate < size_of(&mut sample.all().iter().copied()).less(DOUBT);
    let fill = if field.is_big_endian {
        swapped(fill, field.width)
    } else {
        fill
    };
    let plan = MaskPlan::Gaps {
        field,
        head,
        channels,
        fill,
        are_apart: count / channels >= LONG_CHANNEL,
    };
    pays.then(|| Entry {
        price,
        ..Entry::new(
            Plan::Mask(plan),
            Turn::ByEstimate(estimate.less(UNSEEN_SAVING)),
        )
    })
}

/// The numbers in a row of an array that has rows.
fn rows(array: &Array, field: Field) -> Option<usize> {
    Some(array.row()? * array.record() / field.width).filter(|&row| row <= u16::MAX.into())
}

/// Runs of numbers, each from one channel.
struct Strips {
    field: Field,
    channels: usize,
    /// That of each.
    len: usize,
    numbers: [u64; STRIPS * STRIP],
}

impl Strips {
    fn of(bytes: &[u8], field: Field, channels: usize) -> Option<Self> {
        let (words, width) = (Words::of(bytes), field.width);
        let rows = words.count() / width / channels;
        let len = (rows * channels / NUMBERS_PER_SAMPLED / STRIPS)
            .min(STRIP)
            .min(rows);
        (len >= SHORTEST_STRIP).then_some(())?;
        let mut numbers = [0; _];
        for (index, strip) in numbers.chunks_mut(len).take(STRIPS).enumerate() {
            let row = sampling::window(index, STRIPS, 1, rows - len + 1).min(rows - len);
            let first = row * channels + index * channels / STRIPS;
            for (at, number) in strip.iter_mut().enumerate() {
                let word = words.at((first + at * channels) * width);
                *number = if field.is_big_endian {
                    swapped(word, width)
                } else {
                    word & u64::MAX >> (64 - 8 * width)
                };
            }
        }
        Some(Self {
            field,
            channels,
            len,
            numbers,
        })
    }

    fn all(&self) -> &[u64] {
        &self.numbers[..self.len * STRIPS]
    }

    fn present(&self, fill: u64) -> impl Iterator<Item = u64> + Clone {
        self.all()
            .iter()
            .copied()
            .filter(move |&number| number != fill)
    }

    /// The extreme with the most edges, if those matter to a sample of this size.
    #[inline(always)]
    fn likeliest_fill(&self, may_swap: bool, size: Size) -> Option<u64> {
        let (mut extremes, width) = (SmallVec::<[u64; 8]>::new(), self.field.width);
        for is_swapped in [false, true].into_iter().take(1 + usize::from(may_swap)) {
            let order = |number: u64| {
                if is_swapped {
                    swapped(number, width)
                } else {
                    number
                }
            };
            // As unsigned numbers, and as signed ones.
            for sign in [0, 1 << (8 * width - 1)] {
                let keys = self.all().iter().map(|&number| order(number) ^ sign);
                let (least, most) = keys.fold((u64::MAX, 0), |(least, most), key| {
                    (key.min(least), key.max(most))
                });
                extremes.extend([least, most].map(|key| order(key ^ sign)));
            }
        }
        let edges = |fill: u64| {
            let pairs = self.all().iter().zip(&self.all()[1..]);
            pairs
                .map(|(&before, &after)| usize::from((before == fill) != (after == fill)))
                .sum::<usize>()
        };
        let (edges, fill) = extremes.into_iter().map(|fill| (edges(fill), fill)).max()?;
        // Any extreme has two edges.
        (edges > 2 && 8 * width * edges > EDGES.of(size.in_bits())).then_some(fill)
    }

    /// The mean digits of a step between the numbers that are present, in 256ths.
    fn roughness(&self, fill: u64) -> usize {
        let steps = self.present(fill).zip(self.present(fill).skip(1));
        let sum: usize = steps
            .clone()
            .map(|(before, after)| digits(after.wrapping_sub(before), self.field.width))
            .sum();
        256 * sum / steps.count().max(1)
    }

    /// The fewest channels that the strips seem to consist of.
    fn hidden_channels(&self, fill: u64) -> usize {
        let mean_step = |lag: usize| {
            let pairs = self
                .all()
                .iter()
                .zip(&self.all()[lag..])
                .step_by(3)
                .filter(|&(&before, &after)| before != fill && after != fill);
            let (sum, count) = pairs.fold((0, 0), |(sum, count), (before, after)| {
                (
                    sum + digits(after.wrapping_sub(*before), self.field.width),
                    count + 1,
                )
            });
            (256 * sum).checked_div(count).unwrap_or(usize::MAX / 2)
        };
        let steps: SmallVec<[usize; MOST_CHANNELS]> = (1..=MOST_CHANNELS.min(self.len / 4))
            .map(mean_step)
            .collect();
        let least = steps.iter().copied().fold(usize::MAX / 2, usize::min);
        steps
            .iter()
            .position(|&step| step <= least + CHANNELS_LEAD)
            .map_or(1, |at| at + 1)
    }

    /// The entropy of each bit of the mask, given the one before.
    fn mask_size(&self, fill: u64) -> Size {
        let mut counts = [[0_u32; 2]; 2];
        for pair in self
            .all()
            .chunks(self.len)
            .flat_map(|strip| strip.windows(2))
        {
            counts[usize::from(pair[0] == fill)][usize::from(pair[1] == fill)] += 1;
        }
        let weighted = |count: u32| count as usize * log2(count) as usize;
        let entropy = |[kept, picked]: [u32; 2]| {
            weighted(kept + picked).saturating_sub(weighted(kept) + weighted(picked))
        };
        Size::bits(counts.map(entropy).iter().sum::<usize>() >> LOG_FRACTION)
    }
}
