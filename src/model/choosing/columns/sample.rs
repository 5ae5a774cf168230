//! A sample of an array's records, and what numbers that are taken from it would cost.

use std::ops::Range;

use super::candidate::Candidate;
use crate::kernel::{Kernel, Words};
use crate::level::Goal;
use crate::model::coding::columns::field::{Field, swapped};
use crate::part::{Histogram, setup_price};
use crate::sampling::{jitter, windows};
use crate::size::Size;

/// The *points* of a sample come in runs of this many records, which share their cache lines.
pub const RUN: usize = 8;

/// The records before the first point and after the last, so that a point has some before it, and
/// eight bytes can be read from any of its fields on.
const MARGIN: usize = 9;

/// Some bytes that are searched.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub kernel: Kernel,
    pub goal: Goal,
    pub bytes: &'a [u8],
    /// Their counterpart in the base.
    pub base: Option<&'a [u8]>,
}

impl<'a> Source<'a> {
    pub fn within(self, range: &Range<usize>) -> Self {
        Self {
            bytes: &self.bytes[range.clone()],
            base: self.base.map(|base| &base[range.clone()]),
            ..self
        }
    }

    pub fn can_sample(self, record: usize) -> bool {
        self.bytes.len() > (2 * MARGIN + RUN + 1) * record
    }

    /// With the same number of points, the samples of all candidates lie in the same places. So they err
    /// alike, and their prices can be compared.
    pub fn sample(self, candidate: &Candidate, points: usize) -> Sample<'a> {
        self.sample_from(candidate.head, candidate.record(), points)
    }

    pub fn sample_from(self, head: usize, record: usize, points: usize) -> Sample<'a> {
        let count = (self.bytes.len() - head) / record;
        let runs = points.min(Histogram::MOST).min(count - 2 * MARGIN) / RUN;
        // What a part takes besides its values, and each of those.
        let table = [64, 8 + setup_price(self.goal, 1)];
        Sample {
            source: self.within(&(head..self.bytes.len())),
            head,
            record,
            count,
            runs,
            table: table.map(|bits| 256 * bits * runs * RUN / count),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// From the start of the first record on.
    pub source: Source<'a>,
    pub head: usize,
    pub record: usize,
    /// The records in the whole array.
    pub count: usize,
    pub runs: usize,
    /// The sample's share of what a lane's table takes, and each value in it, in 256ths of a bit.
    table: [usize; 2],
}

impl<'a> Sample<'a> {
    pub fn points(&self) -> usize {
        self.runs * RUN
    }

    /// With at most this many points, for comparing magnitudes.
    pub fn thinned(self, points: usize) -> Self {
        Self {
            runs: self.runs.min(points / RUN),
            ..self
        }
    }

    /// The index of the first record of each run.
    #[inline(always)]
    pub fn starts(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        windows(self.runs, RUN, self.count - 2 * MARGIN).map(|start| MARGIN + start)
    }

    /// Gives a field of the record with any index in `bytes`, which are the array or its base.
    #[inline(always)]
    pub fn reader(&self, bytes: &'a [u8], field: Field) -> impl Fn(usize) -> u64 + Copy + use<'a> {
        let (words, record, unused) = (Words::of(bytes), self.record, 64 - 8 * field.width);
        #[inline(always)]
        move |index| {
            let word = words.at(index * record + field.offset);
            if field.is_big_endian {
                swapped(word, field.width)
            } else {
                word << unused >> unused
            }
        }
    }

    /// Gives a field of `N` neighbouring records, from the one with any index on. What stands above
    /// its width is arbitrary.
    #[inline(always)]
    pub fn neighbours<const N: usize>(&self, field: Field, first: usize) -> [u64; N] {
        let words =
            Words::of(self.source.bytes).every(first * self.record + field.offset, self.record);
        if field.is_big_endian {
            words.map(|word| swapped(word, field.width))
        } else {
            words
        }
    }

    /// The records whose fields can be read.
    pub fn readable(&self) -> usize {
        self.count - MARGIN
    }

    /// As a sample of an array that has `count` records, of which these bytes are an excerpt.
    pub fn standing_for(self, count: usize) -> Self {
        Self {
            table: self.table.map(|bits| bits * self.count / count),
            ..self
        }
    }

    /// Fills the start of `numbers` with a field of records that are scattered one by one.
    pub fn scattered<'b>(&self, field: Field, numbers: &'b mut [u64]) -> &'b mut [u64] {
        let (span, read) = (self.readable(), self.reader(self.source.bytes, field));
        let len = numbers.len().min(span);
        (numbers.iter_mut().zip(windows(len, 1, span)))
            .for_each(|(number, index)| *number = read(index));
        &mut numbers[..len]
    }

    /// The sample's share of some bits that the whole array pays once.
    pub fn share_of(&self, bits: usize) -> usize {
        (bits as u64 * self.points() as u64 / self.count as u64) as usize
    }

    /// The whole array's size, from the sample's bits.
    pub fn in_all(&self, bits: usize) -> Size {
        Size::bits(bits).scaled(
            self.head + self.source.bytes.len(),
            self.points() * self.record,
        )
    }

    /// The array's size with one code for all its bytes.
    pub fn plain_size(&self) -> Size {
        let run = (RUN * self.record).min(Histogram::MOST / self.runs);
        let (mut counts, len) = (Histogram::EMPTY, run * self.runs);
        let mut histogram = Histogram::new(&mut counts);
        for (index, start) in self.starts().enumerate() {
            let bytes = &self.source.bytes
                [start * self.record + jitter(index, RUN * self.record - run + 1)..];
            bytes[..run].iter().for_each(|&byte| histogram.add(byte));
        }
        let table =
            (self.table[0] + self.table[1] * histogram.distinct()) * self.count / self.points();
        let whole = self.head + self.source.bytes.len();
        (Size::bits(histogram.entropy(len) / 256).scaled(whole, len) + Size::bits(table / 256))
            .min(Size::bytes(whole))
    }

    /// The bits of the low `width` lanes of a number for each point.
    pub fn bits(&self, numbers: &[u64], width: usize) -> usize {
        let varying = (numbers.iter()).fold(0, |varying, number| varying | number ^ numbers[0]);
        let varying = varying & u64::MAX >> (64 - 8 * width);
        let of_half = |first: usize| match (varying >> (8 * first)) as u32 {
            0 => 0,
            1..=0xFF => self.bits_from::<1>(first, numbers, varying),
            0x100..=0xFFFF => self.bits_from::<2>(first, numbers, varying),
            _ => self.bits_from::<4>(first, numbers, varying),
        };
        of_half(0) + of_half(4)
    }

    /// The bits of `N` lanes from the `first` on. The lanes are interleaved, so that increments of one counter do not stall.
    fn bits_from<const N: usize>(&self, first: usize, numbers: &[u64], varying: u64) -> usize {
        let mut counts = [Histogram::EMPTY; N];
        let mut lanes = counts.each_mut().map(Histogram::new);
        for number in numbers {
            for (lane, byte) in lanes.iter_mut().zip((number >> (8 * first)).to_le_bytes()) {
                lane.add(byte);
            }
        }
        let priced = lanes
            .iter()
            .zip((varying >> (8 * first)).to_le_bytes())
            .map(|(lane, varying)| {
                let bits =
                    lane.entropy(numbers.len()) + self.table[0] + self.table[1] * lane.distinct();
                (bits / 256).min(8 * numbers.len()) * usize::from(varying != 0)
            });
        priced.sum()
    }
}
