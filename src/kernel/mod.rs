//! The inner loops, written once for each instruction set.
//!
//! This is the only module with `unsafe` code. The methods of [`Kernel`] assert what the loops
//! rely on, so they are memory-safe for any argument. Every kernel gives the same result as the
//! portable one, except in the slack that a method says it may overwrite.
//!
//! Bitmaps and packed fields fill each byte from its least significant bit.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_count;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod avx512_count;
mod logarithm;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
mod select;
#[cfg(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
))]
mod shared;
#[cfg(test)]
mod tests;

pub(crate) use logarithm::{LOG_FRACTION, Tally, log2};

/// Bytes past the end of its data that a loop may read or overwrite: one vector of the widest kind.
pub(crate) const SLACK: usize = 64;

/// How many codes [`Kernel::price`] compares at most.
pub(crate) const PRICED_CODES: usize = 128;

/// [`Kernel::price`] works on whole groups of this many codes.
const PRICE_GROUP: usize = 32;

const _: () = assert!(PRICED_CODES.is_multiple_of(PRICE_GROUP));

/// What each byte value costs in each code: `prices[value][code]`.
pub(crate) type Prices = [[u16; PRICED_CODES]; 256];

/// A set of inner loops that this processor can run.
///
/// Every kernel writes the same compressed bytes; they differ only in speed. The default is the
/// fastest one available. Parse a name (`portable`, `avx2`, `avx512` or `neon`) to get another.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Loops);

/// One instruction set's loops. To call one, `is_supported` must have returned true, and the
/// arguments must pass the assertions in the [`Kernel`] method of the same name.
#[allow(clippy::type_complexity)]
struct Loops {
    name: &'static str,
    is_supported: fn() -> bool,
    count: unsafe fn(&[u8]) -> [u32; 256],
    tally: unsafe fn(&[u32]) -> Tally,
    translate: unsafe fn(&[u8], &[u8; 256], &mut [u8]),
    partition: unsafe fn(&[u8], u8, &mut [u8], &mut [u8], Option<usize>),
    merge: unsafe fn(&[u8], Left<'_>, &[u8], &mut [u8], Upcoming) -> usize,
    pack: unsafe fn(&[u8], u8, usize, &mut [u8]),
    unpack: unsafe fn(&[u8], usize, &[u8], &mut [u8]),
    split: unsafe fn(&[u8], Elements, &mut [u8]),
    join: unsafe fn(&[&[u8]], Elements, &mut [u8]),
    price: unsafe fn(&[(u8, u32)], &Prices, &mut [u32]),
}

/// The left child in a merge. In a canonical tree only the left child of a branch can be a leaf.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a> {
    Leaf(u8),
    Bytes(&'a [u8]),
}

/// Memory that will be needed soon. A merge works within the cache, so it has time to fetch some:
/// half as many bytes as it writes. This is only a hint, and nothing is read through it.
#[derive(Clone, Copy)]
pub(crate) struct Upcoming(*const u8);

impl Upcoming {
    /// The memory from the start of `bytes` on, past their end too.
    pub fn at(bytes: &[u8]) -> Self {
        Self(bytes.as_ptr())
    }

    /// Returns the next `len` bytes, and moves past them.
    pub fn take(&mut self, len: usize) -> Self {
        std::mem::replace(self, Self(self.0.wrapping_add(len)))
    }

    /// How many bytes a merge of `len` bytes fetches.
    pub fn fetched_by(len: usize) -> usize {
        len / 2
    }
}

/// Hints that the memory `ahead` bytes after `byte` will be needed. Nothing is read from there.
#[inline(always)]
pub(crate) fn prefetch(byte: &u8, ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE.
    unsafe {
        avx2::prefetch(byte, ahead);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (byte, ahead);
}

/// Hints that every page of `bytes` will be needed. The processor then looks their addresses up
/// several at a time, where a loop would wait for each in turn.
pub(crate) fn prefetch_pages(bytes: &[u8]) {
    const PAGE: usize = 4096;
    bytes
        .iter()
        .step_by(PAGE)
        .for_each(|byte| prefetch(byte, 0));
}

/// How to read bytes as an array of little-endian elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Elements {
    /// Bytes in an element: 2, 4 or 8.
    pub width: usize,
    pub transform: Transform,
}

/// What is done to each element before its bytes go to their lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    AsIs = 0,
    /// Rotate left by one bit, so that a float's exponent starts on a byte.
    Rotate = 1,
    /// The zigzag difference from the previous element.
    Mono = 2,
    /// The zigzag difference from the element before the previous one.
    Stereo = 3,
}

impl Transform {
    /// Every transform, in the order of their numbers.
    pub const ALL: [Self; 4] = [Self::AsIs, Self::Rotate, Self::Mono, Self::Stereo];
}

