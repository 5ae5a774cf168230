//! The description of an array: its records, their columns, and what is done to each.

use std::fmt;
use std::ops::Range;

use super::decimals::Decimals;
use super::field::Field;
use super::predictor::Predictor;

pub const MAX_RECORD: usize = 255;

/// Some of a block: a head, whole records, and a tail of the bytes left over.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub len: usize,
    pub head: usize,
    /// They fill the record, in order.
    pub columns: Vec<Column>,
}

/// One field of every record. The encoder does these things to it in this order.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub field: Field,
    pub mapping: Mapping,
    pub predictor: Predictor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mapping {
    None,
    Rotate,
    /// With this number of entries.
    Dictionary(usize),
    Decimals(Decimals),
    /// This number of low bits, which are zeros in nearly every record, is shifted out.
    Shift(usize),
}

impl Array {
    /// `len` bytes as they are.
    pub fn of_bytes(len: usize) -> Self {
        Self::of_numbers(len, 1)
    }

    /// `len` bytes of little-endian numbers as they are.
    pub fn of_numbers(len: usize, width: usize) -> Self {
        let field = Field {
            offset: 0,
            width,
            is_big_endian: false,
        };
        Self {
            len,
            head: 0,
            columns: vec![Column::as_is(field)],
        }
    }

    /// `len` bytes less those of the base.
    pub fn of_base(len: usize) -> Self {
        let mut array = Self::of_bytes(len);
        array.columns[0].predictor.uses_base = true;
        array
    }

    /// The same fields as they are, in records that start after `head` bytes.
    pub fn fields_from(&self, head: usize) -> Self {
        Self {
            len: self.len,
            head,
            columns: self
                .columns
                .iter()
                .map(|column| Column::as_is(column.field))
                .collect(),
        }
    }

    /// The bytes in a record.
    pub fn record(&self) -> usize {
        self.columns.iter().map(|column| column.field.width).sum()
    }

    /// The width of its fields if they all have the same, and otherwise 1.
    pub fn grain(&self) -> usize {
        let width = self.columns[0].field.width;
        if self
            .columns
            .iter()
            .all(|column| column.field.width == width)
        {
            width
        } else {
            1
        }
    }

    /// The number of records.
    pub fn count(&self) -> usize {
        (self.len - self.head) / self.record()
    }

    /// Where the records lie.
    pub fn records(&self) -> Range<usize> {
        self.head..self.head + self.count() * self.record()
    }

    /// Whether `next` could be the rest of this array.
    pub fn goes_on_in(&self, next: &Self) -> bool {
        let has_dictionary = |column: &Column| matches!(column.mapping, Mapping::Dictionary(_));
        self.columns == next.columns
            && (self.len - self.head + next.head).is_multiple_of(self.record())
            && !self.columns.iter().any(has_dictionary)
    }

    /// Its shortest lag of more than 1.
    pub fn row(&self) -> Option<usize> {
        let lags = self
            .columns
            .iter()
            .flat_map(|column| &column.predictor.lags);
        lags.copied().filter(|&lag| lag > 1).min()
    }

    pub fn uses_base(&self) -> bool {
        self.columns.iter().any(|column| column.predictor.uses_base)
    }
}

impl Column {
    pub fn as_is(field: Field) -> Self {
        Self::mapped(field, Mapping::None)
    }

    pub fn mapped(field: Field, mapping: Mapping) -> Self {
        Self {
            field,
            mapping,
            predictor: Predictor::default(),
        }
    }

    /// The bytes in a mapped number.
    pub fn lanes(&self) -> usize {
        match self.mapping {
            Mapping::Dictionary(entries) => 1 + usize::from(entries > 256),
            _ => self.field.width,
        }
    }

    /// The lanes of its corrections.
    pub fn correction_lanes(&self) -> usize {
        if matches!(self.mapping, Mapping::Decimals(_)) {
            self.field.width
        } else {
            0
        }
    }

    /// Whether it is mapped after its field's bytes have gone to their lanes.
    pub fn is_bytewise(&self) -> bool {
        matches!(
            self.mapping,
            Mapping::None | Mapping::Rotate | Mapping::Shift(_)
        )
    }
}

/// As in "records of 3 bytes, rows of 768: 1 byte, ...".
impl fmt::Display for Array {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "records of {}", Bytes(self.record()))?;
        if self.head > 0 {
            write!(formatter, " from byte {}", self.head)?;
        }
        if let Some(row) = self.row() {
            write!(formatter, ", rows of {row}")?;
        }
        let words: Vec<String> = self.columns.iter().map(Column::to_string).collect();
        for (index, alike) in words.chunk_by(PartialEq::eq).enumerate() {
            formatter.write_str(if index == 0 { ": " } else { ", " })?;
            if alike.len() > 1 {
                write!(formatter, "{} × ", alike.len())?;
            }
            formatter.write_str(&alike[0])?;
        }
        Ok(())
    }
}

impl fmt::Display for Column {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.field.is_big_endian {
            " big-endian"
        } else {
            ""
        };
        write!(formatter, "{}{order}", Bytes(self.field.width))?;
        match self.mapping {
            Mapping::None => Ok(()),
            Mapping::Rotate => write!(formatter, " rotated"),
            Mapping::Dictionary(entries) => write!(formatter, " of {entries} values"),
            Mapping::Decimals(decimals) => write!(formatter, " with {} decimals", decimals.places),
            Mapping::Shift(bits) => write!(formatter, " shifted by {bits}"),
        }?;
        self.predictor.fmt(formatter)
    }
}

struct Bytes(usize);

impl fmt::Display for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{} byte{}",
            self.0,
            if self.0 == 1 { "" } else { "s" }
        )
    }
}
