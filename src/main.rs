//! The `huff` command: parse, run, exit code.

mod cli;

use std::process::ExitCode;

fn main() -> ExitCode {
    let status = match cli::parse(std::env::args_os().collect()) {
        Ok(command) => cli::run(command),
        Err(usage) => cli::print_usage(&usage),
    };
    ExitCode::from(status as u8)
}
