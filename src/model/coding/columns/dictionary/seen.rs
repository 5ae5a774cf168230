//! Finding a column's different values, and giving each a number.

use std::sync::Arc;

use super::entries::MAX_ENTRIES;
use super::recycler::Recycler;
use crate::model::coding::columns::field::Field;
use crate::sampling::MIXER;

/// The working memory for that.
#[derive(Default)]
pub struct Seen {
    /// In the order of their numbers.
    pub values: Vec<u64>,
    /// An open hash table: one more than a value's number, or 0. After marking, each value's number.
    slots: Vec<u16>,
    /// For every value of two bytes: 1 while it is seen and not numbered.
    marks: Vec<u8>,
    arrivals: Recycler<u16, { 1 << 20 }>,
}

impl Seen {
    /// A value that needs more probes ends the attempt, so that no input takes long.
    const MAX_PROBES: usize = 64;
    /// Enough to make a second probe rare. More would take longer to clear.
    const SLOTS_PER_VALUE: usize = 16;
    const MOST_SLOTS: usize = 4 * MAX_ENTRIES;

    /// Gives the number of a field's value in each record of `record` bytes, unless there are more than
    /// `most` values. `expected` is a guess at how many there are.
    pub fn find(
        &mut self,
        field: Field,
        records: &[u8],
        record: usize,
        expected: usize,
        most: usize,
    ) -> Option<Arc<Vec<u16>>> {
        /// Fewer records do not repay a look at every possible value.
        const FEWEST_MARKED: usize = 4096;

        let mut recycler = std::mem::take(&mut self.arrivals);
        let (shared, are_few) = recycler.make(records.len() / record, |arrivals| {
            if field.width == 2 && arrivals.len() >= FEWEST_MARKED {
                self.by_marking(field, records, record, arrivals);
                self.values.len() <= most
            } else {
                self.values.clear();
                self.clear_slots(expected);
                self.by_hashing(field, records, record, most, arrivals)
            }
        });
        self.arrivals = recycler;
        are_few.then_some(shared)
    }

