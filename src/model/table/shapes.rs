//! Collecting the shapes of a block's columns.

use std::collections::HashMap;

use super::sample::TablePlan;
use super::settings::{MAX_ALL_SHAPES, MAX_SHAPES};
use crate::kernel::cells::{Filling, Pattern, Shape, Shapes};

pub struct Collector<'a> {
    plan: &'a TablePlan,
    columns: Vec<Collected>,
    count: usize,
}

#[derive(Default)]
struct Collected {
    shapes: Vec<Shape>,
    indexes: HashMap<Shape, u16>,
    /// The cells that have been free text, and the endings of those with their shapes' indexes.
    texts: usize,
    endings: Vec<(u8, u16)>,
}

impl<'a> Collector<'a> {
    pub fn new(plan: &'a TablePlan) -> Self {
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
    fn add(&mut self, column: usize, mut shape: Shape, [own, all]: [usize; 2]) -> Option<u16> {
        let column = &mut self.columns[column];
        shape.ends_row = shape.text().last() == Some(&self.plan.dialect.row_end);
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
}

impl Shapes for Collector<'_> {
    fn parse(
        &mut self,
        column: usize,
        cell: &[u8],
        is_padded: bool,
        cells: usize,
    ) -> Option<(u16, Pattern)> {
        /// A column may have this many shapes, which with those of free text still take one byte. It gets more
        /// only while most of its cells have been seen before.
        const FEW: usize = 240;

        let Collected { shapes, texts, .. } = &self.columns[column];
        (shapes.len() < FEW || 2 * (shapes.len() + texts) < cells).then_some(())?;
        // Only a cell that was cut for its length can end in a digit.
        (!cell.last()?.is_ascii_digit()).then_some(())?;
        let (shape, pattern) = self.plan.columns[column].parse(cell);
        let spare = [256, 3 * self.columns.len()];
        Some((
            self.add(column, Shape { is_padded, ..shape }, spare)?,
            pattern,
        ))
    }

    fn index_of_text(&mut self, column: usize, ending: u8) -> Option<u16> {
        let Collected { texts, endings, .. } = &mut self.columns[column];
        *texts += 1;
        if let Some(&(_, index)) = endings.iter().find(|&&(known, _)| known == ending) {
            return Some(index);
        }
        let index = self.add(column, Shape::new(&[&[ending]], Filling::Text), [0, 0])?;
        self.columns[column].endings.push((ending, index));
        Some(index)
    }
}
