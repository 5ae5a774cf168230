//! Descriptors, modes and identities on Unix.

use std::fs::{self, File, Metadata, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::stat::{Mode, umask};

/// Without the buffer and the lock of `std`'s.
pub fn stdin() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Without the line buffer of `std`'s.
pub fn stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

/// Closes and reports failure, which a network file system may have kept until now.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

pub fn wait_to_read(file: &File) -> io::Result<()> {
    wait(file, PollFlags::POLLIN)
}

pub fn wait_to_write(file: &File) -> io::Result<()> {
    wait(file, PollFlags::POLLOUT)
}

fn wait(file: &File, event: PollFlags) -> io::Result<()> {
    match poll(&mut [PollFd::new(file.as_fd(), event)], PollTimeout::NONE) {
        Ok(_) | Err(Errno::EINTR) => Ok(()),
        Err(errno) => Err(errno.into()),
    }
}

/// Lets a pipe hold a whole block where the system allows. Other files are left alone.
pub fn enlarge_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    {
        use nix::fcntl::{FcntlArg, fcntl};
        const PIPE_SIZE: i32 = 1 << 20;
        if fcntl(file, FcntlArg::F_GETPIPE_SZ).is_ok_and(|size| size < PIPE_SIZE) {
            _ = fcntl(file, FcntlArg::F_SETPIPE_SZ(PIPE_SIZE));
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = file;
}

/// What two names of one file have in common.
pub fn identity(file: &Metadata) -> Option<(u64, u64)> {
    Some((file.dev(), file.ino()))
}

/// When anything about the file last changed. Unlike the modification time, this cannot be set
/// back.
pub fn changed(file: &Metadata) -> Option<(i64, i64)> {
    Some((file.ctime(), file.ctime_nsec()))
}

/// Whether writing leaves alone what is read, as with a terminal, a socket or `/dev/null`.
pub fn is_two_way(file: &Metadata) -> bool {
    file.file_type().is_char_device() || file.file_type().is_socket()
}

/// Whether the entries of `directory` are a process's open descriptors.
pub fn lists_descriptors(directory: &Path) -> bool {
    fs::canonicalize(directory).is_ok_and(|real| {
        real == Path::new("/dev/fd") || (real.starts_with("/proc") && real.ends_with("fd"))
    })
}

/// For syncing. `None` if the directory may be written but not read.
pub fn open_directory(path: &Path) -> io::Result<Option<File>> {
    match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(None),
        opened => opened.map(Some),
    }
}

/// Creates a new file that nobody else can open, and that is no more open than `source`.
pub fn create_private(path: &Path, source: Option<&Metadata>) -> io::Result<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(0o600 & source.map_or(!0, Metadata::mode))
        .open(path)
}

/// Gives `file` the owner, mode and modification time of `source`, or else the usual mode under
/// the umask. Whatever the file system refuses stays as it is.
pub fn take_attributes(file: &File, source: Option<&Metadata>) {
    let set_mode = |mode: u32| _ = file.set_permissions(Permissions::from_mode(mode));
    let Some(source) = source else {
        // The umask can be read only by setting it.
        let mask = umask(Mode::S_IRWXG | Mode::S_IRWXO);
        umask(mask);
        #[allow(clippy::useless_conversion)] // A mode has 16 bits on some systems.
        return set_mode(0o666 & !u32::from(mask.bits()));
    };
    _ = source.modified().and_then(|time| file.set_modified(time));
    _ = fchown(file, None, Some(source.gid()));
    _ = fchown(file, Some(source.uid()), None);
    let owners = file.metadata().ok().map(|now| (now.uid(), now.gid()));
    let same = |owners: (u32, u32)| (owners.0 == source.uid(), owners.1 == source.gid());
    set_mode(safe_mode(
        source.mode(),
        owners.map_or((false, false), same),
    ));
}

/// The most of `mode` that gives nobody more than they had, in a file whose user or group may
/// differ.
fn safe_mode(mode: u32, (same_user, same_group): (bool, bool)) -> u32 {
    let shared = mode >> 3 & mode & 0o7;
    match (same_user, same_group) {
        (true, true) => mode & 0o7777,
        (false, true) => mode & 0o777,
        (_, false) => mode & 0o700 | shared << 3 | shared,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_owner_or_group_gains_nothing() {
        assert_eq!(safe_mode(0o104750, (true, true)), 0o4750);
        assert_eq!(safe_mode(0o104750, (false, true)), 0o750);
        assert_eq!(
            [0o640, 0o664, 0o604].map(|mode| safe_mode(mode, (true, false))),
            [0o600, 0o644, 0o600]
        );
    }
}
