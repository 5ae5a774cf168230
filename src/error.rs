//! Everything that can go wrong. Offsets count bytes of compressed input from 0.

use std::io;
use std::sync::Arc;

use thiserror::Error;

/// Why compressing or decompressing failed.
///
/// [`Encoder`](crate::Encoder) and [`Decoder`](crate::Decoder) wrap it in an [`io::Error`], and
/// [`io::Error::downcast`] gets it back. They pass on the errors of the underlying stream
/// unchanged.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Error {
    /// The input could not be read.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),

    /// The output could not be written.
    #[error("cannot write: {0}")]
    Write(#[source] io::Error),

    /// The input has no bytes. Even the compressed form of nothing has some.
    #[error("not a huff file: it is empty (no frame at offset 0)")]
    Empty,

    /// The input does not start with a frame.
    #[error("not a huff file: {} at offset 0", found(*.format))]
    #[non_exhaustive]
    Foreign {
        /// The format that it has instead, where that is a well-known one.
        format: Option<&'static str>,
    },

    /// A frame is followed by something other than zeros or another frame.
    #[error("trailing bytes after the last frame: {} at offset {offset}", found(*.format))]
    #[non_exhaustive]
    TrailingBytes {
        /// Where they start.
        offset: u64,
        /// Their format, where that is a well-known one.
        format: Option<&'static str>,
    },

    /// The input ends inside a frame.
    #[error("truncated: the input ends at offset {offset}, inside a frame")]
    #[non_exhaustive]
    Truncated {
        /// The input's length.
        offset: u64,
    },

    /// The input uses a feature that this version does not know.
    #[error(
        "unknown {field} {value} at offset {offset}: the file needs a newer huff, or is damaged"
    )]
    #[non_exhaustive]
    NeedsNewer {
        /// Where the frame or block with that feature starts.
        offset: u64,
        /// The name of the field.
        field: &'static str,
        /// The field's value.
        value: u8,
    },

    /// The input breaks a rule of the format.
    #[error("damaged at offset {offset}: {cause}")]
    #[non_exhaustive]
    Damaged {
        /// Where the damaged block or end marker starts.
        offset: u64,
        /// The rule that it breaks.
        cause: Damage,
    },

    /// The original is longer than the caller allowed.
    #[error("the original is longer than the limit of {limit} bytes")]
    #[non_exhaustive]
    TooLarge {
        /// The caller's limit.
        limit: usize,
    },

    /// The caller's slice cannot hold the result.
    #[error("the output of {len} bytes is too short for the result")]
    #[non_exhaustive]
    OutputTooShort {
        /// The slice's length.
        len: usize,
    },

    /// The input was compressed with a base, and none was given.
    #[error("the base is missing: this was compressed against a file of {needed} bytes")]
    #[non_exhaustive]
    BaseMissing {
        /// That base's length.
        needed: u64,
    },

    /// The base has another length than the one that the input was compressed with.
    #[error("wrong base: it has {len} bytes, and this was compressed against one of {needed}")]
    #[non_exhaustive]
    BaseWrong {
        /// The right base's length.
        needed: u64,
        /// This one's.
        len: u64,
    },

    /// The base has the right length but other bytes, or has shrunk while in use.
    #[error("the base has changed, or is the wrong file: it differs at or after offset {offset}")]
    #[non_exhaustive]
    BaseChanged {
        /// Where in the base the block's counterpart starts.
        offset: u64,
    },

    /// The base could not be read, or cannot seek.
    #[error("cannot read the base: {0}")]
    BaseRead(#[source] io::Error),

    /// The base is a huff file, and the part of it that is needed cannot be decompressed.
    #[error("the base cannot be decompressed: {0}")]
    BaseDamaged(#[source] Arc<Error>),
    /// A range starts after the end of the original.
    #[error("the range starts at {start}, past the end of the original ({len} bytes)")]
    #[non_exhaustive]
    RangePastEnd {
        /// The range's start.
        start: u64,
        /// The original's length.
        len: u64,
    },

    /// A [`Layout`](crate::Layout) cannot describe any array.
    #[error("impossible layout: {cause}")]
    #[non_exhaustive]
    Layout {
        /// The rule that it breaks.
        cause: &'static str,
    },

    /// No kernel has this name.
    #[error("unknown kernel {name:?}; the kernels are portable, ssse3, avx2, avx512 and neon")]
    #[non_exhaustive]
    UnknownKernel {
        /// The name asked for.
        name: String,
    },

    /// This processor cannot run the kernel.
    #[error("the {name} kernel is not supported by this processor")]
    #[non_exhaustive]
    UnsupportedKernel {
        /// The name asked for.
        name: String,
    },
}

impl Error {
    /// Whether the compressed input breaks a rule of the format, as any bytes do that are read from a wrong place.
    pub(crate) fn is_about_format(&self) -> bool {
        matches!(
            self,
            Self::Damaged { .. }
                | Self::NeedsNewer { .. }
                | Self::Truncated { .. }
                | Self::TrailingBytes { .. }
        )
    }
}

fn found(format: Option<&str>) -> String {
    format.map_or_else(
        || "no huff magic number".to_owned(),
        |format| format!("{format} data"),
    )
}

/// The rule of the format that a damaged input breaks.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message is its variant's documentation.
pub enum Damage {
    #[error(
        "the block's checksum is {stored:08x} but its bytes give {computed:08x}; \
         it was changed, or blocks are missing or out of order"
    )]
    Checksum { stored: u32, computed: u32 },
    #[error("the end marker gives a length of {stored} bytes but the blocks hold {counted}")]
    TotalLength { stored: u64, counted: u64 },
    #[error("a body of {body} bytes is impossible for this block of {original}")]
    BodyLength { body: usize, original: usize },
    #[error("the block's body ends before its last part")]
    BodyTooShort,
    #[error("the block's body goes on after its last part")]
    BodyTooLong,
    #[error("a part's length is zero or does not fit its place")]
    PartLength,
    #[error("a frequency table is malformed")]
    FrequencyTable,
    #[error("a payload disagrees with its frequency table")]
    Payload,
    #[error("bitmaps are nested too deeply, or a run of bitmaps is too long")]
    Nesting,
    #[error("the lanes' width or start is impossible")]
    Lanes,
    #[error(
        "the context map names a class that does not exist, or has an impossible number of them"
    )]
    ContextMap,
    #[error("a context class runs out of bytes")]
    ClassExhausted,
    #[error("an array's length, record or head is impossible")]
    Array,
    #[error("a column's width is impossible, or does not fit its record")]
    Column,
    #[error("a lag is zero, or too long for its array")]
    Lags,
    #[error("a column subtracts a neighbour or a base that does not exist or does not fit")]
    Neighbour,
    #[error("a dictionary is too long for its column, or lacks an entry that is used")]
    Dictionary,
    #[error("a column of decimals is too narrow, or has too many places")]
    Decimals,
    #[error("a lane names a grade that does not exist, or has an impossible number of them")]
    Grades,
    #[error("the block's reference to its base is malformed, or fails its own checksum")]
    Reference,
    #[error("the unit of the repeats, or the length of one of their streams, is impossible")]
    Repeats,
    #[error("a repeat reaches back before the start of its block")]
    RepeatDistance,
    #[error("a repeat goes past the end of its block")]
    RepeatLength,
    #[error("a stream of the repeats, or their literals, is too short or too long for the others")]
    RepeatStreams,
    #[error(
        "a model lies inside itself, as when the literals of repeats have repeats, or a base does"
    )]
    NestedRepeats,
    #[error("a coarse part has an impossible number of low bits, or no table for the others")]
    Coarse,
    #[error(
        "a frame is cut short where another starts, as when its writer was killed and run again"
    )]
    Unfinished,
    #[error("a column is shifted by no bits, or by all that it has")]
    Shift,
    #[error(
        "the index, or another record that a reader may skip, is damaged; the blocks do not need it"
    )]
    Note,
    #[error("a fitted column has an impossible number of taps, or residuals that cannot be fitted")]
    Order,
    #[error("a fitted column's weights have an impossible shift or span")]
    Weights,
    #[error("a fitted column's tap refers to a number that it cannot have")]
    Tap,
    #[error(
        "a table has impossible numbers of columns, shapes or cells, or streams of impossible lengths"
    )]
    Table,
    #[error("a shape of a table's cells has an impossible length, or no place for its number")]
    Shape,
    #[error("a cell has a shape that does not exist")]
    CellShape,
    #[error("a cell's number has more digits than its shape")]
    CellNumber,
    #[error("a stream of a table's column is too short or too long for the others")]
    CellStreams,
    #[error("a table's cells give more or fewer bytes than their block has")]
    CellsLength,
    #[error(
        "the index does not agree with the blocks, so do not trust a seek; the blocks do not need it"
    )]
    Index,
    #[error("a text with markers has an impossible length, or impossible columns of numbers")]
    Marked,
    #[error("a marker in the text names no column")]
    Marker,
    #[error("a column has more or fewer numbers than the text has markers for it")]
    MarkerCount,
    #[error("a number does not fit the form of its column")]
    Form,
    #[error("a text and its numbers give more or fewer bytes than their block has")]
    MarkedLength,
    #[error(
        "a mask has an impossible unit, head or number of channels, or streams of impossible lengths"
    )]
    Mask,
    #[error("a mask picks more or fewer units than its block says")]
    MaskCount,
}

/// A failure inside a block, whose offset the frame layer adds.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Damaged(Damage),
    Unknown { field: &'static str, value: u8 },
}

impl Fault {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damaged(cause) => Error::Damaged { offset, cause },
            Self::Unknown { field, value } => Error::NeedsNewer {
                offset,
                field,
                value,
            },
        }
    }
}

impl From<Damage> for Fault {
    fn from(cause: Damage) -> Self {
        Self::Damaged(cause)
    }
}

/// Fails with `cause` unless the rule holds.
pub(crate) fn require(holds: bool, cause: Damage) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err(cause.into()) }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Read(inner) | Error::Write(inner) => inner,
            Error::BaseRead(_) => Self::other(error),
            Error::Empty | Error::Truncated { .. } => {
                Self::new(io::ErrorKind::UnexpectedEof, error)
            }
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
