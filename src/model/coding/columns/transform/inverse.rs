//! From lanes to records.
//!
//! A lane is fetched a tile at a time from wherever reading left it. Each lag has a window of one
//! tile, with the end of the tile before in front of it.

use std::ops::Range;

use smallvec::SmallVec;

use super::tiles::{Tiles, WIDEST, set_planes};
use crate::bytes::Scratch;
use crate::error::Fault;
use crate::kernel::{Kernel, Lanes, Step, Upcoming};
use crate::model::coding::columns::array::{Array, Column, Mapping};
use crate::model::coding::columns::dictionary::{Entries, EntryLookup, Target};
use crate::model::coding::columns::field::Field;
use crate::model::coding::columns::fit::{self, Filtered};
use crate::model::coding::columns::lane::ReadLane;
use crate::model::coding::columns::predictor::Operands;
use crate::part::Done;

/// Some lanes as they were read, with space for one tile of each.
struct Inputs<'a> {
    sources: SmallVec<[ReadLane<'a>; 4]>,
    whole: Lanes,
    tile: Lanes,
}

impl Inputs<'_> {
    /// Puts all `count` numbers in order, and says where. Those that are not go to `spare`, after the others.
    fn put_in_order(
        &mut self,
        kernel: Kernel,
        spare: &Lanes,
        count: usize,
        memory: &mut [u8],
    ) -> Lanes {
        let (whole, spare) = (self.whole.starts(), spare.starts());
        self.whole = Lanes::new(whole.len(), |lane| {
            let mut source = std::mem::replace(&mut self.sources[lane], ReadLane::Decoded);
            source.fetch(kernel, &(0..count), whole[lane], spare[lane], memory)
        });
        self.whole
    }

    fn fetch(&mut self, kernel: Kernel, tile: &Range<usize>, memory: &mut [u8]) -> Lanes {
        let (whole, buffer) = (self.whole.starts(), self.tile.starts());
        Lanes::new(whole.len(), |lane| {
            self.sources[lane].fetch(kernel, tile, whole[lane], buffer[lane], memory)
        })
    }
}

/// Where one column's numbers lie.
struct ReadPlaces<'a> {
    inputs: Inputs<'a>,
    corrections: Inputs<'a>,
    /// One for each lag.
    windows: SmallVec<[Lanes; 3]>,
    base: Lanes,
    /// Space for the results of the steps after the lags.
    sums: Lanes,
    /// The present tile's mapped numbers.
    numbers: Lanes,
    /// Space for the residuals that a dictionary gives.
    residuals: Lanes,
    dictionary: Option<EntryLookup<'a>>,
}

/// An array whose lanes have been read.
pub struct Inverse<'a> {
    kernel: Kernel,
    array: &'a Array,
    tiles: Tiles,
    places: Vec<ReadPlaces<'a>>,
    memory: &'a mut [u8],
}

