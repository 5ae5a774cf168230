//! From records to lanes.
//!
//! A column's lanes have room in front for as many numbers as its lags sum to: the zeros that stand
//! before the first record. Each difference takes the place of the number that it subtracts, which
//! nothing needs any more. So the results start where that room does.

use std::ops::Range;

use smallvec::SmallVec;

use super::{Tiles, WIDEST, set_planes};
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
    words: &mut Scratch,
) -> SmallVec<[(&'a [u8], bool); 16]> {
    let mut tiles = Tiles::of(array);
    let place = |column: &Column| Places {
        lanes: tiles.reserve(column.lanes(), column.lags.iter().sum(), tiles.count),
        front: column.lags.iter().sum(),
        corrections: tiles.reserve(column.correction_lanes(), 0, tiles.count),
        base: tiles.reserve_tile(usize::from(column.less_base) * column.lanes()),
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

    let mut lanes = SmallVec::new();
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
struct Mapper<'a> {
    kernel: Kernel,
    record: usize,
    words: &'a mut [u8],
}

impl Mapper<'_> {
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
                let (room, rest) = self.words.split_at_mut(len);
                let (ks, corrections) = rest[..2 * len].split_at_mut(len);
                decimals.split(
                    column.field.words(records, self.record, room),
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
