//! Guessing from a few windows what repeats would save, so that data without any hardly pays for
//! the looking.
//!
//! Every position of the windows is looked up and entered, which shows short repeats that are near.
//! Between them one position in many is entered, which shows long ones however far apart they are.

use super::tuning::*;
use smallvec::SmallVec;

use super::greedy;
use super::matching::{Hasher, MARGIN, Units, cleared};
use crate::kernel::{Kernel, LOG_FRACTION, Words, log2};
use crate::model::coding::repeats::len_before;

use crate::size::Size;

/// A repeat that a window has shown.
struct Hit {
    at: usize,
    /// Within its window, and in all.
    len: usize,
    whole_len: usize,
    distance: usize,
    /// The bytes between the entries that could have shown it.
    stride: usize,
}

#[derive(Default)]
pub struct Probe {
    /// The start and the length of each.
    windows: SmallVec<[(usize, usize); WINDOWS]>,
    hits: Vec<Hit>,
    step: usize,
}

impl Probe {
    /// Looks at the positions that are `head` plus a multiple of `step`.
    pub fn look(
        &mut self,
        bytes: &[u8],
        head: usize,
        step: usize,
        table: &mut Vec<u32>,
        kernel: Kernel,
    ) {
        let probed = (bytes.len() / BYTES_PER_PROBED).clamp(SHORTEST_WINDOW, WINDOWS * WINDOW);
        let count = probed.div_ceil(WINDOW);
        let window = (probed / count).next_multiple_of(step);
        let stride = (window / SOURCES_PER_WINDOW).next_multiple_of(step);
        self.windows.clear();
        self.hits.clear();
        self.step = step;
        let Some(space) = bytes.len().checked_sub(head + MARGIN + count * window) else {
            return;
        };
        let table = cleared(table, (2 * probed / step).next_power_of_two());
        let hasher = Hasher::new(PROBED_BYTES, table.len());
        kernel.run_comparing(
            #[inline(always)]
            move |comparer| {
                let words = Words::of(bytes);
                let mut enter = |at: usize| {
                    let (slot, tag) = hasher.locate(words.at(at));
                    let entry = tag | at as u32;
                    entry.wrapping_sub(std::mem::replace(&mut table[slot], entry)) as usize
                };
                let mut entered = head;
                for index in 0..count {
                    // Each window lies late in its share of the block, so that even the first has sources before it.
                    let start =
                        head + index * window + space / count * (4 * index + 3) / 4 / step * step;
                    (entered..start)
                        .step_by(stride)
                        .for_each(|at| _ = enter(at));
                    let (mut anchor, mut at, end) = (start, start, start + window);
                    while at < end {
                        let distance = enter(at);
                        if distance.wrapping_sub(1) < at {
                            let near = &bytes[..bytes.len().min(end + window)];
                            let after = comparer.len_after(near, at, distance);
                            if after >= PROBED_BYTES {
                                let before = len_before(words, at, distance, anchor);
                                anchor = end.min(at + after);
                                self.hits.push(Hit {
                                    at: at - before,
                                    len: before + anchor - at,
                                    whole_len: before + after,
                                    distance,
                                    stride: if at - distance < start { stride } else { step },
                                });
                                at += after.next_multiple_of(step) - step;
                            }
                        }
                        at += step;
                    }
                    self.windows.push((start, window));
                    entered = end;
                }
            },
        );
    }

