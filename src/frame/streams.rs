//! Compressing and decompressing from a reader to a writer, in one pass and bounded memory.

use std::io::{BufReader, Read, Seek, Write};

use super::block::{self, BLOCK_LEN, Block};
use super::pipeline::{self, Jobs, deliver};
use super::scanner::{Scanner, fill};
use super::{FRAME_START, end_marker};
use crate::bytes::Sink;
use crate::error::Error;
use crate::level::Level;
use crate::model::BodyCoder;
use crate::options::Options;

/// Replaces the contents of `buffer` by a block's worth of input, or less where the input ends.
fn read_block(input: &mut impl Read, buffer: &mut Sink) -> Result<(), Error> {
    /// The buffer starts this small and doubles, so that a small file touches little memory.
    const FIRST_READ: usize = 8 << 10;
    buffer.truncate(0);
    loop {
        let wanted = buffer
            .initialised()
            .max(2 * buffer.len())
            .clamp(FIRST_READ, BLOCK_LEN)
            - buffer.len();
        let len = fill(input, buffer.room(wanted))?;
        buffer.advance(len);
        if len < wanted || buffer.len() == BLOCK_LEN {
            return Ok(());
        }
    }
}

struct Compressing<R> {
    input: R,
    level: Level,
    /// Where the next block starts. `None` after a short block: a terminal or a growing file could
    /// give more after its end.
    position: Option<u64>,
}

impl<R: Read + Send + 'static> Jobs for Compressing<R> {
    type Job = (u64, Level);

    fn read(&mut self, input: &mut Sink) -> Result<Option<Self::Job>, Error> {
        let Some(position) = self.position else {
            return Ok(None);
        };
        read_block(&mut self.input, input)?;
        self.position = (input.len() == BLOCK_LEN).then_some(position + BLOCK_LEN as u64);
        Ok(Some((position, self.level)))
    }

    fn code(
        coder: &mut BodyCoder,
        (position, level): Self::Job,
        input: &[u8],
        output: &mut Sink,
    ) -> Result<(), Error> {
        if position == 0 {
            output.put(&FRAME_START);
        }
        if !input.is_empty() {
            block::write(coder, input, position, level, output);
        }
        if input.len() < BLOCK_LEN {
            output.put(&end_marker(position + input.len() as u64));
        }
        Ok(())
    }
}

impl<R: Read + Send + 'static> Jobs for Scanner<BufReader<R>> {
    type Job = Block;

    fn read(&mut self, body: &mut Sink) -> Result<Option<Block>, Error> {
        self.next_block()?
            .map(|block| self.read_body(&block, body).map(|()| block))
            .transpose()
    }

    fn code(
        coder: &mut BodyCoder,
        block: Block,
        body: &[u8],
        output: &mut Sink,
    ) -> Result<(), Error> {
        block.read(coder, body, output)
    }
}

impl Options {
    /// Compresses all of `input` into one frame, on [`Options::threads`] threads, and returns the
    /// flushed output.
    ///
    /// Those threads read and write too. After a failure this returns at once, even while one of
    /// them is waiting for input, so neither end can be borrowed. [`Encoder`](crate::Encoder) has
    /// no such need.
    ///
    /// ```
    /// let compressed = huff::Options::new().compress_stream(&b"abracadabra"[..], Vec::new())?;
    /// assert_eq!(compressed, huff::compress(b"abracadabra"));
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If reading or writing fails.
    pub fn compress_stream<W: Write + Send + 'static>(
        &self,
        input: impl Read + Send + 'static,
        output: W,
    ) -> Result<W, Error> {
        pipeline::run(
            self,
            Compressing {
                input,
                level: self.level,
                position: Some(0),
            },
            output,
        )
    }

    /// Decompresses every frame of `input`, on [`Options::threads`] threads, and returns the
    /// flushed output. Each block is written as soon as it is verified. Both ends are owned for the
    /// reason given at [`Options::compress_stream`].
    ///
    /// # Errors
    /// If the input is damaged, cut or foreign, or reading or writing fails. The blocks before the
    /// failure have been written.
    pub fn decompress_stream<W: Write + Send + 'static>(
        &self,
        input: impl Read + Send + 'static,
        output: W,
    ) -> Result<W, Error> {
        pipeline::run(self, Scanner::new(BufReader::new(input)), output)
    }

    /// Decompresses `length` bytes of the original from `start` on, or all from there if `length`
    /// is `None` or reaches past the end. Only the blocks in that range are decoded, on this
    /// thread. Those before it are sought over, or read over if seeking fails, as it does on a
    /// pipe.
    ///
    /// # Errors
    /// As for [`Options::decompress_stream`], and if `start` is past the end of the original.
    pub fn decompress_range(
        &self,
        input: impl Read + Seek,
        mut output: impl Write,
        start: u64,
        length: Option<u64>,
    ) -> Result<(), Error> {
        let end = length.map_or(u64::MAX, |length| start.saturating_add(length));
        let mut scanner = Scanner::new(BufReader::new(input));
        let mut coder = BodyCoder::new(self.kernel);
        let (mut body, mut original): (Sink, Sink) = Default::default();
        let mut passed = 0;
        while let Some(block) = scanner.next_block()? {
            let within = |position: u64| -> usize {
                position
                    .saturating_sub(passed)
                    .min(block.original_len as u64) as usize
            };
            let (from, to) = (within(start), within(end));
            if from == to {
                scanner.skip_body(&block, &mut body)?;
            } else {
                scanner.read_body(&block, &mut body)?;
                original.truncate(0);
                block.read(&mut coder, body.bytes(), &mut original)?;
                deliver(&mut output, &original.bytes()[from..to])?;
            }
            passed += block.original_len as u64;
            if passed >= end {
                break;
            }
        }
        if start > passed {
            Err(Error::RangePastEnd { start, len: passed })
        } else {
            Ok(())
        }
    }
}
