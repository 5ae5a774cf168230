//! Guessing from a few windows what repeats would save, so that data without any hardly pays for
//! the looking.
//!
//! Every position of the windows is looked up and entered, which shows short repeats that are near.
//! Between them one position in many is entered, which shows long ones however far apart they are.

use smallvec::SmallVec;

use super::greedy;
use super::matching::{Hasher, MARGIN, NEW_BITS, Units, cleared, len_after, len_before};
use crate::kernel::{Kernel, Words};

/// The windows of a full block, and their length. A short block has fewer, and then shorter ones.
const WINDOWS: usize = 8;
const WINDOW: usize = 1024;
const SHORTEST_WINDOW: usize = 256;
const BYTES_PER_PROBED: usize = 32;

const SHORTEST: usize = 6;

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

pub struct Probe {
    /// The start and the length of each.
    windows: SmallVec<[(usize, usize); WINDOWS]>,
    hits: SmallVec<[Hit; 32]>,
    step: usize,
}

impl Probe {
    /// Looks at the positions that are `head` plus a multiple of `step`.
    pub fn of(
        bytes: &[u8],
        head: usize,
        step: usize,
        table: &mut Vec<u32>,
        kernel: Kernel,
    ) -> Self {
        let probed = (bytes.len() / BYTES_PER_PROBED).clamp(SHORTEST_WINDOW, WINDOWS * WINDOW);
        let count = probed.div_ceil(WINDOW);
        let window = (probed / count).next_multiple_of(step);
        let mut probe = Self {
            windows: SmallVec::new(),
            hits: SmallVec::new(),
            step,
        };
        let Some(room) = bytes.len().checked_sub(head + MARGIN + count * window) else {
            return probe;
        };
        let table = cleared(table, (2 * probed / step).next_power_of_two());
        let hasher = Hasher::new(SHORTEST, table.len());
        kernel.run(
            #[inline(always)]
            || {
                let words = Words::of(bytes);
                let mut enter = |at: usize| {
                    let (slot, tag) = hasher.locate(words.at(at));
                    let entry = tag | at as u32;
                    entry.wrapping_sub(std::mem::replace(&mut table[slot], entry)) as usize
                };
                let mut entered = head;
                for index in 0..count {
                    let start =
                        head + index * window + room / count * (4 * index + 3) / 4 / step * step;
                    (entered..start)
                        .step_by(window)
                        .for_each(|at| _ = enter(at));
                    let (mut anchor, mut at, end) = (start, start, start + window);
                    while at < end {
                        let distance = enter(at);
                        if distance.wrapping_sub(1) < at {
                            let after = len_after(
                                Words::of(&bytes[..bytes.len().min(end + window)]),
                                at,
                                distance,
                            );
                            if after >= SHORTEST {
                                let before = len_before(words, at, distance, anchor);
                                anchor = end.min(at + after);
                                probe.hits.push(Hit {
                                    at: at - before,
                                    len: before + anchor - at,
                                    whole_len: before + after,
                                    distance,
                                    stride: if at - distance < start { window } else { step },
                                });
                                at += after.next_multiple_of(step) - step;
                            }
                        }
                        at += step;
                    }
                    probe.windows.push((start, window));
                    entered = end;
                }
            },
        );
        probe
    }

    /// About the bits of all of `bytes` with repeats of these units, if any of those pays.
    ///
    /// If `are_runs_free`, what is like the unit before it is taken to cost nothing without repeats.
    pub fn bits(&self, bytes: &[u8], units: Units, are_runs_free: bool) -> Option<usize> {
        /// A short repeat from outside its window stands for others, whose sources were not entered.
        const MOST_UNSEEN: usize = 64;
        /// What a repeat loses besides, since the finder takes the first that it meets.
        const GREED_BITS: usize = 2;

        let shortest = greedy::shortest(bytes.len(), units);
        let mut hits = self
            .hits
            .iter()
            .filter(|hit| hit.distance % units.len == 0 && hit.whole_len >= shortest)
            .peekable();
        hits.peek()?;
        let changes = |at: usize, len: usize, lag: usize| -> usize {
            let at = at.max(lag);
            let pairs = bytes[at..].iter().take(len).zip(&bytes[at - lag..]);
            pairs
                .map(|(now, before)| u32::from(now != before))
                .sum::<u32>() as usize
        };
        let costly = |at: usize, len: usize| {
            if are_runs_free {
                changes(at, len, units.len)
            } else {
                len
            }
        };
        let seen: usize = self.windows.iter().map(|&(_, len)| len).sum();
        let all_costly = self
            .windows
            .iter()
            .map(|&(at, len)| costly(at, len))
            .sum::<usize>()
            .max(1);
        let without = seen * units.rate / 256;

        // What the seen repeats cover and save, and what the unseen ones would if nothing were covered.
        let (mut seen_ones, mut unseen_ones) = ([0; 2], [0; 2]);
        for hit in hits {
            let start = hit.at + (units.len + units.head - hit.at % units.len) % units.len;
            let len = (hit.at + hit.len).saturating_sub(start) / units.len * units.len;
            let covered = without * costly(start, len) / all_costly;
            let cost = NEW_BITS + GREED_BITS + (hit.distance / units.len).ilog2() as usize;
            let Some(saved) = covered.checked_sub(cost * hit.len / hit.whole_len) else {
                continue;
            };
            // A run has its source right before it, so none was missed.
            let is_run = || 2 * changes(hit.at, hit.len, self.step) < hit.len;
            let unseen = if hit.stride > hit.whole_len && !is_run() {
                (hit.stride / hit.whole_len).min(MOST_UNSEEN)
            } else {
                0
            };
            for (sums, times) in [(&mut seen_ones, 1), (&mut unseen_ones, unseen)] {
                *sums = [sums[0] + times * covered, sums[1] + times * saved];
            }
        }
        let left = without.saturating_sub(seen_ones[0]) as u64;
        let saved = seen_ones[1] as u64
            + unseen_ones[1] as u64 * left / (unseen_ones[0] as u64 + left).max(1);
        (saved > 0).then(|| {
            ((without as u64).saturating_sub(saved) * bytes.len() as u64 / seen as u64) as usize
        })
    }
}
