//! Collecting the shapes of a block's columns.

use std::collections::HashMap;

use super::parser::Cell;
use super::plan::Table;
use super::settings::{MAX_ALL_SHAPES, MAX_SHAPES};
use crate::model::coding::text::parser::DigitPlaces;
use crate::model::coding::text::shape::{Filling, Shape};

pub struct Collector<'a> {
    plan: &'a Table,
    columns: Vec<Collected>,
    count: usize,
}

#[derive(Default)]
struct Collected {
    shapes: Vec<Shape>,
    indexes: HashMap<Shape, u16>,
    /// The cells that have been free text, and the endings of those with their shapes' indexes.
    texts: usize,
    endings: Vec<(Ending, u16)>,
}

/// All that the shape of some free text depends on.
#[derive(Clone, Copy, PartialEq)]
pub struct Ending {
    pub byte: u8,
    pub ends_row: bool,
    pub has_len: bool,
}

impl<'a> Collector<'a> {
    pub fn new(plan: &'a Table) -> Self {
        let columns = plan.columns.iter().map(|_| Collected::default()).collect();
        Self {
            plan,
            columns,
            count: 0,
        }
    }

    pub fn into_shapes(self) -> impl Iterator<Item = Vec<Shape>> {
        self.columns.into_iter().map(|column| column.shapes)
    }

    /// Adds a shape, if that leaves `spare` more of them in the column and in all.
    fn add(&mut self, column: usize, shape: Shape, [own, all]: [usize; 2]) -> Option<u16> {
        let column = &mut self.columns[column];

        if let Some(&index) = column.indexes.get(&shape) {
            return Some(index);
        }
        (column.shapes.len() + own < MAX_SHAPES && self.count + all < MAX_ALL_SHAPES)
            .then_some(())?;
        let index = column.shapes.len() as u16;
        column.indexes.insert(shape.clone(), index);
        column.shapes.push(shape);
        self.count += 1;
        Some(index)
    }

    /// The index of a new cell's shape, and where its digits are, unless its column has too many shapes for its
    /// number of `cells` so far.
    pub fn parse(&mut self, cell: Cell<'_>, cells: usize) -> Option<(u16, DigitPlaces)> {
        let column = cell.column();
        let Collected { shapes, texts, .. } = &self.columns[column];
        (shapes.len() < self.plan.few_shapes || 2 * (shapes.len() + texts) < cells).then_some(())?;
        // A shape needs some text after its number.
        (!cell.text().last()?.is_ascii_digit()).then_some(())?;
        let (shape, digits_at) = self.plan.columns[column].parse(cell.text());
        let shape = Shape {
            ends_row: cell.ends_row(),
            is_padded: cell.is_padded(),
            ..shape
        };
        let spare = [256, 3 * self.columns.len()];
        Some((self.add(column, shape, spare)?, digits_at))
    }

    /// The index of the shape for free text with this ending.
    pub fn index_of_text(&mut self, column: usize, ending: Ending) -> Option<u16> {
        let Collected { texts, endings, .. } = &mut self.columns[column];
        *texts += 1;
        if let Some(&(_, index)) = endings.iter().find(|&&(known, _)| known == ending) {
            return Some(index);
        }
        let shape = Shape {
            ends_row: ending.ends_row,
            ..Shape::new(
                &[&[ending.byte]],
                Filling::Text {
                    has_len: ending.has_len,
                },
            )
        };
        let index = self.add(column, shape, [0, 0])?;
        self.columns[column].endings.push((ending, index));
        Some(index)
    }
}
