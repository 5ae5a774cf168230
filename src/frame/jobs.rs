//! Each direction of coding, cut into the jobs that the pool runs.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::block::{BLOCK_LEN, Block};
use super::block_coder::BlockCoder;
use super::framer::{Framer, Piece};

use super::pool::{Job, Jobs};
use super::rsyncable::Cutter;
use super::scanner::{Scanner, fill};
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::{Limit, Options};

pub struct Compressing<R> {
    input: R,
    framer: Framer,
    /// A short block is the last: a terminal or a growing file could give more after its end.
    has_ended: bool,

    cutter: Option<Cutter>,
}

impl<R> Compressing<R> {
    pub fn new(input: R, options: &Options) -> Self {
        Self {
            input,
            framer: Framer::new(options),
            has_ended: false,

            cutter: options.is_rsyncable.then(Cutter::default),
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
        self.cutter
            .iter()
            .for_each(|cutter| bytes.put(&cutter.rest));
        while bytes.len() < BLOCK_LEN && !self.has_ended {
            let wanted = bytes.initialised().max(2 * bytes.len());
            self.has_ended = !fill(&mut self.input, bytes, wanted.clamp(FIRST_READ, BLOCK_LEN))?;
        }
        let Some(cutter) = &mut self.cutter else {
            return self.framer.next(bytes.bytes(), self.has_ended).map(Some);
        };
        if !self.has_ended {
            cutter.cut(bytes);
        }
        self.framer.whole_frame(bytes.bytes()).map(Some)
    }
}

/// Whole blocks in the middle of a frame. The first starts with the bytes that were `pending`.
pub struct WholeBlocks<'a, R> {
    pub pending: &'a mut Vec<u8>,
    pub input: &'a mut R,
    pub framer: &'a mut Framer,
    pub count: usize,
}

impl<R: Read> Jobs for WholeBlocks<'_, R> {
    type Job = Piece;

    fn read(&mut self, bytes: &mut Sink) -> Result<Option<Piece>, Error> {
        let Some(left) = self.count.checked_sub(1) else {
            return Ok(None);
        };
        self.count = left;
        bytes.put(self.pending);
        self.pending.clear();
        if !fill(self.input, bytes, BLOCK_LEN)? {
            return Err(Error::Read(io::ErrorKind::UnexpectedEof.into()));
        }
        self.framer.next(bytes.bytes(), false).map(Some)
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
pub struct Excerpt(pub Block, pub Range<usize>);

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

/// Decompressing a slice, each block straight into its place in another.
pub struct DecodingInPlace<'a> {
    scanner: Scanner<&'a [u8]>,
    limit: Limit,
    /// The rest of the output, and the length of what comes before it.
    unfilled: &'a mut [u8],
    filled: &'a mut usize,
}

impl<'a> DecodingInPlace<'a> {
    pub fn new(
        input: &'a [u8],
        output: &'a mut [u8],
        filled: &'a mut usize,
        options: &Options,
    ) -> Self {
        Self {
            scanner: Scanner::new(input, options),
            limit: options.limit,
            unfilled: output,
            filled,
        }
    }
}

/// A block, its body and its place in the output.
pub struct InPlace<'a>(Block, &'a [u8], &'a mut [u8]);

impl<'a> Jobs for DecodingInPlace<'a> {
    type Job = InPlace<'a>;

    fn read(&mut self, _: &mut Sink) -> Result<Option<InPlace<'a>>, Error> {
        let Some(block) = self.scanner.next_block()? else {
            return Ok(None);
        };
        self.limit.check(self.scanner.mark.total)?;
        let len = *self.filled + self.unfilled.len();
        let place = (self.unfilled.split_off_mut(..block.header.original_len))
            .ok_or(Error::OutputTooShort { len })?;
        *self.filled += place.len();
        let body = self.scanner.borrow_body(&block)?;
        Ok(Some(InPlace(block, body, place)))
    }
}

impl Job for InPlace<'_> {
    fn original_len(&self, _: &[u8]) -> usize {
        self.2.len()
    }

    fn code(self, coder: &mut BlockCoder, _: &[u8], _: &mut Sink) -> Result<(), Error> {
        coder.read(&self.0, self.1, &mut Sink::lent(self.2))
    }
}

/// Some work of the caller's, for each of these indexes.
pub struct Errands<'a>(pub Range<usize>, pub &'a (dyn Fn(usize) + Sync));

pub struct Errand<'a>(usize, &'a (dyn Fn(usize) + Sync));

impl<'a> Jobs for Errands<'a> {
    type Job = Errand<'a>;

    fn read(&mut self, _: &mut Sink) -> Result<Option<Errand<'a>>, Error> {
        Ok(self.0.next().map(|index| Errand(index, self.1)))
    }
}

impl Job for Errand<'_> {
    fn original_len(&self, _: &[u8]) -> usize {
        0
    }

    fn code(self, _: &mut BlockCoder, _: &[u8], _: &mut Sink) -> Result<(), Error> {
        self.1(self.0);
        Ok(())
    }
}
