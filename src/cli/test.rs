//! `huff test`.

use std::io;
use std::path::PathBuf;

use clap::Args;
use huff::Kernel;

use super::arguments::Work;
use super::convert::{Direction, code};
use super::files::{Input, Place};
use super::{Status, for_each, messages};

#[derive(Args)]
pub struct Arguments {
    /// Compressed files; none, or "-", is stdin
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Allow compressed data from a terminal
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    work: Work,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Status {
    for_each(Place::inputs(&arguments.files), |from| {
        let input = Input::open_compressed(&from, arguments.force)?;
        let (_, summary) = code(
            Direction::Decompress(None),
            input,
            (io::sink(), &from),
            arguments.work,
            kernel,
        )?;
        if arguments.work.verbose {
            messages::say(format_args!("{from}: OK, {summary}"));
        }
        Ok(())
    })
}
