//! Choosing from a sample how a lane is to be written.

use super::{Grades, MAX_GRADES};
use crate::bytes::Scratch;
use crate::kernel::{Kernel, LOG_FRACTION, STRETCH, log2};
use crate::level::{Goal, Time};
use crate::part::Estimate;
use crate::share::Share;

/// Hardly any stretch of noise has a smaller size.
const NOISE_SIZE: u8 = 22;

/// The bytes that [`Plan::Settling`] stores: one for each of the most lags that are chosen.
pub const UNSETTLED: usize = 3;

/// How a lane is to be written.
pub enum Plan {
    /// As a run of parts.
    Cut,
    /// As it is, without even counting it.
    Noise,
    /// As a few bytes and then one value: the first records have nothing to be subtracted.
    Settling,
    Graded {
        grades: Grades,
        /// Whether the grade of the largest stretches is written as [`Plan::Noise`].
        is_first_noise: bool,
    },
}

/// Some stretches, and the sum of their bytes.
#[derive(Clone, Copy, Default)]
struct Bucket {
    stretches: usize,
    sum: usize,
}

/// `count` times the logarithm of `more / less`.
fn bits_for_ratio(count: usize, more: usize, less: usize) -> usize {
    ((count as u64 * u64::from(log2(more as u32).saturating_sub(log2(less as u32))))
        >> LOG_FRACTION) as usize
}

