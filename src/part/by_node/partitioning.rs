//! Writing the sections: each tile's ranks are sorted down the tree.

use super::padded;
use crate::bytes::Scratch;
use crate::kernel::{Group, Kernel, SLACK};
use crate::part::bundles::MAX_DEPTH;
use crate::part::coarse::High;
use crate::part::code_tree::{CodeTree, Node, Shape};

/// Partitioning is slower than merging, and does not notice that its tile needs the second-level cache.
const TILE: usize = 2 * super::TILE;

/// A node lets this many ranks wait for the next tile, since fewer do not repay a call. It takes
/// whole vectors until the end, so that its section stays on whole bytes.
const MOST_WAITING: usize = 512;

/// What may be overwritten after a section: the rest of its last group, and the kernels' slack.
pub const OVERSHOOT: usize = 2 * SLACK;

/// A node's place in its section.
#[derive(Clone, Copy)]
struct Place {
    /// Where its next bits go in the payload.
    at: usize,
    /// Where the next section starts.
    end: usize,
    waiting: usize,
}

/// The encoder's working memory.
#[derive(Default)]
pub struct Partitioner {
    places: Vec<Place>,
    waiting: Scratch,
    stack: Scratch,
    high: Scratch,
}

impl Partitioner {
    /// Writes the sections of `code_tree` for `high`, one after another. [`OVERSHOOT`] bytes of `payload`
    /// must follow them.
    pub fn write(
        &mut self,
        kernel: Kernel,
        code_tree: &CodeTree,
        high: High<'_>,
        payload: &mut [u8],
    ) {
        let bytes = high.bytes;
        let mut rank_of = [0; 256];
        for (rank, &value) in code_tree.values().iter().enumerate() {
            rank_of[usize::from(value)] = rank as u8;
        }
        let mut end = 0;
        self.places.clear();
        self.places.extend(code_tree.nodes.iter().map(|node| {
            end += node.section_len();
            Place {
                at: end - node.section_len(),
                end,
                waiting: 0,
            }
        }));
        // In an optimal tree an inner node weighs at most 2/3 of its parent, so the children along
        // any path sum to at most three times the part. The kernels' margin takes another tile.
        let tile_len = bytes.len().min(TILE);
        let stack_len = 3 * bytes.len() + 2 * tile_len + 4 * MAX_DEPTH * padded(MOST_WAITING);
        let (ranks, stack) = self.stack.get(stack_len).split_at_mut(padded(tile_len));
        let mut walk = Walk {
            kernel,
            nodes: &code_tree.nodes,
            places: &mut self.places,
            waiting: self
                .waiting
                .get(code_tree.nodes.len() * MOST_WAITING)
                .as_chunks_mut()
                .0,
            payload,
            is_first: true,
            is_last: false,
        };
        for (index, tile) in bytes.chunks(TILE).enumerate() {
            (walk.is_first, walk.is_last) = (index == 0, (index + 1) * TILE >= bytes.len());
            let tile = High {
                bytes: tile,
                ..high
            }
            .get(kernel, &mut self.high);
            if let Shape::Branch {
                left: None, right, ..
            } = code_tree.nodes[0].shape
                && code_tree.values()[0] == 0
            {
                // The root only drops the zeros. It needs no ranks for that, and the others are fewer.
                let len = walk.drop_zeros(tile, ranks);
                let had = walk.resume(right, stack);
                let (others, above) = stack.split_at_mut(padded(had + len));
                kernel.translate(&ranks[..len], &rank_of, &mut others[had..][..len]);
                walk.write_node(right, others, had + len, above);
            } else {
                kernel.translate(tile, &rank_of, &mut ranks[..tile.len()]);
                walk.write_node(0, ranks, tile.len(), stack);
            }
        }
    }
}

struct Walk<'a> {
    kernel: Kernel,
    nodes: &'a [Node],
    places: &'a mut [Place],
    waiting: &'a mut [[u8; MOST_WAITING]],
    payload: &'a mut [u8],
    is_first: bool,
    is_last: bool,
}

