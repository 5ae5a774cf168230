//! The loops in safe Rust, a 64-bit word at a step: the fallback, and the tail of narrow vector
//! loops.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor};

use super::shared::vector::{PIECE, Vector};
use super::shared::{byte_table, shared_loops};
use super::words::load;
use super::{Group, LEAD, Left, Loops, prefetch};

pub(super) static LOOPS: Loops = Loops {
    name: "portable",
    is_supported: || true,
    count,
    translate,
    partition: [partition::<false>, partition::<true>],
    merge: |bitmap, left, right, out, _| merge_from(bitmap, left, right, out, 0, 0),
    pack,
    unpack,
    shared: shared_loops!([u8; PIECE]),
};

/// The number of ones in each byte. Not every processor has an instruction for that.
pub(super) static ONES: [u8; 256] = byte_table!(256, |bits| usize::count_ones(bits));

/// A one in each byte of a word.
const EACH_BYTE: u64 = u64::MAX / 255;

/// Counting is the first to touch the input, and too busy to let the processor look far ahead.
pub(super) const COUNT_AHEAD: usize = 2048;

/// Neighbouring bytes go to different tables, so that a run of one value does not wait on one
/// counter.
#[inline(always)]
pub(super) fn count(bytes: &[u8]) -> [u32; 256] {
    /// Fewer bytes do not repay clearing the tables and adding them up.
    const FEW: usize = 1024;
    if bytes.len() < FEW {
        count_in::<2>(bytes)
    } else {
        count_in::<8>(bytes)
    }
}

#[inline(always)]
pub(super) fn count_in<const TABLES: usize>(bytes: &[u8]) -> [u32; 256] {
    /// Longer than 256, so that one value's counters are not a multiple of 4 KiB apart.
    const TABLE: usize = 256 + 16;
    let mut tables = [[0; TABLE]; TABLES];
    let (groups, tail): (&[[u8; 16]], &[u8]) = bytes.as_chunks();
    for group in groups {
        prefetch(&group[0], COUNT_AHEAD);
        for (index, &byte) in group.iter().enumerate() {
            tables[index % TABLES][usize::from(byte)] += 1;
        }
    }
    for &byte in tail {
        tables[0][usize::from(byte)] += 1;
    }
    let mut counts = [0; 256];
    for table in &tables {
        for (count, part) in counts.iter_mut().zip(table) {
            *count += part;
        }
    }
    counts
}

pub(super) fn translate(bytes: &[u8], table: &[u8; 256], out: &mut [u8]) {
    for (slot, &byte) in out.iter_mut().zip(bytes) {
        *slot = table[usize::from(byte)];
    }
}

/// A word for the bytes with a 0, and one for those with a 1. Compilers can take both at once.
type Sides = [u64; 2];

/// How to gather the bytes of a word by one byte of a bitmap, and to spread them again.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Route {
    marked: Sides,
    /// Gathering moves bytes down by one place, then by two, then by four. These are the bytes
    /// that each of those shifts moves.
    movers: [Sides; 3],
}

static ROUTES: [Route; 256] = {
    let mut routes = [Route {
        marked: [0; 2],
        movers: [[0; 2]; 3],
    }; 256];
    let mut index = 0;
    while index < 256 * 8 * 3 {
        let (bits, at, shift) = (index / 24, index / 3 % 8, index % 3);
        let (side, ones) = (bits >> at & 1, usize::count_ones(bits % (1 << at)) as usize);
        let distance = if side == 1 { at - ones } else { ones };
        routes[bits].marked[side] |= 255 << (8 * at);
        if distance >> shift & 1 == 1 {
            routes[bits].movers[shift][side] |= 255 << (8 * (at - distance % (1 << shift)));
        }
        index += 1;
    }
    routes
};

#[inline(always)]
fn gather(word: u64, bits: u8) -> Sides {
    let route = &ROUTES[usize::from(bits)];
    let mut sides = route.marked.map(|marked| word & marked);
    for (shift, movers) in route.movers.iter().enumerate() {
        for (word, movers) in sides.iter_mut().zip(movers) {
            let moved = *word & movers;
            *word ^= moved ^ moved >> (8 << shift);
        }
    }
    sides
}

