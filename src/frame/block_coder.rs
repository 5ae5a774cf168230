//! One whole block, to and from its bytes: the body, the base behind it and the checksum over it.

use super::block::{BLOCK_LEN, Block, HEADER_LEN, Header, hasher_at};
use crate::base::{Base, Reference, Span};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Error, Fault, require};
use crate::kernel::prefetch_pages;
use crate::layout::Layout;
use crate::level::Effort;
use crate::model::{Advice, Against, BodyCoder, BodyInfo, Model, Subject, is_text};
use crate::options::Options;

/// All that one thread needs to code blocks.
pub struct BlockCoder {
    bodies: BodyCoder,
    effort: &'static Effort,
    pub layout: Option<Layout>,
    candidate: Option<usize>,
    base: Option<Base>,
    /// The bytes of the base that correspond to a block.
    counterpart: Scratch,
}

impl BlockCoder {
    pub fn new(options: &Options) -> Self {
        Self {
            bodies: BodyCoder::new(options.kernel),
            effort: options.level.effort(),
            layout: options.layout.clone(),
            candidate: options.candidate,
            base: options.base.clone(),
            counterpart: Scratch::default(),
        }
    }

    /// Takes other options, and keeps its memory unless they name another kernel.
    pub fn set_options(&mut self, options: &Options) {
        if !self.bodies.kernel().is(options.kernel) {
            self.bodies = BodyCoder::new(options.kernel);
        }
        self.candidate = options.candidate;
        (self.effort, self.layout, self.base) = (
            options.level.effort(),
            options.layout.clone(),
            options.base.clone(),
        );
    }

    /// Appends the block of `bytes`, or several if they hold very different things. They stand at
    /// `position` in their frame. It can fail only if there are `spans` to read from the base, and then
    /// appends nothing.
    pub fn write(
        &mut self,
        bytes: &[u8],
        position: u64,
        spans: &[Span],
        sink: &mut Sink,
    ) -> Result<(), Error> {
        prefetch_pages(bytes);
        let mut reference = None;
        let against = match &self.base {
            Some(base) if !spans.is_empty() => {
                let counterpart = self.counterpart.get(bytes.len());
                let reference = reference.insert(Reference::new(base, spans, counterpart)?);
                Some(Against {
                    reference,
                    counterpart,
                })
            }
            _ => None,
        };
        let advice = self.layout.as_ref().map_or(
            self.candidate.map_or(Advice::None, Advice::Candidate),
            |layout| Advice::Told(layout, position),
        );
        let (whole, start) = (
            Subject {
                bytes,
                against,
                advice,
            },
            sink.len(),
        );
        // The checksum reads the bytes in order. The search and the probe for repeats jump about, and are faster
        // once those are in the cache. A long text that gets neither arrives while it is counted.
        let is_only_counted =
            self.effort.finder.is_none() && bytes.len() > BLOCK_LEN / 4 && is_text(bytes);
        let early = (!is_only_counted).then(|| checksum_of(bytes, position));
        for proposal in self.bodies.propose(whole, self.effort) {
            let (block, position) = (
                whole.within(&proposal.range),
                position + proposal.range.start as u64,
            );
            let early = early.filter(|_| block.bytes.len() == bytes.len());
            put_block(block.bytes, position, early, sink, |sink| {
                let model = self.bodies.write(block, proposal, self.effort, sink);
                self.base
                    .iter()
                    .filter(|_| model == Model::Base)
                    .for_each(Base::set_needed);
                model
            });
        }
        // Several blocks must not pass the bound that one keeps.
        if sink.len() - start > HEADER_LEN + bytes.len() {
            sink.truncate(start);
            put_block(bytes, position, early, sink, |sink| {
                sink.put(bytes);
                Model::Stored
            });
        }
        Ok(())
    }

    /// Appends the original bytes to `sink`, but only if they pass their check.
    pub fn read(&mut self, block: &Block, body: &[u8], sink: &mut Sink) -> Result<(), Error> {
        let (len, stored) = (block.header.original_len, block.header.checksum);
        let computed = self.decode(block, body, sink.spare(len))?;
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

fn checksum_of(bytes: &[u8], position: u64) -> u32 {
    let mut hasher = hasher_at(position);
    hasher.update(bytes);
    hasher.finalize()
}

/// Appends a block whose body `write_body` appends. Its checksum may be known already.
fn put_block(
    bytes: &[u8],
    position: u64,
    checksum: Option<u32>,
    sink: &mut Sink,
    write_body: impl FnOnce(&mut Sink) -> Model,
) {
    let start = sink.len();
    sink.put(&[0; HEADER_LEN]);
    let model = write_body(sink);
    let header = Header {
        model,
        original_len: bytes.len(),
        body_len: sink.len() - start - HEADER_LEN,
        checksum: checksum.unwrap_or_else(|| checksum_of(bytes, position)),
    };
    sink.bytes_mut()[start..][..HEADER_LEN].copy_from_slice(&header.to_bytes());
}
