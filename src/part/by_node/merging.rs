//! Reading the sections: each tile's bytes are merged up the tree.
//!
//! To make a range of its bytes, a branch counts the ones in that range of its bitmap, which says
//! what ranges it needs of its children. A range starts on a whole byte of the section, so a node
//! makes up to seven of its bytes twice.

use std::ops::Range;

use super::{TILE, padded};
use crate::bytes::Scratch;
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, LEAD, Left, SLACK, Upcoming, WHOLE_STEP};
use crate::part::Done;
use crate::part::bundles::MAX_DEPTH;
use crate::part::code_tree::{CodeTree, Shape};

/// A subtree with at most this many bytes a tile is decoded whole beforehand. That spares its nodes
/// a visit for each tile, but takes space in the cache.
const LIGHT: usize = 1024;

/// Where the first child in a buffer starts: on a whole vector, with space for what a merge reads
/// in front of it.
const FIRST_AT: usize = LEAD.next_multiple_of(SLACK);

/// A node's place in its section.
#[derive(Clone, Copy, Default)]
struct Place {
    /// A number of whole bytes of its bitmap, and the ones in them.
    counted: usize,
    ones: usize,
    /// If it is decoded already, where its bytes are held.
    held_at: Option<usize>,
}

/// The decoder's working memory.
#[derive(Default)]
pub struct Merger {
    places: Vec<Place>,
    held: Scratch,
    stack: Scratch,
}

impl Merger {
    /// Decodes a section for each node of `code_tree` into `out`, which has the part's length.
    /// `following` is the rest of the body.
    pub fn read(
        &mut self,
        kernel: Kernel,
        code_tree: &CodeTree,
        sections: &[&[u8]],
        following: &[u8],
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.places.clear();
        self.places.resize(code_tree.nodes.len(), Place::default());
        // In an optimal tree an inner node weighs at most 2/3 of its parent, so the children along
        // any path, with the kernels' margin at its end, sum to at most three times the part.
        let stack = self
            .stack
            .get(3 * out.len() + 4 * (MAX_DEPTH + 1) * padded(1) + WHOLE_STEP + SLACK);
        let mut walk = Walk {
            kernel,
            code_tree,
            sections,
            places: &mut self.places,
            held: &[],
            output: Upcoming::at(out),
            unfetched: 0,
            following: Upcoming::at(following),
        };
        if out.len() > TILE {
            let held = self.held.get(out.len() + 2 * TILE);
            let mut end = FIRST_AT;
            walk.hold_light(0, out.len() * LIGHT / TILE, &mut end, held, stack)?;
            walk.held = held;
        }
        for (index, tile) in out.chunks_mut(TILE).enumerate() {
            (walk.output, walk.unfetched) = (Upcoming::at(tile), tile.len());
            walk.make(0, index * TILE, tile.len(), tile, stack)?;
            done(tile);
        }
        Ok(())
    }
}

struct Walk<'a> {
    kernel: Kernel,
    code_tree: &'a CodeTree,
    sections: &'a [&'a [u8]],
    places: &'a mut [Place],
    held: &'a [u8],
    /// The merges fetch the rest of the tile's output, and then what follows the part.
    output: Upcoming,
    unfetched: usize,
    following: Upcoming,
}

/// Where a child's bytes are, for its parent's merge.
#[derive(Clone, Copy)]
enum Made {
    Held(usize),
    OnStack(usize),
}

