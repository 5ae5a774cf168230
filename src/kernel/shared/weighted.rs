//! The loops of fitted prediction: weighted sums along sixteen segments at once, and sums of products.

use super::arithmetic::{unzigzag, zigzag};
use super::vector::{self, Vector, WordStep};
use crate::kernel::{Kernel, Lanes, Upcoming};

pub(crate) const SEGMENTS: usize = 16;

/// The most rows that are filtered at a time.
pub(crate) const TILE: usize = 128;

/// Four rows are summed together, so a column's own taps with lags up to this are taken afterwards.
pub(crate) const NEAR: usize = 3;

/// A little-endian word of 32 bits for each segment.
pub(crate) type Row = [u8; 4 * SEGMENTS];

/// The only shift that [`Kernel::weigh`] takes for numbers of this width, if they are narrow. The prediction then
/// ends at the top of its sum, which saves half the steps from one row to the next.
pub(crate) const fn fixed_shift(width: usize) -> Option<u32> {
    match width {
        ..=2 => Some(32 - 8 * width as u32),
        _ => None,
    }
}

/// A filter for some consecutive rows of residuals.
pub(crate) struct Weighted<'a> {
    /// Each is its weights, and the place of the first row that it reads.
    pub taps: &'a [(Row, usize)],
    /// The weights for the rows just before, the nearest first. They have no taps.
    pub near: &'a [Row; NEAR],
    pub shift: u32,
    /// Whether the prediction is added, and not subtracted.
    pub undoes: bool,
    /// The place of the first row, which is at least [`NEAR`].
    pub first: usize,
}

/// Up to a [`TILE`] of zigzagged numbers of 1 to 4 bytes from each segment.
pub(crate) struct Segments<'a> {
    pub memory: &'a mut [u8],
    /// Those of the first segment, and the distance to the next.
    pub lanes: Lanes,
    pub stride: usize,
    pub len: usize,
    /// Where they are copied to. Segments that lie a power of two apart would push each other out of the cache.
    pub buffer: &'a mut [[[u8; TILE]; SEGMENTS]; 4],
}

/// [`Kernel::products`] takes series in pieces of this length. No piece's sum overflows 32 bits, if no
/// number exceeds 2^11.
pub(crate) const PIECE: usize = 256;
pub(crate) type Piece = [i16; PIECE];

impl Kernel {
    /// Filters the segments in place. The numbers as they are before filtering, or after undoing that, go to
    /// `rows`, which have a whole tile from each of the filter's places on.
    pub(crate) fn weigh(self, filter: &Weighted<'_>, segments: Segments<'_>, rows: &mut [Row]) {
        let places = filter.taps.iter().map(|&(_, place)| place);
        let mut places = places.chain([filter.first, filter.first.wrapping_sub(NEAR)]);
        assert!(TILE <= rows.len() && places.all(|place| place <= rows.len() - TILE));
        assert!(filter.shift < 32 && segments.len <= TILE);
        debug_assert!(fixed_shift(segments.lanes.width).is_none_or(|shift| shift == filter.shift));
        // SAFETY: the loops are supported, and every place was checked.
        unsafe { (self.0.shared.weigh)(filter, segments, rows) }
    }

    /// Adds to `sums[i]` the sum of the products of `own` with `others[i]`.
    pub(crate) fn products(self, own: &Piece, others: &[Piece], sums: &mut [i64]) {
        assert_eq!(others.len(), sums.len());
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.products)(own, others, sums) }
    }
}

#[inline(always)]
pub(in crate::kernel) fn products(own: &Piece, others: &[Piece], sums: &mut [i64]) {
    for (sum, other) in sums.iter_mut().zip(others) {
        let products =
            (own.iter().zip(other)).map(|(&own, &other)| i32::from(own) * i32::from(other));
        *sum += i64::from(products.fold(0, i32::wrapping_add));
    }
}

/// # Safety
/// The arguments must pass the checks of [`Kernel::weigh`].
#[inline(always)]
pub(in crate::kernel) unsafe fn weigh<V: Vector>(
    filter: &Weighted<'_>,
    segments: Segments<'_>,
    rows: &mut [Row],
) {
    // SAFETY: the caller's promise.
    unsafe {
        match segments.lanes.starts().len() {
            1 => weigh_as::<V, 1, 4>(filter, segments, rows),
            2 => weigh_as::<V, 2, 8>(filter, segments, rows),
            3 => weigh_as::<V, 3, 16>(filter, segments, rows),
            _ => weigh_as::<V, 4, 16>(filter, segments, rows),
        }
    }
}

