//! Repeats to and from their streams: tokens, long lengths, distance codes and extra bits.
//!
//! Each stream has a short loop of its own over a batch of repeats, with hardly a branch in it.

use std::hint::select_unpredictable;

use super::matching::Units;
use super::settings::{BYTES_PER_REPEAT, Settings};
use crate::bytes::Scratch;
use crate::error::{Damage, Fault, require};
use crate::huffman::{BitReader, BitWriter};
use crate::kernel::{Kernel, Repeats};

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
pub struct Writer([BitWriter; 2]);

/// The streams of one block, as they are being written.
pub struct Streams<'a, 'b> {
    bytes: &'b [u8],
    unit: u32,
    /// Tokens, long lengths and distance codes.
    buffers: [&'a mut [u8]; 3],
    /// Of the long lengths, and of the distances.
    extra: &'a mut [BitWriter; 2],
    literals: &'a mut [u8],
    progress: Progress,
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

impl Writer {
    /// `literals` has space for all of `bytes` and the kernels' slack.
    pub fn start<'a, 'b>(
        &'a mut self,
        bytes: &'b [u8],
        units: Units,
        scratch: &'a mut Scratch,
        literals: &'a mut [u8],
    ) -> Streams<'a, 'b> {
        let most = bytes.len() / BYTES_PER_REPEAT + 1;
        let (tokens, rest) = scratch.get(4 * most).split_at_mut(most);
        let (codes, long_lengths) = rest.split_at_mut(most);
        literals[..units.head].copy_from_slice(&bytes[..units.head]);
        self.0.iter_mut().for_each(BitWriter::clear);
        Streams {
            bytes,
            unit: units.len as u32,
            buffers: [tokens, long_lengths, codes],
            extra: &mut self.0,
            literals,
            progress: Progress {
                repeats: 0,
                long_lengths: 0,
                literals: units.head,
                at: units.head,
                remembered: REMEMBERED,
            },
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

/// Calls `each` with the index of every token that needs a long length.
#[inline(always)]
fn for_each_long(tokens: &[u8], mut each: impl FnMut(usize)) {
    const GROUP: usize = u64::BITS as usize;
    for (group, tokens) in tokens.chunks(GROUP).enumerate() {
        let mut flags = [0_u8; GROUP];
        for (flag, &token) in flags.iter_mut().zip(tokens) {
            *flag = u8::from(
                (token >> LEN_BITS == LONG_RUN as u8) | (token & LONG_LEN as u8 == LONG_LEN as u8),
            );
        }
        // Multiplying lines up the low bits of eight bytes in the last one.
        let words = flags.as_chunks().0.iter().rev();
        let mut long = words.fold(0, |long, &word| {
            long << 8 | u64::from_le_bytes(word).wrapping_mul(0x0102_0408_1020_4080) >> 56
        });
        while long != 0 {
            each((GROUP * group + long.trailing_zeros() as usize) % Repeats::MOST);
            long &= long - 1;
        }
    }
}

impl<'a> Streams<'a, '_> {
    /// Takes the first `count` of `repeats`, and may change them.
    pub fn put(&mut self, repeats: &mut Repeats, count: usize, kernel: Kernel) {
        kernel.run(
            #[inline(always)]
            || {
                self.put_literals(&repeats.runs[..count], &repeats.lens);
                if self.unit > 1 {
                    // Multiplying by this divides a multiple of the unit, and is faster.
                    let reciprocal = (1_u64 << 32).div_ceil(self.unit.into());
                    for numbers in [&mut repeats.runs, &mut repeats.lens, &mut repeats.distances] {
                        for number in &mut numbers[..count] {
                            *number = ((u64::from(*number) * reciprocal) >> 32) as u32;
                        }
                    }
                }
                self.put_lengths(repeats, count);
                self.put_distances(&repeats.distances[..count]);
                self.progress.repeats += count;
            },
        );
    }

    #[inline(always)]
    fn put_literals(&mut self, runs: &[u32], lens: &[u32]) {
        /// Most runs are no longer, and a copy of a fixed length needs no call.
        const SHORT: usize = 32;
        let (bytes, buffer) = (self.bytes, &mut *self.literals);
        let Progress {
            mut at,
            mut literals,
            ..
        } = self.progress;
        for (&run, &len) in runs.iter().zip(lens) {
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
    fn put_lengths(&mut self, repeats: &Repeats, count: usize) {
        let [tokens, longs, _] = &mut self.buffers;
        let (tokens, mut used) = (
            &mut tokens[self.progress.repeats..][..count],
            self.progress.long_lengths,
        );
        for ((token, run), len) in tokens.iter_mut().zip(&repeats.runs).zip(&repeats.lens) {
            *token = (LONG_RUN.min(*run) << LEN_BITS | LONG_LEN.min(len - 1)) as u8;
        }
        for_each_long(
            tokens,
            #[inline(always)]
            |index| {
                for (length, long) in [
                    (repeats.runs[index], LONG_RUN),
                    (repeats.lens[index] - 1, LONG_LEN),
                ] {
                    let mut code = length.wrapping_sub(long);
                    if length >= long + DIRECT {
                        let bits = code.ilog2() - CODED_DIGITS;
                        self.extra[0].put(u64::from(code % (1 << bits)), bits);
                        code = DIRECT
                            + ((code.ilog2() - DIRECT.ilog2()) << CODED_DIGITS)
                            + (code >> bits) % (1 << CODED_DIGITS);
                    }
                    longs[used] = code as u8;
                    used += usize::from(length >= long);
                }
            },
        );
        self.progress.long_lengths = used;
    }

    #[inline(always)]
    fn put_distances(&mut self, distances: &[u32]) {
        let [mut last, mut older] = self.progress.remembered;
        let mut extra = std::mem::take(&mut self.extra[1]);
        for (&distance, code) in distances
            .iter()
            .zip(&mut self.buffers[2][self.progress.repeats..])
        {
            let (high, low) = ((distance + 3) >> 2, (distance + 3) % 4);
            let bits = (high | 1).ilog2();
            let new = REMEMBERED.len() as u32 + 4 * bits + low;
            let is_new = (distance != last) & (distance != older);
            *code = select_unpredictable(is_new, new, u32::from(distance != last)) as u8;
            let bits = select_unpredictable(is_new, bits, 0);
            extra.put(u64::from(high % (1 << bits)), bits);
            (last, older) = (
                distance,
                select_unpredictable(distance == last, older, last),
            );
        }
        (self.extra[1], self.progress.remembered) = (extra, [last, older]);
    }

    /// The streams, if there was any repeat.
    pub fn finish(self) -> Option<Written<'a>> {
        let Progress {
            repeats,
            long_lengths,
            literals,
            at,
            ..
        } = self.progress;
        let ([tokens, longs, codes], rest) = (self.buffers, &self.bytes[at..]);
        (repeats > 0).then(|| {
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
pub struct Reader<'a> {
    unit: u32,
    tokens: &'a [u8],
    long_lengths: &'a [u8],
    codes: &'a [u8],
    extra: [BitReader<'a>; 2],
    extra_lens: [usize; 2],
    remembered: [u32; 2],
}

impl<'a> Reader<'a> {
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
        kernel.run(
            #[inline(always)]
            || self.take_lengths(repeats, count),
        )?;
        kernel.run(
            #[inline(always)]
            || {
                self.take_distances(&mut repeats.distances[..count]);
                if self.unit > 1 {
                    for numbers in [&mut repeats.runs, &mut repeats.lens, &mut repeats.distances] {
                        numbers[..count]
                            .iter_mut()
                            .for_each(|number| *number *= self.unit);
                    }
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
    fn take_lengths(&mut self, repeats: &mut Repeats, count: usize) -> Result<(), Fault> {
        let (tokens, longs);
        ((tokens, self.tokens), longs) = (self.tokens.split_at(count), self.long_lengths);
        for ((&token, run), len) in tokens.iter().zip(&mut repeats.runs).zip(&mut repeats.lens) {
            (*run, *len) = (
                u32::from(token) >> LEN_BITS,
                (u32::from(token) & LONG_LEN) + 1,
            );
        }
        let (mut used, mut highest) = (0, 0);
        for_each_long(
            tokens,
            #[inline(always)]
            |index| {
                for (length, long) in [
                    (&mut repeats.runs[index], LONG_RUN),
                    (&mut repeats.lens[index], LONG_LEN + 1),
                ] {
                    let code = longs.get(used).copied().unwrap_or(0);
                    let mut more = select_unpredictable(*length == long, u32::from(code), 0);
                    used += usize::from(*length == long);
                    if more >= DIRECT {
                        highest = highest.max(more);
                        let bits =
                            ((more - DIRECT) >> CODED_DIGITS) + DIRECT.ilog2() - CODED_DIGITS;
                        more = ((1 << CODED_DIGITS) + more % (1 << CODED_DIGITS)) << bits
                            | self.extra[0].take(bits);
                    }
                    *length += more;
                }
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
        for (distance, &code) in distances.iter_mut().zip(codes) {
            let (least, bits) = DISTANCES[usize::from(code)];
            let other = select_unpredictable(code == 1, older, least + 4 * extra.take(bits));
            older = select_unpredictable(code == 0, older, last);
            last = select_unpredictable(code == 0, last, other);
            *distance = last;
        }
        (self.extra[1], self.remembered) = (extra, [last, older]);
    }
}
