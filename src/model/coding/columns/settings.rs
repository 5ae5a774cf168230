//! An array's description as bytes, in the columns model and in the lanes model, which is only read.

use super::array::{Array, Column, Mapping};
use super::decimals::Decimals;
use super::dictionary::Order;
use super::field::Field;
use super::fit::Fit;
use super::predictor::Predictor;
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::level::Goal;
use crate::part::PartCoder;

/// In a column's first byte, beside its width.
const BIG_ENDIAN: u8 = 1 << 7;

/// In a column's second byte, beside its predictor.
const MAPPING: u8 = 0b111;
const FITTED: u8 = 1 << 3;

pub fn write(array: &Array, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
    sink.put_number(array.len, 3);
    sink.put(&[array.record() as u8, array.head as u8]);
    for Column {
        field,
        mapping,
        predictor,
        fit,
    } in &array.columns
    {
        let (mapping, setting, setting_len) = match *mapping {
            Mapping::None => (0, 0, 0),
            Mapping::Rotate => (1, 0, 0),
            Mapping::Dictionary { len, .. } => (2, len - 1, 2),
            Mapping::Decimals(decimals) => (3, decimals.places.into(), 1),
            Mapping::Shift(bits) => (5, bits, 1),
            Mapping::Ranked { len } => (6, len - 1, 2),
        };
        sink.put(&[
            field.width as u8 | (u8::from(field.is_big_endian) * BIG_ENDIAN),
            mapping | predictor.flags() | (u8::from(fit.is_some()) * FITTED),
        ]);
        sink.put_number(setting, setting_len);
        predictor.write(sink);
        if let Some(fit) = fit {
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
        Array::has_records(len, head, record) && len <= most,
        Damage::Array,
    )?;
    let (mut columns, mut offset, count) = (Vec::new(), 0, (len - head) / record);
    while offset < record {
        let (mut column, is_fitted) = read_column(body, offset)?;
        column.check(&columns, count, has_base)?;
        offset += column.field.width;
        require(offset <= record, Damage::Column)?;
        if is_fitted {
            let tappable: Vec<bool> = columns
                .iter()
                .chain([&column])
                .map(Column::can_be_tapped)
                .collect();
            column.fit = Some(Box::new(Fit::read(body, count, &tappable, parts)?));
        }
        columns.push(column);
    }
    Ok(Array { len, head, columns })
}

/// A column that is not checked yet, and whether a fit follows.
fn read_column(body: &mut Cursor<'_>, offset: usize) -> Result<(Column, bool), Fault> {
    let (shape, steps) = (body.byte()?, body.byte()?);
    let field = Field {
        offset,
        width: usize::from(shape & !BIG_ENDIAN),
        is_big_endian: shape & BIG_ENDIAN != 0,
    };
    let mapping = match steps & MAPPING {
        0 => Mapping::None,
        1 => Mapping::Rotate,
        2 => Mapping::Dictionary {
            len: body.number(2)? + 1,
            order: Order::Ascending,
        },
        3 => Mapping::Decimals(Decimals::new(body.byte()?, field.width)),
        5 => Mapping::Shift(body.number(1)?),
        6 => Mapping::Ranked {
            len: body.number(2)? + 1,
        },
        value => {
            return Err(Fault::Unknown {
                field: "column mapping",
                value,
            });
        }
    };
    let predictor = Predictor::read(steps, body)?;
    Ok((
        Column {
            predictor,
            ..Column::mapped(field, mapping)
        },
        steps & FITTED != 0,
    ))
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
        let mut column = Column::mapped(Field::alone(self.width), mapping);
        column.predictor.lags = lags.into();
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