impl<'a> Inverse<'a> {
    /// `read_lane` reads the next lane, if need be into the buffer that it is given.
    pub fn read(
        kernel: Kernel,
        array: &'a Array,
        dictionaries: &'a [Entries],
        scratch: &'a mut Scratch,
        rings: &mut Scratch,
        mut read_lane: impl FnMut(&mut [u8]) -> Result<ReadLane<'a>, Fault>,
    ) -> Result<Self, Fault> {
        let (mut tiles, mut dictionaries) = (Tiles::of(array), dictionaries.iter());
        let place = |column: &Column| {
            let [inputs, corrections] =
                [column.stored_lanes(), column.correction_lanes()].map(|width| Inputs {
                    sources: SmallVec::with_capacity(width),
                    whole: tiles.reserve(width, 0, tiles.count),
                    tile: tiles.reserve_tile(width),
                });
            let windows = column
                .predictor
                .lags
                .iter()
                .map(|&lag| tiles.reserve(column.lanes(), lag, tiles.len))
                .collect();
            let base = tiles.reserve_tile(usize::from(column.predictor.uses_base) * column.lanes());
            let sums = tiles.reserve_tile(column.lanes());
            let dictionary = column.entries().and_then(|_| dictionaries.next());
            ReadPlaces {
                inputs,
                corrections,
                windows,
                base,
                sums,
                numbers: sums,
                residuals: tiles.reserve_tile(usize::from(column.is_ranked()) * column.lanes()),
                dictionary: dictionary.map(|entries| EntryLookup::new(entries, column.field.width)),
            }
        };
        let mut places: Vec<ReadPlaces<'a>> = array.columns.iter().map(place).collect();
        // The filter needs its lanes whole and in order.
        let fits = || array.columns.iter().map(|column| column.fit.as_deref());
        let mut filtered: Vec<Filtered<'_>> = Vec::new();
        for (index, fit) in fits()
            .enumerate()
            .filter(|_| fits().any(|fit| fit.is_some()))
        {
            let width =
                usize::from(Filtered::takes_part(fits(), index)) * array.columns[index].lanes();
            filtered.push(Filtered {
                fit,
                lanes: tiles.reserve(width, 0, tiles.count),
            });
        }
        let memory = scratch.get(tiles.memory_len);
        for (places, column) in places.iter_mut().zip(&array.columns) {
            for inputs in [&mut places.inputs, &mut places.corrections] {
                for &start in inputs.whole.starts() {
                    inputs
                        .sources
                        .push(read_lane(&mut memory[start..][..tiles.count])?);
                }
            }
            for (lag, window) in column.predictor.lags.iter().zip(&places.windows) {
                window
                    .starts()
                    .iter()
                    .for_each(|&end| memory[end - lag..end].fill(0));
            }
        }
        for (places, column) in places
            .iter_mut()
            .zip(&mut filtered)
            .filter(|(_, column)| !column.lanes.starts().is_empty())
        {
            column.lanes = (places.inputs).put_in_order(kernel, &column.lanes, tiles.count, memory);
        }
        fit::filter::<true>(kernel, &filtered, tiles.count, memory, rings);
        Ok(Self {
            kernel,
            array,
            tiles,
            places,
            memory,
        })
    }

    /// Makes the records.
    pub fn write(
        mut self,
        base: Option<&[u8]>,
        words: &mut Scratch,
        records: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let (kernel, columns) = (self.kernel, &self.array.columns);
        if let [column] = &columns[..]
            && matches!(column.mapping, Mapping::None | Mapping::Rotate)
            && column.predictor.is_none()
            && !column.field.is_big_endian
            && matches!(column.field.width, 2 | 4 | 8)
        {
            self.write_numbers(column.mapping == Mapping::Rotate, records, done);
            return Ok(());
        }
        let mut planes = self.tiles.planes();
        let mut base_planes = planes.clone();
        for (column, places) in columns.iter().zip(&self.places) {
            set_planes(&mut base_planes, column.field, &places.base);
        }
        let words = words.get(3 * WIDEST * self.tiles.len);
        for tile in self.tiles.each() {
            let bytes = self.tiles.bytes_of(&tile);
            if let Some(base) = base.filter(|_| self.array.uses_base()) {
                kernel.split(&base[bytes.clone()], self.memory, &base_planes);
            }
            // Meanwhile each column fetches its share of the next tile's records.
            let next = Upcoming::at(&records[bytes.end..]);
            let share = |column: &Column| next.after(column.field.offset * tile.len());
            (0..columns.len())
                .try_for_each(|index| self.add_up(index, &tile, words, share(&columns[index])))?;
            for (column, places) in columns.iter().zip(&self.places) {
                let step = match column.mapping {
                    Mapping::Rotate => Step::Unrotate,
                    Mapping::Shift(bits) => Step::ShiftIn { bits },
                    Mapping::None | Mapping::Ranked { .. } => {
                        set_planes(&mut planes, column.field, &places.numbers);
                        continue;
                    }
                    Mapping::Dictionary { .. } | Mapping::Decimals(_) => continue,
                };
                kernel.compute(
                    step,
                    &places.numbers,
                    &places.sums,
                    tile.len(),
                    self.memory,
                    share(column),
                );
                set_planes(&mut planes, column.field, &places.sums);
            }
            let records = &mut records[bytes];
            if columns.iter().any(Column::is_bytewise) {
                kernel.join(self.memory, &planes, records);
            }
            (0..columns.len()).try_for_each(|index| self.unmap(index, &tile, words, records))?;
            done(records);
        }
        Ok(())
    }

