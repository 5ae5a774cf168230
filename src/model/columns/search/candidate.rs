//! A candidate: one way to cut some bytes into records, and those into fields.

use smallvec::SmallVec;

use crate::model::columns::field::Field;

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

    pub fn record(&self) -> usize {
        self.fields
            .last()
            .map_or(0, |field| field.offset + field.width)
    }
}

/// Puts the simplest first, and drops those that came twice.
pub fn sort(candidates: &mut Candidates) {
    candidates.sort_by_key(|candidate| {
        let is_big_endian = candidate.fields.iter().any(|field| field.is_big_endian);
        (
            candidate.record(),
            candidate.fields.len(),
            candidate.reason,
            is_big_endian,
        )
    });
    for at in (1..candidates.len()).rev() {
        let (earlier, rest) = candidates.split_at(at);
        // Alike channels are priced from any of them on, and aligned later.
        let grain = rest[0].fields[0].width;
        let is_same = |other: &Candidate| {
            other.fields == rest[0].fields
                && (other.head == rest[0].head
                    || (other.head % grain == rest[0].head % grain
                        && other.fields.iter().all(|field| field.width == grain)))
        };
        if earlier.iter().any(is_same) {
            candidates.remove(at);
        }
    }
}
