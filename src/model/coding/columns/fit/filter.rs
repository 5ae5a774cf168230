//! Subtracting the weighted sums from an array's residuals, and adding them again.
//!
//! A *row* has one number of each segment. Each column's latest rows lie in a ring, where the taps read them.

use super::{Fit, MIN_SPAN, segment_len, sets};
use crate::bytes::Scratch;
use crate::kernel::weighted::{NEAR, Row, SEGMENTS, Segments, TILE, Weighted, fixed_shift};
use crate::kernel::{Kernel, Lanes};

// Weights change only between tiles.
const _: () = assert!(MIN_SPAN.is_multiple_of(TILE));

/// A column of the array, and where its residuals lie.
pub struct Filtered<'a> {
    pub fit: Option<&'a Fit>,
    pub lanes: Lanes,
}

impl Filtered<'_> {
    /// Whether the column with this index is fitted or tapped.
    pub fn takes_part<'a>(fits: impl IntoIterator<Item = Option<&'a Fit>>, index: usize) -> bool {
        let taps_it = |fit: &Fit| fit.taps.iter().any(|tap| tap.column == index);
        (fits.into_iter().enumerate().skip(index))
            .any(|(at, fit)| fit.is_some_and(|fit| at == index || taps_it(fit)))
    }
}

/// Changes the `count` residuals of each fitted column in `memory`. `rings` is working memory.
pub fn filter<const UNDOES: bool>(
    kernel: Kernel,
    columns: &[Filtered<'_>],
    count: usize,
    memory: &mut [u8],
    rings: &mut Scratch,
) {
    let fits = || columns.iter().map(|column| column.fit);
    let Some(reach) = fits()
        .flatten()
        .flat_map(|fit| &fit.taps)
        .map(|tap| tap.lag)
        .max()
    else {
        return;
    };
    // A ring's first tile is there twice, so that a tile's worth of rows from any place on lie together.
    let (reach, rows) = (reach.max(NEAR), segment_len(count));
    let ring = reach.next_multiple_of(TILE) + TILE;
    let taking_part: Vec<usize> = (0..columns.len())
        .filter(|&index| Filtered::takes_part(fits(), index))
        .collect();
    let start_of =
        |column: usize| taking_part.partition_point(|&other| other < column) * (ring + TILE);
    let rings: &mut [Row] = rings
        .get(taking_part.len() * (ring + TILE) * size_of::<Row>())
        .as_chunks_mut()
        .0;
    for ring_and_tile in rings.chunks_mut(ring + TILE) {
        ring_and_tile[ring - reach..ring].fill([0; _]);
    }
    let mut filters: Vec<_> = taking_part.iter().map(|_| Weights::NONE).collect();
    let mut buffer = [[[0; _]; _]; _];
    for first in (0..rows).step_by(TILE) {
        // From 1 up to the ring's length, which is the second place of its first tile.
        let (len, latest) = (TILE.min(rows - first), (first + ring - 1) % ring + 1);
        for (&index, weights) in taking_part.iter().zip(&mut filters) {
            let (Filtered { fit, lanes }, start) = (&columns[index], start_of(index));
            let shift = fixed_shift(lanes.starts().len()).unwrap_or(fit.map_or(0, |fit| fit.shift));
            if let Some(fit) = fit
                && first.is_multiple_of(fit.span.unwrap_or(usize::MAX))
            {
                weights.set(fit, shift, index, first, count, start_of);
            }
            for ((_, place), &(start, lag)) in weights.taps.iter_mut().zip(&weights.sources) {
                *place = start + if lag < latest { latest } else { latest + ring } - lag;
            }
            let filter = Weighted {
                taps: &weights.taps,
                near: &weights.near,
                shift,
                undoes: UNDOES,
                first: start + latest,
            };
            let segments = Segments {
                memory,
                lanes: lanes.skip(first),
                stride: rows,
                len,
                buffer: &mut buffer,
            };
            kernel.weigh(&filter, segments, rings);
            if latest == ring {
                // Only the rows that a later tile's taps reach back to.
                let skipped = len - len.min(reach);
                rings.copy_within(filter.first + skipped..filter.first + len, start + skipped);
            }
        }
    }
}

/// One column's present weights, as the kernel takes them.
struct Weights {
    near: [Row; NEAR],
    taps: Vec<(Row, usize)>,
    /// For each of those, the start of its column's ring, and its lag.
    sources: Vec<(usize, usize)>,
}

impl Weights {
    const NONE: Self = Self {
        near: [[0; _]; _],
        taps: Vec::new(),
        sources: Vec::new(),
    };

    /// Takes those for a row of the column with this index, which has `count` numbers. They are scaled to
    /// suit a `shift` that is no less than the fit's.
    fn set(
        &mut self,
        fit: &Fit,
        shift: u32,
        own: usize,
        row: usize,
        count: usize,
        start_of: impl Fn(usize) -> usize,
    ) {
        let (first, step) = fit.span.map_or((0, 0), |span| (row / span * SEGMENTS, 1));
        self.near = Self::NONE.near;
        self.taps.clear();
        self.sources.clear();
        for (tap, all) in fit
            .taps
            .iter()
            .zip(fit.weights.chunks(sets(fit.span, count)))
        {
            let weights = if tap.column == own && tap.lag <= NEAR {
                &mut self.near[tap.lag - 1]
            } else {
                self.sources.push((start_of(tap.column), tap.lag));
                self.taps.push(([0; _], 0));
                &mut self.taps[self.sources.len() - 1].0
            };
            // A tap may be there twice.
            for (segment, word) in weights.as_chunks_mut().0.iter_mut().enumerate() {
                let weight = i32::from(all[first + step * segment]) << (shift - fit.shift);
                *word = i32::from_le_bytes(*word).wrapping_add(weight).to_le_bytes();
            }
        }
    }
}
