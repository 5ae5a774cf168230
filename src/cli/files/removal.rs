//! `--rm`: removing an input, but only if the output stands for all of it.

use std::fs::{self, Metadata};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::place::follow_links;
use super::{Input, Output, Place};
use crate::cli::{messages, os};

pub struct Removal {
    path: PathBuf,
    /// The input before it was read.
    before: Metadata,
}

impl Removal {
    /// Returns `None`, with a warning, unless a named regular file is becoming another.
    pub fn plan(input: &Input, output: &Output, quiet: bool) -> Option<Self> {
        let Place::Path(path) = input.place() else {
            return None;
        };
        let reason = match input.attributes().filter(|_| follow_links(path).is_some()) {
            Some(before) if output.is_regular() => {
                return Some(Self {
                    path: path.clone(),
                    before,
                });
            }
            Some(_) => format!("{} is not a regular file of its own", output.place()),
            None => "it is not a regular file".to_owned(),
        };
        if !quiet {
            messages::say(format_args!(
                "{} is kept despite --rm: {reason}",
                input.place()
            ));
        }
        None
    }

    /// Call this once the output is complete and synced.
    pub fn carry_out(self) -> Result<()> {
        let place = Place::Path(self.path.clone());
        let cannot = || format!("{place}: cannot remove");
        let (before, now) = (
            &self.before,
            &fs::metadata(&self.path).with_context(cannot)?,
        );
        let state = |file: &Metadata| {
            (
                file.len(),
                file.modified().ok(),
                os::identity(file),
                os::changed(file),
            )
        };
        ensure!(
            state(before) == state(now),
            "{place} changed while it was read, so it is kept; the output may lack the change"
        );
        fs::remove_file(&self.path).with_context(cannot)
    }
}
