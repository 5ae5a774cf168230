//! The standard streams, and pipes.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::{Stop, startup};

/// Without the buffer and the lock of `std`'s.
pub fn stdin() -> io::Result<File> {
    duplicate(io::stdin())
}

/// Without the line buffer of `std`'s.
pub fn stdout() -> io::Result<File> {
    duplicate(io::stdout())
}

fn duplicate(stream: impl AsFd + AsRawFd) -> io::Result<File> {
    if startup::was_closed(stream.as_raw_fd()) {
        return Err(Errno::EBADF.into());
    }
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

pub enum Interest {
    Read,
    Write,
}

/// Waits until `file` is ready, and returns true. It may return false before the time is up, and does
/// as soon as `stop` is asked for.
pub fn wait(
    file: &File,
    interest: Interest,
    most: Duration,
    stop: Option<&Stop>,
) -> io::Result<bool> {
    let event = match interest {
        Interest::Read => PollFlags::POLLIN,
        Interest::Write => PollFlags::POLLOUT,
    };
    let timeout = most.try_into().unwrap_or(PollTimeout::MAX);
    let mut watched = vec![PollFd::new(file.as_fd(), event)];
    watched.extend(stop.map(|stop| PollFd::new(stop.bell(), PollFlags::POLLIN)));
    match poll(&mut watched, timeout) {
        Ok(_) => Ok(watched[0].any() != Some(false)),
        Err(Errno::EINTR) => Ok(false),
        Err(errno) => Err(errno.into()),
    }
}

/// Lets a pipe hold `len` bytes where the system allows. Other files are left alone.
#[cfg(target_os = "linux")]
pub fn enlarge_pipe(file: &File, len: i32) {
    use nix::fcntl::{FcntlArg, fcntl};
    if fcntl(file, FcntlArg::F_GETPIPE_SZ).is_ok_and(|size| size < len) {
        _ = fcntl(file, FcntlArg::F_SETPIPE_SZ(len));
    }
}

#[cfg(not(target_os = "linux"))]
pub fn enlarge_pipe(_: &File, _: i32) {}
