//! Each direction of coding, cut into the jobs that the pipeline runs.

use std::io::{BufRead, BufReader, Read, Seek};
use std::ops::Range;

use super::block::{BLOCK_LEN, Block};
use super::block_coder::BlockCoder;
use super::framer::{Framer, Piece};
use super::pipeline::{Job, Jobs};
use super::scanner::{Scanner, fill};
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::{Limit, Options};

pub struct Compressing<R> {
    input: R,
    framer: Framer,
    /// A short block is the last: a terminal or a growing file could give more after its end.
    has_ended: bool,
}

impl<R> Compressing<R> {
    pub fn new(input: R, options: &Options) -> Self {
        Self {
            input,
            framer: Framer::new(options),
            has_ended: false,
        }
    }
}

impl<R: Read> Jobs for Compressing<R> {
    type Job = Piece;

    fn read(&mut self, bytes: &mut Sink) -> Result<Option<Piece>, Error> {
        /// The buffer starts this small and doubles, so that a small file touches little memory.
        const FIRST_READ: usize = 8 << 10;
        if self.has_ended {
            return Ok(None);
        }
        while bytes.len() < BLOCK_LEN && !self.has_ended {
            let wanted = bytes.initialised().max(2 * bytes.len());
            self.has_ended = !fill(&mut self.input, bytes, wanted.clamp(FIRST_READ, BLOCK_LEN))?;
        }
        Ok(Some(self.framer.next(bytes.bytes(), self.has_ended)))
    }
}

impl Job for Piece {
    fn original_len(&self, bytes: &[u8]) -> usize {
        bytes.len()
    }

    fn code(self, coder: &mut BlockCoder, bytes: &[u8], output: &mut Sink) -> Result<(), Error> {
        self.write(coder, bytes, output)
    }
}

/// A block, and which of its original bytes are wanted.
pub struct Excerpt(Block, Range<usize>);

impl Job for Excerpt {
    fn original_len(&self, _: &[u8]) -> usize {
        self.0.header.original_len
    }

    fn code(self, coder: &mut BlockCoder, body: &[u8], output: &mut Sink) -> Result<(), Error> {
        let Self(block, wanted) = self;
        coder.read(&block, body, output)?;
        output.keep(wanted);
        Ok(())
    }
}

pub struct Decompressing<R> {
    pub scanner: Scanner<R>,
    pub limit: Limit,
}

impl<R: BufRead> Jobs for Decompressing<R> {
    type Job = Excerpt;

    fn read(&mut self, body: &mut Sink) -> Result<Option<Excerpt>, Error> {
        let Some(block) = self.scanner.next_block()? else {
            return Ok(None);
        };
        self.limit.check(self.scanner.mark.total)?;
        self.scanner.read_body(&block, body)?;
        Ok(Some(Excerpt(block, 0..block.header.original_len)))
    }
}

/// Decompressing a range of the original.
pub struct Extracting<R> {
    scanner: Scanner<BufReader<R>>,
    limit: Limit,
    range: Range<u64>,
}

impl<R: Read> Extracting<R> {
    pub fn new(input: R, start: u64, length: Option<u64>, options: &Options) -> Self {
        Self {
            scanner: Scanner::buffered(input, options),
            limit: options.limit,
            range: start..length.map_or(u64::MAX, |length| start.saturating_add(length)),
        }
    }
}

impl<R: Read + Seek> Jobs for Extracting<R> {
    type Job = Excerpt;

    fn read(&mut self, body: &mut Sink) -> Result<Option<Excerpt>, Error> {
        let Range { start, end } = self.range;
        // Even an empty range at 0 needs the input to be a huff file.
        while let passed = self.scanner.mark.total
            && passed < end.max(1)
        {
            let Some(block) = self.scanner.next_block()? else {
                if start > passed {
                    return Err(Error::RangePastEnd { start, len: passed });
                }
                break;
            };
            let [from, to] = [start, end].map(|at| at.clamp(passed, self.scanner.mark.total));
            if from < to {
                self.limit.check(to - start)?;
                self.scanner.read_body(&block, body)?;
                let wanted = (from - passed) as usize..(to - passed) as usize;
                return Ok(Some(Excerpt(block, wanted)));
            }
            self.scanner.skip_body(&block)?;
        }
        Ok(None)
    }
}
