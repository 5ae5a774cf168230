//! An alphabet's optimal code, the code that is shown, and what they cost.

use anyhow::{Context, Result};
use huff::huffman::{Code, Tree};

use super::alphabet::{Alphabet, Symbol};
use super::bits::{self, BitString};
use super::code_tree::CodeTree;
use super::own_code::{self, KraftSum};

pub struct Explanation {
    pub alphabet: Alphabet,
    pub optimum: Optimum,
    /// Each symbol's codeword in the code that is shown: the user's own, or else the optimum.
    pub codewords: Vec<Option<BitString>>,
    pub tree: CodeTree,
    /// Present for a code of the user's own.
    pub kraft_sum: Option<KraftSum>,
    pub costs: Costs,
}

/// The Huffman code of the symbols that have a weight.
pub struct Optimum {
    /// The symbol of each leaf.
    pub leaves: Vec<usize>,
    pub code: Code,
    pub merges: Vec<Merge>,
    pub codewords: Vec<Option<BitString>>,
}

/// Two nodes that the heap gave, with their weights.
pub struct Merge(pub [(Joined, u128); 2]);

#[derive(Clone, Copy)]
pub enum Joined {
    Symbol(usize),
    /// The result of an earlier merge, counted from 1.
    Step(usize),
}

impl Merge {
    pub fn weight(&self) -> u128 {
        self.0[0].1 + self.0[1].1
    }
}

/// Totals are in the alphabet's unit. All are 0 where no symbol has a weight.
pub struct Costs {
    pub weight: u128,
    pub total_bits: u128,
    pub optimal_bits: u128,
    pub fixed_length: u32,
    /// Bits a symbol.
    pub entropy: f64,
}

impl Costs {
    pub fn fixed_bits(&self) -> u128 {
        self.weight * u128::from(self.fixed_length)
    }

    /// `units` as a multiple of the whole weight.
    pub fn share(&self, units: u128) -> f64 {
        units as f64 / self.weight.max(1) as f64
    }
}

impl Explanation {
    pub fn new(mut alphabet: Alphabet, own_code: Option<&str>) -> Result<Self> {
        let own = own_code
            .map(|list| own_code::read(list, &mut alphabet))
            .transpose()
            .context("--code")?;
        let kraft_sum = own.as_deref().map(KraftSum::of);
        let optimum = Optimum::new(&alphabet.symbols);
        let codewords = own.unwrap_or_else(|| optimum.codewords.clone());

        let cost = |codewords: &[Option<BitString>]| -> Result<u128> {
            let mut coded = alphabet.symbols.iter().zip(
                codewords
                    .iter()
                    .map(|codeword| codeword.as_ref().map_or(0, BitString::len)),
            );
            coded
                .try_fold(0, |sum, (symbol, length)| {
                    symbol.weight.checked_mul(length as u128)?.checked_add(sum)
                })
                .context("the cost overflows 128 bits; use smaller weights")
        };
        let mut costs = Costs {
            weight: alphabet.total(),
            total_bits: cost(&codewords)?,
            optimal_bits: cost(&optimum.codewords)?,
            fixed_length: optimum.leaves.len().next_power_of_two().ilog2(),
            entropy: 0.0,
        };
        let shares = optimum
            .leaves
            .iter()
            .map(|&symbol| costs.share(alphabet.symbols[symbol].weight));
        // Rounding must not lift the entropy above the average, which it can equal.
        costs.entropy = shares
            .fold(0.0, |sum, share| sum - share * share.log2())
            .min(costs.share(costs.optimal_bits));
        Ok(Self {
            tree: CodeTree::new(&alphabet.symbols, &codewords),
            alphabet,
            optimum,
            codewords,
            kraft_sum,
            costs,
        })
    }

    pub fn is_own_code(&self) -> bool {
        self.kraft_sum.is_some()
    }

    /// The symbols by the length and then the value of their codewords. Those without one come
    /// last.
    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.codewords.len()).collect();
        order.sort_by_key(|&symbol| {
            self.codewords[symbol]
                .as_ref()
                .map_or((usize::MAX, None), |bits| (bits.len(), Some(bits)))
        });
        order
    }

    pub fn label(&self, symbol: usize) -> String {
        self.alphabet.symbols[symbol].label()
    }

    /// The codeword of `symbol` in zeros and ones.
    pub fn digits(&self, symbol: usize) -> Option<String> {
        self.codewords[symbol].as_deref().map(bits::digits)
    }
}

impl Optimum {
    fn new(symbols: &[Symbol]) -> Self {
        let leaves: Vec<usize> = (0..symbols.len())
            .filter(|&symbol| symbols[symbol].weight > 0)
            .collect();
        let tree = Tree::new(leaves.iter().map(|&symbol| symbols[symbol].weight));
        let code = Code::new(&tree);
        let mut codewords = vec![None; symbols.len()];
        for (leaf, &symbol) in leaves.iter().enumerate() {
            codewords[symbol] = Some(code.codeword(leaf).collect());
        }
        let joined = |(node, weight): (usize, u128)| match leaves.get(node) {
            Some(&symbol) => (Joined::Symbol(symbol), weight),
            None => (Joined::Step(node - leaves.len() + 1), weight),
        };
        let merges = tree.merges().map(|pair| Merge(pair.map(joined))).collect();
        Self {
            leaves,
            code,
            merges,
            codewords,
        }
    }
}
