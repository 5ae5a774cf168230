//! Repeats to and from their streams: tokens, long lengths, distance codes and extra bits.
//!
//! Each stream has a short loop of its own over a batch of repeats, with hardly a branch in it.

use std::hint::select_unpredictable;

use super::settings::{BYTES_PER_REPEAT, Settings};
use crate::bytes::Scratch;
use crate::error::{Damage, Fault, require};
use crate::huffman::{BitReader, BitWriter};
use crate::kernel::{COMPARED, Comparer, Kernel, Repeats, leading_one};

/// A token has the number of literals in its high bits, and the repeat's length less one in these
/// low ones. The greatest value of either says that a long length is to be added.
const LEN_BITS: u32 = 5;
const LONG_LEN: u32 = (1 << LEN_BITS) - 1;
const LONG_RUN: u32 = u8::MAX as u32 >> LEN_BITS;

/// A long length below this is its own code. A greater one is coded by its number of digits and the
/// first few after the leading one, and the others are extra bits.
const DIRECT: u32 = 128;
const CODED_DIGITS: u32 = 3;
const LENGTH_CODES: u32 = DIRECT + ((20 - DIRECT.ilog2()) << CODED_DIGITS);

/// The first distance codes stand for the last distances again, and these are the first of those.
const REMEMBERED: [u32; 2] = [1, 2];

/// The other codes have the number of digits of the distance plus three, and its last two, which
/// show how the data is aligned. The digits between are extra bits.
const DISTANCE_CODES: usize = REMEMBERED.len() + 4 * 19;

/// For each code, the least distance that has it, and its extra bits. No block has space for the
/// distance of an invalid code.
static DISTANCES: [(u32, u32); 256] = {
    let mut table = [(1 << 21, 0); 256];
    let mut code = REMEMBERED.len();
    while code < DISTANCE_CODES {
        let index = (code - REMEMBERED.len()) as u32;
        table[code] = ((4 << (index / 4)) + index % 4 - 3, index / 4);
        code += 1;
    }
    table
};

/// The memory that writing needs besides its buffers.
#[derive(Default)]
pub struct StreamMemory([BitWriter; 2]);

