//! A new file that takes its name only when it is complete.
//!
//! Where Linux and the file system allow, it has no name until then, so that nothing can leave it
//! behind. Otherwise it has a temporary one, which a failure or a fatal signal removes.

use std::ffi::{CStr, CString};
use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use nix::fcntl::{AT_FDCWD, AtFlags, OFlag, open};
use nix::sys::stat::Mode;
use nix::unistd::linkat;

use super::Attributes;
use super::signals::Doomed;

pub enum DraftName {
    #[cfg_attr(not(target_os = "linux"), allow(dead_code))] // Only Linux has files without a name.
    None {
        directory: PathBuf,
    },
    Temporary(Temporary),
}

/// Dropping this removes the name.
pub struct Temporary {
    path: PathBuf,
    _doomed: Doomed,
}

impl Temporary {
    /// The path stays relative if `directory` is, since the directories above may be closed to us.
    fn new<T>(directory: &Path, create: impl Fn(&CStr) -> nix::Result<T>) -> io::Result<(Self, T)> {
        let random = RandomState::new().hash_one(directory);
        let path = directory.join(format!(".huff-{random:016x}.tmp"));
        let name = CString::new(path.clone().into_os_string().into_vec())?;
        let (_doomed, made) = Doomed::new(&name, || create(&name))?;
        Ok((Self { path, _doomed }, made))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.path.as_os_str().is_empty() {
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
    pub fn create(directory: &Path, source: Option<&Attributes>) -> io::Result<(File, Self)> {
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
            let directory = directory.into();
            return Ok((file, Self::None { directory }));
        }
        let create = |name: &CStr| open(name, flags | OFlag::O_CREAT | OFlag::O_EXCL, mode);
        let (temporary, file) = Temporary::new(directory, create)?;
        Ok((file.into(), Self::Temporary(temporary)))
    }

    /// Gives `file` its name. Unless it may `replace`, this fails if the name exists.
    pub fn publish(self, file: &File, target: &Path, replace: bool) -> io::Result<()> {
        let mut temporary = match self {
            Self::None { directory } => {
                let from = descriptor_path(file)?;
                if !replace {
                    return Ok(link(&from, &CString::new(target.as_os_str().as_bytes())?)?);
                }
                // Only a rename can replace a name in one step.
                Temporary::new(&directory, |name| link(&from, name))?.0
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
