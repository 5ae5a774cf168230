//! Enlarging a pipe, which saves switches between the processes at its ends.

use std::fs::File;

use crate::cli::os;

/// Each user has a quota for all their pipes, so a job must first prove this large...
const LARGE_JOB: u64 = 16 << 20;

/// ...and gets no more than pays.
const PIPE_LEN: i32 = 256 << 10;

/// The bytes that have passed through a file that may be a pipe.
#[derive(Default)]
pub struct Traffic(u64);

impl Traffic {
    pub fn add(&mut self, len: usize, file: &File) {
        let was_small = self.0 < LARGE_JOB;
        self.0 += len as u64;
        if was_small && self.0 >= LARGE_JOB {
            os::enlarge_pipe(file, PIPE_LEN);
        }
    }
}
