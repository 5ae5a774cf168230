//! Proposing records, fields and long lags from what the caller knows.

use super::tuning::*;
use std::ops::Range;

use smallvec::SmallVec;

use super::candidate::{Candidate, Candidates, Reason};
use crate::layout::Layout;
use crate::model::coding::columns::array::{Array, MAX_RECORD};
use crate::model::coding::columns::field::WIDTHS;

/// What is known of a block.
#[derive(Clone, Copy)]
pub enum Advice<'a> {
    None,
    /// With the block's position in the input.
    Told(&'a Layout, u64),
    /// Another model has made the block, of records with these fields.
    Fields(&'a Array),
    /// Another model has made the block, of such elements. Several of them may make a record.
    Elements(&'a Array),
    /// Another model has made the block, of bytes.
    NoArray,
    /// The block is text that has lost its numbers.
    Marked,
    /// The candidate with this index is to be taken, or the last.
    Candidate(usize),
}

impl Advice<'_> {
    /// Whether another model has made the block.
    pub fn is_of_model(self) -> bool {
        matches!(
            self,
            Self::Fields(_) | Self::Elements(_) | Self::NoArray | Self::Marked
        )
    }
}

pub struct Hint {
    element: Candidate,
    /// The bytes of the array before the block, less those of the block before the array.
    before: i128,
    /// The elements from one index to the next, for each side but the last, from the innermost outwards.
    strides: SmallVec<[usize; 3]>,
    /// Whether no other layout is to be tried.
    pub is_certain: bool,
}

impl Advice<'_> {
    /// What it says of a block of `len` bytes, and of which of them.
    pub fn hint(self, len: usize) -> Option<(Range<usize>, Hint)> {
        match self {
            Self::None | Self::NoArray | Self::Marked | Self::Candidate(_) => None,
            Self::Fields(array) | Self::Elements(array) => {
                let fields = array
                    .columns
                    .iter()
                    .map(|column| (column.field.width, column.field.is_big_endian));
                let hint = Hint {
                    element: Candidate::new(0, fields),
                    before: -(array.head as i128),
                    strides: SmallVec::new(),
                    is_certain: matches!(self, Self::Fields(_)),
                };
                Some((0..len, hint))
            }
            Self::Told(layout, position) => {
                let [start, end] = [layout.range.start, layout.range.end]
                    .map(|at| at.saturating_sub(position).min(len as u64) as usize);
                let strides = layout.sides.iter().take_while(|&&side| side > 1).scan(
                    1_u64,
                    |stride, &side| {
                        *stride = stride.saturating_mul(side);
                        u32::try_from(*stride).ok().map(|stride| stride as usize)
                    },
                );
                // A number of a width that no column has is cut into several.
                let fields = layout.fields.iter().flat_map(|field| {
                    let mut left = field.width;
                    std::iter::from_fn(move || {
                        WIDTHS
                            .into_iter()
                            .rfind(|&width| width <= left)
                            .inspect(|width| left -= width)
                    })
                    .map(|width| (width, field.is_big_endian))
                });
                (start < end && layout.element <= MAX_RECORD as u64).then(|| {
                    let hint = Hint {
                        element: Candidate::new(0, fields),
                        before: i128::from(position) - i128::from(layout.range.start),
                        strides: strides.collect(),
                        is_certain: layout.is_forced,
                    };
                    (start..end, hint)
                })
            }
        }
    }
}

impl Hint {
    /// Whether it names long lags, so that none need be looked for in a short array.
    pub fn has_strides(&self) -> bool {
        !self.strides.is_empty()
    }

    /// For bytes from `start` on in the block: each element as a record, a short innermost side as the channels
    /// of one, and two elements if the `distances` show that they alternate.
    pub fn propose(&self, start: usize, distances: &[u32], candidates: &mut Candidates) {
        let element = self.element.record();
        let side = (self.strides.first())
            .filter(|&&side| !self.is_certain && side <= MAX_RECORD / element);
        let alternates = distances
            .get(2 * element - 1)
            .is_some_and(|&pair| pair < distances[element - 1] - distances[element - 1] / 64);
        for &channels in [&1].into_iter().chain(side).chain(alternates.then_some(&2)) {
            let record = self.element.times(channels);
            candidates.push(Candidate {
                head: (-self.before - start as i128).rem_euclid(record.record() as i128) as usize,
                // A long side is more likely a row.
                reason: if channels > FEW_CHANNELS {
                    Reason::Detected
                } else {
                    Reason::Told
                },
                ..record
            });
        }
    }

    /// The strides in records of this length. Two elements in a record may be a sensor's mosaic, whose colours
    /// come back two rows up.
    pub fn lags(&self, record: usize) -> SmallVec<[usize; 4]> {
        let element = self.element.record() as u64;
        let is_pair = record as u64 == 2 * element;
        let strides = self.strides.iter().map(|&stride| stride as u64 * element);
        let strides = strides
            .clone()
            .chain(strides.take(is_pair.into()).map(|row| 2 * row));
        let lags = strides.filter(|bytes| bytes % record as u64 == 0);
        lags.filter_map(|bytes| usize::try_from(bytes / record as u64).ok())
            .collect()
    }
}
