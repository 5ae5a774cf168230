//! A candidate: one way to cut some bytes into records, and those into fields.

use super::tuning::*;
use smallvec::SmallVec;

use crate::model::coding::columns::field::Field;
use crate::size::Size;

pub type Fields = SmallVec<[Field; 4]>;
pub type Candidates = SmallVec<[Candidate; 16]>;

#[derive(Clone)]
pub struct Candidate {
    /// The bytes before the first record.
    pub head: usize,
    pub fields: Fields,
    pub reason: Reason,
}

/// Why a candidate is on the list, from the strongest reason to the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Told,
    /// A detector has found something that speaks for it.
    Detected,
    Ordinary,
}

impl Candidate {
    /// From the width of each field, and whether it is big-endian.
    pub fn new(head: usize, fields: impl IntoIterator<Item = (usize, bool)>) -> Self {
        let fields = fields.into_iter().scan(0, |end, (width, is_big_endian)| {
            *end += width;
            Some(Field {
                offset: *end - width,
                width,
                is_big_endian: is_big_endian && width > 1,
            })
        });
        Self {
            head,
            fields: fields.collect(),
            reason: Reason::Ordinary,
        }
    }

    /// With this many records side by side, as the channels of one.
    pub fn times(&self, channels: usize) -> Self {
        let fields = self
            .fields
            .iter()
            .map(|field| (field.width, field.is_big_endian));
        Self {
            reason: self.reason,
            ..Self::new(self.head, fields.cycle().take(channels * self.fields.len()))
        }
    }

    pub fn because(self, reason: Reason) -> Self {
        Self { reason, ..self }
    }

    /// What its price on the first round's sample counts as.
    pub fn handicapped(&self, price: Size) -> Size {
        let (bits, columns) = (price.in_bits(), self.fields.len().min(FEW_CHANNELS));
        let handicaps = [
            (COLUMN_HANDICAP, columns - 1),
            (CHANNELS_HANDICAP, (columns > 1).into()),
            (ORDINARY_HANDICAP, (self.reason == Reason::Ordinary).into()),
        ];
        price
            + Size::bits(
                handicaps
                    .iter()
                    .map(|(share, times)| share.of(bits * times))
                    .sum(),
            )
    }

    pub fn is_uniform(&self) -> bool {
        (self.fields.iter()).all(|field| field.width == self.fields[0].width)
    }

    /// Whether it cuts `len` bytes into many short columns. Those cannot pay for their tables, and a lag of one row
    /// does their work.
    pub fn is_too_wide(&self, len: usize) -> bool {
        let columns = self.fields.len();
        columns > FEW_CHANNELS
            && len / self.record() < FEWEST_RECORDS * columns
            && self.is_uniform()
            && self.reason != Reason::Told
    }

    /// The simplest comes first in this order.
    pub fn complexity(&self) -> impl Ord + use<> {
        let is_big_endian = self.fields.iter().any(|field| field.is_big_endian);
        (self.record(), self.fields.len(), self.reason, is_big_endian)
    }

    pub fn record(&self) -> usize {
        self.fields
            .last()
            .map_or(0, |field| field.offset + field.width)
    }
}

/// Puts the simplest first, and drops those that came twice.
pub fn sort(candidates: &mut Candidates) {
    candidates.sort_by_key(Candidate::complexity);
    for at in (1..candidates.len()).rev() {
        let (earlier, rest) = candidates.split_at(at);
        // Alike channels are priced from any of them on, and aligned later.
        let grain = rest[0].fields[0].width;
        let is_same = |other: &Candidate| {
            other.fields == rest[0].fields
                && (other.head == rest[0].head
                    || (other.head % grain == rest[0].head % grain && other.is_uniform()))
        };
        if earlier.iter().any(is_same) {
            candidates.remove(at);
        }
    }
}
