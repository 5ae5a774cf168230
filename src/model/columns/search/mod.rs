//! Finding a block's arrays from its bytes alone.
//!
//! Each step judges on a sample, and narrows the next: `stretches` finds the arrays, `periods` the
//! length of a record, `fields` its cuts, `channels` its start, `row` a long lag, and `predictor`
//! chooses each column.

mod budget;
mod channels;
mod fields;
mod mappings;
mod periods;
mod predictor;
mod row;
mod sample;
mod stretches;
mod text;

use std::ops::Range;

use super::array::Array;
use crate::kernel::Kernel;
use crate::level::Level;
use crate::share::Share;
use budget::Budget;
use fields::{BIT, Split};
use predictor::Chooser;
use sample::{MIN_COUNT, Sample};

/// A shorter block cannot pay for several tables.
const MIN_LEN: usize = 128;

/// The arrays that `block` consists of, or none if the plain model promises as much.
pub fn search(block: &[u8], base: Option<&[u8]>, level: Level, kernel: Kernel) -> Vec<Array> {
    let budget = Budget::of(level);
    if block.len() < MIN_LEN || (base.is_none() && text::fills(block)) {
        return Vec::new();
    }
    let search = Search {
        block,
        base,
        budget,
        kernel,
    };
    let mut arrays: Vec<Array> = Vec::new();
    for stretch in stretches::by_period(block, search.budget, kernel) {
        let records = periods::records(&stretch, budget, base.is_some());
        let shortest = records.first().copied().unwrap_or(1);
        for range in stretches::by_phase(block, stretch.range, shortest, search.budget) {
            let array = search
                .array(range.clone(), &records)
                .unwrap_or_else(|| Array::of_bytes(range.len()));
            match arrays.last_mut() {
                Some(last) if last.goes_on_in(&array) => last.len += array.len,
                _ => arrays.push(array),
            }
        }
    }
    if arrays == [Array::of_bytes(block.len())] {
        arrays.clear();
    }
    arrays
}

struct Search<'a> {
    block: &'a [u8],
    base: Option<&'a [u8]>,
    budget: Budget,
    kernel: Kernel,
}

impl Search<'_> {
    /// The best array with one of these records, if it promises to beat the plain model.
    fn array(&self, range: Range<usize>, records: &[usize]) -> Option<Array> {
        /// A longer record has more tables and fewer points for each, so it must save this much.
        const LONGER_SAVING: Share = Share::percent(1.0);

        let possible = records
            .iter()
            .filter(|&record| range.len() >= MIN_LEN.max(MIN_COUNT * record));
        let found = possible.filter_map(|&record| self.array_of(range.clone(), record));
        let best = found.reduce(|best, next| {
            if next.1 < LONGER_SAVING.off(best.1) {
                next
            } else {
                best
            }
        });
        best.map(|(array, _)| array)
    }

    /// The best array with this record and about its bits, if it promises to beat the plain model.
    fn array_of(&self, range: Range<usize>, record: usize) -> Option<(Array, usize)> {
        /// Columns must promise this much, since a sample is noisy and blind to the plain model's
        /// cuts...
        const MIN_SAVING: Share = Share::percent(2.5);
        /// ...and this much of the raw bits, since a sample of sparse data says very little.
        const MIN_RAW_SAVING: Share = Share::percent(0.8);
        /// The fields are found on this fraction of the sample, but on no fewer points.
        const FIELD_POINTS: (usize, usize) = (4, 64);

        let (bytes, base) = (
            &self.block[range.clone()],
            self.base.map(|base| &base[range.clone()]),
        );
        let wanted = self.budget.points(range.len(), record);
        let sample = Sample::new(self.kernel, bytes, base, record, wanted);
        let planes = sample.planes(false);
        let as_is: Vec<usize> = planes.iter().map(|plane| sample.lane_bits(plane)).collect();
        let mut all = [0; 256];
        planes.iter().for_each(|plane| {
            all.iter_mut()
                .zip(plane)
                .for_each(|(sum, count)| *sum += count)
        });
        let (plain, raw) = (sample.lane_bits(&all), 8 * record * sample.points());

        let limit = plain.saturating_sub(MIN_SAVING.of(plain).max(MIN_RAW_SAVING.of(raw)));
        // Byte by byte, differences cost a little more than as numbers. But where neither they nor
        // the planes gain anything, nothing will.
        let bytewise = || {
            let differences = sample.planes(true);
            as_is
                .iter()
                .zip(&differences)
                .map(|(&bits, plane)| bits.min(sample.lane_bits(plane)))
                .sum::<usize>()
        };
        if base.is_none()
            && !self.budget.is_thorough
            && as_is.iter().sum::<usize>() >= limit
            && bytewise() >= limit
        {
            return None;
        }

        let few = sample.thinned((wanted / FIELD_POINTS.0).max(FIELD_POINTS.1));
        let mut row = None;
        let mut array_with =
            |split: &Split| self.columns(&sample.after(split.head), split, &as_is, &mut row);
        let mut splits = fields::find(&few, self.budget);
        let realigned = splits
            .iter()
            .filter_map(|split| channels::realign(&sample, split));
        splits.extend(realigned.collect::<Vec<_>>());
        let mut best = splits
            .iter()
            .map(&mut array_with)
            .min_by_key(|&(_, bits)| bits)?;
        // Differences say little about the fields of numbers that have none, such as weights.
        if !best.0.has_differences() {
            let floats = Split::of_floats(record).map(|split| array_with(&split));
            best = floats.fold(best, |best, next| if next.1 < best.1 { next } else { best });
        }
        let (array, bits) = best;
        let pays = bits < limit;
        (pays || array.uses_base()).then(|| {
            (
                array,
                (bits as u64 * 8 * range.len() as u64 / raw as u64) as usize,
            )
        })
    }

    /// The array with these fields, and the sample's bits with it. `as_is` has those of each byte of
    /// the record before the head was known. `row` remembers its search.
    fn columns(
        &self,
        sample: &Sample<'_>,
        split: &Split,
        as_is: &[usize],
        row: &mut Option<Option<usize>>,
    ) -> (Array, usize) {
        /// Lags are tried on a field whose differences take at most this much more than it does.
        const SMOOTH_MARGIN: usize = BIT / 2;

        let points = sample.points();
        let judged = split.fields.iter().map(|&(field, magnitude)| {
            let bytes =
                (0..field.width).map(|byte| (split.head + field.offset + byte) % sample.record);
            let bits: usize = bytes.map(|byte| as_is[byte]).sum();
            let is_smooth =
                magnitude <= bits * BIT / points + SMOOTH_MARGIN || self.budget.is_thorough;
            (field, magnitude, bits, is_smooth)
        });
        let largest = judged
            .clone()
            .filter(|&(.., is_smooth)| is_smooth)
            .max_by_key(|&(_, magnitude, ..)| magnitude);
        let row = largest.and_then(|(field, ..)| {
            *row.get_or_insert_with(|| row::find(sample, field, self.budget))
        });
        let mut chooser = Chooser::new(sample, self.budget, row);
        judged.for_each(|(field, _, bits, is_smooth)| chooser.add(field, bits, is_smooth));
        let (columns, bits) = chooser.finish();
        (
            Array {
                len: split.head + sample.bytes.len(),
                head: split.head,
                columns,
            },
            bits,
        )
    }
}
