//! One whole block, to and from its bytes: the body, the base behind it and the checksum over it.

use super::block::{Block, HEADER_LEN, Header, hasher_at};
use crate::base::{Base, Reference, Span};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Error, Fault, require};
use crate::kernel::prefetch_pages;
use crate::level::Level;
use crate::model::{BodyCoder, BodyInfo, Model};
use crate::options::Options;

/// All that one thread needs to code blocks.
pub struct BlockCoder {
    bodies: BodyCoder,
    level: Level,
    base: Option<Base>,
    /// The bytes of the base that correspond to a block.
    counterpart: Scratch,
}

impl BlockCoder {
    pub fn new(options: &Options) -> Self {
        Self {
            bodies: BodyCoder::new(options.kernel),
            level: options.level,
            base: options.base.clone(),
            counterpart: Scratch::default(),
        }
    }

    /// Appends the block of `bytes`, which stand at `position` in their frame. It can fail only if
    /// there are `spans` to read from the base, and then appends nothing.
    pub fn write(
        &mut self,
        bytes: &[u8],
        position: u64,
        spans: &[Span],
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let start = sink.len();
        let model = match &self.base {
            Some(base) if !spans.is_empty() => {
                let counterpart = self.counterpart.get(bytes.len());
                let reference = Reference::new(base, spans, counterpart)?;
                sink.put(&[0; HEADER_LEN]);
                (self.bodies).write_against(bytes, &reference, counterpart, self.level, sink)
            }
            _ => {
                sink.put(&[0; HEADER_LEN]);
                self.bodies.write(bytes, self.level, sink)
            }
        };
        let mut hasher = hasher_at(position);
        hasher.update(bytes);
        let header = Header {
            model,
            original_len: bytes.len(),
            body_len: sink.len() - start - HEADER_LEN,
            checksum: hasher.finalize(),
        };
        sink.bytes_mut()[start..][..HEADER_LEN].copy_from_slice(&header.to_bytes());
        Ok(())
    }

    /// Appends the original bytes to `sink`, but only if they pass their check.
    pub fn read(&mut self, block: &Block, body: &[u8], sink: &mut Sink) -> Result<(), Error> {
        let (len, stored) = (block.header.original_len, block.header.checksum);
        let computed = self.decode(block, body, sink.room(len))?;
        require(computed == stored, Damage::Checksum { stored, computed })
            .map_err(|fault| fault.at(block.offset))?;
        sink.advance(len);
        Ok(())
    }

    /// Fills `out` with bytes that are not yet verified, and returns their checksum.
    pub fn decode(&mut self, block: &Block, body: &[u8], out: &mut [u8]) -> Result<u32, Error> {
        let locate = |fault: Fault| fault.at(block.offset);
        [body, out].into_iter().for_each(prefetch_pages);
        let (model, mut body) = (block.header.model, Cursor(body));
        let counterpart = if model == Model::Base {
            let counterpart = self.counterpart.get(out.len());
            let reference = Reference::read(&mut body, out.len()).map_err(locate)?;
            reference.gather(self.base.as_ref(), counterpart)?;
            Some(&*counterpart)
        } else {
            None
        };
        let mut hasher = hasher_at(block.position);
        let done = &mut |bytes: &[u8]| hasher.update(bytes);
        (self.bodies.read(model, body, counterpart, out, done)).map_err(locate)?;
        Ok(hasher.finalize())
    }

    /// Reads the headers in a body, without decoding any payload and without the base.
    pub fn describe(&mut self, header: Header, body: &mut Cursor<'_>) -> Result<BodyInfo, Fault> {
        if header.model == Model::Base {
            Reference::read(body, header.original_len)?;
        }
        self.bodies
            .describe(header.model, body, header.original_len)
    }
}
