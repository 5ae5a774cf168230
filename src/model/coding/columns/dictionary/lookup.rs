//! Turning a tile of indexes into their entries.

use super::entries::Entries;
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, Lanes};
use crate::model::coding::columns::field::Field;

/// A vector lookup takes time for each 16 bytes of its table, so only entries of up to this many bytes get tables.
const MOST_TABLE_BYTES: usize = 256;

pub struct EntryLookup<'a> {
    entries: &'a Entries,
    /// One for each byte of an entry, if they are few enough for that to be faster.
    tables: Vec<[u8; 256]>,
}

/// The field of some records that the entries go to.
pub struct Target<'a> {
    pub field: Field,
    pub record: usize,
    pub records: &'a mut [u8],
}

impl<'a> EntryLookup<'a> {
    /// For entries of `width` bytes.
    pub fn new(entries: &'a Entries, width: usize) -> Self {
        let is_short = width * entries.len.next_power_of_two() <= MOST_TABLE_BYTES;
        let table =
            |lane: usize| std::array::from_fn(|at| (entries.values()[at] >> (8 * lane)) as u8);
        Self {
            entries,
            tables: (0..width).filter(|_| is_short).map(table).collect(),
        }
    }

    /// The indexes lie at these `lanes` of `memory`. `words` has space for the field of each record twice.
    pub fn set(
        &self,
        Target {
            field,
            record,
            records,
        }: Target<'_>,
        lanes: &Lanes,
        memory: &[u8],
        words: &mut [u8],
        kernel: Kernel,
    ) -> Result<(), Fault> {
        let (starts, count) = (lanes.starts(), records.len() / record);
        let [low, high] = [0, starts.len() - 1].map(|lane| &memory[starts[lane]..][..count]);
        let indexes = low
            .iter()
            .zip(high)
            .map(|(&low, &high)| u16::from_le_bytes([low, high]));
        let highest = kernel.run(
            #[inline(always)]
            || match starts.len() {
                1 => low.iter().copied().fold(0, u8::max).into(),
                _ => indexes.clone().fold(0, u16::max),
            },
        );
        require(usize::from(highest) < self.entries.len, Damage::Dictionary)?;
        let entries = self.entries.values();
        if starts.len() > 1 {
            field.scatter(
                records,
                record,
                indexes.map(|index| entries[usize::from(index)]),
            );
        } else if self.tables.is_empty() {
            let entries: &[u64; 256] = &entries.as_chunks().0[0];
            field.scatter(
                records,
                record,
                low.iter().map(|&index| entries[usize::from(index)]),
            );
        } else {
            let (buffer, planes) = words.split_at_mut(count * field.width);
            for (table, plane) in self.tables.iter().zip(planes.chunks_mut(count)) {
                kernel.translate(low, table, plane);
            }
            let lanes = Lanes::new(field.width, |lane| lane * count);
            field.set_words(records, record, buffer, |numbers| {
                kernel.join(planes, lanes.starts(), numbers)
            });
        }
        Ok(())
    }
}
