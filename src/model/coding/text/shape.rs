//! A *shape* is some text without its number, and says how the number is written into it.

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};

/// The longest text of a shape.
pub const MAX_SHAPE: usize = 64;
/// The most digits in a number. Any such number, and the difference of two, fits an `i64`.
pub const MAX_DIGITS: usize = 18;
/// The digits of a number lie within this many bytes: what two shuffles reach.
pub const SPAN: usize = 32;
/// The most spaces that a column's alignment stands for.
pub const MAX_PADDING: usize = 64;
/// What stands in a cell besides the text of its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filling {
    Nothing,
    /// Each `0` of the text from `at` on is a digit of the number.
    Digits {
        at: u8,
    },
    /// The number goes before byte `at`, with at least this many digits on each side of the point.
    Decimal {
        at: u8,
        whole: u8,
        places: u8,
    },
    /// The column's next free text goes first. Its length stands before it, or else a mark after it.
    Text {
        has_len: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Zeros follow the first `len` bytes.
    pub text: [u8; MAX_SHAPE],
    pub len: u8,
    pub filling: Filling,
    pub ends_row: bool,
    /// Whether spaces go before the cell, as its column's alignment says.
    pub is_padded: bool,
}

/// The text alone tells nearly all shapes apart, and takes one step.
impl std::hash::Hash for Shape {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        hasher.write(self.text());
    }
}

impl Shape {
    /// The pieces must fit [`MAX_SHAPE`].
    pub fn new(pieces: &[&[u8]], filling: Filling) -> Self {
        let (mut text, mut len) = ([0; MAX_SHAPE], 0);
        for piece in pieces {
            text[len..][..piece.len()].copy_from_slice(piece);
            len += piece.len();
        }
        Self {
            text,
            len: len as u8,
            filling,
            ends_row: false,
            is_padded: false,
        }
    }

    pub fn text(&self) -> &[u8] {
        &self.text[..self.len.into()]
    }

    pub fn has_number(&self) -> bool {
        matches!(
            self.filling,
            Filling::Digits { .. } | Filling::Decimal { .. }
        )
    }

    /// The places of the digits, for [`Filling::Digits`] from `at` on.
    pub fn slots(&self, at: u8) -> impl DoubleEndedIterator<Item = usize> {
        (usize::from(at)..self.len.into()).filter(|&place| self.text[place] == b'0')
    }
}

/// Where in its row a padded cell starts or ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Alignment {
    pub stop: usize,
    pub is_right: bool,
}

impl Alignment {
    /// The spaces before a cell of `len` bytes, after `offset` bytes of its row.
    #[inline(always)]
    pub fn padding(self, offset: usize, len: usize) -> usize {
        let taken = offset + if self.is_right { len } else { 0 };
        self.stop.saturating_sub(taken).min(MAX_PADDING)
    }
}

const ENDS_ROW: u8 = 4;
const IS_PADDED: u8 = 8;
const HAS_LEN: u8 = 16;

impl Shape {
    pub(crate) fn write(&self, sink: &mut Sink) {
        let (kind, settings) = match self.filling {
            Filling::Nothing => (0, &[][..]),
            Filling::Digits { at } => (1, &[at][..]),
            Filling::Decimal { at, whole, places } => (2, &[at, whole, places][..]),
            Filling::Text { has_len } => (if has_len { 3 + HAS_LEN } else { 3 }, &[][..]),
        };
        let flags = u8::from(self.ends_row) * ENDS_ROW + u8::from(self.is_padded) * IS_PADDED;
        sink.put(&[kind | flags, self.len]);
        sink.put(settings);
        sink.put(self.text());
    }

    /// Reads a shape of a column with this many places.
    pub(crate) fn read(bytes: &mut Cursor<'_>, column_places: u8) -> Result<Self, Fault> {
        let [flags, len] = bytes.array()?;
        let filling = match flags & !(ENDS_ROW | IS_PADDED) {
            0 => Filling::Nothing,
            1 => Filling::Digits { at: bytes.byte()? },
            2 => {
                let [at, whole, places] = bytes.array()?;
                Filling::Decimal { at, whole, places }
            }
            kind if kind & !HAS_LEN == 3 => Filling::Text { has_len: kind != 3 },
            value => {
                return Err(Fault::Unknown {
                    field: "kind of shape",
                    value,
                });
            }
        };
        require((1..=MAX_SHAPE).contains(&len.into()), Damage::Shape)?;
        let shape = Shape {
            ends_row: flags & ENDS_ROW != 0,
            is_padded: flags & IS_PADDED != 0,
            ..Shape::new(&[bytes.take(len.into())?], filling)
        };
        let is_valid = match filling {
            Filling::Digits { at } => {
                (1..=MAX_DIGITS).contains(&shape.slots(at).count())
                    && shape.slots(at).all(|place| place < usize::from(at) + SPAN)
            }
            Filling::Decimal { at, whole, places } => {
                at < len
                    && places <= column_places
                    && (1..=MAX_DIGITS as u8 - column_places).contains(&whole)
            }
            Filling::Nothing | Filling::Text { .. } => true,
        };
        require(is_valid, Damage::Shape).map(|()| shape)
    }
}

/// A column's numbers count units of this many places after the point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Scale {
    pub places: u8,
    pub point: u8,
}
