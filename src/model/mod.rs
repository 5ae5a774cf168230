//! Models: how a block is rearranged into parts, and back. The encoder picks one for each block.

mod contexts;
mod lanes;
mod plain;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::part::{Effort, Goal, Kind, PartCoder, PartInfo};
use lanes::Lanes;

/// Finer cuts in the plain model are not tried once contexts beat the fast body by this fraction.
const FAR_AHEAD_DIVISOR: usize = 6;

/// A block's first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// The bytes as they are, for a block that no model makes smaller.
    Stored = 1,
    /// Parts in the order of the bytes.
    Plain = 2,
    /// One run of parts for each byte of an array's elements.
    Lanes = 3,
    /// One part for each class of contexts.
    Contexts = 4,
}

impl Model {
    pub(crate) fn from_byte(value: u8) -> Result<Self, Fault> {
        let known = [Self::Stored, Self::Plain, Self::Lanes, Self::Contexts];
        known
            .into_iter()
            .find(|&model| model as u8 == value)
            .ok_or(Fault::Unknown {
                field: "model",
                value,
            })
    }
}

/// What a block's body says about itself.
pub struct BodyInfo {
    /// The model's settings, in words.
    pub settings: Option<String>,
    /// The parts that hold the block's bytes.
    pub parts: Vec<PartInfo>,
}

/// Writes and reads block bodies, keeping its working memory from one to the next.
pub struct BodyCoder {
    parts: PartCoder,
    /// A block's bytes in the order of its parts.
    rearranged: Scratch,
    /// The attempt that may replace the best body so far.
    rival: Sink,
}

impl BodyCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            parts: PartCoder::new(kernel),
            rearranged: Scratch::default(),
            rival: Sink::default(),
        }
    }

    /// Appends the body for `bytes`, which is never longer than they are, and returns its model.
    pub fn write(&mut self, bytes: &[u8], effort: Effort, sink: &mut Sink) -> Model {
        let start = sink.len();
        let lanes = lanes::choose(bytes, self.parts.kernel());
        let mut model = self.write_with(lanes, bytes, Effort::Fast, sink);

        // The fast body stays in the race, so best effort is never larger.
        if effort == Effort::Best {
            let fast_len = sink.len() - start;
            let mut rival = std::mem::take(&mut self.rival);
            let mut keep_if_smaller = |rival_model: Model, rival: &mut Sink| {
                if rival.len() < sink.len() - start {
                    sink.truncate(start);
                    sink.put(rival.bytes());
                    model = rival_model;
                }
                rival.truncate(0);
            };
            contexts::write(bytes, &mut self.parts, &mut self.rearranged, &mut rival);
            let is_close = rival.len() >= fast_len - fast_len / FAR_AHEAD_DIVISOR;
            keep_if_smaller(Model::Contexts, &mut rival);
            for choice in lanes.map(Some).into_iter().chain(is_close.then_some(None)) {
                keep_if_smaller(
                    self.write_with(choice, bytes, Effort::Best, &mut rival),
                    &mut rival,
                );
            }
            self.rival = rival;
        }

        if sink.len() - start >= bytes.len() {
            sink.truncate(start);
            sink.put(bytes);
            return Model::Stored;
        }
        model
    }

    fn write_with(
        &mut self,
        lanes: Option<Lanes>,
        bytes: &[u8],
        effort: Effort,
        sink: &mut Sink,
    ) -> Model {
        let goal = Goal {
            effort,
            block_len: bytes.len(),
        };
        if let Some(lanes) = lanes {
            lanes.write(bytes, goal, &mut self.parts, &mut self.rearranged, sink);
            Model::Lanes
        } else {
            plain::write(bytes, goal, &mut self.parts, sink);
            Model::Plain
        }
    }

    /// Decodes a body into `out`, which has the block's original length.
    pub fn read(&mut self, model: Model, body: &[u8], out: &mut [u8]) -> Result<(), Fault> {
        let mut body = Cursor(body);
        match model {
            Model::Stored => out.copy_from_slice(body.take(out.len())?),
            Model::Plain => plain::read(&mut body, &mut self.parts, out)?,
            Model::Lanes => lanes::read(&mut body, &mut self.parts, &mut self.rearranged, out)?,
            Model::Contexts => {
                contexts::read(&mut body, &mut self.parts, &mut self.rearranged, out)?
            }
        }
        require(body.0.is_empty(), Damage::BodyTooLong)
    }

    /// Reads the headers in the body of a block of `len` bytes, without decoding any payload.
    pub fn describe(&mut self, model: Model, body: &[u8], len: usize) -> Result<BodyInfo, Fault> {
        let mut body = Cursor(body);
        let (settings, len) = match model {
            Model::Stored => {
                let frequencies = Frequencies::of(body.0, self.parts.kernel());
                return Ok(BodyInfo {
                    settings: None,
                    parts: vec![PartInfo::new(Kind::Stored, &frequencies, len)],
                });
            }
            Model::Plain => (None, len),
            Model::Lanes => {
                lanes::describe(&mut body, len).map(|(settings, len)| (Some(settings), len))?
            }
            Model::Contexts => (Some(contexts::describe(&mut body, &mut self.parts)?), len),
        };
        let mut parts = Vec::new();
        let mut left = len;
        while left > 0 {
            let part = self.parts.describe(&mut body)?;
            left = left
                .checked_sub(part.original_len)
                .ok_or(Damage::PartLength)?;
            parts.push(part);
        }
        require(body.0.is_empty(), Damage::BodyTooLong)?;
        Ok(BodyInfo { settings, parts })
    }
}
