//! The sums by which the encoder compares its choices, and a decoder finds its place.

use super::vector::Vector;
use crate::kernel::{DISTANCE_CAP, PRICE_GROUP, Prices, STRETCH, WINDOW, WINDOW_GROUP, words};

/// The last of `count` lags. If that overflows, the result is longer than any slice.
#[inline(always)]
pub fn longest_lag(first: usize, step: usize, count: usize) -> usize {
    step.saturating_mul(count.saturating_sub(1))
        .saturating_add(first)
}

#[inline(always)]
pub fn distances<V: Vector>(
    bytes: &[u8],
    windows: [usize; WINDOW_GROUP],
    first: usize,
    step: usize,
    sums: &mut [u32],
) {
    // Adding up a vector's bytes is slow, so two pieces of the windows share that if they can.
    if 2 * V::LEN <= WINDOW {
        for start in (0..WINDOW).step_by(2 * V::LEN) {
            let pieces: [usize; 2 * WINDOW_GROUP] =
                std::array::from_fn(|at| windows[at / 2] + start + at % 2 * V::LEN);
            distances_of::<V, { 2 * WINDOW_GROUP }>(bytes, pieces, first, step, sums);
        }
    } else {
        distances_of::<V, WINDOW_GROUP>(bytes, windows, first, step, sums);
    }
}

#[inline(always)]
fn distances_of<V: Vector, const N: usize>(
    bytes: &[u8],
    pieces: [usize; N],
    first: usize,
    step: usize,
    sums: &mut [u32],
) {
    let reach = longest_lag(first, step, sums.len());
    let mut now = [V::splat(0); N];
    for (now, piece) in now.iter_mut().zip(pieces) {
        assert!(reach <= piece);
        *now = V::load(&bytes[piece..]);
    }
    for (times, sum) in sums.iter_mut().enumerate() {
        let lag = first + times * step;
        let mut capped = V::splat(0);
        for (now, piece) in now.into_iter().zip(pieces) {
            // SAFETY: a vector lies at `piece`, and the lag is at most `reach`.
            let then = V::load(unsafe { bytes.get_unchecked(piece - lag..piece - lag + V::LEN) });
            capped = capped.add(now.max(then).sub(now.min(then)).min(V::splat(DISTANCE_CAP)));
        }
        *sum += capped.total();
    }
}

/// A cheap guess at the bits that a signed number would take, whose low `width` bytes count: nothing
/// for a zero, and otherwise one more than the digits of its zigzag.
#[inline(always)]
pub fn digits(number: u64, width: usize) -> usize {
    // The highest bit that differs from the one below it is the highest of the zigzag.
    let changes = (number ^ number << 1) & u64::MAX >> (64 - 8 * width);
    65 - (changes.leading_zeros() as usize + usize::from(changes == 0))
}

#[inline(always)]
pub fn magnitude(numbers: &[u64], width: usize) -> u32 {
    /// A vector holds this many numbers once they are cut short, which the compiler does not see by itself.
    const GROUP: usize = 8;

    let (groups, rest) = match width {
        ..=4 => numbers.as_chunks::<GROUP>(),
        _ => (&[][..], numbers),
    };
    let mut sums = [0; GROUP];
    for group in groups {
        // Opaque, or the compiler takes several groups at once, which is far slower.
        for (sum, &number) in sums.iter_mut().zip(std::hint::black_box(group)) {
            *sum += narrow_digits(number as u32, width);
        }
    }
    let wide: u64 = rest.iter().map(|&number| wide_digits(number, width)).sum();
    sums.iter().sum::<u32>() + wide as u32
}

/// [`digits`] in a form that compilers vectorise. Each half of the number becomes a float, without rounding.
#[inline(always)]
fn wide_digits(number: u64, width: usize) -> u64 {
    /// The floats whose last digits stand for 1 and for 2^32.
    const BASES: [f64; 2] = [(1_u128 << 52) as f64, (1_u128 << 84) as f64];
    /// Stands for a zero, two digits below a one.
    const LEAST: f64 = 0.25;

    let changes = (number ^ number << 1) & u64::MAX >> (64 - 8 * width);
    let float = |half: u64, base: f64| f64::from_bits(base.to_bits() | half) - base;
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    let (low, high) = (
        float(changes % (1 << 32), BASES[0]),
        float(changes >> 32, BASES[1]),
    );
    (greater(greater(low, high), LEAST).to_bits() - LEAST.to_bits()) >> (f64::MANTISSA_DIGITS - 1)
}

/// [`digits`] for up to four bytes, in a form that compilers vectorise: a float finds the leading one.
#[inline(always)]
fn narrow_digits(number: u32, width: usize) -> u32 {
    /// Of the float 1, which here stands for a zigzag of two digits.
    const EXPONENT: i32 = (1_f32.to_bits() >> (f32::MANTISSA_DIGITS - 1)) as i32;

    let unused = 32 - 8 * width;
    let top = (number << unused) as i32;
    let (sign, half) = (top >> 31, (top ^ top >> 31) >> unused);
    // With a zero after the leading one, no rounding reaches the next power of two.
    let float = (half & !(half >> 1)) as f32;
    let exponent = (float.to_bits() >> (f32::MANTISSA_DIGITS - 1)) as i32;
    (exponent - EXPONENT + 3).max(sign & 2) as u32
}

#[inline(always)]
pub fn stretch_sizes(stretches: &[[u8; STRETCH]], sizes: &mut [u8]) {
    const BATCH: usize = 64;
    for (sizes, stretches) in sizes.chunks_mut(BATCH).zip(stretches.chunks(BATCH)) {
        let mut sums = [0; BATCH];
        for (sum, stretch) in sums.iter_mut().zip(stretches) {
            // Opaque, or the compiler adds up many stretches at once, which is far slower.
            *sum = std::hint::black_box(stretch)
                .iter()
                .map(|&byte| u32::from(byte))
                .sum::<u32>() as i32;
        }
        for (size, sum) in sizes.iter_mut().zip(sums) {
            // A float's exponent and its next bit.
            *size = ((((sum + 1) as f32).to_bits() - 1_f32.to_bits()) >> (f32::MANTISSA_DIGITS - 2))
                as u8;
        }
    }
}

#[inline(always)]
pub fn ones(bitmap: &[u8]) -> usize {
    let (words, tail) = bitmap.as_chunks();
    let mut ones = 0;
    for &word in words {
        ones += u64::from_le_bytes(word).count_ones() as usize;
    }
    // The last word is read again, so that no branch depends on the tail's length.
    let last = match bitmap.last_chunk() {
        Some(&word) => u64::from_le_bytes(word) >> 8 >> (56 - 8 * tail.len()),
        None => words::load(tail),
    };
    ones + last.count_ones() as usize
}

#[inline(always)]
pub fn price(counts: &[(u8, u32)], prices: &Prices, totals: &mut [u32]) {
    let (groups, _) = totals.as_chunks_mut::<PRICE_GROUP>();
    for (group, totals) in groups.iter_mut().enumerate() {
        let mut sums = [0_u32; PRICE_GROUP];
        for &(value, count) in counts {
            let row = &prices[usize::from(value)].as_chunks::<PRICE_GROUP>().0[group];
            // Opaque, or the compiler takes several rows at once, which is far slower.
            for (sum, &price) in sums.iter_mut().zip(std::hint::black_box(row)) {
                *sum = sum.wrapping_add(count.wrapping_mul(u32::from(price)));
            }
        }
        *totals = sums;
    }
}
