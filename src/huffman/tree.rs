//! The tree builder: take the two lightest nodes, merge them, and repeat.
//!
//! A binary heap gives the leaves, the lightest first. A merged node need not go back into it: each
//! is at least as heavy as the one before, so they wait their turn in a queue.
//!
//! The leaves are numbered from 0 in the order of their symbols, and merged nodes go on from there
//! as they are made. Nodes are ordered by weight, then by number. That order is total and is part of
//! the file format, because the decoder must rebuild the encoder's tree from the weights alone.

use std::fmt;
use std::ops::Add;

use super::heap::Heap;

/// A Huffman tree: of all binary trees, one with the least sum of weight times depth.
pub struct Tree(Builder<WideNode>);

impl Tree {
    /// The tree with a leaf for each weight. Its symbols are numbered from 0 in that order.
    ///
    /// # Panics
    /// If the sum of the weights overflows.
    pub fn new(weights: impl IntoIterator<Item = u128>) -> Self {
        let mut sum = 0_u128;
        let mut builder = Builder::default();
        builder.build(weights.into_iter().inspect(|&weight| {
            sum = sum.checked_add(weight).expect("the weights overflow");
        }));
        Self(builder)
    }

    /// Each symbol's depth, which is the length of its codeword. A lone symbol has depth 0.
    pub fn lengths(&self) -> &[u32] {
        self.0.lengths()
    }

    /// The two nodes that each merge joined, as a number and a weight. The nodes that the merges
    /// make are numbered on from the last symbol.
    pub fn merges(&self) -> impl Iterator<Item = [(usize, u128); 2]> {
        self.0
            .merges
            .iter()
            .map(|pair| pair.map(|node| (node.number(), node.weight())))
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Tree")
            .field("lengths", &self.lengths())
            .finish()
    }
}

/// A node's weight and number, ordered by the first and then the second.
pub trait Node: Copy + Ord {
    /// The sum of a tree's weights must fit this node type.
    type Weight: Add<Output = Self::Weight>;
    /// Orders after every real node.
    const LAST: Self;
    /// The node with this weight and number.
    fn new(weight: Self::Weight, number: usize) -> Self;
    /// The sum of the weights of the leaves below.
    fn weight(self) -> Self::Weight;
    /// The node's number.
    fn number(self) -> usize;
}

/// A node in one integer, for at most 256 symbols whose weights sum to less than 2^23.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SmallNode(u32);

impl SmallNode {
    const NUMBER_BITS: u32 = 9;
}

impl Node for SmallNode {
    type Weight = u32;
    const LAST: Self = Self(u32::MAX);
    fn new(weight: u32, number: usize) -> Self {
        Self(weight << Self::NUMBER_BITS | number as u32)
    }
    fn weight(self) -> u32 {
        self.0 >> Self::NUMBER_BITS
    }
    fn number(self) -> usize {
        (self.0 % (1 << Self::NUMBER_BITS)) as usize
    }
}

/// A node for any number of symbols.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct WideNode(u128, usize);

impl Node for WideNode {
    type Weight = u128;
    const LAST: Self = Self(u128::MAX, usize::MAX);
    fn new(weight: u128, number: usize) -> Self {
        Self(weight, number)
    }
    fn weight(self) -> u128 {
        self.0
    }
    fn number(self) -> usize {
        self.1
    }
}

/// Builds one tree after another in the same memory.
pub struct Builder<N> {
    heap: Heap<N>,
    /// The leaves and the merged nodes, each in order and followed by [`Node::LAST`].
    queues: [Vec<N>; 2],
    merges: Vec<[N; 2]>,
    /// The depth of every node, by number.
    depths: Vec<u32>,
}

impl<N: Node> Default for Builder<N> {
    fn default() -> Self {
        Self {
            heap: Heap::new(N::LAST),
            queues: Default::default(),
            merges: Vec::new(),
            depths: Vec::new(),
        }
    }
}

