//! The description of an array: its records, their columns, and what is done to each.

use std::fmt;
use std::ops::Range;

use super::decimals::{Decimals, MAX_PLACES};
use super::dictionary::{MAX_ENTRIES, Order};
use super::field::{Field, WIDTHS};
use super::fit::{self, Fit};
use super::predictor::Predictor;
use crate::error::{Damage, Fault, require};
use crate::model::kind::listed;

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
    /// A weighted sum of earlier residuals, which is subtracted from each.
    pub fit: Option<Box<Fit>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mapping {
    None,
    Rotate,
    /// The encoder counts the entries itself, so a plan has only a guess at `len`. A body does not record the order.
    Dictionary {
        len: usize,
        order: Order,
    },
    Decimals(Decimals),
    /// This number of low bits, which are zeros in nearly every record, is shifted out.
    Shift(usize),
    /// The numbers stay as they are, and their residuals get a dictionary. The encoder counts its entries too, and does
    /// without one that would be too long.
    Ranked {
        len: usize,
    },
}

impl Array {
    /// `len` bytes as they are.
    pub fn of_bytes(len: usize) -> Self {
        Self::of_numbers(len, 1)
    }

    /// `len` bytes of little-endian numbers as they are.
    pub fn of_numbers(len: usize, width: usize) -> Self {
        Self::of_field(len, Field::alone(width))
    }

    /// `len` bytes of records that have this one field.
    pub fn of_field(len: usize, field: Field) -> Self {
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

    /// Whether it has a whole record, and the format can hold its head and the length of that record.
    pub fn has_records(len: usize, head: usize, record: usize) -> bool {
        record <= MAX_RECORD && head < record && head + record <= len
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
        let has_dictionary = |column: &Column| column.entries().is_some();
        self.columns == next.columns
            && (self.len - self.head + next.head).is_multiple_of(self.record())
            && !self.columns.iter().any(has_dictionary)
    }

    /// Whether each column's residuals are of the same kind as those of another array's.
    pub fn is_predicted_like(&self, other: &Self) -> bool {
        let pairs = self.columns.iter().zip(&other.columns);
        self.columns.len() == other.columns.len()
            && pairs.into_iter().all(|(own, other)| {
                own.lanes() == other.lanes() && own.predictor == other.predictor
            })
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
            fit: None,
        }
    }

    /// The bytes in a mapped number.
    pub fn lanes(&self) -> usize {
        match self.mapping {
            Mapping::Dictionary { len, .. } => index_lanes(len),
            _ => self.field.width,
        }
    }

    /// The entries of its dictionary, whether of values or of residuals.
    pub fn entries(&self) -> Option<usize> {
        match self.mapping {
            Mapping::Dictionary { len, .. } | Mapping::Ranked { len } => Some(len),
            _ => None,
        }
    }

    /// The lanes that a body has for its numbers.
    pub fn stored_lanes(&self) -> usize {
        self.entries().map_or(self.field.width, index_lanes)
    }

    pub fn is_ranked(&self) -> bool {
        matches!(self.mapping, Mapping::Ranked { .. })
    }

    /// The lanes of its corrections.
    pub fn correction_lanes(&self) -> usize {
        if matches!(self.mapping, Mapping::Decimals(_)) {
            self.field.width
        } else {
            0
        }
    }

    /// Whether it has residuals that a fit can read.
    pub fn can_be_tapped(&self) -> bool {
        self.lanes() <= fit::MAX_LANES && !self.predictor.is_none() && !self.is_ranked()
    }

    /// Checks it, apart from its fit, against the format's limits for `count` records and the `earlier` columns.
    pub(crate) fn check(
        &self,
        earlier: &[Self],
        count: usize,
        has_base: bool,
    ) -> Result<(), Fault> {
        let Field { offset, width, .. } = self.field;
        let start = earlier
            .last()
            .map_or(0, |last| last.field.offset + last.field.width);
        require(offset == start && WIDTHS.contains(&width), Damage::Column)?;
        match self.mapping {
            Mapping::None | Mapping::Rotate => Ok(()),
            Mapping::Dictionary { len, .. } | Mapping::Ranked { len } => require(
                (1..=MAX_ENTRIES.min(count / 2)).contains(&len),
                Damage::Dictionary,
            ),
            Mapping::Decimals(decimals) => require(
                decimals.places <= MAX_PLACES && width >= 4 && decimals.width == width,
                Damage::Decimals,
            ),
            Mapping::Shift(bits) => require((1..8 * width).contains(&bits), Damage::Shift),
        }?;
        self.predictor.check_lags(count)?;
        let is_alike = |index: usize| {
            earlier
                .get(index)
                .is_some_and(|other| other.lanes() == self.lanes())
        };
        let may_use_base = has_base && self.mapping == Mapping::None;
        require(
            self.predictor.neighbour.is_none_or(is_alike)
                && (may_use_base || !self.predictor.uses_base),
            Damage::Neighbour,
        )
    }

    /// Whether it is mapped after its field's bytes have gone to their lanes.
    pub fn is_bytewise(&self) -> bool {
        matches!(
            self.mapping,
            Mapping::None | Mapping::Rotate | Mapping::Shift(_) | Mapping::Ranked { .. }
        )
    }
}

/// The bytes in an index of a dictionary with this many entries.
fn index_lanes(entries: usize) -> usize {
    1 + usize::from(entries > 256)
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
        write!(
            formatter,
            ": {}",
            listed(self.columns.iter().map(Column::to_string))
        )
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
            Mapping::Dictionary { len, .. } => write!(formatter, " of {len} values"),
            Mapping::Decimals(decimals) => write!(formatter, " with {} decimals", decimals.places),
            Mapping::Shift(bits) => write!(formatter, " shifted by {bits}"),
            Mapping::Ranked { len } => write!(formatter, " of {len} differences"),
        }?;
        self.predictor.fmt(formatter)?;
        self.fit.as_ref().map_or(Ok(()), |fit| fit.fmt(formatter))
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
