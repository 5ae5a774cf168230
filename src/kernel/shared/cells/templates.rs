//! Reading a cell that is like an earlier one, in a few vector steps.
//!
//! A *template* gives a range for each byte. All cells within those ranges have one shape, and the digits of their
//! numbers in the same places. A hash of the cell guesses its template, and the ranges check the guess.

use super::patterns::Pattern;
use super::{MAX_SHAPE, SPAN, first_bytes};
use crate::kernel::shared::vector::{PIECE, Vector};

/// The bytes from a cell's start on that are read.
pub(super) const REACH: usize = MAX_SHAPE;

/// A cell of at most [`MAX_SHAPE`] bytes.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub bytes: &'a [u8; REACH],
    /// Its column, whether it ends its row, whether it is padded, and its length. It is never 0, and below 2^28.
    pub tag: u32,
}

impl Cell<'_> {
    #[inline(always)]
    pub fn tag(column: usize, ends_row: bool, is_padded: bool, len: usize) -> u32 {
        (column << 9 | usize::from(ends_row) << 8 | usize::from(is_padded) << 7 | len) as u32
    }

    pub fn column(self) -> usize {
        self.tag as usize >> 9
    }

    pub fn ends_row(self) -> bool {
        self.tag & 1 << 8 != 0
    }

    pub fn is_padded(self) -> bool {
        self.tag & 1 << 7 != 0
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.tag as usize % (1 << 7)
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.len()]
    }

    /// It is blind to the values of digits, and the same for any `N` that the cell fits.
    #[inline(always)]
    pub fn hash<V: Vector, const N: usize>(self) -> u16 {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let (mut sum, kept) = (V::splat(0), first_bytes::<N>(self.len()));
        for at in (0..N).step_by(V::LEN) {
            let values = V::load(&self.bytes[at..]).sub(V::splat(b'0'));
            sum = sum.add(values.max(V::splat(9)).and(V::load(&kept[at..])));
        }
        let [low, high] = sum.sum_of_pieces();
        let mixed = (low.wrapping_add(high.rotate_left(29))).wrapping_add(self.tag.into());
        (mixed.wrapping_mul(ODD) >> (64 - Templates::GUESSES.ilog2())) as u16
    }
}

/// The index of a cell's shape, whether that has a number, and the number.
pub(super) type Reading = (u16, bool, i64);

/// For some of a template's bytes, each less `'0'`.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Ranges {
    least: [u8; SPAN],
    range: [u8; SPAN],
    /// For each piece, the shuffle that puts its digits at their places among the number's last sixteen.
    gather: [u8; SPAN],
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Template {
    tag: u32,
    index: u16,
    has_number: bool,
    /// 1 after a minus, since a negative zero has another shape.
    least: u64,
    sign: i64,
    /// The place and the factor of each digit before the last sixteen.
    leading: [[u8; 2]; 2],
    ranges: [Ranges; MAX_SHAPE / SPAN],
}

impl Template {
    /// It fits no cell, by its tag alone.
    const NONE: Self = Self {
        tag: 0,
        index: 0,
        has_number: false,
        least: 0,
        sign: 1,
        leading: [[0; 2]; 2],
        ranges: [Ranges {
            least: [0; _],
            range: [255; _],
            gather: [128; _],
        }; _],
    };

