//! Nested bitmaps: a bitmap stored as a part of its own.
//!
//! A Huffman code spends at least one bit on each byte. Coding a lopsided bitmap again codes eight
//! of its decisions at once, which brings sparse data close to its entropy.
//!
//! A *run byte* starts the payload and follows each nested bitmap. It says how many bitmaps are
//! stored as they are before the next nested one, or before the end.

use super::layout::Node;
use super::{Effort, Estimate, Goal, PartCoder};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;

/// The most parts that a part may lie inside.
const MAX_NESTING: usize = 3;

/// A shorter bitmap cannot pay for a frequency table.
const MIN_BITMAP_LEN: usize = 32;

/// A bitmap is lopsided when its rarer bit makes up less than this fraction of it.
const LOPSIDED_DIVISOR: usize = 4;

/// At best effort, bitmaps this long are tried even when balanced: their bits may come in runs.
const BALANCED_MIN_LEN: usize = 512;

/// To be worth the decoder's time, nesting must save the first fraction of the bitmap, for decoding
/// it, and the second of the block, for building its code.
const MIN_SAVING_DIVISOR: usize = 32;
const BLOCK_SAVING_DIVISOR: usize = 2048;

/// A part coder's means of coding its nested bitmaps.
pub struct Nesting {
    kernel: Kernel,
    depth: usize,
    inner: Option<Box<PartCoder>>,
    bitmap: Vec<u8>,
}

impl Nesting {
    pub fn new(kernel: Kernel, depth: usize) -> Self {
        Self {
            kernel,
            depth,
            inner: None,
            bitmap: Vec::new(),
        }
    }

    /// The coder of the next level.
    pub fn coder(&mut self) -> Result<&mut PartCoder, Fault> {
        require(self.depth < MAX_NESTING, Damage::Nesting)?;
        Ok(self
            .inner
            .get_or_insert_with(|| Box::new(PartCoder::nested(self.kernel, self.depth + 1))))
    }

    /// Replaces the bitmap of `node`, which ends `sink`, by a part if that pays. Returns whether it
    /// did.
    pub fn try_nest(&mut self, node: Node, goal: Goal, sink: &mut Sink) -> bool {
        let len = node.section_len();
        let rarer = node.right_weight.min(node.weight - node.right_weight);
        let is_promising = rarer < node.weight / LOPSIDED_DIVISOR
            || (goal.effort == Effort::Best && len >= BALANCED_MIN_LEN);
        let limit =
            len.saturating_sub(len / MIN_SAVING_DIVISOR + goal.block_len / BLOCK_SAVING_DIVISOR);
        if limit < MIN_BITMAP_LEN || !is_promising {
            return false;
        }
        let start = sink.len() - len;
        let frequencies = Frequencies::of(&sink.bytes()[start..], self.kernel);
        if Estimate::of(&frequencies.0, self.kernel).bits() / 8 >= limit {
            return false;
        }

        let mut bitmap = std::mem::take(&mut self.bitmap);
        let is_nested = self.coder().is_ok_and(|coder| {
            sink.bytes()[start..].clone_into(&mut bitmap);
            sink.truncate(start);
            coder.write(&bitmap, &frequencies, goal, sink);
            let pays = sink.len() - start < limit;
            if !pays {
                sink.truncate(start);
                sink.put(&bitmap);
            }
            pays
        });
        self.bitmap = bitmap;
        is_nested
    }
}

/// Keeps the current run byte up to date. A part has at most 255 bitmaps, so it cannot overflow.
pub struct RunWriter {
    at: usize,
}

impl RunWriter {
    pub fn start(sink: &mut Sink) -> Self {
        sink.put(&[0]);
        Self { at: sink.len() - 1 }
    }

    /// Accounts for the bitmap just written.
    pub fn add(&mut self, is_nested: bool, sink: &mut Sink) {
        if is_nested {
            *self = Self::start(sink);
        } else {
            sink.bytes_mut()[self.at] += 1;
        }
    }
}

/// Counts down the current run byte. After a nested bitmap, the caller starts the next run.
pub struct RunReader {
    left: u8,
}

impl RunReader {
    pub fn start(body: &mut Cursor<'_>) -> Result<Self, Fault> {
        Ok(Self { left: body.byte()? })
    }

    pub fn next_is_nested(&mut self, node: Node) -> bool {
        let is_bitmap = node.field_bits() == 1;
        let is_nested = is_bitmap && self.left == 0;
        self.left = self.left.saturating_sub(u8::from(is_bitmap));
        is_nested
    }

    pub fn finish(&self) -> Result<(), Fault> {
        require(self.left == 0, Damage::Nesting)
    }
}
