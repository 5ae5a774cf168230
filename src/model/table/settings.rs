//! A table's description as the format has it: its columns, and their shapes.

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::cells::{Alignment, Filling, MAX_DIGITS, MAX_SHAPE, SPAN, Shape, Style};

pub const MAX_COLUMNS: usize = 1024;
/// In one column, and in all.
pub const MAX_SHAPES: usize = 4096;
pub const MAX_ALL_SHAPES: usize = 16 << 10;

/// The longest section: a multiple of every width, and no longer than a block.
pub const MAX_SECTION: usize = (1 << 20) / 24 * 24;
/// The streams of a block have at most this many bytes for each of its own.
pub const MAX_GROWTH: usize = 4;

const ENDS_ROW: u8 = 4;
const IS_PADDED: u8 = 8;

#[derive(Default)]
pub struct Column {
    pub style: Style,
    pub shapes: Vec<Shape>,
    pub cells: usize,
    /// How many cells have a number, the bytes in each, and what is added to each.
    pub numbers: usize,
    pub width: usize,
    pub least: i64,
    pub text_len: usize,
}

impl Column {
    /// The bytes in a shape's index.
    pub fn index_width(&self) -> usize {
        usize::from(self.shapes.len() > 1) + usize::from(self.shapes.len() > 256)
    }

    pub fn write(&self, sink: &mut Sink) {
        let Style {
            places,
            point,
            alignment,
            neighbour,
        } = self.style;
        for number in [self.cells, self.numbers, self.text_len] {
            sink.put_number(number, 3);
        }
        for number in [
            self.shapes.len(),
            neighbour.map_or(0, |other| other + 1),
            alignment.stop,
        ] {
            sink.put_number(number, 2);
        }
        sink.put(&[alignment.is_right.into(), places, point, self.width as u8]);
        sink.put(&self.least.to_le_bytes());
        for shape in &self.shapes {
            let (kind, settings) = match shape.filling {
                Filling::Nothing => (0, &[][..]),
                Filling::Digits { at } => (1, &[at][..]),
                Filling::Decimal { at, whole, places } => (2, &[at, whole, places][..]),
                Filling::Text => (3, &[][..]),
            };
            let flags = u8::from(shape.ends_row) * ENDS_ROW + u8::from(shape.is_padded) * IS_PADDED;
            sink.put(&[kind | flags, shape.len]);
            sink.put(settings);
            sink.put(shape.text());
        }
    }

    /// Reads one of `columns`, which may have `most` shapes.
    fn read(bytes: &mut Cursor<'_>, columns: usize, most: usize) -> Result<Self, Fault> {
        let [cells, numbers, text_len] = [bytes.number(3)?, bytes.number(3)?, bytes.number(3)?];
        let [shapes, neighbour, stop] = [bytes.number(2)?, bytes.number(2)?, bytes.number(2)?];
        let [side, places, point, width] = bytes.array()?;
        let least = i64::from_le_bytes(bytes.array()?);
        let is_valid = numbers <= cells
            && shapes <= most.min(MAX_SHAPES)
            && neighbour <= columns
            && side <= 1
            && usize::from(places) < MAX_DIGITS
            && width <= 8;
        require(is_valid, Damage::Table)?;
        let alignment = Alignment {
            stop,
            is_right: side == 1,
        };
        Ok(Self {
            style: Style {
                places,
                point,
                alignment,
                neighbour: neighbour.checked_sub(1),
            },
            shapes: (0..shapes)
                .map(|_| read_shape(bytes, places))
                .collect::<Result<_, _>>()?,
            cells,
            numbers,
            width: width.into(),
            least,
            text_len,
        })
    }
}

/// Reads all of a description.
pub fn read_columns(mut bytes: Cursor<'_>) -> Result<Vec<Column>, Fault> {
    let (count, mut shapes) = (bytes.number(2)?, 0);
    require((1..=MAX_COLUMNS).contains(&count), Damage::Table)?;
    let mut columns = Vec::new();
    for _ in 0..count {
        let column = Column::read(&mut bytes, count, MAX_ALL_SHAPES - shapes)?;
        shapes += column.shapes.len();
        columns.push(column);
    }
    require(bytes.0.is_empty(), Damage::Table).map(|()| columns)
}

fn read_shape(bytes: &mut Cursor<'_>, column_places: u8) -> Result<Shape, Fault> {
    let [flags, len] = bytes.array()?;
    let filling = match flags & !(ENDS_ROW | IS_PADDED) {
        0 => Filling::Nothing,
        1 => Filling::Digits { at: bytes.byte()? },
        2 => {
            let [at, whole, places] = bytes.array()?;
            Filling::Decimal { at, whole, places }
        }
        3 => Filling::Text,
        value => {
            return Err(Fault::Unknown {
                field: "kind of shape",
                value,
            });
        }
    };
    require((1..=MAX_SHAPE).contains(&len.into()), Damage::Shape)?;
    let shape = Shape {
        ends_row: flags & ENDS_ROW != 0,
        is_padded: flags & IS_PADDED != 0,
        ..Shape::new(&[bytes.take(len.into())?], filling)
    };
    let is_valid = match filling {
        Filling::Digits { at } => {
            (1..=MAX_DIGITS).contains(&shape.slots(at).count())
                && shape.slots(at).all(|place| place < usize::from(at) + SPAN)
        }
        Filling::Decimal { at, whole, places } => {
            at < len
                && places <= column_places
                && (1..=MAX_DIGITS as u8 - column_places).contains(&whole)
        }
        Filling::Nothing | Filling::Text => true,
    };
    require(is_valid, Damage::Shape).map(|()| shape)
}

/// The bytes in the streams of all these columns.
pub fn streams_len(columns: &[Column]) -> u64 {
    let len = |column: &Column| {
        column.cells * column.index_width() + column.numbers * column.width + column.text_len
    };
    columns.iter().map(|column| len(column) as u64).sum()
}
