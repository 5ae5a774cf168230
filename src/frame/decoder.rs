//! Decompressing through [`Read`] and [`Seek`].

use std::fmt;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};

use super::block::Block;
use super::block_coder::BlockCoder;
use super::index::Index;
use super::scanner::Scanner;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::{Limit, Options};

/// Decompresses every frame of its input, on the calling thread.
///
/// It gives out only verified bytes. After `WouldBlock` or `TimedOut` from the input, the next read
/// goes on. After any other error, every read fails until a seek succeeds.
///
/// ```
/// let compressed = huff::compress(b"abracadabra");
/// let original = std::io::read_to_string(huff::Decoder::new(&compressed[..]))?;
/// assert_eq!(original, "abracadabra");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// It can seek if its input can. The first seek reads the index of a long frame. Without one, seeks read each
/// block's header once, as far as they need to. 40 bytes are kept for each of those. From then on a seek costs one block's decoding.
///
/// ```
/// use std::io::{Cursor, Seek, SeekFrom};
///
/// let mut decoder = huff::Decoder::new(Cursor::new(huff::compress(b"abracadabra")));
/// assert_eq!(decoder.seek(SeekFrom::End(-4))?, 7);
/// assert_eq!(std::io::read_to_string(decoder)?, "abra");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    scanner: Scanner<BufReader<R>>,
    coder: BlockCoder,
    limit: Limit,
    index: Index,
    state: State,
    body: Sink<'static>,
    /// The block that was decoded last, and where it starts in the whole original.
    original: Sink<'static>,
    start: u64,
    /// The next byte to give out. It is never before `start`.
    position: u64,
    /// From a seek until a block has been verified: how to seek again, if a frame's index has led astray.
    seek_again: Option<SeekAgain<R>>,
}

type SeekAgain<R> = fn(&mut Decoder<R>, u64) -> Result<u64, Error>;

#[derive(Clone, Copy)]
enum State {
    BeforeHeader,
    InBody(Block),
    Failed,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(input: R) -> Self {
        Self::with_options(input, &Options::new())
    }

    /// A decoder with these options.
    pub fn with_options(input: R, options: &Options) -> Self {
        Self {
            scanner: Scanner::buffered(input, options),
            coder: BlockCoder::new(options),
            limit: options.limit,
            index: Index::default(),
            state: State::BeforeHeader,
            body: Sink::default(),
            original: Sink::default(),
            start: 0,
            position: 0,
            seek_again: None,
        }
    }

    /// Where the decoded block ends in the whole original.
    fn end(&self) -> u64 {
        self.start + self.original.len() as u64
    }

    /// Decodes the next block, and returns false if there is none.
    fn next_block(&mut self) -> Result<bool, Error> {
        let block = match self.state {
            State::InBody(block) => block,
            _ => {
                let Some(block) = self.scanner.next_block()? else {
                    return Ok(false);
                };
                self.limit.check(self.scanner.mark.total)?;
                self.body.truncate(0);
                block
            }
        };
        self.state = State::InBody(block);
        self.scanner.read_body(&block, &mut self.body)?;
        self.state = State::BeforeHeader;
        self.start = self.end();
        self.original.truncate(0);
        self.coder
            .read(&block, self.body.bytes(), &mut self.original)?;
        self.seek_again = None;
        Ok(true)
    }

    /// The same, but by the headers alone if an index has led to no valid block.
    fn next_sure_block(&mut self) -> Result<bool, Error> {
        match (self.next_block(), self.seek_again) {
            (Err(error), Some(seek)) if self.index.distrust(&error) => {
                seek(self, self.position)?;
                self.next_block()
            }
            (outcome, _) => outcome,
        }
    }
}

impl<R> Decoder<R> {
    /// The original's length, once a seek has come to its end or gone past it.
    pub fn known_len(&self) -> Option<u64> {
        self.index.len()
    }

    /// The input.
    pub fn get_ref(&self) -> &R {
        self.scanner.input.get_ref()
    }

    /// The input. Reading from it or seeking in it confuses the decoder.
    pub fn get_mut(&mut self) -> &mut R {
        self.scanner.input.get_mut()
    }

    /// The input. Bytes that were read ahead are lost, unless [`Options::single_frame`] is set.
    pub fn into_inner(self) -> R {
        self.scanner.input.into_inner()
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if matches!(self.state, State::Failed) {
            return Err(io::Error::other("an earlier read from this decoder failed"));
        }
        while self.position >= self.end() {
            match self.next_sure_block() {
                Ok(true) => {}
                Ok(false) => return Ok(&[]),
                Err(Error::Read(error))
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) =>
                {
                    return Err(error);
                }
                Err(error) => {
                    self.state = State::Failed;
                    return Err(error.into());
                }
            }
        }
        Ok(&self.original.bytes()[(self.position - self.start) as usize..])
    }

    fn consume(&mut self, len: usize) {
        self.position += self.end().saturating_sub(self.position).min(len as u64);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R: Read + Seek> Decoder<R> {
    /// Prepares to decode the block that holds `target`, and returns where that starts. Past the
    /// last block, this is the original's length.
    fn go_to(&mut self, target: u64) -> Result<u64, Error> {
        self.state = State::Failed;
        let mark = self.index.find(&mut self.scanner, target)?;
        self.scanner.go_to(mark)?;
        self.state = State::BeforeHeader;
        self.original.truncate(0);
        self.start = mark.total;
        self.seek_again = Some(Self::go_to);
        Ok(mark.total)
    }
}

impl<R: Read + Seek> Seek for Decoder<R> {
    fn seek(&mut self, from: SeekFrom) -> io::Result<u64> {
        let target = match from {
            SeekFrom::Start(target) => Some(target),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
            SeekFrom::End(distance) => self.go_to(u64::MAX)?.checked_add_signed(distance),
        };
        // After a refused seek, reading goes on where it was.
        let position = target.unwrap_or(self.position);
        if matches!(self.state, State::Failed) || !(self.start..=self.end()).contains(&position) {
            self.go_to(position)?;
        }
        self.position = position;
        target.ok_or_else(|| {
            let message = "cannot seek to a negative or overflowing position";
            io::Error::new(ErrorKind::InvalidInput, message)
        })
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Decoder").finish_non_exhaustive()
    }
}
