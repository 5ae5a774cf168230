//! The tree builder that compressing uses. It gives the lengths of [`Tree`](super::Tree), several times
//! as fast, since every part needs a tree.
//!
//! A binary heap gives the leaves, the lightest first. A merged node need not go back into it: each
//! is at least as heavy as the one before, so they wait their turn in a queue.

use super::heap::Heap;

/// The most leaves.
const MOST: usize = 256;

/// A node's weight and number in one integer, ordered by the first and then the second.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Node(u32);

impl Node {
    const NUMBER_BITS: u32 = 9;
    /// Orders after every real node.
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

/// Builds one tree after another in the same memory, for at most [`MOST`] weights that sum to less than 2^23.
pub struct FastTree {
    heap: Heap<Node>,
    /// The leaves and the merged nodes, each in order and followed by [`Node::LAST`].
    queues: [[Node; MOST + 2]; 2],
    merges: [[Node; 2]; MOST],
    /// The depth of every node, by number.
    depths: [u32; 2 * MOST],
    leaves: usize,
}

impl Default for FastTree {
    fn default() -> Self {
        Self {
            heap: Heap::new(Node::LAST),
            queues: [[Node::LAST; _]; _],
            merges: [[Node::LAST; _]; _],
            depths: [0; _],
            leaves: 0,
        }
    }
}

impl FastTree {
    /// Builds the tree with one leaf for each weight.
    pub fn build(&mut self, weights: &[u32]) {
        let ([sorted, merged], leaves) = (&mut self.queues, weights.len());
        let nodes = weights.iter().enumerate();
        (self.heap).fill(nodes.map(|(number, &weight)| Node::new(weight, number)));
        self.heap.drain_into(&mut sorted[..leaves]);
        sorted[leaves..][..2].fill(Node::LAST);
        merged[..=leaves].fill(Node::LAST);

        // The two lightest nodes are among the first two of each queue.
        let (merges, mut next_leaf) = (&mut self.merges[..leaves.saturating_sub(1)], 0);
        for (age, pair) in merges.iter_mut().enumerate() {
            let next_merged = (2 * age - next_leaf) % MOST;
            let (leaf, inner) = (&sorted[next_leaf..][..2], &merged[next_merged..][..2]);
            next_leaf += usize::from(leaf[0] < inner[1]) + usize::from(leaf[1] < inner[0]);
            *pair = [
                leaf[0].min(inner[0]),
                leaf[0].max(inner[0]).min(leaf[1].min(inner[1])),
            ];
            merged[age] = Node::new(pair[0].weight() + pair[1].weight(), leaves + age);
        }

        // The root is the last node, and a parent is always younger than its children.
        self.depths[(2 * leaves).saturating_sub(2)] = 0;
        for (age, children) in merges.iter().enumerate().rev() {
            let depth = self.depths[leaves + age] + 1;
            for child in children {
                self.depths[child.number()] = depth;
            }
        }
        self.leaves = leaves;
    }

    /// Each leaf's depth, which is the length of its codeword. A lone leaf has depth 0.
    pub fn lengths(&self) -> &[u32] {
        &self.depths[..self.leaves]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::Rng;
    use proptest::test_runner::{RngAlgorithm, TestRng};

    use super::*;
    use crate::huffman::Tree;

    #[test]
    fn agrees_with_the_textbook_on_every_number_of_symbols() {
        let (mut fast, mut random) = (
            FastTree::default(),
            TestRng::deterministic_rng(RngAlgorithm::ChaCha),
        );
        // Small weights make many ties, and shifted ones deep trees.
        for (symbols, most) in
            (0..=256).flat_map(|symbols| [1, 3, 40, 4096].map(|most| (symbols, most)))
        {
            let mut weight = || {
                1 + ((random.next_u32() % most)
                    >> (random.next_u32() % 2 * (random.next_u32() % 12)))
            };
            let weights: Vec<u32> = (0..symbols).map(|_| weight()).collect();
            fast.build(&weights);
            let textbook = Tree::new(weights.iter().map(|&weight| weight.into()));
            assert_eq!(fast.lengths(), textbook.lengths(), "{weights:?}");
        }
    }
}
