//! The report for a terminal.

use std::cmp::Ordering;
use std::io::{self, Write};

use unicode_width::UnicodeWidthStr;

use super::alphabet::Origin;
use super::bits::digits;
use super::code_tree::Node;
use super::coding::{Decoded, Encoded, spell};
use super::explanation::{Costs, Explanation, Joined};
use super::own_code::KraftSum;
use super::report::Report;
use crate::cli::messages::{counted, printable};

/// The width of the heaviest symbol's bar.
const BAR_WIDTH: usize = 12;

#[derive(Clone, Copy)]
enum Align {
    Left,
    Right,
}

pub fn write(
    report: &Report,
    with_steps: bool,
    with_tree: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let explanation = &report.explanation;
    if explanation.codewords.iter().all(Option::is_none) {
        return writeln!(
            out,
            "The input is empty: no symbol has a weight, so there is no code and the cost is 0 bits."
        );
    }
    table(explanation, out)?;
    if let Some(kraft_sum) = &explanation.kraft_sum {
        verdict(explanation, kraft_sum, out)?;
    }
    if explanation.costs.weight > 0 {
        costs(explanation, out)?;
    }
    if with_steps {
        steps(explanation, out)?;
    }
    if with_tree {
        writeln!(out)?;
        subtree(explanation, &explanation.tree.nodes[0], "", out)?;
    }
    report
        .encoded
        .iter()
        .try_for_each(|encoded| encoding(explanation, encoded, out))?;
    report
        .decoded
        .iter()
        .try_for_each(|decoded| decoding(explanation, decoded, out))
}

/// Writes the columns that have an alignment, each as wide as its widest cell.
fn columns<const N: usize>(
    aligns: [Option<Align>; N],
    rows: &[[String; N]],
    out: &mut dyn Write,
) -> io::Result<()> {
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].width())
            .max()
            .unwrap_or(0)
    });
    for row in rows {
        let cells = row
            .iter()
            .zip(widths)
            .zip(aligns)
            .filter_map(|((cell, width), align)| {
                let padding = " ".repeat(width - cell.width());
                align.map(|align| {
                    if let Align::Left = align {
                        format!("{cell}{padding}")
                    } else {
                        padding + cell
                    }
                })
            });
        writeln!(
            out,
            "{}",
            cells.collect::<Vec<String>>().join("  ").trim_end()
        )?;
    }
    Ok(())
}

fn table(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let Explanation {
        alphabet,
        optimum,
        costs,
        ..
    } = explanation;
    let heaviest = alphabet
        .symbols
        .iter()
        .map(|symbol| symbol.weight)
        .max()
        .unwrap_or(0);
    let mut rows = vec![
        [
            "symbol", "weight", "share", "", "optimal", "length", "codeword",
        ]
        .map(String::from),
    ];
    for symbol in explanation.order() {
        let weight = alphabet.symbols[symbol].weight;
        let [optimal, length] = [&optimum.codewords, &explanation.codewords].map(|codewords| {
            codewords[symbol]
                .as_ref()
                .map_or("-".to_owned(), |bits| bits.len().to_string())
        });
        let codeword = match explanation.digits(symbol) {
            None => "(none)".to_owned(),
            Some(digits) if digits.is_empty() => "(empty)".to_owned(),
            Some(digits) => digits,
        };
        let share = format!("{:.2}%", 100.0 * costs.share(weight));
        let bar = bar(weight as f64 / heaviest.max(1) as f64);
        rows.push([
            explanation.label(symbol),
            alphabet.unit.weight(weight),
            share,
            bar,
            optimal,
            length,
            codeword,
        ]);
    }
    let (left, right) = (Some(Align::Left), Some(Align::Right));
    let weighed = |align: Option<Align>| align.filter(|_| costs.weight > 0);
    let optimal = weighed(right).filter(|_| explanation.is_own_code());
    columns(
        [
            left,
            weighed(right),
            weighed(right),
            weighed(left),
            optimal,
            right,
            left,
        ],
        &rows,
        out,
    )
}

fn bar(fraction: f64) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (fraction * (8 * BAR_WIDTH) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}

fn verdict(explanation: &Explanation, kraft_sum: &KraftSum, out: &mut dyn Write) -> io::Result<()> {
    let entry = |symbol: usize| {
        format!(
            "{}={}",
            explanation.label(symbol),
            explanation.digits(symbol).unwrap_or_default()
        )
    };
    match explanation.tree.clash() {
        Some([first, second]) => writeln!(
            out,
            "\nThe code is not prefix-free: {} is a prefix of {}.",
            entry(first),
            entry(second)
        )?,
        None => writeln!(out, "\nThe code is prefix-free.")?,
    }
    let meaning = match kraft_sum.against_one {
        Ordering::Less => "less than 1, so these lengths leave space for more codewords",
        Ordering::Equal => "so these lengths leave no space",
        Ordering::Greater => {
            "more than 1, so no code with these lengths can be read in only one way"
        }
    };
    writeln!(out, "Its Kraft sum is {}, {meaning}.", kraft_sum.value)
}

