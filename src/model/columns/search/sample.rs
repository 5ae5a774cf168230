//! A sample of an array's records, and the estimate: what numbers taken from it would cost.

use super::extents::jitter;
use crate::kernel::{Kernel, LOG_FRACTION, Words, log2};
use crate::level::Goal;
use crate::model::columns::field::{Field, zigzag};
use crate::part::{Estimate, setup_price};

/// The points come in runs of this many records, which share their cache lines.
pub const RUN: usize = 8;

/// The records before the first point and after the last, so that a point has some before it, and
/// eight bytes can be read around any of its fields.
const MARGIN: usize = 9;

/// The fewest records that can be sampled, and the most that are.
pub const MIN_COUNT: usize = 2 * MARGIN + RUN;
const MOST_POINTS: usize = 4096;

/// A count times its logarithm, in 256ths of a bit.
const fn weighted_log(count: usize) -> i32 {
    ((count as u64 * log2(count as u32) as u64) >> (LOG_FRACTION - 8)) as i32
}

/// What one more of a value that was seen so often takes off the bits of all different values.
///
/// A sample's entropy is too low, which would favour many short lanes: by about a bit for each
/// frequent value, and by three for each that was seen once.
///
/// Above those 32 bits, it says whether the value is new.
static GAINS: [i64; MOST_POINTS] = {
    let (mut gains, mut count) = ([0; MOST_POINTS], 0);
    while count < MOST_POINTS {
        gains[count] = (weighted_log(count + 1) - weighted_log(count)) as i64;
        count += 1;
    }
    (gains[0], gains[1]) = (gains[0] - 3 * 256 + (1 << 32), gains[1] + 2 * 256);
    gains
};

#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub kernel: Kernel,
    pub goal: Goal,
    /// From the start of the first record on.
    pub bytes: &'a [u8],
    pub base: Option<&'a [u8]>,
    pub record: usize,
    /// The records in the whole array.
    pub count: usize,
    runs: Spread,
    /// The sample's share of what a lane's table takes, and each value in it, in 256ths of a bit.
    table: [usize; 2],
}

/// Runs of indexes, scattered evenly over some room.
#[derive(Clone, Copy)]
struct Spread {
    runs: usize,
    /// In 2^-16 indexes.
    stride: u64,
    play: usize,
}

impl Spread {
    fn new(room: usize, wanted: usize, run: usize) -> Self {
        let runs = (wanted.min(room) / run).max(1);
        Self {
            runs,
            stride: ((room as u64) << 16) / runs as u64,
            play: room / runs - run + 1,
        }
    }

    #[inline(always)]
    fn starts(self) -> impl Iterator<Item = usize> {
        (0..self.runs).map(move |index| {
            ((index as u64 * self.stride) >> 16) as usize + jitter(index, self.play)
        })
    }
}

impl<'a> Sample<'a> {
    /// Of at least [`MIN_COUNT`] records.
    pub fn new(
        bytes: &'a [u8],
        base: Option<&'a [u8]>,
        record: usize,
        goal: Goal,
        kernel: Kernel,
    ) -> Self {
        /// What a part takes besides its values, and each of those.
        const TABLE_BITS: [usize; 2] = [64, 8];

        let (effort, count) = (goal.effort, bytes.len() / record);
        let wanted = (effort.sample.min(bytes.len() / effort.per_sampled) / record.max(2))
            .clamp(effort.fewest_points, MOST_POINTS);
        let runs = Spread::new(count - 2 * MARGIN, wanted, RUN);
        let mut sample = Self {
            kernel,
            goal,
            bytes,
            base,
            record,
            count,
            runs,
            table: [0; 2],
        };
        sample.table = [TABLE_BITS[0], TABLE_BITS[1] + setup_price(goal, 1)]
            .map(|bits| sample.share_of(256 * bits));
        sample
    }

    /// The same records, taken to start `head` bytes later.
    pub fn after(self, head: usize) -> Self {
        Self {
            bytes: &self.bytes[head..],
            base: self.base.map(|base| &base[head..]),
            count: (self.bytes.len() - head) / self.record,
            ..self
        }
    }

    /// With at most `wanted` points, for comparing magnitudes.
    pub fn thinned(self, wanted: usize) -> Self {
        let room = (self.runs.stride * self.runs.runs as u64).div_ceil(1 << 16) as usize;
        Self {
            runs: Spread::new(room, wanted.min(self.points()), RUN),
            ..self
        }
    }

    /// The records in the sample.
    pub fn points(&self) -> usize {
        self.runs.runs * RUN
    }

    /// The index of the first record of each run.
    #[inline(always)]
    pub fn starts(&self) -> impl Iterator<Item = usize> + use<> {
        self.runs.starts().map(|start| MARGIN + start)
    }