    /// Numbers the values of two bytes in ascending order, with no branch on any record.
    fn by_marking(&mut self, field: Field, records: &[u8], record: usize, arrivals: &mut [u16]) {
        const VALUES: usize = 1 << u16::BITS;
        /// Multiplying by this lines the low bits of all bytes up in the last one.
        const LINE_UP: u64 = 0x0102_0408_1020_4080;

        self.values.clear();
        self.marks.resize(VALUES, 0);
        self.slots.resize(VALUES, 0);
        let (marks, numbers) = (&mut self.marks[..VALUES], &mut self.slots[..VALUES]);
        field.gather_pairs(records, record, arrivals);
        for &value in &*arrivals {
            marks[usize::from(value)] = 1;
        }
        for (index, group) in marks.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            let words = group
                .as_chunks()
                .0
                .iter()
                .map(|&word| u64::from_le_bytes(word));
            if words.clone().fold(0, |any, word| any | word) == 0 {
                continue;
            }
            let mut bits =
                words.rfold(0, |bits, word| bits << 8 | word.wrapping_mul(LINE_UP) >> 56);
            *group = [0; 64];
            while bits != 0 {
                let value = 64 * index + bits.trailing_zeros() as usize;
                numbers[value] = self.values.len() as u16;
                self.values.push(value as u64);
                bits &= bits - 1;
            }
        }
        arrivals
            .iter_mut()
            .for_each(|slot| *slot = numbers[usize::from(*slot)]);
    }

    /// Numbers the values as they first come. Returns whether they are few enough.
    fn by_hashing(
        &mut self,
        field: Field,
        records: &[u8],
        record: usize,
        most: usize,
        arrivals: &mut [u16],
    ) -> bool {
        /// Numbers taken from the records at a time.
        const BATCH: usize = 512;

        let mut numbers = [0; BATCH];
        let batches = arrivals.len().div_ceil(BATCH);
        let pairs = records
            .chunks(BATCH * record)
            .zip(arrivals.chunks_mut(BATCH));
        (1_usize..).zip(pairs).all(|(done, (batch, arrivals))| {
            field.gather(batch, record, &mut numbers[..arrivals.len()], u64::from);
            // New values come ever more slowly, so too many show early.
            let most = most.min(BATCH + most * (256 * done).div_ceil(batches).isqrt() / 16);
            self.number(&numbers, arrivals).is_some() && self.values.len() <= most
        })
    }

    fn clear_slots(&mut self, expected: usize) {
        self.slots.clear();
        self.slots.resize(
            (2 * Self::SLOTS_PER_VALUE * expected)
                .next_power_of_two()
                .min(Self::MOST_SLOTS),
            0,
        );
    }

    /// Where a value belongs, among a number of slots that is a power of two.
    #[inline(always)]
    pub fn home(value: u64, slots: usize) -> usize {
        ((value ^ value >> 32).wrapping_mul(MIXER) >> (64 - Self::MOST_SLOTS.ilog2())) as usize
            & (slots - 1)
    }

    /// Sets each arrival to the place of its value.
    fn number(&mut self, values: &[u64], arrivals: &mut [u16]) -> Option<()> {
        let mut done = 0;
        loop {
            let (slots, known) = (&self.slots[..], &self.values[..]);
            for (arrival, &value) in arrivals[done..].iter_mut().zip(&values[done..]) {
                *arrival = slots[Self::home(value, slots.len())].wrapping_sub(1);
                if known.get(usize::from(*arrival)) != Some(&value) {
                    break;
                }
                done += 1;
            }
            let Some(arrival) = arrivals.get_mut(done) else {
                return Some(());
            };
            *arrival = self.find_or_add(values[done])?;
            done += 1;
        }
    }

    fn find_or_add(&mut self, value: u64) -> Option<u16> {
        if self.values.len() * Self::SLOTS_PER_VALUE > self.slots.len()
            && self.slots.len() < Self::MOST_SLOTS
        {
            self.clear_slots(2 * self.values.len());
            for (at, &value) in self.values.iter().enumerate() {
                *Self::slot_of(value, &mut self.slots, &self.values)? = at as u16 + 1;
            }
        }
        let slot = Self::slot_of(value, &mut self.slots, &self.values)?;
        if *slot == 0 {
            self.values.push(value);
            *slot = self.values.len().try_into().ok()?;
        }
        Some(*slot - 1)
    }

    /// The slot that has a value, or else the empty one that it should take.
    fn slot_of<'a>(value: u64, slots: &'a mut [u16], values: &[u64]) -> Option<&'a mut u16> {
        let (home, last) = (Self::home(value, slots.len()), slots.len() - 1);
        let mut probes = (home..home + Self::MAX_PROBES).map(|at| at & last);
        let at =
            probes.find(|&at| slots[at] == 0 || values[usize::from(slots[at] - 1)] == value)?;
        Some(&mut slots[at])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_record_gets_the_number_of_its_value() {
        let mut seen = Seen::default();
        // On both sides of the count from which values are marked, and in memory that has served before.
        for (count, kinds) in [(9000, 700), (300, 40), (4096, 3), (4095, 700), (20_000, 1)] {
            for is_big_endian in [false, true] {
                let field = Field {
                    offset: 1,
                    width: 2,
                    is_big_endian,
                };
                let values =
                    (0..count).map(|at| u16::MAX.wrapping_add((at * 7 % kinds * 93) as u16));
                let bytes = if is_big_endian {
                    u16::to_be_bytes
                } else {
                    u16::to_le_bytes
                };
                let records: Vec<u8> = values
                    .clone()
                    .map(bytes)
                    .flat_map(|[a, b]| [9, a, b])
                    .collect();
                let distinct = values
                    .clone()
                    .collect::<std::collections::BTreeSet<_>>()
                    .len();

                assert!(seen.find(field, &records, 3, 10, distinct - 1).is_none());
                let numbers = seen.find(field, &records, 3, 10, distinct).unwrap();
                assert_eq!(seen.values.len(), distinct);
                let found = numbers
                    .iter()
                    .map(|&number| seen.values[usize::from(number)]);
                assert!(found.eq(values.map(u64::from)));
            }
        }
    }
}
