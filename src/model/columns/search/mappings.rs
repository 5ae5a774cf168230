//! Seeing from a few numbers whether a column has decimals, or is worth the making of a dictionary.

use super::census::Census;
use super::sample::Sample;
use crate::model::columns::decimals::{self, Decimals};
use crate::model::columns::field::Field;

/// If a field may have either mapping, a rank among its rivals. Decimals come first, with 0.
pub fn promise(sample: Sample<'_>, field: Field) -> Option<usize> {
    decimals(sample, field).map(|_| 0).or_else(|| {
        Census::quick(sample, field)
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
