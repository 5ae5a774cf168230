//! Exact decimal weights. All weights of a list become whole multiples of one [`Unit`].

use std::num::IntErrorKind;

/// The weights, in their unit, must sum to less than 10 to this power. Their cost then fits 128
/// bits.
pub const MAX_DIGITS: u32 = 36;

pub const OVERFLOW: &str =
    "the weights overflow: written out exactly, their sum may have 36 digits";

/// `digits` times 10 to the power `exponent`.
#[derive(Clone, Copy)]
pub struct Decimal {
    digits: u128,
    exponent: i64,
    is_percent: bool,
}

impl Decimal {
    /// Reads `12`, `0.25`, `25 %` or `2.5e-1`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const UNREADABLE: &str = "a weight is a count, a decimal or a percentage";
        let is_percent = text.ends_with('%');
        let text = text.strip_suffix('%').map_or(text, str::trim_end);
        let (number, power) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['+', '-']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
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
            is_percent,
        })
    }

    /// How many times `unit` goes into this, unless that overflows.
    pub fn in_units(self, unit: Unit) -> Option<u128> {
        let shift = u32::try_from(self.exponent + i64::from(unit.decimals)).ok()?;
        self.digits.checked_mul(10_u128.checked_pow(shift)?)
    }
}

/// 10 to the power of minus `decimals`.
#[derive(Clone, Copy, Default)]
pub struct Unit {
    decimals: u32,
    /// Whether every weight was written as a percentage.
    is_percent: bool,
}

impl Unit {
    /// The largest unit up to 1 that measures all of `numbers`, as far as [`MAX_DIGITS`] allows.
    pub fn common(numbers: &[Decimal]) -> Self {
        let is_percent = numbers.iter().all(|number| number.is_percent);
        let finest = numbers
            .iter()
            .map(|number| -number.exponent)
            .max()
            .unwrap_or(0);
        Self {
            decimals: finest.clamp(2 * i64::from(is_percent), MAX_DIGITS.into()) as u32,
            is_percent,
        }
    }

    /// So many units, as a plain decimal.
    pub fn number(self, units: u128) -> String {
        let decimals = self.decimals as usize;
        let digits = format!("{units:0>width$}", width = decimals + 1);
        match digits.split_at(digits.len() - decimals) {
            (whole, fraction) if fraction.bytes().all(|digit| digit == b'0') => whole.to_owned(),
            (whole, fraction) => format!("{whole}.{}", fraction.trim_end_matches('0')),
        }
    }

    /// So many units, the way the weights were written.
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
