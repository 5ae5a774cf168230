//! The tree of a part's code, as the by-node payload needs it.
//!
//! Its leaves come in [bundles](super::bundles), and a bundle of several is one *flat* node. A
//! leaf's *rank* here is its place from left to right, so the leaves below a node are a range of ranks.

use super::bundles::{self, Bundling, Subtree};
use crate::huffman::{Ranking, Symbols};
use crate::kernel::FEWEST_SYMBOLS;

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

pub struct CodeTree {
    /// The nodes in pre-order, which is the order of their sections in the payload.
    pub nodes: Vec<Node>,
    /// The byte value of each of the first `ranks` ranks.
    values: Values,
    ranks: usize,
    subtrees: Vec<Subtree>,
    canonical: Canonical,
}

/// With space to read or write a whole [`STEP`] from any of 256 places.
type Values = [u8; 256 + STEP];
const STEP: usize = FEWEST_SYMBOLS;

/// The symbols in the order of the canonical code.
struct Canonical {
    values: Values,
    /// The sum of the counts before each.
    weights: [u32; 257],
}

impl CodeTree {
    pub const EMPTY: Self = Self {
        nodes: Vec::new(),
        values: [0; _],
        ranks: 0,
        subtrees: Vec::new(),
        canonical: Canonical {
            values: [0; _],
            weights: [0; _],
        },
    };

    /// Becomes the tree for a code of two or more symbols.
    pub fn arrange(&mut self, symbols: &Symbols, code: &Ranking, bundling: Bundling) {
        let Canonical { values, weights } = &mut self.canonical;
        let mut sum = 0;
        for ((&symbol, value), weight) in code.ranked().iter().zip(values).zip(&mut weights[1..]) {
            sum += symbols.counts()[symbol];
            (*value, *weight) = (symbols.values()[symbol], sum);
        }
        bundles::grow(code, bundling, &mut self.subtrees);
        self.nodes.clear();
        self.ranks = 0;
        self.add(self.subtrees.len() - 1);
    }

    /// The byte value of each rank.
    pub fn values(&self) -> &[u8] {
        &self.values[..self.ranks]
    }

    /// Those from a node's first rank on, with enough padding for unpacking.
    pub fn values_from(&self, node: Node) -> &[u8] {
        &self.values[usize::from(node.first)..]
    }

    /// Adds the nodes of a subtree, and returns its weight.
    #[inline(always)]
    fn add(&mut self, subtree: usize) -> usize {
        match self.subtrees[subtree] {
            Subtree::Bundle { first, bits } => self.add_bundle(first.into(), bits.into()),
            Subtree::Branch(children) => self.add_branch(children.map(usize::from)),
        }
    }

    #[inline(always)]
    fn add_bundle(&mut self, from: usize, bits: usize) -> usize {
        let len = 1 << bits;
        let Canonical { values, weights } = &self.canonical;
        for at in (0..len).step_by(STEP) {
            self.values[self.ranks + at..][..STEP].copy_from_slice(&values[from + at..][..STEP]);
        }
        let weight = (weights[from + len] - weights[from]) as usize;
        if bits > 0 {
            self.nodes.push(Node {
                first: self.ranks as u8,
                weight,
                right_weight: (weights[from + len] - weights[from + len / 2]) as usize,
                shape: Shape::Flat { bits },
            });
        }
        self.ranks += len;
        weight
    }

    fn add_branch(&mut self, children: [usize; 2]) -> usize {
        let (index, first) = (self.nodes.len(), self.ranks as u8);
        self.nodes.push(Node {
            first,
            weight: 0,
            right_weight: 0,
            shape: Shape::Flat { bits: 0 },
        });
        let left_weight = self.add(children[0]);
        let (pivot, right) = (self.ranks as u8, self.nodes.len());
        let right_weight = self.add(children[1]);
        let left = Some(index + 1).filter(|&left| left < right);
        self.nodes[index] = Node {
            first,
            weight: left_weight + right_weight,
            right_weight,
            shape: Shape::Branch { pivot, left, right },
        };
        left_weight + right_weight
    }
}
