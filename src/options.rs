//! The settings that every way of compressing and decompressing takes.

use std::num::NonZero;

use crate::kernel::Kernel;
use crate::part::Effort;

/// By default more threads than this are not used, since they would only wait for the writer.
const DEFAULT_THREADS_MAX: usize = 8;

/// A larger request is cut down to this, since each thread needs its own buffers.
const THREADS_MAX: usize = 256;

/// How to compress or decompress. Only [`Options::best`] changes the compressed bytes.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) effort: Effort,
    pub(crate) kernel: Kernel,
    threads: usize,
}

impl Options {
    /// Fast compression, the fastest kernel, and the default number of threads.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to also try context tables and finer cuts on each block. That is much slower and
    /// never larger. Decompression needs no such setting.
    #[must_use]
    pub fn best(self, best: bool) -> Self {
        Self {
            effort: if best { Effort::Best } else { Effort::Fast },
            ..self
        }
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
