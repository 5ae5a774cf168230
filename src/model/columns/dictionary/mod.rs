//! Dictionaries: a column with few values, or with gaps between them, is coded as their indexes.

mod maker;
mod pool;
mod seen;

pub use maker::Maker;
pub use seen::Seen;

use std::sync::Arc;

use super::field::{unzigzag, zigzag};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::model::plain;
use crate::part::PartCoder;
use pool::Pool;

/// An index has at most two bytes.
pub const MAX_ENTRIES: usize = 1 << 16;

/// Where entries lie. Only a dictionary of very many has memory of its own.
pub type Entries = Pool<u64, { 256 << 10 }>;

/// A column's values, and for the encoder each record's index among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Dictionary {
    pub len: usize,
    /// None until they are read, and then padded to 256.
    entries: Option<Arc<Vec<u64>>>,
    /// Each record's value, by the number that it got on arrival, and the index of each.
    arrivals: Option<Arc<Vec<u16>>>,
    indexes: Option<Arc<Vec<u16>>>,
}

#[inline(always)]
fn items<T>(shared: &Option<Arc<Vec<T>>>) -> &[T] {
    shared.as_ref().map_or(&[], |items| items)
}

impl Dictionary {
    pub fn unread(len: usize) -> Self {
        Self {
            len,
            ..Self::default()
        }
    }

    pub fn entries(&self) -> &[u64] {
        items(&self.entries)
    }

    /// Gives the index of any record.
    #[inline(always)]
    pub fn indexer(&self) -> impl Fn(usize) -> u64 + Copy {
        let (arrivals, indexes) = (items(&self.arrivals), items(&self.indexes));
        move |record| indexes[usize::from(arrivals[record])].into()
    }

    /// Those of the records from `first` on.
    pub fn indexes_from(&self, first: usize) -> impl Iterator<Item = u16> {
        let indexes = items(&self.indexes);
        items(&self.arrivals)[first..]
            .iter()
            .map(move |&arrival| indexes[usize::from(arrival)])
    }

    /// Whether most of a few entries of the shorter one are in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        const TRIED: usize = 8;
        let (short, long) = if self.len < other.len {
            (self, other)
        } else {
            (other, self)
        };
        let tried = short.entries().iter().step_by(short.len.div_ceil(TRIED));
        2 * tried
            .clone()
            .filter(|entry| long.entries().contains(entry))
            .count()
            > tried.len()
            && 4 * short.len > long.len
    }

    /// If so few entries are looked up faster a byte at a time, a table for each of their `width` bytes.
    pub fn tables(&self, width: usize) -> Vec<[u8; 256]> {
        /// A vector lookup takes time for each 16 bytes of its table.
        const MOST_BYTES: usize = 256;

        let is_short = width * self.len.next_power_of_two() <= MOST_BYTES;
        let table = |lane: usize| {
            let mut table = [0; 256];
            for (byte, entry) in table.iter_mut().zip(self.entries()) {
                *byte = (entry >> (8 * lane)) as u8;
            }
            table
        };
        (0..width).filter(|_| is_short).map(table).collect()
    }

    /// The bytes in an index.
    pub fn index_len(&self) -> usize {
        1 + usize::from(self.len > 256)
    }

    /// Writes the entries as the lanes of their zigzag differences.
    pub fn write(
        &self,
        width: usize,
        goal: Goal,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) {
        let (steps, bytes) = scratch.get(9 * self.len).split_at_mut(8 * self.len);
        let (steps, mut previous) = (steps.as_chunks_mut().0, 0);
        for (step, &entry) in steps.iter_mut().zip(self.entries()) {
            *step = zigzag(entry.wrapping_sub(previous), width).to_le_bytes();
            previous = entry;
        }
        let goal = Goal {
            are_differences: true,
            ..goal
        };
        for lane in 0..width {
            bytes
                .iter_mut()
                .zip(&*steps)
                .for_each(|(byte, step)| *byte = step[lane]);
            plain::write(bytes, goal, parts, sink);
        }
    }

    /// Reads as many entries as it has. Only the low `width` bytes of each count.
    pub fn read(
        &mut self,
        width: usize,
        body: &mut Cursor<'_>,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        pool: &mut Entries,
    ) -> Result<(), Fault> {
        let bytes = scratch.get(self.len);
        // With 256, no index of one byte needs a check.
        let (entries, result) = pool.make(self.len.max(256), |entries| {
            entries.fill(0);
            for lane in 0..width {
                plain::read(body, parts, bytes, &mut |_| ())?;
                for (entry, &byte) in entries.iter_mut().zip(&*bytes) {
                    *entry |= u64::from(byte) << (8 * lane);
                }
            }
            let mut sum = 0_u64;
            for entry in &mut entries[..bytes.len()] {
                sum = sum.wrapping_add(unzigzag(*entry));
                *entry = sum;
            }
            Ok(())
        });
        self.entries = Some(entries);
        result
    }
}
