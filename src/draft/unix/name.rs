//! A new file that takes its name only when it is complete.
//!
//! Where Linux and the file system allow, it has no name until then, so that nothing can leave it
//! behind. Otherwise it has a temporary one, which a failure removes.

use std::ffi::{CStr, CString};
use std::fs::{self, File};

use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use nix::fcntl::{AT_FDCWD, AtFlags, OFlag, open};
use nix::sys::stat::Mode;
use nix::unistd::linkat;

use super::Attributes;
use crate::draft::{directory_of, temporary_path};

/// Calls the function that makes a temporary name. A program that catches signals can remove that name if it is killed
/// before the result is dropped.
pub type Guard = fn(&CStr, &mut dyn FnMut() -> nix::Result<()>) -> io::Result<Box<dyn Send + Sync>>;

pub enum DraftName {
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))] // Only Linux has files without a name.
    None(Guard),
    Temporary(Temporary),
}

/// Dropping this removes the name, but not in a forked process.
pub struct Temporary {
    path: PathBuf,
    process: u32,
    _guard: Box<dyn Send + Sync>,
}

impl Temporary {
    fn new(
        directory: &Path,
        guard: Guard,
        mut create: impl FnMut(&CStr) -> nix::Result<()>,
    ) -> io::Result<Self> {
        let path = temporary_path(directory);
        let name = CString::new(path.as_os_str().as_bytes())?;
        let _guard = guard(&name, &mut || create(&name))?;
        Ok(Self {
            path,
            process: std::process::id(),
            _guard,
        })
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.path.as_os_str().is_empty() && self.process == std::process::id() {
            _ = fs::remove_file(&self.path);
        }
    }
}

/// The only name of a file that has none.
fn descriptor_path(file: &File) -> io::Result<CString> {
    Ok(CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?)
}

fn link(from: &CStr, to: &CStr) -> nix::Result<()> {
    linkat(AT_FDCWD, from, AT_FDCWD, to, AtFlags::AT_SYMLINK_FOLLOW)
}

impl DraftName {
    /// Creates a file in `directory` that nobody else can open, and that is no more open than
    /// `source`.
    pub fn create(
        directory: &Path,
        source: Option<&Attributes>,
        guard: Guard,
    ) -> io::Result<(File, Self)> {
        let mode = Mode::from_bits_truncate((0o600 & source.map_or(!0, Attributes::mode)) as _);
        let flags = OFlag::O_WRONLY | OFlag::O_CLOEXEC;
        // Without this, no file passes 2 GiB on a 32-bit system.
        #[cfg(any(target_os = "linux", target_os = "android"))]
        let flags = flags | OFlag::O_LARGEFILE;
        #[cfg(target_os = "linux")]
        if let Ok(file) = open(directory, flags | OFlag::O_TMPFILE, mode).map(File::from)
            && fs::metadata(std::ffi::OsStr::from_bytes(
                descriptor_path(&file)?.as_bytes(),
            ))
            .is_ok()
        {
            return Ok((file, Self::None(guard)));
        }
        let mut file = None;
        let create = |name: &CStr| {
            open(name, flags | OFlag::O_CREAT | OFlag::O_EXCL, mode).map(|made| file = Some(made))
        };
        let temporary = Temporary::new(directory, guard, create)?;
        Ok((
            file.ok_or(io::ErrorKind::NotFound)?.into(),
            Self::Temporary(temporary),
        ))
    }

    /// Gives `file` its name. Unless it may `replace`, this fails if the name exists.
    pub fn publish(self, file: &File, target: &Path, replace: bool) -> io::Result<()> {
        let mut temporary = match self {
            Self::None(guard) => {
                let from = descriptor_path(file)?;
                if !replace {
                    return Ok(link(&from, &CString::new(target.as_os_str().as_bytes())?)?);
                }
                // Only a rename can replace a name in one step.
                Temporary::new(directory_of(target), guard, |name| link(&from, name))?
            }
            Self::Temporary(temporary) if replace => temporary,
            Self::Temporary(temporary) => match fs::hard_link(&temporary.path, target) {
                // Some file systems cannot link.
                Err(error) if error.kind() != io::ErrorKind::AlreadyExists => temporary,
                linked => return linked,
            },
        };
        fs::rename(&temporary.path, target)?;
        temporary.path.clear();
        Ok(())
    }
}
