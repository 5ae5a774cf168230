//! `--encode` and `--decode`.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Context, Result, anyhow, bail};
use huff::huffman::BitReader;

use super::alphabet::Origin;
use super::bits::{self, BitString, Bits, digits};
use super::code_tree::CodeTree;
use super::explanation::{Explanation, Optimum};
use crate::cli::messages::printable;

pub struct Encoded {
    pub symbols: Vec<usize>,
    pub bits: BitString,
}

pub struct Decoded {
    /// One way to read the bits, or two of several. With a fault, the symbols before it.
    pub readings: Vec<Vec<usize>>,
    pub fault: Option<String>,
}

/// The text that these symbols make. Names longer than a character get spaces between them.
pub fn spell(explanation: &Explanation, reading: &[usize]) -> String {
    let symbols = &explanation.alphabet.symbols;
    let has_words = symbols
        .iter()
        .any(|symbol| String::from_utf8_lossy(&symbol.spelling).chars().count() > 1);
    let spellings: Vec<&[u8]> = reading
        .iter()
        .map(|&symbol| &symbols[symbol].spelling[..])
        .collect();
    let bytes = spellings.join(if has_words { &b" "[..] } else { &[] });
    bytes
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

/// Takes the longest symbol that fits, again and again. Between names, spaces and commas are
/// skipped.
pub fn encode(explanation: &Explanation, mut text: &[u8]) -> Result<Encoded> {
    let Explanation {
        alphabet,
        codewords,
        ..
    } = explanation;
    let known: HashMap<&[u8], usize> = alphabet
        .symbols
        .iter()
        .map(|symbol| &symbol.spelling[..])
        .zip(0..)
        .collect();
    let lens: BTreeSet<usize> = known.keys().map(|spelling| spelling.len()).collect();
    let has_names = matches!(alphabet.source, Origin::Weights | Origin::Code);
    let (mut symbols, mut bits) = (Vec::new(), BitString::new());
    while let [first, rest @ ..] = text {
        if let Some(&symbol) = lens
            .iter()
            .rev()
            .find_map(|&len| known.get(text.get(..len)?))
        {
            let missing = || {
                anyhow!(
                    "--encode: {} has no weight, and so no codeword",
                    explanation.label(symbol)
                )
            };
            bits.extend_from_bitslice(codewords[symbol].as_ref().ok_or_else(missing)?);
            symbols.push(symbol);
            text = &text[alphabet.symbols[symbol].spelling.len()..];
        } else if has_names && (first.is_ascii_whitespace() || *first == b',') {
            text = rest;
        } else {
            let character: String = String::from_utf8_lossy(text).chars().take(1).collect();
            bail!(
                "--encode: \"{}\", after {} symbols, has no codeword",
                printable(&character),
                symbols.len()
            );
        }
    }
    Ok(Encoded { symbols, bits })
}

pub fn decode(explanation: &Explanation, text: &str) -> Result<Decoded> {
    let bits = bits::parse(text).context("--decode")?;
    let tree = &explanation.tree;
    let (readings, used) = if explanation.is_own_code() {
        read_every_way(tree, &bits)
    } else {
        read_canonical(&explanation.optimum, &bits)
    };
    let rest = &bits[used..];
    let fault = (!rest.is_empty()).then(|| match tree.walk(rest).count() {
        walked if walked == rest.len() => {
            format!(
                "the bits end inside a codeword: {}, from bit {} on, is only its start",
                digits(rest),
                used + 1
            )
        }
        walked => format!(
            "{}, from bit {} on, matches no codeword",
            digits(&rest[..=walked]),
            used + 1
        ),
    });
    Ok(Decoded { readings, fault })
}

/// Decodes as a small part is decoded. Returns the symbols and how many bits they use.
fn read_canonical(optimum: &Optimum, bits: &BitString) -> (Vec<Vec<usize>>, usize) {
    let mut reader = BitReader::new(bits.as_raw_slice());
    let (mut reading, mut used) = (Vec::new(), 0);
    // The empty codeword of a lone symbol would match for ever.
    while let Some(leaf) = optimum
        .code
        .decode(&mut reader)
        .filter(|_| (used + 1..=bits.len()).contains(&reader.position()))
    {
        reading.push(optimum.leaves[leaf]);
        used = reader.position();
    }
    (vec![reading], used)
}

/// Finds up to two readings of the longest start of `bits` that has any, and that start's length.
fn read_every_way(tree: &CodeTree, bits: &Bits) -> (Vec<Vec<usize>>, usize) {
    // For each position, the last symbol and its start in up to two readings that end there.
    let mut arrivals = vec![Vec::new(); bits.len() + 1];
    let mut used = 0;
    for start in 0..=bits.len() {
        if start > 0 && arrivals[start].is_empty() {
            continue;
        }
        used = start;
        for node in tree.walk(&bits[start..]) {
            let here = &mut arrivals[start + node.depth];
            here.extend(
                node.symbols
                    .iter()
                    .take(2 - here.len())
                    .map(|&symbol| (symbol, start)),
            );
        }
    }
    // The second reading leaves the first at the last position that can be reached in two ways.
    let read_back = |mut may_deviate: bool| -> Vec<usize> {
        let (mut reading, mut at) = (Vec::new(), used);
        while at > 0 {
            let deviates = may_deviate && arrivals[at].len() > 1;
            let symbol;
            (symbol, at) = arrivals[at][usize::from(deviates)];
            may_deviate &= !deviates;
            reading.push(symbol);
        }
        reading.reverse();
        reading
    };
    let mut readings = vec![read_back(false), read_back(used == bits.len())];
    readings.dedup();
    (readings, used)
}
