//! `--rm`: removing an input, but only if the output stands for all of it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::place::{follow_links, has_changed};
use super::{Input, Output, Place};

pub struct Removal {
    path: PathBuf,
    /// The input before it was read.
    before: Metadata,
}

impl Removal {
    /// Unless a named regular file is becoming another, returns why the input must be kept.
    pub fn plan(path: &Path, input: &Input, output: &Output) -> Result<Self, String> {
        match input.metadata().filter(|_| follow_links(path).is_some()) {
            Some(before) if output.is_regular() => Ok(Self {
                path: path.into(),
                before: before.clone(),
            }),
            Some(_) => Err(format!(
                "{} is not a regular file of its own",
                output.place()
            )),
            None => Err("it is not a regular file".to_owned()),
        }
    }

    /// Call this once the output is complete and synced.
    pub fn carry_out(self) -> Result<()> {
        let place = Place::Path(self.path.clone());
        let cannot = || format!("{place}: cannot remove");
        let now = fs::metadata(&self.path).with_context(cannot)?;
        ensure!(
            !has_changed(&self.before, &now),
            "{place} changed while it was read, so it is kept; the output may lack the change"
        );
        huff::draft::remove_file(&self.path).with_context(cannot)
    }
}
