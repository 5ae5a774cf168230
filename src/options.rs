//! The settings that every way of compressing and decompressing takes.

use std::num::NonZero;

use crate::kernel::Kernel;
use crate::level::Level;

/// By default more threads than this are not used, since they would only wait for the writer.
const DEFAULT_THREADS_MAX: usize = 8;

/// A larger request is cut down to this, since each thread needs its own buffers.
const THREADS_MAX: usize = 256;

/// How to compress or decompress. Only [`Options::best`] changes the compressed bytes.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) level: Level,
    pub(crate) kernel: Kernel,
    threads: usize,
}

impl Options {
    /// Fast compression, the fastest kernel, and the default number of threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// How hard the encoder looks for a smaller result.
    #[must_use]
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Sets [`Level::Best`] or [`Level::Default`].
    #[must_use]
    pub fn best(self, best: bool) -> Self {
        self.level(if best { Level::Best } else { Level::Default })
    }

    /// Which inner loops to use.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// How many threads code blocks in [`Options::compress_stream`] and
    /// [`Options::decompress_stream`]. With 1, all happens on the calling thread. 0, the default,
    /// means the available cores up to 8.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    pub(crate) fn thread_count(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism()
                .map_or(1, NonZero::get)
                .min(DEFAULT_THREADS_MAX),
            threads => threads.min(THREADS_MAX),
        }
    }
}
