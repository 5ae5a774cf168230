//! Seeing from a few of a column's values which mappings it may have.

use super::tuning::*;
use std::hint::select_unpredictable;

use super::sample::Sample;
use crate::kernel::{Kernel, LOG_FRACTION, log2};
use crate::model::coding::columns::decimals::{self, Decimals};
use crate::model::coding::columns::dictionary::{MAX_ENTRIES, Seen};
use crate::model::coding::columns::field::{Field, zigzag};

/// The low bits that are zeros in nearly all of some numbers, each of which follows the one `runs` before it.
/// One that repeats that does not count, so a fill value does no harm.
#[inline(always)]
pub fn zero_bits(numbers: &[u64], runs: usize) -> usize {
    let numbers = &numbers[..numbers.len().min(runs + 256)];
    let changes = numbers[runs..]
        .iter()
        .zip(numbers)
        .map(|(&now, &then)| if now == then { 0 } else { now });
    let count = |mask: u64| {
        changes
            .clone()
            .map(|number| usize::from(number & mask != 0))
            .sum::<usize>()
    };
    let allowed = STRAY_BITS.of(count(u64::MAX));
    if allowed == 0 || count(1) > allowed {
        return 0;
    }
    (0..u64::BITS.ilog2()).rev().fold(0, |bits, step| {
        let more = bits + (1 << step);
        if count((1 << more) - 1) <= allowed {
            more
        } else {
            bits
        }
    })
}

/// The fewest places that suit many of these numbers of a field, as floats.
pub fn decimals(numbers: &[u64], field: Field, kernel: Kernel) -> Option<Decimals> {
    let width = Some(field.width).filter(|&width| width >= 4 && decimals::is_rounding_usual())?;
    let all = numbers.iter().filter(|&&bits| bits != 0).count();
    // Wider floats have fewer such hits by chance.
    let mut best = (all * 4 / (7 + width), None);
    if decimals::count_short(numbers, width) <= best.0 {
        return None;
    }
    for decimals in (0..=MOST_PLACES).map(|places| Decimals::new(places, width)) {
        let hits = decimals.hits(numbers, kernel);
        if hits > best.0 {
            best = (hits, Some(decimals));
        }
        if hits == all {
            break;
        }
    }
    best.1
}

/// The most entries that a dictionary can have.
pub fn most_entries(sample: &Sample<'_>) -> usize {
    (sample.count / 2).min(MAX_ENTRIES)
}

/// What some probes say of a column's different values.
pub struct Cardinality {
    /// About how many there are.
    pub expected: usize,
    /// About the sample's bits with a code for whole values.
    pub bits: usize,
    /// The probes whose values recur, and all probes. By Good and Turing, that is the share of the records whose values were met.
    pub coverage: [usize; 2],
    /// Whether most numbers between them are unused.
    pub has_gaps: bool,
}

/// The working memory for that.
#[derive(Default)]
pub struct Probes {
    numbers: Vec<u64>,
    counts: Vec<u16>,
    /// A hash table: the first probe that has each slot.
    firsts: Vec<u16>,
}

impl Probes {
    /// Counts each number where it first occurs. Unless that is `EXACT`, one whose slot another has taken counts as new.
    fn count<const EXACT: bool>(&mut self) {
        // With eight slots for each probe, two values seldom share one.
        let (numbers, slots) = (
            &self.numbers[..],
            (8 * self.numbers.len()).next_power_of_two(),
        );
        for (table, len) in [(&mut self.counts, numbers.len()), (&mut self.firsts, slots)] {
            table.clear();
            table.resize(len, 0);
        }
        let (counts, firsts) = (&mut self.counts[..], &mut self.firsts[..]);
        let mut unplaced = Vec::new();
        for (at, &number) in numbers.iter().enumerate().rev() {
            firsts[Seen::home(number, slots)] = at as u16;
        }
        for (at, &number) in numbers.iter().enumerate() {
            let first = usize::from(firsts[Seen::home(number, slots)]);
            match EXACT && numbers[first] != number {
                true => unplaced.push((number, at)),
                false => counts[select_unpredictable(numbers[first] == number, first, at)] += 1,
            }
        }
        unplaced.sort_unstable();
        for alike in unplaced.chunk_by(|own, other| own.0 == other.0) {
            counts[alike[0].1] = alike.len() as u16;
        }
    }

    /// Whether the large numbers that were counted meet themselves far more often than a number near them.
    pub fn has_lone_peaks(&self, width: usize, shift: usize) -> bool {
        /// Beyond what rounding makes of one peak.
        const NEAR: u64 = 11;

        let (mut again, mut near) = (0, 0);
        for (&number, &count) in self.numbers.iter().zip(&self.counts) {
            let other = number.wrapping_add(NEAR << shift);
            let is_large = zigzag(number, width) > u8::MAX.into();
            again += usize::from(is_large) * usize::from(count.saturating_sub(1));
            near += usize::from(
                is_large
                    & (self.numbers
                        [usize::from(self.firsts[Seen::home(other, self.firsts.len())])]
                        == other),
            );
        }
        again > 2 * near + 1
    }
}

