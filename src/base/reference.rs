//! What a block records about the base: enough to gather the same bytes again, and to tell a wrong
//! base from a damaged file.

use super::contents::{Contents, Span};
use super::moved::Passage;
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Error, Fault, require};

const MAX_SPANS: usize = u16::MAX as usize;

/// Where a block's counterpart lies.
pub struct Spans {
    pub contents: Contents,
    /// They fill the block. Each is written by itself.
    pub passages: Vec<Passage>,
}

/// The start of a body in the base model. The *counterpart* that it describes is as long as the
/// block: the spans' bytes, with zeros between them.
pub struct Reference {
    pub base_len: u64,
    spans: Vec<Span>,
    /// Of the counterpart.
    checksum: u32,
}

impl Reference {
    /// Gathers the counterpart for a new block.
    pub fn new(contents: &Contents, list: &[Span], counterpart: &mut [u8]) -> Result<Self, Error> {
        let list = &list[..list.len().min(MAX_SPANS)];
        contents.gather(list, counterpart)?;
        Ok(Self {
            base_len: contents.len,
            spans: list.to_vec(),
            checksum: crc32fast::hash(counterpart),
        })
    }

    /// Gathers the same counterpart again.
    pub fn gather(&self, contents: &Contents, counterpart: &mut [u8]) -> Result<(), Error> {
        contents.gather(&self.spans, counterpart)?;
        let offset = self.spans[0].offset;
        (crc32fast::hash(counterpart) == self.checksum)
            .then_some(())
            .ok_or(Error::BaseChanged { offset })
    }

    pub fn write(&self, sink: &mut Sink) {
        let start = sink.len();
        sink.put(&self.base_len.to_le_bytes());
        sink.put_number(self.spans.len(), 2);
        for span in &self.spans {
            sink.put_number(span.at, 3);
            sink.put_number(span.len, 3);
            sink.put(&span.offset.to_le_bytes());
        }
        sink.put(&self.checksum.to_le_bytes());
        sink.put(&crc32fast::hash(&sink.bytes()[start..]).to_le_bytes());
    }

    /// Reads that of a block of `len` bytes.
    pub fn read(body: &mut Cursor<'_>, len: usize) -> Result<Self, Fault> {
        let whole = body.0;
        let base_len = u64::from_le_bytes(body.array()?);
        let (mut spans, mut end) = (Vec::new(), 0);
        for _ in 0..body.number(2)? {
            let span = Span {
                at: body.number(3)?,
                len: body.number(3)?,
                offset: u64::from_le_bytes(body.array()?),
            };
            let is_in_block = span.at >= end && span.len > 0 && span.at + span.len <= len;
            let is_in_base = span.len as u64 <= base_len.saturating_sub(span.offset);
            require(is_in_block && is_in_base, Damage::Reference)?;
            end = span.at + span.len;
            spans.push(span);
        }
        let checksum = u32::from_le_bytes(body.array()?);
        let computed = crc32fast::hash(&whole[..whole.len() - body.0.len()]);
        let is_intact = computed == u32::from_le_bytes(body.array()?);
        require(is_intact && !spans.is_empty(), Damage::Reference)?;
        Ok(Self {
            base_len,
            spans,
            checksum,
        })
    }
}
