//! A table's description as the format has it: its columns, and their shapes.

use super::plan::{MAX_COLUMNS, Style};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::model::coding::text::shape::{Alignment, Scale, Shape};

/// In one column, and in all.
pub const MAX_SHAPES: usize = 4096;
pub const MAX_ALL_SHAPES: usize = 16 << 10;

/// The streams of a block have at most this many bytes for each of its own.
pub const MAX_GROWTH: usize = 4;

/// That of one column.
pub struct Description {
    pub style: Style,
    pub shapes: Vec<Shape>,
    pub cells: usize,
    /// How many cells have a number, the bytes in each, and what is added to each.
    pub numbers: usize,
    pub width: usize,
    pub least: i64,
    pub text_len: usize,
}

impl Description {
    /// The bytes in a shape's index.
    pub fn index_width(&self) -> usize {
        usize::from(self.shapes.len() > 1) + usize::from(self.shapes.len() > 256)
    }

    pub fn write(&self, sink: &mut Sink) {
        let Style {
            scale: Scale { places, point },
            alignment,
            neighbour,
            ..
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
        self.shapes.iter().for_each(|shape| shape.write(sink));
    }

    /// Reads one of `columns`, which may have `most` shapes.
    fn read(bytes: &mut Cursor<'_>, columns: usize, most: usize) -> Result<Self, Fault> {
        let [cells, numbers, text_len] = [bytes.number(3)?, bytes.number(3)?, bytes.number(3)?];
        let [shapes, neighbour, stop] = [bytes.number(2)?, bytes.number(2)?, bytes.number(2)?];
        let [side, places, point, width] = bytes.array()?;
        let least = i64::from_le_bytes(bytes.array()?);
        let style = Style {
            scale: Scale { places, point },
            fewest_places: 0,
            alignment: Alignment {
                stop,
                is_right: side == 1,
            },
            neighbour: neighbour.checked_sub(1),
        };
        let is_valid =
            numbers <= cells && shapes <= most.min(MAX_SHAPES) && side <= 1 && width <= 8;
        require(is_valid && style.is_valid(columns), Damage::Table)?;
        Ok(Self {
            style,
            shapes: (0..shapes)
                .map(|_| Shape::read(bytes, places))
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
pub fn read_columns(mut bytes: Cursor<'_>) -> Result<Vec<Description>, Fault> {
    let (count, mut shapes) = (bytes.number(2)?, 0);
    require((1..=MAX_COLUMNS).contains(&count), Damage::Table)?;
    let mut columns = Vec::new();
    for _ in 0..count {
        let column = Description::read(&mut bytes, count, MAX_ALL_SHAPES - shapes)?;
        shapes += column.shapes.len();
        columns.push(column);
    }
    require(bytes.0.is_empty(), Damage::Table).map(|()| columns)
}

/// The bytes in the streams of all these columns.
pub fn streams_len(columns: &[Description]) -> u64 {
    let len = |column: &Description| {
        column.cells * column.index_width() + column.numbers * column.width + column.text_len
    };
    columns.iter().map(|column| len(column) as u64).sum()
}