fn costs(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    let Explanation {
        alphabet, costs, ..
    } = explanation;
    let Costs {
        total_bits,
        optimal_bits,
        fixed_length,
        entropy,
        ..
    } = *costs;
    let bits = |units: u128| counted(alphabet.unit.number(units), "bit");
    let total = match alphabet.source {
        Origin::File => format!("{} for {}", bits(total_bits), counted(costs.weight, "byte")),
        Origin::Text => format!(
            "{} for {}",
            bits(total_bits),
            counted(costs.weight, "character")
        ),
        _ => format!(
            "{} for a weight of {}",
            bits(total_bits),
            alphabet.unit.weight(costs.weight)
        ),
    };
    writeln!(out, "\ntotal         {total}")?;
    writeln!(
        out,
        "average       {:.4} bits a symbol",
        costs.share(total_bits)
    )?;
    writeln!(out, "entropy       {entropy:.4} bits a symbol")?;
    if explanation.is_own_code() {
        writeln!(
            out,
            "optimum       {}, at {:.4} a symbol",
            bits(optimal_bits),
            costs.share(optimal_bits)
        )?;
    }
    writeln!(
        out,
        "fixed length  {}, at {fixed_length} a symbol",
        bits(costs.fixed_bits())
    )?;
    if alphabet.source == Origin::File {
        writeln!(
            out,
            "\nThis is one code for the whole file. `huff compress` adapts: it gives each part its own."
        )?;
    }
    Ok(())
}

fn steps(explanation: &Explanation, out: &mut dyn Write) -> io::Result<()> {
    if explanation.optimum.merges.is_empty() {
        return writeln!(
            out,
            "\nThere is nothing to merge: that takes two symbols with a weight."
        );
    }
    let weight = |units: u128| explanation.alphabet.unit.weight(units);
    let node = |(node, units): (Joined, u128)| match node {
        Joined::Symbol(symbol) => format!("{} ({})", explanation.label(symbol), weight(units)),
        Joined::Step(step) => format!("step {step} ({})", weight(units)),
    };
    let mut rows = vec![["step", "lightest", "next lightest", "merged"].map(String::from)];
    for (step, merge) in (1_usize..).zip(&explanation.optimum.merges) {
        rows.push([
            step.to_string(),
            node(merge.0[0]),
            node(merge.0[1]),
            weight(merge.weight()),
        ]);
    }
    writeln!(out)?;
    columns(
        [Align::Right, Align::Left, Align::Left, Align::Right].map(Some),
        &rows,
        out,
    )
}

/// Finishes the line of `node`, and writes its children's lines behind `indent`.
fn subtree(
    explanation: &Explanation,
    node: &Node,
    indent: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut words: Vec<String> = node
        .symbols
        .iter()
        .map(|&symbol| explanation.label(symbol))
        .collect();
    if explanation.costs.weight > 0 {
        words.push(format!(
            "({})",
            explanation.alphabet.unit.weight(node.weight)
        ));
    } else if words.is_empty() {
        words.push("•".to_owned());
    }
    writeln!(out, "{}", words.join(" "))?;
    for (bit, child) in node.edges() {
        let is_last = bit == 1 || node.children[1].is_none();
        write!(out, "{indent}{}─{bit}─ ", if is_last { '└' } else { '├' })?;
        let indent = format!("{indent}{}    ", if is_last { ' ' } else { '│' });
        subtree(explanation, &explanation.tree.nodes[child], &indent, out)?;
    }
    Ok(())
}

/// The codewords of `symbols`, with spaces between them.
fn spaced(explanation: &Explanation, symbols: &[usize]) -> String {
    symbols
        .iter()
        .filter_map(|&symbol| explanation.digits(symbol))
        .collect::<Vec<String>>()
        .join(" ")
}

fn encoding(
    explanation: &Explanation,
    Encoded { symbols, bits }: &Encoded,
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(
        out,
        "\nencoded       {}",
        printable(&spell(explanation, symbols))
    )?;
    writeln!(out, "codewords     {}", spaced(explanation, symbols))?;
    writeln!(
        out,
        "bits          {} ({})",
        digits(bits),
        counted(bits.len(), "bit")
    )
}

fn decoding(explanation: &Explanation, decoded: &Decoded, out: &mut dyn Write) -> io::Result<()> {
    if decoded.readings.len() > 1 {
        writeln!(
            out,
            "\nThe bits are ambiguous: they have more than one reading. Here are two."
        )?;
    }
    let heading = if decoded.fault.is_some() {
        "so far"
    } else {
        "decoded"
    };
    for reading in &decoded.readings {
        writeln!(
            out,
            "\n{heading:<13} {}",
            printable(&spell(explanation, reading))
        )?;
        writeln!(out, "codewords     {}", spaced(explanation, reading))?;
    }
    Ok(())
}
