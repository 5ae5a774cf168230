//! The tree builder: take the two lightest nodes from a binary heap, merge them, and repeat.
//!
//! The leaves are numbered from 0 in the order of their symbols, and merged nodes go on from there
//! as they are made. Nodes are ordered by weight, then by number. That order is total and is part of
//! the file format, because the decoder must rebuild the encoder's tree from the weights alone.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A Huffman tree: of all binary trees, one with the least sum of weight times depth.
#[derive(Debug)]
pub struct Tree {
    lengths: Vec<u32>,
    merges: Vec<[(usize, u128); 2]>,
}

impl Tree {
    /// The tree with a leaf for each weight. Its symbols are numbered from 0 in that order.
    ///
    /// # Panics
    /// If the sum of the weights overflows.
    pub fn new(weights: impl IntoIterator<Item = u128>) -> Self {
        let mut heap: BinaryHeap<_> = weights.into_iter().zip(0..).map(Reverse).collect();
        let (leaves, mut merges) = (heap.len(), Vec::new());
        while let (Some(Reverse(left)), Some(Reverse(right))) = (heap.pop(), heap.pop()) {
            let weight = left.0.checked_add(right.0).expect("the weights overflow");
            heap.push(Reverse((weight, leaves + merges.len())));
            merges.push([left, right].map(|(weight, number)| (number, weight)));
        }

        // The root was made last, and every other node lies one deeper than the one that it went into.
        let mut depths = vec![0; leaves + merges.len()];
        for (index, children) in merges.iter().enumerate().rev() {
            for &(child, _) in children {
                depths[child] = depths[leaves + index] + 1;
            }
        }
        depths.truncate(leaves);
        Self {
            lengths: depths,
            merges,
        }
    }

    /// Each symbol's depth, which is the length of its codeword. A lone symbol has depth 0.
    pub fn lengths(&self) -> &[u32] {
        &self.lengths
    }

    /// The two nodes that each merge joined, as a number and a weight. The nodes that the merges
    /// make are numbered on from the last symbol.
    pub fn merges(&self) -> impl Iterator<Item = [(usize, u128); 2]> {
        self.merges.iter().copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(weights: &[u32]) -> Vec<u32> {
        Tree::new(weights.iter().map(|&weight| weight.into()))
            .lengths()
            .to_vec()
    }

    /// The least cost of any lengths that fit in `space`, a Kraft sum in 64ths.
    fn brute_force(weights: &[u32], space: u32) -> Option<u32> {
        let Some((weight, rest)) = weights.split_first() else {
            return Some(0);
        };
        (1..=6)
            .filter_map(|len| {
                Some(weight * len + brute_force(rest, space.checked_sub(64 >> len)?)?)
            })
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
        let tree = Tree::new(fibonacci.map(|(a, _)| a).take(150));
        assert_eq!(tree.lengths()[..3], [149, 149, 148]);
    }
}
