//! A run of parts: bytes in their order, cut into parts where their histogram changes.
//!
//! The bytes are counted once, in pieces. Then the two neighbours that gain most by sharing a table
//! are joined, again and again, until every remaining cut pays for its bytes and its time.

use smallvec::SmallVec;

use super::{Content, Done, Estimate, Histogram, PartCoder, PartInfo};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::level::{Goal, Time};
use crate::share::Share;
use crate::size::Size;

/// For each value of a part, setting it up and losing the speed of a longer one.
const CUT_TIME: Time = Time::nanoseconds(340.0);

/// A part's size, and that with the price of its time added. Both are in bits.
#[derive(Clone, Copy)]
struct Cost {
    size: usize,
    with_time: usize,
}

/// One or more neighbouring pieces.
struct Group {
    /// The index of its first piece, whose frequencies have become those of the whole group.
    first: usize,
    cost: Cost,
    /// Of it and the next group as one part.
    joined: Cost,
    /// The bits that joining them would add.
    loss: usize,
    /// What joining them would save, time included, if anything.
    saving: Option<usize>,
}

/// The search for one run's cuts.
struct Cuts {
    kernel: Kernel,
    goal: Goal,
    pieces: Vec<Frequencies>,
    groups: SmallVec<[Group; 64]>,
}

/// About the size of `bytes` as a run, from some probes with a code of their own each.
pub fn estimate(bytes: &[u8]) -> Size {
    /// More or longer probes take more time than their better estimate saves.
    const PROBES: usize = 16;
    const PROBE: usize = 512;

    let (mut bits, mut seen) = (0, 0);
    for share in bytes.chunks(bytes.len().div_ceil(PROBES).max(PROBES * PROBE)) {
        let probe = &share[share.len().saturating_sub(PROBE) / 2..][..PROBE.min(share.len())];
        (bits, seen) = (bits + Histogram::bits_of(probe), seen + probe.len());
    }
    Size::bits(bits).scaled(bytes.len(), seen)
}

/// Writes any number of bytes as a run of parts.
pub fn write(bytes: &[u8], content: Content, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
    write_if(&|_| true, bytes, content, goal, parts, sink);
}

/// The same, but writes nothing if `accepts` rejects the size that the histograms of a long run promise.
/// Returns whether it wrote the run.
pub fn write_if(
    accepts: &dyn Fn(Size) -> bool,
    mut bytes: &[u8],
    content: Content,
    goal: Goal,
    parts: &mut PartCoder,
    sink: &mut Sink,
) -> bool {
    /// A short block has shorter pieces, so that it can get about this many, and a lane or a
    /// stream half as many; but none below this.
    const PIECES: usize = 16;
    const SHORTEST_PIECE: usize = 4 << 10;

    let even = ((goal.block_len << usize::from(bytes.len() < goal.block_len)) / PIECES)
        .next_power_of_two()
        .max(SHORTEST_PIECE);
    let piece_lens = goal.effort.pieces.map(|len| len.min(even));
    if bytes.len() < 2 * piece_lens[0] {
        if !bytes.is_empty() {
            parts.write(
                bytes,
                &Frequencies::with(parts.kernel(), bytes),
                content,
                goal,
                sink,
            );
        }
        return true;
    }
    let most = bytes.len().div_ceil(piece_lens[0]);
    let mut cuts = Cuts {
        kernel: parts.kernel(),
        goal,
        pieces: std::mem::take(&mut parts.pieces),
        groups: SmallVec::with_capacity(most),
    };
    cuts.pieces.clear();
    cuts.count(bytes, piece_lens);
    cuts.join();
    let is_written = accepts(Size::bits(cuts.bits()));
    for frequencies in cuts
        .groups
        .iter()
        .filter(|_| is_written)
        .map(|group| &cuts.pieces[group.first])
    {
        let part;
        (part, bytes) = bytes.split_at(frequencies.total());
        parts.write(part, frequencies, content, goal, sink);
    }
    parts.pieces = cuts.pieces;
    is_written
}

impl Cuts {
    fn bits(&self) -> usize {
        self.groups.iter().map(|group| group.cost.size).sum()
    }

    fn cost(&self, frequencies: &Frequencies) -> Cost {
        let estimate = Estimate::of(&frequencies.0, self.kernel);
        Cost {
            size: estimate.bits(),
            with_time: estimate.bits() + self.goal.price(CUT_TIME, estimate.distinct),
        }
    }

    /// Works out what joining a group to the next would bring.
    fn weigh(&mut self, at: usize) {
        let Some([group, next, ..]) = self.groups.get(at..) else {
            return;
        };
        let mut both = self.pieces[group.first].clone();
        both.add(&self.pieces[next.first]);
        let joined = self.cost(&both);
        self.groups[at] = Group {
            joined,
            loss: joined.size.saturating_sub(group.cost.size + next.cost.size),
            saving: (group.cost.with_time + next.cost.with_time).checked_sub(joined.with_time),
            ..*group
        };
    }

    /// Counts `bytes` in pieces, each a group of its own.
    fn count(&mut self, mut bytes: &[u8], [short, long]: [usize; 2]) {
        /// While one table for two pieces loses less than this, the next piece is a long one.
        const STEADY: Share = Share::percent(0.390625);

        let mut len = short;
        while !bytes.is_empty() {
            let piece;
            (piece, bytes) = bytes.split_at(len.min(bytes.len()));
            let first = self.pieces.len();
            self.pieces.push(Frequencies::with(self.kernel, piece));
            let cost = self.cost(&self.pieces[first]);
            self.groups.push(Group {
                first,
                cost,
                joined: cost,
                loss: 0,
                saving: None,
            });
            if let Some(previous) = first.checked_sub(1) {
                self.weigh(previous);
                let Group { loss, joined, .. } = self.groups[previous];
                len = if loss < STEADY.of(joined.size) {
                    long
                } else {
                    short
                };
            }
        }
    }

    fn join(&mut self) {
        /// Joins that save only time may together add this much to the run's size.
        const TIME_BUDGET: Share = Share::percent(1.04);

        let mut budget = TIME_BUDGET.of(self.bits());
        loop {
            let affordable = self
                .groups
                .iter()
                .zip(0..)
                .filter(|(group, _)| group.loss <= budget);
            let Some((_, at)) = affordable
                .filter_map(|(group, at)| Some((group.saving?, at)))
                .max()
            else {
                return;
            };
            let next = self.groups.remove(at + 1);
            let group = &mut self.groups[at];
            let (before, after) = self.pieces.split_at_mut(next.first);
            before[group.first].add(&after[0]);
            budget -= group.loss;
            (group.cost, group.saving) = (group.joined, None);
            (at.saturating_sub(1)..=at).for_each(|at| self.weigh(at));
        }
    }
}

/// Decodes parts until `out` is full.
pub fn read(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    out: &mut [u8],
    done: Done<'_>,
) -> Result<(), Fault> {
    let mut filled = 0;
    while filled < out.len() {
        filled += parts.read(body, &mut out[filled..], done)?;
    }
    Ok(())
}

/// Steps over parts that give `len` bytes, and adds what their headers say to `infos`.
pub fn describe(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    mut len: usize,
    infos: &mut Vec<PartInfo>,
) -> Result<(), Fault> {
    while len > 0 {
        let part = parts.describe(body)?;
        len = len
            .checked_sub(part.original_len)
            .ok_or(Damage::PartLength)?;
        infos.push(part);
    }
    Ok(())
}