impl Cardinality {
    /// Gives nothing if the values are too many for a dictionary. `shift` low bits are zeros, and no gap.
    ///
    /// Twice the root of the records is just enough probes to meet a few values twice.
    pub fn of(
        sample: &Sample<'_>,
        field: Field,
        shift: usize,
        probes: usize,
        memory: &mut Probes,
    ) -> Option<Self> {
        memory.numbers.resize(probes, 0);
        let len = sample.scattered(field, &mut memory.numbers).len();
        memory.numbers.truncate(len);
        memory.count::<false>();
        Self::of_counted(sample, shift, memory)
    }

    /// The same for the low `width` bytes of any numbers, of which the array has one for each record.
    pub fn of_numbers(
        sample: &Sample<'_>,
        numbers: impl Iterator<Item = u64>,
        width: usize,
        memory: &mut Probes,
    ) -> Option<Self> {
        memory.numbers.clear();
        memory
            .numbers
            .extend(numbers.map(|number| number << (64 - 8 * width) >> (64 - 8 * width)));
        memory.count::<true>();
        Self::of_counted(sample, 0, memory)
    }

    fn of_counted(
        sample: &Sample<'_>,
        shift: usize,
        Probes {
            numbers,
            counts,
            firsts,
        }: &Probes,
    ) -> Option<Self> {
        let (probes, slot) = (numbers.len(), |number: u64| {
            Seen::home(number, firsts.len())
        });
        let how_often = |times: u16| {
            usize::from(
                counts
                    .iter()
                    .map(|&count| u16::from(count == times))
                    .sum::<u16>(),
            )
        };
        let [once, twice] = [1, 2].map(how_often);
        // A. Chao's estimate of how many more there are. They share what the probes met only once.
        let rare = (once + once * once / (2 * twice + 2)).min(once * sample.count.div_ceil(probes));
        let recurring = probes - how_often(0) - once;
        let expected = recurring + rare;
        if expected > MOST_DISTINCT.of(sample.count) || recurring == 0 || 2 * expected > MAX_ENTRIES
        {
            return None;
        }
        let log = |number: usize| u64::from(log2(number as u32));
        let logs: u64 = counts
            .iter()
            .filter(|&&count| count > 1)
            .map(|&count| u64::from(count) * log(count.into()))
            .sum();
        let bits =
            probes as u64 * log(probes) - logs + once as u64 * log(rare).saturating_sub(log(once));
        let has_next = |&(&number, &count): &(&u64, &u16)| {
            let next = number.wrapping_add(1 << shift);
            (count > 0) & (numbers.get(usize::from(firsts[slot(next)])) == Some(&next))
        };
        let adjacent = || numbers.iter().zip(counts).filter(has_next).count();
        Some(Self {
            expected,
            coverage: [probes - once, probes],
            bits: ((bits * sample.points() as u64 / probes as u64) >> LOG_FRACTION) as usize,
            // Without gaps, a value meets the next number more often than itself.
            has_gaps: recurring >= 4 && recurring >= 2 * adjacent(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::sample::Source;
    use super::*;
    use crate::level::{Goal, Level};

    /// The quick and the close count of 2^18 numbers, each made from a random one.
    fn counts(number: impl Fn(u32) -> u32) -> [Option<Cardinality>; 2] {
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
        let source = Source {
            kernel: Kernel::default(),
            goal: Goal::new(Level::Default.effort(), bytes.len()),
            bytes: &bytes,
            base: None,
        };
        let field = Field {
            offset: 0,
            width: 4,
            is_big_endian: false,
        };
        [512, 4096].map(|probes| {
            Cardinality::of(
                &source.sample_from(0, 4, 512),
                field,
                0,
                probes,
                &mut Probes::default(),
            )
        })
    }

    #[test]
    fn a_close_count_sees_the_noise_behind_a_few_common_values() {
        let [quick, close] = counts(|random| {
            if random % 4 == 0 {
                random
            } else {
                random % 400 * 7
            }
        });
        assert!(quick.is_some() && close.is_none());
    }

    #[test]
    fn a_close_count_sees_the_values_and_their_gaps() {
        for step in [1, 5] {
            let [_, close] = counts(|random| random % 3000 * step);
            let close = close.unwrap();
            assert!((2700..3500).contains(&close.expected), "{}", close.expected);
            assert_eq!(close.has_gaps, step > 1);
        }
    }
}
