//! The numbers model.

use super::{Decoded, number, take, unzigzag, valid};

enum Form {
    /// Places, fewest places, fewest whole digits and width.
    Decimal([usize; 4]),
    Groups(Vec<u8>),
}

impl Form {
    fn read(bytes: &mut &[u8]) -> Option<Self> {
        match number(bytes, 1)? {
            0 => {
                let all @ [places, fewest, whole, width] =
                    <[u8; 4]>::try_from(take(bytes, 4)?).ok()?.map(usize::from);
                valid(places + whole.max(1) <= 18 && fewest <= places && width <= 32)
                    .map(|()| Self::Decimal(all))
            }
            1 => {
                let text = number(bytes, 1).and_then(|len| take(bytes, len))?;
                let digits = text.iter().filter(|&&byte| byte == b'0').count();
                valid(text.len() <= 32 && (1..=18).contains(&digits))
                    .map(|()| Self::Groups(text.to_vec()))
            }
            _ => None,
        }
    }

    fn print(&self, number: i64) -> Option<Vec<u8>> {
        valid(number.unsigned_abs() < 10_u64.pow(18))?;
        match *self {
            Self::Decimal([places, fewest, whole, width]) => {
                let significant = if number == 0 {
                    String::new()
                } else {
                    number.abs().to_string()
                };
                let mut digits = format!("{significant:0>0$}", whole + places);
                let mut fraction = digits.split_off(digits.len() - places);
                while fraction.len() > fewest && fraction.ends_with('0') {
                    fraction.pop();
                }
                let (sign, point) = (
                    if number < 0 { "-" } else { "" },
                    if fraction.is_empty() { "" } else { "." },
                );
                Some(format!("{:>width$}", [sign, &digits, point, &fraction].concat()).into_bytes())
            }
            Self::Groups(ref text) => {
                let (mut text, mut left) = (text.clone(), u64::try_from(number).ok()?);
                for digit in text.iter_mut().rev().filter(|byte| **byte == b'0') {
                    (*digit, left) = (b'0' + (left % 10) as u8, left / 10);
                }
                (left == 0).then_some(text)
            }
        }
    }
}

impl Decoded {
    pub(super) fn numbers_among_text(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let description = self.section(body, n)?;
        let (bytes, mut columns) = (&mut &description[..], Vec::new());
        for _ in 0..number(bytes, 1)? {
            let (form, count, width, steps) = (
                Form::read(bytes)?,
                number(bytes, 3)?,
                number(bytes, 1)?,
                number(bytes, 1)?,
            );
            valid(width <= 8 && steps <= 1)?;
            let base = i64::from_le_bytes(take(bytes, 8)?.try_into().ok()?);
            columns.push((form, count, width, steps == 1, base));
        }
        let marked = number(bytes, 3)?;
        let all = marked
            + columns
                .iter()
                .map(|column| column.1 * column.2)
                .sum::<usize>();
        valid(bytes.is_empty() && all <= 4 * n)?;
        let streams = self.sections(body, all)?;
        let (text, mut rest) = streams.split_at(marked);
        let mut streams: Vec<&[u8]> = columns
            .iter()
            .map(|column| take(&mut rest, column.1 * column.2))
            .collect::<Option<_>>()?;

        let (mut out, mut text) = (Vec::new(), text.iter().copied());
        while let Some(byte) = text.next() {
            let index = if byte == 0x1F { text.next()? } else { 0xFF };
            if index == 0xFF {
                out.push(byte);
                self.note_if(byte == 0x1F, "an escaped marker");
                continue;
            }
            let (form, count, width, has_steps, base) = columns.get_mut(usize::from(index))?;
            *count = count.checked_sub(1)?;
            let stored = take(&mut streams[usize::from(index)], *width)?
                .iter()
                .rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
            let number = base.wrapping_add(if *has_steps {
                unzigzag(stored.into()) as i64
            } else {
                stored as i64
            });
            if *has_steps {
                *base = number;
            }
            out.extend(form.print(number)?);
            valid(out.len() <= n)?;
        }
        for (form, count, _, has_steps, _) in columns {
            valid(count == 0)?;
            self.note(if has_steps {
                "steps"
            } else {
                "numbers less a base"
            });
            self.note(match form {
                Form::Groups(_) => "groups of digits",
                Form::Decimal([.., 1..=32]) => "padded decimals",
                Form::Decimal([_, _, 0, _]) => "no whole digit",
                Form::Decimal(_) => "decimals",
            });
        }
        (out.len() == n).then_some(out)
    }
}
