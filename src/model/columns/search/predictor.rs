//! Choosing for each field its mapping, and what to subtract from it.
//!
//! The cheap magnitude picks the best list of lags and the best neighbour. Then counts of the
//! lanes decide between that, plain differences and none at all.

use super::budget::Budget;
use super::mappings;
use super::sample::{Sample, less};
use crate::model::columns::array::{Column, Mapping};
use crate::model::columns::field::{Field, zigzag};
use crate::share::Share;

/// How many columns back a neighbour is looked for.
pub const REACH: usize = 4;

/// A column's mapped numbers at the sample's points, after each list of lags worth trying.
struct Series {
    lanes: usize,
    /// The first has no lags.
    differences: Vec<(Vec<usize>, Vec<u64>)>,
}

impl Series {
    fn without_lags(lanes: usize, numbers: Vec<u64>) -> Self {
        Self {
            lanes,
            differences: vec![(vec![], numbers)],
        }
    }

    fn numbers(&self) -> &[u64] {
        &self.differences[0].1
    }
}

/// A column, the sample's bits with it, and its numbers for the columns after it.
struct Choice {
    column: Column,
    bits: usize,
    series: Series,
}

/// Chooses the columns of one split, from the first to the last.
pub struct Chooser<'a> {
    sample: &'a Sample<'a>,
    budget: Budget,
    row: Option<usize>,
    chosen: Vec<Choice>,
}

impl<'a> Chooser<'a> {
    pub fn new(sample: &'a Sample<'a>, budget: Budget, row: Option<usize>) -> Self {
        Self {
            sample,
            budget,
            row,
            chosen: Vec::new(),
        }
    }

    /// The columns, and the sample's bits with them.
    pub fn finish(self) -> (Vec<Column>, usize) {
        let bits = self.chosen.iter().map(|choice| choice.bits).sum();
        (
            self.chosen
                .into_iter()
                .map(|choice| choice.column)
                .collect(),
            bits,
        )
    }

    /// `read` gives the mapped numbers of the records from some index on.
    fn series(&self, lanes: usize, is_smooth: bool, read: impl Fn(usize, &mut [u64])) -> Series {
        if !is_smooth {
            let [numbers] = self.sample.history(0, read);
            return Series::without_lags(lanes, numbers);
        }
        let [now, mut steps, mut bends, mut third] = self.sample.history(0, &read);
        for (((now, one), two), three) in now.iter().zip(&mut steps).zip(&mut bends).zip(&mut third)
        {
            let steps = [
                now.wrapping_sub(*one),
                one.wrapping_sub(*two),
                two.wrapping_sub(*three),
            ];
            let bends = [
                steps[0].wrapping_sub(steps[1]),
                steps[1].wrapping_sub(steps[2]),
            ];
            (*one, *two, *three) = (steps[0], bends[0], bends[0].wrapping_sub(bends[1]));
        }
        let by_row = self.row.map(|row| {
            let [above, corner] = self.sample.history(row, &read);
            [
                (vec![row], less(&now, &above)),
                (vec![1, row], less(&steps, &less(&above, &corner))),
            ]
        });
        let mut differences = vec![
            (vec![], now),
            (vec![1], steps),
            (vec![1; 2], bends),
            (vec![1; 3], third),
        ];
        differences.extend(by_row.into_iter().flatten());
        Series { lanes, differences }
    }

