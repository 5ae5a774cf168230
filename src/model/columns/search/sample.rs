//! A sample of an array's records, and what numbers taken from it would cost.

use super::stretches::jitter;
use crate::kernel::Kernel;
use crate::model::columns::field::Field;
use crate::part::Estimate;

/// The points come in runs of this many records, which share their cache lines.
const RUN: usize = 8;

/// The records before the first point and after the last, so that a point has some before it, and
/// eight bytes can be read around any of its fields.
const MARGIN: usize = 9;

/// The fewest records that can be sampled.
pub const MIN_COUNT: usize = 2 * MARGIN + RUN;

#[derive(Clone)]
pub struct Sample<'a> {
    pub kernel: Kernel,
    /// From the start of the first record on.
    pub bytes: &'a [u8],
    pub base: Option<&'a [u8]>,
    pub record: usize,
    /// The index of the first record of each run.
    runs: Vec<usize>,
}

impl<'a> Sample<'a> {
    /// About `wanted` of at least [`MIN_COUNT`] records.
    pub fn new(
        kernel: Kernel,
        bytes: &'a [u8],
        base: Option<&'a [u8]>,
        record: usize,
        wanted: usize,
    ) -> Self {
        let runs =
            spread(bytes.len() / record - 2 * MARGIN, wanted, RUN).map(|start| MARGIN + start);
        Self {
            kernel,
            bytes,
            base,
            record,
            runs: runs.collect(),
        }
    }

    /// The same records, taken to start `head` bytes later.
    pub fn after(&self, head: usize) -> Self {
        Self {
            bytes: &self.bytes[head..],
            base: self.base.map(|base| &base[head..]),
            ..self.clone()
        }
    }

    /// With about `wanted` of the points.
    pub fn thinned(&self, wanted: usize) -> Self {
        let every = (self.points() / wanted).max(1);
        Self {
            runs: self.runs.iter().copied().step_by(every).collect(),
            ..*self
        }
    }

    /// The records in the sample.
    pub fn points(&self) -> usize {
        self.runs.len() * RUN
    }

    /// The records in the whole array.
    pub fn count(&self) -> usize {
        self.bytes.len() / self.record
    }

    /// A field of about `wanted` records of which no two are neighbours, if there is room.
    pub fn scattered(&self, field: Field, wanted: usize) -> Vec<u64> {
        let points = spread(self.count(), wanted, 1);
        let mut numbers = vec![0; points.len()];
        for (point, number) in points.zip(numbers.chunks_mut(1)) {
            self.read(self.bytes, field, point, number);
        }
        numbers
    }

    /// Sets `numbers` to a field of the records from `first` on, in the array or in its base.
    #[inline]
    pub fn read(&self, bytes: &[u8], field: Field, first: usize, numbers: &mut [u64]) {
        field.gather(&bytes[first * self.record..], self.record, numbers);
    }

    /// The numbers `back` records before each point, those one before them, and so on for `N` in
    /// all. `read` gives the numbers of the records from some index on.
    pub fn history<const N: usize>(
        &self,
        back: usize,
        read: impl Fn(usize, &mut [u64]),
    ) -> [Vec<u64>; N] {
        let mut history = [(); N].map(|()| Vec::with_capacity(self.points()));
        let mut numbers = [0; 2 * RUN];
        for start in &self.runs {
            read(
                start.saturating_sub(back + N - 1),
                &mut numbers[..RUN + N - 1],
            );
            for (age, older) in history.iter_mut().enumerate() {
                older.extend_from_slice(&numbers[N - 1 - age..][..RUN]);
            }
        }
        history
    }

    /// The [`Sample::history`] of a field.
    pub fn numbers<const N: usize>(
        &self,
        bytes: &[u8],
        field: Field,
        back: usize,
    ) -> [Vec<u64>; N] {
        self.history(back, |first, numbers| {
            self.read(bytes, field, first, numbers)
        })
    }

    /// How often each value occurs in each byte of the record: as it is, or less the one before.
    pub fn planes(&self, as_differences: bool) -> Vec<[u32; 256]> {
        let mut bytes = Vec::with_capacity(self.points() * self.record);
        let kept = if as_differences { u8::MAX } else { 0 };
        for start in self.runs.iter().map(|start| start * self.record) {
            let pairs = self.bytes[start..][..RUN * self.record]
                .iter()
                .zip(&self.bytes[start - self.record..]);
            bytes.extend(pairs.map(|(now, before)| now.wrapping_sub(before & kept)));
        }
        let starts: Vec<usize> = (0..bytes.len()).step_by(self.points()).collect();
        let mut planes = vec![0; bytes.len()];
        self.kernel.split(&bytes, &mut planes, &starts);
        planes
            .chunks(self.points())
            .map(|plane| self.kernel.count(plane))
            .collect()
    }

    /// The sample's share of the bits that a lane with these counts would take.
    pub fn lane_bits(&self, counts: &[u32; 256]) -> usize {
        let Estimate {
            entropy,
            table,
            raw,
            distinct,
        } = Estimate::of(counts, self.kernel);
        // A sample's entropy is too low, which would favour many short lanes: by about a bit for
        // each frequent value, and by three for each that was seen once.
        let rare: u32 = counts.iter().map(|&count| u32::from(count == 1)).sum();
        (entropy + distinct + 2 * rare as usize + self.share_of(table)).min(raw)
    }

    /// The sample's share of some bits that the whole array pays once.
    pub fn share_of(&self, bits: usize) -> usize {
        (bits as u64 * self.points() as u64 / self.count() as u64) as usize
    }

    /// The bits of the low `width` lanes of `numbers`.
    pub fn bits(&self, numbers: &[u64], width: usize) -> usize {
        let varying = numbers
            .iter()
            .fold(0, |varying, number| varying | number ^ numbers[0]);
        let lanes = (0..width).filter(|lane| (varying >> (8 * lane)) as u8 != 0);
        let mut bytes = vec![0; numbers.len()];
        let bits_of = |lane: usize| {
            bytes
                .iter_mut()
                .zip(numbers)
                .for_each(|(byte, number)| *byte = (number >> (8 * lane)) as u8);
            self.lane_bits(&self.kernel.count(&bytes))
        };
        lanes.map(bits_of).sum()
    }

    /// A much cheaper guess at the bits of differences, which are not yet zigzagged.
    pub fn magnitude(&self, differences: &[u64], width: usize) -> usize {
        self.kernel.magnitude(differences, width) as usize
    }
}

/// The starts of runs that make about `wanted` of `room` indexes.
fn spread(room: usize, wanted: usize, run: usize) -> impl ExactSizeIterator<Item = usize> {
    let runs = (wanted.min(room) / run).max(1);
    let stride = ((room as u64) << 16) / runs as u64;
    let play = room / runs - run + 1;
    (0..runs).map(move |index| ((index as u64 * stride) >> 16) as usize + jitter(index, play))
}

/// Each of `numbers` less the same one of `others`.
pub fn less(numbers: &[u64], others: &[u64]) -> Vec<u64> {
    numbers
        .iter()
        .zip(others)
        .map(|(number, other)| number.wrapping_sub(*other))
        .collect()
}
