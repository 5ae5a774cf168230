//! Measuring the encoder's choices: what a change does to each file's size, its steadiness and its time, and how far the
//! search falls short of its own candidates.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use huff::{Coder, Level, Options};

use crate::chunks;
use crate::inputs::Input;

/// The first five are compared as ratios, and the last two are averaged.
const COLUMNS: [&str; 7] = [
    "default",
    "--fast",
    "--best",
    "slices of 64 KiB",
    "µs",
    "slices that miss, %",
    "time in bodies that lose, %",
];
const RATIOS: usize = 5;

type Row = [f64; COLUMNS.len()];

fn size(options: &Options, bytes: &[u8]) -> usize {
    let mut compressed = Vec::new();
    Coder::new(options).compress(bytes, &mut compressed);
    compressed.len()
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// The percentage of some slices that are over 10 % larger than a twin which starts a few bytes away.
fn misses(bytes: &[u8]) -> f64 {
    const TWINS: [usize; 4] = [0, 101, 262, 499];
    /// A part's table may cost this many bytes more by chance.
    const SLACK: usize = 200;

    let (mut missed, mut all) = (0_u32, 0);
    for len in [64 << 10, 256 << 10, 1 << 20] {
        for span in bytes
            .chunks_exact(len + TWINS[3])
            .step_by(bytes.len().div_ceil(5 * len))
        {
            let sizes = TWINS.map(|start| size(&Options::new(), &span[start..][..len]));
            let least = sizes.into_iter().fold(usize::MAX, usize::min) + SLACK;
            missed += sizes
                .map(|own| u32::from(10 * own > 11 * least))
                .iter()
                .sum::<u32>();
            all += TWINS.len();
        }
    }
    100.0 * f64::from(missed) / all.max(1) as f64
}

/// The default level's best time in microseconds, and the percentage of that which went into bodies that were not kept.
fn time(bytes: &[u8], rounds: u32) -> (f64, f64) {
    let (mut coder, mut compressed) = (Coder::new(&Options::new()), Vec::new());
    coder.time_in_vain();
    let round = |_| {
        let start = Instant::now();
        coder.compress(bytes, &mut compressed);
        (start.elapsed(), coder.time_in_vain())
    };
    let (all, lost) = (0..rounds).map(round).min().unwrap_or_default();
    (1e6 * all.as_secs_f64(), 100.0 * lost.div_duration_f64(all))
}

fn row(bytes: &[u8], rounds: u32) -> Row {
    let [default, fast, best] = [Level::Default, Level::Fast, Level::Best]
        .map(|level| size(&Options::new().level(level), bytes) as f64);
    let slices: usize = chunks::slices(bytes, 64 << 10)
        .iter()
        .map(|slice| size(&Options::new(), &slice.bytes))
        .sum();
    let (time, lost) = time(bytes, rounds);
    [
        default,
        fast,
        best,
        slices as f64,
        time,
        misses(bytes),
        lost,
    ]
}

/// Prints each file's figures, and their change from an `earlier` run's. Can `save` them for a later one.
pub fn measure(
    inputs: &[Input],
    rounds: u32,
    earlier: Option<&Path>,
    save: Option<&Path>,
) -> Result<()> {
    let read = |path: &Path| Ok(serde_json::from_slice(&fs::read(path)?)?);
    let earlier: Result<Option<BTreeMap<String, Row>>> = earlier.map(read).transpose();
    let earlier = earlier
        .context("cannot read the earlier sizes")?
        .unwrap_or_default();
    let (mut sizes, mut means) = (BTreeMap::new(), [const { Vec::new() }; COLUMNS.len()]);
    println!(
        "\n| input | {} |\n|---|{}",
        COLUMNS.join(" | "),
        "--:|".repeat(COLUMNS.len())
    );
    for (name, bytes) in inputs {
        print!("| {name:<24} |");
        for (column, &own) in sizes
            .entry(name)
            .or_insert(row(bytes, rounds))
            .iter()
            .enumerate()
        {
            let before = earlier.get(name).map(|row| row[column]);
            let (change, mean) = match column < RATIOS {
                true => (
                    before.map(|before| format!(" ({:+.2} %)", 100.0 * (own / before - 1.0))),
                    before.map(|before| own / before),
                ),
                false => (
                    before.map(|before| format!(" ({:+.1})", own - before)),
                    Some(own),
                ),
            };
            print!(" {own:.0}{} |", change.unwrap_or_default());
            means[column].extend(mean);
        }
        println!();
    }
    let mean = |(column, all): (usize, &Vec<f64>)| match column {
        _ if all.is_empty() => String::new(),
        ..RATIOS => format!("{:+.2} %", 100.0 * (geometric_mean(all) - 1.0)),
        _ => format!("{:.2}", all.iter().sum::<f64>() / all.len() as f64),
    };
    println!(
        "| {:<24} | {} |",
        "mean",
        means
            .iter()
            .enumerate()
            .map(mean)
            .collect::<Vec<_>>()
            .join(" | ")
    );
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
