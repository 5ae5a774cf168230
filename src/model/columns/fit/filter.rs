//! Subtracting the weighted sums from an array's residuals, and adding them again.
//!
//! A *row* has one number of each segment. Each column's latest rows lie in a ring, where the taps read them.

use super::{
    Fit, MAX_LANES, MAX_TAPS, MIN_SPAN, SEGMENTS, rounded, segment_len, sets, signed, wrapped,
    zigzag,
};
use crate::kernel::{Kernel, Lanes};

/// The rows that are transposed at a time. No span is shorter.
const TILE: usize = MIN_SPAN;

type Row = [i32; SEGMENTS];
type Bytes = [[u8; TILE * SEGMENTS]; MAX_LANES];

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
    rings: &mut Vec<i32>,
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
    let (ring, rows) = (reach.next_multiple_of(TILE) + TILE, segment_len(count));
    let taking_part: Vec<usize> = (0..columns.len())
        .filter(|&index| Filtered::takes_part(fits(), index))
        .collect();
    let start_of =
        |column: usize| taking_part.partition_point(|&other| other < column) * (ring + TILE);
    rings.clear();
    rings.resize((taking_part.len() * (ring + TILE) + 1) * SEGMENTS, 0);
    let aligned = rings.as_ptr().addr().wrapping_neg() % size_of::<Row>() / size_of::<i32>();
    let rings: &mut [Row] = rings[aligned..].as_chunks_mut().0;
    let (mut bytes, mut changed): (Bytes, _) = ([[0; _]; _], [[0; SEGMENTS]; TILE]);
    for first in (0..rows).step_by(TILE) {
        let len = TILE.min(rows - first);
        for &index in &taking_part {
            let (Filtered { fit, lanes }, start) = (&columns[index], start_of(index));
            let segments = |lane: usize| -> [usize; SEGMENTS] {
                std::array::from_fn(|segment| lane + segment * rows + first)
            };
            for (&lane, bytes) in lanes.starts().iter().zip(&mut bytes) {
                kernel.join(memory, &segments(lane), &mut bytes[..len * SEGMENTS]);
            }
            // The first tile is written in both its places, since its own taps may come to it by either.
            let (own, width) = (start + first % ring, lanes.starts().len());
            kernel.run_wide(
                #[inline(always)]
                || {
                    widen(&bytes, width, rings[own..][..len].as_flattened_mut());
                    let own = if own == start {
                        rings.copy_within(start..start + len, start + ring);
                        start + ring
                    } else {
                        own
                    };
                    let Some(fit) = fit else { return };
                    let mut taps = [([0; SEGMENTS], 0); MAX_TAPS];
                    let per_tap = sets(fit.span, count);
                    for ((weights, place), (tap, all)) in taps
                        .iter_mut()
                        .zip(fit.taps.iter().zip(fit.weights.chunks(per_tap)))
                    {
                        *weights = match fit.span {
                            Some(span) => {
                                all[first / span * SEGMENTS..].as_chunks().0[0].map(i32::from)
                            }
                            None => [all[0].into(); _],
                        };
                        *place = start_of(tap.column) + (first + ring - 1 - tap.lag) % ring + 1;
                    }
                    // The nearest taps go last, so that the others need not wait for the row before.
                    let taps = &mut taps[..fit.taps.len()];
                    taps.sort_unstable_by_key(|&(_, place)| place < own && place + TILE > own);
                    run::<UNDOES>(taps, fit.shift, width, own, rings, &mut changed[..len]);
                    if UNDOES && own == start + ring {
                        rings.copy_within(own..own + len, start);
                    }
                    narrow(changed[..len].as_flattened(), width, &mut bytes);
                },
            );
            for (&lane, bytes) in lanes.starts().iter().zip(&bytes).filter(|_| fit.is_some()) {
                kernel.split(&bytes[..len * SEGMENTS], memory, &segments(lane));
            }
        }
    }
}

/// Filters the rows from `own` on into `changed`. Each tap is its weights, and the place of the first row that it reads.
#[inline(always)]
fn run<const UNDOES: bool>(
    taps: &[(Row, usize)],
    shift: u32,
    width: usize,
    own: usize,
    rings: &mut [Row],
    changed: &mut [Row],
) {
    for (row, changed) in changed.iter_mut().enumerate() {
        let mut sums = [0_i32; SEGMENTS];
        for (weights, place) in taps {
            let numbers = &rings[place + row];
            for lane in 0..SEGMENTS {
                sums[lane] = sums[lane].wrapping_add(weights[lane].wrapping_mul(numbers[lane]));
            }
        }
        let numbers = &mut rings[own + row];
        for lane in 0..SEGMENTS {
            let predicted = rounded(sums[lane], shift);
            changed[lane] = wrapped(
                if UNDOES {
                    numbers[lane].wrapping_add(predicted)
                } else {
                    numbers[lane].wrapping_sub(predicted)
                },
                width,
            );
        }
        if UNDOES {
            *numbers = *changed;
        }
    }
}

/// Reads residuals from `width` lanes of their zigzags.
#[inline(always)]
fn widen(bytes: &Bytes, width: usize, numbers: &mut [i32]) {
    #[inline(always)]
    fn each<const W: usize>(bytes: &Bytes, numbers: &mut [i32]) {
        for (at, number) in numbers.iter_mut().enumerate().take(TILE * SEGMENTS) {
            *number = signed((0..W).fold(0, |zigzag, lane| {
                zigzag | u32::from(bytes[lane][at]) << (8 * lane)
            }));
        }
    }
    match width {
        1 => each::<1>(bytes, numbers),
        2 => each::<2>(bytes, numbers),
        3 => each::<3>(bytes, numbers),
        _ => each::<4>(bytes, numbers),
    }
}

/// Undoes [`widen`].
#[inline(always)]
fn narrow(numbers: &[i32], width: usize, bytes: &mut Bytes) {
    for (lane, bytes) in bytes[..width].iter_mut().enumerate() {
        for (byte, &number) in bytes.iter_mut().zip(numbers) {
            *byte = (zigzag(number) >> (8 * lane)) as u8;
        }
    }
}
