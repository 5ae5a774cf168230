//! Models: how a block is rearranged into parts, and back. The encoder picks one for each block.

mod columns;
mod contexts;
mod plain;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::level::Level;
use crate::part::{Done, Goal, Kind, PartCoder, PartInfo};
use crate::share::Share;
use columns::{Array, ArrayCoder};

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
    /// Arrays of records, with lanes for each of their columns.
    Columns = 6,
    /// Columns, from which another file's bytes may be subtracted.
    Base = 7,
}

impl Model {
    pub(crate) fn from_byte(value: u8) -> Result<Self, Fault> {
        let known = [
            Self::Stored,
            Self::Plain,
            Self::Lanes,
            Self::Contexts,
            Self::Columns,
            Self::Base,
        ];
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
    /// One lane, sorted by grade.
    sorted: Scratch,
    /// The attempt that may replace the best body so far.
    rival: Sink,
}

impl BodyCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            parts: PartCoder::new(kernel),
            rearranged: Scratch::default(),
            sorted: Scratch::default(),
            rival: Sink::default(),
        }
    }

    fn arrays(&mut self) -> ArrayCoder<'_> {
        ArrayCoder {
            parts: &mut self.parts,
            lanes: &mut self.rearranged,
            sorted: &mut self.sorted,
        }
    }

    /// Appends the body for `bytes`, which is never longer than they are, and returns its model.
    pub fn write(&mut self, bytes: &[u8], level: Level, sink: &mut Sink) -> Model {
        let start = sink.len();
        // The default's body stays in the race, so the best level is never larger.
        let first = if level == Level::Best {
            Level::Default
        } else {
            level
        };
        let arrays = columns::search(bytes, None, first, self.parts.kernel());
        let model = self.write_as(&arrays, bytes, first, sink);
        let mut race = Race { sink, start, model };
        if level == Level::Best {
            self.try_harder(bytes, &mut race);
        }
        if race.len() < bytes.len() {
            return race.model;
        }
        sink.truncate(start);
        sink.put(bytes);
        Model::Stored
    }

    /// Without arrays, writes the plain model.
    fn write_as(&mut self, arrays: &[Array], bytes: &[u8], level: Level, sink: &mut Sink) -> Model {
        let goal = Goal {
            level,
            block_len: bytes.len(),
            is_hurried: false,
        };
        if arrays.is_empty() {
            plain::write(bytes, goal, &mut self.parts, sink);
            return Model::Plain;
        }
        self.arrays().write(arrays, bytes, None, goal, sink)
    }

    fn try_harder(&mut self, bytes: &[u8], race: &mut Race<'_>) {
        /// Finer cuts are not tried on a model that is this far behind.
        const FAR_BEHIND: Share = Share::percent(16.7);

        let (first_model, first_len) = (race.model, race.len());
        let mut rival = std::mem::take(&mut self.rival);
        contexts::write(bytes, &mut self.parts, &mut self.rearranged, &mut rival);
        let contexts_len = rival.len();
        race.enter(Model::Contexts, &mut rival);
        let arrays = columns::search(bytes, None, Level::Best, self.parts.kernel());
        if !arrays.is_empty() {
            race.enter(
                self.write_as(&arrays, bytes, Level::Best, &mut rival),
                &mut rival,
            );
        }
        let plain_len = if first_model == Model::Plain {
            first_len
        } else {
            contexts_len
        };
        if race.len() >= FAR_BEHIND.off(plain_len) {
            race.enter(
                self.write_as(&[], bytes, Level::Best, &mut rival),
                &mut rival,
            );
        }
        self.rival = rival;
    }

    /// Decodes a body into `out`, which has the block's original length.
    pub fn read(
        &mut self,
        model: Model,
        body: &[u8],
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let mut body = Cursor(body);
        match model {
            Model::Stored => {
                out.copy_from_slice(body.take(out.len())?);
                done(out);
            }
            Model::Plain => plain::read(&mut body, &mut self.parts, out, done)?,
            Model::Lanes | Model::Columns | Model::Base => {
                self.arrays().read(model, &mut body, None, out, done)?
            }
            Model::Contexts => {
                contexts::read(&mut body, &mut self.parts, &mut self.rearranged, out)?;
                done(out);
            }
        }
        require(body.0.is_empty(), Damage::BodyTooLong)
    }

    /// Reads the headers in the body of a block of `len` bytes, without decoding any payload.
    pub fn describe(&mut self, model: Model, body: &[u8], len: usize) -> Result<BodyInfo, Fault> {
        let mut body = Cursor(body);
        let mut info = BodyInfo {
            settings: None,
            parts: Vec::new(),
        };
        match model {
            Model::Stored => {
                let frequencies = Frequencies::with(self.parts.kernel(), body.take(len)?);
                info.parts
                    .push(PartInfo::new(Kind::Stored, &frequencies, len));
            }
            Model::Plain => plain::describe(&mut body, &mut self.parts, len, &mut info.parts)?,
            Model::Lanes | Model::Columns | Model::Base => {
                info = columns::describe(model, &mut body, &mut self.parts, len)?
            }
            Model::Contexts => {
                info.settings = Some(contexts::describe(&mut body, &mut self.parts)?);
                plain::describe(&mut body, &mut self.parts, len, &mut info.parts)?;
            }
        }
        require(body.0.is_empty(), Damage::BodyTooLong).map(|()| info)
    }
}

/// The smallest body so far, which ends `sink`.
struct Race<'a> {
    sink: &'a mut Sink,
    start: usize,
    model: Model,
}

impl Race<'_> {
    fn len(&self) -> usize {
        self.sink.len() - self.start
    }

    /// Keeps `rival` if it is smaller, and empties it.
    fn enter(&mut self, model: Model, rival: &mut Sink) {
        if rival.len() < self.len() {
            self.sink.truncate(self.start);
            self.sink.put(rival.bytes());
            self.model = model;
        }
        rival.truncate(0);
    }
}
