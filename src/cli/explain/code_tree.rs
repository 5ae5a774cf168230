//! The tree whose paths are a code's codewords. Any code has one, prefix-free or not.

use super::alphabet::Symbol;
use super::bits::{BitString, Bits};

#[derive(Default)]
pub struct Node {
    /// The nodes that a 0 and a 1 lead to.
    pub children: [Option<usize>; 2],
    /// The symbols whose codeword ends here. In a prefix-free code a leaf has one, and no other
    /// node any.
    pub symbols: Vec<usize>,
    /// The weight of the symbols here and below.
    pub weight: u128,
    pub depth: usize,
}

impl Node {
    /// Each child, with the bit that leads to it.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize)> {
        self.children
            .into_iter()
            .enumerate()
            .filter_map(|(bit, child)| Some((bit, child?)))
    }

    pub fn is_leaf(&self) -> bool {
        self.children == [None; 2]
    }
}

pub struct CodeTree {
    /// The root comes first, and every node before its children.
    pub nodes: Vec<Node>,
}

impl CodeTree {
    pub fn new(symbols: &[Symbol], codewords: &[Option<BitString>]) -> Self {
        let mut nodes = vec![Node::default()];
        for (index, (symbol, codeword)) in symbols.iter().zip(codewords).enumerate() {
            let Some(codeword) = codeword else { continue };
            let mut at = 0;
            for (depth, bit) in (1..).zip(codeword.iter().by_vals()) {
                nodes[at].weight += symbol.weight;
                let fresh = nodes.len();
                at = *nodes[at].children[usize::from(bit)].get_or_insert(fresh);
                if at == fresh {
                    nodes.push(Node {
                        depth,
                        ..Node::default()
                    });
                }
            }
            nodes[at].weight += symbol.weight;
            nodes[at].symbols.push(index);
        }
        Self { nodes }
    }

    /// The nodes below the root that `bits` lead through, for as long as there are any.
    pub fn walk<'a>(&'a self, bits: &'a Bits) -> impl Iterator<Item = &'a Node> {
        let mut bits = bits.iter().by_vals();
        let step = move |node: &&Node| Some(&self.nodes[node.children[usize::from(bits.next()?)]?]);
        std::iter::successors(Some(&self.nodes[0]), step).skip(1)
    }

    /// Two symbols, the first of whose codewords starts the second's.
    pub fn clash(&self) -> Option<[usize; 2]> {
        self.nodes.iter().find_map(|node| {
            let first = *node.symbols.first()?;
            let down = |node: &&Node| node.edges().next().map(|(_, child)| &self.nodes[child]);
            let path = std::iter::successors(Some(node), down);
            Some([first, *path.flat_map(|node| &node.symbols).nth(1)?])
        })
    }
}
