//! Compressing through [`Write`].

use std::fmt;
use std::io::{self, Write};

use super::block::BLOCK_LEN;
use super::block_coder::BlockCoder;
use super::framer::Framer;
use crate::bytes::Sink;
use crate::options::Options;

/// Compresses what is written to it into one frame, on the calling thread.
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
    coder: BlockCoder,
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
            coder: BlockCoder::new(options),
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
        self.attempt(|encoder| {
            encoder.write_pending(true)?;
            encoder.output.flush()
        })?;
        Ok(self.output)
    }

    /// Runs `step` unless an earlier one has failed.
    fn attempt(&mut self, step: impl FnOnce(&mut Self) -> io::Result<()>) -> io::Result<()> {
        if self.has_failed {
            return Err(io::Error::other("an earlier write to this encoder failed"));
        }
        step(self).inspect_err(|_| self.has_failed = true)
    }

    fn write_pending(&mut self, is_last: bool) -> io::Result<()> {
        self.compressed.truncate(0);
        let piece = self.framer.next(&self.pending, is_last);
        piece.write(&mut self.coder, &self.pending, &mut self.compressed)?;
        self.pending.clear();
        self.output.write_all(self.compressed.bytes())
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
            BLOCK_LEN => encoder.write_pending(false),
            _ => Ok(()),
        })?;
        let len = bytes.len().min(BLOCK_LEN - self.pending.len());
        self.pending.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|encoder| {
            encoder.write_pending(false)?;
            encoder.output.flush()
        })
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
