//! Drafts on Windows. They have a temporary name, and take a file's time and its read-only flag.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use super::temporary_path;

/// Signals are not caught here.
pub type Guard = ();

/// Closing reports no failure here.
pub fn close(_: File) -> io::Result<()> {
    Ok(())
}

pub fn sync_directory(_: &Path, _: &File) -> io::Result<()> {
    Ok(())
}

/// Removes a file, even a read-only one.
pub fn remove_file(path: &Path) -> io::Result<()> {
    even_if_read_only(path, || fs::remove_file(path))
}

/// If `work` fails, tries it again with the file made writable.
fn even_if_read_only(path: &Path, work: impl Fn() -> io::Result<()>) -> io::Result<()> {
    work().or_else(|error| {
        let before = fs::metadata(path).map_err(|_| error)?.permissions();
        let mut writable = before.clone();
        #[allow(clippy::permissions_set_readonly_false)] // The lint is about Unix.
        writable.set_readonly(false);
        fs::set_permissions(path, writable)?;
        work().inspect_err(|_| _ = fs::set_permissions(path, before))
    })
}

/// What a file passes on to one that is made of it.
pub struct Attributes(Metadata);

impl Attributes {
    /// Those of an open file.
    pub fn of(_: &File, metadata: Metadata) -> Self {
        Self(metadata)
    }

    pub(super) fn copy_to(&self, file: &File) {
        _ = self.0.modified().and_then(|time| file.set_modified(time));
    }

    pub(super) fn set_usual(
        _: &File,
        _: &Path,
        replaced: Option<Metadata>,
        keeps: bool,
    ) -> Option<Self> {
        replaced.filter(|_| keeps).map(Self)
    }

    /// The flag comes last, since a read-only draft could not be removed.
    pub(super) fn hand_over(&self, file: &File) {
        _ = file.metadata().and_then(|now| {
            let mut permissions = now.permissions();
            permissions.set_readonly(self.0.permissions().readonly());
            file.set_permissions(permissions)
        });
    }
}

/// Dropping this removes the name. The standard library's calls take paths of any length.
pub struct DraftName(PathBuf);

impl DraftName {
    pub fn create(directory: &Path, _: Option<&Attributes>, (): Guard) -> io::Result<(File, Self)> {
        let path = temporary_path(directory);
        Ok((File::create_new(&path)?, Self(path)))
    }

    /// Gives the file its name. Unless it may `replace`, this fails if the name exists.
    pub fn publish(self, _: &File, target: &Path, replace: bool) -> io::Result<()> {
        if replace {
            return even_if_read_only(target, || fs::rename(&self.0, target));
        }
        match fs::hard_link(&self.0, target) {
            // Some file systems cannot link.
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {
                fs::rename(&self.0, target)
            }
            linked => linked,
        }
    }
}

impl Drop for DraftName {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}
