//! The description of an array: its records, their columns, and what is done to each.

use std::fmt;
use std::ops::Range;

use smallvec::SmallVec;

use super::decimals::Decimals;
use super::dictionary::Dictionary;
use super::field::Field;

pub const MAX_RECORD: usize = 255;

pub type Lags = SmallVec<[usize; 3]>;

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
    /// Subtract the mapped number of the column with this lower index.
    pub neighbour: Option<usize>,
    /// Subtract the same field of the base.
    pub less_base: bool,
    /// For each, subtract the result of that many records earlier.
    pub lags: Lags,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Mapping {
    None,
    Rotate,
    Dictionary(Dictionary),
    Decimals(Decimals),
}

impl Array {
    /// `len` bytes as they are.
    pub fn of_bytes(len: usize) -> Self {
        let field = Field {
            offset: 0,
            width: 1,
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
        array.columns[0].less_base = true;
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

    /// Whether `later`, which starts `offset` bytes after this one, has the same fields and mappings,
    /// and has differences in the same columns.
    pub fn is_like(&self, later: &Self, offset: usize) -> bool {
        let is_alike = |(own, other): (&Column, &Column)| {
            let are_mapped_alike = match (&own.mapping, &other.mapping) {
                (Mapping::Dictionary(own), Mapping::Dictionary(other)) => own.overlaps(other),
                (own, other) => own == other,
            };
            own.field == other.field
                && own.is_difference() == other.is_difference()
                && are_mapped_alike
        };
        self.columns.len() == later.columns.len()
            && (offset + later.head) % self.record() == self.head
            && self.columns.iter().zip(&later.columns).all(is_alike)
    }

    /// Its longest lag, if that is more than 1.
    pub fn row(&self) -> Option<usize> {
        self.columns
            .iter()
            .flat_map(|column| column.lags.iter().copied())
            .max()
            .filter(|&lag| lag > 1)
    }

    pub fn uses_base(&self) -> bool {
        self.columns.iter().any(|column| column.less_base)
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
            neighbour: None,
            less_base: false,
            lags: Lags::new(),
        }
    }

    /// The bytes in a mapped number.
    pub fn lanes(&self) -> usize {
        match &self.mapping {
            Mapping::Dictionary(dictionary) => dictionary.index_len(),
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

    /// Whether anything is subtracted. The result is then zigzagged.
    pub fn is_difference(&self) -> bool {
        self.neighbour.is_some() || self.less_base || !self.lags.is_empty()
    }

    /// Whether its lanes are its field's own bytes before anything is subtracted.
    pub fn is_bytewise(&self) -> bool {
        matches!(self.mapping, Mapping::None | Mapping::Rotate)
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
        let mut words = vec![Bytes(self.field.width).to_string()];
        words.extend(self.field.is_big_endian.then(|| "big-endian".to_owned()));
        words.extend(match &self.mapping {
            Mapping::None => None,
            Mapping::Rotate => Some("rotated".to_owned()),
            Mapping::Dictionary(dictionary) => Some(format!("of {} values", dictionary.len)),
            Mapping::Decimals(decimals) => Some(format!("with {} decimals", decimals.places)),
        });
        words.extend(
            self.neighbour
                .map(|index| format!("less column {}", index + 1)),
        );
        words.extend(self.less_base.then(|| "less the base".to_owned()));
        if !self.lags.is_empty() {
            let lags: Vec<String> = self.lags.iter().map(usize::to_string).collect();
            words.push(format!("by lag {}", lags.join("+")));
        }
        formatter.write_str(&words.join(" "))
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
