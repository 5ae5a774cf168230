//! The original of a damaged file, as far as salvage has found its blocks. A read ends at a gap.

use std::io::{self, Read, Seek, SeekFrom};

use crate::base::{Reader, target_of};
use crate::bytes::Sink;
use crate::frame::block::{Block, HEADER_LEN};
use crate::frame::block_coder::BlockCoder;
use crate::options::Options;

/// A block, after the offset of its bytes in the whole original.
pub type Found = (u64, Block);

pub struct Intact {
    file: Reader,
    blocks: Vec<Found>,
    coder: BlockCoder,
    /// The block that was decoded last, and its index.
    decoded: Sink<'static>,
    latest: Option<usize>,
    offset: u64,
}

impl Intact {
    pub fn new(file: Reader, blocks: Vec<Found>) -> Self {
        Self {
            file,
            blocks,
            coder: BlockCoder::new(&Options::new()),
            decoded: Sink::default(),
            latest: None,
            offset: 0,
        }
    }
}

impl Read for Intact {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let before = self
            .blocks
            .partition_point(|&(start, _)| start <= self.offset);
        let Some(index) = before.checked_sub(1) else {
            return Ok(0);
        };
        let (start, block) = self.blocks[index];
        if self.latest != Some(index) {
            let mut body = vec![0; block.header.body_len];
            self.file
                .seek(SeekFrom::Start(block.offset + HEADER_LEN as u64))?;
            self.file.read_exact(&mut body)?;
            self.latest = None;
            self.decoded.truncate(0);
            self.coder.read(&block, &body, &mut self.decoded)?;
            self.latest = Some(index);
        }
        let within = (self.offset - start).min(self.decoded.len() as u64) as usize;
        (&self.decoded.bytes()[within..])
            .read(buffer)
            .inspect(|&len| self.offset += len as u64)
    }
}

impl Seek for Intact {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let len = self
            .blocks
            .last()
            .map_or(0, |(start, block)| start + block.header.original_len as u64);
        self.offset = target_of(to, self.offset, len)?;
        Ok(self.offset)
    }
}
