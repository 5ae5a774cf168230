//! The loops of fitted prediction: weighted sums along sixteen segments at once, and sums of products.

use super::byte_table;
use super::vector::{Vector, WordStep};
use crate::kernel::Kernel;

pub(crate) const SEGMENTS: usize = 16;

/// A little-endian word of 32 bits for each segment.
pub(crate) type Row = [u8; 4 * SEGMENTS];

/// A filter for some consecutive rows of residuals.
pub(crate) struct Weighted<'a> {
    /// Each is its weights, and the place of the first row that it reads.
    pub taps: &'a [(Row, usize)],
    /// The weights for the row just before, which has no tap.
    pub nearest: Row,
    pub shift: u32,
    /// Whether the prediction is added, and not subtracted.
    pub undoes: bool,
    /// The place of the first row, which is at least 1.
    pub first: usize,
}

/// [`Kernel::products`] takes series in pieces of this length. No piece's sum overflows 32 bits, if no
/// number exceeds 2^11.
pub(crate) const PIECE: usize = 256;

impl Kernel {
    /// Filters zigzagged numbers of 1 to 4 bytes in place. Each of the `quads` has four rows, as one [`Row`] for each
    /// of the `width` lanes. The numbers as they are before filtering, or after undoing that, go to `rows`.
    pub(crate) fn weigh(
        self,
        filter: &Weighted<'_>,
        width: usize,
        quads: &mut [[Row; 4]],
        rows: &mut [Row],
    ) {
        let (len, places) = (4 * quads.len(), filter.taps.iter().map(|&(_, place)| place));
        assert!(
            len <= rows.len()
                && places
                    .chain([filter.first, filter.first - 1])
                    .all(|place| place <= rows.len() - len)
        );
        assert!(filter.shift < 32);
        // SAFETY: the loops are supported, and every place was checked.
        unsafe { (self.0.shared.weigh)(filter, width, quads, rows) }
    }

    /// Sets `sums[i]` to the sum of the products of `own` with the `i`th series of that length in `others`.
    pub(crate) fn products(self, own: &[[i16; PIECE]], others: &[[i16; PIECE]], sums: &mut [i64]) {
        self.run(
            #[inline(always)]
            || {
                for (sum, other) in sums.iter_mut().zip(others.chunks_exact(own.len())) {
                    *sum = 0;
                    for (own, other) in own.iter().zip(other) {
                        let products = own
                            .iter()
                            .zip(other)
                            .map(|(&own, &other)| i32::from(own) * i32::from(other));
                        *sum += i64::from(products.fold(0, i32::wrapping_add));
                    }
                }
            },
        );
    }
}

/// # Safety
/// Four rows for each quad must lie in `rows` from each of the filter's places on.
#[inline(always)]
pub(in crate::kernel) unsafe fn weigh<V: Vector>(
    filter: &Weighted<'_>,
    width: usize,
    quads: &mut [[Row; 4]],
    rows: &mut [Row],
) {
    // SAFETY: the caller's promise.
    unsafe {
        match (width, filter.undoes) {
            (1, false) => weigh_as::<V, 1, false>(filter, quads, rows),
            (2, false) => weigh_as::<V, 2, false>(filter, quads, rows),
            (3, false) => weigh_as::<V, 3, false>(filter, quads, rows),
            (_, false) => weigh_as::<V, 4, false>(filter, quads, rows),
            (1, true) => weigh_as::<V, 1, true>(filter, quads, rows),
            (2, true) => weigh_as::<V, 2, true>(filter, quads, rows),
            (3, true) => weigh_as::<V, 3, true>(filter, quads, rows),
            (_, true) => weigh_as::<V, 4, true>(filter, quads, rows),
        }
    }
}

/// Moves one byte of each word to another place in it, and clears the others.
#[inline(always)]
fn moved<V: Vector>(words: V, from: usize, to: usize) -> V {
    static CONTROLS: [u8; 256] = byte_table!(256, |at| if at % 4 == at / 16 % 4 {
        at % 16 / 4 * 4 + at / 64
    } else {
        128
    });
    words.shuffle(V::repeat(&CONTROLS[64 * from + 16 * to..]))
}

#[inline(always)]
unsafe fn weigh_as<V: Vector, const W: usize, const UNDOES: bool>(
    filter: &Weighted<'_>,
    quads: &mut [[Row; 4]],
    rows: &mut [Row],
) {
    use WordStep::{Left, Right, SignedRight};

    // A row is up to four vectors.
    let (zero, parts, unused) = (V::splat(0), size_of::<Row>() / V::LEN, 32 - 8 * W as u32);
    let half = V::repeat([(1_u32 << filter.shift >> 1).to_le_bytes(); 4].as_flattened());
    let mut before = [zero; 4];
    for (part, before) in before[..parts].iter_mut().enumerate() {
        *before = V::load(&rows[filter.first - 1][part * V::LEN..]);
    }
    for (quad, row) in quads.iter_mut().zip((0..).step_by(4)) {
        let mut packed = [[zero; 4]; W];
        for (byte, row) in (row..row + 4).enumerate() {
            let mut sums = [half; 4];
            for (weights, place) in filter.taps {
                // SAFETY: the caller's promise.
                let numbers = unsafe { rows.get_unchecked(place + row) };
                for (part, sum) in sums[..parts].iter_mut().enumerate() {
                    let at = part * V::LEN;
                    *sum = sum
                        .add_words(V::load(&weights[at..]).multiply_words(V::load(&numbers[at..])));
                }
            }
            for part in 0..parts {
                let (at, mut zigzag) = (part * V::LEN, zero);
                for (lane, bytes) in quad[..W].iter().enumerate() {
                    zigzag = zigzag.or(moved(V::load(&bytes[at..]), byte, lane));
                }
                let number = zigzag
                    .shift_words(Right(1))
                    .xor(zigzag.shift_words(Left(31)).shift_words(SignedRight(31)));
                let sum = sums[part]
                    .add_words(V::load(&filter.nearest[at..]).multiply_words(before[part]));
                let predicted = sum.shift_words(SignedRight(filter.shift));
                // The complement of a sum with a complement is a difference.
                let result = if UNDOES {
                    number.add_words(predicted)
                } else {
                    number.not().add_words(predicted).not()
                };
                let result = result
                    .shift_words(Left(unused))
                    .shift_words(SignedRight(unused));
                before[part] = if UNDOES { result } else { number };
                before[part].store(&mut rows[filter.first + row][at..]);
                let zigzag = result
                    .shift_words(Left(1))
                    .xor(result.shift_words(SignedRight(31)));
                for (lane, packed) in packed.iter_mut().enumerate() {
                    packed[part] = packed[part].or(moved(zigzag, lane, byte));
                }
            }
        }
        for (bytes, packed) in quad.iter_mut().zip(&packed) {
            for (part, packed) in packed[..parts].iter().enumerate() {
                packed.store(&mut bytes[part * V::LEN..]);
            }
        }
    }
}
