//! The inputs that a command's operands name, with `-r` or without.

use std::fs::{self, FileType};
use std::path::{Path, PathBuf};
use std::{io, mem, vec};

use anyhow::{Context, Result};

use super::Place;
use crate::cli::messages;

/// Yields each input. A directory's come in the order of their names, and no link in it is followed.
///
/// Each directory is read whole and closed, so a tree of any depth takes one descriptor. The walkdir
/// crate keeps one for each level.
pub struct Walk {
    operands: vec::IntoIter<Place>,
    is_recursive: bool,
    /// Which files in a directory count: those that end in `.huf`, or the others.
    wants_compressed: bool,
    /// Files in a directory that never count, such as the output.
    pub passed_over: Vec<Place>,
    pub is_quiet: bool,
    /// Whether an operand may be a special file even while directories are walked.
    takes_pipes: bool,
    /// Silence would then say that all is well, so a directory that yields nothing is reported.
    pub is_verifying: bool,
    /// The operand that is being walked, and what is left of it, the next entry last.
    root: Place,
    entries: Vec<(PathBuf, FileType)>,
    skipped_links: usize,
    /// Its regular files that do not count, unless one has counted.
    skipped_files: Option<usize>,
}

impl Walk {
    pub fn compressed(operands: &[PathBuf], is_recursive: bool) -> Self {
        Self {
            operands: Place::inputs(operands).into_iter(),
            is_recursive,
            wants_compressed: true,
            passed_over: Vec::new(),
            is_quiet: false,
            takes_pipes: false,
            is_verifying: false,
            root: Place::Stdin,
            entries: Vec::new(),
            skipped_links: 0,
            skipped_files: None,
        }
    }

    pub fn uncompressed(operands: &[PathBuf], is_recursive: bool) -> Self {
        Self {
            wants_compressed: false,
            ..Self::compressed(operands, is_recursive)
        }
    }

    pub fn with_pipes(self) -> Self {
        Self {
            takes_pipes: true,
            ..self
        }
    }

    fn counts(&self, place: &Place) -> bool {
        let name = place
            .path()
            .and_then(Path::file_name)
            .unwrap_or_default()
            .as_encoded_bytes();
        let is_draft = name.starts_with(b".huff-") && name.ends_with(b".tmp");
        !is_draft
            && place.has_extension() == self.wants_compressed
            && !self
                .passed_over
                .iter()
                .any(|other| place.is_same_file(other))
    }

    fn enter(&mut self, directory: &Path) -> Result<()> {
        let read = |entry: io::Result<fs::DirEntry>| {
            entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)))
        };
        let entries = fs::read_dir(directory)
            .and_then(|entries| entries.map(read).collect::<io::Result<Vec<_>>>());
        let mut entries =
            entries.with_context(|| format!("{}: cannot read", Place::Path(directory.into())))?;
        entries.sort_by(|(a, _), (b, _)| b.file_name().cmp(&a.file_name()));
        self.entries.extend(entries);
        Ok(())
    }

    fn warn(&self, warning: String) {
        if !self.is_quiet {
            messages::say(warning);
        }
    }

    fn next_input(&mut self) -> Result<Option<Place>> {
        loop {
            while let Some((path, kind)) = self.entries.pop() {
                let place = Place::Path(path.clone());
                if kind.is_dir() {
                    self.enter(&path)?;
                } else if kind.is_symlink() {
                    self.skipped_links += usize::from(self.counts(&place) || path.is_dir());
                } else if kind.is_file() && self.counts(&place) {
                    self.skipped_files = None;
                    return Ok(Some(place));
                } else if let Some(files) = &mut self.skipped_files {
                    *files += usize::from(kind.is_file());
                }
            }
            if let Some(files) = self.skipped_files.take().filter(|_| self.is_verifying) {
                self.warn(format!(
                    "{}: no .huf file is in it, so nothing was verified; skipped {}, which -r takes only with that ending",
                    self.root,
                    messages::counted(files, "other file")
                ));
            }
            if let links @ 1.. = mem::take(&mut self.skipped_links) {
                self.warn(format!(
                    "{}: skipped {} in it; -r follows only those that are named",
                    self.root,
                    messages::counted(links, "symbolic link")
                ));
            }
            let Some(operand) = self.operands.next() else {
                return Ok(None);
            };
            self.root = operand.clone();
            let path = operand.path().filter(|_| self.is_recursive);
            match path.and_then(|path| Some((path, fs::metadata(path).ok()?))) {
                Some((path, file)) if file.is_dir() => {
                    self.enter(path)?;
                    self.skipped_files = Some(0);
                }
                Some((_, file)) if !file.is_file() && !self.takes_pipes => {
                    self.warn(format!("{operand} is skipped: -r takes no special files"))
                }
                _ => return Ok(Some(operand)),
            }
        }
    }
}

impl Iterator for Walk {
    type Item = Result<Place>;

    fn next(&mut self) -> Option<Result<Place>> {
        self.next_input().transpose()
    }
}
