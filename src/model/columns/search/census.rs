//! Guessing from some probes how many different values a column has.

use std::hint::select_unpredictable;

use super::sample::Sample;
use crate::kernel::{LOG_FRACTION, log2};
use crate::model::columns::dictionary::{MAX_ENTRIES, Seen};
use crate::model::columns::field::Field;
use crate::share::Share;

/// The most probes of a quick census, and of a close one.
const QUICK: usize = 512;
const CLOSE: usize = 4096;

/// So many slots for each probe make it rare that two values share one.
const SLOTS_PER_PROBE: usize = 8;

/// What some probes say of a column's different values.
pub struct Census {
    /// About how many there are, and the most that could pay.
    pub expected: usize,
    pub most: usize,
    /// About the sample's bits with a code for whole values.
    pub bits: usize,
    /// Whether most numbers between them are unused.
    pub has_gaps: bool,
    /// What its bits may be off by, towards a dictionary that is made in vain.
    pub doubt: Share,
}

/// The working memory of a close census.
#[derive(Default)]
pub struct Forms {
    numbers: Vec<u64>,
    counts: Vec<u16>,
    firsts: Vec<u16>,
}

impl Census {
    /// From so many probes that they meet a few values twice, even if each serves only a few records.
    /// Gives nothing if the values are too many for a dictionary.
    pub fn quick(sample: Sample<'_>, field: Field) -> Option<Self> {
        let mut room = [0; QUICK];
        let probes = (2 * sample.count.isqrt()).min(QUICK);
        let numbers = sample.scattered(field, &mut room[..probes]);
        Self::of(
            sample,
            numbers,
            &mut [0; QUICK],
            &mut [0; SLOTS_PER_PROBE * QUICK],
        )
    }

    /// The same from far more probes, if there are so many records that those take far less time than a
    /// dictionary. A few common values among noise deceive a quick census.
    pub fn closer(self, sample: Sample<'_>, field: Field, forms: &mut Forms) -> Option<Self> {
        const RECORDS_PER_PROBE: usize = 16;

        let probes = (sample.count / RECORDS_PER_PROBE).min(CLOSE);
        if probes < 2 * QUICK || !sample.goal.effort.takes_close_census {
            return Some(self);
        }
        let Forms {
            numbers,
            counts,
            firsts,
        } = forms;
        numbers.resize(CLOSE, 0);
        counts.resize(CLOSE, 0);
        firsts.resize(SLOTS_PER_PROBE * CLOSE, 0);
        counts.fill(0);
        firsts.fill(0);
        Self::of(
            sample,
            sample.scattered(field, &mut numbers[..probes]),
            counts,
            firsts,
        )
    }

    /// `counts` and `firsts` are zeros, for the most probes of this kind of census.
    #[inline(always)]
    fn of(
        sample: Sample<'_>,
        numbers: &[u64],
        counts: &mut [u16],
        firsts: &mut [u16],
    ) -> Option<Self> {
        /// Fewer values that recur say nothing about the gaps.
        const FEWEST_RECURRING: usize = 5;
        /// Without gaps, a value meets the next number more often than itself.
        const RECURRING_PER_ADJACENT: usize = 3;

        let probes = numbers.len();
        let counts = &mut counts[..probes];
        let firsts = &mut firsts[..(SLOTS_PER_PROBE * probes).next_power_of_two()];
        tally(numbers, counts, firsts);
        let log = |number: usize| u64::from(log2(number as u32));
        let how_often = |times: u16| {
            counts
                .iter()
                .map(|&count| u16::from(count == times))
                .sum::<u16>()
        };
        let [once, twice] = [1, 2].map(|times| usize::from(how_often(times)));
        // A. Chao's estimate of how many more there are. They share what the probes met only once.
        let rare = (once + once * once / (2 * twice + 2)).min(once * sample.count.div_ceil(probes));
        let recurring = probes - usize::from(how_often(0)) - once;
        let expected = recurring + rare;
        // The fewer the probes, the more both their values and their bits fall short.
        let (records_per_value, doubt) = if probes > QUICK {
            const { (3, Share::percent(8.0)) }
        } else {
            const { (4, Share::percent(15.0)) }
        };
        if records_per_value * expected > sample.count || 2 * expected > MAX_ENTRIES {
            return None;
        }
        let logs: u64 = counts
            .iter()
            .filter(|&&count| count > 1)
            .map(|&count| u64::from(count) * log(count.into()))
            .sum();
        let bits =
            probes as u64 * log(probes) - logs + once as u64 * log(rare).saturating_sub(log(once));
        let has_next = |&(&number, &count): &(&u64, &u16)| {
            let next = number.wrapping_add(1);
            (count > 0) & (numbers[first_like(next, firsts)] == next)
        };
        let adjacent = || numbers.iter().zip(&*counts).filter(has_next).count();
        Some(Self {
            expected,
            most: (sample.count / 2).min(MAX_ENTRIES),
            bits: ((bits * sample.points() as u64 / probes as u64) >> LOG_FRACTION) as usize,
            has_gaps: recurring >= FEWEST_RECURRING
                && recurring >= RECURRING_PER_ADJACENT * adjacent(),
            doubt,
        })
    }
}

/// The first probe that has the slot of `number`.
#[inline(always)]
fn first_like(number: u64, firsts: &[u16]) -> usize {
    firsts[Seen::home(number, firsts.len())].into()
}

/// Counts each number at the place where it first occurs. One whose slot another has taken counts as
/// new.
#[inline(always)]
fn tally(numbers: &[u64], counts: &mut [u16], firsts: &mut [u16]) {
    for (at, &number) in numbers.iter().enumerate().rev() {
        firsts[Seen::home(number, firsts.len())] = at as u16;
    }
    for (at, &number) in numbers.iter().enumerate() {
        let first = first_like(number, firsts);
        counts[select_unpredictable(numbers[first] == number, first, at)] += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Kernel;
    use crate::level::{Goal, Level};

    const FIELD: Field = Field {
        offset: 0,
        width: 4,
        is_big_endian: false,
    };

    /// The quick and the close census of 2^18 numbers, each made from a random one.
    fn censuses(number: impl Fn(u32) -> u32) -> [Option<Census>; 2] {
        let mut state = 1_u64;
        let mut random = || {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            (state >> 32) as u32
        };
        let bytes: Vec<u8> = (0..1 << 18)
            .flat_map(|_| number(random()).to_le_bytes())
            .collect();
        let goal = Goal::new(Level::Default.effort(), bytes.len());
        let sample = Sample::new(&bytes, None, FIELD.width, goal, Kernel::default());
        let closer = |census: Census| census.closer(sample, FIELD, &mut Forms::default());
        [
            Census::quick(sample, FIELD),
            Census::quick(sample, FIELD).and_then(closer),
        ]
    }

    #[test]
    fn a_close_census_sees_the_noise_behind_a_few_common_values() {
        let [quick, close] = censuses(|random| {
            if random % 4 == 0 {
                random
            } else {
                random % 400 * 7
            }
        });
        assert!(quick.is_some() && close.is_none());
    }

    #[test]
    fn a_close_census_counts_values_and_sees_their_gaps() {
        for step in [1, 5] {
            let [_, close] = censuses(|random| random % 3000 * step);
            let close = close.unwrap();
            assert!((2700..3500).contains(&close.expected), "{}", close.expected);
            assert_eq!(close.has_gaps, step > 1);
        }
    }
}
