//! Nested bitmaps: a bitmap stored as a part of its own.
//!
//! A Huffman code spends at least one bit on each byte. Coding a lopsided bitmap again codes eight
//! of its decisions at once, which brings sparse data close to its entropy.
//!
//! A *run byte* starts the payload and follows each nested bitmap. It says how many bitmaps are
//! stored as they are before the next nested one, or before the end. A part has at most 255
//! bitmaps, so it cannot overflow.

use smallvec::SmallVec;

use super::code_tree::Node;
use super::{Content, Estimate, PartCoder};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::level::{Goal, Time};
use crate::share::Share;

/// The most parts that a part may lie inside.
const MAX_NESTING: usize = 3;

/// A part coder's means of coding its nested bitmaps.
pub struct Nesting {
    inner: Inner,
    /// A bitmap as a part.
    coded: Sink<'static>,
    /// All of a part's nested bitmaps.
    decoded: Scratch,
}

/// The coder of the next level, made when it is first needed.
struct Inner {
    kernel: Kernel,
    depth: usize,
    coder: Option<Box<PartCoder>>,
}

impl Inner {
    fn get(&mut self) -> Result<&mut PartCoder, Fault> {
        require(self.depth <= MAX_NESTING, Damage::Nesting)?;
        Ok(self
            .coder
            .get_or_insert_with(|| Box::new(PartCoder::nested(self.kernel, self.depth))))
    }
}

impl Nesting {
    pub fn new(kernel: Kernel, depth: usize) -> Self {
        Self {
            inner: Inner {
                kernel,
                depth: depth + 1,
                coder: None,
            },
            coded: Sink::default(),
            decoded: Scratch::default(),
        }
    }

    /// Takes a payload of a zero and every node's section, and nests the bitmaps for which that
    /// pays. Returns its new length.
    pub fn nest(&mut self, nodes: &[Node], goal: Goal, payload: &mut [u8]) -> usize {
        let (mut run_at, mut from, mut to) = (0, 1, 1);
        for &node in nodes {
            let section = from..from + node.section_len();
            from = section.end;
            if node.is_bitmap() && self.code_if_it_pays(node, &payload[section.clone()], goal) {
                run_at = to + self.coded.len();
                payload[to..run_at].copy_from_slice(self.coded.bytes());
                payload[run_at] = 0;
                to = run_at + 1;
            } else {
                payload[run_at] += u8::from(node.is_bitmap());
                if to < section.start {
                    payload.copy_within(section, to);
                }
                to += node.section_len();
            }
        }
        to
    }

    /// Returns whether `self.coded` is now a part that should stand for `bitmap`.
    fn code_if_it_pays(&mut self, node: Node, bitmap: &[u8], goal: Goal) -> bool {
        /// For each byte of the bitmap, coding it again; and for the bitmap, building its code.
        const BYTE_TIME: Time = Time::nanoseconds(1.0);
        const CODE_TIME: Time = Time::nanoseconds(16_000.0);
        /// A shorter part cannot pay for its frequency table.
        const MIN_LEN: usize = 32;

        let rarer = node.right_weight.min(node.weight - node.right_weight);
        let time = goal.price(BYTE_TIME, bitmap.len()) + goal.price(CODE_TIME, 1);
        let limit = bitmap.len().saturating_sub(time / 8);
        if limit < MIN_LEN || (rarer >= goal.effort.lopsided.of(node.weight) && !has_runs(bitmap)) {
            return false;
        }
        let frequencies = Frequencies::with(self.inner.kernel, bitmap);
        Estimate::of(&frequencies.0, self.inner.kernel).bits() / 8 < limit
            && self.inner.get().is_ok_and(|coder| {
                self.coded.truncate(0);
                coder.write(bitmap, &frequencies, Content::Any, goal, &mut self.coded);
                self.coded.len() < limit
            })
    }

    /// Reads a payload, and adds the section of each node to `sections`. One that is not nested comes
    /// with the rest of the body, so that whole vectors can be read from it.
    pub fn unnest<'a, 'body: 'a>(
        &'a mut self,
        nodes: &[Node],
        body: &mut Cursor<'body>,
        sections: &mut SmallVec<[&'a [u8]; 255]>,
    ) -> Result<(), Fault> {
        let mut buffer = self
            .decoded
            .get(nodes.iter().map(|node| node.section_len()).sum());
        for_each_section(nodes, body, |body, len, is_nested| {
            sections.push(if is_nested {
                let bitmap = buffer.split_off_mut(..len).ok_or(Damage::Nesting)?;
                self.inner.get()?.read_exact(body, bitmap)?;
                bitmap
            } else {
                let rest = body.0;
                body.take(len).map(|_| rest)?
            });
            Ok(())
        })
    }

    /// Steps over a payload, and returns the number of its nested bitmaps.
    pub fn skip(&mut self, nodes: &[Node], body: &mut Cursor<'_>) -> Result<usize, Fault> {
        let mut nested = 0;
        for_each_section(nodes, body, |body, len, is_nested| {
            if !is_nested {
                return body.take(len).map(drop);
            }
            nested += 1;
            require(
                self.inner.get()?.describe(body)?.original_len == len,
                Damage::PartLength,
            )
        })?;
        Ok(nested)
    }
}

/// Whether a long bitmap's bits seem to come in runs, so that some of its bytes are common.
fn has_runs(bitmap: &[u8]) -> bool {
    const PROBE: usize = 128;
    /// A shorter one cannot gain enough for the looking.
    const SHORTEST: usize = 16 * PROBE;
    /// Chance changes a bit at every other step.
    const CHANGES: Share = Share::percent(30.0);

    let probe = || {
        bitmap[bitmap.len() / 2..][..PROBE]
            .as_chunks()
            .0
            .iter()
            .map(|&word| u64::from_le_bytes(word))
    };
    bitmap.len() >= SHORTEST
        && probe()
            .map(|word| (word ^ word >> 1).count_ones() as usize)
            .sum::<usize>()
            < CHANGES.of(8 * PROBE)
}

/// Reads the run bytes, and lets `take` read each section, given its length and whether it is
/// nested.
fn for_each_section<'body>(
    nodes: &[Node],
    body: &mut Cursor<'body>,
    mut take: impl FnMut(&mut Cursor<'body>, usize, bool) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut run = body.byte()?;
    for node in nodes {
        let is_nested = node.is_bitmap() && run == 0;
        take(body, node.section_len(), is_nested)?;
        run = if is_nested {
            body.byte()?
        } else {
            run - u8::from(node.is_bitmap())
        };
    }
    require(run == 0, Damage::Nesting)
}
