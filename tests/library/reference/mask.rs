//! The mask model.

use super::{Decoded, number, take, valid};

impl Decoded {
    pub(super) fn mask(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let (unit, head, fill) = (number(body, 1)?, number(body, 1)?, number(body, 1)?);
        let (channels, p) = (number(body, 2)?, number(body, 3)?);
        valid([1, 2, 4, 8].contains(&unit) && head < unit && fill <= 1)?;
        let e = n.checked_sub(head)? / unit;
        valid((1..=e).contains(&channels) && p <= e)?;
        let (first, tail) = (take(body, head)?, take(body, (n - head) % unit)?);
        let stored = if fill == 1 { 1 } else { p };
        let streams = self.sections(body, e.div_ceil(8) + (stored + e - p) * unit)?;
        let (mask, rest) = streams.split_at(e.div_ceil(8));
        let (picked, kept) = rest.split_at(stored * unit);
        let bit = |at: usize| mask[at / 8] >> (at % 8) & 1 == 1;
        valid((0..e).filter(|&at| bit(at)).count() == p && !(e..8 * mask.len()).any(bit))?;

        let (mut picked, mut kept) = (picked.chunks(unit).cycle(), kept.chunks(unit));
        let mut units = vec![&[][..]; e];
        for (at, place) in (0..channels)
            .flat_map(|channel| (channel..e).step_by(channels))
            .enumerate()
        {
            units[place] = if bit(at) { picked.next() } else { kept.next() }?;
        }
        self.note(["picked units", "a fill"][fill]);
        self.note_if(channels > 1, "a mask with channels");
        self.note_if(head > 0 && !tail.is_empty(), "a mask with head and tail");
        Some([first, &units.concat(), tail].concat())
    }
}
