//! Deciding from a small sample whether a block is an array, and of what.
//!
//! A first, cheap look rules out text and most other data. Only what passes it has each possible
//! width, start and transform tried on the sample.

use super::{Lanes, MAX_WIDTH};
use crate::huffman::Frequencies;
use crate::kernel::{Elements, Kernel, Transform};
use crate::part::Estimate;

/// The sample is this many stretches, spread over the block. More finds smaller differences between
/// the candidates, and takes longer.
const STRETCHES: usize = 32;
const STRETCH: usize = 256;

/// A shorter block cannot pay for several tables.
const MIN_LEN: usize = 128;

/// Lanes must promise to save this fraction, since the sample is noisy and blind to the plain
/// model's cuts.
const MIN_SAVING_DIVISOR: usize = 40;

/// They must also save a bit in this many bytes, since a sample of sparse data says very little.
const BYTES_PER_SAVED_BIT: usize = 16;

/// Narrower elements give way only to what saves this fraction more.
const TIE_DIVISOR: usize = 40;

/// The lanes that suit `block`, if any promise to beat the plain model.
pub fn choose(block: &[u8], kernel: Kernel) -> Option<Lanes> {
    if block.len() < MIN_LEN {
        return None;
    }
    let mut sample = Sample::take(block, kernel);
    let [plain, as_is @ ..] = sample.costs_by_width();
    let limit = plain
        .saturating_sub((plain / MIN_SAVING_DIVISOR).max(sample.lanes.len() / BYTES_PER_SAVED_BIT));

    // The period is the narrowest width that separates the bytes as well as any.
    let least = as_is.into_iter().min().unwrap_or(plain);
    let period: usize = 2
        << as_is
            .iter()
            .position(|&bits| bits <= least + least / TIE_DIVISOR)?;
    let (mut best, mut best_bits) = (None, limit);
    let mut candidates = Vec::new();
    if least < limit {
        let bits: usize = as_is[period.ilog2() as usize - 1];
        best = Some(Lanes {
            elements: Elements {
                width: period,
                transform: Transform::AsIs,
            },
            head: 0,
        });
        best_bits = bits;
        candidates.extend([
            (period, Transform::Rotate),
            (period, Transform::Mono),
            (period, Transform::Stereo),
        ]);
        if period > 2 {
            // Two channels double the period, and an image's rows can feign a longer one.
            candidates.extend([
                (period / 2, Transform::Stereo),
                (period / 2, Transform::Mono),
            ]);
        }
    } else if sample.is_smooth(limit) {
        candidates.extend(
            [2, 4, 8]
                .into_iter()
                .flat_map(|width| [(width, Transform::Mono), (width, Transform::Stereo)]),
        );
    }
    for (width, transform) in candidates {
        for head in 0..width {
            let lanes = Lanes {
                elements: Elements { width, transform },
                head,
            };
            let bits = sample.cost_of(lanes);
            if bits < best_bits {
                (best, best_bits) = (Some(lanes), bits);
            }
        }
    }
    best
}

/// Stretches of a block, each starting at a multiple of the widest element.
struct Sample {
    kernel: Kernel,
    block_len: usize,
    /// The sample, and one element more so that it can be read from any start.
    bytes: Vec<u8>,
    /// Room for the sample's lanes.
    lanes: Vec<u8>,
}

impl Sample {
    fn take(block: &[u8], kernel: Kernel) -> Self {
        let mut bytes = Vec::with_capacity(STRETCHES * STRETCH + MAX_WIDTH);
        if block.len() < STRETCHES * (STRETCH + MAX_WIDTH) {
            bytes.extend(&block[..block.len() / MAX_WIDTH * MAX_WIDTH]);
        } else {
            // An odd number of elements apart, so that the stretches do not all meet one column of
            // a matrix.
            let stride = (((block.len() / STRETCHES / MAX_WIDTH) - 1) | 1) * MAX_WIDTH;
            let first = (stride - STRETCH) / 2 / MAX_WIDTH * MAX_WIDTH;
            for index in 0..STRETCHES {
                let more = if index + 1 == STRETCHES { MAX_WIDTH } else { 0 };
                bytes.extend(&block[first + index * stride..][..STRETCH + more]);
            }
        }
        Self {
            kernel,
            block_len: block.len(),
            lanes: vec![0; bytes.len() - MAX_WIDTH],
            bytes,
        }
    }

    /// The sample's share of the bits that a lane with these frequencies would take.
    fn lane_cost(&self, frequencies: &Frequencies) -> usize {
        let Estimate {
            entropy,
            table,
            raw,
            distinct,
        } = Estimate::of(&frequencies.0, self.kernel);
        // A sample's entropy is too low, which would favour many short lanes: by 3/4 bit for each
        // frequent value, and by several for each rare one.
        let bits = entropy + 2 * distinct + table * self.lanes.len() / self.block_len;
        bits.min(raw)
    }

    fn split(&mut self, Lanes { elements, head }: Lanes) -> impl Iterator<Item = Frequencies> {
        self.kernel.split(
            &self.bytes[head..][..self.lanes.len()],
            elements,
            &mut self.lanes,
        );
        let kernel = self.kernel;
        self.lanes
            .chunks(self.lanes.len() / elements.width)
            .map(move |lane| Frequencies::of(lane, kernel))
    }

    fn cost_of(&mut self, lanes: Lanes) -> usize {
        let frequencies: Vec<Frequencies> = self.split(lanes).collect();
        frequencies.iter().map(|lane| self.lane_cost(lane)).sum()
    }

    /// The cost of untransformed elements of 1, 2, 4 and 8 bytes, from one count of the sample.
    fn costs_by_width(&mut self) -> [usize; 4] {
        let widest = Elements {
            width: MAX_WIDTH,
            transform: Transform::AsIs,
        };
        let mut lanes: Vec<Frequencies> = self
            .split(Lanes {
                elements: widest,
                head: 0,
            })
            .collect();
        let mut costs = [0; 4];
        for cost in costs.iter_mut().rev() {
            *cost = lanes.iter().map(|lane| self.lane_cost(lane)).sum();
            let upper = lanes.split_off(lanes.len() / 2);
            lanes
                .iter_mut()
                .zip(&upper)
                .for_each(|(lane, twin)| *lane += twin);
        }
        costs
    }

    /// Whether differences might cost less than `limit` although all lanes look alike, as in a loud
    /// wave or a counter that wraps. Every candidate's distance divides the one tried here.
    fn is_smooth(&mut self, limit: usize) -> bool {
        for (slot, (earlier, byte)) in self
            .lanes
            .iter_mut()
            .zip(self.bytes.iter().zip(&self.bytes[MAX_WIDTH..]))
        {
            *slot = byte.wrapping_sub(*earlier);
        }
        self.lane_cost(&Frequencies::of(&self.lanes, self.kernel)) < limit
    }
}
