//! Proposing records, fields and rows from what the caller knows.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::extents::jitter;
use super::fields::{Slot, Slots, Split};
use super::predictor::Rows;
use crate::kernel::{Kernel, WINDOW};
use crate::layout::Layout;
use crate::model::columns::array::{Array, MAX_RECORD};
use crate::model::columns::field::{Field, WIDTHS};
use crate::share::Share;

/// What is known of a block.
#[derive(Clone, Copy)]
pub enum Advice<'a> {
    None,
    /// With the block's position in the input.
    Told(&'a Layout, u64),
    /// The block is what repeats have left of an array with these fields, or of other bytes.
    Literals(Option<&'a Array>),
}

/// The part of a known array that lies in a block.
pub struct Told {
    pub range: Range<usize>,
    /// The bytes of the array before that.
    before: u64,
    element: Slots,
    /// Its innermost sides. A row is looked for if it has none, but not if this is `None`.
    sides: Option<[u64; 3]>,
}

impl Advice<'_> {
    pub fn within(self, len: usize) -> Option<Told> {
        match self {
            Self::None | Self::Literals(None) => None,
            Self::Literals(Some(array)) => Some(Told {
                range: 0..len,
                before: (array.record() - array.head) as u64,
                element: array
                    .columns
                    .iter()
                    .map(|column| Slot::any(column.field))
                    .collect(),
                sides: None,
            }),
            Self::Told(layout, position) => {
                let [start, end] = [layout.range.start, layout.range.end]
                    .map(|at| at.saturating_sub(position).min(len as u64) as usize);
                (start < end && layout.element <= MAX_RECORD as u64).then(|| Told {
                    range: start..end,
                    before: position.saturating_sub(layout.range.start),
                    element: slots_of(layout),
                    sides: Some(layout.sides),
                })
            }
        }
    }
}

/// A number of a width that no column has is cut into several.
fn slots_of(layout: &Layout) -> Slots {
    let (mut slots, mut offset) = (Slots::new(), 0);
    for told in layout.fields.iter() {
        let end = offset + told.width;
        while let Some(width) = WIDTHS.into_iter().rfind(|width| offset + width <= end) {
            let field = Field {
                offset,
                width,
                is_big_endian: told.is_big_endian && width > 1,
            };
            slots.push(Slot {
                field,
                may_be_float: told.is_float,
            });
            offset += width;
        }
    }
    slots
}

impl Told {
    /// Each element as a record, and a few neighbouring ones as the channels of one.
    pub fn propose(&self, bytes: &[u8], kernel: Kernel) -> SmallVec<[(Split, Rows); 2]> {
        const MOST_CHANNELS: u64 = 16;
        /// A channel of fewer records cannot pay for tables of its own.
        const FEWEST_RECORDS: u64 = 128;
        /// A side this short is channels in any case, since so short a lag is slow. A longer one may
        /// be, but only in a table.
        const SURELY_CHANNELS: u64 = 4;

        let element: usize = self.element.iter().map(|slot| slot.field.width).sum();
        let Some([side, row, plane]) = self.sides else {
            return smallvec![(self.split(element, 1), Rows::Known(SmallVec::new()))];
        };
        let most = MOST_CHANNELS
            .min((MAX_RECORD / element) as u64)
            .min((bytes.len() / element) as u64 / FEWEST_RECORDS);
        let rows = |row: u64, plane: u64| match row {
            1 => Rows::Unknown,
            _ => Rows::Known(
                [row, row.saturating_mul(plane)]
                    .into_iter()
                    .filter_map(|lag| u16::try_from(lag).ok())
                    .map(usize::from)
                    .collect(),
            ),
        };
        let mut candidates = SmallVec::new();
        if (2..=most).contains(&side) && (row == 1 || side <= SURELY_CHANNELS) {
            candidates.push((self.split(element, side as usize), rows(row, plane)));
            if side <= SURELY_CHANNELS {
                return candidates;
            }
        } else if most >= 2 && side % 2 == 0 && alternates(bytes, element, kernel) {
            // A sensor's mosaic has two colours in each row, and the same ones two rows up.
            candidates.push((self.split(element, 2), rows(side / 2, 2)));
        }
        candidates.push((self.split(element, 1), rows(side, row)));
        candidates
    }

    fn split(&self, element: usize, channels: usize) -> Split {
        let record = channels * element;
        let head = (record - (self.before % record as u64) as usize) % record;
        Split {
            head,
            fields: self.element.clone(),
            guess: 0,
        }
        .times(channels)
    }
}

/// Whether elements are clearly nearer to those two before them than to the last.
fn alternates(bytes: &[u8], element: usize, kernel: Kernel) -> bool {
    const NEARER: Share = Share::percent(2.0);

    let (mut sums, room) = ([0; 3], bytes.len() - 3 * element - WINDOW);
    kernel.distances(
        bytes,
        std::array::from_fn(|index| 3 * element + jitter(index, room)),
        element,
        element,
        &mut sums,
    );
    (sums[1] as usize) < NEARER.off(sums[0].min(sums[2]) as usize)
}