impl Walk<'_> {
    /// Decodes the largest subtrees of at most `most` bytes below a node into `held[*end..]`.
    fn hold_light(
        &mut self,
        index: usize,
        most: usize,
        end: &mut usize,
        held: &mut [u8],
        stack: &mut [u8],
    ) -> Result<(), Fault> {
        let node = self.code_tree.nodes[index];
        if node.weight <= most {
            self.make(index, 0, node.weight, &mut held[*end..], stack)?;
            self.places[index].held_at = Some(*end);
            *end += padded(node.weight);
        } else if let Shape::Branch { left, right, .. } = node.shape {
            for child in left.into_iter().chain([right]) {
                self.hold_light(child, most, end, held, stack)?;
            }
        }
        Ok(())
    }

    /// The number of ones before each end of a range of a node's bitmap.
    fn ones_before(&mut self, index: usize, Range { start, end }: Range<usize>) -> Range<usize> {
        let (bitmap, place) = (self.sections[index], &mut self.places[index]);
        let again = &bitmap[start / 8..place.counted];
        let before = place.ones
            - again
                .iter()
                .map(|bits| bits.count_ones() as usize)
                .sum::<usize>();
        place.ones = before + self.kernel.ones(&bitmap[start / 8..end / 8]);
        place.counted = end / 8;
        let last = bitmap
            .get(end / 8)
            .map_or(0, |bits| bits % (1 << (end % 8)));

        before..place.ones + last.count_ones() as usize
    }

    /// Starts `out` with `len` of the bytes that pass through a node, from its `start`th on: a multiple
    /// of 8. The rest of `out` may be overwritten.
    fn make(
        &mut self,
        index: usize,
        start: usize,
        len: usize,
        out: &mut [u8],
        stack: &mut [u8],
    ) -> Result<(), Fault> {
        let node = self.code_tree.nodes[index];
        let (end, bits) = (start + len, node.field_bits());
        let section = &self.sections[index][start * bits / 8..];
        // Stray bytes after the last cost less than stopping exactly there.
        let whole = len.next_multiple_of(WHOLE_STEP);
        let has_room = whole <= out.len() && whole / 8 * bits <= section.len();
        let out = &mut out[..if has_room { whole } else { len }];
        let values = self.code_tree.values_from(node);
        let Shape::Branch { left, right, .. } = node.shape else {
            self.kernel.unpack(section, bits, values, out);
            return Ok(());
        };
        let ones = self.ones_before(index, start..end);
        let zeros = start - ones.start..end - ones.end;
        let fits = ones.end <= node.right_weight && zeros.end <= node.weight - node.right_weight;
        require(fits, Damage::Payload)?;

        let mut used = FIRST_AT;
        let left = left
            .map(|left| self.fetch(left, zeros, stack, &mut used))
            .transpose()?;
        let right = self.fetch(right, ones, stack, &mut used)?;
        let upcoming = self.upcoming(index, out.len());
        let bytes = |made: Made| match made {
            Made::Held(at) => &self.held[at - LEAD..],
            Made::OnStack(at) => &stack[at - LEAD..],
        };
        let left = left.map_or(Left::Leaf(values[0]), |left| Left::Bytes(bytes(left)));

        let bitmap = &section[..out.len().div_ceil(8)];
        self.kernel.merge(bitmap, left, bytes(right), out, upcoming);
        Ok(())
    }

    /// What a node's merge of `len` bytes should fetch.
    fn upcoming(&mut self, index: usize, len: usize) -> Upcoming {
        let len = Upcoming::fetched_by(len);
        let memory = if index == 0 || self.unfetched == 0 {
            &mut self.following
        } else {
            &mut self.output
        };
        self.unfetched = self.unfetched.saturating_sub(len);
        std::mem::replace(memory, memory.after(len))
    }

    /// Gets a range of a child's bytes ready, if need be at `stack[*used..]`.
    fn fetch(
        &mut self,
        index: usize,
        range: Range<usize>,
        stack: &mut [u8],
        used: &mut usize,
    ) -> Result<Made, Fault> {
        if let Some(at) = self.places[index].held_at {
            return Ok(Made::Held(at + range.start));
        }
        let (at, start) = (*used, range.start / 8 * 8);
        *used += padded(range.end - start);
        let (below, above) = stack.split_at_mut(*used);
        self.make(index, start, range.end - start, &mut below[at..], above)?;
        Ok(Made::OnStack(at + range.start - start))
    }
}
