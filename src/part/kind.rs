//! The kinds of part, what a header says, and the two kinds that need no code.

use super::MAX_LEN;
use super::bundles::Bundling;
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};

/// How a part is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The bytes as they are.
    Stored = 0,
    /// One value, repeated.
    Constant = 1,
    /// Codeword after codeword.
    InSequence = 2,
    /// The same bits, grouped by the tree's nodes.
    ByNode = 3,
    /// The high bits of each byte in one of those two ways, and the low bits as they are.
    Coarse = 5,
}

impl Kind {
    /// As in the format's documentation.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Constant => "constant",
            Self::InSequence => "in sequence",
            Self::ByNode => "by node",
            Self::Coarse => "coarse",
        }
    }
}

/// What the encoder knows of a part's bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Any,
    /// One byte of each residual. Neighbouring values are then about as common as each other.
    Residuals,
}

/// How the bits after a frequency table are arranged.
#[derive(Clone, Copy, PartialEq)]
pub enum Payload {
    InSequence,
    ByNode(Bundling),
}

/// The first byte of a part by node with the fewest bundles. Every other is its kind's number.
const BUNDLED: u8 = 6;

impl Payload {
    pub fn kind(self) -> Kind {
        match self {
            Self::InSequence => Kind::InSequence,
            Self::ByNode(_) => Kind::ByNode,
        }
    }

    pub fn first_byte(self) -> u8 {
        match self {
            Self::ByNode(Bundling::Fewest) => BUNDLED,
            _ => self.kind() as u8,
        }
    }
}

/// What the first byte of a part says will follow.
pub enum Start {
    Uncoded(Kind),
    Table(Payload),
    Coarse,
}

impl Start {
    pub fn read(body: &mut Cursor<'_>) -> Result<Self, Fault> {
        match body.byte()? {
            0 => Ok(Self::Uncoded(Kind::Stored)),
            1 => Ok(Self::Uncoded(Kind::Constant)),
            2 => Ok(Self::Table(Payload::InSequence)),
            3 => Ok(Self::Table(Payload::ByNode(Bundling::InOrder))),
            5 => Ok(Self::Coarse),
            BUNDLED => Ok(Self::Table(Payload::ByNode(Bundling::Fewest))),
            value => Err(Fault::Unknown {
                field: "part kind",
                value,
            }),
        }
    }
}

/// What the header of a part, which is one run of bytes with one code, says about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PartInfo {
    /// How it is coded.
    pub kind: Kind,
    /// The values that occur in it, in ascending order, and how often. A coarse part counts
    /// each value as if its low bits were zeros.
    pub counts: Vec<(u8, u32)>,
    /// The sum of the counts.
    pub original_len: usize,
    /// Its size in the file.
    pub compressed_len: usize,
    /// How many of its bitmaps are parts themselves.
    pub nested_bitmaps: usize,
}

impl PartInfo {
    pub(crate) fn new(
        kind: Kind,
        counts: impl Iterator<Item = (u8, u32)>,
        compressed_len: usize,
    ) -> Self {
        let counts: Vec<(u8, u32)> = counts.collect();
        Self {
            kind,
            original_len: counts.iter().map(|&(_, count)| count as usize).sum(),
            counts,
            compressed_len,
            nested_bitmaps: 0,
        }
    }
}

/// The size of a stored or constant part's kind and length.
pub const UNCODED_HEAD: usize = 4;

/// A part that needs no decoding.
pub enum Uncoded<'a> {
    Stored(&'a [u8]),
    Constant { value: u8, len: usize },
}

impl<'a> Uncoded<'a> {
    pub fn write(&self, sink: &mut Sink) {
        let (kind, contents) = match self {
            Self::Stored(bytes) => (Kind::Stored, *bytes),
            Self::Constant { value, .. } => (Kind::Constant, std::slice::from_ref(value)),
        };
        sink.put(&((self.len() as u32) << 8 | kind as u32).to_le_bytes());
        sink.put(contents);
    }

    /// Reads what follows the kind.
    #[inline]
    pub(super) fn read(kind: Kind, body: &mut Cursor<'a>) -> Result<Self, Fault> {
        let len = body.number(3)?;
        require((1..=MAX_LEN).contains(&len), Damage::PartLength)?;
        Ok(match kind {
            Kind::Stored => Self::Stored(body.take(len)?),
            _ => Self::Constant {
                value: body.byte()?,
                len,
            },
        })
    }

    /// Takes the next part if it is such a one, of exactly `len` bytes.
    pub fn take(body: &mut Cursor<'a>, len: usize) -> Option<Self> {
        let mut ahead = body.clone();
        let Ok(Start::Uncoded(kind)) = Start::read(&mut ahead) else {
            return None;
        };
        let part = Self::read(kind, &mut ahead)
            .ok()
            .filter(|part| part.len() == len)?;
        *body = ahead;
        Some(part)
    }

    pub(super) fn len(&self) -> usize {
        match *self {
            Self::Stored(bytes) => bytes.len(),
            Self::Constant { len, .. } => len,
        }
    }
}
