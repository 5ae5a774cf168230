//! The inner loops, written once for each instruction set.
//!
//! This is the library's only module with `unsafe` code. The methods of [`Kernel`] assert what the
//! loops rely on, so they are memory-safe for any argument. Every kernel gives the same result as
//! the portable one, except in the slack that a method says it may overwrite.
//!
//! Bitmaps and packed fields fill each byte from its least significant bit.

#![allow(unsafe_code)]

mod comparer;
mod floats;
mod logarithm;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
#[cfg_attr(target_feature = "simd128", allow(dead_code))]
mod portable;
mod select;
mod shared;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
mod simd128;
#[cfg(test)]
mod tests;
mod vectors;
mod words;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::Range;

pub(crate) use comparer::{COMPARED, Comparer};
pub(crate) use floats::with_usual_floats;
pub(crate) use logarithm::{LOG_FRACTION, Tally, leading_one, log2};
use shared::SharedLoops;
pub(crate) use shared::measures::{digits, magnitude};
pub(crate) use shared::vector::{PIECE, Vector};
pub(crate) use shared::weighted;
pub(crate) use vectors::VectorWork;
pub(crate) use words::Words;

/// Bytes past the end of its data that a loop may read or overwrite: one vector of the widest kind.
pub(crate) const SLACK: usize = 64;

/// Bytes in front of its children that [`Kernel::merge`] may read.
pub(crate) const LEAD: usize = 16;

/// [`Kernel::partition`] takes whole groups, each for one word of its bitmap.
pub(crate) type Group = [u8; SLACK];
/// The shortest table for [`Kernel::unpack`]: what one shuffle reads.
pub(crate) const FEWEST_SYMBOLS: usize = 16;

/// A merge or an unpacking of a multiple of this many bytes has no slow last step.
pub(crate) const WHOLE_STEP: usize = 128;

/// How many codes [`Kernel::price`] compares at most.
pub(crate) const PRICED_CODES: usize = 128;

/// [`Kernel::price`] works on whole groups of this many codes.
const PRICE_GROUP: usize = 32;

const _: () = assert!(PRICED_CODES.is_multiple_of(PRICE_GROUP));

/// What each byte value costs in each code: `prices[value][code]`.
pub(crate) type Prices = [[u16; PRICED_CODES]; 256];

/// [`Kernel::distances`] compares windows of this many bytes, this many at once, and counts no
/// byte as further than this from another.
pub(crate) const WINDOW: usize = 64;
pub(crate) const WINDOW_GROUP: usize = 4;
pub(crate) const DISTANCE_CAP: u8 = 24;

const _: () = assert!(2 * WINDOW_GROUP * DISTANCE_CAP as usize <= 255);

/// The bytes in each stretch of [`Kernel::stretch_sizes`].
pub(crate) const STRETCH: usize = 32;

/// A set of inner loops that this processor can run.
///
/// Every kernel writes the same compressed bytes; they differ only in speed. The default is the
/// fastest one available. Parse a name (`portable`, `ssse3`, `avx2`, `avx512`, `neon` or `simd128`) to get another.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Loops);

/// One instruction set's loops. To call one, `is_supported` must have returned true, and the
/// arguments must pass the assertions in the [`Kernel`] method of the same name.
#[allow(clippy::type_complexity)]
struct Loops {
    name: &'static str,
    is_supported: fn() -> bool,
    count: unsafe fn(&[u8]) -> [u32; 256],
    translate: unsafe fn(&[u8], &[u8; 256], &mut [u8]),
    /// Without the left child, and with it.
    partition: [unsafe fn(&[Group], u8, &mut [[u8; 8]], &mut [u8], usize) -> usize; 2],
    merge: unsafe fn(&[u8], Left<'_>, &[u8], &mut [u8], Upcoming),
    pack: unsafe fn(&[u8], u8, usize, &mut [u8]),
    unpack: unsafe fn(&[u8], usize, &[u8], &mut [u8]),
    shared: SharedLoops,
}

/// The left child in a merge. In a canonical tree only the left child of a branch can be a leaf.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a> {
    Leaf(u8),
    Bytes(&'a [u8]),
}

/// Memory that will be needed soon. A loop that works within the cache has time to fetch some.
/// This is only a hint, and nothing is read through it.
#[derive(Clone, Copy)]
pub(crate) struct Upcoming(*const u8);

impl Upcoming {
    /// The memory from the start of `bytes` on, past their end too.
    pub fn at(bytes: &[u8]) -> Self {
        Self(bytes.as_ptr())
    }

