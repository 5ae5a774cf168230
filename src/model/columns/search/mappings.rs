//! Seeing from a few numbers whether a column has decimals, or is worth the making of a dictionary.

use std::hint::select_unpredictable;

use super::sample::Sample;
use crate::kernel::{LOG_FRACTION, log2};
use crate::model::columns::decimals::{self, Decimals};
use crate::model::columns::dictionary::MAX_ENTRIES;
use crate::model::columns::field::Field;
use crate::model::columns::seen::Seen;

const MOST_PROBES: usize = 512;

/// If a field may have either mapping, a rank among its rivals. Decimals come first, with 0.
pub fn promise(sample: Sample<'_>, field: Field) -> Option<usize> {
    decimals(sample, field).map(|_| 0).or_else(|| {
        Census::of(sample, field)
            .filter(|census| census.has_gaps)
            .map(|census| census.bits)
    })
}

/// The fewest places that suit most numbers of a field, as floats.
pub fn decimals(sample: Sample<'_>, field: Field) -> Option<Decimals> {
    const TRIED: usize = 32;
    /// More places than these are not written by people or programs.
    const MOST_PLACES: u8 = 12;

    let width = Some(field.width).filter(|&width| width >= 4 && decimals::is_rounding_usual())?;
    let mut room = [0; TRIED];
    let tried = sample.scattered(field, &mut room);
    let all = tried.iter().filter(|&&bits| bits != 0).count();
    let mut best = (all / 2, None);
    for decimals in (0..=MOST_PLACES).map(|places| Decimals::new(places, width)) {
        let hits = decimals.hits(tried, sample.kernel);
        if hits > best.0 {
            best = (hits, Some(decimals));
        }
        if hits == all {
            break;
        }
    }
    best.1
}

/// What some probes say of a column's different values.
pub struct Census {
    /// About how many there are, and the most that could pay.
    pub expected: usize,
    pub most: usize,
    /// About the sample's bits with a code for whole values.
    pub bits: usize,
    /// Whether most numbers between them are unused.
    pub has_gaps: bool,
}

impl Census {
    /// Gives nothing if the values are too many for a dictionary.
    pub fn of(sample: Sample<'_>, field: Field) -> Option<Self> {
        /// Fewer values that recur say nothing about the gaps.
        const FEWEST_RECURRING: usize = 5;
        /// Without gaps, a value meets the next number more often than itself.
        const RECURRING_PER_ADJACENT: usize = 3;

        // So many probes meet a few values twice, even if each serves only a few records.
        let mut room = [0; MOST_PROBES];
        let numbers = sample.scattered(
            field,
            &mut room[..(2 * sample.count.isqrt()).min(MOST_PROBES)],
        );
        let (counts, adjacent) = tally(numbers);
        let log = |number: usize| u64::from(log2(number as u32));
        let (mut once, mut twice, mut recurring, mut logs) = (0, 0, 0, 0);
        for count in counts[..numbers.len()]
            .iter()
            .map(|&count| usize::from(count))
        {
            (once, twice) = (
                once + usize::from(count == 1),
                twice + usize::from(count == 2),
            );
            if count > 1 {
                (recurring, logs) = (recurring + 1, logs + count as u64 * log(count));
            }
        }
        // A. Chao's estimate of how many more there are. They share what the probes met only once.
        let rare = once + once * once / (2 * twice + 2);
        let bits = numbers.len() as u64 * log(numbers.len()) - logs
            + once as u64 * log(rare).saturating_sub(log(once));
        let (expected, most) = (recurring + rare, (sample.count / 2).min(MAX_ENTRIES));
        (2 * expected <= most).then(|| Self {
            expected,
            most,
            bits: ((bits * sample.points() as u64 / numbers.len() as u64) >> LOG_FRACTION) as usize,
            has_gaps: recurring >= FEWEST_RECURRING.max(RECURRING_PER_ADJACENT * adjacent),
        })
    }
}

/// How often each number occurs, at the place where it first does; and how many are followed by the
/// next greater one. A number whose slot another has taken counts as new, which is rare.
fn tally(numbers: &[u64]) -> ([u16; MOST_PROBES], usize) {
    let (mut counts, mut room) = ([0; MOST_PROBES], [0_u16; 8 * MOST_PROBES]);
    let firsts = &mut room[..(8 * numbers.len()).next_power_of_two()];
    for (at, &number) in numbers.iter().enumerate().rev() {
        firsts[Seen::home(number, firsts.len())] = at as u16;
    }
    let first_like = |number: u64| usize::from(firsts[Seen::home(number, firsts.len())]);
    for (at, &number) in numbers.iter().enumerate() {
        let first = first_like(number);
        counts[select_unpredictable(numbers[first] == number, first, at)] += 1;
    }
    if counts[..numbers.len()].iter().all(|&count| count == 1) {
        return (counts, 0);
    }
    let has_next = |(&number, count): (&u64, u16)| {
        (count > 0) & (numbers[first_like(number.wrapping_add(1))] == number.wrapping_add(1))
    };
    (
        counts,
        numbers
            .iter()
            .zip(counts)
            .filter(|&pair| has_next(pair))
            .count(),
    )
}
