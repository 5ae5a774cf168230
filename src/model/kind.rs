//! The models that the format has.

use crate::error::Fault;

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
    /// Rows of cells in text, with each column's shapes and numbers in models of their own.
    Table = 9,
    /// Text with a marker in the place of each number, and the numbers in columns.
    Numbers = 10,
    /// An array without its gaps or its headers, and a mask that says where those were.
    Mask = 11,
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
            Self::Table => "table",
            Self::Numbers => "numbers",
            Self::Mask => "mask",
        }
    }

    /// Whether a stream of this model may be in the `inner` one.
    pub(crate) fn may_hold(self, inner: Self) -> bool {
        match inner {
            Self::Stored | Self::Plain | Self::Lanes | Self::Contexts | Self::Columns => true,
            Self::Repeats => self != Self::Repeats,
            Self::Base | Self::Table | Self::Numbers | Self::Mask => false,
        }
    }

    /// The ways to read a body, in the order in which they are tried. The block's checksum decides.
    pub(crate) fn readings(self) -> &'static [Reading] {
        match self {
            Self::Table => &[Reading::Usual, Reading::LongQuotes],
            _ => &[Reading::Usual],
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
            Self::Table,
            Self::Numbers,
            Self::Mask,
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

/// A way to read a body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Usual,
    /// For a table with long quoted cells that huff 1.3.0 wrote.
    LongQuotes,
}

/// As in "a, 3 × b, c".
pub fn listed(items: impl Iterator<Item = String>) -> String {
    let items: Vec<String> = items.collect();
    let alike = items.chunk_by(PartialEq::eq).map(|alike| match alike {
        [one] => one.clone(),
        _ => format!("{} × {}", alike.len(), alike[0]),
    });
    alike.collect::<Vec<_>>().join(", ")
}
