//! Writing numbers into their shapes.
//!
//! A shape and a number's outline give a *mould*: the cell's text, and the shuffle that puts the digits into it.
//! Moulds are made when needed, and kept in a cache.

use smallvec::SmallVec;

use super::digits::Outline;
use super::{Filling, MAX_DIGITS, MAX_SHAPE, SPAN, Shape, Style};
use crate::error::Damage;
use crate::kernel::shared::vector::{PIECE, Vector};

/// No cell without its padding and free text is longer.
pub(super) const LONGEST: usize = MAX_SHAPE + SPAN;

/// A cell's text with `0` for each digit of its number, and the place and the power of ten of each of those.
struct Draft {
    text: SmallVec<[u8; LONGEST]>,
    digits: SmallVec<[(usize, usize); MAX_DIGITS]>,
}

impl Draft {
    fn new(shape: &Shape, style: &Style, outline: Outline) -> Result<Self, Damage> {
        let (text, digits) = (SmallVec::from_slice(shape.text()), outline.digits);
        let mut draft = Self {
            text,
            digits: SmallVec::new(),
        };
        match shape.filling {
            Filling::Nothing | Filling::Text => {}
            Filling::Digits { at } => {
                draft.digits.extend(shape.slots(at).rev().zip(0..));
                if outline.is_negative || digits > draft.digits.len() {
                    return Err(Damage::CellNumber);
                }
            }
            Filling::Decimal { at, whole, places } => {
                let all = usize::from(style.places);
                let lowest =
                    if digits == 0 { all } else { outline.zeros }.min(all - usize::from(places));
                draft.text.truncate(at.into());
                draft.text.extend(outline.is_negative.then_some(b'-'));
                for power in (lowest..digits.max(all + usize::from(whole))).rev() {
                    draft.text.extend((power + 1 == all).then_some(style.point));
                    draft.digits.push((draft.text.len(), power));
                    draft.text.push(b'0');
                }
                draft.text.extend_from_slice(&shape.text()[at.into()..]);
            }
        }
        Ok(draft)
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Mould {
    /// For each of two pieces of digits, the shuffle into a [`SPAN`] of the text.
    moves: [[u8; SPAN]; 2],
    text: [u8; LONGEST],
    /// Where that span starts.
    at: u8,
}

impl Mould {
    /// Writes a span of the text with the digits from the first `PIECES` of `digits`.
    #[inline(always)]
    pub fn fill<V: Vector, const PIECES: usize>(
        &self,
        from: usize,
        digits: &[u8; SPAN],
        out: &mut [u8],
    ) {
        for at in (0..SPAN).step_by(V::LEN) {
            let mut bytes = V::load(&self.text[from + at..]);
            for (piece, moves) in self.moves[..PIECES].iter().enumerate() {
                bytes =
                    bytes.or(V::repeat(&digits[PIECE * piece..]).shuffle(V::load(&moves[at..])));
            }
            bytes.store(&mut out[at..]);
        }
    }

    /// Writes a cell of any length.
    #[inline(always)]
    pub fn fill_long<V: Vector>(&self, digits: &[u8; SPAN], out: &mut [u8; LONGEST]) {
        let at = usize::from(self.at).min(MAX_SHAPE);
        *out = self.text;
        self.fill::<V, 2>(at, digits, &mut out[at..]);
    }
}

/// What the cache says of a mould.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub(super) struct Label {
    pub tag: u32,
    pub mould: u16,
    pub len: u8,
    pub needs: u8,
}

impl Label {
    /// What a cell may need besides one shuffle.
    pub const PADDING: u8 = 1;
    pub const SECOND_PIECE: u8 = 2;
    pub const LONG: u8 = 4;
    pub const FREE_TEXT: u8 = 8;
}

/// The moulds that were made last.
pub(super) struct Moulds {
    /// A hash table. A label lies at its tag's place, or beside that.
    pub labels: Box<[Label; Self::LABELS]>,
    pub moulds: Vec<Mould>,
}

impl Moulds {
    const LABELS: usize = 4096;
    /// After this many, all are dropped.
    const MOST: usize = 2048;

    pub fn new() -> Self {
        Self {
            labels: Box::new([Label::default(); _]),
            moulds: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.labels.fill(Label::default());
        self.moulds.clear();
    }

    #[inline(always)]
    pub fn place(tag: u32) -> usize {
        (tag.wrapping_mul(0x9e37_79b9) >> (32 - Self::LABELS.ilog2())) as usize
    }

    /// Moves a tag's label to its place, and makes the mould if need be. No tag is 0.
    #[inline(never)]
    pub fn fetch(&mut self, tag: u32, shape: &Shape, style: &Style) -> Result<Label, Damage> {
        let place = Self::place(tag);
        self.labels.swap(place, place ^ 1);
        if self.labels[place].tag == tag {
            return Ok(self.labels[place]);
        }
        if self.moulds.len() == Self::MOST {
            self.clear();
        }
        let outline = Outline::of(tag);
        let Draft { text, digits } = Draft::new(shape, style, outline)?;
        let is_long = text.len() > SPAN;
        let first = digits.iter().map(|&(at, _)| at).min().filter(|_| is_long);
        let mut mould = Mould {
            moves: [[128; _]; _],
            text: [0; _],
            at: first.unwrap_or(0).min(MAX_SHAPE) as u8,
        };
        mould.text[..text.len()].copy_from_slice(&text);
        for (at, power) in digits {
            if let Some(from) = outline.written.checked_sub(power + 1) {
                mould.moves[from / PIECE][at - usize::from(mould.at)] = (from % PIECE) as u8;
            }
        }
        self.labels[place] = Label {
            tag,
            mould: self.moulds.len() as u16,
            len: text.len() as u8,
            needs: u8::from(shape.is_padded) * Label::PADDING
                + u8::from(outline.written > PIECE) * Label::SECOND_PIECE
                + u8::from(is_long) * Label::LONG
                + u8::from(shape.filling == Filling::Text) * Label::FREE_TEXT,
        };
        self.moulds.push(mould);
        Ok(self.labels[place])
    }
}
