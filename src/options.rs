//! The settings that every way of compressing and decompressing takes.

use std::num::NonZero;
use std::sync::Arc;

use crate::base::Base;
use crate::error::Error;
use crate::frame::Stash;
use crate::kernel::Kernel;
use crate::layout::Layout;
use crate::level::Level;
use crate::warning::{Listener, Warning};

/// By default more threads than this are not used, since they would only wait for the writer.
const DEFAULT_THREADS_MAX: usize = 8;

/// A larger request is cut down to this, since each thread needs its own buffers.
const THREADS_MAX: usize = 256;

/// How to compress or decompress. Only the level, the layout, the base and [`Options::rsyncable`] change the
/// compressed bytes.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) level: Level,
    pub(crate) kernel: Kernel,
    pub(crate) layout: Option<Layout>,
    pub(crate) candidate: Option<usize>,
    pub(crate) base: Option<Base>,
    pub(crate) limit: Limit,
    pub(crate) is_single_frame: bool,
    pub(crate) is_rsyncable: bool,
    pub(crate) verifies_notes: bool,
    pub(crate) verifies: bool,
    pub(crate) is_faulty: bool,
    pub(crate) listener: Listener,
    pub(crate) stash: Option<Stash>,
    threads: usize,
}

/// The most bytes that decompressing may give.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limit(Option<u64>);

impl Limit {
    pub fn check(self, len: u64) -> Result<(), Error> {
        match self.0 {
            Some(limit) if len > limit => Err(Error::TooLarge {
                limit: limit.try_into().unwrap_or(usize::MAX),
            }),
            _ => Ok(()),
        }
    }
}

impl Options {
    /// The default level, the fastest kernel, and the default number of threads.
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

    /// Tells the encoder of an array in its input. See [`Layout`].
    #[must_use]
    pub fn layout(self, layout: Layout) -> Self {
        Self {
            layout: Some(layout),
            ..self
        }
    }

    /// For tests and benchmarks, and not part of the stable API: the search takes its candidate with this
    /// index, or its last, whatever that costs.
    #[doc(hidden)]
    #[must_use]
    pub fn forced_candidate(self, index: usize) -> Self {
        Self {
            candidate: Some(index),
            ..self
        }
    }

    /// Whether compressing decodes each block before it writes it. [`Level::Best`] always does. A block that does not
    /// come back is written again in the plain model, with a [`Warning`].
    #[must_use]
    pub fn verify(self, verifies: bool) -> Self {
        Self { verifies, ..self }
    }

    /// For tests, and not part of the stable API: each block is spoilt before it is first verified.
    #[doc(hidden)]
    #[must_use]
    pub fn faulty(self, is_faulty: bool) -> Self {
        Self { is_faulty, ..self }
    }

    /// Calls `handler` with each [`Warning`], on the thread that meets its cause. Without one they are dropped.
    ///
    /// ```
    /// let options = huff::Options::new().verify(true).on_warning(|warning| eprintln!("{warning}"));
    /// assert_eq!(options.compress_scoped(&b"abracadabra"[..], Vec::new())?, huff::compress(b"abracadabra"));
    /// # Ok::<(), huff::Error>(())
    /// ```
    #[must_use]
    pub fn on_warning(self, handler: impl Fn(Warning) + Send + Sync + 'static) -> Self {
        Self {
            listener: Listener::new(Arc::new(handler)),
            ..self
        }
    }

    /// For the command, and not part of the stable API: streams leave their memory to later ones with these options.
    #[doc(hidden)]
    #[must_use]
    pub fn keeping_memory(self) -> Self {
        Self {
            stash: Some(Stash::default()),
            ..self
        }
    }

    /// Makes [`Options::compress_stream`] and [`Options::compress_scoped`] write many frames, which end where the content
    /// says. An edit then changes only its own frame, so rsync and backup tools move little. Other writers ignore this.
    #[must_use]
    pub fn rsyncable(self, is_rsyncable: bool) -> Self {
        Self {
            is_rsyncable,
            ..self
        }
    }

    /// Which inner loops to use.
    #[must_use]
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// A file to store the difference from, in each block where that is smaller. Decompressing
    /// then needs the same base. See [`Base`].
    #[must_use]
    pub fn base(self, base: Base) -> Self {
        Self {
            base: Some(base),
            ..self
        }
    }

    /// Makes decompressing fail with [`Error::TooLarge`] at the first block that would take its
    /// output past `bytes`. A few bytes can stand for a mebibyte, so set this for input that you do
    /// not trust.
    ///
    /// ```
    /// let bomb = huff::compress(&vec![0; 10 << 20]);
    /// let result = huff::Options::new().max_size(1000).decompress_scoped(&bomb[..], Vec::new());
    /// assert!(matches!(result, Err(huff::Error::TooLarge { limit: 1000, .. })));
    /// ```
    #[must_use]
    pub fn max_size(self, bytes: u64) -> Self {
        Self {
            limit: Limit(Some(bytes)),
            ..self
        }
    }

    /// Makes decompressing stop after one frame, without reading a byte beyond it. Headers are then
    /// read in small pieces, so give it a buffered reader.
    ///
    /// ```
    /// let input = [huff::compress(b"inside"), b"outside".to_vec()].concat();
    /// let options = huff::Options::new().single_frame(true);
    /// let mut decoder = huff::Decoder::with_options(&input[..], &options);
    /// assert_eq!(std::io::read_to_string(&mut decoder)?, "inside");
    /// assert_eq!(decoder.into_inner(), b"outside");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn single_frame(self, is_single_frame: bool) -> Self {
        Self {
            is_single_frame,
            ..self
        }
    }

    /// Whether it is an error if a long frame's index is damaged or disagrees with the blocks, as it is for
    /// `huff test`. The index only speeds up seeking, so by default such a one is passed over.
    #[must_use]
    pub fn verify_index(self, verifies_notes: bool) -> Self {
        Self {
            verifies_notes,
            ..self
        }
    }

    /// How many threads code blocks in the methods whose names end in `_stream` and `_scoped`, and in
    /// [`Encoder::write_from`](crate::Encoder::write_from). With 1, all happens on the calling thread. 0, the default, means the available cores up to 8.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The number that [`Options::threads`] stands for on this machine.
    pub fn thread_count(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism()
                .map_or(1, NonZero::get)
                .min(DEFAULT_THREADS_MAX),
            threads => threads.min(THREADS_MAX),
        }
    }
}
