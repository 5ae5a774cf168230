//! Splitting and joining lanes with vectors of `N` bytes.
//!
//! A kernel supplies its shuffles as closures and inlines the rest, so the compiler vectorises the
//! arithmetic for that kernel's instruction set. Sorting two vectors into even and odd bytes,
//! `log2(width)` times over, turns `width` vectors of elements into one vector for each lane.

use super::byte_table;
use crate::kernel::{Elements, Transform};

/// Bytes transformed and shuffled at a time, so that the second step finds them in the first-level
/// cache.
const STRIP: usize = 2048;

/// Calls `$function::<element, width, N>` for the element type of that width.
macro_rules! for_width {
    ($width:expr, $function:ident($($argument:expr),*)) => {
        match $width {
            2 => $function::<u16, 2, N>($($argument),*),
            4 => $function::<u32, 4, N>($($argument),*),
            _ => $function::<u64, 8, N>($($argument),*),
        }
    };
}

/// `unzip` returns the even and the odd bytes of two vectors.
#[inline(always)]
pub fn split<const N: usize>(
    bytes: &[u8],
    elements: Elements,
    lanes: &mut [u8],
    unzip: impl Fn([u8; N], [u8; N]) -> [[u8; N]; 2],
) {
    for_width!(
        elements.width,
        split_as(bytes, elements.transform, lanes, unzip)
    )
}

/// `zip` undoes `unzip`. `add_shuffled(width, a, b, control)` shuffles `b` by `control` and adds it
/// to `a`, in elements of that width.
#[inline(always)]
pub fn join<const N: usize>(
    lanes: &[&[u8]],
    elements: Elements,
    out: &mut [u8],
    zip: impl Fn([u8; N], [u8; N]) -> [[u8; N]; 2],
    add_shuffled: impl Fn(usize, [u8; 16], [u8; 16], [u8; 16]) -> [u8; 16],
) {
    for_width!(
        elements.width,
        join_as(lanes, elements.transform, out, zip, add_shuffled)
    )
}

#[inline(always)]
fn split_as<E: Element<W>, const W: usize, const N: usize>(
    bytes: &[u8],
    transform: Transform,
    lanes: &mut [u8],
    unzip: impl Fn([u8; N], [u8; N]) -> [[u8; N]; 2],
) {
    let elements = bytes.as_chunks().0;
    let mut buffer = [0; STRIP];
    let mut at = 0;
    while at < elements.len() {
        let len = (elements.len() - at).min(STRIP / W);
        let coded = &mut buffer.as_chunks_mut().0[..len];
        apply::<E, W>(transform, elements, at, coded);
        let groups = coded.as_flattened().as_chunks().0.as_chunks().0;
        for &(mut vectors) in groups {
            for _ in 0..W.ilog2() {
                let before: [[u8; N]; W] = vectors;
                for pair in 0..W / 2 {
                    [vectors[pair], vectors[pair + W / 2]] =
                        unzip(before[2 * pair], before[2 * pair + 1]);
                }
            }
            for (lane, vector) in vectors.iter().enumerate() {
                lanes[lane * elements.len() + at..][..N].copy_from_slice(vector);
            }
            at += N;
        }
        for element in &coded[groups.len() * N..] {
            for (lane, &byte) in element.iter().enumerate() {
                lanes[lane * elements.len() + at] = byte;
            }
            at += 1;
        }
    }
}

/// Fills `coded` with the transformed elements from index `start` on.
#[inline(always)]
fn apply<E: Element<W>, const W: usize>(
    transform: Transform,
    elements: &[[u8; W]],
    start: usize,
    coded: &mut [[u8; W]],
) {
    let source = &elements[start..][..coded.len()];
    let lag: usize = match transform {
        Transform::AsIs => return coded.copy_from_slice(source),
        Transform::Rotate => {
            for (slot, &element) in coded.iter_mut().zip(source) {
                *slot = E::rotate(element);
            }
            return;
        }
        Transform::Mono => 1,
        Transform::Stereo => 2,
    };
    let without_earlier: usize = lag.saturating_sub(start).min(coded.len());
    for index in 0..without_earlier {
        coded[index] = E::zigzag(source[index], [0; W]);
    }
    let pairs = source[without_earlier..]
        .iter()
        .zip(&elements[start.saturating_sub(lag)..]);
    for (slot, (&element, &earlier)) in coded[without_earlier..].iter_mut().zip(pairs) {
        *slot = E::zigzag(element, earlier);
    }
}