/// Undoes [`gather`], but leaves the two sides for the caller to join.
#[inline(always)]
fn spread(mut sides: Sides, bits: u8) -> Sides {
    let route = &ROUTES[usize::from(bits)];
    for (shift, movers) in route.movers.iter().enumerate().rev() {
        for (word, movers) in sides.iter_mut().zip(movers) {
            *word ^= (*word ^ *word << (8 << shift)) & movers;
        }
    }
    from_fn(|side| sides[side] & route.marked[side])
}

#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u64 {
    load(&bytes[at..at + 8])
}

#[inline(always)]
fn put_word(bytes: &mut [u8], at: usize, word: u64) {
    bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
}

/// One bit for each byte of `word` that is at least `pivot`.
#[inline(always)]
fn at_least(word: u64, pivot: u8) -> u8 {
    const TOPS: u64 = EACH_BYTE << 7;
    /// Multiplying by this lines the top bits of all bytes up in the last one.
    const LINE_UP: u64 = 0x0002_0408_1020_4081;
    let pivots = EACH_BYTE * u64::from(pivot);
    let by_low_bits = (word | TOPS) - (pivots & !TOPS);
    let tops = (word & !pivots | !(word ^ pivots) & by_low_bits) & TOPS;
    (tops.wrapping_mul(LINE_UP) >> 56) as u8
}

/// Where a partition's children have got to.
struct Ends {
    left: usize,
    right: usize,
}

fn partition<const KEEP_LEFT: bool>(
    ranks: &[Group],
    pivot: u8,
    bitmap: &mut [[u8; 8]],
    children: &mut [u8],
    right_at: usize,
) -> usize {
    /// Words that are gathered before any is stored, so that compilers take both sides at once.
    const BATCH: usize = 32;
    let ((words, _), bitmap) = (ranks.as_flattened().as_chunks(), bitmap.as_flattened_mut());
    let (mut ends, mut batch) = (
        Ends {
            left: 0,
            right: right_at,
        },
        [[0; 2]; BATCH],
    );
    for (bitmap, words) in bitmap.chunks_mut(BATCH).zip(words.chunks(BATCH)) {
        for ((bits, sides), &word) in bitmap.iter_mut().zip(&mut batch).zip(words) {
            *bits = at_least(u64::from_le_bytes(word), pivot);
            *sides = gather(u64::from_le_bytes(word), *bits);
        }
        for (&bits, &sides) in bitmap.iter().zip(&batch[..words.len()]) {
            ends.put::<KEEP_LEFT>(sides, bits, children);
        }
    }
    ends.right - right_at
}

impl Ends {
    #[inline(always)]
    fn put<const KEEP_LEFT: bool>(&mut self, sides: Sides, bits: u8, children: &mut [u8]) {
        let ones = usize::from(ONES[usize::from(bits)]);
        put_word(children, self.right, sides[1]);
        self.right += ones;
        if KEEP_LEFT {
            put_word(children, self.left, sides[0]);
            self.left += 8 - ones;
        }
    }

    /// If `IS_LEAF`, `left` holds just the leaf's symbol.
    #[inline(always)]
    fn merge<const IS_LEAF: bool>(&mut self, bits: u8, left: &[u8], right: &[u8]) -> [u8; 8] {
        let ones = usize::from(ONES[usize::from(bits)]);
        let from_left = if IS_LEAF { 0 } else { word_at(left, self.left) };
        let [mut from_left, from_right] = spread([from_left, word_at(right, self.right)], bits);
        if IS_LEAF {
            from_left = (EACH_BYTE * u64::from(left[0])) & ROUTES[usize::from(bits)].marked[0];
        }
        (self.left, self.right) = (self.left + 8 - ones, self.right + ones);
        (from_left | from_right).to_le_bytes()
    }
}

/// Finishes a merge of which `done` bytes, a multiple of 8, are written; `ones` came from the
/// right.
pub(super) fn merge_from(
    bitmap: &[u8],
    left: Left<'_>,
    right: &[u8],
    out: &mut [u8],
    done: usize,
    ones: usize,
) {
    let (bitmap, out) = (&bitmap[done / 8..], &mut out[done..]);
    let ends = Ends {
        left: LEAD + done - ones,
        right: LEAD + ones,
    };
    match left {
        Left::Leaf(symbol) => merge_to::<true>(bitmap, &[symbol], right, out, ends),
        Left::Bytes(left) => merge_to::<false>(bitmap, left, right, out, ends),
    }
}

