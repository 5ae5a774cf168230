//! The numbers in a tile of rows, and what neighbours add to them.

use super::plan::Style;
use crate::model::coding::text::digits::MAX_HEIGHT;

#[derive(Default)]
pub struct Grid {
    /// The rows in a tile. Each column has this many places, one column after the other.
    pub height: usize,
    has_number: Vec<bool>,
    numbers: Vec<i64>,
    /// The columns that have a neighbour or are one, each with its neighbour's place in `latest`.
    linked: Vec<(usize, usize)>,
    /// Each column's latest number, and a zero.
    latest: Vec<i64>,
}

impl Grid {
    pub fn clear(&mut self, styles: impl ExactSizeIterator<Item = Style> + Clone) {
        let width = styles.len();
        self.height = (2048 / width).clamp(32, MAX_HEIGHT) / 32 * 32;
        self.has_number.clear();
        self.has_number.resize(self.height * width, false);
        self.numbers.resize(self.height * width, 0);
        // For now it tells which columns are neighbours.
        self.latest.clear();
        self.latest.resize(width + 1, 0);
        (styles.clone().filter_map(|style| style.neighbour))
            .for_each(|other| self.latest[other] = 1);
        let linked = styles
            .enumerate()
            .filter(|(column, style)| style.neighbour.is_some() || self.latest[*column] == 1);
        self.linked.clear();
        self.linked
            .extend(linked.map(|(column, style)| (column, style.neighbour.unwrap_or(width))));
        self.latest.fill(0);
    }

    #[inline(always)]
    pub fn column(&mut self, column: usize) -> (&mut [bool], &mut [i64]) {
        let places = column * self.height..(column + 1) * self.height;
        (
            &mut self.has_number[places.clone()],
            &mut self.numbers[places],
        )
    }

    /// Makes way for the next tile, after one with this many columns.
    #[inline(always)]
    pub fn forget(&mut self, columns: usize) {
        self.has_number[..columns * self.height].fill(false);
    }

    /// Subtracts from each number of a tile its neighbour's latest, or undoes that. The tile has these `rows` and `columns`.
    #[inline(always)]
    pub fn link<const UNDOES: bool>(&mut self, rows: usize, columns: usize) {
        let linked = &self.linked[..self.linked.partition_point(|&(column, _)| column < columns)];
        let (numbers, latest) = (&mut self.numbers[..], &mut self.latest[..]);
        let is_whole = |&(column, other): &(usize, usize)| {
            let has_number = &self.has_number[column * self.height..][..rows];
            (other < column || other + 1 == latest.len())
                && has_number.iter().fold(true, |all, has| all & has)
        };
        // Mostly every row has all its numbers, and neighbours come first. Whole columns can then take turns.
        if linked.iter().all(is_whole) {
            for turn in 0..linked.len() {
                let (column, other) = linked[if UNDOES {
                    turn
                } else {
                    linked.len() - 1 - turn
                }];
                let (earlier, own) = numbers.split_at_mut(column * self.height);
                let (before, others) = (own[rows - 1], earlier.get(other * self.height..));
                for (own, &other) in own[..rows].iter_mut().zip(others.unwrap_or_default()) {
                    *own = if UNDOES {
                        own.wrapping_add(other)
                    } else {
                        *own - other
                    };
                }
                latest[column] = if UNDOES { own[rows - 1] } else { before };
            }
            return;
        }
        for row in 0..rows {
            for &(column, other) in linked {
                let place = column * self.height + row;
                if self.has_number[place] {
                    let (number, other) = (numbers[place], latest[other]);
                    (numbers[place], latest[column]) = match UNDOES {
                        true => (number.wrapping_add(other), number.wrapping_add(other)),
                        false => (number - other, number),
                    };
                }
            }
        }
    }
}
