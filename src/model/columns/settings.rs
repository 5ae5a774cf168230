//! An array's description as bytes, in the columns model and in the shorter form of the lanes model.

use super::array::{Array, Column, Lags, Mapping};
use super::decimals::{Decimals, MAX_PLACES};
use super::dictionary::Dictionary;
use super::field::{Field, WIDTHS};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};

/// In a column's first byte, beside its width.
const BIG_ENDIAN: u8 = 1 << 7;

/// In a column's second byte, beside its mapping.
const MAPPING: u8 = 0b1111;
const LAGS_SHIFT: u32 = 4;
const NEIGHBOUR: u8 = 1 << 6;
const BASE: u8 = 1 << 7;

/// An array is at least this many times as long as any of its lags, which bounds their memory.
pub const RECORDS_PER_LAG: usize = 8;

pub fn write(array: &Array, sink: &mut Sink) {
    sink.put_number(array.len, 3);
    sink.put(&[array.record() as u8, array.head as u8]);
    for column in &array.columns {
        let flag = |is_set: bool, bit: u8| if is_set { bit } else { 0 };
        let (mapping, setting, setting_len) = match &column.mapping {
            Mapping::None => (0, 0, 0),
            Mapping::Rotate => (1, 0, 0),
            Mapping::Dictionary(dictionary) => (2, dictionary.len - 1, 2),
            Mapping::Decimals(decimals) => (3, decimals.places.into(), 1),
        };
        sink.put(&[
            column.field.width as u8 | flag(column.field.is_big_endian, BIG_ENDIAN),
            mapping
                | (column.lags.len() as u8) << LAGS_SHIFT
                | flag(column.neighbour.is_some(), NEIGHBOUR)
                | flag(column.less_base, BASE),
        ]);
        sink.put_number(setting, setting_len);
        column
            .neighbour
            .into_iter()
            .for_each(|index| sink.put_number(index, 1));
        column.lags.iter().for_each(|&lag| sink.put_number(lag, 2));
    }
}

/// Reads the description of an array of at most `most` bytes.
pub fn read(body: &mut Cursor<'_>, most: usize, has_base: bool) -> Result<Array, Fault> {
    let (len, record, head) = (body.number(3)?, body.number(1)?, body.number(1)?);
    require(
        head < record && head + record <= len && len <= most,
        Damage::Array,
    )?;
    let mut array = Array {
        len,
        head,
        columns: Vec::new(),
    };
    let mut offset = 0;
    while offset < record {
        let column = read_column(body, offset, (len - head) / record)?;
        offset += column.field.width;
        let fits = |index: usize| {
            array
                .columns
                .get(index)
                .is_some_and(|other| other.lanes() == column.lanes())
        };
        require(offset <= record, Damage::Column)?;
        require(column.neighbour.is_none_or(fits), Damage::Neighbour)?;
        require(
            !column.less_base || (has_base && column.mapping == Mapping::None),
            Damage::Neighbour,
        )?;
        array.columns.push(column);
    }
    Ok(array)
}

fn read_column(body: &mut Cursor<'_>, offset: usize, count: usize) -> Result<Column, Fault> {
    let (shape, steps) = (body.byte()?, body.byte()?);
    let width = usize::from(shape & !BIG_ENDIAN);
    require(WIDTHS.contains(&width), Damage::Column)?;
    let mapping = match steps & MAPPING {
        0 => Mapping::None,
        1 => Mapping::Rotate,
        2 => {
            let len = body.number(2)? + 1;
            require(len <= count / 2, Damage::Dictionary)?;
            Mapping::Dictionary(Dictionary::unread(len))
        }
        3 => {
            let places = body.byte()?;
            require(places <= MAX_PLACES && width >= 4, Damage::Decimals)?;
            Mapping::Decimals(Decimals::new(places, width))
        }
        value => {
            return Err(Fault::Unknown {
                field: "column mapping",
                value,
            });
        }
    };
    let neighbour = (steps & NEIGHBOUR != 0)
        .then(|| body.number(1))
        .transpose()?;
    let lags: Lags = (0..steps >> LAGS_SHIFT & 3)
        .map(|_| body.number(2))
        .collect::<Result<_, _>>()?;
    require(
        lags.iter()
            .all(|lag| (1..=count / RECORDS_PER_LAG).contains(lag)),
        Damage::Lags,
    )?;
    Ok(Column {
        field: Field {
            offset,
            width,
            is_big_endian: shape & BIG_ENDIAN != 0,
        },
        mapping,
        neighbour,
        less_base: steps & BASE != 0,
        lags,
    })
}

/// What each transform of the lanes model is as a column, and in words.
const TRANSFORMS: [(Mapping, &[usize], &str); 4] = [
    (Mapping::None, &[], "as they are"),
    (Mapping::Rotate, &[], "rotated"),
    (Mapping::None, &[1], "as differences"),
    (Mapping::None, &[2], "as stereo differences"),
];

/// An array that the lanes model can describe: one little-endian column, with a transform.
#[derive(Clone, Copy)]
pub struct Elements {
    width: usize,
    transform: usize,
    head: usize,
}

impl Elements {
    pub fn of(array: &Array) -> Option<Self> {
        let [column] = &array.columns[..] else {
            return None;
        };
        let Field {
            width,
            is_big_endian,
            ..
        } = column.field;
        let is_same = |(mapping, lags, _): &(Mapping, &[usize], &str)| {
            *mapping == column.mapping && **lags == *column.lags
        };
        let transform = TRANSFORMS.iter().position(is_same)?;
        (matches!(width, 2 | 4 | 8) && !is_big_endian && !column.less_base).then_some(Self {
            width,
            transform,
            head: array.head,
        })
    }

    pub fn array(self, len: usize) -> Array {
        let (mapping, lags, _) = TRANSFORMS[self.transform].clone();
        let field = Field {
            offset: 0,
            width: self.width,
            is_big_endian: false,
        };
        let column = Column {
            mapping,
            lags: lags.into(),
            ..Column::as_is(field)
        };
        Array {
            len,
            head: self.head,
            columns: vec![column],
        }
    }

    pub fn write(self, sink: &mut Sink) {
        sink.put(&[self.width as u8, self.transform as u8, self.head as u8]);
    }

    /// Reads the settings of a block of `len` bytes.
    pub fn read(body: &mut Cursor<'_>, len: usize) -> Result<Self, Fault> {
        let (width, value, head) = (body.number(1)?, body.byte()?, body.number(1)?);
        if usize::from(value) >= TRANSFORMS.len() {
            return Err(Fault::Unknown {
                field: "lane transform",
                value,
            });
        }
        require(
            matches!(width, 2 | 4 | 8) && head < width && head + width <= len,
            Damage::Lanes,
        )?;
        Ok(Self {
            width,
            transform: value.into(),
            head,
        })
    }

    pub fn words(self) -> String {
        format!(
            "{}-byte elements from byte {}, {}",
            self.width, self.head, TRANSFORMS[self.transform].2
        )
    }
}
