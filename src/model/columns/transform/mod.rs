//! From an array's records to its lanes, and back. Both ways go tile by tile, and each tile takes
//! every step while it is in the cache.

mod forward;
mod inverse;

pub use forward::forward;
pub use inverse::Inverse;

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::array::Array;
use super::field::Field;
use crate::kernel::{Lanes, SLACK};

/// About how many bytes of records make a tile: with their planes they fit the first-level cache.
const TILE_BYTES: usize = 8 << 10;

/// Long records get this many a tile all the same, to repay the calls for each column.
const MIN_TILE: usize = 512;

/// The most bytes in a field.
const WIDEST: usize = 8;

/// An array's tiles, and the plan of the memory in which they are transformed.
struct Tiles {
    record: usize,
    count: usize,
    /// The records in a tile: whole vectors, and no fewer than any lag.
    len: usize,
    memory_len: usize,
}

impl Tiles {
    /// The memory starts with one tile of bytes that nothing needs.
    const SPARE: usize = 0;

    fn of(array: &Array) -> Self {
        let (record, count) = (array.record(), array.count());
        let lags = array
            .columns
            .iter()
            .flat_map(|column| column.lags.iter().copied());
        let len = lags
            .fold((TILE_BYTES / record).max(MIN_TILE).min(count), usize::max)
            .next_multiple_of(SLACK);
        Self {
            record,
            count,
            len,
            memory_len: len,
        }
    }

    /// Makes room for `width` lanes of `len` numbers, with `front` more before them.
    fn reserve(&mut self, width: usize, front: usize, len: usize) -> Lanes {
        // An odd number of cache lines apart, lanes do not compete for the same ones.
        let front = front.next_multiple_of(SLACK);
        let stride = (front + len.next_multiple_of(SLACK)) | SLACK;
        let lanes = Lanes::new(width, |lane| self.memory_len + lane * stride + front);
        self.memory_len += width * stride;
        lanes
    }

    fn reserve_tile(&mut self, width: usize) -> Lanes {
        self.reserve(width, 0, self.len)
    }

    /// A plane for each byte of the record, which nothing needs yet.
    fn planes(&self) -> SmallVec<[usize; 32]> {
        smallvec![Self::SPARE; self.record]
    }

    /// The records of each tile.
    fn each(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let Self { count, len, .. } = *self;
        (0..count)
            .step_by(len)
            .map(move |start| start..count.min(start + len))
    }

    fn bytes_of(&self, tile: &Range<usize>) -> Range<usize> {
        tile.start * self.record..tile.end * self.record
    }
}

/// Makes `lanes` the planes of a field's bytes.
fn set_planes(planes: &mut [usize], field: Field, lanes: &Lanes) {
    for (lane, &start) in lanes.starts().iter().enumerate() {
        planes[field.byte(lane)] = start;
    }
}