    /// Takes one step for records of one little-endian number from which nothing was subtracted. Weights
    /// are those, and most of their lanes are stored, so they are read where they lie.
    fn write_numbers(mut self, is_rotated: bool, numbers: &mut [u8], done: Done<'_>) {
        let Inputs {
            sources,
            whole,
            tile: buffer,
        } = &mut self.places[0].inputs;
        for tile in self.tiles.each() {
            let mut starts = [0; WIDEST];
            for (lane, source) in sources
                .iter_mut()
                .enumerate()
                .filter(|(_, source)| source.stored().is_none())
            {
                starts[lane] = source.fetch(
                    self.kernel,
                    &tile,
                    whole.starts()[lane],
                    buffer.starts()[lane],
                    self.memory,
                );
            }
            let lanes: SmallVec<[&[u8]; WIDEST]> = (sources.iter().zip(starts))
                .map(|(source, start)| {
                    source
                        .stored()
                        .map_or(&self.memory[start..], |bytes| &bytes[tile.start..])
                })
                .collect();
            let numbers = &mut numbers[self.tiles.bytes_of(&tile)];
            self.kernel.join_numbers(&lanes, is_rotated, numbers);
            done(numbers);
        }
    }

    /// Finds a tile of a column's mapped numbers.
    fn add_up(
        &mut self,
        index: usize,
        tile: &Range<usize>,
        words: &mut [u8],
        upcoming: Upcoming,
    ) -> Result<(), Fault> {
        let (column, memory) = (&self.array.columns[index], &mut *self.memory);
        let (earlier, rest) = self.places.split_at_mut(index);
        let own = &mut rest[0];
        let mut residuals = own.inputs.fetch(self.kernel, tile, memory);
        if let Some(dictionary) = own.dictionary.as_ref().filter(|_| column.is_ranked()) {
            let (numbers, words) = words.split_at_mut(tile.len() * column.lanes());
            let target = Target {
                field: Field::alone(column.lanes()),
                record: column.lanes(),
                records: numbers,
            };
            dictionary.set(target, &residuals, memory, words, self.kernel)?;
            self.kernel.split(numbers, memory, own.residuals.starts());
            residuals = own.residuals;
        }
        if tile.start > 0 {
            column.predictor.slide(&own.windows, self.tiles.len, memory);
        }
        let operands = Operands {
            kernel: self.kernel,
            len: tile.len(),
            column: &|index| earlier[index].numbers,
            base: &own.base,
            upcoming,
        };
        own.numbers = (column.predictor).add(&operands, residuals, &own.windows, &own.sums, memory);
        Ok(())
    }

    /// Sets a field of a tile's records, if it has a dictionary or decimals.
    fn unmap(
        &mut self,
        index: usize,
        tile: &Range<usize>,
        words: &mut [u8],
        records: &mut [u8],
    ) -> Result<(), Fault> {
        let (column, places, record) = (
            &self.array.columns[index],
            &mut self.places[index],
            self.tiles.record,
        );
        match (column.mapping, &places.dictionary) {
            (Mapping::Dictionary { .. }, Some(dictionary)) => {
                let target = Target {
                    field: column.field,
                    record,
                    records,
                };
                dictionary.set(target, &places.numbers, self.memory, words, self.kernel)?;
            }
            (Mapping::Decimals(decimals), _) => {
                let len = tile.len() * column.field.width;
                let (buffer, corrections) = words[..2 * len].split_at_mut(len);
                let are_exact = places.corrections.sources.iter().all(ReadLane::is_zeros);
                if !are_exact {
                    let lanes = places.corrections.fetch(self.kernel, tile, self.memory);
                    self.kernel.join(self.memory, lanes.starts(), corrections);
                }
                column.field.set_words(records, record, buffer, |floats| {
                    self.kernel
                        .join(self.memory, places.numbers.starts(), floats);
                    decimals.restore(floats, (!are_exact).then_some(corrections), self.kernel);
                });
            }
            _ => {}
        }
        Ok(())
    }
}
