//! Size and speed in memory on one thread: each kernel beside huff0, zstd -1 and a memory copy.

mod coders;
#[path = "../../tests/common/samples.rs"]
mod samples;

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use coders::Coder;

/// Prints one table of size and speed. Every round trip is verified.
#[derive(Parser)]
struct Arguments {
    /// Files, or folders of files. Without any, data is generated
    paths: Vec<PathBuf>,
    /// Run only huff0 and the coders whose names contain one of these
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// How often the coders take turns; each one's best time counts
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

/// One coder on one input: percent of the original, and MB/s of original bytes in each direction.
type Figures = [f64; 3];

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let mut coders = coders::all();
    let only = &arguments.only;
    coders.retain(|(name, _)| {
        name == "huff0" || only.is_empty() || only.iter().any(|part| name.contains(part))
    });
    let inputs = if arguments.paths.is_empty() {
        generated()
    } else {
        read(&arguments.paths)?
    };

    println!(
        "{}; one thread; best of {} rounds\n",
        processor(),
        arguments.rounds
    );
    println!("| input | coder | size % | compress MB/s | × huff0 | decompress MB/s | × huff0 |");
    println!("|---|---|--:|--:|--:|--:|--:|");
    let mut means = vec![[1.0; 3]; coders.len()];
    for (name, input) in &inputs {
        let mut rows: Vec<Figures> = vec![[0.0; 3]; coders.len()];
        for _ in 0..arguments.rounds {
            for ((coder_name, coder), row) in coders.iter_mut().zip(&mut rows) {
                let round: Figures = measure(coder.as_mut(), input)
                    .with_context(|| format!("{coder_name} on {name}"))?;
                *row = std::array::from_fn(|column| row[column].max(round[column]));
            }
        }
        print_rows(name, &coders, &rows);
        for (mean, figure) in means.iter_mut().flatten().zip(rows.iter().flatten()) {
            *mean *= figure.powf(1.0 / inputs.len() as f64);
        }
    }
    print_rows("geometric mean", &coders, &means);
    Ok(())
}

fn measure(coder: &mut dyn Coder, input: &[u8]) -> Result<Figures> {
    // Wrong in every byte, so that a byte that is not written is noticed.
    let mut out: Vec<u8> = input.iter().map(|byte| !byte).collect();
    let compress = best_speed(input.len(), || coder.compress(input));
    let decompress = best_speed(input.len(), || coder.decompress(&mut out));
    ensure!(out == input, "the round trip changed the bytes");
    Ok([
        100.0 * coder.compressed_len() as f64 / input.len() as f64,
        compress,
        decompress,
    ])
}

/// Repeats `job` for a few milliseconds, and returns the MB/s of its fastest run.
fn best_speed(len: usize, mut job: impl FnMut()) -> f64 {
    const SECONDS: f64 = 0.03;
    let (mut spent, mut least) = (0.0, f64::MAX);
    while spent < SECONDS {
        let start = Instant::now();
        job();
        let seconds = start.elapsed().as_secs_f64();
        (spent, least) = (spent + seconds, least.min(seconds));
    }
    len as f64 / least / 1e6
}

fn print_rows(input: &str, coders: &[(String, Box<dyn Coder>)], rows: &[Figures]) {
    for ((coder, _), [size, compress, decompress]) in coders.iter().zip(rows) {
        let (compress_ratio, decompress_ratio) = (compress / rows[0][1], decompress / rows[0][2]);
        println!(
            "| {input:<24} | {coder:<13} | {size:6.2} | {compress:6.0} | {compress_ratio:5.2} | {decompress:6.0} | {decompress_ratio:5.2} |"
        );
    }
}

fn generated() -> Vec<(String, Vec<u8>)> {
    const LEN: usize = 8 << 20;
    let inputs = [
        ("text", samples::text(LEN)),
        ("skewed bytes", samples::skewed(LEN)),
        ("DNA", samples::dna(LEN)),
        ("99 % zeros", samples::sparse(LEN, 100)),
        ("bf16 weights", samples::bf16(LEN)),
        ("f64 values", samples::f64s(LEN)),
        ("rising u32", samples::rising(LEN, 4)),
        ("stereo samples", samples::waves(LEN, 2, 2)),
        // Noise uses all 65,536 contexts. Equal speeds at these sizes show that --best stays
        // linear.
        ("noise, 1 MiB", samples::noise(1 << 20)),
        ("noise, 4 MiB", samples::noise(4 << 20)),
        ("noise, 16 MiB", samples::noise(16 << 20)),
    ];
    inputs.map(|(name, bytes)| (name.to_owned(), bytes)).into()
}

fn read(paths: &[PathBuf]) -> Result<Vec<(String, Vec<u8>)>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let mut inside: Vec<PathBuf> = fs::read_dir(path)?
                .map(|entry| Ok(entry?.path()))
                .collect::<Result<_>>()?;
            inside.sort();
            files.extend(inside.into_iter().filter(|file| file.is_file()));
        } else {
            files.push(path.clone());
        }
    }
    let mut inputs = Vec::new();
    for file in files {
        let bytes = fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        if !bytes.is_empty() {
            inputs.push((
                file.file_name().unwrap_or_default().display().to_string(),
                bytes,
            ));
        }
    }
    ensure!(!inputs.is_empty(), "found no file with any bytes in it");
    Ok(inputs)
}

fn processor() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| -> Option<&str> {
        info.lines()
            .find_map(|line| line.strip_prefix(name)?.trim().strip_prefix(": "))
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => {
            format!("{name} (family {family}, model {model})")
        }
        _ => format!("An unnamed {} processor", std::env::consts::ARCH),
    }
}