/// Interleaves the first half of the vectors with the second, again and again. Each time, the bits of a byte's
/// index among one piece of each are rotated left by one.
#[inline(always)]
fn rotate<V: Vector, const N: usize>(vectors: &mut [V; N], times: u32) {
    for _ in 0..times {
        let before = *vectors;
        for at in 0..N / 2 {
            [vectors[2 * at], vectors[2 * at + 1]] = before[at].zip(before[at + N / 2]);
        }
    }
}

/// Numbers of `W` bytes. A piece has four segments, and `N` pieces have sixteen rows of those.
struct Packing<const W: usize, const N: usize>;

impl<const W: usize, const N: usize> Packing<W, N> {
    const ROWS: usize = vector::PIECE / N;

    /// For each row in a piece, the shuffle that moves its numbers to the tops of their words, and the one back.
    const SHUFFLES: [[[u8; vector::PIECE]; 2]; 4] = {
        let (mut shuffles, mut at) = ([[[128; _]; _]; _], 0);
        while at < vector::PIECE {
            let (row, segment, lane) = (at / N, at % N / (N / 4), at % (N / 4));
            if lane < W {
                let spread = 4 * segment + 4 - W + lane;
                shuffles[row][0][spread] = at as u8;
                shuffles[row][1][at] = spread as u8;
            }
            at += 1;
        }
        shuffles
    };
}

#[inline(always)]
unsafe fn weigh_as<V: Vector, const W: usize, const N: usize>(
    filter: &Weighted<'_>,
    segments: Segments<'_>,
    rows: &mut [Row],
) {
    let Segments {
        memory,
        lanes,
        stride,
        len,
        buffer,
    } = segments;
    let tile = &mut buffer[..W];
    for (lane, &start) in tile.iter_mut().zip(lanes.starts()) {
        for (segment, bytes) in lane.iter_mut().enumerate() {
            let from = &memory[start + segment * stride..];
            // The processor does not follow so many streams.
            Upcoming::at(from).fetch(2 * TILE, TILE);
            copy(from, bytes, len);
        }
    }
    // A row is up to four vectors.
    let (parts, pieces) = (size_of::<Row>() / V::LEN, V::LEN / vector::PIECE);
    let mut packed = [[V::splat(0); N]; 4];
    for row in (0..len.min(TILE)).step_by(vector::PIECE) {
        let start = |part: usize, at: usize| (4 * pieces * part + at / (N / 4)) * TILE + row;
        for (part, packed) in packed[..parts].iter_mut().enumerate() {
            for (at, vector) in packed.iter_mut().enumerate() {
                *vector = match tile.get(at % (N / 4)) {
                    Some(lane) => V::load_pieces(&lane.as_flattened()[start(part, at)..], 4 * TILE),
                    None => V::splat(0),
                };
            }
            for lanes in packed.chunks_mut(N / 4) {
                let lanes: &mut [V; W] = &mut lanes.as_chunks_mut().0[0];
                *lanes = unzigzag(*lanes, true);
            }
            rotate(packed, N.ilog2());
        }
        for quad in 0..4 {
            // SAFETY: the caller's promise, and these rows lie within the tile.
            unsafe {
                match filter.undoes {
                    true => four_rows::<V, W, N, true>(filter, &mut packed, rows, row, quad),
                    false => four_rows::<V, W, N, false>(filter, &mut packed, rows, row, quad),
                }
            }
        }
        for (part, packed) in packed[..parts].iter_mut().enumerate() {
            rotate(packed, vector::PIECE.ilog2());
            for lanes in packed.chunks_mut(N / 4) {
                let lanes: &mut [V; W] = &mut lanes.as_chunks_mut().0[0];
                *lanes = zigzag(*lanes, true);
            }
            for (at, vector) in packed.iter().enumerate() {
                if let Some(lane) = tile.get_mut(at % (N / 4)) {
                    for piece in 0..pieces {
                        let start = start(part, at) + 4 * TILE * piece;
                        vector.store_piece(piece, &mut lane.as_flattened_mut()[start..]);
                    }
                }
            }
        }
    }
    for (lane, &start) in tile.iter().zip(lanes.starts()) {
        for (segment, bytes) in lane.iter().enumerate() {
            copy(bytes, &mut memory[start + segment * stride..], len);
        }
    }
}

