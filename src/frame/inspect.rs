//! Listing the blocks of a compressed input without decoding them.

use std::io::{BufReader, Read, Seek};

use super::block::HEADER_LEN;
use super::scanner::Scanner;
use crate::bytes::Sink;
use crate::error::Error;
use crate::kernel::Kernel;
use crate::model::{BodyCoder, BodyInfo, Model};

/// What a block's headers say about it.
pub struct BlockInfo {
    /// Where it starts in the compressed input.
    pub offset: u64,
    /// How it is rearranged into parts.
    pub model: Model,
    /// Its original bytes.
    pub original_len: usize,
    /// Its bytes in the file, header included.
    pub compressed_len: usize,
    /// Its settings and parts, if they were asked for.
    pub body: Option<BodyInfo>,
}

/// Reads headers and skips payloads. It verifies no checksum.
pub struct Inspector<R> {
    scanner: Scanner<BufReader<R>>,
    coder: BodyCoder,
    body: Sink,
}

impl<R: Read + Seek> Inspector<R> {
    /// An inspector at the start of `input`, which need not be able to seek.
    pub fn new(input: R, kernel: Kernel) -> Self {
        Self {
            scanner: Scanner::new(BufReader::new(input)),
            coder: BodyCoder::new(kernel),
            body: Sink::default(),
        }
    }

    /// The next block, with its parts if `with_body`.
    pub fn next_block(&mut self, with_body: bool) -> Result<Option<BlockInfo>, Error> {
        let Some(block) = self.scanner.next_block()? else {
            return Ok(None);
        };
        let body = if with_body {
            self.scanner.read_body(&block, &mut self.body)?;
            let described = self
                .coder
                .describe(block.model, self.body.bytes(), block.original_len);
            Some(described.map_err(|fault| fault.at(block.offset))?)
        } else {
            self.scanner.skip_body(&block, &mut self.body)?;
            None
        };
        let compressed_len = HEADER_LEN + block.body_len;
        Ok(Some(BlockInfo {
            offset: block.offset,
            model: block.model,
            original_len: block.original_len,
            compressed_len,
            body,
        }))
    }

    /// The frames seen so far.
    pub fn frames(&self) -> u64 {
        self.scanner.frames
    }

    /// The bytes of input seen so far.
    pub fn offset(&self) -> u64 {
        self.scanner.offset
    }
}