    /// Adds a field that takes `as_is` bits unchanged. Unless it `is_smooth`, no lag is tried.
    pub fn add(&mut self, field: Field, as_is: usize, is_smooth: bool) {
        /// A mapping takes time to undo, so it must save this much.
        const MAPPING_SAVING: Share = Share::percent(3.0);
        /// A column of fewer bits a record has too little left to gain from one.
        const MAPPED_MIN_BITS: usize = 2;
        /// Rotating brings one more digit of a fraction under a code. A sample is too small to show
        /// that gain.
        const ROTATION_BONUS: Share = Share::percent(0.05);

        let sample = self.sample;
        let read = |first, numbers: &mut [u64]| sample.read(sample.bytes, field, first, numbers);
        let series = self.series(field.width, is_smooth, read);
        let mut best = self.predict(Column::as_is(field), series, as_is);
        self.try_base(&mut best);
        if !best.column.is_difference() && matches!(field.width, 2 | 4 | 8) {
            let rotate = |number: &u64| number << 1 | number >> (8 * field.width - 1);
            let rotated: Vec<u64> = best.series.numbers().iter().map(rotate).collect();
            let bits = ROTATION_BONUS.off(sample.bits(&rotated, field.width));
            if bits < best.bits {
                (best.column.mapping, best.bits) = (Mapping::Rotate, bits);
                best.series = Series::without_lags(field.width, rotated);
            }
        }
        if self.budget.tries_mappings
            && best.bits >= MAPPED_MIN_BITS * sample.points()
            && !best.column.less_base
        {
            let limit = MAPPING_SAVING.off(best.bits);
            let pays = |choice: &Choice| choice.bits < limit;
            // Decimals are smooth more often than their bits are, and cost little to try.
            let mapped = self.with_decimals(field).filter(pays);
            best = mapped
                .or_else(|| {
                    self.with_dictionary(field, is_smooth, best.bits)
                        .filter(pays)
                })
                .unwrap_or(best);
        }
        self.chosen.push(best);
    }

    /// The best lags and neighbour for a column that takes `bits` without.
    fn predict(&self, column: Column, series: Series, bits: usize) -> Choice {
        /// How many ways to use one a thorough search judges by their counts.
        const THOROUGH_WAYS: usize = 3;
        let (sample, lanes) = (self.sample, series.lanes);
        let time = |steps: usize| steps * self.budget.step_saving.of(8 * lanes * sample.points());
        let magnitude =
            |numbers: &[u64], steps: usize| sample.magnitude(numbers, lanes) + time(steps);
        let mut ranked: Vec<(usize, usize)> = (series.differences.iter().enumerate().skip(1))
            .map(|(index, (lags, numbers))| (magnitude(numbers, lags.len()), index))
            .collect();
        ranked.sort_unstable();
        let mut best = Choice {
            column,
            bits,
            series,
        };
        let Some(&(least, likeliest)) = ranked.first() else {
            return best;
        };

        let mut consider = |index: usize, neighbour: Option<usize>, numbers: &[u64]| {
            let steps = best.series.differences[index].0.len() + usize::from(neighbour.is_some());
            let bits = self.difference_bits(numbers, lanes) + time(steps);
            if bits < best.bits {
                best.bits = bits;
                best.column
                    .lags
                    .clone_from(&best.series.differences[index].0);
                best.column.neighbour = neighbour;
            }
        };
        // The magnitude is blind to a few large steps that recur, as between timestamps.
        let plain = ranked
            .iter()
            .filter(|&&(_, index)| self.budget.is_thorough || index == likeliest || index == 1);
        for &(_, index) in plain {
            consider(index, None, &best.series.differences[index].1);
        }
        let earlier = self.chosen.iter().enumerate().rev().take(REACH);
        let pairs = earlier
            .filter(|(_, other)| other.series.lanes == lanes)
            .flat_map(|(neighbour, other)| {
                let indexes = (0..other.series.differences.len())
                    .filter(|&index| self.budget.is_thorough || index == likeliest);
                indexes.map(move |index| (neighbour, index, &other.series.differences[index].1))
            });
        let with_neighbours = pairs.map(|(neighbour, index, others)| {
            let (lags, numbers) = &best.series.differences[index];
            let numbers = less(numbers, others);
            (
                magnitude(&numbers, lags.len() + 1),
                neighbour,
                index,
                numbers,
            )
        });
        let mut ways: Vec<_> = with_neighbours.filter(|way| way.0 < least).collect();
        ways.sort_by_key(|way| way.0);
        let counted = if self.budget.is_thorough {
            THOROUGH_WAYS
        } else {
            1
        };
        for (_, neighbour, index, numbers) in ways.into_iter().take(counted) {
            consider(index, Some(neighbour), &numbers);
        }
        best
    }

