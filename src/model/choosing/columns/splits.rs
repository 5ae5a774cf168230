//! Splitting a record into fields by the magnitude of their differences.
//!
//! A number that is cut in two has borrows in its upper half, and two numbers that are read as one have noise
//! in the middle. So the true fields are mostly those whose differences have the least magnitude.

use super::tuning::*;
use std::array::from_fn;

use smallvec::{SmallVec, smallvec};

use super::candidate::Candidate;
use super::sample::{RUN, Sample};
use crate::kernel::{Kernel, Words, magnitude};
use crate::model::coding::columns::array::MAX_RECORD;
use crate::model::coding::columns::field::WIDTHS;

/// For each byte order, and each of the first `N` widths, the magnitude of the differences between the word at
/// `offset` and the one `back` bytes before it, or the base's if that is less. One difference serves every
/// width, since its low bytes stand alone. So a big-endian field ends where the word does.
pub fn magnitudes<const N: usize>(
    sample: &Sample<'_>,
    offset: usize,
    back: usize,
    widths: [usize; N],
) -> [[u32; N]; 2] {
    /// The runs whose differences are taken at a time.
    const BATCH: usize = 8;

    let (source, words) = (sample.source, Words::of(sample.source.bytes));
    let against = |earlier: Words<'_>, back: usize| {
        let (mut sums, mut differences) = ([[0; N]; 2], [[[0; RUN]; BATCH]; 2]);
        source.kernel.run_wide(
            #[inline(always)]
            || {
                for (index, start) in sample.starts().enumerate() {
                    let first = start * sample.record + offset;
                    let now: [u64; RUN] = words.every(first, sample.record);
                    let then: [u64; RUN] =
                        earlier.every(first.checked_sub(back).unwrap_or(first), sample.record);
                    for (at, (now, then)) in now.into_iter().zip(then).enumerate() {
                        differences[0][index % BATCH][at] = now.wrapping_sub(then);
                        differences[1][index % BATCH][at] =
                            now.swap_bytes().wrapping_sub(then.swap_bytes());
                    }
                    if (index + 1) % BATCH == 0 || index + 1 == sample.runs {
                        for (sums, differences) in sums.iter_mut().zip(&differences) {
                            for (sum, width) in sums.iter_mut().zip(widths) {
                                *sum +=
                                    magnitude(differences[..=index % BATCH].as_flattened(), width);
                            }
                        }
                    }
                }
            },
        );
        sums
    };
    let own = against(words, back);
    let other = source.base.map_or(own, |base| against(Words::of(base), 0));
    [0, 1].map(|order| from_fn(|at| own[order][at].min(other[order][at])))
}

/// Some field starts within any this many bytes.
const HEADS: usize = 8;

/// A path has its first width in its low digit to this base, so the least of two is the better.
const WIDTH_SLOTS: u32 = 16;

type Paths = SmallVec<[[u32; HEADS]; 32]>;

/// The magnitude of every field that a record could have.
pub struct Magnitudes {
    record: usize,
    /// By byte order, by the index of the width, and by offset, which goes on into the next record.
    sums: [[[u32; MAX_RECORD + HEADS]; WIDTHS.len()]; 2],
}

impl Magnitudes {
    pub fn of(sample: &Sample<'_>) -> Self {
        let (record, mut table) = (sample.record, [[[0; _]; _]; 2]);
        for offset in 0..record {
            for (order, sums) in magnitudes(sample, offset, record, WIDTHS)
                .into_iter()
                .enumerate()
            {
                for ((sum, width), row) in sums.into_iter().zip(WIDTHS).zip(&mut table[order]) {
                    // Fewer and commoner fields win a tie, and one that is noise up to its top is likely to be half of another.
                    let points = sample.points() as u32;
                    let penalty = FIELD_COST.of(points as usize) as u32
                        * (1 + u32::from(width == 3))
                        + if sum + 3 * points / 2 > 8 * width as u32 * points {
                            points / 2
                        } else {
                            0
                        };
                    row[(offset + order * (8 - width)) % record] = sum + penalty;
                }
            }
        }
        for row in table.as_flattened_mut() {
            (0..HEADS).for_each(|offset| row[record + offset] = row[offset]);
        }
        Self {
            record,
            sums: table,
        }
    }

    /// The best split into fields of the width with this index, and its magnitude.
    pub fn uniform(&self, index: usize, is_big_endian: bool) -> (u32, Candidate) {
        let (width, sums) = (WIDTHS[index], &self.sums[usize::from(is_big_endian)][index]);
        let sum = |head: usize| sums[head..self.record].iter().step_by(width).sum();
        let (magnitude, head) = (0..width)
            .map(|head| (sum(head), head))
            .min()
            .unwrap_or_default();
        (
            magnitude,
            Candidate::new(head, [(width, is_big_endian)]).times(self.record / width),
        )
    }

    /// For each offset, and each head side by side, the least magnitude from there to the record's end and the width
    /// to take, in one number. It is a shortest path over the offsets.
    #[inline(always)]
    fn paths(&self, is_big_endian: bool) -> Paths {
        let mut rest: Paths = smallvec![[u32::MAX / 2; HEADS]; self.record + 8];
        rest[self.record] = [0; HEADS];
        for offset in (0..self.record).rev() {
            let mut least = [u32::MAX / 2; HEADS];
            for (width, sums) in WIDTHS
                .into_iter()
                .zip(&self.sums[usize::from(is_big_endian)])
            {
                let (later, own) = (rest[offset + width], &sums[offset..][..HEADS]);
                least = from_fn(|head| {
                    least[head]
                        .min(WIDTH_SLOTS * (later[head] / WIDTH_SLOTS + own[head]) + width as u32)
                });
            }
            rest[offset] = least;
        }
        rest
    }

    /// The best split of all.
    pub fn mixed(&self, kernel: Kernel) -> (u32, Candidate) {
        let record = self.record;
        let paths = kernel.run(
            #[inline(always)]
            || [self.paths(false), self.paths(true)],
        );
        let starts = [false, true]
            .into_iter()
            .flat_map(|order| (0..record.min(HEADS)).map(move |head| (head, order)));
        let (head, order) = starts
            .min_by_key(|&(head, order)| paths[usize::from(order)][0][head] / WIDTH_SLOTS)
            .unwrap_or_default();
        let rest = |offset: usize| paths[usize::from(order)][offset][head];
        let offsets = std::iter::successors(Some(0), |&offset| {
            Some(offset + rest(offset) as usize % WIDTH_SLOTS as usize)
                .filter(|&next| next < record)
        });
        let mut widths: SmallVec<[usize; 32]> = offsets
            .map(|offset| rest(offset) as usize % WIDTH_SLOTS as usize)
            .collect();
        let magnitude = rest(0) / WIDTH_SLOTS;
        // Neighbours of one width can predict each other, so the record does not start among them.
        let alike = widths
            .iter()
            .position(|width| Some(width) != widths.last())
            .unwrap_or(0);
        let head = (head + widths[..alike].iter().sum::<usize>()) % record;
        widths.rotate_left(alike);
        (
            magnitude,
            Candidate::new(head, widths.into_iter().map(|width| (width, order))),
        )
    }
}
