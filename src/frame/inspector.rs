//! Listing the blocks of a compressed input without decoding them.

use std::fmt;
use std::io::{BufReader, Read, Seek};

use super::block::Block;
use super::block_coder::BlockCoder;
use super::scanner::Scanner;
use crate::base::Reference;
use crate::bytes::{Cursor, Sink};
use crate::error::Error;
use crate::model::{BodyInfo, Model};
use crate::options::Options;

/// What a block's header says about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Where it starts in the compressed input.
    pub offset: u64,
    /// How it is rearranged into parts.
    pub model: Model,
    /// Its original bytes.
    pub original_len: usize,
    /// Its bytes in the file, header included.
    pub compressed_len: usize,
    /// Its settings and parts, from an inspector [with bodies](Inspector::with_bodies).
    pub body: Option<BodyInfo>,
}

/// Yields the blocks of every frame, and ends after an error. It reads headers and skips payloads,
/// so it verifies no block's checksum and needs no base.
pub struct Inspector<R> {
    scanner: Scanner<BufReader<R>>,
    coder: BlockCoder,
    body: Sink<'static>,
    with_bodies: bool,
    base_len: Option<u64>,
    has_failed: bool,
}

impl<R: Read + Seek> Inspector<R> {
    /// An inspector at the start of `input`. Where seeking fails, as on a pipe, it reads instead.
    pub fn new(input: R, options: &Options) -> Self {
        Self {
            scanner: Scanner::buffered(input, options),
            coder: BlockCoder::new(options),
            body: Sink::default(),
            with_bodies: false,
            base_len: None,
            has_failed: false,
        }
    }

    /// Whether to read each block's settings and frequency tables too, which is slower.
    #[must_use]
    pub fn with_bodies(self, with_bodies: bool) -> Self {
        Self {
            with_bodies,
            ..self
        }
    }

    /// The frames seen so far.
    pub fn frames(&self) -> u64 {
        self.scanner.mark.frames
    }

    /// The bytes of input seen so far.
    pub fn offset(&self) -> u64 {
        self.scanner.mark.offset
    }

    /// The length of the [base](crate::Base), if a block so far needs one.
    pub fn base_len(&self) -> Option<u64> {
        self.base_len
    }

    fn inspect(&mut self, block: Block) -> Result<BlockInfo, Error> {
        let Block { header, offset, .. } = block;
        let names_base = header.model == Model::Base && self.base_len.is_none();
        if self.with_bodies || names_base {
            self.body.truncate(0);
            self.scanner.read_body(&block, &mut self.body)?;
        } else {
            self.scanner.skip_body(&block)?;
        }
        let mut body = Cursor(self.body.bytes());
        if names_base {
            let reference = Reference::read(&mut body.clone(), header.original_len);
            self.base_len = Some(reference.map_err(|fault| fault.at(offset))?.base_len);
        }
        let body = (self.with_bodies).then(|| self.coder.describe(header, &mut body));
        Ok(BlockInfo {
            offset,
            model: header.model,
            original_len: header.original_len,
            compressed_len: header.compressed_len(),
            body: body.transpose().map_err(|fault| fault.at(offset))?,
        })
    }
}

impl<R: Read + Seek> Iterator for Inspector<R> {
    type Item = Result<BlockInfo, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.has_failed {
            return None;
        }
        let block = self.scanner.next_block().transpose()?;
        let info = block.and_then(|block| self.inspect(block));
        self.has_failed = info.is_err();
        Some(info)
    }
}

impl<R> fmt::Debug for Inspector<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Inspector").finish_non_exhaustive()
    }
}
