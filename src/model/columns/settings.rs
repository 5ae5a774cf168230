//! An array's description as bytes, in the columns model and in the lanes model, which is only read.

use super::array::{Array, Column, Mapping};
use super::decimals::{Decimals, MAX_PLACES};
use super::field::{Field, WIDTHS};
use super::fit::{Fit, can_be_tapped};
use super::predictor::{FITTED, Predictor};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::level::Goal;
use crate::part::PartCoder;

/// In a column's first byte, beside its width.
const BIG_ENDIAN: u8 = 1 << 7;

/// In a column's second byte, beside its predictor.
const MAPPING: u8 = 0b111;

pub fn write(array: &Array, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
    sink.put_number(array.len, 3);
    sink.put(&[array.record() as u8, array.head as u8]);
    for Column {
        field,
        mapping,
        predictor,
    } in &array.columns
    {
        let (mapping, setting, setting_len) = match *mapping {
            Mapping::None => (0, 0, 0),
            Mapping::Rotate => (1, 0, 0),
            Mapping::Dictionary(entries) => (2, entries - 1, 2),
            Mapping::Decimals(decimals) => (3, decimals.places.into(), 1),
            Mapping::Shift(bits) => (5, bits, 1),
        };
        sink.put(&[
            field.width as u8 | (u8::from(field.is_big_endian) * BIG_ENDIAN),
            mapping | predictor.flags(),
        ]);
        sink.put_number(setting, setting_len);
        predictor.write(sink);
        if let Some(fit) = &predictor.fit {
            fit.write(goal, parts, sink);
        }
    }
}

/// Reads the description of an array of at most `most` bytes.
pub fn read(
    body: &mut Cursor<'_>,
    most: usize,
    has_base: bool,
    parts: &mut PartCoder,
) -> Result<Array, Fault> {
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
        let column = read_column(body, offset, (len - head) / record, &array.columns, parts)?;
        offset += column.field.width;
        let fits = |index: usize| {
            array
                .columns
                .get(index)
                .is_some_and(|other| other.lanes() == column.lanes())
        };
        require(offset <= record, Damage::Column)?;
        require(
            column.predictor.neighbour.is_none_or(fits),
            Damage::Neighbour,
        )?;
        require(
            !column.predictor.uses_base || (has_base && column.mapping == Mapping::None),
            Damage::Neighbour,
        )?;
        array.columns.push(column);
    }
    Ok(array)
}

fn read_column(
    body: &mut Cursor<'_>,
    offset: usize,
    count: usize,
    earlier: &[Column],
    parts: &mut PartCoder,
) -> Result<Column, Fault> {
    let (shape, steps) = (body.byte()?, body.byte()?);
    let width = usize::from(shape & !BIG_ENDIAN);
    require(WIDTHS.contains(&width), Damage::Column)?;
    let mapping = match steps & MAPPING {
        0 => Mapping::None,
        1 => Mapping::Rotate,
        2 => {
            let len = body.number(2)? + 1;
            require(len <= count / 2, Damage::Dictionary)?;
            Mapping::Dictionary(len)
        }
        3 => {
            let places = body.byte()?;
            require(places <= MAX_PLACES && width >= 4, Damage::Decimals)?;
            Mapping::Decimals(Decimals::new(places, width))
        }
        5 => {
            let bits = body.number(1)?;
            require((1..8 * width).contains(&bits), Damage::Shift)?;
            Mapping::Shift(bits)
        }
        value => {
            return Err(Fault::Unknown {
                field: "column mapping",
                value,
            });
        }
    };
    let mut column = Column {
        field: Field {
            offset,
            width,
            is_big_endian: shape & BIG_ENDIAN != 0,
        },
        mapping,
        predictor: Predictor::read(steps, body, count)?,
    };
    if steps & FITTED != 0 {
        let tappable: Vec<bool> = earlier.iter().chain([&column]).map(can_be_tapped).collect();
        column.predictor.fit = Some(Box::new(Fit::read(body, count, &tappable, parts)?));
    }
    Ok(column)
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
    pub fn array(self, len: usize) -> Array {
        let (mapping, lags, _) = TRANSFORMS[self.transform];
        let field = Field {
            offset: 0,
            width: self.width,
            is_big_endian: false,
        };
        let column = Column {
            mapping,
            field,
            predictor: Predictor {
                lags: lags.into(),
                ..Predictor::default()
            },
        };
        Array {
            len,
            head: self.head,
            columns: vec![column],
        }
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
