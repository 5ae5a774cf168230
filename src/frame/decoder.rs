//! Decompressing through [`Read`].

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};

use super::scanner::Scanner;
use crate::bytes::Sink;
use crate::error::Error;
use crate::model::BodyCoder;
use crate::options::Options;

/// Decompresses every frame of its input, on the calling thread.
///
/// It gives out only verified bytes. After an error, every later read fails too.
///
/// ```
/// let compressed = huff::compress(b"abracadabra");
/// let original = std::io::read_to_string(huff::Decoder::new(&compressed[..]))?;
/// assert_eq!(original, "abracadabra");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    scanner: Scanner<BufReader<R>>,
    coder: BodyCoder,
    body: Sink,
    original: Sink,
    /// How much of `original` has been given out.
    consumed: usize,
    has_failed: bool,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(input: R) -> Self {
        Self::with_options(input, &Options::new())
    }

    /// A decoder with these options.
    pub fn with_options(input: R, options: &Options) -> Self {
        Self {
            scanner: Scanner::new(BufReader::new(input)),
            coder: BodyCoder::new(options.kernel),
            body: Sink::default(),
            original: Sink::default(),
            consumed: 0,
            has_failed: false,
        }
    }

    /// Decodes the next block into `original`, which stays empty at the end of the input.
    fn next_block(&mut self) -> Result<(), Error> {
        self.original.truncate(0);
        self.consumed = 0;
        let Some(block) = self.scanner.next_block()? else {
            return Ok(());
        };
        self.scanner.read_body(&block, &mut self.body)?;
        block.read(&mut self.coder, self.body.bytes(), &mut self.original)
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.has_failed {
            return Err(io::Error::other("an earlier read from this decoder failed"));
        }
        if self.consumed == self.original.len() {
            self.next_block().inspect_err(|_| self.has_failed = true)?;
        }
        Ok(&self.original.bytes()[self.consumed..])
    }

    fn consume(&mut self, len: usize) {
        self.consumed += len.min(self.original.len() - self.consumed);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Decoder").finish_non_exhaustive()
    }
}
