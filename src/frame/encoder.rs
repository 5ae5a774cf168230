//! Compressing through [`Write`].

use std::fmt;
use std::io::{self, Read, Write};

use super::block::BLOCK_LEN;
use super::framer::Framer;
use super::indexer::Indexer;
use super::jobs::WholeBlocks;
use super::pool::Pool;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::Options;

/// Compresses what is written to it into one frame. Only [`Encoder::write_from`] starts threads.
///
/// Call [`Encoder::finish`] at the end. Dropping the encoder instead writes nothing more, and
/// readers report the frame as truncated. [`flush`](Write::flush) ends the current block, so that
/// a reader can decode all that was written so far. After an error, every later call fails too.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = huff::Encoder::new(Vec::new());
/// encoder.write_all(b"abracadabra")?;
/// assert_eq!(encoder.finish()?, huff::compress(b"abracadabra"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[must_use = "the frame is incomplete until `finish` is called"]
pub struct Encoder<W> {
    output: W,
    framer: Framer,
    indexer: Indexer,
    pool: Pool,
    /// The next block's bytes so far.
    pending: Vec<u8>,
    compressed: Sink<'static>,
    has_failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(output: W) -> Self {
        Self::with_options(output, &Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(output: W, options: &Options) -> Self {
        Self {
            output,
            framer: Framer::new(options),
            indexer: Indexer::default(),
            pool: Pool::new(options),
            pending: Vec::new(),
            compressed: Sink::default(),
            has_failed: false,
        }
    }

    /// Ends the frame, and flushes and returns the output.
    ///
    /// # Errors
    /// If writing fails, or failed before.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_frame().map(|()| self.output)
    }

    /// Ends the frame, and flushes the output. What is written next starts another frame.
    ///
    /// # Errors
    /// If writing fails, or failed before.
    pub fn end_frame(&mut self) -> io::Result<()> {
        self.attempt(|encoder| {
            encoder.write_block(&[], true)?;
            encoder.framer = Framer::new(&encoder.pool.options);
            encoder.output.flush()
        })
    }

    /// Starts afresh on another output, and keeps the working memory. Returns the old output as
    /// [`Encoder::into_inner`] does.
    pub fn reset(&mut self, output: W, options: &Options) -> W {
        self.pool.set_options(options);
        self.pending.clear();
        self.indexer = Indexer::default();
        (self.framer, self.has_failed) = (Framer::new(options), false);
        std::mem::replace(&mut self.output, output)
    }

    /// Compresses the next `len` bytes of `input` on [`Options::threads`] threads, which take turns to
    /// read. Only the calling thread writes, and the others have ended when this returns.
    ///
    /// ```
    /// let original = vec![7; 5 << 20];
    /// let mut encoder = huff::Encoder::new(Vec::new());
    /// encoder.write_from(&original[..], original.len())?;
    /// assert_eq!(encoder.finish()?, huff::compress(&original));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    /// If reading or writing fails, or failed before, or if `input` ends early.
    pub fn write_from(&mut self, mut input: impl Read + Send, len: usize) -> io::Result<()> {
        /// Lets a thread go on while a slower block before its own is not finished.
        const LEAD: usize = 3;

        self.attempt(|encoder| {
            let Self {
                output,
                framer,
                pool,
                indexer,
                pending,
                ..
            } = encoder;
            let total = pending.len().saturating_add(len);
            if let count @ 1.. = total / BLOCK_LEN {
                let jobs = WholeBlocks {
                    pending,
                    input: &mut input,
                    framer,
                    count,
                };
                let write = &mut |bytes: &[u8]| indexer.write(bytes, output).map_err(Error::Write);
                pool.run(jobs, count, LEAD, write)?;
            }
            let start = pending.len();
            pending.resize(total % BLOCK_LEN, 0);
            input.read_exact(&mut pending[start..])
        })
    }

    /// Runs `step` unless an earlier one has failed.
    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        if self.has_failed {
            return Err(io::Error::other("an earlier write to this encoder failed"));
        }
        step(self).inspect_err(|_| self.has_failed = true)
    }

    /// Writes the bytes that are pending as a block, or else `bytes`.
    fn write_block(&mut self, bytes: &[u8], is_last: bool) -> io::Result<()> {
        let bytes = if self.pending.is_empty() {
            bytes
        } else {
            &self.pending
        };
        self.compressed.truncate(0);
        let piece = self.framer.next(bytes, is_last)?;
        piece.write(&mut self.pool.own.coder, bytes, &mut self.compressed)?;
        self.pending.clear();
        self.indexer
            .write(self.compressed.bytes(), &mut self.output)
    }
}

impl<W> Encoder<W> {
    /// The output.
    ///
    /// ```
    /// use std::io::Write;
    ///
    /// let mut encoder = huff::Encoder::new(Vec::new());
    /// encoder.write_all(b"abracadabra")?;
    /// assert!(encoder.get_ref().is_empty());
    /// encoder.flush()?;
    /// assert!(encoder.get_mut().starts_with(b"\x89HUF"));
    /// assert!(huff::decompress(&encoder.into_inner(), 99).is_err());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// The output. Writing to it damages the frame.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.output
    }

    /// The output as it is, **without** the end of the frame or what has not been flushed. To keep
    /// those, call [`Encoder::finish`].
    pub fn into_inner(self) -> W {
        self.output
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|encoder| match encoder.pending.len() {
            BLOCK_LEN => encoder.write_block(&[], false),
            _ => Ok(()),
        })?;
        // Whole blocks of a long write need no copy.
        if self.pending.is_empty() && bytes.len() > BLOCK_LEN {
            self.attempt(|encoder| encoder.write_block(&bytes[..BLOCK_LEN], false))?;
            return Ok(BLOCK_LEN);
        }
        let len = bytes.len().min(BLOCK_LEN - self.pending.len());
        self.pending.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|encoder| {
            encoder.write_block(&[], false)?;
            encoder.output.flush()
        })
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