    /// The memory from `len` bytes later on.
    pub fn after(self, len: usize) -> Self {
        Self(self.0.wrapping_add(len))
    }

    /// Asks for the cache lines of `len` bytes from an offset on.
    #[inline(always)]
    fn fetch(self, offset: usize, len: usize) {
        #[cfg(target_arch = "x86_64")]
        for line in 0..len.div_ceil(64) {
            x86::prefetch(self.0, offset + 64 * line);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (offset, len);
    }

    /// How many bytes a merge of `len` bytes fetches.
    pub fn fetched_by(len: usize) -> usize {
        len / 2
    }
}

/// Hints that the memory `ahead` bytes after `item` will be needed. Nothing is read from there.
#[inline(always)]
pub(crate) fn prefetch<T>(item: &T, ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(std::ptr::from_ref(item).cast(), ahead);
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (item, ahead);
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

/// Where numbers of 1, 2, 3, 4 or 8 bytes lie in some memory: byte `i` of number `n` is at
/// `starts[i] + n`, and byte 0 is the least significant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lanes {
    starts: [usize; 8],
    width: usize,
}

impl Lanes {
    pub fn new(width: usize, mut start: impl FnMut(usize) -> usize) -> Self {
        let mut starts = [0; 8];
        (0..width).for_each(|lane| starts[lane] = start(lane));
        Self { starts, width }
    }

    pub fn starts(&self) -> &[usize] {
        &self.starts[..self.width]
    }

    /// The first `W` starts, once it is sure that `len` bytes from each lie within `memory`.
    #[inline(always)]
    fn starts_within<const W: usize>(&self, len: usize, memory: &[u8]) -> [usize; W] {
        let starts: [usize; W] = std::array::from_fn(|lane| self.starts[lane]);
        assert!(len <= memory.len() && starts.iter().all(|&start| start <= memory.len() - len));
        starts
    }

    /// The same lanes from `count` numbers on.
    #[inline]
    pub fn skip(&self, count: usize) -> Self {
        Self {
            starts: self.starts.map(|start| start.wrapping_add(count)),
            ..*self
        }
    }

    /// The same lanes from `count` numbers earlier on.
    #[inline]
    pub fn back(&self, count: usize) -> Self {
        self.skip(count.wrapping_neg())
    }
}

/// What [`Kernel::compute`] does to each number. Arithmetic wraps, and a *zigzag* stands for 0, −1,
/// 1, −2 by 0, 1, 2, 3.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step<'a> {
    Subtract {
        less: &'a Lanes,
        then_zigzag: bool,
    },
    Add {
        more: &'a Lanes,
        is_zigzag: bool,
    },
    /// Add the result that stands `lag` places earlier.
    Accumulate {
        lag: usize,
        is_zigzag: bool,
    },
    /// Rotate left by one bit, so that a float's exponent starts on a byte.
    Rotate,
    Unrotate,
    /// Flip this many low bits if the number is negative, and rotate them to the top. Where they were
    /// zeros, that is a signed shift to the right.
    ShiftOut {
        bits: usize,
    },
    ShiftIn {
        bits: usize,
    },
}

/// Some repeats, in bytes. Each is a run of literals, and then a copy from some distance before it.
pub(crate) struct Repeats {
    /// That of each run, and that of its copy.
    pub lengths: [[u32; 2]; Self::MOST],
    pub distances: [u32; Self::MOST],
}

impl Repeats {
    /// The repeats that go from one loop to the next at a time. They stay in the cache meanwhile.
    pub const MOST: usize = 256;
    pub const EMPTY: Self = Self {
        lengths: [[0; 2]; _],
        distances: [0; _],
    };
}

/// How far [`Kernel::copy`] has come in its literals and its output.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Copied {
    pub read: usize,
    pub written: usize,
}

