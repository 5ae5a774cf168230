//! The repeats model.

use super::{Bits, Decoded, number, take, valid};

impl Bits<'_> {
    fn number(&mut self, digits: usize) -> Option<usize> {
        (0..digits).try_fold(0, |number, _| Some(2 * number + self.next()?))
    }

    fn is_used_up(&self) -> bool {
        self.1.div_ceil(8) == self.0.len()
    }
}

impl Decoded {
    pub(super) fn repeats(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let (unit, head) = (number(body, 1)?, number(body, 1)?);
        let (count, longs, literals) = (number(body, 3)?, number(body, 3)?, number(body, 3)?);
        let extra_lens = [number(body, 3)?, number(body, 3)?];
        valid(
            head < unit
                && (1..=n / 4).contains(&count)
                && longs <= 2 * count
                && head < literals
                && literals < n,
        )?;
        let tokens = self.run_of_parts(body, count)?;
        let mut longs = if longs > 0 {
            self.run_of_parts(body, longs)?
        } else {
            Vec::new()
        }
        .into_iter();
        let codes = self.run_of_parts(body, count)?;
        let mut length_bits = Bits(take(body, extra_lens[0])?, 0);
        let mut distance_bits = Bits(take(body, extra_lens[1])?, 0);
        let model = number(body, 1)?;
        let literals = self.without_repeats(model, body, literals)?;
        self.note(format!("literals in model {model}"));
        self.note_if(unit > 1 && head > 0, "units after a head");

        let mut literals = &literals[..];
        let (mut out, mut last, mut older) = (take(&mut literals, head)?.to_vec(), 1, 2);
        for (token, code) in tokens
            .into_iter()
            .map(usize::from)
            .zip(codes.into_iter().map(usize::from))
        {
            let mut lengths = [token / 32, token % 32];
            for (length, (most, name)) in lengths.iter_mut().zip([(7, "run"), (31, "repeat")]) {
                if *length == most {
                    let c = usize::from(longs.next().filter(|&c| c < 232)?);
                    let k = c.checked_sub(128).map(|above| above / 8 + 4);
                    *length += k.map_or(Some(c), |k| {
                        Some(((8 + c % 8) << k) + length_bits.number(k)?)
                    })?;
                    self.note(format!(
                        "{} {name}",
                        if k.is_some() { "very long" } else { "long" }
                    ));
                }
            }
            match code {
                0 => {}
                1 => (last, older) = (older, last),
                2..78 => {
                    let k = (code - 2) / 4;
                    (last, older) = (
                        (4 << k) + (code - 2) % 4 - 3 + 4 * distance_bits.number(k)?,
                        last,
                    );
                }
                _ => return None,
            }
            self.note(format!("distance code {}", code.min(2)));
            self.note_if(last <= lengths[1], "a repeat of itself");
            out.extend(take(&mut literals, lengths[0] * unit)?);
            let len = (lengths[1] + 1) * unit;
            valid(last * unit <= out.len() && out.len() + len <= n)?;
            (0..len).for_each(|_| out.push(out[out.len() - last * unit]));
        }
        out.extend(literals);
        valid(
            out.len() == n
                && longs.next().is_none()
                && length_bits.is_used_up()
                && distance_bits.is_used_up(),
        )?;
        Some(out)
    }
}