impl<N: Node> Builder<N> {
    /// Builds the tree with one leaf for each weight.
    pub fn build(&mut self, weights: impl Iterator<Item = N::Weight>) {
        self.heap.fill(
            weights
                .enumerate()
                .map(|(number, weight)| N::new(weight, number)),
        );
        let [sorted, merged] = &mut self.queues;
        sorted.clear();
        self.heap.drain_into(sorted);
        let leaves = sorted.len();
        sorted.extend([N::LAST; 2]);
        merged.clear();
        merged.resize(leaves + 1, N::LAST);

        // The two lightest nodes are among the first two of each queue.
        let (sorted, merged, mut next_leaf) = (&sorted[..], &mut merged[..], 0);
        self.merges.resize(leaves.saturating_sub(1), [N::LAST; 2]);
        for (age, pair) in self.merges.iter_mut().enumerate() {
            let next_merged = 2 * age - next_leaf;
            let (leaf, inner) = (&sorted[next_leaf..][..2], &merged[next_merged..][..2]);
            next_leaf += usize::from(leaf[0] < inner[1]) + usize::from(leaf[1] < inner[0]);
            *pair = [
                leaf[0].min(inner[0]),
                leaf[0].max(inner[0]).min(leaf[1].min(inner[1])),
            ];
            merged[age] = N::new(pair[0].weight() + pair[1].weight(), leaves + age);
        }

        // The root is the last node, and a parent is always younger than its children.
        self.depths.clear();
        self.depths.resize(leaves + self.merges.len(), 0);
        for (age, children) in self.merges.iter().enumerate().rev() {
            let depth = self.depths[leaves + age] + 1;
            for child in children {
                self.depths[child.number()] = depth;
            }
        }
    }

    /// Each leaf's depth, which is the length of its codeword. A lone leaf has depth 0.
    pub fn lengths(&self) -> &[u32] {
        &self.depths[..self.depths.len() - self.merges.len()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(weights: &[u32]) -> Vec<u32> {
        let (mut small, mut wide) = (
            Builder::<SmallNode>::default(),
            Builder::<WideNode>::default(),
        );
        small.build(weights.iter().copied());
        wide.build(weights.iter().map(|&weight| weight.into()));
        assert_eq!(small.lengths(), wide.lengths());
        small.lengths().to_vec()
    }

    /// The least cost of any lengths that fit in `room`, a Kraft sum in 64ths.
    fn brute_force(weights: &[u32], room: u32) -> Option<u32> {
        let Some((weight, rest)) = weights.split_first() else {
            return Some(0);
        };
        (1..=6)
            .filter_map(|len| Some(weight * len + brute_force(rest, room.checked_sub(64 >> len)?)?))
            .min()
    }

    #[test]
    fn is_optimal_on_every_small_alphabet() {
        const WEIGHTS: [u32; 4] = [1, 2, 3, 8];
        for symbols in 2..=6 {
            for choice in 0..1_usize << (2 * symbols) {
                let weights: Vec<u32> = (0..symbols)
                    .map(|at| WEIGHTS[choice >> (2 * at) & 3])
                    .collect();
                let lengths = lengths(&weights);
                assert_eq!(
                    lengths.iter().map(|len| 64 >> len).sum::<u32>(),
                    64,
                    "{weights:?}"
                );
                let cost = lengths
                    .iter()
                    .zip(&weights)
                    .map(|(len, weight)| len * weight)
                    .sum();
                assert_eq!(Some(cost), brute_force(&weights, 64), "{weights:?}");
            }
        }
    }

    #[test]
    fn ties_go_to_leaves_and_then_to_earlier_symbols() {
        assert_eq!(lengths(&[1, 1, 2, 2]), [2, 2, 2, 2]);
        assert_eq!(lengths(&[1, 1, 1]), [2, 2, 1]);
    }

    #[test]
    fn handles_no_symbol_one_symbol_and_all_256() {
        assert!(lengths(&[]).is_empty());
        assert_eq!(lengths(&[5]), [0]);
        assert_eq!(lengths(&[4096; 256]), [8; 256]);
    }

    #[test]
    fn has_no_length_limit() {
        let fibonacci = std::iter::successors(Some((1_u128, 1_u128)), |&(a, b)| Some((b, a + b)));
        let mut tree = Builder::<WideNode>::default();
        tree.build(fibonacci.map(|(a, _)| a).take(150));
        assert_eq!(tree.lengths()[..3], [149, 149, 148]);
    }
}
