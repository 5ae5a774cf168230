//! Subtracting the weighted sums from an array's residuals, and adding them again.
//!
//! A *row* has one number of each segment. Each column's latest rows lie in a ring, where the taps read them.

use super::{Fit, MIN_SPAN, Tap, segment_len, sets};
use crate::bytes::Scratch;
use crate::kernel::weighted::{Row, SEGMENTS, Weighted};
use crate::kernel::{Kernel, Lanes};

/// The rows that are transposed at a time. No span is shorter.
const TILE: usize = MIN_SPAN;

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
    let (ring, rows) = (
        reach.max(1).next_multiple_of(TILE) + TILE,
        segment_len(count),
    );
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
        ring_and_tile[ring - reach.max(1)..ring].fill([0; _]);
    }
    // A word has one segment's bytes of four rows, so only words are transposed.
    let (mut quads, mut taps) = ([[[0; _]; 4]; TILE / 4], Vec::new());
    for first in (0..rows).step_by(TILE) {
        let len = TILE.min(rows - first);
        let quads: &mut [[Row; 4]] = &mut quads[..len / 4];
        for &index in &taking_part {
            let (Filtered { fit, lanes }, start) = (&columns[index], start_of(index));
            let pieces = |lane: usize| {
                (0..SEGMENTS)
                    .map(move |segment| (segment, lanes.starts()[lane] + segment * rows + first))
            };
            let width = lanes.starts().len();
            for lane in 0..width.min(4) {
                for (segment, at) in pieces(lane) {
                    for (quad, word) in quads.iter_mut().zip(memory[at..][..len].as_chunks::<4>().0)
                    {
                        quad[lane].as_chunks_mut().0[segment] = *word;
                    }
                }
            }
            // From 1 up to the ring's length, which is the second place of its first tile.
            let place =
                |column: usize, lag: usize| start_of(column) + (first + ring - 1 - lag) % ring + 1;
            let mut nearest = None;
            taps.clear();
            for (tap, weights) in fit.iter().flat_map(|fit| weights_at(fit, first, count)) {
                match (tap.column == index, tap.lag, nearest) {
                    (true, 1, None) => nearest = Some(weights),
                    _ => taps.push((weights, place(tap.column, tap.lag))),
                }
            }
            let filter = Weighted {
                taps: &taps,
                nearest: nearest.unwrap_or([0; _]),
                shift: fit.map_or(0, |fit| fit.shift),
                undoes: UNDOES,
                first: place(index, 0),
            };
            kernel.weigh(&filter, width, quads, rings);
            for lane in (0..width.min(4)).filter(|_| fit.is_some()) {
                for (segment, at) in pieces(lane) {
                    for (word, quad) in memory[at..][..len]
                        .as_chunks_mut::<4>()
                        .0
                        .iter_mut()
                        .zip(&*quads)
                    {
                        *word = quad[lane].as_chunks().0[segment];
                    }
                }
            }
            if filter.first == start + ring {
                // Only the rows that a later tile's taps reach back to.
                let skipped = len - len.min(reach.max(1));
                rings.copy_within(filter.first + skipped..filter.first + len, start + skipped);
            }
        }
    }
}

/// Each tap, with its weights for a row of a column of `count` numbers.
fn weights_at(fit: &Fit, row: usize, count: usize) -> impl Iterator<Item = (&Tap, Row)> {
    let (first, step) = fit.span.map_or((0, 0), |span| (row / span * SEGMENTS, 1));
    let of_tap = move |all: &[i16]| {
        let mut weights: Row = [0; _];
        for (segment, word) in weights.as_chunks_mut().0.iter_mut().enumerate() {
            *word = i32::from(all[first + step * segment]).to_le_bytes();
        }
        weights
    };
    fit.taps
        .iter()
        .zip(fit.weights.chunks(sets(fit.span, count)).map(of_tap))
}
