//! Choosing from a sample how a lane is to be written.

use super::tuning::*;
use crate::bytes::Scratch;
use crate::kernel::{Kernel, LOG_FRACTION, STRETCH, log2};
use crate::level::Goal;
use crate::model::coding::columns::lane::{Grading, MAX_GRADES};
use crate::part::{Content, Histogram};
use crate::sampling::windows;

/// Some stretches, and the sum of their bytes.
#[derive(Clone, Copy, Default)]
struct Tally {
    stretches: usize,
    sum: usize,
}

/// `count` times the logarithm of `more / less`.
fn bits_for_ratio(count: usize, more: usize, less: usize) -> usize {
    ((count as u64 * u64::from(log2(more as u32).saturating_sub(log2(less as u32))))
        >> LOG_FRACTION) as usize
}

impl Tally {
    /// Their bits if the bytes had a geometric distribution, and those of naming their grade among
    /// `all` stretches.
    fn bits(self, all: usize) -> usize {
        const ONE: usize = 1 << 12;
        let len = self.stretches * STRETCH;
        let mean = (self.sum as u64 * ONE as u64 / len.max(1) as u64) as usize;
        // The second term tends to 1 / ln 2 a byte, and the logarithms are too coarse to show that.
        let second = if mean < 4 * ONE {
            bits_for_ratio(self.sum, ONE + mean, mean)
        } else {
            len * 11 / 8
        };
        (bits_for_ratio(len, ONE + mean, ONE) + second).min(8 * len)
            + bits_for_ratio(self.stretches, all, self.stretches)
    }
}

pub fn choose(
    lane: &[u8],
    content: Content,
    goal: Goal,
    kernel: Kernel,
    scratch: &mut Scratch,
) -> Grading {
    let (stretches, _) = lane.as_chunks::<STRETCH>();
    // Other lanes are never graded, and only a long one is worth a look for noise.
    if stretches.len()
        < if content == Content::Residuals {
            FEWEST_GRADED
        } else {
            4 * GRADE_SAMPLE
        }
    {
        return Grading::None;
    }
    let wanted = GRADE_SAMPLE.max(stretches.len() / goal.effort.per_graded);
    let every = (stretches.len() / wanted) | 1;
    let count = stretches.len().div_ceil(every);
    let (buffer, sizes) = scratch
        .get(count * (STRETCH + 1))
        .split_at_mut(count * STRETCH);
    let (slots, _) = buffer.as_chunks_mut();
    let sample = if every == 1 {
        stretches
    } else {
        slots
            .iter_mut()
            .zip(windows(count, 1, stretches.len()))
            .for_each(|(slot, at)| *slot = stretches[at]);
        &*slots
    };
    kernel.stretch_sizes(sample, sizes);
    if every > 1 && sizes.iter().copied().fold(u8::MAX, u8::min) >= NOISE_SIZE {
        return if is_noise(sample) {
            Grading::Stored
        } else {
            Grading::None
        };
    }
    if content != Content::Residuals || !goal.effort.tries_grades {
        return Grading::None;
    }
    let mut tallies = [Tally::default(); MAX_GRADES];
    for (&size, stretch) in sizes.iter().zip(sample) {
        let tally = &mut tallies[usize::from(size) % MAX_GRADES];
        tally.stretches += every;
        tally.sum += every * sum_of(stretch);
    }
    group(&tallies, goal).map_or(Grading::None, Grading::BySize)
}

/// Adds up the even bytes and the odd ones, four of each at a step.
fn sum_of(stretch: &[u8; STRETCH]) -> usize {
    const EVEN: u64 = 0x00FF_00FF_00FF_00FF;
    let words = stretch
        .as_chunks()
        .0
        .iter()
        .map(|&word| u64::from_le_bytes(word));
    let fours: u64 = words.map(|word| (word & EVEN) + (word >> 8 & EVEN)).sum();
    (fours.wrapping_mul(0x0001_0001_0001_0001) >> 48) as usize
}

/// Whether the bytes that a sample stands for would be stored in any case.
fn is_noise(sample: &[[u8; STRETCH]]) -> bool {
    let spread = sample
        .iter()
        .step_by(size_of_val(sample).div_ceil(Histogram::MOST));
    Histogram::bits_of(spread.clone().flatten()) > NOISE_ENTROPY.of(8 * STRETCH * spread.len())
}

/// The grade of each size of stretch, if several grades promise to pay. The largest stretches get grade 0.
fn group(tallies: &[Tally; MAX_GRADES], goal: Goal) -> Option<[u8; MAX_GRADES]> {
    let stretches = tallies.iter().map(|tally| tally.stretches).sum();
    let (price, time) = (
        GRADE_BITS + goal.price(GRADE_TIME, 1),
        goal.price(MOVING_TIME, stretches),
    );
    let whole = Tally {
        stretches,
        sum: tallies.iter().map(|tally| tally.sum).sum(),
    };
    let most = GRADES_SAVING.off(whole.bits(stretches) + price);
    // No grades beat one for each tally that costs nothing to name.
    let used = tallies.iter().filter(|tally| tally.stretches > 0);
    if used.map(|tally| tally.bits(tally.stretches)).sum::<usize>() + 2 * price + time >= most {
        return None;
    }
    // The cheapest way to group the first `end` tallies, and where its last group starts.
    let mut cheapest = [(0, 0); MAX_GRADES + 1];
    for end in 1..=MAX_GRADES {
        if tallies[end - 1].stretches == 0 {
            cheapest[end] = cheapest[end - 1];
            continue;
        }
        let mut group = Tally::default();
        cheapest[end] = (usize::MAX, 0);
        for start in (0..end)
            .rev()
            .filter(|&start| start == 0 || tallies[start].stretches > 0)
        {
            group = Tally {
                stretches: group.stretches + tallies[start].stretches,
                sum: group.sum + tallies[start].sum,
            };
            let bits = cheapest[start].0 + group.bits(stretches) + price;
            cheapest[end] = cheapest[end].min((bits, start));
        }
    }
    if cheapest[MAX_GRADES].0 + time >= most {
        return None;
    }
    let (mut grade_of, mut count, mut end) = ([0; MAX_GRADES], 0, MAX_GRADES);
    while end > 0 {
        let start = cheapest[end].1;
        grade_of[start..end].fill(count);
        (count, end) = (count + 1, start);
    }
    Some(grade_of)
}
