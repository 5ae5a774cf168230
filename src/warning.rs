//! What a job that succeeds may have to report.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use thiserror::Error;

use crate::error::Error;

/// Something that did not stop a job, but that its user should know. See
/// [`Options::on_warning`](crate::Options::on_warning).
#[derive(Clone, Debug, Error)]
#[non_exhaustive]
pub enum Warning {
    /// A block failed [verification](crate::Options::verify), and was written again in a simpler model.
    #[error(
        "the block at byte {position} did not read back, so it was written again in a simpler way; \
         the output is intact, but please report this fault in huff, with the input if you can"
    )]
    #[non_exhaustive]
    Rewritten {
        /// Where the block starts in its frame's original.
        position: u64,
    },
    /// A block was decoded by the rule for the tables that huff 1.3.0 wrote wrongly.
    #[error(
        "the block at offset {offset} is intact, but opens only with huff 1.4 or later, because of a fault in \
         the huff 1.3.0 that wrote it"
    )]
    #[non_exhaustive]
    Repaired {
        /// Where the block starts in the compressed input.
        offset: u64,
    },
    /// The base is a huff file that cannot be decompressed alone, so its compressed bytes were taken as they are.
    #[error("{}", unusable(.0))]
    BaseTakenAsIs(Arc<Error>),
}

fn unusable(cause: &Error) -> String {
    match cause {
        Error::BaseMissing { .. } => {
            "the base is itself a difference from another file, so there is little to \
            gain from it; use a base that was compressed without one"
                .to_owned()
        }
        _ => {
            format!("the base cannot be decompressed, so there is little to gain from it: {cause}")
        }
    }
}

type Handler = Arc<dyn Fn(Warning) + Send + Sync>;

/// Takes the warnings, if anything does.
#[derive(Default)]
pub struct Listener(Option<AssertUnwindSafe<Handler>>);

impl Listener {
    pub fn new(handler: Handler) -> Self {
        Self(Some(AssertUnwindSafe(handler)))
    }

    pub fn tell(&self, warning: Warning) {
        if let Some(handler) = &self.0 {
            (handler.0)(warning);
        }
    }
}

impl Clone for Listener {
    fn clone(&self) -> Self {
        self.0
            .as_ref()
            .map_or_else(Self::default, |handler| Self::new(Arc::clone(handler)))
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Listener").finish_non_exhaustive()
    }
}
