//! Timing the coders in turn, on whole inputs and on chunks of them.

use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::chunks::Chunk;
use crate::coders::{Coder, Named};
use crate::inputs::Input;

/// One coder on one input: percent of the original, and MB/s of original bytes in each direction.
type Figures = [f64; 3];

pub fn whole(coders: &mut [Named], inputs: &[Input], rounds: u32) -> Result<()> {
    print_heading();
    let mut all = Vec::new();
    for (name, input) in inputs {
        let rows = take_turns(coders, name, rounds, |coder| measure_whole(coder, input))?;
        print_rows(name, coders, &rows);
        all.push(rows);
    }
    print_rows("geometric mean", coders, &mean(&all));
    Ok(())
}

/// Prints the geometric means for one call on each chunk that `cut` makes, at each size in KiB.
pub fn in_chunks(
    coders: &mut [Named],
    inputs: &[Input],
    rounds: u32,
    (word, sizes): (&str, &[usize]),
    cut: impl Fn(&[u8], usize) -> Result<Vec<Chunk>>,
) -> Result<()> {
    print_heading();
    for kib in sizes {
        let mut all = Vec::new();
        for (name, input) in inputs {
            let chunks = cut(input, kib << 10).with_context(|| format!("cannot cut {name}"))?;
            all.push(take_turns(coders, name, rounds, |coder| {
                measure_chunks(coder, &chunks)
            })?);
        }
        print_rows(&format!("{word} of {kib} KiB"), coders, &mean(&all));
    }
    Ok(())
}

fn take_turns(
    coders: &mut [Named],
    name: &str,
    rounds: u32,
    measure: impl Fn(&mut dyn Coder) -> Result<Figures>,
) -> Result<Vec<Figures>> {
    let mut rows = vec![[0.0_f64; 3]; coders.len()];
    for _ in 0..rounds {
        for ((coder_name, coder), row) in coders.iter_mut().zip(&mut rows) {
            let round =
                measure(coder.as_mut()).with_context(|| format!("{coder_name} on {name}"))?;
            *row = std::array::from_fn(|column| row[column].max(round[column]));
        }
    }
    Ok(rows)
}

fn mean(all: &[Vec<Figures>]) -> Vec<Figures> {
    let mut means = vec![[1.0; 3]; all[0].len()];
    for rows in all {
        for (mean, figure) in means.iter_mut().flatten().zip(rows.iter().flatten()) {
            *mean *= figure.powf(1.0 / all.len() as f64);
        }
    }
    means
}

fn measure_whole(coder: &mut dyn Coder, input: &[u8]) -> Result<Figures> {
    let mut out = all_wrong(input);
    let compress = least_seconds(|| coder.compress(input));
    let decompress = least_seconds(|| coder.decompress(&mut out));
    ensure!(out == input, "the round trip changed the bytes");
    Ok(figures(
        input.len(),
        coder.compressed_len(),
        [compress, decompress],
    ))
}

/// No chunk is repeated, since the processor would learn its branches.
fn measure_chunks(coder: &mut dyn Coder, chunks: &[Chunk]) -> Result<Figures> {
    let (mut original, mut compressed, mut spent) = (0, 0, [0.0; 2]);
    for Chunk { bytes, layout } in chunks {
        let mut out = all_wrong(bytes);
        spent[0] += seconds(|| {
            coder.tell(layout.as_ref());
            coder.compress(bytes);
        });
        spent[1] += seconds(|| coder.decompress(&mut out));
        ensure!(out == *bytes, "the round trip changed the bytes");
        original += bytes.len();
        compressed += coder.compressed_len();
    }
    Ok(figures(original, compressed, spent))
}

/// An output in which a byte that is not written is noticed.
fn all_wrong(input: &[u8]) -> Vec<u8> {
    input.iter().map(|byte| !byte).collect()
}

fn figures(original: usize, compressed: usize, seconds: [f64; 2]) -> Figures {
    let [compress, decompress] = seconds.map(|seconds| original as f64 / seconds / 1e6);
    [
        100.0 * compressed as f64 / original as f64,
        compress,
        decompress,
    ]
}

fn seconds(job: impl FnOnce()) -> f64 {
    let start = Instant::now();
    job();
    start.elapsed().as_secs_f64()
}

/// Repeats `job` for a few milliseconds, and returns the time of its fastest run.
fn least_seconds(mut job: impl FnMut()) -> f64 {
    const SECONDS: f64 = 0.03;
    let (mut spent, mut least) = (0.0, f64::MAX);
    while spent < SECONDS {
        let seconds = seconds(&mut job);
        (spent, least) = (spent + seconds, least.min(seconds));
    }
    least
}

fn print_heading() {
    let ratios = "× huff0 | × zstd -1";
    println!(
        "\n| input | coder | size % | compress MB/s | {ratios} | decompress MB/s | {ratios} |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|--:|");
}

fn print_rows(input: &str, coders: &[Named], rows: &[Figures]) {
    for ((coder, _), row) in coders.iter().zip(rows) {
        let [compress, decompress] = [1, 2].map(|column| {
            let [huff0, zstd] = [0, 1].map(|peer| row[column] / rows[peer][column]);
            format!("{:6.0} | {huff0:5.2} | {zstd:5.2}", row[column])
        });
        println!(
            "| {input:<24} | {coder:<13} | {:6.2} | {compress} | {decompress} |",
            row[0]
        );
    }
}
