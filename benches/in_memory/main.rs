//! Size and speed on one thread: each kernel and level beside huff0, zstd, gzip and a memory copy.

mod chunks;
mod coders;
mod inputs;
#[path = "../../tests/common/samples.rs"]
mod samples;
mod seeking;
mod sizes;
mod table;

use std::fs;
use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use coders::PEERS;
use huff::{Kernel, Level, Options};

/// Prints tables of size and speed. Every round trip is verified.
#[derive(Parser)]
struct Arguments {
    /// Files, or folders of files. Without any, data is generated
    paths: Vec<PathBuf>,
    /// Run only the peers and the coders whose names contain one of these; `huff default` is that
    /// of --kernel. The words `slices`, `chunks` (of .npy files) and `seeking` ask for those tables.
    /// `sizes` and `candidates` ask for tables that are otherwise left out
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// The kernel of the coders whose names give none
    #[arg(long, default_value_t)]
    kernel: Kernel,
    /// How often the coders take turns; each one's best time counts
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Save the table of sizes in this file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Compare the table of sizes with one that was saved
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> Result<()> {
    let Arguments {
        paths,
        only,
        kernel,
        rounds,
        save,
        compare,
        ..
    } = Arguments::parse();
    let is_wanted = |name: &str| only.is_empty() || only.iter().any(|part| name.contains(part));
    let inputs = if paths.is_empty() {
        inputs::generated()
    } else {
        inputs::read(&paths)?
    };
    println!(
        "{}; {kernel}; one thread; best of {rounds} rounds",
        processor()
    );

    let options = Options::new().kernel(kernel);
    let mut coders = coders::all(&options);
    let default = format!("huff {kernel}");
    coders.retain(|(name, _)| {
        PEERS.contains(&name.as_str())
            || is_wanted(name)
            || (*name == default && is_wanted("huff default"))
    });
    if coders.len() > PEERS.len() {
        table::whole(&mut coders, &inputs, rounds)?;
    }
    if is_wanted("slices") {
        let mut coders = coders::peers();
        coders.push(coders::huff("default", &options, false));
        coders.push(coders::huff(
            "--fast",
            &options.clone().level(Level::Fast),
            false,
        ));
        table::in_chunks(
            &mut coders,
            &inputs,
            rounds,
            ("slices", &[4, 64]),
            |input, len| Ok(chunks::slices(input, len)),
        )?;
    }
    let arrays: Vec<_> = inputs
        .iter()
        .filter(|(name, _)| name.ends_with(".npy"))
        .cloned()
        .collect();
    if is_wanted("chunks") && !arrays.is_empty() {
        let mut coders = coders::peers();
        coders.push(coders::huff("told", &options, true));
        coders.push(coders::huff("untold", &options, false));
        table::in_chunks(
            &mut coders,
            &arrays,
            rounds,
            ("chunks", &[4, 16, 64, 1024]),
            |file, most| chunks::Array::parse(file)?.chunks(most),
        )?;
    }
    if is_wanted("seeking") {
        seeking::measure(&inputs, rounds)?;
    }
    if only.iter().any(|word| word == "sizes") || save.is_some() || compare.is_some() {
        sizes::measure(&inputs, rounds, compare.as_deref(), save.as_deref())?;
    }
    if only.iter().any(|word| word == "candidates") {
        sizes::against_candidates(&inputs);
    }
    Ok(())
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
