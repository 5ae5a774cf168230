//! The loops that move a mask's units. Each takes the bytes in a unit first, which are 1, 2, 4 or 8.
//!
//! *Sorted* units are the picked ones, in `picked_len` bytes, and then the kept ones. With `is_fill`, one picked unit stands for all.

/// The units whose bits are looked at together.
const GROUP: usize = u64::BITS as usize;

/// Evaluates the `$body` with the unit as the constant `$width`.
macro_rules! for_unit {
    ($unit:expr, $width:ident => $body:expr) => {
        for_unit!($unit, $width => $body; 1 2 4)
    };
    ($unit:expr, $width:ident => $body:expr; $($each:literal)*) => {
        match $unit {
            $($each => {
                const $width: usize = $each;
                $body
            })*
            _ => {
                const $width: usize = 8;
                $body
            }
        }
    };
}

/// The bits of each group.
fn words(mask: &[u8]) -> impl Iterator<Item = u64> {
    let (whole, rest) = mask.as_chunks();
    let last = rest
        .iter()
        .rfold(0, |word, &byte| word << 8 | u64::from(byte));
    whole
        .iter()
        .map(|&word| u64::from_le_bytes(word))
        .chain([last])
}

pub fn ones(mask: &[u8]) -> usize {
    words(mask).map(|word| word.count_ones() as usize).sum()
}

/// Puts the units in the order of their channels, or `BACK` again.
pub fn transpose<const BACK: bool>(unit: usize, channels: usize, from: &[u8], to: &mut [u8]) {
    for_unit!(unit, W => {
        let (from, to, mut next) = (from.as_chunks::<W>().0, to.as_chunks_mut::<W>().0, 0);
        for channel in 0..channels {
            for at in (channel..from.len()).step_by(channels) {
                let (source, target) = if BACK { (next, at) } else { (at, next) };
                (to[target], next) = (from[source], next + 1);
            }
        }
    });
}

/// Sets the bit of each unit that is the low bytes of `fill`, and clears the others.
pub fn find(unit: usize, fill: u64, units: &[u8], mask: &mut [u8]) {
    for_unit!(unit, W => {
        let fill: [u8; W] = fill.to_le_bytes().as_chunks().0[0];
        for (byte, units) in mask.iter_mut().zip(units.as_chunks::<W>().0.chunks(8)) {
            *byte = units.iter().rfold(0, |bits, unit| bits << 1 | u8::from(*unit == fill));
        }
    });
}

/// `sorted` has space for one unit more than `units`.
pub fn sort(
    unit: usize,
    is_fill: bool,
    picked_len: usize,
    mask: &[u8],
    units: &[u8],
    sorted: &mut [u8],
) {
    for_unit!(unit, W => {
        let sorted = sorted.as_chunks_mut::<W>().0;
        // If nothing is picked, the fill is still written.
        sorted[0] = [0; W];
        let mut places = Fronts::new(is_fill, picked_len / W);
        for (group, bits) in units.as_chunks::<W>().0.chunks(GROUP).zip(words(mask)) {
            match bits {
                0 => sorted[places.keep(group.len())].copy_from_slice(group),
                _ => group.iter().enumerate().for_each(|(at, &unit)| sorted[places.next(bits >> at)] = unit),
            }
        }
    });
}

/// The mask must fit the sorted units.
pub fn merge(
    unit: usize,
    is_fill: bool,
    picked_len: usize,
    mask: &[u8],
    sorted: &[u8],
    units: &mut [u8],
) {
    for_unit!(unit, W => {
        let (sorted, mut places) = (sorted.as_chunks::<W>().0, Fronts::new(is_fill, picked_len / W));
        for (group, bits) in units.as_chunks_mut::<W>().0.chunks_mut(GROUP).zip(words(mask)) {
            match bits {
                0 => group.copy_from_slice(&sorted[places.keep(group.len())]),
                u64::MAX if is_fill => group.fill(sorted[0]),
                _ => group.iter_mut().enumerate().for_each(|(at, unit)| *unit = sorted[places.next(bits >> at)]),
            }
        }
    });
}

/// Where the next picked and the next kept unit lie among the sorted ones.
struct Fronts {
    picked: usize,
    kept: usize,
    /// From one picked unit to the next.
    step: usize,
}

impl Fronts {
    fn new(is_fill: bool, kept: usize) -> Self {
        Self {
            picked: 0,
            kept,
            step: usize::from(!is_fill),
        }
    }

    #[inline(always)]
    fn keep(&mut self, count: usize) -> std::ops::Range<usize> {
        self.kept += count;
        self.kept - count..self.kept
    }

    /// For the unit that has the lowest of these bits.
    #[inline(always)]
    fn next(&mut self, bits: u64) -> usize {
        let bit = bits as usize & 1;
        let place = std::hint::select_unpredictable(bit == 1, self.picked, self.kept);
        (self.picked, self.kept) = (self.picked + (bit & self.step), self.kept + 1 - bit);
        place
    }
}