impl Kernel {
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn has_avx2(self) -> bool {
        std::ptr::eq(self.0, &x86::avx2::LOOPS) || std::ptr::eq(self.0, &x86::avx512::LOOPS)
    }

    /// Runs safe code with the instructions that came with AVX2, if this kernel has those. Only what
    /// is inlined into `work` gets them.
    #[inline(always)]
    pub(crate) fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2() {
            // SAFETY: the kernel is supported only where these instructions are.
            return unsafe { x86::avx2::run(work) };
        }
        work()
    }

    /// The same with AVX-512 too, for work on numbers of 64 bits, which gains from it.
    #[inline(always)]
    pub(crate) fn run_wide<R>(self, work: impl FnOnce() -> R) -> R {
        #[cfg(target_arch = "x86_64")]
        if std::ptr::eq(self.0, &x86::avx512::LOOPS) {
            // SAFETY: that kernel is supported only where these instructions are.
            return unsafe { x86::avx512::run(work) };
        }
        self.run(work)
    }

    /// Appends the literals of each of these repeats to `out`, and then its copy. Stops at the first that reaches
    /// before the start of `out`, or near the end of that or of `literals`, and returns its index.
    /// [`SLACK`] bytes after the last may be overwritten.
    pub(crate) fn copy(
        self,
        repeats: &Repeats,
        which: Range<usize>,
        literals: &[u8],
        out: &mut [u8],
        copied: &mut Copied,
    ) -> usize {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.copy)(repeats, which, literals, out, copied) }
    }

    /// How often each byte value occurs.
    pub(crate) fn count(self, bytes: &[u8]) -> [u32; 256] {
        assert!(u32::try_from(bytes.len()).is_ok());
        // SAFETY: a `Kernel` exists only for supported loops.
        unsafe { (self.0.count)(bytes) }
    }

    /// Sums up counts whose total is less than 2^22.
    pub(crate) fn tally(self, counts: &[u32]) -> Tally {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.tally)(counts) }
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
    /// the start. Each group may overwrite as many bytes from each child's end so far. Returns the
    /// number of ones.
    pub(crate) fn partition(
        self,
        ranks: &[Group],
        pivot: u8,
        bitmap: &mut [[u8; 8]],
        children: &mut [u8],
        right_at: Option<usize>,
    ) -> usize {
        assert_eq!(bitmap.len(), ranks.len());
        let (partition, right_at) = (
            self.0.partition[usize::from(right_at.is_some())],
            right_at.unwrap_or(0),
        );
        assert!(children[right_at..].len() >= size_of_val(ranks));
        // SAFETY: the loops are supported, and either child has space for every rank.
        unsafe { partition(ranks, pivot, bitmap, children, right_at) }
    }

    /// Fills `out` with the next byte of `left` for each 0 in `bitmap` and the next of `right` for
    /// each 1. The first [`LEAD`] bytes of either do not count.
    ///
    /// The bitmap is untrusted, so each child's slice must be long enough to supply all of `out`.
    pub(crate) fn merge(
        self,
        bitmap: &[u8],
        left: Left<'_>,
        right: &[u8],
        out: &mut [u8],
        upcoming: Upcoming,
    ) {
        assert_eq!(bitmap.len(), out.len().div_ceil(8));
        assert!(right.len() >= LEAD + out.len() + SLACK);
        if let Left::Bytes(left) = left {
            assert!(left.len() >= LEAD + out.len() + SLACK);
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
        unsafe {
            (if bits == 8 {
                portable::pack
            } else {
                self.0.pack
            })(ranks, first, bits, out)
        }
    }

    /// Fills `out` with `symbols[field]` for each field of `bits` bits in `packed`. There are at least
    /// [`FEWEST_SYMBOLS`]. It is faster if `packed` goes on after the fields.
    pub(crate) fn unpack(self, packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
        assert!((1..=8).contains(&bits));
        assert!(symbols.len() >= FEWEST_SYMBOLS.max(1 << bits));
        assert!(packed.len() >= (out.len() * bits).div_ceil(8));
        // The vector loops stop at 7 bits: a code with 8-bit fields saves nothing, so it is never chosen.
        // SAFETY: the loops are supported and the lengths were checked.
        unsafe {
            (if bits == 8 {
                portable::unpack
            } else {
                self.0.unpack
            })(packed, bits, symbols, out)
        }
    }

    /// The number of ones in `bitmap`.
    pub(crate) fn ones(self, bitmap: &[u8]) -> usize {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.ones)(bitmap) }
    }

    /// Sends byte `i` of record `n` to `planes[starts[i] + n]`. A record has one byte for each start.
    pub(crate) fn split(self, records: &[u8], planes: &mut [u8], starts: &[usize]) {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.split)(records, planes, starts) }
    }

    /// Undoes [`Kernel::split`].
    pub(crate) fn join(self, planes: &[u8], starts: &[usize], records: &mut [u8]) {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.join)(planes, starts, records) }
    }

    /// Makes little-endian numbers of 2, 4 or 8 bytes from lanes that may lie anywhere. It can undo
    /// [`Step::Rotate`] on the way.
    pub(crate) fn join_numbers(self, lanes: &[&[u8]], is_rotated: bool, numbers: &mut [u8]) {
        assert!(matches!(lanes.len(), 2 | 4 | 8));
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.join_numbers)(lanes, is_rotated, numbers) }
    }

    /// Applies `step` to `len` numbers, rounded up to a multiple of [`SLACK`], from the first to the
    /// last. A result may take the place of an operand, but not of a later one. As many bytes are fetched
    /// from `upcoming` as are written.
    pub(crate) fn compute(
        self,
        step: Step<'_>,
        from: &Lanes,
        to: &Lanes,
        len: usize,
        memory: &mut [u8],
        upcoming: Upcoming,
    ) {
        assert!(len <= memory.len() && !matches!(step, Step::Accumulate { lag: 0, .. }));
        // SAFETY: the loops are supported.
        unsafe {
            (self.0.shared.compute)(
                step,
                from,
                to,
                len.next_multiple_of(SLACK),
                memory,
                upcoming,
            )
        }
    }

    /// Adds to `sums[i]` how far the bytes of the windows at these offsets are from those
    /// `first + i * step` before them.
    pub(crate) fn distances(
        self,
        bytes: &[u8],
        windows: [usize; WINDOW_GROUP],
        first: usize,
        step: usize,
        sums: &mut [u32],
    ) {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.distances)(bytes, windows, first, step, sums) }
    }

    /// The sum of the [`digits`] of some numbers.
    pub(crate) fn magnitude(self, numbers: &[u64], width: usize) -> u32 {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.magnitude)(numbers, width) }
    }

    /// The size of each stretch, from 0 to 25: two steps for each doubling of one plus its sum.
    pub(crate) fn stretch_sizes(self, stretches: &[[u8; STRETCH]], sizes: &mut [u8]) {
        // SAFETY: the loops are supported.
        unsafe { (self.0.shared.stretch_sizes)(stretches, sizes) }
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
        unsafe { (self.0.shared.price)(counts, prices, groups) };
        &totals[..codes]
    }
}
