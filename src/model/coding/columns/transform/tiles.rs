//! An array's tiles, and where its lanes lie in memory.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::kernel::{Lanes, SLACK};
use crate::model::coding::columns::array::Array;
use crate::model::coding::columns::field::Field;

/// About how many bytes of records make a tile: with their planes they fit the first-level cache.
const TILE_BYTES: usize = 8 << 10;

/// Long records get this many a tile all the same, to repay the calls for each column.
const MIN_TILE: usize = 512;

/// The most bytes in a field.
pub const WIDEST: usize = 8;

/// An array's tiles, and the plan of the memory in which they are transformed.
pub struct Tiles {
    pub record: usize,
    pub count: usize,
    /// The records in a tile: whole vectors, and no fewer than any lag.
    pub len: usize,
    pub memory_len: usize,
}

impl Tiles {
    /// The memory starts with one tile of bytes that nothing needs.
    const SPARE: usize = 0;

    pub fn of(array: &Array) -> Self {
        let (record, count) = (array.record(), array.count());
        let lags = array
            .columns
            .iter()
            .map(|column| column.predictor.longest_lag());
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

    /// Reserves `width` lanes of `len` numbers, with `front` more before them.
    pub fn reserve(&mut self, width: usize, front: usize, len: usize) -> Lanes {
        // An odd number of cache lines apart, lanes do not compete for the same ones.
        let front = front.next_multiple_of(SLACK);
        let stride = (front + len.next_multiple_of(SLACK)) | SLACK;
        let lanes = Lanes::new(width, |lane| self.memory_len + lane * stride + front);
        self.memory_len += width * stride;
        lanes
    }

    pub fn reserve_tile(&mut self, width: usize) -> Lanes {
        self.reserve(width, 0, self.len)
    }

    /// A plane for each byte of the record, which nothing needs yet.
    pub fn planes(&self) -> SmallVec<[usize; 32]> {
        smallvec![Self::SPARE; self.record]
    }

    /// The records of each tile.
    pub fn each(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let Self { count, len, .. } = *self;
        (0..count)
            .step_by(len)
            .map(move |start| start..count.min(start + len))
    }

    pub fn bytes_of(&self, tile: &Range<usize>) -> Range<usize> {
        tile.start * self.record..tile.end * self.record
    }
}

/// Makes `lanes` the planes of a field's bytes.
pub fn set_planes(planes: &mut [usize], field: Field, lanes: &Lanes) {
    for (lane, &start) in lanes.starts().iter().enumerate() {
        planes[field.byte(lane)] = start;
    }
}
