//! The canonical code table: codewords from their lengths alone.
//!
//! Sort the symbols by length, then by number; a symbol's place in that order is its *rank*. The
//! first codeword is all zeros. Each next one is the previous plus one, padded with zeros to its
//! length.

use std::ops::Range;

use super::{BitReader, BitString, BitWriter, Bits, Tree};

/// The canonical prefix code with a [`Tree`]'s lengths.
#[derive(Clone, Debug)]
pub struct Code {
    ranking: Ranking,
    codewords: Codewords,
}

impl Code {
    /// The code for the symbols of `tree`.
    pub fn new(tree: &Tree) -> Self {
        let mut ranking = Ranking::default();
        ranking.assign(tree.lengths());
        Self {
            codewords: ranking.codewords(),
            ranking,
        }
    }

    /// The bits of a symbol's codeword.
    ///
    /// # Panics
    /// If there is no such symbol.
    pub fn codeword(&self, symbol: usize) -> impl Iterator<Item = bool> {
        self.codewords.get(symbol).iter().by_vals()
    }

    /// Writes a symbol's codeword.
    ///
    /// # Panics
    /// If there is no such symbol.
    pub fn encode(&self, symbol: usize, writer: &mut BitWriter) {
        writer.write_codeword(self.codewords.get(symbol));
    }

    /// Reads a codeword and returns its symbol, or `None` if the bits end first.
    pub fn decode(&self, reader: &mut BitReader<'_>) -> Option<usize> {
        self.ranking.decode(reader)
    }
}

/// The symbols in the order of their codewords, which is all that a decoder needs. Assigning other
/// lengths reuses its memory.
#[derive(Clone, Debug, Default)]
pub struct Ranking {
    /// The symbol of each rank.
    symbols: Vec<usize>,
    /// For each length, the first rank with a longer codeword.
    ends: Vec<usize>,
}

impl Ranking {
    /// Becomes the code with these lengths, which must be the leaf depths of a full binary tree.
    pub fn assign(&mut self, lengths: &[u32]) {
        // A counting sort: `ends` holds the counts, then the starts, which filling moves to the
        // ends.
        // Unused lengths do no harm, and this bound is faster to find and to loop over than the greatest.
        let longest = lengths.iter().fold(15, |bound, length| bound | length);
        self.ends.clear();
        self.ends.resize(longest as usize + 1, 0);
        self.symbols.resize(lengths.len(), 0);
        let (ends, symbols) = (&mut self.ends[..], &mut self.symbols[..]);
        for &length in lengths {
            ends[length as usize] += 1;
        }
        let mut start = 0;
        for slot in ends.iter_mut() {
            start += std::mem::replace(slot, start);
        }
        for (symbol, &length) in lengths.iter().enumerate() {
            let rank = ends[length as usize];
            (symbols[rank], ends[length as usize]) = (symbol, rank + 1);
        }
    }

    /// The symbols in the order of their ranks.
    pub fn ranked(&self) -> &[usize] {
        &self.symbols
    }

    /// The ranks whose codewords have 0 bits, then 1 bit, and so on.
    pub fn ranks_by_length(&self) -> impl Iterator<Item = Range<usize>> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(std::mem::replace(start, end)..end))
    }

    /// Every symbol's codeword.
    pub fn codewords(&self) -> Codewords {
        let mut table = Codewords {
            bits: BitString::new(),
            spans: vec![0..0; self.symbols.len()],
        };
        let mut next = BitString::new();
        for ranks in self.ranks_by_length() {
            for &symbol in &self.symbols[ranks] {
                table.spans[symbol] = table.bits.len()..table.bits.len() + next.len();
                table.bits.extend_from_bitslice(&next);
                // Add one: trailing ones become zeros, and the zero before them a one.
                for at in (0..next.len()).rev() {
                    let was_one = next[at];
                    next.set(at, !was_one);
                    if !was_one {
                        break;
                    }
                }
            }
            next.push(false);
        }
        table
    }

    /// Calls `each` with every symbol, its codeword as a number, and its length, up to `longest` bits.
    #[inline(always)]
    pub fn for_each_short(&self, longest: u32, mut each: impl FnMut(usize, u64, u32)) {
        let mut next = 0;
        for (length, ranks) in (0..=longest).zip(self.ranks_by_length()) {
            for &symbol in &self.symbols[ranks] {
                each(symbol, next, length);
                next += 1;
            }
            next *= 2;
        }
    }

    /// Walks the tree from its root to a leaf. Returns `None` if the bits end on the way.
    #[inline]
    pub fn decode(&self, reader: &mut BitReader<'_>) -> Option<usize> {
        // At each depth the leaves come first and the inner nodes after; `at` counts from the left.
        let mut at = 0;
        for ranks in self.ranks_by_length() {
            if at < ranks.len() {
                return Some(self.symbols[ranks.start + at]);
            }
            at = 2 * (at - ranks.len()) + usize::from(reader.read_bit()?);
        }
        None
    }
}

