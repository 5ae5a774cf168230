//! Counting which bytes follow which contexts.
//!
//! Contexts are counted in *groups*. Each frequent pair of bytes is a group of its own, and all
//! other contexts with the same previous byte share one. That bounds the work of clustering,
//! whatever the block holds.

use super::tuning::*;
use std::cmp::Reverse;

use crate::kernel::Kernel;
use crate::model::coding::contexts::{CONTEXTS, walk};
use crate::part::Estimate;
use crate::sampling::probes;
use crate::size::Size;

/// The counts that are passed over at once if none is of interest.
const STRIDE: usize = 32;

/// A group's counts, and a cache line more: else one value's counters would all share a few sets.
type Row = [u32; 256 + 16];

pub struct Statistics {
    /// The contexts of groups 256 and up. Groups 0 to 255 are the previous bytes.
    pub pairs: Vec<u16>,
    /// Each group's values and counts, one group after another.
    counts: Vec<(u8, u32)>,
    /// Where each group starts in `counts`, and where the last one ends.
    bounds: Vec<usize>,
    /// Of each group as a part of its own.
    pub estimates: Vec<Estimate>,
}

/// About the [`Statistics::ideal`] of a long block, in a fraction of its time.
pub fn sampled_ideal(bytes: &[u8], kernel: Kernel) -> Option<Size> {
    (bytes.len() > 8 * STEP * PIECE).then(|| {
        let sample = probes(bytes, bytes.len() / (STEP * PIECE), PIECE)
            .collect::<Vec<_>>()
            .concat();
        let statistics = Statistics::with_pairs(&sample, MAX_PAIRS / STEP, kernel);
        statistics.ideal().scaled(bytes.len(), sample.len())
    })
}

impl Statistics {
    pub fn gather(bytes: &[u8], kernel: Kernel) -> Self {
        Self::with_pairs(bytes, MAX_PAIRS, kernel)
    }

    fn with_pairs(bytes: &[u8], most: usize, kernel: Kernel) -> Self {
        let pairs = frequent_pairs(bytes, most);
        let by_previous: [u16; 256] = std::array::from_fn(|previous| previous as u16);
        let mut group_of = by_previous.repeat(CONTEXTS / 256);
        for (index, &context) in pairs.iter().enumerate() {
            group_of[usize::from(context)] = 256 + index as u16;
        }
        let table = count_groups(bytes, &group_of.as_chunks().0[0], 256 + pairs.len());
        let (mut counts, mut bounds, mut buffer) = (Vec::new(), vec![0], [(0, 0); 256]);
        let rows = table.iter().map(|row| &row.as_chunks().0[0]);
        for row in rows.clone() {
            counts.extend_from_slice(sparse(row, &mut buffer));
            bounds.push(counts.len());
        }
        Self {
            pairs,
            counts,
            bounds,
            estimates: rows.map(|row| Estimate::of(row, kernel)).collect(),
        }
    }

    /// What the block would take if every group had its own code, for a bit a value.
    /// Classes do worse, unless their bitmaps have long runs.
    pub fn ideal(&self) -> Size {
        let bits = self
            .estimates
            .iter()
            .map(|group| group.entropy + group.distinct);
        Size::bits(bits.sum())
    }

    /// Each group's values and counts.
    pub fn groups(&self) -> impl Iterator<Item = &[(u8, u32)]> {
        self.bounds
            .windows(2)
            .map(|bounds| &self.counts[bounds[0]..bounds[1]])
    }
}

fn count_groups(bytes: &[u8], group_of: &[u16; CONTEXTS], groups: usize) -> Vec<Row> {
    let mut table: Vec<Row> = vec![[0; _]; groups];
    let mut add = |context: u16, byte: u8| {
        table[usize::from(group_of[usize::from(context)])][usize::from(byte)] += 1
    };
    for segment in walk::segments(bytes) {
        segment.iter().take(2).fold(0, |context, &byte| {
            add(context, byte);
            context << 8 | u16::from(byte)
        });
        for three in segment.windows(3) {
            add(u16::from_be_bytes([three[0], three[1]]), three[2]);
        }
    }
    table
}

/// The values with a count, gathered without a branch for each.
pub fn sparse<'a>(counts: &[u32; 256], buffer: &'a mut [(u8, u32); 256]) -> &'a [(u8, u32)] {
    let mut len = 0;
    for (stride, counts) in counts.as_chunks::<STRIDE>().0.iter().enumerate() {
        if counts.iter().fold(0, |any, count| any | count) != 0 {
            for (index, &count) in counts.iter().enumerate() {
                buffer[len % 256] = ((stride * STRIDE + index) as u8, count);
                len += usize::from(count > 0);
            }
        }
    }
    &buffer[..len]
}

fn frequent_pairs(bytes: &[u8], most: usize) -> Vec<u16> {
    let mut counts = vec![0; CONTEXTS];
    // A sample will do for a long block. Its stride is odd, to meet every byte of an array's
    // elements.
    let stride = (bytes.len() / PAIR_SAMPLE) | 1;
    for pair in bytes.windows(2).step_by(stride) {
        counts[usize::from(u16::from_be_bytes([pair[0], pair[1]]))] += stride as u32;
    }
    // Each is written, and only a frequent one is kept, so that no branch depends on a count.
    let (mut pairs, mut len) = (Vec::new(), 0);
    for (first, counts) in (0_usize..)
        .step_by(STRIDE)
        .zip(counts.as_chunks::<STRIDE>().0)
    {
        if counts.iter().copied().fold(0, u32::max) >= MIN_PAIR_COUNT {
            pairs.resize(len + STRIDE, (Reverse(0), 0));
            for (context, &count) in (first..).zip(counts) {
                pairs[len] = (Reverse(count), context as u16);
                len += usize::from(count >= MIN_PAIR_COUNT);
            }
        }
    }
    pairs.truncate(len);
    if pairs.len() > most {
        pairs.select_nth_unstable(most);
        pairs.truncate(most);
    }
    // The keys differ, so the order does not depend on the sorting algorithm.
    pairs.sort_unstable();
    pairs.into_iter().map(|(_, context)| context).collect()
}