impl Walk<'_> {
    /// Takes bytes through a root whose left child is the leaf of 0. Starts `others` with those that go
    /// right, and returns their number.
    fn drop_zeros(&mut self, bytes: &[u8], others: &mut [u8]) -> usize {
        let (groups, tail) = bytes.as_chunks();
        let len = self.branch(0, groups, size_of_val(groups), 1, others, None);
        let mut last = [0; SLACK];
        last[..tail.len()].copy_from_slice(tail);
        let last = &[last][..tail.len().min(1)];
        len + self.branch(0, last, tail.len(), 1, &mut others[len..], None)
    }

    /// Appends the bits of the first `count` in `groups` to a node's bitmap, as [`Kernel::partition`]
    /// sorts them.
    #[inline(always)]
    fn branch(
        &mut self,
        index: usize,
        groups: &[Group],
        count: usize,
        pivot: u8,
        children: &mut [u8],
        right_at: Option<usize>,
    ) -> usize {
        let kernel = self.kernel;
        self.append(index, count, |section| {
            let bitmap = &mut section.as_chunks_mut().0[..groups.len()];
            kernel.partition(groups, pivot, bitmap, children, right_at)
        })
    }

    /// Takes the first `len` of `ranks` through a node and those below it.
    fn write_node(&mut self, index: usize, ranks: &mut [u8], len: usize, stack: &mut [u8]) {
        let node = self.nodes[index];
        let taken = if self.is_last {
            // The last group is filled with a rank that leaves only zeros, and goes left into the slack.
            ranks[len..][..SLACK].fill(node.first);
            len
        } else {
            let taken = if len < MOST_WAITING {
                0
            } else {
                len / SLACK * SLACK
            };
            self.waiting[index][..len - taken].copy_from_slice(&ranks[taken..len]);
            self.places[index].waiting = len - taken;
            if taken == 0 {
                return;
            }
            taken
        };
        let ranks = &ranks[..taken.next_multiple_of(SLACK)];
        let Shape::Branch { pivot, left, right } = node.shape else {
            let kernel = self.kernel;
            return self.append(index, taken, |section| {
                kernel.pack(ranks, node.first, node.field_bits(), section)
            });
        };
        // Each child's new ranks follow those that it has waiting.
        let left_had = left.map_or(0, |left| self.resume(left, stack));
        let right_start = left.map_or(0, |left| {
            padded(left_had + taken.min(self.nodes[left].weight))
        });
        let right_had = self.resume(right, &mut stack[right_start..]);
        let (start, right_at) = match left {
            Some(_) => (left_had, Some(right_start + right_had - left_had)),
            None => (right_had, None),
        };
        let (groups, _) = ranks.as_chunks();
        let ones = self.branch(index, groups, taken, pivot, &mut stack[start..], right_at);
        let (children, above) = stack.split_at_mut(right_start + padded(right_had + ones));
        if let Some(left) = left {
            self.write_node(left, children, left_had + taken - ones, above);
        }
        self.write_node(right, &mut children[right_start..], right_had + ones, above);
    }

    /// Has `write` append the fields of `count` ranks to a node's section. It may overshoot.
    #[inline(always)]
    fn append<R>(&mut self, index: usize, count: usize, write: impl FnOnce(&mut [u8]) -> R) -> R {
        let Place { at, end, .. } = &mut self.places[index];
        let len = (count * self.nodes[index].field_bits()).div_ceil(8);
        let section = &mut self.payload[*at..][..len + OVERSHOOT];
        *at += len;
        if self.is_first || *at + OVERSHOOT <= *end {
            return write(section);
        }
        // An earlier tile has started the next section.
        let next: [u8; OVERSHOOT] = section[len..].as_chunks().0[0];
        let result = write(section);
        section[len..].copy_from_slice(&next);
        result
    }

    /// Puts a node's waiting ranks at the start of `buffer`, and returns their number.
    fn resume(&self, index: usize, buffer: &mut [u8]) -> usize {
        let len = self.places[index].waiting;
        if len > 0 {
            buffer[..len].copy_from_slice(&self.waiting[index][..len]);
        }
        len
    }
}