/// The streams of one block, as they are being written.
pub struct StreamWriter<'a, 'b> {
    bytes: &'b [u8],
    unit: u32,
    /// Tokens, long lengths and distance codes.
    buffers: [&'a mut [u8]; 3],
    /// Of the long lengths, and of the distances.
    extra: &'a mut [BitWriter; 2],
    literals: &'a mut [u8],
    progress: Progress,
    /// Whether the format can hold all the repeats so far.
    are_valid: bool,
}

#[derive(Clone, Copy)]
struct Progress {
    repeats: usize,
    long_lengths: usize,
    literals: usize,
    /// In the block.
    at: usize,
    remembered: [u32; 2],
}

impl StreamMemory {
    /// `literals` has space for all of `bytes` and the kernels' slack.
    pub fn start<'a, 'b>(
        &'a mut self,
        bytes: &'b [u8],
        unit: usize,
        head: usize,
        scratch: &'a mut Scratch,
        literals: &'a mut [u8],
    ) -> StreamWriter<'a, 'b> {
        let most = bytes.len() / BYTES_PER_REPEAT + 1;
        let (tokens, rest) = scratch.get(4 * most).split_at_mut(most);
        let (codes, long_lengths) = rest.split_at_mut(most);
        literals[..head].copy_from_slice(&bytes[..head]);
        self.0.iter_mut().for_each(BitWriter::clear);
        StreamWriter {
            bytes,
            unit: unit as u32,
            buffers: [tokens, long_lengths, codes],
            extra: &mut self.0,
            literals,
            progress: Progress {
                repeats: 0,
                long_lengths: 0,
                literals: head,
                at: head,
                remembered: REMEMBERED,
            },
            are_valid: true,
        }
    }
}

/// One block's streams.
pub struct Written<'a> {
    /// Tokens, long lengths and distance codes.
    pub coded: [&'a [u8]; 3],
    pub extra: [&'a [u8]; 2],
    pub literals: &'a [u8],
}

/// The lengths of a run and of a copy from which a long length is added.
const LONG: [u32; 2] = [LONG_RUN, LONG_LEN + 1];

/// Calls `each` for every run and copy that needs a long length, with its index among all their lengths.
#[inline(always)]
fn for_each_long(tokens: &[u8], comparer: Comparer, mut each: impl FnMut(usize)) {
    let mut flags = [[0_u8; 2]; Repeats::MOST];
    for (flags, &token) in flags.iter_mut().zip(tokens) {
        *flags = [
            token >> LEN_BITS == LONG_RUN as u8,
            token & LONG_LEN as u8 == LONG_LEN as u8,
        ]
        .map(u8::from);
    }
    let groups = flags.as_chunks::<COMPARED>().0;
    for (index, flags) in groups[..tokens.len().div_ceil(COMPARED)].iter().enumerate() {
        let mut long = comparer.same_twice(flags.as_flattened(), &[1; 2 * COMPARED]);
        while long != 0 {
            each((2 * COMPARED * index + long.trailing_zeros() as usize) % (2 * Repeats::MOST));
            long &= long - 1;
        }
    }
}

/// Sets each length and distance of the first `count` of `repeats` to what `scaled` makes of it.
#[inline(always)]
fn scale(repeats: &mut Repeats, count: usize, mut scaled: impl FnMut(u32) -> u32) {
    for numbers in [
        repeats.lengths[..count].as_flattened_mut(),
        &mut repeats.distances[..count],
    ] {
        numbers
            .iter_mut()
            .for_each(|number| *number = scaled(*number));
    }
}

impl<'a> StreamWriter<'a, '_> {
    /// Takes the first `count` of `repeats`, and may change them.
    pub fn put(&mut self, repeats: &mut Repeats, count: usize, kernel: Kernel) {
        kernel.run_comparing(
            #[inline(always)]
            |comparer| {
                let lens = repeats.lengths[..count].iter().zip(&repeats.distances);
                self.are_valid &= lens.fold(true, |all, (&[_, len], &distance)| {
                    all & (len > 0) & (distance > 0)
                }) && self.progress.repeats + count
                    <= self.bytes.len() / BYTES_PER_REPEAT;
                if !self.are_valid {
                    return;
                }
                self.put_literals(&repeats.lengths[..count]);
                if self.unit > 1 {
                    // Multiplying by this divides a multiple of the unit, and is faster.
                    let (reciprocal, mut left_over) = ((1_u64 << 32).div_ceil(self.unit.into()), 0);
                    scale(repeats, count, |number| {
                        let units = ((u64::from(number) * reciprocal) >> 32) as u32;
                        left_over |= number ^ (units * self.unit);
                        units
                    });
                    if left_over != 0 {
                        return self.are_valid = false;
                    }
                }
                self.put_lengths(repeats, count, comparer);
                self.put_distances(&repeats.distances[..count]);
                self.progress.repeats += count;
            },
        );
    }

    #[inline(always)]
    fn put_literals(&mut self, lengths: &[[u32; 2]]) {
        /// Most runs are no longer, and a copy of a fixed length needs no call.
        const SHORT: usize = 32;
        let (bytes, buffer) = (self.bytes, &mut *self.literals);
        let Progress {
            mut at,
            mut literals,
            ..
        } = self.progress;
        for &[run, len] in lengths {
            let run = run as usize;
            match bytes.get(at..at + SHORT) {
                Some(short) if run <= SHORT => {
                    buffer[literals..literals + SHORT].copy_from_slice(short)
                }
                _ => copy_run(&bytes[at..][..run], &mut buffer[literals..]),
            }
            (at, literals) = (at + run + len as usize, literals + run);
        }
        (self.progress.at, self.progress.literals) = (at, literals);
    }

    #[inline(always)]
    fn put_lengths(&mut self, repeats: &Repeats, count: usize, comparer: Comparer) {
        let [tokens, longs, _] = &mut self.buffers;
        let (tokens, mut used) = (
            &mut tokens[self.progress.repeats..][..count],
            self.progress.long_lengths,
        );
        for (token, &[run, len]) in tokens.iter_mut().zip(&repeats.lengths) {
            *token = (LONG_RUN.min(run) << LEN_BITS | LONG_LEN.min(len - 1)) as u8;
        }
        for_each_long(
            tokens,
            comparer,
            #[inline(always)]
            |index| {
                let mut code = repeats.lengths.as_flattened()[index] - LONG[index % 2];
                if code >= DIRECT {
                    let bits = code.ilog2() - CODED_DIGITS;
                    self.extra[0].put(u64::from(code % (1 << bits)), bits);
                    code = DIRECT
                        + ((code.ilog2() - DIRECT.ilog2()) << CODED_DIGITS)
                        + (code >> bits) % (1 << CODED_DIGITS);
                }
                longs[used] = code as u8;
                used += 1;
            },
        );
        self.progress.long_lengths = used;
    }

    #[inline(always)]
    fn put_distances(&mut self, distances: &[u32]) {
        // The distance before each, and the other one that is remembered then.
        let (count, [first, mut older]) = (distances.len(), self.progress.remembered);
        let (mut lasts, mut olders) = ([first; Repeats::MOST + 1], [0; Repeats::MOST]);
        lasts[1..][..count].copy_from_slice(distances);
        for ((slot, &last), &distance) in olders.iter_mut().zip(&lasts).zip(distances) {
            (*slot, older) = (older, select_unpredictable(distance == last, older, last));
        }
        self.progress.remembered = [lasts[count], older];

        // No step of this loop waits for another, so it takes a vector at a time.
        let codes = &mut self.buffers[2][self.progress.repeats..][..count];
        let [mut extras, mut lens] = [[0; Repeats::MOST]; 2];
        for (at, code) in codes.iter_mut().enumerate().take(Repeats::MOST) {
            let (distance, last) = (distances[at], lasts[at]);
            let (high, low) = ((distance + 3) >> 2, (distance + 3) % 4);
            let (bits, is_new) = (
                leading_one(high),
                (distance != last) & (distance != olders[at]),
            );
            let new = REMEMBERED.len() as u32 + 4 * bits + low;
            *code = if is_new {
                new
            } else {
                u32::from(distance != last)
            } as u8;
            (extras[at], lens[at]) = if is_new {
                (high - (1 << bits), bits)
            } else {
                (0, 0)
            };
        }
        // Two at a step. On the stack, the writer's fields can stay in registers.
        let mut extra = std::mem::take(&mut self.extra[1]);
        let pairs = extras
            .as_chunks::<2>()
            .0
            .iter()
            .zip(lens.as_chunks::<2>().0);
        for (extras, lens) in pairs.take(count.div_ceil(2)) {
            extra.put(
                u64::from(extras[0]) << lens[1] | u64::from(extras[1]),
                lens[0] + lens[1],
            );
        }
        self.extra[1] = extra;
    }

    /// The streams, if there was any repeat, and all were valid.
    pub fn finish(self) -> Option<Written<'a>> {
        let Progress {
            repeats,
            long_lengths,
            literals,
            at,
            ..
        } = self.progress;
        let ([tokens, longs, codes], rest) = (self.buffers, &self.bytes[at..]);
        (repeats > 0 && self.are_valid).then(|| {
            let all = &mut self.literals[..literals + rest.len()];
            all[literals..].copy_from_slice(rest);
            Written {
                coded: [
                    &tokens[..repeats],
                    &longs[..long_lengths],
                    &codes[..repeats],
                ],
                extra: self.extra.each_mut().map(BitWriter::bytes),
                literals: all,
            }
        })
    }
}

