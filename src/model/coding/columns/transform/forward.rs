//! From records to lanes.
//!
//! A column's lanes have zeros in front, for the numbers that its predictor reaches before the first
//! record. Its residuals start where those zeros do.

use std::ops::Range;

use smallvec::SmallVec;

use super::tiles::{Tiles, WIDEST, set_planes};
use crate::bytes::Scratch;
use crate::kernel::{Kernel, Lanes, Step, Upcoming};

use crate::model::coding::columns::array::{Array, Column, Mapping};
use crate::model::coding::columns::dictionary::{
    Dictionary, Entries, MAX_ENTRIES, Maker, Order, Values,
};
use crate::model::coding::columns::field::Field;
use crate::model::coding::columns::fit::{self, Filtered};
use crate::model::coding::columns::predictor::Operands;
use crate::part::Content;

/// Where one column's numbers lie.
struct Places {
    /// After the space in front.
    lanes: Lanes,
    front: usize,
    corrections: Lanes,
    /// One tile of the base.
    base: Lanes,
}

/// An array's lanes, once its records have been taken apart.
pub struct Transformed<'a> {
    memory: &'a mut [u8],
    count: usize,
    /// Those of each column.
    residuals: SmallVec<[Lanes; 3]>,
    corrections: SmallVec<[Lanes; 3]>,
}

impl Transformed<'_> {
    /// Each column's residuals lie at its lanes in this memory.
    pub fn residuals(&self) -> (&[Lanes], &[u8]) {
        (&self.residuals, self.memory)
    }

    /// Subtracts the weighted sums of the array's fits. `rings` is working memory.
    pub fn filter(&mut self, array: &Array, kernel: Kernel, rings: &mut Scratch) {
        let columns = array.columns.iter().zip(&self.residuals);
        let columns: SmallVec<[_; 3]> = columns
            .map(|(column, &lanes)| Filtered {
                fit: column.fit.as_deref(),
                lanes,
            })
            .collect();
        fit::filter::<false>(kernel, &columns, self.count, self.memory, rings);
    }

    /// Replaces a column's residuals by their indexes in a dictionary, and gives its entries, unless those would be too
    /// many. `expected` is a guess at their number.
    pub fn rank(
        &mut self,
        column: usize,
        expected: usize,
        kernel: Kernel,
        maker: &mut Maker,
        words: &mut Scratch,
    ) -> Option<Entries> {
        let starts = self.residuals[column].starts();
        let records = words.get(self.count * starts.len());
        kernel.join(self.memory, starts, records);
        let values = Values {
            records,
            record: starts.len(),
            field: Field::alone(starts.len()),
        };
        let dictionary = maker
            .count(values, expected, MAX_ENTRIES.min(self.count / 2))?
            .dictionary(Order::CommonFirst);
        for (lane, &start) in starts.iter().enumerate().take(2) {
            let bytes = self.memory[start..][..self.count].iter_mut();
            bytes
                .zip(dictionary.indexes_from(0))
                .for_each(|(byte, index)| *byte = (index >> (8 * lane)) as u8);
        }
        Some(dictionary.entries().clone())
    }

    /// Every lane in the order of the body, with what it holds.
    pub fn each(&self, array: &Array) -> impl Iterator<Item = (&[u8], Content)> {
        let columns = array
            .columns
            .iter()
            .zip(self.residuals.iter().zip(&self.corrections));
        columns.flat_map(|(column, (residuals, corrections))| {
            let content = if column.predictor.is_none() {
                Content::Any
            } else {
                Content::Residuals
            };
            let numbers = residuals.starts()[..column.stored_lanes()]
                .iter()
                .map(move |start| (start, content));
            let corrections = corrections
                .starts()
                .iter()
                .map(|start| (start, Content::Any));
            numbers
                .chain(corrections)
                .map(|(&start, content)| (&self.memory[start..][..self.count], content))
        })
    }
}

