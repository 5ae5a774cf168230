//! Parsed a cell that is like an earlier one, in a few vector steps.
//!
//! A *parser* gives a range for each byte. All cells within those ranges have one shape, and the digits of their
//! numbers in the same places. A hash of the cell guesses its parser, and the ranges check the guess.

use super::cell::DigitPlaces;
use crate::kernel::{PIECE, Vector};
use crate::model::coding::text::shape::{MAX_SHAPE, SPAN};

/// The bytes from a cell's start on that are read.
pub const REACH: usize = MAX_SHAPE;

/// A cell of at most [`MAX_SHAPE`] bytes.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub bytes: &'a [u8; REACH],
    /// Its column, whether it ends its row, whether it is padded, and its length. It is never 0, and below 2^28.
    pub id: u32,
}

impl Cell<'_> {
    #[inline(always)]
    pub fn id(column: usize, ends_row: bool, is_padded: bool, len: usize) -> u32 {
        (column << 9 | usize::from(ends_row) << 8 | usize::from(is_padded) << 7 | len) as u32
    }

    pub fn column(self) -> usize {
        self.id as usize >> 9
    }

    pub fn ends_row(self) -> bool {
        self.id & 1 << 8 != 0
    }

    pub fn is_padded(self) -> bool {
        self.id & 1 << 7 != 0
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.id as usize % (1 << 7)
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
        let mixed = (low.wrapping_add(high.rotate_left(29))).wrapping_add(self.id.into());
        (mixed.wrapping_mul(ODD) >> (64 - Parsers::GUESSES.ilog2())) as u16
    }
}

/// The index of a cell's shape, whether that has a number, and the number.
pub type Parsed = (u16, bool, i64);

/// For some of a parser's bytes, each less `'0'`.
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
struct Parser {
    id: u32,
    index: u16,
    has_number: bool,
    /// 1 after a minus, since a negative zero has another shape.
    least: u64,
    sign: i64,
    /// The place and the factor of each digit before the last sixteen.
    leading: [[u8; 2]; 2],
    ranges: [Ranges; MAX_SHAPE / SPAN],
}

impl Parser {
    /// It fits no cell, by its id alone.
    const NONE: Self = Self {
        id: 0,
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

    fn new(cell: Cell<'_>, digits_at: &DigitPlaces, index: u16) -> Self {
        let mut parser = Self {
            id: cell.id,
            index,
            has_number: !digits_at.digits.is_empty(),
            ..Self::NONE
        };
        for (at, byte) in cell.text().iter().enumerate() {
            let ranges = &mut parser.ranges[at / SPAN];
            (ranges.least[at % SPAN], ranges.range[at % SPAN]) = (byte.wrapping_sub(b'0'), 0);
        }
        let is_zero = |&(place, _): &(u8, u8)| cell.bytes[usize::from(place)] == b'0';
        if digits_at.is_negative {
            if digits_at.digits.iter().all(is_zero) {
                return parser;
            }
            (parser.least, parser.sign) = (1, -1);
        }
        for digit @ &(place, power) in &digits_at.digits {
            let (at, ranges) = (
                usize::from(place) % SPAN,
                &mut parser.ranges[usize::from(place) / SPAN],
            );
            let is_edge = [digits_at.first, digits_at.last].contains(&Some(place));
            (ranges.least[at], ranges.range[at]) = match (is_edge, is_zero(digit)) {
                (false, _) => (0, 9),
                (true, false) => (1, 8),
                (true, true) => (0, 0),
            };
            match usize::from(power).checked_sub(PIECE) {
                Some(over) => parser.leading[over] = [place, 10_u8.pow(over as u32)],
                None => ranges.gather[(at | (PIECE - 1)) - usize::from(power)] = (at % PIECE) as u8,
            }
        }
        parser
    }

    /// Reads a cell of at most `N` bytes, if it fits.
    #[inline(always)]
    fn read<V: Vector, const N: usize>(&self, cell: Cell<'_>) -> Option<Parsed> {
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
        if !unlike.is_zero() || self.id != cell.id {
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
pub struct Parsers {
    all: Vec<Parser>,
    /// For each hash, the parser that a cell with it had last.
    guesses: Vec<[u16; Self::GUESSES]>,
}

/// The same, borrowed for a loop.
#[derive(Clone, Copy)]
pub struct Guesser<'a> {
    all: &'a [Parser],
    guesses: &'a [u16; Parsers::GUESSES],
}

impl Parsers {
    /// With fewer, common cells take each other's places.
    const GUESSES: usize = 1 << 13;

    pub fn clear(&mut self) {
        self.all.clear();
        self.all.push(Parser::NONE);
        self.guesses.clear();
        self.guesses.push([0; _]);
    }

    /// Makes the parser of a cell whose shape has this index, and returns its number.
    pub fn add(&mut self, cell: Cell<'_>, digits_at: &DigitPlaces, index: u16) -> u16 {
        self.all.push(Parser::new(cell, digits_at, index));
        (self.all.len() - 1) as u16
    }

    #[inline(always)]
    pub fn guesser(&self) -> Guesser<'_> {
        Guesser {
            all: &self.all,
            guesses: &self.guesses[0],
        }
    }

    /// Makes a parser the guess for cells with this hash.
    pub fn expect(&mut self, hash: u16, parser: u16) {
        self.guesses[0][usize::from(hash) % Self::GUESSES] = parser;
    }
}

impl Guesser<'_> {
    /// Reads a cell of at most `N` bytes, if the guess for its hash is right.
    #[inline(always)]
    pub fn read<V: Vector, const N: usize>(self, cell: Cell<'_>, hash: u16) -> Option<Parsed> {
        let guess = self.guesses[usize::from(hash) % Parsers::GUESSES];
        self.all.get(usize::from(guess))?.read::<V, N>(cell)
    }
}

#[inline(always)]
pub fn word(bytes: &[u8], index: usize) -> u64 {
    u64::from_le_bytes(bytes.as_chunks().0[index])
}

/// `N` bytes, of which the first `count` are 255 and the others 0.
#[inline(always)]
pub fn first_bytes<const N: usize>(count: usize) -> &'static [u8; N] {
    static MASKS: [[u8; MAX_SHAPE]; 2] = [[255; _], [0; _]];
    &MASKS.as_flattened()[MAX_SHAPE - count.min(MAX_SHAPE)..]
        .as_chunks()
        .0[0]
}
