//! Exact weights, as decimals or fractions. All weights of a list become whole multiples of one [`Unit`].

use std::num::IntErrorKind;

/// The weights, in their unit, must sum to less than 10 to this power. Their cost then fits 128
/// bits.
pub const MAX_DIGITS: u32 = 36;

pub const OVERFLOW: &str =
    "the weights overflow: written out exactly, their sum may have 36 digits";

/// `digits` times 10 to the power `exponent`, over `denominator`.
#[derive(Clone, Copy)]
pub struct Decimal {
    digits: u128,
    exponent: i64,
    denominator: u128,
    is_percent: bool,
}

const UNREADABLE: &str = "a weight is a count, a decimal or a percentage, or a fraction like 1/3";

fn gcd(one: u128, other: u128) -> u128 {
    if other == 0 {
        one
    } else {
        gcd(other, one % other)
    }
}

impl Decimal {
    /// Reads `12`, `0.25`, `0,25`, `25 %`, `2.5e-1` or `1/4`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let Some((above, below)) = text.split_once('/') else {
            return Self::parse_decimal(text);
        };
        let above = Self::parse_decimal(above.trim_end())?;
        let denominator = match below.trim_start().parse::<u128>() {
            Ok(0) => return Err("a fraction cannot have 0 below the line"),
            Ok(denominator) if !above.is_percent => denominator,
            Err(error) if *error.kind() == IntErrorKind::PosOverflow => return Err(OVERFLOW),
            _ => return Err(UNREADABLE),
        };
        Ok(Self {
            denominator,
            ..above
        })
    }

    fn parse_decimal(text: &str) -> Result<Self, &'static str> {
        let is_percent = text.ends_with('%');
        let text = text.strip_suffix('%').map_or(text, str::trim_end);
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['+', '-']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
        let digits = [whole, fraction].concat();
        if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(UNREADABLE);
        }
        let power: i16 =
            power
                .parse()
                .map_err(|error: std::num::ParseIntError| match error.kind() {
                    IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => OVERFLOW,
                    _ => UNREADABLE,
                })?;
        let significant = digits.trim_end_matches('0');
        if significant.is_empty() {
            return Ok(Self {
                digits: 0,
                exponent: 0,
                denominator: 1,
                is_percent,
            });
        }
        if number.starts_with('-') {
            return Err("a weight cannot be negative");
        }
        let point = whole.len() as i64 - significant.len() as i64 - 2 * i64::from(is_percent);
        Ok(Self {
            digits: significant.parse().map_err(|_| OVERFLOW)?,
            exponent: point + i64::from(power),
            denominator: 1,
            is_percent,
        })
    }

    /// How many times `unit` goes into this, unless that overflows.
    pub fn in_units(self, unit: Unit) -> Option<u128> {
        let shift = u32::try_from(self.exponent + i64::from(unit.decimals)).ok()?;
        let whole = self.digits.checked_mul(10_u128.checked_pow(shift)?)?;
        let divides = unit.denominator.is_multiple_of(self.denominator);
        (whole.checked_mul(unit.denominator / self.denominator)).filter(|_| divides)
    }
}

/// 10 to the power of minus `decimals`, over `denominator`.
#[derive(Clone, Copy)]
pub struct Unit {
    decimals: u32,
    denominator: u128,
    /// Whether every weight was written as a percentage.
    is_percent: bool,
}

impl Unit {
    pub const ONE: Self = Self {
        decimals: 0,
        denominator: 1,
        is_percent: false,
    };

    /// The largest unit up to 1 that measures all of `numbers`, as far as [`MAX_DIGITS`] allows.
    pub fn common(numbers: &[Decimal]) -> Self {
        let is_percent = numbers.iter().all(|number| number.is_percent);
        let finest = numbers
            .iter()
            .map(|number| -number.exponent)
            .max()
            .unwrap_or(0);
        let decimals = finest.clamp(2 * i64::from(is_percent), MAX_DIGITS.into()) as u32;
        let denominator = numbers.iter().fold(1, |common: u128, number| {
            let multiple =
                (common / gcd(common, number.denominator)).checked_mul(number.denominator);
            let fits = |multiple: &u128| *multiple <= 10_u128.pow(MAX_DIGITS - decimals);
            multiple.filter(fits).unwrap_or(common)
        });
        Self {
            decimals,
            denominator,
            is_percent,
        }
    }

    /// A number of units, as a fraction in its lowest terms.
    fn fraction(self, units: u128) -> (u128, u128) {
        let below = self.denominator * 10_u128.pow(self.decimals);
        let common = gcd(units, below);
        (units / common, below / common)
    }

    /// A number of units, as a JSON number. Only a fraction is rounded.
    pub fn json_number(self, units: u128) -> String {
        match self.fraction(units) {
            (above, below @ 2..) if self.denominator > 1 => {
                (above as f64 / below as f64).to_string()
            }
            _ => self.number(units),
        }
    }

    /// A number of units, as a plain decimal, or as a fraction if any weight is one.
    pub fn number(self, units: u128) -> String {
        if self.denominator > 1 {
            return match self.fraction(units) {
                (whole, 1) => whole.to_string(),
                (above, below) => format!("{above}/{below}"),
            };
        }
        let decimals = self.decimals as usize;
        let digits = format!("{units:0>width$}", width = decimals + 1);
        match digits.split_at(digits.len() - decimals) {
            (whole, fraction) if fraction.bytes().all(|digit| digit == b'0') => whole.to_owned(),
            (whole, fraction) => format!("{whole}.{}", fraction.trim_end_matches('0')),
        }
    }

    /// A number of units, the way the weights were written.
    pub fn weight(self, units: u128) -> String {
        if self.is_percent {
            Self {
                decimals: self.decimals - 2,
                ..self
            }
            .number(units)
                + "%"
        } else {
            self.number(units)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fractions_are_exact() {
        let numbers = ["1/3", "1 / 6", "0,5"].map(|text| Decimal::parse(text).unwrap());
        let unit = Unit::common(&numbers);
        let [third, sixth, half] = numbers.map(|number| number.in_units(unit).unwrap());
        assert_eq!(third + sixth, half);
        assert_eq!(
            [third, 2 * half].map(|units| unit.weight(units)),
            ["1/3", "1"]
        );
        assert_eq!(unit.json_number(half), "0.5");
        for text in ["1/0", "1/", "/3", "1/2/3", "-1/3", "1/-3", "1%/3"] {
            assert!(Decimal::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn every_spelling_of_a_quarter_is_the_same() {
        let numbers = ["0.25", ".250", "25 %", "2.5e-1", "+0.0025E2"]
            .map(|text| Decimal::parse(text).unwrap());
        let unit = Unit::common(&numbers);
        assert_eq!(numbers.map(|number| number.in_units(unit)), [Some(25); 5]);
        assert_eq!(
            [25, 100, 1250, 0].map(|units| unit.weight(units)),
            ["0.25", "1", "12.5", "0"]
        );
    }
}
