//! The symbols and their weights, from a file, a text or a list.

use std::collections::BTreeMap;
use std::io::Read;

use anyhow::{Context, Result};
use huff::huffman::Frequencies;

use super::decimal::{Decimal, MAX_DIGITS, OVERFLOW, Unit};
use super::entries;
use super::entry::Entry;
use crate::cli::files::{Input, Place};
use crate::cli::messages::{self, printable};

/// How much of a file is counted at a time.
const CHUNK: u64 = 256 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    File,
    Text,
    Weights,
    /// Only `--code` was given, so no symbol has a weight.
    Code,
}

pub struct Symbol {
    /// One byte, one character or a name.
    pub spelling: Vec<u8>,
    /// In the alphabet's unit.
    pub weight: u128,
}

impl Symbol {
    /// The symbol as it is, but for a byte that is no character.
    pub fn name(&self) -> String {
        String::from_utf8(self.spelling.clone())
            .unwrap_or_else(|_| self.spelling.escape_ascii().to_string())
    }

    /// The symbol, with whatever could not be seen escaped or in quotes.
    pub fn label(&self) -> String {
        let label = match self.spelling[..] {
            [byte] if !byte.is_ascii_graphic() => byte.escape_ascii().to_string(),
            _ => printable(&self.name()),
        };
        if label.trim() == label {
            label
        } else {
            format!("'{label}'")
        }
    }
}

pub struct Alphabet {
    pub source: Origin,
    /// Their order breaks ties between equal weights.
    pub symbols: Vec<Symbol>,
    pub unit: Unit,
}

impl Alphabet {
    pub fn of_file(from: &Place) -> Result<Self> {
        let mut input = Input::open(from)?;
        let mut counts = BTreeMap::new();
        let mut chunk = Vec::new();
        loop {
            chunk.clear();
            let len = (&mut input)
                .take(CHUNK)
                .read_to_end(&mut chunk)
                .with_context(|| format!("{from}: cannot read"))?;
            for (value, count) in Frequencies::of(&chunk).present() {
                *counts.entry(value).or_default() += u128::from(count);
            }
            if (len as u64) < CHUNK {
                let symbols = counts.into_iter().map(|(value, weight)| Symbol {
                    spelling: vec![value],
                    weight,
                });
                return Ok(Self {
                    source: Origin::File,
                    symbols: symbols.collect(),
                    unit: Unit::ONE,
                });
            }
        }
    }

    pub fn of_text(text: &str) -> Self {
        let mut counts = BTreeMap::new();
        text.chars()
            .for_each(|character| *counts.entry(character).or_default() += 1);
        let symbols = counts.into_iter().map(|(character, weight)| Symbol {
            spelling: character.to_string().into(),
            weight,
        });
        Self {
            source: Origin::Text,
            symbols: symbols.collect(),
            unit: Unit::ONE,
        }
    }

    pub fn of_weights(list: &str) -> Result<Self> {
        let (symbols, unit) = read_weights(list).context("--weights")?;
        Ok(Self {
            source: Origin::Weights,
            symbols,
            unit,
        })
    }

    pub fn without_weights() -> Self {
        Self {
            source: Origin::Code,
            symbols: Vec::new(),
            unit: Unit::ONE,
        }
    }

    pub fn total(&self) -> u128 {
        self.symbols
            .iter()
            .map(|symbol| symbol.weight)
            .sum::<u128>()
    }
}

fn read_weights(list: &str) -> Result<(Vec<Symbol>, Unit)> {
    let entries = entries::split(list)?;
    let read = |entry: &Entry<'_>| Decimal::parse(&entry.value).map_err(|cause| entry.fault(cause));
    let numbers: Vec<Decimal> = entries.iter().map(read).collect::<Result<_>>()?;
    let unit = Unit::common(&numbers);
    let mut headroom = 10_u128.pow(MAX_DIGITS);
    let mut symbols = Vec::new();
    // An entry that overflows alone is to blame, rather than one that its many decimals push over.
    let overflows =
        |&(_, number): &(&Entry<'_>, &Decimal)| number.in_units(Unit::common(&[*number])).is_none();
    if let Some((entry, _)) = entries.iter().zip(&numbers).find(overflows) {
        return Err(entry.fault(OVERFLOW));
    }
    for (entry, number) in entries.iter().zip(numbers) {
        let weight = number
            .in_units(unit)
            .filter(|&weight| weight < headroom)
            .ok_or_else(|| entry.fault(OVERFLOW))?;
        headroom -= weight;
        symbols.push(Symbol {
            spelling: (*entry.name).into(),
            weight,
        });
    }
    // A spreadsheet's last row is often its total. A typed list has no such row.
    if let [others @ .., last] = &symbols[..]
        && (2..list.split(['\n', '\r']).count()).contains(&others.len())
        && last.weight > 0
        && last.weight == others.iter().map(|symbol| symbol.weight).sum::<u128>()
    {
        messages::say(format_args!(
            "--weights: the last row, {}, is the sum of the others; if it is a total, leave it out",
            last.label()
        ));
    }
    Ok((symbols, unit))
}