/// A whole tile takes no call.
#[inline(always)]
fn copy(from: &[u8], to: &mut [u8], len: usize) {
    match len {
        TILE => to[..TILE].copy_from_slice(&from[..TILE]),
        _ => to[..len].copy_from_slice(std::hint::black_box(&from[..len])),
    }
}

/// Filters one `quad` of the sixteen rows from `row` on, of which `packed` has each part.
///
/// # Safety
/// Those rows must lie in `rows` from each of the filter's places on, and [`NEAR`] more before its own.
#[inline(always)]
unsafe fn four_rows<V: Vector, const W: usize, const N: usize, const UNDOES: bool>(
    filter: &Weighted<'_>,
    packed: &mut [[V; N]; 4],
    rows: &mut [Row],
    row: usize,
    quad: usize,
) {
    let (row, parts) = (row + 4 * quad, size_of::<Row>() / V::LEN);
    let mut sums = [[splat_word::<V>(1 << filter.shift >> 1); 4]; 4];
    for (weights, place) in filter.taps {
        // SAFETY: the caller's promise.
        let numbers = unsafe { rows.get_unchecked(place + row..place + row + 4) };
        for (part, sums) in sums[..parts].iter_mut().enumerate() {
            let weights = V::load(&weights[part * V::LEN..]);
            for (sum, numbers) in sums.iter_mut().zip(numbers) {
                *sum = sum.add_words(weights.multiply_words(V::load(&numbers[part * V::LEN..])));
            }
        }
    }
    let own = filter.first + row - NEAR;
    // SAFETY: the caller's promise.
    let own = unsafe { rows.get_unchecked_mut(own..own + NEAR + 4) };
    for (part, sums) in sums[..parts].iter().enumerate() {
        let (at, packed) = (
            part * V::LEN,
            &mut packed[part][quad % 4 * N / 4..][..N / 4],
        );
        let (mut numbers, mut results) = ([V::splat(0); NEAR + 4], [V::splat(0); 4]);
        for (number, row) in numbers.iter_mut().zip(&own[..NEAR]) {
            *number = V::load(&row[at..]);
        }
        for (row, &(mut sum)) in sums.iter().enumerate() {
            let (vector, [spread, gather]) = (
                row / Packing::<W, N>::ROWS,
                &Packing::<W, N>::SHUFFLES[row % Packing::<W, N>::ROWS],
            );
            for (lag, weights) in filter.near.iter().enumerate().rev() {
                let earlier = numbers[NEAR + row - 1 - lag];
                sum = sum.add_words(V::load(&weights[at..]).multiply_words(earlier));
            }
            let given = packed[vector].shuffle(V::repeat(spread));
            let result = apply::<V, W, UNDOES>(given, sum, filter.shift);
            let number = if UNDOES { result } else { given };
            numbers[NEAR + row] = number.shift_words(WordStep::SignedRight(32 - 8 * W as u32));
            numbers[NEAR + row].store(&mut own[NEAR + row][at..]);
            results[vector] = results[vector].or(result.shuffle(V::repeat(gather)));
        }
        packed.copy_from_slice(&results[..N / 4]);
    }
}

/// Adds or subtracts what some sums predict. The numbers stand at the tops of their words, and below the results
/// may stand anything.
#[inline(always)]
fn apply<V: Vector, const W: usize, const UNDOES: bool>(numbers: V, sums: V, shift: u32) -> V {
    let unused = 32 - 8 * W as u32;
    let predicted = match fixed_shift(W) {
        Some(_) => sums,
        None => {
            (sums.shift_words(WordStep::SignedRight(shift))).shift_words(WordStep::Left(unused))
        }
    };
    match UNDOES {
        true => numbers.add_words(predicted),
        // The complement of a sum with a complement is a difference. The low bytes carry nothing.
        false => (numbers
            .xor(splat_word(u32::MAX << unused))
            .add_words(predicted))
        .not(),
    }
}

#[inline(always)]
fn splat_word<V: Vector>(word: u32) -> V {
    V::repeat([word.to_le_bytes(); 4].as_flattened())
}
