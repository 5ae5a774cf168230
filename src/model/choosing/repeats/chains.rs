//! The thorough finder for a short block of bytes. It chooses much as `lazy` does, but with few branches.
//!
//! One loop links every position to the last one with its hash. The other leaps to the next position that
//! has a source, and weighs several sources for it and for the one after it at once. So the time is linear.

use super::tuning::*;
use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::matching::Units;
use crate::kernel::{COMPARED, Comparer, Kernel};
use crate::model::coding::repeats::{BYTES_PER_REPEAT, Recorder};

/// With space for a comparison from any position on, so that none needs a check.
const PADDED: usize = SHORT_BLOCK + COMPARED;
const MOST_SLOTS: usize = 1 << u16::BITS;

/// The working memory, once it is needed.
#[derive(Default)]
pub struct Chains {
    /// For each hash, the last position that had it, below a *tag* of a few more bits of hash.
    latest: Vec<u16>,
    /// What becomes the fields of [`Linked`].
    sources: Vec<u16>,
    has_source: Vec<u8>,
    bytes: Vec<u8>,
}

impl Chains {
    /// Finds repeats of bytes among the first `len`, which are at most [`SHORT_BLOCK`].
    pub fn find<'a>(
        &mut self,
        recorder: Recorder<'a>,
        len: usize,
        units: Units,
        kernel: Kernel,
    ) -> Recorder<'a> {
        let (bytes, units) = (&recorder.bytes()[..len], units.among_literals());
        if self.latest.is_empty() {
            // Fresh zeroed memory costs nothing until it is touched.
            *self = Self {
                latest: vec![0; MOST_SLOTS],
                sources: vec![0; PADDED],
                has_source: vec![0; PADDED],
                bytes: vec![0; PADDED],
            };
        }
        self.bytes[..bytes.len()].copy_from_slice(bytes);
        self.bytes[bytes.len()..][..COMPARED].fill(0);
        kernel.run_comparing(
            #[inline(always)]
            |comparer| {
                self.link(bytes.len(), units.shortest(LAZY_SHORTEST[0]));
                let block = Linked {
                    bytes: &self.bytes.as_chunks().0[0],
                    sources: &self.sources.as_chunks().0[0],
                    has_source: &self.has_source.as_chunks().0[0],
                    comparer,
                    for_each_byte: Offer::for_each_byte(units.rate),
                };
                block.parse(bytes.len(), recorder.with_unit(1))
            },
        )
    }

    /// Finds the sources of the first `len` positions, by `hashed` bytes from each.
    #[inline(always)]
    fn link(&mut self, len: usize, hashed: usize) {
        /// The positions that are hashed at a time, in vectors.
        const GROUP: usize = COMPARED;
        /// What each byte is multiplied by for the slot, and for the tag. They are odd, and otherwise arbitrary.
        const FACTORS: [[u16; 2]; 6] = [
            [0x9E37, 0x6A09],
            [0x79B9, 0xE667],
            [0x7F4B, 0xBB67],
            [0xC2B3, 0xAE85],
            [0x27D5, 0x3C6F],
            [0x165B, 0xF373],
        ];

        let slots = (SLOTS_PER_BYTE * len.next_power_of_two()).min(MOST_SLOTS);
        let (unused, tags) = (
            u16::BITS - slots.ilog2(),
            !(len.next_power_of_two() - 1) as u16,
        );
        let factors: [[u16; 2]; 6] = from_fn(|at| if at < hashed { FACTORS[at] } else { [0; 2] });
        self.latest[..slots].fill(0);
        let latest: &mut [u16; MOST_SLOTS] = &mut self.latest.as_chunks_mut().0[0];
        let groups = self.sources.as_chunks_mut::<GROUP>().0.iter_mut();
        for (first, sources) in (0..len).step_by(GROUP).zip(groups) {
            let bytes = &self.bytes[first..][..GROUP + FACTORS.len()];
            let [mut slots, mut entries] = [[0_u16; GROUP]; 2];
            for at in 0..GROUP {
                let (mut slot, mut tag) = (0_u16, 0_u16);
                for (&byte, factors) in bytes[at..].iter().zip(factors) {
                    slot = slot.wrapping_add(factors[0].wrapping_mul(byte.into()));
                    tag = tag.wrapping_add(factors[1].wrapping_mul(byte.into()));
                }
                (slots[at], entries[at]) = (slot >> unused, tag & tags | (first + at) as u16);
            }
            // Opaque, or the compiler takes the numbers out of their vectors one by one.
            let [slots, entries] = std::hint::black_box([&slots, &entries]);
            for ((source, &slot), &entry) in sources.iter_mut().zip(slots).zip(entries) {
                *source = std::mem::replace(&mut latest[usize::from(slot)], entry) ^ (entry & tags);
            }
        }
        // An equal tag has cancelled out. Any other belongs to different bytes.
        self.sources[len..][..COMPARED].fill(0);
        for (source, flag) in self.sources[..len + COMPARED]
            .iter_mut()
            .zip(&mut self.has_source)
        {
            *source = if *source & tags == 0 { *source } else { 0 };
            *flag = u8::from(*source > 0);
        }
    }
}

/// A repeat in one number, so that the greatest is the best: the 256ths of a bit that it saves, its length up
/// to [`COMPARED`], and its source.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer(i64);

impl Offer {
    const NONE: Self = Self(0);

    /// What a byte adds to one, if 256 literals take `rate` bits.
    fn for_each_byte(rate: usize) -> i64 {
        (rate as i64) << 32 | 1 << 16
    }