    /// Calls `visit` with the offset of each point.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize)) {
        for start in self.starts() {
            for index in start..start + RUN {
                visit(index * self.record);
            }
        }
    }

    /// The same, compiled with the kernel's instructions if `visit` is inlined.
    #[inline(always)]
    pub fn for_each_in_kernel(&self, visit: impl FnMut(usize)) {
        self.kernel.run(
            #[inline(always)]
            || self.for_each(visit),
        );
    }

    /// Gives a field of the record at any offset in `bytes`, which are the array or its base.
    #[inline(always)]
    pub fn reader(bytes: &'a [u8], field: Field) -> impl Fn(usize) -> u64 + Copy + use<'a> {
        let (words, unused) = (Words::of(bytes), 64 - 8 * field.width);
        #[inline(always)]
        move |at| {
            let word = words.at(at + field.offset);
            if field.is_big_endian {
                word.swap_bytes() >> unused
            } else {
                word << unused >> unused
            }
        }
    }

    /// Gives a field of `N` neighbouring records, from the one with any index on. What stands above
    /// its width is arbitrary.
    #[inline(always)]
    pub fn neighbours<const N: usize>(&self, field: Field, first: usize) -> [u64; N] {
        let words = Words::of(self.bytes).every(first * self.record + field.offset, self.record);
        if field.is_big_endian {
            words.map(|word| word.swap_bytes() >> (64 - 8 * field.width))
        } else {
            words
        }
    }

    /// Fills the start of `numbers` with a field of records of which no two are neighbours, if there
    /// is room.
    pub fn scattered<'b>(&self, field: Field, numbers: &'b mut [u64]) -> &'b mut [u64] {
        let (spread, read) = (
            Spread::new(self.count - MARGIN, numbers.len(), 1),
            Self::reader(self.bytes, field),
        );
        numbers
            .iter_mut()
            .zip(spread.starts())
            .for_each(|(number, index)| *number = read(index * self.record));
        &mut numbers[..spread.runs]
    }

    /// The sample's share of some bits that the whole array pays once.
    pub fn share_of(&self, bits: usize) -> usize {
        (bits as u64 * self.points() as u64 / self.count as u64) as usize
    }

    /// The whole array's bits, from the sample's.
    pub fn in_all(&self, bits: usize) -> usize {
        (bits as u64 * self.bytes.len() as u64 / (self.points() * self.record) as u64) as usize
    }

    /// The bits of the points' bytes with one code for them all.
    pub fn plain_bits(&self) -> usize {
        // Neighbours go to different tables, so that a common value does not wait for itself.
        let mut tables = [[0_u32; 256]; 2];
        for start in self.starts() {
            let (groups, _) =
                self.bytes[start * self.record..][..RUN * self.record].as_chunks::<RUN>();
            for group in groups {
                for (at, &byte) in group.iter().enumerate() {
                    tables[at % 2][usize::from(byte)] += 1;
                }
            }
        }
        let counts: [u32; 256] = std::array::from_fn(|value| tables[0][value] + tables[1][value]);
        let Estimate {
            entropy,
            table,
            raw,
            distinct,
        } = Estimate::of(&counts, self.kernel);
        let rare: u32 = counts.iter().map(|&count| u32::from(count == 1)).sum();
        (entropy + distinct + 2 * rare as usize + self.share_of(table)).min(raw)
    }

    /// The bits of the low `width` lanes of a number for each point.
    pub fn bits(&self, numbers: &[u64], width: usize) -> usize {
        let varying = numbers
            .iter()
            .fold(0, |varying, number| varying | number ^ numbers[0]);
        match width {
            1 => self.bits_from::<1>(0, numbers, varying & 0xFF),
            2 => self.bits_from::<2>(0, numbers, varying & 0xFFFF),
            _ => {
                let varying = varying & u64::MAX >> (64 - 8 * width);
                let of_half = |first: usize| match (varying >> (8 * first)) as u32 {
                    ..=0xFFFF => self.bits_from::<2>(first, numbers, varying),
                    _ => self.bits_from::<4>(first, numbers, varying),
                };
                of_half(0) + of_half(4)
            }
        }
    }

    /// Those of `N` lanes from the `first` on. A common value's count waits for itself, so the lanes
    /// take turns.
    fn bits_from<const N: usize>(&self, first: usize, numbers: &[u64], varying: u64) -> usize {
        let varying = &varying.to_le_bytes()[first..][..N];
        if varying == [0; N] {
            return 0;
        }
        let mut counts = [Lane::NO_COUNTS; N];
        let mut lanes = counts.each_mut().map(Lane::new);
        for number in numbers {
            for (lane, byte) in lanes.iter_mut().zip((number >> (8 * first)).to_le_bytes()) {
                lane.add(byte);
            }
        }
        let priced = lanes.iter().zip(varying).filter(|&(_, &bits)| bits != 0);
        priced.map(|(lane, _)| self.lane_bits(lane)).sum()
    }

    /// The same for differences, which are not yet zigzagged. `room` is as long.
    pub fn difference_bits(&self, differences: &[u64], width: usize, room: &mut [u64]) -> usize {
        self.kernel.run(
            #[inline(always)]
            || {
                room.iter_mut()
                    .zip(differences)
                    .for_each(|(slot, &number)| *slot = zigzag(number, width))
            },
        );
        self.bits(room, width)
    }

    /// The sample's share of the bits that a lane would take.
    #[inline(always)]
    pub fn lane_bits(&self, lane: &Lane<'_>) -> usize {
        let gain = lane.gains as i32;
        let distinct = ((lane.gains - i64::from(gain)) >> 32) as usize;
        let entropy = (weighted_log(self.points()) - gain) as usize;
        ((entropy + self.table[0] + self.table[1] * distinct) / 256).min(8 * self.points())
    }
}

/// One byte of each point. Its counts are borrowed, so that its sum can stay in a register.
pub struct Lane<'a> {
    counts: &'a mut [u16; 256],
    gains: i64,
}

impl<'a> Lane<'a> {
    pub const NO_COUNTS: [u16; 256] = [0; 256];

    pub fn new(counts: &'a mut [u16; 256]) -> Self {
        Self { counts, gains: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, byte: u8) {
        let count = &mut self.counts[usize::from(byte)];
        self.gains += GAINS[usize::from(*count) % MOST_POINTS];
        *count += 1;
    }
}