#[inline(always)]
fn merge_to<const IS_LEAF: bool>(
    bitmap: &[u8],
    left: &[u8],
    right: &[u8],
    out: &mut [u8],
    mut ends: Ends,
) {
    let (words, tail) = out.as_chunks_mut();
    for (word, &bits) in words.iter_mut().zip(bitmap) {
        *word = ends.merge::<IS_LEAF>(bits, left, right);
    }
    if let Some(&bits) = bitmap.get(words.len()) {
        let last = ends.merge::<IS_LEAF>(bits, left, right);
        tail.iter_mut()
            .zip(last)
            .for_each(|(slot, byte)| *slot = byte);
    }
}

pub(super) fn pack(ranks: &[u8], first: u8, bits: usize, out: &mut [u8]) {
    const LOW_HALVES: [u64; 3] = [0x00FF_00FF_00FF_00FF, 0x0000_FFFF_0000_FFFF, 0xFFFF_FFFF];
    let firsts = EACH_BYTE * u64::from(first);
    let mut step = |index: usize, mut word: u64| {
        for (round, low) in LOW_HALVES.into_iter().enumerate() {
            word = word & low | (word & !low) >> ((8 - bits) << round);
        }
        put_word(out, index * bits, word);
    };
    let (words, tail) = ranks.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        step(index, u64::from_le_bytes(word).wrapping_sub(firsts));
    }
    if !tail.is_empty() {
        step(
            words.len(),
            load(tail).wrapping_sub(firsts >> (64 - 8 * tail.len())),
        );
    }
}

pub(super) fn unpack(packed: &[u8], bits: usize, symbols: &[u8], out: &mut [u8]) {
    let symbols = &symbols[..1 << bits];
    let field = symbols.len() - 1;
    let step = |index: usize, slots: &mut [u8]| {
        let mut word = load(&packed[index * bits..]);
        for slot in slots {
            *slot = symbols[word as usize & field];
            word >>= bits;
        }
    };
    let (words, tail) = out.as_chunks_mut::<8>();
    for (index, slots) in words.iter_mut().enumerate() {
        step(index, slots);
    }
    step(words.len(), tail);
}

/// Implements methods of [`Vector`] as one operation on each pair of bytes.
macro_rules! byte_by_byte {
    ($($method:ident: $operation:path),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            from_fn(|at| $operation(self[at], other[at]))
        }
    )*};
}

/// Plain loops, which the compiler may vectorise.
impl Vector for [u8; PIECE] {
    const LEN: usize = PIECE;

    byte_by_byte!(add: u8::wrapping_add, sub: u8::wrapping_sub, min: Ord::min, max: Ord::max);
    byte_by_byte!(and: BitAnd::bitand, or: BitOr::bitor, xor: BitXor::bitxor);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        bytes[..PIECE].as_chunks().0[0]
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        out[..PIECE].copy_from_slice(&self);
    }

    #[inline(always)]
    fn load_pieces(bytes: &[u8], _: usize) -> Self {
        Self::load(bytes)
    }

    #[inline(always)]
    fn store_piece(self, _: usize, out: &mut [u8]) {
        self.store(out);
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        [byte; PIECE]
    }

    #[inline(always)]
    fn signs(self) -> Self {
        from_fn(|at| (self[at] as i8 >> 7) as u8)
    }

    #[inline(always)]
    fn halve(self) -> Self {
        from_fn(|at| self[at] / 2)
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self == [0; PIECE]
    }

    #[inline(always)]
    fn total(self) -> u32 {
        self.into_iter().map(u32::from).sum()
    }

    #[inline(always)]
    fn running_sum(mut self) -> Self {
        for at in 1..PIECE {
            self[at] = self[at].wrapping_add(self[at - 1]);
        }
        self
    }

    #[inline(always)]
    fn shuffle(self, control: Self) -> Self {
        from_fn(|at| self.get(usize::from(control[at])).copied().unwrap_or(0))
    }

    #[inline(always)]
    fn deinterleave(self, other: Self) -> [Self; 2] {
        let both = [self, other];
        [0, 1].map(|parity| from_fn(|at| both.as_flattened()[2 * at + parity]))
    }

    #[inline(always)]
    fn zip(self, other: Self) -> [Self; 2] {
        let pairs: [[u8; 2]; PIECE] = from_fn(|at| [self[at], other[at]]);
        let (halves, _) = pairs.as_flattened().as_chunks();
        [halves[0], halves[1]]
    }
}
