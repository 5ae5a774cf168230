//! Seeing from a sample whether a column has decimals, or is worth the making of a dictionary.

use super::sample::Sample;
use crate::model::columns::decimals::Decimals;
use crate::model::columns::dictionary::{Dictionary, MAX_ENTRIES};
use crate::model::columns::field::Field;
use crate::part::Estimate;
use crate::share::Share;

/// The fewest places that suit most numbers of a field, as floats.
pub fn decimals(sample: &Sample<'_>, field: Field) -> Option<Decimals> {
    const TRIED: usize = 24;
    /// More places than these are not written by people or programs.
    const MOST_PLACES: u8 = 12;
    /// An integer must be this many bits shorter than the float's fraction, or any float would do.
    const SPARE_BITS: u32 = 3;

    let width = Some(field.width).filter(|&width| width >= 4)?;
    let digits = if width == 4 {
        f32::MANTISSA_DIGITS
    } else {
        f64::MANTISSA_DIGITS
    };
    let mut tried = sample.scattered(field, TRIED);
    tried.retain(|&bits| bits != 0);
    let hits = |decimals: Decimals| {
        let is_hit = |&&bits: &&u64| {
            let k = decimals
                .nearest(bits)
                .filter(|k| k.unsigned_abs() >> (digits - SPARE_BITS) == 0);
            // A product in place of the quotient is off by at most one.
            k.is_some_and(|k| k != 0 && decimals.correction(bits, k) <= 2)
        };
        tried.iter().filter(is_hit).count()
    };
    let each = (0..=MOST_PLACES)
        .rev()
        .map(|places| Decimals::new(places, width));
    let (decimals, hits) = each
        .map(|decimals| (decimals, hits(decimals)))
        .max_by_key(|&(_, hits)| hits)?;
    (2 * hits > tried.len()).then_some(decimals)
}

/// The dictionary of a column that takes `bits` in the sample, if it has at most `most` values, and
/// these have gaps between them or say little.
pub fn dictionary(
    sample: &Sample<'_>,
    field: Field,
    bits: usize,
    most: usize,
) -> Option<Dictionary> {
    /// Fewer values that recur say nothing about the gaps.
    const FEWEST_RECURRING: usize = 5;
    /// Without gaps, a value meets the next number more often than itself.
    const RECURRING_PER_ADJACENT: usize = 3;

    /// With this many times the values expected, the sample has misled.
    const SURPRISE: usize = 8;
    const MIN_PROBES: usize = 256;
    const MAX_PROBES: usize = 512;
    /// Where the values' own entropy is this much less, their lanes repeat each other.
    const REDUNDANT: Share = Share::percent(12.0);

    // So many probes meet a few values twice, even if there are `most`.
    let mut numbers = sample.scattered(field, (3 * most.isqrt()).clamp(MIN_PROBES, MAX_PROBES));
    numbers.sort_unstable();
    let adjacent = numbers
        .windows(2)
        .filter(|pair| pair[1] - pair[0] == 1)
        .count();
    let counts: Vec<u32> = numbers
        .chunk_by(PartialEq::eq)
        .map(|equal| equal.len() as u32)
        .collect();
    let [once, twice] = [1, 2].map(|times| counts.iter().filter(|&&count| count == times).count());
    let distinct = counts.len();
    // A. Chao's estimate of how many there are in all.
    let expected = distinct + once * once / (2 * twice + 2);
    let (recurring, most) = (
        distinct - once,
        most.min(MAX_ENTRIES).min(sample.count() / 2),
    );
    let has_gaps = recurring >= FEWEST_RECURRING.max(RECURRING_PER_ADJACENT * adjacent);
    let entropy = Estimate::of(&counts, sample.kernel).entropy + 2 * expected;
    let is_promising = has_gaps || entropy * sample.points() / numbers.len() < REDUNDANT.off(bits);
    let records = &sample.bytes[..sample.count() * sample.record];
    (is_promising && 2 * expected <= most).then(|| {
        Dictionary::of(
            field,
            records,
            sample.record,
            expected,
            most.min(SURPRISE * expected),
        )
    })?
}
