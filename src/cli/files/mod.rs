//! Opening inputs and writing outputs so that nothing is lost.

mod base;

mod input;
mod output;
mod pipe;
mod place;
mod removal;
mod walk;

use std::io::{self, BufWriter, Write};

use anyhow::{Context, Result};

pub use base::BaseFile;
pub use input::Input;
pub use output::Output;
pub use place::{EXTENSION, Place};
pub use removal::Removal;
pub use walk::Walk;

/// Writes a report to stdout, with every write checked.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    save(&Place::Stdout, false, write)
}

/// Writes a report to `to`, as safely as any other output.
pub fn save(
    to: &Place,
    force: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut output = Output::create(to, None, force)?;
    let mut buffered = BufWriter::new(&mut output);
    write(&mut buffered)
        .and_then(|()| buffered.flush())
        .with_context(|| format!("{to}: cannot write"))?;
    drop(buffered);
    output.finish(false)
}
