//! One whole block, to and from its bytes: the body, the base behind it and the checksum over it.

use super::block::{BLOCK_LEN, Block, HEADER_LEN, Header, hasher_at};
use crate::base::{Base, Contents, Passage, Reference, Spans};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Error, Fault, require};
use crate::kernel::{prefetch_pages, with_usual_floats};
use crate::level::Goal;
use crate::model::{
    Advice, Against, BodyInfo, Chooser, Contest, Model, ModelCoder, Reading, Role, Subject, is_text,
};
use crate::options::Options;
use crate::warning::Warning;

/// All that one thread needs to code blocks.
pub struct BlockCoder {
    pub bodies: ModelCoder,
    chooser: Chooser,
    pub options: Options,
    /// The bytes of the base that correspond to a block.
    counterpart: Scratch,
    /// What a block gives when it is verified.
    decoded: Scratch,
}

impl BlockCoder {
    pub fn new(options: &Options) -> Self {
        Self {
            bodies: ModelCoder::new(options.kernel),
            chooser: Chooser::new(options.kernel),
            options: options.clone(),
            counterpart: Scratch::default(),
            decoded: Scratch::default(),
        }
    }

    /// Takes other options, and keeps its memory unless they name another kernel.
    pub fn set_options(&mut self, options: &Options) {
        if !self.bodies.kernel().is(options.kernel) {
            *self = Self::new(options);
        }
        self.options = options.clone();
    }

    /// Appends the block of `bytes`, or several if they hold very different things. They stand at
    /// `position` in their frame. It can fail only if there are `spans` to read from the base, and then
    /// appends nothing.
    pub fn write(
        &mut self,
        bytes: &[u8],
        position: u64,
        spans: Option<&Spans>,
        role: &Role,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        prefetch_pages(bytes);
        let start = sink.len();
        let written = with_usual_floats(|| match spans {
            None => self.write_passage(bytes, position, None, role, sink),
            Some(Spans { contents, passages }) => passages.iter().try_for_each(|passage| {
                let (own, position) = (
                    &bytes[passage.range.clone()],
                    position + passage.range.start as u64,
                );
                let base = (!passage.spans.is_empty()).then_some((contents, passage));
                let role = if passages.len() == 1 {
                    role
                } else {
                    &Role::Alone
                };
                self.write_passage(own, position, base, role, sink)
            }),
        });
        written.inspect_err(|_| sink.truncate(start))?;
        // Several blocks must not pass the bound that one keeps.
        if sink.len() - start > HEADER_LEN + bytes.len() {
            sink.truncate(start);
            put_stored(bytes, position, sink);
        }
        Ok(())
    }

    fn write_passage(
        &mut self,
        bytes: &[u8],
        position: u64,
        base: Option<(&Contents, &Passage)>,
        role: &Role,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let mut reference = None;
        let against = match base {
            Some((contents, Passage { spans, .. })) => {
                let counterpart = self.counterpart.get(bytes.len());
                let reference = reference.insert(Reference::new(contents, spans, counterpart)?);
                Some(Against {
                    reference,
                    counterpart,
                })
            }
            None => None,
        };
        let options = &self.options;
        let advice = match &options.layout {
            Some(layout) => Advice::Told(layout, position),
            None => options.candidate.map_or(Advice::None, Advice::Candidate),
        };
        let whole = Subject {
            bytes,
            against,
            advice,
            // A layout says more than another block does.
            group: matches!(advice, Advice::None).then_some((role, position)),
        };
        let effort = options.level.effort();
        // The checksum reads the bytes in order. The search and the probe for repeats jump about, and are faster
        // once those are in the cache. A long text that gets neither arrives while it is counted.
        let is_only_counted =
            effort.finder.is_none() && bytes.len() > BLOCK_LEN / 4 && is_text(bytes, effort);
        let early = (!is_only_counted).then(|| checksum_of(bytes, position));
        for passage in self.chooser.passages(whole, effort) {
            let block = whole.within(&passage.range);
            let position = position + passage.range.start as u64;
            let (early, at) = (
                early.filter(|_| block.bytes.len() == bytes.len()),
                sink.len(),
            );
            put_block(block.bytes, position, early, sink, |sink| {
                let mut contest = Contest::new(&mut self.bodies, block.bytes, block.against, sink);
                self.chooser.race(
                    &mut contest,
                    block,
                    passage.entrants,
                    block.bytes.len(),
                    effort,
                );
                contest.finish()
            });
            if options.verifies || effort.verifies || cfg!(debug_assertions) {
                let decoded = self.decoded.get(block.bytes.len());
                Verifier {
                    bodies: &mut self.bodies,
                    decoded,
                    block,
                    position,
                }
                .ensure(options, at, sink);
            }
            if sink.bytes()[at] == Model::Base as u8 {
                options.base.iter().for_each(Base::set_needed);
            }
        }
        Ok(())
    }