    fn new(cell: Cell<'_>, pattern: &Pattern, index: u16) -> Self {
        let mut template = Self {
            tag: cell.tag,
            index,
            has_number: !pattern.digits.is_empty(),
            ..Self::NONE
        };
        for (at, byte) in cell.text().iter().enumerate() {
            let ranges = &mut template.ranges[at / SPAN];
            (ranges.least[at % SPAN], ranges.range[at % SPAN]) = (byte.wrapping_sub(b'0'), 0);
        }
        let is_zero = |&(place, _): &(u8, u8)| cell.bytes[usize::from(place)] == b'0';
        if pattern.is_negative {
            if pattern.digits.iter().all(is_zero) {
                return template;
            }
            (template.least, template.sign) = (1, -1);
        }
        for digit @ &(place, power) in &pattern.digits {
            let (at, ranges) = (
                usize::from(place) % SPAN,
                &mut template.ranges[usize::from(place) / SPAN],
            );
            let is_edge = [pattern.first, pattern.last].contains(&Some(place));
            (ranges.least[at], ranges.range[at]) = match (is_edge, is_zero(digit)) {
                (false, _) => (0, 9),
                (true, false) => (1, 8),
                (true, true) => (0, 0),
            };
            match usize::from(power).checked_sub(PIECE) {
                Some(over) => template.leading[over] = [place, 10_u8.pow(over as u32)],
                None => ranges.gather[(at | (PIECE - 1)) - usize::from(power)] = (at % PIECE) as u8,
            }
        }
        template
    }

    /// Reads a cell of at most `N` bytes, if it fits.
    #[inline(always)]
    fn read<V: Vector, const N: usize>(&self, cell: Cell<'_>) -> Option<Reading> {
        let (mut unlike, mut digits) = (V::splat(0), V::splat(0));
        for at in (0..N).step_by(V::LEN) {
            let (ranges, values) = (
                &self.ranges[at / SPAN],
                V::load(&cell.bytes[at..]).sub(V::splat(b'0')),
            );
            let above = values.sub(V::load(&ranges.least[at % SPAN..]));
            unlike = unlike.or(above.min(V::load(&ranges.range[at % SPAN..])).xor(above));
            digits = digits.or(values.shuffle(V::load(&ranges.gather[at % SPAN..])));
        }
        if !unlike.is_zero() || self.tag != cell.tag {
            return None;
        }
        let mut magnitude = digits.decimal();
        if self.leading != Self::NONE.leading {
            for [place, factor] in self.leading {
                let digit = cell.bytes[usize::from(place) % REACH] & 15;
                magnitude += u64::from(digit * factor) * 10_u64.pow(PIECE as u32);
            }
        }
        (magnitude >= self.least).then_some((
            self.index,
            self.has_number,
            (magnitude as i64).wrapping_mul(self.sign),
        ))
    }
}

/// Those of one block.
#[derive(Default)]
pub(super) struct Templates {
    all: Vec<Template>,
    /// For each hash, the template that a cell with it had last.
    guesses: Vec<[u16; Self::GUESSES]>,
}

/// The same, borrowed for a loop.
#[derive(Clone, Copy)]
pub(super) struct Guesser<'a> {
    all: &'a [Template],
    guesses: &'a [u16; Templates::GUESSES],
}

impl Templates {
    /// With fewer, common cells take each other's places.
    const GUESSES: usize = 1 << 13;

    pub fn clear(&mut self) {
        self.all.clear();
        self.all.push(Template::NONE);
        self.guesses.clear();
        self.guesses.push([0; _]);
    }

    /// Makes the template of a cell whose shape has this index, and returns its number.
    pub fn add(&mut self, cell: Cell<'_>, pattern: &Pattern, index: u16) -> u16 {
        self.all.push(Template::new(cell, pattern, index));
        (self.all.len() - 1) as u16
    }

    #[inline(always)]
    pub fn guesser(&self) -> Guesser<'_> {
        Guesser {
            all: &self.all,
            guesses: &self.guesses[0],
        }
    }

    /// Makes a template the guess for cells with this hash.
    pub fn expect(&mut self, hash: u16, template: u16) {
        self.guesses[0][usize::from(hash) % Self::GUESSES] = template;
    }
}

impl Guesser<'_> {
    /// Reads a cell of at most `N` bytes, if the guess for its hash is right.
    #[inline(always)]
    pub fn read<V: Vector, const N: usize>(self, cell: Cell<'_>, hash: u16) -> Option<Reading> {
        let guess = self.guesses[usize::from(hash) % Templates::GUESSES];
        self.all.get(usize::from(guess))?.read::<V, N>(cell)
    }
}
