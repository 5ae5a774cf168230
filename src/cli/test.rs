//! `huff test`.

use std::io;

use anyhow::Result;
use clap::Args;
use huff::Kernel;

use super::batch::{self, Task};
use super::coding::{Coding, Direction};
use super::files::{Input, Walk};
use super::flags::{Cap, Decoding, Files, Work};
use super::status::Status;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    pub files: Files,
    #[command(flatten)]
    pub work: Work,
    #[command(flatten)]
    pub cap: Cap,
}

pub fn run(Arguments { files, work, cap }: &Arguments, kernel: Kernel) -> Result<Status> {
    let decoding = Decoding {
        cap: *cap,
        ..Decoding::default()
    };
    let mut coding = Coding::new(Direction::Decompress(decoding), work, kernel)?;
    coding.options = coding.options.verify_index(true);
    let mut inputs = Walk::compressed(&files.operands, files.recursive);
    (inputs.is_quiet, inputs.is_verifying) = (work.quiet, true);
    let tasks = inputs.map(|from| from.map(|from| Task { from, to: None }));
    Ok(batch::run(
        tasks,
        &coding,
        |Task { from, .. }, coding, notes| {
            let input = Input::open_compressed(from, files.force)?;
            let coded = coding.code(input, (io::sink(), from), false)?;
            for warning in coded.warnings.iter().filter(|_| !work.quiet) {
                notes.add(format_args!("{from}: {warning}"));
            }
            if work.verbose {
                notes.add(format_args!("{from}: OK, {}", coded.summary));
            }
            Ok(())
        },
    ))
}