    /// Appends the original bytes to `sink`, but only if they pass their check.
    pub fn read(&mut self, block: &Block, body: &[u8], sink: &mut Sink) -> Result<(), Error> {
        let (len, stored) = (block.header.original_len, block.header.checksum);
        let mut attempt = |reading: Reading| {
            let computed = self.decode(block, reading, body, sink.spare(len))?;
            require(computed == stored, Damage::Checksum { stored, computed })
                .map_err(|fault| fault.at(block.offset))
        };
        if let Err(error) = attempt(Reading::Usual) {
            let others = &block.header.model.readings()[1..];
            others
                .iter()
                .find(|&&reading| attempt(reading).is_ok())
                .ok_or(error)?;
            self.options.listener.tell(Warning::Repaired {
                offset: block.offset,
            });
        }
        sink.advance(len);
        Ok(())
    }

    /// Fills `out` with bytes that are not yet verified, and returns their checksum.
    pub fn decode(
        &mut self,
        block: &Block,
        reading: Reading,
        body: &[u8],
        out: &mut [u8],
    ) -> Result<u32, Error> {
        let locate = |fault: Fault| fault.at(block.offset);
        [body, out].into_iter().for_each(prefetch_pages);
        let (model, mut body) = (block.header.model, Cursor(body));
        let counterpart = if model == Model::Base {
            let counterpart = self.counterpart.get(out.len());
            let reference = Reference::read(&mut body, out.len()).map_err(locate)?;
            let base = self.options.base.as_ref().ok_or(Error::BaseMissing {
                needed: reference.base_len,
            })?;
            base.gather(&reference, counterpart)?;
            Some(&*counterpart)
        } else {
            None
        };
        let mut hasher = hasher_at(block.position);
        let done = &mut |bytes: &[u8]| hasher.update(bytes);
        with_usual_floats(|| {
            self.bodies
                .read(model, reading, body, counterpart, out, done)
        })
        .map_err(locate)?;
        Ok(hasher.finalize())
    }

    /// Reads the headers in a body, without decoding any payload and without the base.
    pub fn describe(&mut self, header: Header, body: &mut Cursor<'_>) -> Result<BodyInfo, Fault> {
        if header.model == Model::Base {
            Reference::read(body, header.original_len)?;
        }
        with_usual_floats(|| {
            self.bodies
                .describe(header.model, body, header.original_len)
        })
    }
}

/// Checks that a block which has just been written gives its bytes back.
struct Verifier<'a> {
    bodies: &'a mut ModelCoder,
    decoded: &'a mut [u8],
    block: Subject<'a>,
    position: u64,
}

impl Verifier<'_> {
    /// Replaces the block from `start` on by a plain one if it fails, and by a stored one if that fails too.
    fn ensure(mut self, options: &Options, start: usize, sink: &mut Sink) {
        let (bytes, position) = (self.block.bytes, self.position);
        if options.is_faulty {
            sink.bytes_mut()[start + HEADER_LEN..]
                .iter_mut()
                .for_each(|byte| *byte ^= 1);
        }
        let Err(fault) = self.check(&sink.bytes()[start..]) else {
            return;
        };
        debug_assert!(
            options.is_faulty,
            "the block at {position} does not read back: {fault:?}"
        );
        options.listener.tell(Warning::Rewritten { position });
        sink.truncate(start);
        put_block(bytes, position, None, sink, |sink| {
            self.bodies
                .write_plain(bytes, Goal::new(options.level.effort(), bytes.len()), sink)
        });
        if self.check(&sink.bytes()[start..]).is_err() {
            sink.truncate(start);
            put_stored(bytes, position, sink);
        }
    }

    fn check(&mut self, written: &[u8]) -> Result<(), Fault> {
        let mut body = Cursor(written);
        let header = Header::parse(body.array()?)?;
        if header.model == Model::Base {
            Reference::read(&mut body, header.original_len)?;
        }
        let base = self
            .block
            .against
            .filter(|_| header.model == Model::Base)
            .map(|against| against.counterpart);
        let mut hasher = hasher_at(self.position);
        self.bodies.read(
            header.model,
            Reading::Usual,
            body,
            base,
            self.decoded,
            &mut |bytes| hasher.update(bytes),
        )?;
        let (stored, computed) = (header.checksum, hasher.finalize());
        require(
            stored == computed && self.decoded == self.block.bytes,
            Damage::Checksum { stored, computed },
        )
    }
}

fn put_stored(bytes: &[u8], position: u64, sink: &mut Sink) {
    put_block(bytes, position, None, sink, |sink| {
        sink.put(bytes);
        Model::Stored
    });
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