    /// From a bit for each byte that is the same as the source's.
    #[inline(always)]
    fn new(same: u32, for_each_byte: i64, bits: i64, source: usize) -> Self {
        Self(i64::from(same.trailing_ones()) * for_each_byte - (bits << (32 + 8)) + source as i64)
    }

    fn saving(self) -> usize {
        (self.0 >> 32) as usize
    }

    fn len(self) -> usize {
        usize::from((self.0 >> 16) as u16)
    }

    fn source(self) -> usize {
        usize::from(self.0 as u16)
    }
}

/// A block whose positions have their sources.
struct Linked<'a> {
    /// Followed by zeros.
    bytes: &'a [u8; PADDED],
    /// For each position, the last one before it with its hash, or else the block's first.
    sources: &'a [u16; PADDED],
    has_source: &'a [u8; PADDED],
    comparer: Comparer,
    for_each_byte: i64,
}

impl Linked<'_> {
    #[inline(always)]
    fn parse<'a>(&self, len: usize, mut recorder: Recorder<'a>) -> Recorder<'a> {
        /// The positions at which a comparison shows a whole repeat.
        const SEEN: usize = COMPARED + 1 - BYTES_PER_REPEAT;

        let limit = len.saturating_sub(BYTES_PER_REPEAT);
        let (mut at, mut remembered) = (1, [1; 2]);
        while at < limit {
            let passed = self.starts(at, remembered).trailing_zeros() as usize;
            if passed >= SEEN {
                at += SEEN;
                continue;
            }
            at += passed;
            if at >= limit {
                break;
            }
            let [own, later] = self.best_at(at, remembered);
            let is_later = (later.saving() > own.saving() + DELAY) | (own.saving() == 0);
            let best = select_unpredictable(is_later, later, own);
            // A later one may be dropped in its turn.
            if best.len() < select_unpredictable(is_later, CHAINS_SURE, BYTES_PER_REPEAT) {
                at += 1;
                continue;
            }
            let start = at + usize::from(is_later);
            let (matched, distance) = match best.len() {
                short if short < COMPARED - 1 => (short.min(len - start), start - best.source()),
                _ => self.longest(start..len, best.source(), remembered),
            };
            recorder.push(recorder.traced_back(recorder.confirm(
                self.comparer,
                start,
                distance,
                matched,
            )));
            let [last, older] = remembered;
            remembered = [
                distance,
                select_unpredictable(distance == last, older, last),
            ];
            at = start + matched;
        }
        recorder
    }

    /// The length and the distance of the best repeat at the start of `rest`, where one comparison has not shown the
    /// end of that from `source`. Others may go on further.
    #[inline(always)]
    fn longest(&self, rest: Range<usize>, source: usize, remembered: [usize; 2]) -> (usize, usize) {
        let (at, bytes) = (rest.start, &self.bytes[..rest.end + COMPARED]);
        let first = self
            .comparer
            .len_after(bytes, at, at - source)
            .min(rest.len());
        let (mut best, mut source) = ((first, at - source), at);
        for index in 0..remembered.len() + ROUNDS * AT_ONCE[0] {
            let distance = remembered.get(index).copied().unwrap_or_else(|| {
                source = self.source_of(source);
                at - source
            });
            let beyond = at + best.0;
            if bytes[beyond] == bytes[beyond - distance]
                && let len = self.comparer.len_after(bytes, at, distance).min(rest.len())
                && len > best.0 + FARTHER_LEAD
            {
                best = (len, distance);
            }
        }
        best
    }

    #[inline(always)]
    fn source_of(&self, at: usize) -> usize {
        usize::from(self.sources[at % SHORT_BLOCK]) % SHORT_BLOCK
    }

    #[inline(always)]
    fn same(&self, at: usize, source: usize) -> u32 {
        let [own, other] = [at, source].map(|start| &self.bytes[start % SHORT_BLOCK..]);
        self.comparer.same(own, other)
    }

    /// A bit for each position from `at` on at which a repeat may start.
    #[inline(always)]
    fn starts(&self, at: usize, remembered: [usize; 2]) -> u32 {
        let mut starts = (self.comparer).same(&self.has_source[at % SHORT_BLOCK..], &[1; COMPARED]);
        for distance in remembered {
            let same = self.same(at, at - distance);
            let pairs = same & same >> 1;
            starts |= pairs & pairs >> 2;
        }
        starts
    }

    /// The repeats that save most from `at` on, and from the next position on.
    #[inline(always)]
    fn best_at(&self, at: usize, remembered: [usize; 2]) -> [Offer; 2] {
        let (mut best, mut sources) = ([Offer::NONE; 2], [at, at + 1]);
        for distance in remembered {
            let same = self.same(at, at - distance);
            for (delay, best) in best.iter_mut().enumerate() {
                let offer = Offer::new(
                    same >> delay,
                    self.for_each_byte,
                    AGAIN_BITS as i64,
                    at + delay - distance,
                );
                let is_long = offer.len() >= BYTES_PER_REPEAT;
                *best = select_unpredictable(is_long, offer, Offer::NONE).max(*best);
            }
        }
        for _ in 0..ROUNDS {
            for (delay, (best, source)) in best.iter_mut().zip(&mut sources).enumerate() {
                for _ in 0..AT_ONCE[delay] {
                    *source = self.source_of(*source);
                    let digits = 64 - i64::from(((at + delay - *source) as u64).leading_zeros());
                    let (same, bits) = (self.same(at + delay, *source), NEW_BITS as i64 + digits);
                    *best = Offer::new(same, self.for_each_byte, bits, *source).max(*best);
                }
            }
            if self.source_of(sources[0]) == 0 {
                break;
            }
        }
        best
    }
}
