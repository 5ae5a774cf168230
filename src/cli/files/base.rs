//! The file that `--base` names. It is only ever read.

use std::fs::{File, Metadata};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use huff::Base;

use super::Place;
use super::place::has_changed;
use crate::cli::os;

#[derive(Clone)]
pub struct BaseFile {
    pub place: Place,
    /// As it was before it was opened.
    before: Metadata,
}

impl BaseFile {
    pub fn open(path: &Path) -> Result<Self> {
        let place = Place::input(path);
        // Opening a FIFO would wait.
        let before = place
            .metadata()
            .with_context(|| format!("{place}: cannot open the base"))?;
        ensure!(
            place != Place::Stdin && os::is_seekable(&before),
            "{place}: the base must be a named file that can seek, not a pipe, a directory or stdin"
        );
        let file = Self { place, before };
        file.for_job().map(|_| file)
    }

    /// Each job has its own, which knows whether that job has needed it.
    pub fn for_job(&self) -> Result<Base> {
        let place = &self.place;
        let file = File::open(place.path().unwrap_or(Path::new("")))
            .with_context(|| format!("{place}: cannot open the base"))?;
        Base::new(file).map_err(|error| anyhow!("{place}: {error}"))
    }

    pub fn check_differs_from(&self, output: &Place) -> Result<()> {
        ensure!(
            !self.place.is_same_file(output),
            "{output} is the base, which is never replaced; name another output"
        );
        Ok(())
    }

    pub fn check_unchanged(&self) -> Result<()> {
        let now = self.place.metadata();
        ensure!(
            now.is_ok_and(|now| !has_changed(&self.before, &now)),
            "{}: the base changed while it was read, so the result would be of no use",
            self.place
        );
        Ok(())
    }
}
