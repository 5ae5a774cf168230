//! Memory that serves one stream after another. Fresh memory costs a page fault for each page, which many small files feel.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::job::Worker;
use crate::bytes::Sink;
use crate::options::Options;

#[derive(Clone, Default)]
pub struct Stash(Arc<Mutex<Kept>>);

#[derive(Default)]
struct Kept {
    workers: Vec<Worker>,
    buffers: Vec<Sink<'static>>,
}

impl Stash {
    /// What the options have in their stash, if they have one.
    fn of(options: &Options) -> Option<MutexGuard<'_, Kept>> {
        Some(
            options
                .stash
                .as_ref()?
                .0
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    pub(super) fn worker(options: &Options) -> Worker {
        let kept = Self::of(options).and_then(|mut stash| stash.workers.pop());
        let mut worker = kept.unwrap_or_else(|| Worker::new(options));
        worker.coder.set_options(options);
        worker
    }

    pub(super) fn buffer(options: &Options) -> Sink<'static> {
        Self::of(options)
            .and_then(|mut stash| stash.buffers.pop())
            .unwrap_or_default()
    }

    pub(super) fn keep(
        options: &Options,
        mut worker: Option<Worker>,
        buffers: impl IntoIterator<Item = Sink<'static>>,
    ) {
        // Its options would keep the base open, and the stash alive.
        worker
            .iter_mut()
            .for_each(|worker| worker.coder.options = Options::new());
        if let Some(mut stash) = Self::of(options) {
            stash.workers.extend(worker);
            stash.buffers.extend(buffers);
        }
    }
}

impl fmt::Debug for Stash {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Stash").finish_non_exhaustive()
    }
}
