//! Writing numbers into their shapes.
//!
//! A *printer* writes the numbers of one length into one shape. It has the text, and the shuffle that puts the digits
//! into that. Printers are made when they are needed, and kept in a cache.

use smallvec::SmallVec;

use super::digits::Length;
use super::shape::{Filling, MAX_DIGITS, MAX_SHAPE, SPAN, Scale, Shape};
use crate::error::Damage;
use crate::kernel::{PIECE, Vector};

/// No cell without its padding and free text is longer.
const LONGEST: usize = MAX_SHAPE + SPAN;

/// A cell's text with `0` for each digit of its number, and the place and the power of ten of each of those.
struct Draft {
    text: SmallVec<[u8; LONGEST]>,
    digits: SmallVec<[(usize, usize); MAX_DIGITS]>,
}

impl Draft {
    fn new(shape: &Shape, scale: Scale, length: Length) -> Result<Self, Damage> {
        let (text, digits) = (SmallVec::from_slice(shape.text()), length.digits);
        let mut draft = Self {
            text,
            digits: SmallVec::new(),
        };
        match shape.filling {
            Filling::Nothing | Filling::Text { .. } => {}
            Filling::Digits { at } => {
                draft.digits.extend(shape.slots(at).rev().zip(0..));
                if length.is_negative || digits > draft.digits.len() {
                    return Err(Damage::CellNumber);
                }
            }
            Filling::Decimal { at, whole, places } => {
                let all = usize::from(scale.places);
                let lowest =
                    if digits == 0 { all } else { length.zeros }.min(all - usize::from(places));
                draft.text.truncate(at.into());
                draft.text.extend(length.is_negative.then_some(b'-'));
                for power in (lowest..digits.max(all + usize::from(whole))).rev() {
                    draft.text.extend((power + 1 == all).then_some(scale.point));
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
pub struct Printer {
    /// For each of two pieces of digits, the shuffle into a [`SPAN`] of the text.
    moves: [[u8; SPAN]; 2],
    text: [u8; LONGEST],
    /// Where that span starts.
    at: u8,
}

impl Printer {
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
}

/// What the cache says of a printer.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct Slot {
    pub id: u32,
    pub printer: u16,
    pub len: u8,
    pub needs: u8,
}

impl Slot {
    /// What a cell may need besides one shuffle.
    pub const PADDING: u8 = 1;
    pub const SECOND_PIECE: u8 = 2;
    pub const LONG: u8 = 4;
    pub const FREE_TEXT: u8 = 8;
    pub const TEXT_LEN: u8 = 16;
}

/// The printers that were made last.
pub struct Printers {
    /// A hash table. A slot lies at its id's place, or beside that.
    pub slots: Box<[Slot; Self::SLOTS]>,
    pub printers: Vec<Printer>,
}

impl Printers {
    const SLOTS: usize = 4096;
    /// After this many, all are dropped.
    const MOST: usize = 2048;

    pub fn new() -> Self {
        Self {
            slots: Box::new([Slot::default(); _]),
            printers: Vec::new(),
        }
    }

    pub fn clear(&mut self) {
        self.slots.fill(Slot::default());
        self.printers.clear();
    }

    #[inline(always)]
    pub fn place(id: u32) -> usize {
        (id.wrapping_mul(0x9e37_79b9) >> (32 - Self::SLOTS.ilog2())) as usize
    }

    /// Writes a number of any length at the start of `out`, and returns that length.
    #[inline(always)]
    pub fn print<V: Vector>(
        &self,
        slot: Slot,
        digits: &[u8; SPAN],
        out: &mut [u8],
    ) -> Result<usize, Damage> {
        let (printer, len) = (
            &self.printers[usize::from(slot.printer)],
            usize::from(slot.len),
        );
        let (at, mut spare) = (usize::from(printer.at).min(MAX_SHAPE), None);
        let text = match out.first_chunk_mut() {
            Some(text) => text,
            None => spare.insert([0; LONGEST]),
        };
        *text = printer.text;
        printer.fill::<V, 2>(at, digits, &mut text[at..]);
        if let Some(text) = spare {
            out.get_mut(..len)
                .ok_or(Damage::CellsLength)?
                .copy_from_slice(&text[..len]);
        }
        Ok(len)
    }

    /// Moves an id's slot to its place, and makes the printer if need be. No id is 0. Spaces go before a text that is
    /// shorter than `width`, which is at most [`SPAN`].
    #[inline(never)]
    pub fn fetch(
        &mut self,
        id: u32,
        shape: &Shape,
        scale: Scale,
        width: usize,
    ) -> Result<Slot, Damage> {
        let place = Self::place(id);
        self.slots.swap(place, place ^ 1);
        if self.slots[place].id == id {
            return Ok(self.slots[place]);
        }
        if self.printers.len() == Self::MOST {
            self.clear();
        }
        let length = Length::of(id);
        let Draft { text, mut digits } = Draft::new(shape, scale, length)?;
        let spaces = width.saturating_sub(text.len());
        let len = spaces + text.len();
        digits.iter_mut().for_each(|(at, _)| *at += spaces);
        let is_long = len > SPAN;
        let first = digits.iter().map(|&(at, _)| at).min().filter(|_| is_long);
        let mut printer = Printer {
            moves: [[128; _]; _],
            text: [0; _],
            at: first.unwrap_or(0).min(MAX_SHAPE) as u8,
        };
        printer.text[..spaces].fill(b' ');
        printer.text[spaces..len].copy_from_slice(&text);
        for (at, power) in digits {
            if let Some(from) = length.written.checked_sub(power + 1) {
                printer.moves[from / PIECE][at - usize::from(printer.at)] = (from % PIECE) as u8;
            }
        }
        self.slots[place] = Slot {
            id,
            printer: self.printers.len() as u16,
            len: len as u8,
            needs: u8::from(shape.is_padded) * Slot::PADDING
                + u8::from(length.written > PIECE) * Slot::SECOND_PIECE
                + u8::from(is_long) * Slot::LONG
                + u8::from(matches!(shape.filling, Filling::Text { .. })) * Slot::FREE_TEXT
                + u8::from(shape.filling == Filling::Text { has_len: true }) * Slot::TEXT_LEN,
        };
        self.printers.push(printer);
        Ok(self.slots[place])
    }
}
