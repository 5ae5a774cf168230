//! `huff bench`: would it pay on these files?

mod measure;
mod report;
mod sample;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::Args;
use huff::Kernel;

use super::files::{self, Place, Walk};
use super::progress::Meter;
use super::status::Status;
use measure::{Contender, Figures, Rival};
use sample::Sample;

#[derive(Args)]
pub struct Arguments {
    /// Files and folders, or "-" for stdin
    #[arg(value_name = "PATH", required = true)]
    operands: Vec<PathBuf>,
    /// Pipe the same bytes through this too, as in --vs 'zstd -3'
    #[arg(long, value_name = "COMMAND")]
    vs: Vec<Rival>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// One file's results.
struct Row {
    name: String,
    /// Its length, if that is known, and how much of it was measured.
    len: Option<u64>,
    measured: u64,
    figures: Vec<Figures>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Result<Status> {
    let mut contenders = Contender::all(&arguments.vs, kernel);
    let (mut status, mut places, mut rows) = (Status::Success, Vec::new(), Vec::new());
    for place in Walk::uncompressed(&arguments.operands, true).with_pipes() {
        status = status.max(Status::of(place.map(|place| places.push(place))));
    }
    let lens = places.iter().map(|place| {
        place
            .metadata()
            .ok()
            .filter(|file| file.is_file())
            .map(|file| file.len().min(sample::MOST))
    });
    let total = lens
        .sum::<Option<u64>>()
        .map(|total| total * contenders.len() as u64);
    let meter = Meter::with_bar("measuring", total);
    // Among many files, all but the first find the memory ready.
    let runs = if places.len() > report::MOST_LISTED {
        1
    } else {
        5
    };
    let results: Vec<Result<Row>> = places
        .iter()
        .map(|place| row(place, &mut contenders, runs, &meter))
        .collect();
    meter.finish();
    for result in results {
        status = status.max(Status::of(result.map(|row| rows.push(row))));
    }
    if rows.is_empty() && status == Status::Success {
        bail!("there is no file to measure; in a folder, those that end in .huf are passed over");
    }
    let names: Vec<String> = contenders.iter().map(Contender::name).collect();
    let caveats = report::caveats(&rows, &contenders);
    match arguments.json {
        true => files::print(|out| report::json(&rows, &names, &caveats, kernel, out)),
        false => files::print(|out| report::text(&rows, &names, &caveats, kernel, out)),
    }?;
    Ok(status)
}

fn row(place: &Place, contenders: &mut [Contender], runs: usize, meter: &Meter) -> Result<Row> {
    let Sample { bytes, len } = Sample::of(place)?;
    let measure = |contender: &mut Contender| {
        let figures = contender
            .measure(&bytes, runs)
            .with_context(|| format!("{place}: {}", contender.name()));
        meter.add(bytes.len());
        figures
    };
    let figures = contenders.iter_mut().map(measure).collect::<Result<_>>()?;
    Ok(Row {
        name: place.to_string(),
        len,
        measured: bytes.len() as u64,
        figures,
    })
}
