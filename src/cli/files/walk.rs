//! The inputs that a command's operands name, with `-r` or without.

use std::path::{Path, PathBuf};
use std::{fs, vec};

use anyhow::{Result, anyhow};
use walkdir::{DirEntry, WalkDir};

use super::Place;
use crate::cli::messages;

/// Yields each input. A directory's come in the order of their names, and no link is followed.
pub struct Walk {
    operands: vec::IntoIter<Place>,
    is_recursive: bool,
    /// Which files in a directory count: those that end in `.huf`, or the others.
    wants_compressed: bool,
    /// Files in a directory that never count, such as the output.
    pub passed_over: Vec<Place>,
    pub is_quiet: bool,
    directory: Option<(PathBuf, walkdir::IntoIter)>,
}

impl Walk {
    pub fn compressed(operands: &[PathBuf], is_recursive: bool) -> Self {
        Self {
            operands: Place::inputs(operands).into_iter(),
            is_recursive,
            wants_compressed: true,
            passed_over: Vec::new(),
            is_quiet: false,
            directory: None,
        }
    }

    pub fn uncompressed(operands: &[PathBuf], is_recursive: bool) -> Self {
        Self {
            wants_compressed: false,
            ..Self::compressed(operands, is_recursive)
        }
    }

    fn counts(&self, entry: &DirEntry, place: &Place) -> bool {
        let name = entry.file_name().as_encoded_bytes();
        let is_draft = name.starts_with(b".huff-") && name.ends_with(b".tmp");
        entry.file_type().is_file()
            && !is_draft
            && place.has_extension() == self.wants_compressed
            && !self
                .passed_over
                .iter()
                .any(|other| place.is_same_file(other))
    }

    fn next_in_directory(&mut self) -> Option<Result<Place>> {
        loop {
            let (root, entries) = self.directory.as_mut()?;
            match entries.next()? {
                Ok(entry) => {
                    let place = Place::Path(entry.path().into());
                    if self.counts(&entry, &place) {
                        return Some(Ok(place));
                    }
                }
                Err(error) => return Some(Err(unreadable(root, &error))),
            }
        }
    }
}

fn unreadable(root: &Path, error: &walkdir::Error) -> anyhow::Error {
    let place = Place::Path(error.path().unwrap_or(root).into());
    match error.io_error() {
        Some(cause) => anyhow!("{place}: cannot read: {cause}"),
        None => anyhow!("{place}: cannot read"),
    }
}

impl Iterator for Walk {
    type Item = Result<Place>;

    fn next(&mut self) -> Option<Result<Place>> {
        loop {
            if let Some(found) = self.next_in_directory() {
                return Some(found);
            }
            self.directory = None;
            let operand = self.operands.next()?;
            let path = operand.path().filter(|_| self.is_recursive);
            match path.and_then(|path| Some((path, fs::symlink_metadata(path).ok()?))) {
                Some((path, file)) if file.is_dir() => {
                    let entries = WalkDir::new(path).sort_by_file_name().into_iter();
                    self.directory = Some((path.into(), entries));
                }
                Some((_, file)) if !file.is_file() => {
                    if !self.is_quiet {
                        messages::say(format_args!(
                            "{operand} is skipped: -r takes no links or special files"
                        ));
                    }
                }
                _ => return Some(Ok(operand)),
            }
        }
    }
}
