//! Measuring the encoder's choices: what a change does to each file's size, and how far the search falls
//! short of its own candidates.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use huff::{Coder, Level, Options};

use crate::chunks;
use crate::inputs::Input;

const COLUMNS: [&str; 4] = ["default", "--fast", "--best", "slices of 64 KiB"];

/// For each file, its size in each column.
type Sizes = BTreeMap<String, [usize; COLUMNS.len()]>;

fn size(options: &Options, bytes: &[u8]) -> usize {
    let mut compressed = Vec::new();
    Coder::new(options).compress(bytes, &mut compressed);
    compressed.len()
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// Prints each file's bytes, and their change from an `earlier` run's. Can `save` them for a later one.
pub fn measure(inputs: &[Input], earlier: Option<&Path>, save: Option<&Path>) -> Result<()> {
    let read = |path: &Path| Ok(serde_json::from_slice(&fs::read(path)?)?);
    let earlier: Result<Option<Sizes>> = earlier.map(read).transpose();
    let earlier = earlier
        .context("cannot read the earlier sizes")?
        .unwrap_or_default();
    let (mut sizes, mut ratios) = (Sizes::new(), [const { Vec::new() }; COLUMNS.len()]);
    println!(
        "\n| input | {} |\n|---|--:|--:|--:|--:|",
        COLUMNS.join(" | ")
    );
    for (name, bytes) in inputs {
        let [default, fast, best] = [Level::Default, Level::Fast, Level::Best]
            .map(|level| size(&Options::new().level(level), bytes));
        let slices = chunks::slices(bytes, 64 << 10)
            .iter()
            .map(|slice| size(&Options::new(), &slice.bytes))
            .sum();
        let row = *sizes
            .entry(name.clone())
            .or_insert([default, fast, best, slices]);
        print!("| {name:<24} |");
        for (column, size) in row.into_iter().enumerate() {
            let ratio = earlier
                .get(name)
                .map(|row| size as f64 / row[column] as f64);
            let change = ratio.map(|ratio| format!(" ({:+.2} %)", 100.0 * (ratio - 1.0)));
            print!(" {size}{} |", change.unwrap_or_default());
            ratios[column].extend(ratio);
        }
        println!();
    }
    if !ratios[0].is_empty() {
        let means =
            ratios.map(|ratios| format!("{:+.2} %", 100.0 * (geometric_mean(&ratios) - 1.0)));
        println!("| {:<24} | {} |", "geometric mean", means.join(" | "));
    }
    match save {
        Some(path) => fs::write(path, serde_json::to_vec(&sizes)?).context("cannot save the sizes"),
        None => Ok(()),
    }
}

/// Prints how much larger slices of each file are than with the best of all the search's candidates, each of
/// which is really written.
pub fn against_candidates(inputs: &[Input]) {
    /// More than the search ever lists.
    const CANDIDATES: usize = 32;

    println!(
        "\n| input | over the best candidate, % | in its worst slice of 256 KiB |\n|---|--:|--:|"
    );
    let mut all = Vec::new();
    for (name, bytes) in inputs {
        let (mut chosen, mut best, mut worst) = (0, 0, 1.0_f64);
        for slice in chunks::slices(bytes, 256 << 10).iter().take(32) {
            let own = size(&Options::new(), &slice.bytes);
            let forced = (0..CANDIDATES)
                .map(|index| size(&Options::new().forced_candidate(index), &slice.bytes));
            let least = forced.fold(own, usize::min);
            (chosen, best, worst) = (
                chosen + own,
                best + least,
                worst.max(own as f64 / least as f64),
            );
        }
        all.push(chosen as f64 / best as f64);
        println!(
            "| {name:<24} | {:.2} | {:.2} |",
            100.0 * (chosen as f64 / best as f64 - 1.0),
            100.0 * (worst - 1.0)
        );
    }
    println!(
        "| {:<24} | {:.2} | |",
        "geometric mean",
        100.0 * (geometric_mean(&all) - 1.0)
    );
}