/// A code of 2 to 256 symbols, ready to decode its common codewords in one step each.
pub struct Lookup<'a> {
    code: &'a Ranking,
    /// For each string of `BITS` bits, the symbol that it starts with and its codeword's length. The
    /// length is 0 if the codeword is longer.
    table: [[u8; 2]; (1 << Lookup::BITS) + Lookup::STEP],
}

impl<'a> Lookup<'a> {
    const BITS: u32 = 8;
    /// The entries that are set at once. Those too many belong to later codewords, or to none.
    const STEP: usize = 8;

    #[inline(always)]
    pub fn new(code: &'a Ranking) -> Self {
        let (mut table, mut end) = ([[0; 2]; _], 0);
        code.for_each_short(Self::BITS, |symbol, _, length| {
            let (start, entry) = (end, [symbol as u8, length as u8]);
            end += 1 << (Self::BITS - length);
            for at in (start..end).step_by(Self::STEP) {
                table[at..][..Self::STEP].fill(entry);
            }
        });
        table[end..][..Self::STEP].fill([0; 2]);
        Self { code, table }
    }

    /// Fills `symbols`. Returns `None` if the bits end first.
    #[inline(always)]
    pub fn decode(&self, reader: &mut BitReader<'_>, mut symbols: &mut [u8]) -> Option<()> {
        /// The short codewords that one look at the bits is sure to hold.
        const AT_ONCE: usize = (BitReader::PEEKED / Lookup::BITS) as usize;

        while !symbols.is_empty() {
            let (mut bits, mut used, mut done) = (reader.peek(), 0, 0);
            for slot in symbols.iter_mut().take(AT_ONCE) {
                let [symbol, length] = self.table[(bits >> (u64::BITS - Self::BITS)) as usize];
                (*slot, bits, used) = (symbol, bits << length, used + u32::from(length));
                done += usize::from(length > 0);
            }
            reader.skip(used)?;
            if done < AT_ONCE.min(symbols.len()) {
                symbols[done] = self.code.decode(reader)? as u8;
                done += 1;
            }
            symbols = &mut symbols[done..];
        }
        Some(())
    }
}

/// The codewords, of any length.
#[derive(Clone, Debug)]
pub struct Codewords {
    bits: BitString,
    spans: Vec<Range<usize>>,
}

impl Codewords {
    /// The codeword of `symbol`.
    #[inline]
    pub fn get(&self, symbol: usize) -> &Bits {
        &self.bits[self.spans[symbol].clone()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn code(lengths: &[u32]) -> Ranking {
        let mut code = Ranking::default();
        code.assign(lengths);
        code
    }

    #[test]
    fn assigns_the_codewords_of_the_example_in_rfc_1951() {
        let codewords = code(&[3, 3, 3, 3, 3, 2, 4, 4]).codewords();
        let text = |symbol| {
            codewords
                .get(symbol)
                .iter()
                .map(|bit| if *bit { '1' } else { '0' })
                .collect()
        };
        let found: Vec<String> = (0..8).map(text).collect();
        assert_eq!(
            found,
            ["010", "011", "100", "101", "110", "00", "1110", "1111"]
        );
    }

    #[test]
    fn decodes_what_it_encodes_beyond_64_bits() {
        let code = code(&(1..=150).chain([150]).collect::<Vec<u32>>());
        let (codewords, mut writer) = (code.codewords(), BitWriter::default());
        (0..=150).for_each(|symbol| writer.write_codeword(codewords.get(symbol)));
        let bits = writer.finish();
        let mut reader = BitReader::new(&bits);
        assert!(
            std::iter::from_fn(|| code.decode(&mut reader))
                .take(151)
                .eq(0..=150)
        );
    }
}
