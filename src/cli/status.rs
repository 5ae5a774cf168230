//! The exit code.

use super::messages;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    Failure = 1,
    Usage = 2,
}

impl Status {
    /// Reports a failure, so that the caller can go on with its next file.
    pub fn of(outcome: anyhow::Result<()>) -> Self {
        let Err(error) = outcome else {
            return Self::Success;
        };
        messages::say(format_args!("{error:#}"));
        Self::Failure
    }
}