impl Kernel {
    /// How often each byte value occurs.
    pub(crate) fn count(self, bytes: &[u8]) -> [u32; 256] {
        assert!(u32::try_from(bytes.len()).is_ok());
        // SAFETY: a `Kernel` exists only for supported loops.
        unsafe { (self.0.count)(bytes) }
    }

    /// Sums up counts whose total is less than 2^24.
    pub(crate) fn tally(self, counts: &[u32]) -> Tally {
        // SAFETY: the loops are supported.
        unsafe { (self.0.tally)(counts) }
    }

    /// Sets `out[i]` to `table[bytes[i]]`.
    pub(crate) fn translate(self, bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
        assert_eq!(bytes.len(), out.len());
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe { (self.0.translate)(bytes, table, out) }
    }

    /// Sets a bit of `bitmap` for each rank that is `pivot` or more, and sorts the ranks by that
    /// bit, keeping their order. With `right_at`, the smaller ranks go to the start of `children`
    /// and the others to that offset. Without, the smaller ranks are dropped and the others go to
    /// the start. [`SLACK`] bytes after each child may be overwritten.
    pub(crate) fn partition(
        self,
        ranks: &[u8],
        pivot: u8,
        bitmap: &mut [u8],
        children: &mut [u8],
        right_at: Option<usize>,
    ) {
        assert_eq!(bitmap.len(), ranks.len().div_ceil(8));
        assert!(children[right_at.unwrap_or(0)..].len() >= ranks.len() + SLACK);
        // SAFETY: the loops are supported, and either child has room for every rank.
        unsafe { (self.0.partition)(ranks, pivot, bitmap, children, right_at) }
    }

    /// Fills `out` with the next byte of `left` for each 0 in `bitmap` and the next of `right` for
    /// each 1. Returns the number of ones.
    ///
    /// The bitmap is untrusted, so each child's slice must be long enough to supply all of `out`.
    pub(crate) fn merge(
        self,
        bitmap: &[u8],
        left: Left<'_>,
        right: &[u8],
        out: &mut [u8],
        upcoming: Upcoming,
    ) -> usize {
        assert_eq!(bitmap.len(), out.len().div_ceil(8));
        assert!(right.len() >= out.len() + SLACK);
        if let Left::Bytes(left) = left {
            assert!(left.len() >= out.len() + SLACK);
        }
        // SAFETY: the loops are supported, and no bitmap can lead a read out of either child.
        unsafe { (self.0.merge)(bitmap, left, right, out, upcoming) }
    }

    /// Writes each `rank - first`, which must fit, as a field of `bits` bits. [`SLACK`] bytes after
    /// the fields may be overwritten.
    pub(crate) fn pack(self, ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
        assert!((1..=8).contains(&bits));
        assert!(out.len() >= (ranks.len() * bits).div_ceil(8) + SLACK);
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe { (self.for_fields(bits).pack)(ranks, first, bits, out) }
    }

    /// Fills `out` with `symbols[field]` for each field of `bits` bits in `packed`.
    pub(crate) fn unpack(self, packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
        assert!((1..=8).contains(&bits));
        assert_eq!(symbols.len(), 1 << bits);
        assert_eq!(packed.len(), (out.len() * bits).div_ceil(8));
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe { (self.for_fields(bits).unpack)(packed, bits, symbols, out) }
    }

    /// The vector loops stop at 7 bits: a code with 8-bit fields saves nothing, so it is never
    /// chosen.
    fn for_fields(self, bits: usize) -> &'static Loops {
        if bits == 8 { &portable::LOOPS } else { self.0 }
    }

    /// Transforms each element of `bytes` and sends its byte `i` to lane `i`. The lanes follow one
    /// another in `lanes`.
    pub(crate) fn split(self, bytes: &[u8], elements: Elements, lanes: &mut [u8]) {
        assert!(matches!(elements.width, 2 | 4 | 8));
        assert!(bytes.len() == lanes.len() && bytes.len().is_multiple_of(elements.width));
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe { (self.0.split)(bytes, elements, lanes) }
    }

    /// Undoes [`Kernel::split`].
    pub(crate) fn join(self, lanes: &[&[u8]], elements: Elements, out: &mut [u8]) {
        assert!(matches!(elements.width, 2 | 4 | 8) && lanes.len() == elements.width);
        assert!(
            lanes
                .iter()
                .all(|lane| lane.len() * elements.width == out.len())
        );
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe { (self.0.join)(lanes, elements, out) }
    }

    /// What the `(value, count)` pairs cost in each of the first `codes` codes.
    pub(crate) fn price<'a>(
        self,
        counts: &[(u8, u32)],
        prices: &Prices,
        codes: usize,
        totals: &'a mut [u32; PRICED_CODES],
    ) -> &'a [u32] {
        let groups = &mut totals[..codes.next_multiple_of(PRICE_GROUP)];
        // SAFETY: the loops are supported.
        unsafe { (self.0.price)(counts, prices, groups) };
        &totals[..codes]
    }
}