    /// About the size of all of `bytes` with repeats of these units, if any of those pays.
    pub fn size(&self, bytes: &[u8], units: Units) -> Option<Size> {
        let shortest = greedy::shortest(bytes.len(), units);
        let suits =
            |hit: &&Hit| hit.distance.is_multiple_of(units.len) && hit.whole_len >= shortest;
        let mut hits = self.hits.iter().filter(suits).peekable();
        hits.peek()?;
        let weigher = Weigher::new(bytes, &self.windows, units.len);
        let weights: SmallVec<[usize; WINDOWS]> = self
            .windows
            .iter()
            .map(|&(at, len)| weigher.of(at, len))
            .collect();
        let seen: usize = self.windows.iter().map(|&(_, len)| len).sum();
        let (without, all_weight) = (
            seen * units.rate / 256,
            weights.iter().sum::<usize>().max(1),
        );
        let bits_of = |weight: usize| (without as u64 * weight as u64 / all_weight as u64) as usize;

        let mut saved = 0;
        for (&(start, len), &weight) in self.windows.iter().zip(&weights) {
            // What the seen repeats cover and save, and what the unseen ones would if nothing were covered.
            let (mut seen_ones, mut unseen_ones) = ([0; 2], [0; 2]);
            while let Some(hit) = hits.next_if(|hit| hit.at < start + len) {
                let first = hit.at + (units.len + units.head - hit.at % units.len) % units.len;
                let covered = bits_of(weigher.of(
                    first,
                    (hit.at + hit.len).saturating_sub(first) / units.len * units.len,
                ));
                let cost = NEW_BITS + GREED_BITS + (hit.distance / units.len).ilog2() as usize;
                let Some(saved) = covered.checked_sub(cost * hit.len / hit.whole_len) else {
                    continue;
                };
                // A run has its source right before it, and what starts a window may have had one too.
                let is_near = hit.at < start + len / 8
                    || 2 * changes(bytes, hit.at, hit.len, self.step) < hit.len;
                let unseen = if is_near || hit.stride == self.step {
                    0
                } else {
                    (hit.stride / hit.whole_len).min(MOST_UNSEEN)
                };
                for (sums, times) in [(&mut seen_ones, 1), (&mut unseen_ones, unseen)] {
                    *sums = [sums[0] + times * covered, sums[1] + times * saved];
                }
            }
            let left = bits_of(weight).saturating_sub(seen_ones[0]) as u64;
            saved += seen_ones[1]
                + (unseen_ones[1] as u64 * left / (unseen_ones[0] as u64 + left).max(1)) as usize;
        }
        (saved > 0).then(|| Size::bits(without.saturating_sub(saved)).scaled(bytes.len(), seen))
    }
}

/// How many of `len` bytes from `at` on differ from those `lag` before them.
fn changes(bytes: &[u8], at: usize, len: usize, lag: usize) -> usize {
    let at = at.max(lag);
    let pairs = bytes[at..].iter().take(len).zip(&bytes[at - lag..]);
    pairs
        .map(|(now, before)| u32::from(now != before))
        .sum::<u32>() as usize
}

/// Estimates each byte's cost as a literal. Repeats tend to cover the cheap ones.
struct Weigher<'a> {
    bytes: &'a [u8],
    unit: usize,
    /// Among bytes, the rare values cost most. Among records, the bytes that change do.
    of_value: [u8; 256],
}

impl<'a> Weigher<'a> {
    fn new(bytes: &'a [u8], windows: &[(usize, usize)], unit: usize) -> Self {
        /// The step between the bytes that are counted. It is no multiple of a common record.
        const EVERY: usize = 7;
        let mut of_value = [0; 256];
        if unit == 1 {
            let mut counts = [0_u32; 256];
            let counted = windows
                .iter()
                .flat_map(|&(at, len)| bytes[at..][..len].iter().step_by(EVERY));
            let all = log2(counted.map(|&byte| counts[usize::from(byte)] += 1).count() as u32);
            // In quarters of a bit.
            of_value = counts
                .map(|count| 1 + (all.saturating_sub(log2(count)) >> (LOG_FRACTION - 2)) as u8);
        }
        Self {
            bytes,
            unit,
            of_value,
        }
    }

    fn of(&self, at: usize, len: usize) -> usize {
        match self.unit {
            1 => self.bytes[at..][..len]
                .iter()
                .map(|&byte| usize::from(self.of_value[usize::from(byte)]))
                .sum(),
            unit => changes(self.bytes, at, len, unit),
        }
    }
}