    fn difference_bits(&self, differences: &[u64], lanes: usize) -> usize {
        let zigzags: Vec<u64> = differences
            .iter()
            .map(|&number| zigzag(number, lanes))
            .collect();
        self.sample.bits(&zigzags, lanes)
    }

    /// Tries subtracting the base, alone and with the lags that suit the column itself.
    fn try_base(&self, best: &mut Choice) {
        let (sample, field) = (self.sample, best.column.field);
        let Some(base) = sample.base else { return };
        let has_lags = !best.column.lags.is_empty();
        let read = |first, numbers: &mut [u64]| sample.read(base, field, first, numbers);
        let series = self.series(field.width, has_lags, read);
        let own_lags = best.column.lags.clone();
        for ((lags, others), (_, numbers)) in
            series.differences.iter().zip(&best.series.differences)
        {
            if lags.is_empty() || *lags == own_lags {
                let bits = self.difference_bits(&less(numbers, others), field.width);
                if bits < best.bits {
                    best.column = Column {
                        less_base: true,
                        lags: lags.clone(),
                        ..Column::as_is(field)
                    };
                    best.bits = bits;
                }
            }
        }
    }

    /// A mapped column, which takes `extra` bits besides its lanes.
    fn mapped(&self, column: Column, series: Series, extra: usize) -> Choice {
        let as_is = self.sample.bits(series.numbers(), series.lanes);
        let choice = self.predict(column, series, as_is);
        Choice {
            bits: choice.bits + extra,
            ..choice
        }
    }

    fn with_decimals(&self, field: Field) -> Option<Choice> {
        let sample = self.sample;
        let decimals = mappings::decimals(sample, field)?;
        let [floats] = sample.numbers(sample.bytes, field, 0);
        let k_of = |bits: u64| decimals.nearest(bits).unwrap_or(0);
        let corrections: Vec<u64> = floats
            .iter()
            .map(|&bits| decimals.correction(bits, k_of(bits)))
            .collect();
        let read = |first, numbers: &mut [u64]| {
            sample.read(sample.bytes, field, first, numbers);
            numbers
                .iter_mut()
                .for_each(|number| *number = k_of(*number) as u64);
        };
        let column = Column {
            mapping: Mapping::Decimals(decimals),
            ..Column::as_is(field)
        };
        let series = self.series(field.width, true, read);
        Some(self.mapped(column, series, sample.bits(&corrections, field.width)))
    }

    fn with_dictionary(&self, field: Field, is_smooth: bool, bits: usize) -> Option<Choice> {
        /// Without lags a dictionary only saves lanes, so it must be a short one.
        const MOST_WITHOUT_LAGS: usize = 1024;
        /// Each entry must serve this many records, on average, to pay for itself and its time.
        const RECORDS_PER_ENTRY: usize = 4;

        let sample = self.sample;
        let most = match (is_smooth, field.width) {
            (true, 2..) => sample.count() / RECORDS_PER_ENTRY,
            (false, 4..) => MOST_WITHOUT_LAGS,
            _ => return None,
        };
        let dictionary = mappings::dictionary(sample, field, bits, most)?;
        let gaps = less(&dictionary.entries[1..], &dictionary.entries);
        let entry_bits = sample.share_of(sample.magnitude(&gaps, field.width));
        let series = self.series(dictionary.index_len(), is_smooth, |first, numbers| {
            numbers
                .iter_mut()
                .zip(&dictionary.indexes[first..])
                .for_each(|(number, &index)| *number = index.into());
        });
        Some(self.mapped(
            Column {
                mapping: Mapping::Dictionary(dictionary),
                ..Column::as_is(field)
            },
            series,
            entry_bits,
        ))
    }
}
