//! Compressing through [`Write`].

use std::fmt;
use std::io::{self, Write};

use super::block::{self, BLOCK_LEN};
use super::{FRAME_START, end_marker};
use crate::bytes::Sink;
use crate::level::Level;
use crate::model::BodyCoder;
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
    coder: BodyCoder,
    level: Level,
    /// The next block's bytes so far.
    pending: Vec<u8>,
    compressed: Sink,
    position: u64,
    has_failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(output: W) -> Self {
        Self::with_options(output, &Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(output: W, options: &Options) -> Self {
        let mut compressed = Sink::default();
        compressed.put(&FRAME_START);
        let coder = BodyCoder::new(options.kernel);
        Self {
            output,
            coder,
            level: options.level,
            pending: Vec::new(),
            compressed,
            position: 0,
            has_failed: false,
        }
    }

    /// Ends the frame, and flushes and returns the output.
    ///
    /// # Errors
    /// If writing fails, or failed before.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_block()?;
        self.output.write_all(&end_marker(self.position))?;
        self.output.flush()?;
        Ok(self.output)
    }

    fn check(&self) -> io::Result<()> {
        if self.has_failed {
            Err(io::Error::other("an earlier write to this encoder failed"))
        } else {
            Ok(())
        }
    }

    fn end_block(&mut self) -> io::Result<()> {
        self.check()?;
        if !self.pending.is_empty() {
            block::write(
                &mut self.coder,
                &self.pending,
                self.position,
                self.level,
                &mut self.compressed,
            );
            self.position += self.pending.len() as u64;
            self.pending.clear();
        }
        self.output
            .write_all(self.compressed.bytes())
            .inspect_err(|_| self.has_failed = true)?;
        self.compressed.truncate(0);
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.check()?;
        if self.pending.len() == BLOCK_LEN {
            self.end_block()?;
        }
        let len = bytes.len().min(BLOCK_LEN - self.pending.len());
        self.pending.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.end_block()?;
        self.output.flush()
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
