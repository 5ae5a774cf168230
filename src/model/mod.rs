//! Models: how a block is rearranged into parts, and back. The encoder picks one for each block.

mod candidates;
mod columns;
mod contexts;
mod plain;
mod race;
mod repeats;

use crate::bytes::{Cursor, Scratch};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::part::{Done, Kind, PartCoder, PartInfo};
pub use candidates::{Against, Subject};
pub use columns::{Advice, is_text};
use columns::{ArrayCoder, Entries, Searcher};
use repeats::RepeatCoder;

/// How a block is rearranged into parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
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
    /// Copies of earlier bytes, and the others in a model of their own.
    Repeats = 8,
}

impl Model {
    /// As in the format's documentation.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Plain => "plain",
            Self::Lanes => "lanes",
            Self::Contexts => "contexts",
            Self::Columns => "columns",
            Self::Base => "base",
            Self::Repeats => "repeats",
        }
    }

    pub(crate) fn from_byte(value: u8) -> Result<Self, Fault> {
        let known = [
            Self::Stored,
            Self::Plain,
            Self::Lanes,
            Self::Contexts,
            Self::Columns,
            Self::Base,
            Self::Repeats,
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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BodyInfo {
    /// The model's settings, in words for people, which may change.
    pub settings: Option<String>,
    /// The parts that hold the block's bytes.
    pub parts: Vec<PartInfo>,
}

/// Writes and reads block bodies, keeping its working memory from one to the next.
pub struct BodyCoder {
    parts: PartCoder,
    /// A block's bytes in the order of its parts, or the streams of its repeats.
    rearranged: Scratch,
    /// One lane sorted by grade, a tile of whole numbers, or a dictionary's lanes.
    sorted: Scratch,
    entries: Entries,
    searcher: Searcher,
    repeats: RepeatCoder,
}

impl BodyCoder {
    pub fn kernel(&self) -> Kernel {
        self.parts.kernel()
    }

    pub fn new(kernel: Kernel) -> Self {
        Self {
            parts: PartCoder::new(kernel),
            rearranged: Scratch::default(),
            sorted: Scratch::default(),
            entries: Entries::default(),
            searcher: Searcher::default(),
            repeats: RepeatCoder::default(),
        }
    }

    fn arrays(&mut self) -> ArrayCoder<'_> {
        ArrayCoder {
            parts: &mut self.parts,
            lanes: &mut self.rearranged,
            sorted: &mut self.sorted,
            entries: &mut self.entries,
        }
    }

    /// Decodes a body into `out`, which has the block's original length.
    pub fn read(
        &mut self,
        model: Model,
        mut body: Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.read_model(model, &mut body, base, out, done)?;
        require(body.0.is_empty(), Damage::BodyTooLong)
    }

    fn read_model(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        match model {
            Model::Stored => {
                out.copy_from_slice(body.take(out.len())?);
                done(out);
            }
            Model::Plain => plain::read(body, &mut self.parts, out, done)?,
            Model::Lanes | Model::Columns | Model::Base => {
                self.arrays().read(model, body, base, out, done)?;
            }
            Model::Contexts => {
                contexts::read(body, &mut self.parts, &mut self.rearranged, out)?;
                done(out);
            }
            Model::Repeats => {
                let mut repeats = std::mem::take(&mut self.repeats);
                let result = repeats.read(body, self, out, done);
                self.repeats = repeats;
                result?;
            }
        }
        Ok(())
    }

    /// Reads the headers in the body of a block of `len` bytes, without decoding any payload.
    pub fn describe(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let mut info = BodyInfo {
            settings: None,
            parts: Vec::new(),
        };
        match model {
            Model::Stored => {
                let frequencies = Frequencies::with(self.parts.kernel(), body.take(len)?);
                info.parts
                    .push(PartInfo::new(Kind::Stored, frequencies.present(), len));
            }
            Model::Plain => plain::describe(body, &mut self.parts, len, &mut info.parts)?,
            Model::Lanes | Model::Columns | Model::Base => {
                info = columns::describe(model, body, &mut self.parts, len)?
            }
            Model::Contexts => {
                info.settings = Some(contexts::describe(body, &mut self.parts)?);
                plain::describe(body, &mut self.parts, len, &mut info.parts)?;
            }
            Model::Repeats => info = repeats::describe(body, self, len)?,
        }
        require(body.0.is_empty(), Damage::BodyTooLong).map(|()| info)
    }
}
