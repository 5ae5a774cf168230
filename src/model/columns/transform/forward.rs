//! From records to lanes.
//!
//! A column's lanes have room in front for as many numbers as its lags sum to: the zeros that stand
//! before the first record. Each difference takes the place of the number that it subtracts, which
//! nothing needs any more. So the results start where that room does.

use std::ops::Range;

use super::{Tiles, set_planes, word_planes};
use crate::bytes::Scratch;
use crate::kernel::{Kernel, Lanes, Step, Upcoming};
use crate::model::columns::array::{Array, Column, Mapping};

/// Where one column's numbers lie.
struct Places {
    /// After the room in front.
    lanes: Lanes,
    front: usize,
    corrections: Lanes,
    /// One tile of the base.
    base: Lanes,
}

/// Returns the lanes of every column in order, and whether each holds zigzag differences.
pub fn forward<'a>(
    kernel: Kernel,
    array: &Array,
    records: &[u8],
    base: Option<&[u8]>,
    scratch: &'a mut Scratch,
) -> Vec<(&'a [u8], bool)> {
    let mut tiles = Tiles::of(array);
    let place = |column: &Column| Places {
        lanes: tiles.reserve(column.lanes(), column.lags.iter().sum(), tiles.count),
        front: column.lags.iter().sum(),
        corrections: tiles.reserve(column.correction_lanes(), 0, tiles.count),
        base: tiles.reserve_tile(usize::from(column.less_base) * column.lanes()),
    };
    let places: Vec<Places> = array.columns.iter().map(place).collect();
    let columns = || array.columns.iter().zip(&places);
    let memory = scratch.get(tiles.memory_len);
    let (mut planes, mut base_planes) = (
        vec![Tiles::SPARE; tiles.record],
        vec![Tiles::SPARE; tiles.record],
    );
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
        numbers: Vec::new(),
        words: Default::default(),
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
        columns().for_each(|(column, places)| mapper.map(column, places, &tile, records, memory));
        // From the last on, so that each finds its neighbour unchanged.
        for (column, own) in columns().rev().filter(|(column, _)| column.is_difference()) {
            let mut lanes = own.lanes.skip(tile.start);
            let neighbour = column
                .neighbour
                .map(|index| places[index].lanes.skip(tile.start));
            let others = neighbour
                .iter()
                .chain(column.less_base.then_some(&own.base));
            let upcoming = next.after(column.field.offset * tile.len());
            let mut left = others.clone().count() + column.lags.len();
            let mut subtract = |from: &Lanes, less: &Lanes, to: &Lanes| {
                left -= 1;
                kernel.compute(
                    Step::Subtract {
                        less,
                        then_zigzag: left == 0,
                    },
                    from,
                    to,
                    tile.len(),
                    memory,
                    upcoming,
                );
            };
            others.for_each(|less| subtract(&lanes, less, &lanes));
            for &lag in &column.lags {
                let earlier = lanes.back(lag);
                subtract(&lanes, &earlier, &earlier);
                lanes = earlier;
            }
        }
    }

    let mut lanes = Vec::new();
    for (column, places) in columns() {
        let numbers = places
            .lanes
            .starts()
            .iter()
            .map(|start| (start - places.front, column.is_difference()));
        let corrections = places
            .corrections
            .starts()
            .iter()
            .map(|&start| (start, false));
        lanes.extend(
            numbers
                .chain(corrections)
                .map(|(start, is_difference)| (&memory[start..][..tiles.count], is_difference)),
        );
    }
    lanes
}

/// Does the columns' mappings, with room for a tile of whole numbers.
struct Mapper {
    kernel: Kernel,
    record: usize,
    numbers: Vec<u64>,
    words: [Vec<[u8; 8]>; 2],
}

impl Mapper {
    fn map(
        &mut self,
        column: &Column,
        places: &Places,
        tile: &Range<usize>,
        records: &[u8],
        memory: &mut [u8],
    ) {
        let lanes = places.lanes.skip(tile.start);
        match &column.mapping {
            Mapping::None => {}
            Mapping::Rotate => self.kernel.compute(
                Step::Rotate,
                &lanes,
                &lanes,
                tile.len(),
                memory,
                Upcoming::at(&records[records.len()..]),
            ),
            Mapping::Dictionary(dictionary) => {
                for (lane, &start) in lanes.starts().iter().enumerate() {
                    for (byte, index) in memory[start..]
                        .iter_mut()
                        .zip(&dictionary.indexes[tile.clone()])
                    {
                        *byte = (index >> (8 * lane)) as u8;
                    }
                }
            }
            Mapping::Decimals(decimals) => {
                self.numbers.resize(tile.len(), 0);
                self.words
                    .iter_mut()
                    .for_each(|words| words.resize(tile.len(), [0; 8]));
                column.field.gather(records, self.record, &mut self.numbers);
                let [ks, corrections] = &mut self.words;
                decimals.split(&self.numbers, ks, corrections);
                self.kernel
                    .split(ks.as_flattened(), memory, &word_planes(&lanes));
                let planes = word_planes(&places.corrections.skip(tile.start));
                self.kernel
                    .split(corrections.as_flattened(), memory, &planes);
            }
        }
    }
}