/// Not inlined, or the compiler makes one call of this copy and the short one.
#[inline(never)]
fn copy_run(run: &[u8], buffer: &mut [u8]) {
    buffer[..run.len()].copy_from_slice(run);
}

/// The unread rest of one block's streams.
pub struct StreamReader<'a> {
    unit: u32,
    tokens: &'a [u8],
    long_lengths: &'a [u8],
    codes: &'a [u8],
    extra: [BitReader<'a>; 2],
    extra_lens: [usize; 2],
    remembered: [u32; 2],
}

impl<'a> StreamReader<'a> {
    /// `streams` has the three decoded ones, one after another.
    pub fn new(streams: &'a [u8], settings: &Settings, extra: [&'a [u8]; 2]) -> Self {
        let (tokens, rest) = streams.split_at(settings.repeats);
        let (long_lengths, codes) = rest.split_at(settings.long_lengths);
        Self {
            unit: settings.unit as u32,
            tokens,
            long_lengths,
            codes,
            extra: extra.map(BitReader::new),
            extra_lens: settings.extra_lens,
            remembered: REMEMBERED,
        }
    }

    /// Sets the next repeats and returns their number, which is 0 once the streams are used up.
    pub fn next(&mut self, repeats: &mut Repeats, kernel: Kernel) -> Result<usize, Fault> {
        let count = self.tokens.len().min(Repeats::MOST);
        kernel.run_comparing(
            #[inline(always)]
            |comparer| self.take_lengths(repeats, count, comparer),
        )?;
        kernel.run(
            #[inline(always)]
            || {
                self.take_distances(&mut repeats.distances[..count]);
                if self.unit > 1 {
                    scale(repeats, count, |number| number * self.unit);
                }
            },
        );
        let used = self
            .extra
            .each_ref()
            .map(|extra| extra.position().div_ceil(8));
        let is_in_step = match self.tokens {
            [] => used == self.extra_lens && self.long_lengths.is_empty(),
            _ => used[0] <= self.extra_lens[0] && used[1] <= self.extra_lens[1],
        };
        require(is_in_step, Damage::RepeatStreams).map(|()| count)
    }

    #[inline(always)]
    fn take_lengths(
        &mut self,
        repeats: &mut Repeats,
        count: usize,
        comparer: Comparer,
    ) -> Result<(), Fault> {
        let (tokens, longs);
        ((tokens, self.tokens), longs) = (self.tokens.split_at(count), self.long_lengths);
        for (&token, lengths) in tokens.iter().zip(&mut repeats.lengths) {
            *lengths = [
                u32::from(token) >> LEN_BITS,
                (u32::from(token) & LONG_LEN) + 1,
            ];
        }
        let (mut used, mut highest) = (0, 0);
        for_each_long(
            tokens,
            comparer,
            #[inline(always)]
            |index| {
                let mut more = longs.get(used).map_or(0, |&code| u32::from(code));
                used += 1;
                if more >= DIRECT {
                    highest = highest.max(more);
                    let bits = ((more - DIRECT) >> CODED_DIGITS) + DIRECT.ilog2() - CODED_DIGITS;
                    more = ((1 << CODED_DIGITS) + more % (1 << CODED_DIGITS)) << bits
                        | self.extra[0].take(bits) as u32;
                }
                repeats.lengths.as_flattened_mut()[index] += more;
            },
        );
        self.long_lengths = longs.get(used..).ok_or(Damage::RepeatStreams)?;
        require(highest < LENGTH_CODES, Damage::RepeatLength)
    }

    #[inline(always)]
    fn take_distances(&mut self, distances: &mut [u32]) {
        let (mut extra, [mut last, mut older]) = (self.extra[1].clone(), self.remembered);
        let codes;
        (codes, self.codes) = self.codes.split_at(distances.len());
        // First as if none were remembered, with one look at the bits for two.
        let ((slots, last_slot), (pairs, last_code)) =
            (distances.as_chunks_mut(), codes.as_chunks());
        for (slots, pair) in slots.iter_mut().zip(pairs) {
            let [first, second] = pair.map(|code| DISTANCES[usize::from(code)]);
            let both = extra.take(first.1 + second.1);
            *slots = [
                first.0 + 4 * (both >> second.1) as u32,
                second.0 + 4 * (both as u32 % (1 << second.1)),
            ];
        }
        for (slot, &code) in last_slot.iter_mut().zip(last_code) {
            let (least, bits) = DISTANCES[usize::from(code)];
            *slot = least + 4 * extra.take(bits) as u32;
        }
        for (distance, &code) in distances.iter_mut().zip(codes) {
            let other = select_unpredictable(code == 1, older, *distance);
            older = select_unpredictable(code == 0, older, last);
            last = select_unpredictable(code == 0, last, other);
            *distance = last;
        }
        (self.extra[1], self.remembered) = (extra, [last, older]);
    }
}
