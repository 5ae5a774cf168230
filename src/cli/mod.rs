//! The command line: one file for each subcommand, on top of `files` and `os`.

mod arguments;
mod convert;
mod explain;
mod files;
mod info;
mod manual;
mod messages;
mod os;
mod progress;
mod range;
mod test;

use anyhow::{Context, Result};
use huff::Kernel;

pub use arguments::parse;
pub use os::obey_pending_signal;

use arguments::Command;
use convert::Direction;

/// The exit code.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    Failure = 1,
    Usage = 2,
}

pub fn run(command: Command) -> Status {
    let kernel = match kernel() {
        Ok(kernel) => kernel,
        Err(error) => return messages::failure(&error),
    };
    match command {
        Command::Compress { level, job } => {
            convert::run(Direction::Compress { best: level.best }, &job, kernel)
        }
        Command::Decompress { range, job } => {
            convert::run(Direction::Decompress(range), &job, kernel)
        }
        Command::Test(arguments) => test::run(&arguments, kernel),
        Command::Info(arguments) => info::run(&arguments, kernel),
        Command::Explain(arguments) => status_of(explain::run(&arguments)),
        Command::Completions { shell } => status_of(manual::completions(shell)),
        Command::Man => status_of(manual::man_page()),
    }
}

/// Prints wrong usage to stderr, or the help or version that was asked for to stdout.
pub fn print_usage(usage: &clap::Error) -> Status {
    if usage.use_stderr() {
        _ = usage.print();
        return Status::Usage;
    }
    status_of(files::print(|out| write!(out, "{usage}")))
}

/// Reports a failure, so that the caller can go on with its next file.
fn status_of(outcome: Result<()>) -> Status {
    outcome.map_or_else(|error| messages::failure(&error), |()| Status::Success)
}

/// Runs `job` on every item, whatever becomes of the others.
fn for_each<T>(items: impl IntoIterator<Item = T>, mut job: impl FnMut(T) -> Result<()>) -> Status {
    let mut worst = Status::Success;
    for item in items {
        // A brief job leaves signals caught but unwatched, and the next one may block.
        os::obey_signals_at_once();
        worst = worst.max(status_of(job(item)));
    }
    worst
}

fn kernel() -> Result<Kernel> {
    match std::env::var_os("HUFF_KERNEL").filter(|name| !name.is_empty()) {
        Some(name) => name.to_string_lossy().parse().context("HUFF_KERNEL"),
        None => Ok(Kernel::default()),
    }
}
