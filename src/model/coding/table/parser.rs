//! Guessing a cell's parser from a hash of the cell. The parser checks the guess.

use crate::kernel::Vector;
use crate::model::coding::text::parser::{DigitPlaces, Parser, first_bytes};
use crate::model::coding::text::shape::MAX_SHAPE;
use crate::sampling::MIXER;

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
        let (mut sum, kept) = (V::splat(0), first_bytes::<N>(self.len()));
        for at in (0..N).step_by(V::LEN) {
            let values = V::load(&self.bytes[at..]).sub(V::splat(b'0'));
            sum = sum.add(values.max(V::splat(9)).and(V::load(&kept[at..])));
        }
        let [low, high] = sum.sum_of_pieces();
        let mixed = (low.wrapping_add(high.rotate_left(29))).wrapping_add(self.id.into());
        (mixed.wrapping_mul(MIXER) >> (64 - Parsers::GUESSES.ilog2())) as u16
    }
}

/// The index of a cell's shape, whether that has a number, and the number.
pub type Parsed = (u16, bool, i64);

/// It reads the cells that have one id and one shape.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct CellParser {
    id: u32,
    index: u16,
    has_number: bool,
    parser: Parser,
}

/// Those of one block.
#[derive(Default)]
pub struct Parsers {
    all: Vec<CellParser>,
    /// For each hash, the parser that a cell with it had last.
    guesses: Vec<[u16; Self::GUESSES]>,
}

/// The same, borrowed for a loop.
#[derive(Clone, Copy)]
pub struct Guesser<'a> {
    all: &'a [CellParser],
    guesses: &'a [u16; Parsers::GUESSES],
}

impl Parsers {
    /// With fewer, common cells take each other's places.
    const GUESSES: usize = 1 << 13;

    pub fn clear(&mut self) {
        self.all.clear();
        // It fits no cell, by its id alone.
        self.all.push(CellParser {
            id: 0,
            index: 0,
            has_number: false,
            parser: Parser::ANY,
        });
        self.guesses.clear();
        self.guesses.push([0; _]);
    }

    /// Makes the parser of a cell whose shape has this index, and returns its number.
    pub fn add(&mut self, cell: Cell<'_>, digits_at: &DigitPlaces, index: u16) -> u16 {
        self.all.push(CellParser {
            id: cell.id,
            index,
            has_number: !digits_at.digits.is_empty(),
            parser: Parser::new(cell.text(), digits_at),
        });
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
        let own = self
            .all
            .get(usize::from(guess))
            .filter(|own| own.id == cell.id)?;
        Some((
            own.index,
            own.has_number,
            own.parser.read::<V, N>(cell.bytes)?,
        ))
    }
}
