//! The command line: one file for each subcommand, on top of `files` and `os`.

mod arguments;
mod batch;
mod bench;
mod coding;
mod convert;
mod explain;
mod files;
mod flags;
mod info;
mod live;
mod manual;
mod messages;
mod os;
mod progress;
mod status;
mod test;
mod tips;
mod units;
mod words;

use anyhow::{Context, Result};
use huff::{Kernel, Options};

pub use arguments::parse;

use arguments::Command;
use coding::Direction;
use status::Status;

pub fn run(command: Command) -> Status {
    dispatch(command).unwrap_or_else(|error| Status::of(Err(error)))
}

/// Fails if no job can start. Each job reports its own failure.
fn dispatch(command: Command) -> Result<Status> {
    let kernel = kernel()?;
    match command {
        Command::Compress { job, encoding } => {
            convert::run(Direction::Compress(encoding), &job, kernel)
        }
        Command::Decompress { job, decoding } => {
            convert::run(Direction::Decompress(decoding), &job, kernel)
        }
        Command::Test(arguments) => test::run(&arguments, kernel),
        Command::Info(arguments) => Ok(info::run(&arguments, &Options::new().kernel(kernel))),
        Command::Bench(arguments) => bench::run(&arguments, kernel),
        Command::Explain(arguments) => Ok(Status::of(explain::run(&arguments))),
        Command::Completions { shell } => Ok(Status::of(manual::completions(shell))),
        Command::Man => Ok(Status::of(manual::man_page())),
    }
}

/// Prints wrong usage to stderr, or the help or version that was asked for to stdout.
pub fn print_usage(usage: &clap::Error) -> Status {
    if usage.use_stderr() {
        _ = usage.print();
        return Status::Usage;
    }
    Status::of(files::print(|out| write!(out, "{usage}")))
}

fn kernel() -> Result<Kernel> {
    match std::env::var_os("HUFF_KERNEL").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().context("HUFF_KERNEL"),
        None => Ok(Kernel::default()),
    }
}
