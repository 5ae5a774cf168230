//! The damaged input, with a buffer to look ahead in, and what stands at each place in it.

use std::io::Read;

use super::seal::Seal;
use crate::bytes::{Cursor, Sink};
use crate::error::Error;
use crate::frame::block::{BLOCK_LEN, Block, HEADER_LEN, Header};
use crate::frame::block_coder::BlockCoder;
use crate::frame::scanner::fill;
use crate::frame::{note, parse_end};
use crate::model::{Model, Reading};
use crate::options::Options;

/// Three whole blocks, and what follows them.
const LOOKAHEAD: usize = 3 * (HEADER_LEN + BLOCK_LEN) + HEADER_LEN;

/// All decoding is paid from a budget, in bytes, which keeps the time linear. It never holds more than
/// the first number. It grows by the second for each byte that is passed, and with the output.
const MAX_BUDGET: isize = 32 << 20;
const BUDGET_PER_BYTE: usize = 128;

pub struct Window<R> {
    input: R,
    buffer: Sink<'static>,
    /// The bytes of `buffer` that have been passed.
    passed: usize,
    /// All that have been passed.
    pub offset: u64,
    pub has_ended: bool,
    coder: BlockCoder,
    /// The bytes of the block that was decoded last.
    decoded: Sink<'static>,
    budget: isize,
}

impl<R: Read> Window<R> {
    pub fn new(input: R, options: &Options) -> Result<Self, Error> {
        let mut window = Self {
            input,
            buffer: Sink::default(),
            passed: 0,
            offset: 0,
            has_ended: false,
            coder: BlockCoder::new(options),
            decoded: Sink::default(),
            budget: MAX_BUDGET,
        };
        window.pass(0).map(|()| window)
    }

    /// What comes next: at least [`LOOKAHEAD`] bytes, or all that are left.
    pub fn ahead(&self) -> &[u8] {
        &self.buffer.bytes()[self.passed..]
    }

    /// The length of the note at this place, if an end marker's tag follows it. What it holds does not matter.
    pub fn note_before_end(&self, at: usize) -> Option<usize> {
        let bytes = self.ahead().get(at..)?;
        note::len(bytes).filter(|&len| bytes.get(len..).and_then(parse_end).is_some())
    }

    /// The length of the note that comes next, if its checksum holds.
    pub fn intact_note(&mut self) -> Option<usize> {
        let len = note::len(self.ahead()).filter(|_| self.budget >= 0)?;
        self.budget -= len as isize;
        note::is_intact(self.ahead().get(..len)?).then_some(len)
    }

    pub fn pass(&mut self, len: usize) -> Result<(), Error> {
        self.passed += len;
        self.offset += len as u64;
        self.earn(len * BUDGET_PER_BYTE);
        if self.ahead().len() < LOOKAHEAD && !self.has_ended {
            self.buffer.keep(self.passed..self.buffer.len());
            self.passed = 0;
            self.has_ended = !fill(&mut self.input, &mut self.buffer, 2 * LOOKAHEAD)?;
        }
        Ok(())
    }

    pub fn earn(&mut self, bytes: usize) {
        self.budget = MAX_BUDGET.min(self.budget + bytes as isize);
    }

    /// The header that stands `at` bytes ahead, if it is possible and its body is there.
    pub fn header(&self, at: usize) -> Option<Header> {
        let rest = self.ahead().get(at..)?;
        let header = Header::parse(*rest.first_chunk()?).ok()?;
        (header.compressed_len() <= rest.len()).then_some(header)
    }

    /// Decodes the block with this header `at` bytes ahead, unless its body is impossible or the
    /// budget is in debt. An intact input never is.
    pub fn decode(
        &mut self,
        header: Header,
        reading: Reading,
        at: usize,
    ) -> Result<Option<Seal>, Error> {
        if self.budget < 0 {
            return Ok(None);
        }
        self.budget -= header.original_len as isize;
        self.decode_unpaid(header, reading, at)
    }

    /// Decodes the next block once more, since it is to be written.
    pub fn decode_again(&mut self, header: Header, reading: Reading) -> Result<(), Error> {
        self.decode_unpaid(header, reading, 0)?
            .map(drop)
            .ok_or(Error::BaseChanged { offset: 0 })
    }

    fn decode_unpaid(
        &mut self,
        header: Header,
        reading: Reading,
        at: usize,
    ) -> Result<Option<Seal>, Error> {
        let body = &self.buffer.bytes()[self.passed + at + HEADER_LEN..][..header.body_len];
        let block = Block {
            header,
            offset: self.offset + at as u64,
            position: 0,
        };
        let len = header.original_len;
        self.decoded.truncate(0);
        match self
            .coder
            .decode(&block, reading, body, self.decoded.spare(len))
        {
            Ok(at_zero) => {
                self.decoded.advance(len);
                Ok(Some(Seal::new(header.checksum, at_zero, len)))
            }
            Err(
                Error::Damaged { .. }
                | Error::NeedsNewer { .. }
                | Error::BaseChanged { .. }
                | Error::BaseDamaged(_),
            ) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The same for what may be no block at all. Most such bodies fail within a few bytes.
    pub fn try_decode(
        &mut self,
        header: Header,
        reading: Reading,
        at: usize,
    ) -> Result<Option<Seal>, Error> {
        /// What a look at a body costs, besides the bytes that it reads.
        const LOOK: usize = 256;
        /// Arrays that get further than this may have had grades, which are decoded to be read.
        const FEW_BYTES: usize = 12;
        if self.budget < (header.original_len + LOOK) as isize {
            return Ok(None);
        }
        let body = &self.buffer.bytes()[self.passed + at + HEADER_LEN..][..header.body_len];
        let mut body = Cursor(body);
        let is_whole = self.coder.describe(header, &mut body).is_ok();
        let read = header.body_len - body.0.len();
        let has_grades = read > FEW_BYTES && matches!(header.model, Model::Columns | Model::Base);
        self.budget -= (LOOK + read + usize::from(has_grades) * header.original_len / 16) as isize;
        if is_whole {
            self.decode(header, reading, at)
        } else {
            Ok(None)
        }
    }

    pub fn decoded(&self) -> &[u8] {
        self.decoded.bytes()
    }

    /// Whether what stands `at` bytes ahead belongs at `position`: it verifies there, or its header
    /// leads on to something that does.
    pub fn confirms(&mut self, mut at: usize, mut position: u64) -> Result<bool, Error> {
        const MOST_BLOCKS: usize = 8;
        for _ in 0..MOST_BLOCKS {
            at += self.note_before_end(at).unwrap_or(0);
            if self.ahead().get(at..).and_then(parse_end) == Some(position) {
                return Ok(true);
            }
            let Some(header) = self.header(at) else { break };
            for &reading in header.model.readings() {
                if self
                    .try_decode(header, reading, at)?
                    .is_some_and(|seal| seal.fits(position))
                {
                    return Ok(true);
                }
            }
            at += header.compressed_len();
            position += header.original_len as u64;
        }
        Ok(false)
    }
}
