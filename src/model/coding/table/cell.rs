//! Finding the number in one cell, and the shape that is left.

use std::ops::Range;

use super::plan::Style;
use crate::model::coding::text::parser::DigitPlaces;
use crate::model::coding::text::shape::{Filling, MAX_DIGITS, MAX_SHAPE, SPAN, Shape};

/// What a cell has for digits. This depends on their places, and never on their values.
#[derive(Debug, PartialEq)]
pub enum Spelling {
    /// None, or a few that belong to a word, as in `VS2`.
    Word,
    /// One number. Any exponent counts as text.
    Decimal {
        is_negative: bool,
        whole: Range<usize>,
        /// After the point. It is empty if there is none.
        fraction: Range<usize>,
    },
    /// Several groups from this place on, as in a date.
    Digits(usize),
}

impl Spelling {
    pub fn of(cell: &[u8]) -> Self {
        let run = |from: usize| {
            from..from
                + cell[from..]
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count()
        };
        let next_digit = |from: usize| (from..cell.len()).find(|&at| cell[at].is_ascii_digit());
        // The digits of a key, as in `"x1": 5`, are the same in every row.
        let value = cell
            .windows(2)
            .rposition(|pair| pair == b"\":" || pair[1] == b'=');
        let Some(first) = next_digit(value.map_or(0, |at| at + 2)) else {
            return Self::Word;
        };
        let (whole, before) = (run(first), cell[..first].last());
        let fraction = match cell[whole.end..] {
            [b'.' | b',', b'0'..=b'9', ..] => run(whole.end + 1),
            _ => whole.end..whole.end,
        };
        let end = match cell[fraction.end..] {
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(fraction.end + 2).end,
            [b'e' | b'E', b'0'..=b'9', ..] => run(fraction.end + 1).end,
            _ => fraction.end,
        };
        if next_digit(end).is_some() {
            Self::Digits(first)
        } else if before.is_some_and(u8::is_ascii_alphabetic) && end - first <= 2 {
            Self::Word
        } else {
            Self::Decimal {
                is_negative: before == Some(&b'-'),
                whole,
                fraction,
            }
        }
    }
}

impl Style {
    /// Takes apart a cell of at most [`MAX_SHAPE`] bytes.
    pub fn parse(&self, cell: &[u8]) -> (Shape, DigitPlaces) {
        debug_assert!(cell.len() <= MAX_SHAPE);
        match Spelling::of(cell) {
            Spelling::Word => (
                Shape::new(&[cell], Filling::Nothing),
                DigitPlaces::default(),
            ),
            Spelling::Decimal {
                is_negative,
                whole,
                fraction,
            } if whole.len() + usize::from(self.scale.places) <= MAX_DIGITS
                && (fraction.is_empty() || cell[whole.end] == self.scale.point) =>
            {
                self.decimal(cell, is_negative, whole, fraction)
            }
            Spelling::Decimal {
                whole: Range { start, .. },
                ..
            }
            | Spelling::Digits(start) => digits(cell, start),
        }
    }

    fn decimal(
        &self,
        cell: &[u8],
        is_negative: bool,
        whole: Range<usize>,
        fraction: Range<usize>,
    ) -> (Shape, DigitPlaces) {
        let (all, fewest) = (
            usize::from(self.scale.places),
            usize::from(self.fewest_places),
        );
        // Digits beyond the column's places stay in the shape.
        let places = fraction.len().min(all);
        let end = if places > 0 {
            fraction.start + places
        } else {
            whole.end
        };
        let powers = (0..all + whole.len()).rev();
        let digits = whole
            .clone()
            .chain(fraction.start..fraction.start + places)
            .zip(powers);
        let digits_at = DigitPlaces {
            digits: digits
                .map(|(place, power)| (place as u8, power as u8))
                .collect(),
            is_negative,
            first: (whole.len() > 1).then_some(whole.start as u8),
            last: (places > fewest && places == fraction.len()).then_some((end - 1) as u8),
        };
        let is_zero =
            |place: Option<u8>| place.is_some_and(|place| cell[usize::from(place)] == b'0');
        let at = whole.start - usize::from(is_negative && number(cell, &digits_at) != 0);
        let is_trimmed = digits_at.last.is_some() && !is_zero(digits_at.last);
        let filling = Filling::Decimal {
            at: at as u8,
            whole: if is_zero(digits_at.first) {
                whole.len() as u8
            } else {
                1
            },
            places: if is_trimmed { fewest } else { places } as u8,
        };
        (Shape::new(&[&cell[..at], &cell[end..]], filling), digits_at)
    }
}

/// As many of the last digits from `first` on as one number can hold.
fn digits(cell: &[u8], first: usize) -> (Shape, DigitPlaces) {
    let places = (first..cell.len())
        .rev()
        .filter(|&at| cell[at].is_ascii_digit());
    let last = places.clone().next().unwrap_or(first);
    let places = places.take_while(|at| last - at < SPAN).take(MAX_DIGITS);
    let digits_at = DigitPlaces {
        digits: places.map(|at| at as u8).zip(0..).collect(),
        ..DigitPlaces::default()
    };
    let at = digits_at.digits.last().map_or(0, |&(at, _)| at);
    let mut shape = Shape::new(&[cell], Filling::Digits { at });
    for &(at, _) in &digits_at.digits {
        shape.text[usize::from(at)] = b'0';
    }
    (shape, digits_at)
}

/// The number in a cell whose digits have these places.
pub fn number(cell: &[u8], digits_at: &DigitPlaces) -> i64 {
    let term = |&(at, power): &(u8, u8)| {
        i64::from(cell[usize::from(at)] - b'0') * 10_i64.pow(power.into())
    };
    let magnitude: i64 = digits_at.digits.iter().map(term).sum();
    if digits_at.is_negative {
        -magnitude
    } else {
        magnitude
    }
}
