//! Sizes, ranges and times on the command line.

use std::str::FromStr;
use std::time::Duration;

/// A slice of the original.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub start: u64,
    /// `None` means to the end.
    pub length: Option<u64>,
}

impl FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (start, length) = text.split_once(':').unwrap_or((text, ""));
        Ok(Self {
            start: size(start)?,
            length: (!length.is_empty()).then(|| size(length)).transpose()?,
        })
    }
}

/// A number of bytes, in powers of 1024 with a suffix.
pub fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let shift = match unit.to_ascii_uppercase().as_str() {
        _ if digits.is_empty() => None,
        "" => Some(0),
        "K" | "KIB" => Some(10),
        "M" | "MIB" => Some(20),
        "G" | "GIB" => Some(30),
        _ => None,
    }
    .ok_or_else(|| {
        format!("'{text}' is not a size; write a whole number, with K, M or G if you like")
    })?;
    let number: Option<u64> = digits.parse().ok();
    number
        .and_then(|number| number.checked_mul(1 << shift))
        .ok_or_else(|| format!("'{text}' is too large"))
}

/// As in `200ms`, `1.5s` and `2m`. A bare number is seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = match &text[number.len()..] {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    };
    let seconds = number.parse::<f64>().ok().zip(unit);
    seconds
        .and_then(|(number, unit)| Duration::try_from_secs_f64(number * unit).ok())
        .ok_or_else(|| format!("'{text}' is not a time; write it like 200ms or 2s"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_sizes_with_and_without_a_length() {
        assert_eq!(
            "3G:2k".parse(),
            Ok(Range {
                start: 3 << 30,
                length: Some(2048)
            })
        );
        assert_eq!(
            "0:1MiB".parse(),
            Ok(Range {
                start: 0,
                length: Some(1 << 20)
            })
        );
        assert_eq!(
            "7:".parse(),
            Ok(Range {
                start: 7,
                length: None
            })
        );
        assert_eq!(
            "7".parse(),
            Ok(Range {
                start: 7,
                length: None
            })
        );
    }

    #[test]
    fn reads_times() {
        let millis = |text| duration(text).map(|time| time.as_millis()).ok();
        assert_eq!(
            ["200ms", "1.5s", "2", "2m", "0"].map(millis),
            [200, 1500, 2000, 120_000, 0].map(Some)
        );
        assert_eq!(
            ["", "s", "-1s", "1x", "nan", "1e99s"].map(millis),
            [None; 6]
        );
    }

    #[test]
    fn refuses_what_is_no_size() {
        for text in [
            "",
            ":5",
            "-1:5",
            "1:2:3",
            "1.5M",
            "K",
            "5T",
            "17179869184G",
            "0:18446744073709551616",
        ] {
            assert!(text.parse::<Range>().is_err(), "{text}");
        }
    }
}