#[inline(always)]
fn join_as<E: Element<W>, const W: usize, const N: usize>(
    lanes: &[&[u8]],
    transform: Transform,
    out: &mut [u8],
    zip: impl Fn([u8; N], [u8; N]) -> [[u8; N]; 2],
    add_shuffled: impl Fn(usize, [u8; 16], [u8; 16], [u8; 16]) -> [u8; 16],
) {
    let lanes = std::array::from_fn(|lane| lanes[lane]);
    let mut carry = [0; 16];
    let mut at = 0;
    for strip in out.chunks_mut(STRIP) {
        let groups = strip.as_chunks_mut().0.as_chunks_mut().0;
        let whole = groups.len() * N;
        for group in groups {
            let mut vectors = [[0; N]; W];
            for lane in 0..W {
                vectors[lane].copy_from_slice(&lanes[lane][at..][..N]);
            }
            for _ in 0..W.ilog2() {
                let before = vectors;
                for pair in 0..W / 2 {
                    [vectors[2 * pair], vectors[2 * pair + 1]] =
                        zip(before[pair], before[pair + W / 2]);
                }
            }
            *group = vectors;
            at += N;
        }
        let elements = strip.as_chunks_mut().0;
        for element in &mut elements[whole..] {
            *element = lanes.map(|lane| lane[at]);
            at += 1;
        }
        match transform {
            Transform::AsIs => {}
            Transform::Rotate => elements
                .iter_mut()
                .for_each(|element| *element = E::unrotate(*element)),
            Transform::Mono => add_up::<E, W, 1>(elements, &mut carry, &add_shuffled),
            Transform::Stereo => add_up::<E, W, 2>(elements, &mut carry, &add_shuffled),
        }
    }
}

/// Turns zigzag differences at a distance of `LAG` back into elements: a prefix sum within each 16
/// bytes, plus the last sums of the 16 bytes before, which `carry` holds.
#[inline(always)]
fn add_up<E: Element<W>, const W: usize, const LAG: usize>(
    elements: &mut [[u8; W]],
    carry: &mut [u8; 16],
    add_shuffled: &impl Fn(usize, [u8; 16], [u8; 16], [u8; 16]) -> [u8; 16],
) {
    const fn shift_up(by: usize) -> [u8; 16] {
        byte_table!(16, |at| at.wrapping_sub(by))
    }
    elements
        .iter_mut()
        .for_each(|element| *element = E::unzigzag(*element));
    let (vectors, tail) = elements.as_flattened_mut().as_chunks_mut();
    let mut last = [[0; 16]];
    last[0][..tail.len()].copy_from_slice(tail);
    for run in [vectors, &mut last[..usize::from(!tail.is_empty())]] {
        for vector in run {
            let mut sums = *vector;
            for (by, control) in const { [(2, shift_up(2)), (4, shift_up(4)), (8, shift_up(8))] } {
                if by >= W * LAG {
                    sums = add_shuffled(W, sums, sums, control);
                }
            }
            let repeat_last = const { byte_table!(16, |at| 16 - W * LAG + at % (W * LAG)) };
            *carry = add_shuffled(W, sums, *carry, repeat_last);
            *vector = *carry;
        }
    }
    tail.copy_from_slice(&last[0][..tail.len()]);
}

/// Arithmetic on little-endian elements of `W` bytes.
trait Element<const W: usize> {
    fn rotate(element: [u8; W]) -> [u8; W];
    fn unrotate(coded: [u8; W]) -> [u8; W];
    fn zigzag(element: [u8; W], earlier: [u8; W]) -> [u8; W];
    fn unzigzag(coded: [u8; W]) -> [u8; W];
}

macro_rules! element {
    ($type:ty, $width:literal) => {
        impl Element<$width> for $type {
            #[inline(always)]
            fn rotate(element: [u8; $width]) -> [u8; $width] {
                Self::from_le_bytes(element).rotate_left(1).to_le_bytes()
            }
            #[inline(always)]
            fn unrotate(coded: [u8; $width]) -> [u8; $width] {
                Self::from_le_bytes(coded).rotate_right(1).to_le_bytes()
            }
            #[inline(always)]
            fn zigzag(element: [u8; $width], earlier: [u8; $width]) -> [u8; $width] {
                let step = Self::from_le_bytes(element).wrapping_sub(Self::from_le_bytes(earlier));
                (step << 1 ^ (step >> (Self::BITS - 1)).wrapping_neg()).to_le_bytes()
            }
            #[inline(always)]
            fn unzigzag(coded: [u8; $width]) -> [u8; $width] {
                let coded = Self::from_le_bytes(coded);
                (coded >> 1 ^ (coded & 1).wrapping_neg()).to_le_bytes()
            }
        }
    };
}
element!(u16, 2);
element!(u32, 4);
element!(u64, 8);
