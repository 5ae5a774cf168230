//! Growing a code's tree from *bundles*: 2^`k` leaves of one length that share a perfect subtree.
//!
//! A byte is moved once at each branch above its bundle, and takes its last `k` bits in one step.
//! So the larger the bundles, the faster the code, and its size is the same.

use crate::huffman::Ranking;

/// A part's counts sum to at most 2^20, which is less than the 31st Fibonacci number.
pub const MAX_DEPTH: usize = 28;

/// How the leaves of each length are cut into bundles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bundling {
    /// So that the leaves keep the canonical order.
    InOrder,
    /// Each as large as can be. A large one may then stand to the left of a few earlier leaves.
    Fewest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subtree {
    /// 2^`bits` leaves, from this rank of the canonical code on.
    Bundle { first: u8, bits: u8 },
    /// The indexes of its children. Only the left one can be a lone leaf, since all else at its
    /// depth has longer codewords and comes later.
    Branch([u16; 2]),
}

/// Replaces `subtrees` by those of a code of 2 to 256 symbols. The last is the whole tree.
///
/// It works as a binary counter does. A subtree waits at its depth until another comes there, and
/// the two are carried one level up.
pub fn grow(code: &Ranking, bundling: Bundling, subtrees: &mut Vec<Subtree>) {
    subtrees.clear();
    // The sum has a one for each depth at which a subtree waits. Its lowest digit is the present length's.
    let (mut waiting, mut sum) = ([0; MAX_DEPTH + 1], 0_u32);
    for (length, mut ranks) in code.ranks_by_length().enumerate().take(MAX_DEPTH + 1) {
        while !ranks.is_empty() {
            let bits = match bundling {
                Bundling::InOrder => ranks.len().ilog2().min(sum.trailing_zeros()),
                Bundling::Fewest => ranks.len().ilog2(),
            };
            let (mut depth, mut last) = (length - bits as usize, subtrees.len() as u16);
            subtrees.push(Subtree::Bundle {
                first: ranks.start as u8,
                bits: bits as u8,
            });
            for _ in 0..(sum >> bits).trailing_ones() {
                subtrees.push(Subtree::Branch([waiting[depth], last]));
                (depth, last) = (depth - 1, last + 1);
            }
            waiting[depth] = last;
            ranks.start += 1 << bits;
            sum += 1 << bits;
        }
        sum *= 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(subtrees: &[Subtree], index: usize) -> String {
        match subtrees[index] {
            Subtree::Bundle { first, bits } => (first..first + (1 << bits))
                .map(|rank| rank.to_string())
                .collect(),
            Subtree::Branch(children) => {
                let [left, right] = children.map(|child| drawn(subtrees, child.into()));
                format!("({left} {right})")
            }
        }
    }

    #[test]
    fn the_fewest_bundles_join_what_the_canonical_order_parts() {
        let (mut code, mut subtrees) = (Ranking::default(), Vec::new());
        code.assign(&[2, 3, 3, 3, 3, 3, 4, 4]);
        for (bundling, tree) in [
            (Bundling::InOrder, "((0 12) (34 (5 67)))"),
            (Bundling::Fewest, "(1234 (0 (5 67)))"),
        ] {
            grow(&code, bundling, &mut subtrees);
            assert_eq!(drawn(&subtrees, subtrees.len() - 1), tree);
        }
    }
}