/// `dictionaries` has an item for each column.
pub fn forward<'a>(
    kernel: Kernel,
    array: &Array,
    dictionaries: &[Option<Dictionary<'_>>],
    records: &[u8],
    base: Option<&[u8]>,
    scratch: &'a mut Scratch,
    words: &mut Scratch,
) -> Transformed<'a> {
    let mut tiles = Tiles::of(array);
    let place = |column: &Column| Places {
        lanes: tiles.reserve(column.lanes(), column.predictor.reach(), tiles.count),
        front: column.predictor.reach(),
        corrections: tiles.reserve(column.correction_lanes(), 0, tiles.count),
        base: tiles.reserve_tile(usize::from(column.predictor.uses_base) * column.lanes()),
    };
    let places: SmallVec<[Places; 3]> = array.columns.iter().map(place).collect();
    let columns = || array.columns.iter().zip(&places);
    let memory = scratch.get(tiles.memory_len);
    let (mut planes, mut base_planes) = (tiles.planes(), tiles.planes());
    for (column, places) in columns() {
        places
            .lanes
            .starts()
            .iter()
            .for_each(|&end| memory[end - places.front..end].fill(0));
        set_planes(&mut base_planes, column.field, &places.base);
    }

    let mut mapper = Mapper {
        kernel,
        record: tiles.record,
        words: words.get(3 * WIDEST * tiles.len),
    };
    for tile in tiles.each() {
        let next = Upcoming::at(&records[tiles.bytes_of(&tile).end..]);
        let records = &records[tiles.bytes_of(&tile)];
        for (column, places) in columns().filter(|(column, _)| column.is_bytewise()) {
            set_planes(&mut planes, column.field, &places.lanes.skip(tile.start));
        }
        if array.columns.iter().any(Column::is_bytewise) {
            kernel.split(records, memory, &planes);
        }
        if let Some(base) = base.filter(|_| array.uses_base()) {
            kernel.split(&base[tiles.bytes_of(&tile)], memory, &base_planes);
        }
        for ((column, places), dictionary) in columns().zip(dictionaries) {
            mapper.map(column, dictionary.as_ref(), places, &tile, records, memory);
        }
        // From the last on, so that each finds its neighbour unchanged.
        for (column, own) in columns()
            .rev()
            .filter(|(column, _)| !column.predictor.is_none())
        {
            let operands = Operands {
                kernel,
                len: tile.len(),
                column: &|index| places[index].lanes.skip(tile.start),
                base: &own.base,
                upcoming: next.after(column.field.offset * tile.len()),
            };
            (column.predictor).subtract(&operands, own.lanes.skip(tile.start), memory);
        }
    }

    let residuals = places
        .iter()
        .map(|places| places.lanes.back(places.front))
        .collect();
    Transformed {
        memory,
        count: tiles.count,
        residuals,
        corrections: places.iter().map(|places| places.corrections).collect(),
    }
}

/// Does the columns' mappings, with space for a tile of whole numbers.
struct Mapper<'a> {
    kernel: Kernel,
    record: usize,
    words: &'a mut [u8],
}

impl Mapper<'_> {
    fn map(
        &mut self,
        column: &Column,
        dictionary: Option<&Dictionary<'_>>,
        places: &Places,
        tile: &Range<usize>,
        records: &[u8],
        memory: &mut [u8],
    ) {
        let lanes = places.lanes.skip(tile.start);
        let mut in_place = |step: Step<'_>| {
            let upcoming = Upcoming::at(&records[records.len()..]);
            (self.kernel).compute(step, &lanes, &lanes, tile.len(), memory, upcoming);
        };
        match column.mapping {
            Mapping::None | Mapping::Ranked { .. } => {}
            Mapping::Rotate => in_place(Step::Rotate),
            Mapping::Shift(bits) => in_place(Step::ShiftOut { bits }),
            Mapping::Dictionary { .. } => {
                let dictionary = dictionary.expect("the writer has made it");
                let indexes = dictionary.indexes_from(tile.start);
                if let [start] = *lanes.starts() {
                    memory[start..][..tile.len()]
                        .iter_mut()
                        .zip(indexes)
                        .for_each(|(byte, index)| *byte = index as u8);
                } else {
                    let words = &mut self.words[..2 * tile.len()];
                    words
                        .as_chunks_mut()
                        .0
                        .iter_mut()
                        .zip(indexes)
                        .for_each(|(word, index)| *word = index.to_le_bytes());
                    self.kernel.split(words, memory, lanes.starts());
                }
            }
            Mapping::Decimals(decimals) => {
                let len = tile.len() * column.field.width;
                let (buffer, rest) = self.words.split_at_mut(len);
                let (ks, corrections) = rest[..2 * len].split_at_mut(len);
                decimals.split(
                    column.field.words(records, self.record, buffer),
                    ks,
                    corrections,
                    self.kernel,
                );
                self.kernel.split(ks, memory, lanes.starts());
                self.kernel.split(
                    corrections,
                    memory,
                    places.corrections.skip(tile.start).starts(),
                );
            }
        }
    }
}
