//! A column's sampled numbers, and their differences.

use smallvec::smallvec;

use super::sample::{RUN, Sample};
use crate::model::columns::array::Lags;

/// A column's mapped numbers at the sample's points, after each of some lists of lags. The first has
/// no lags.
#[derive(Default)]
pub struct Series {
    pub lanes: usize,
    pub points: usize,
    pub ways: Vec<Lags>,
    pub numbers: Vec<u64>,
}

impl Series {
    pub fn way(&self, index: usize) -> &[u64] {
        &self.numbers[index * self.points..][..self.points]
    }

    pub fn after(&self, lags: &Lags) -> Option<&[u64]> {
        self.ways
            .iter()
            .position(|way| way == lags)
            .map(|index| self.way(index))
    }

    /// Room for the numbers after these lists of lags.
    pub fn add<const N: usize>(&mut self, ways: [Lags; N]) -> [&mut [[u64; RUN]]; N] {
        let start = self.ways.len() * self.points;
        self.ways.extend(ways);
        self.numbers
            .resize(self.numbers.len().max(start + N * self.points), 0);
        let mut rooms = self.numbers[start..].chunks_mut(self.points);
        [(); N].map(|()| rooms.next().unwrap_or_default().as_chunks_mut().0)
    }

    /// Starts again with the numbers that `read` gives for the index of a record, and their first
    /// three differences.
    #[inline(always)]
    pub fn fill(&mut self, sample: Sample<'_>, lanes: usize, read: impl Fn(usize) -> u64) {
        (self.lanes, self.points) = (lanes, sample.points());
        self.ways.clear();
        let mut rooms = self.add([0, 1, 2, 3].map(|order| smallvec![1; order]));
        for (run, start) in sample.starts().enumerate() {
            let mut numbers = [0; RUN + 3];
            for (at, number) in numbers.iter_mut().enumerate() {
                *number = read(start - 3 + at);
            }
            for room in &mut rooms {
                room[run].copy_from_slice(&numbers[3..]);
                numbers = std::array::from_fn(|at| {
                    numbers[at].wrapping_sub(numbers[at.saturating_sub(1)])
                });
            }
        }
    }

    /// Adds the differences from a row above, alone and after those from the record before.
    #[inline(always)]
    pub fn add_row(&mut self, sample: Sample<'_>, row: usize, read: impl Fn(usize) -> u64) {
        let [above, gradients] = self.add([smallvec![row], smallvec![1, row]]);
        for (run, start) in sample.starts().enumerate() {
            // The first row has none above it, and the second stands in.
            let other = start
                .checked_sub(row + 1)
                .unwrap_or((start + row - 1).min(sample.count - 2 * RUN - 2));
            let mut differences = [0; RUN + 1];
            for (at, difference) in differences.iter_mut().enumerate() {
                *difference = read(start - 1 + at).wrapping_sub(read(other + at));
            }
            above[run].copy_from_slice(&differences[1..]);
            gradients[run] =
                std::array::from_fn(|at| differences[at + 1].wrapping_sub(differences[at]));
        }
    }
}
