//! A code of the user's own: reading it, and its Kraft sum.

use std::cmp::Ordering;
use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use super::alphabet::{Alphabet, Symbol};
use super::bits::{self, BitString};
use super::entries;

/// Drawing a tree takes stack for each level.
const MAX_LENGTH: usize = 1000;

/// Returns each symbol's codeword. Names that `alphabet` lacks are added to it, with no weight.
pub fn read(list: &str, alphabet: &mut Alphabet) -> Result<Vec<Option<BitString>>> {
    let numbered = || alphabet.symbols.iter().enumerate();
    // A symbol answers to its label too, but a name comes first.
    let labels = numbered().map(|(index, symbol)| (symbol.label(), index));
    let known: HashMap<String, usize> = labels
        .chain(numbered().map(|(index, symbol)| (symbol.name(), index)))
        .collect();
    let mut codewords = vec![None; alphabet.symbols.len()];
    for entry in entries::split(list)? {
        let codeword = bits::parse(&entry.value).map_err(|cause| entry.fault(cause))?;
        ensure!(
            (1..=MAX_LENGTH).contains(&codeword.len()),
            entry.fault(format_args!("a codeword has 1 to {MAX_LENGTH} bits"))
        );
        if let Some(&index) = known.get(&*entry.name) {
            ensure!(
                codewords[index].replace(codeword).is_none(),
                entry.fault("this symbol is repeated")
            );
        } else {
            alphabet.symbols.push(Symbol {
                spelling: (*entry.name).into(),
                weight: 0,
            });
            codewords.push(Some(codeword));
        }
    }
    let is_missing = |(symbol, codeword): &(&Symbol, &Option<BitString>)| {
        symbol.weight > 0 && codeword.is_none()
    };
    if let Some((symbol, _)) = alphabet.symbols.iter().zip(&codewords).find(is_missing) {
        bail!("{} has a weight but no codeword", symbol.label());
    }
    ensure!(
        !codewords.is_empty(),
        "there is no entry; write them like \"a=0,b=10,c=11\""
    );
    Ok(codewords)
}

/// The sum of 2^-length over the codewords.
pub struct KraftSum {
    pub value: f64,
    /// Exact, however long the codewords are.
    pub against_one: Ordering,
}

impl KraftSum {
    pub fn of(codewords: &[Option<BitString>]) -> Self {
        let mut counts = [0; MAX_LENGTH + 1];
        codewords
            .iter()
            .flatten()
            .for_each(|codeword| counts[codeword.len()] += 1);
        // Binary addition from the last digit on: two of one length carry into the length before.
        let (mut value, mut whole, mut has_fraction) = (0.0, 0, false);
        for &count in counts[1..].iter().rev() {
            value = (value + count as f64) / 2.0;
            has_fraction |= (whole + count) % 2 == 1;
            whole = (whole + count) / 2;
        }
        Self {
            value,
            against_one: (whole, has_fraction).cmp(&(1, false)),
        }
    }
}
