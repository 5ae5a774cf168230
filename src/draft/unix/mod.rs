//! Drafts on Unix.

mod attributes;
mod name;

pub use attributes::Attributes;
pub use name::{DraftName, Guard};
pub use std::fs::remove_file;

use std::fs::File;
use std::io;
use std::path::Path;

/// Closes and reports failure, which a network file system may have kept until now.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Puts the names in `directory`, which holds `file`, on the disk.
pub fn sync_directory(directory: &Path, file: &File) -> io::Result<()> {
    match File::open(directory) {
        // A directory that may be written but not read is synced with its whole file system.
        #[cfg(target_os = "linux")]
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
            Ok(nix::unistd::syncfs(file)?)
        }
        opened => {
            _ = file;
            opened?.sync_all()
        }
    }
}