impl Bucket {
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

impl Plan {
    pub fn choose(lane: &[u8], goal: Goal, kernel: Kernel, scratch: &mut Scratch) -> Self {
        /// The fewest stretches that are looked at.
        const SAMPLE: usize = 128;
        /// A lane of fewer stretches cannot pay for several tables.
        const FEWEST: usize = 64;

        if lane.len() > 2 * STRETCH && lane[UNSETTLED..lane.len() - 1] == lane[UNSETTLED + 1..] {
            return Self::Settling;
        }
        let (stretches, _) = lane.as_chunks::<STRETCH>();
        // Other lanes are never graded, and only a long one is worth a look for noise.
        if stretches.len()
            < if goal.are_differences {
                FEWEST
            } else {
                4 * SAMPLE
            }
        {
            return Self::Cut;
        }
        let wanted = SAMPLE.max(stretches.len() / goal.effort.per_graded);
        let every = (stretches.len() / wanted) | 1;
        let count = stretches.len().div_ceil(every);
        let (room, sizes) = scratch
            .get(count * (STRETCH + 1))
            .split_at_mut(count * STRETCH);
        let (slots, _) = room.as_chunks_mut();
        let sample = if every == 1 {
            stretches
        } else {
            slots
                .iter_mut()
                .zip(stretches.iter().step_by(every))
                .for_each(|(slot, stretch)| *slot = *stretch);
            &*slots
        };
        kernel.stretch_sizes(sample, sizes);
        if every > 1 && sizes.iter().all(|&size| size >= NOISE_SIZE) {
            return if is_noise(sample, kernel) {
                Self::Noise
            } else {
                Self::Cut
            };
        }
        if !goal.are_differences || !goal.effort.tries_grades {
            return Self::Cut;
        }
        let mut buckets = [Bucket::default(); MAX_GRADES];
        for (&size, stretch) in sizes.iter().zip(sample) {
            let bucket = &mut buckets[usize::from(size) % MAX_GRADES];
            let sum: u32 = stretch.iter().map(|&byte| u32::from(byte)).sum();
            *bucket = Bucket {
                stretches: bucket.stretches + every,
                sum: bucket.sum + every * sum as usize,
            };
        }
        let Some(grade_of) = group(&buckets, goal) else {
            return Self::Cut;
        };
        let is_first_noise = every > 1 && grade_of[usize::from(NOISE_SIZE) - 1] > 0 && {
            let mut kept = 0;
            for (at, &size) in sizes.iter().enumerate() {
                slots[kept] = slots[at];
                kept += usize::from(grade_of[usize::from(size)] == 0);
            }
            kept >= SAMPLE / 2 && is_noise(&slots[..kept], kernel)
        };
        let (sizes, mut of_stretch) = (scratch.get(stretches.len()), vec![0; stretches.len()]);
        kernel.stretch_sizes(stretches, sizes);
        kernel.translate(sizes, &grade_of, &mut of_stretch);
        Self::Graded {
            grades: Grades {
                count: usize::from(grade_of[0]) + 1,
                of_stretch,
            },
            is_first_noise,
        }
    }
}

/// Whether the bytes that a sample stands for would be stored in any case.
fn is_noise(sample: &[[u8; STRETCH]], kernel: Kernel) -> bool {
    /// With less entropy, a code may repay its time.
    const NOISE: Share = Share::percent(99.2);
    /// For each value, chance takes 1 / (2 ln 2) bits from a sample's entropy.
    const CHANCE: Share = Share::percent(72.0);

    let estimate = Estimate::of(&kernel.count(sample.as_flattened()), kernel);
    estimate.entropy + CHANCE.of(estimate.distinct) > NOISE.of(estimate.raw)
}

/// The grade of each size of stretch, if several grades promise to pay. The largest stretches get grade 0.
fn group(buckets: &[Bucket; MAX_GRADES], goal: Goal) -> Option<[u8; 256]> {
    /// Grades must promise this much, since cuts would find some of it and decode faster.
    const MIN_SAVING: Share = Share::percent(3.0);
    /// What a grade must save: its table, and the time of setting it up.
    const TABLE_BITS: usize = 600;
    const GRADE_TIME: Time = Time::nanoseconds(25_000.0);
    /// For each stretch, moving it.
    const MOVING_TIME: Time = Time::nanoseconds(12.0);

    let stretches = buckets.iter().map(|bucket| bucket.stretches).sum();
    let (price, time) = (
        TABLE_BITS + goal.price(GRADE_TIME, 1),
        goal.price(MOVING_TIME, stretches),
    );
    let whole = Bucket {
        stretches,
        sum: buckets.iter().map(|bucket| bucket.sum).sum(),
    };
    let most = MIN_SAVING.off(whole.bits(stretches) + price);
    // No grades beat one for each bucket that costs nothing to name.
    let used = buckets.iter().filter(|bucket| bucket.stretches > 0);
    if used
        .map(|bucket| bucket.bits(bucket.stretches))
        .sum::<usize>()
        + 2 * price
        + time
        >= most
    {
        return None;
    }
    // The cheapest way to group the first so many buckets, and where its last group starts.
    let mut cheapest = [(0, 0); MAX_GRADES + 1];
    for end in 1..=MAX_GRADES {
        if buckets[end - 1].stretches == 0 {
            cheapest[end] = cheapest[end - 1];
            continue;
        }
        let mut group = Bucket::default();
        cheapest[end] = (usize::MAX, 0);
        for start in (0..end)
            .rev()
            .filter(|&start| start == 0 || buckets[start].stretches > 0)
        {
            group = Bucket {
                stretches: group.stretches + buckets[start].stretches,
                sum: group.sum + buckets[start].sum,
            };
            let bits = cheapest[start].0 + group.bits(stretches) + price;
            cheapest[end] = cheapest[end].min((bits, start));
        }
    }
    if cheapest[MAX_GRADES].0 + time >= most {
        return None;
    }
    let (mut grade_of, mut count, mut end) = ([0; 256], 0, MAX_GRADES);
    while end > 0 {
        let start = cheapest[end].1;
        grade_of[start..end].fill(count);
        (count, end) = (count + 1, start);
    }
    Some(grade_of)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::level::Level;

    /// A lane in which every other 4 KiB is quiet, and the rest is spread evenly below `end`.
    fn plan_of_bursts(end: u32) -> Plan {
        let mut state = 1_u32;
        let byte = |at: usize| {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            ((state >> 16) % if at % 8192 < 4096 { end } else { 3 }) as u8
        };
        let lane: Vec<u8> = (0..1 << 19).map(byte).collect();
        let goal = Goal {
            are_differences: true,
            ..Goal::new(Level::Default.effort(), 1 << 20)
        };
        Plan::choose(&lane, goal, Kernel::default(), &mut Scratch::default())
    }

    #[test]
    fn a_grade_is_taken_for_noise_only_if_no_code_would_pay() {
        for (end, is_noise) in [(256, true), (230, false)] {
            let plan = plan_of_bursts(end);
            assert!(
                matches!(plan, Plan::Graded { is_first_noise, .. } if is_first_noise == is_noise),
                "{end}"
            );
        }
    }
}
