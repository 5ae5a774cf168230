//! A dictionary's entries, to and from their parts.

use std::sync::Arc;

use super::recycler::Recycler;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::model::coding::columns::field::{unzigzag, zigzag};
use crate::part::{Content, PartCoder, run};

/// An index has at most two bytes.
pub const MAX_ENTRIES: usize = 1 << 16;

/// Where entries lie. Only a dictionary of very many has memory of its own.
pub type EntryMemory = Recycler<u64, { 256 << 10 }>;

#[derive(Clone, Debug, PartialEq)]
pub struct Entries {
    pub len: usize,
    /// Those that were read are padded to 256.
    pub(super) values: Arc<Vec<u64>>,
}

impl Entries {
    pub fn values(&self) -> &[u64] {
        &self.values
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
        for (step, &entry) in steps.iter_mut().zip(self.values()) {
            *step = zigzag(entry.wrapping_sub(previous), width).to_le_bytes();
            previous = entry;
        }
        for lane in 0..width {
            bytes
                .iter_mut()
                .zip(&*steps)
                .for_each(|(byte, step)| *byte = step[lane]);
            run::write(bytes, Content::Residuals, goal, parts, sink);
        }
    }

    /// Reads `len` entries. Only the low `width` bytes of each count.
    pub fn read(
        len: usize,
        width: usize,
        body: &mut Cursor<'_>,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        recycler: &mut EntryMemory,
    ) -> Result<Self, Fault> {
        let bytes = scratch.get(len);
        // With 256, no index of one byte needs a check.
        let (entries, result) = recycler.make(len.max(256), |entries| {
            entries.fill(0);
            for lane in 0..width {
                run::read(body, parts, bytes, &mut |_| ())?;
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
        result.map(|()| Self {
            len,
            values: entries,
        })
    }
}
