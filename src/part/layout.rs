//! The canonical tree of a part, as the by-node payload needs it.
//!
//! The leaves below a node have consecutive ranks, and get deeper from left to right. So a node is
//! a range of ranks, and it is *flat* (a perfect subtree) when its first and last leaves are
//! equally deep.

use std::ops::Range;

use crate::kernel::FEWEST_SYMBOLS;

/// A part's counts sum to at most 2^20, which is less than the 31st Fibonacci number.
pub const MAX_DEPTH: usize = 28;

/// An inner node that is not inside a flat one.
#[derive(Clone, Copy)]
pub struct Node {
    /// The first rank below it.
    pub first: u8,
    /// How many of the part's bytes pass through it.
    pub weight: usize,
    /// How many of those go on to its right child.
    pub right_weight: usize,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub enum Shape {
    /// 2^`bits` leaves at one depth.
    Flat { bits: usize },
    /// Children, as indexes of nodes. The right one starts at rank `pivot`. No `left` means a leaf.
    Branch {
        pivot: u8,
        left: Option<usize>,
        right: usize,
    },
}

impl Node {
    /// The bits that the node holds for each byte that passes through it.
    pub fn field_bits(self) -> usize {
        match self.shape {
            Shape::Flat { bits } => bits,
            Shape::Branch { .. } => 1,
        }
    }

    pub fn is_bitmap(self) -> bool {
        self.field_bits() == 1
    }

    /// The bytes that those bits fill.
    pub fn section_len(self) -> usize {
        (self.weight * self.field_bits()).div_ceil(8)
    }
}

#[derive(Default)]
pub struct Layout {
    /// The nodes in pre-order, which is the order of their sections in the payload.
    pub nodes: Vec<Node>,
    /// The byte value of each rank, and then padding.
    values: Vec<u8>,
    totals: Vec<Totals>,
    /// For each multiple of [`STEP`], the last rank before which the share is at most that, if it
    /// is more than the multiple before.
    ranks: Vec<u8>,
}

/// The children of the upper nodes part at multiples of this share, which spares those a search.
const STEP: u32 = 1 << (MAX_DEPTH - 10);

/// Running totals over the ranks before one.
#[derive(Clone, Copy, Default)]
struct Totals {
    weight: u32,
    /// The share of all bit strings that start with those ranks' codewords, in units of
    /// 2^-`MAX_DEPTH`.
    share: u32,
}

impl Layout {
    /// Takes the value, count and codeword length of two or more symbols, in the order of their
    /// ranks.
    pub fn arrange(&mut self, ranked: impl Iterator<Item = (u8, u32, u32)>) {
        let (mut totals, mut sum) = (std::mem::take(&mut self.totals), Totals::default());
        totals.resize(257, sum);
        self.ranks.resize((1 << MAX_DEPTH) / STEP as usize + 1, 0);
        let ranks = &mut self.ranks[..];
        self.values.clear();
        self.values
            .extend(ranked.zip(&mut totals[1..]).enumerate().map(
                |(rank, ((value, count, length), slot))| {
                    ranks[sum.share.div_ceil(STEP) as usize] = rank as u8;
                    sum.weight += count;
                    sum.share += 1 << MAX_DEPTH >> length;
                    *slot = sum;
                    value
                },
            ));
        self.nodes.clear();
        self.add(0..self.values.len(), &totals.as_chunks().0[0]);
        self.values.extend_from_slice(&[0; FEWEST_SYMBOLS]);
        self.totals = totals;
    }

    /// The byte value of each rank.
    pub fn values(&self) -> &[u8] {
        &self.values[..self.values.len() - FEWEST_SYMBOLS]
    }

    /// Those from a node's first rank on, with enough padding for unpacking.
    pub fn values_from(&self, node: Node) -> &[u8] {
        &self.values[usize::from(node.first)..]
    }

    /// Adds the node of two or more ranks, and those below it. Returns its index.
    fn add(&mut self, Range { start, end }: Range<usize>, totals: &[Totals; 257]) -> usize {
        let share = |rank: usize| -> u32 { totals[rank + 1].share - totals[rank].share };
        let is_flat = share(start) == share(end - 1);
        let middle = totals[start].share.midpoint(totals[end].share);
        let pivot = if middle.is_multiple_of(STEP) {
            self.ranks[(middle / STEP) as usize].into()
        } else {
            start + totals[start..end].partition_point(|before| before.share < middle)
        };
        let index = self.nodes.len();
        self.nodes.push(Node {
            first: start as u8,
            weight: (totals[end].weight - totals[start].weight) as usize,
            right_weight: (totals[end].weight - totals[pivot].weight) as usize,
            shape: Shape::Flat {
                bits: (end - start).ilog2() as usize,
            },
        });
        if !is_flat {
            let left = (pivot - start > 1).then(|| self.add(start..pivot, totals));
            let right = self.add(pivot..end, totals);
            self.nodes[index].shape = Shape::Branch {
                pivot: pivot as u8,
                left,
                right,
            };
        }
        index
    }
}
