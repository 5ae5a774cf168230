//! The plain model: the bytes in their order, cut into parts where their statistics change.
//!
//! The bytes are counted once, in pieces. Then the two neighbours that gain most by sharing a table
//! are joined, again and again, until every remaining cut pays for its bytes and its time.

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::level::Level;
use crate::part::{Done, Estimate, Goal, PartCoder, PartInfo};
use crate::share::Share;

/// Shorter pieces find the changes more exactly, but take more estimates. Below the best level a piece
/// has the first length after a change, and the second while the statistics are steady.
const FAST_PIECE: [usize; 2] = [16 << 10, 32 << 10];
const BEST_PIECE: usize = 2 << 10;

/// A short block has shorter fast pieces, so that it can get about this many.
const FAST_PIECES: usize = 16;

/// Setting up a part takes time for each of its values. Below the best level, each must therefore save
/// one bit for this many bytes of the run: 2.7 KiB for all 256 values in a full block.
const BYTES_PER_BIT_OF_TIME: usize = 12 << 10;

/// A part's size, and that with the price of its time added. Both are in bits.
#[derive(Clone, Copy)]
struct Cost {
    size: usize,
    with_time: usize,
}

/// One or more neighbouring pieces.
struct Stretch {
    /// The index of its first piece, whose frequencies have become those of the whole stretch.
    first: usize,
    cost: Cost,
    /// Of it and the next stretch as one part.
    joined: Cost,
    /// The bits that joining them would add.
    loss: usize,
    /// What joining them would save, time included, if anything.
    saving: Option<usize>,
}

/// The search for one run's cuts.
struct Cuts {
    kernel: Kernel,
    /// The price of time for each value of a part.
    bits_per_value: usize,
    pieces: Vec<Frequencies>,
    stretches: Vec<Stretch>,
}

/// Whether some probes, each with a code of its own, suggest that this model could write `block` in
/// fewer than `len` bytes.
pub fn may_beat(block: &[u8], len: usize, kernel: Kernel) -> bool {
    const PROBES: usize = 16;
    const PROBE: usize = 512;
    /// What the probes may be off by.
    const DOUBT: Share = Share::percent(3.0);

    let (mut bits, mut seen) = (0, 0);
    for share in block.chunks(block.len().div_ceil(PROBES).max(4 * PROBE)) {
        let probe = &share[share.len() / 2..];
        let probe = &probe[..PROBE.min(probe.len())];
        let estimate = Estimate::of(&kernel.count(probe), kernel);
        // The entropy of so few bytes is too low, by about a bit for each value.
        (bits, seen) = (
            bits + estimate.entropy + estimate.distinct,
            seen + probe.len(),
        );
    }
    (DOUBT.off(bits / 8) as u64 * block.len() as u64) < len as u64 * seen as u64
}

/// Writes one or more bytes as a run of parts.
pub fn write(mut bytes: &[u8], goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
    let even = (goal.block_len / FAST_PIECES).next_power_of_two();
    let (piece_lens, bits_per_value) = match goal.level {
        Level::Fast | Level::Default => (
            FAST_PIECE.map(|len| even.clamp(BEST_PIECE, len)),
            if goal.is_hurried {
                goal.block_len
            } else {
                bytes.len()
            } / BYTES_PER_BIT_OF_TIME,
        ),
        Level::Best => ([BEST_PIECE; 2], 0),
    };
    let pieces = Vec::with_capacity(bytes.len().div_ceil(piece_lens[0]));
    let mut cuts = Cuts {
        kernel: parts.kernel(),
        bits_per_value,
        pieces,
        stretches: Vec::new(),
    };
    cuts.count(bytes, piece_lens);
    cuts.join();
    for frequencies in cuts
        .stretches
        .iter()
        .map(|stretch| &cuts.pieces[stretch.first])
    {
        let part;
        (part, bytes) = bytes.split_at(frequencies.total());
        parts.write(part, frequencies, goal, sink);
    }
}

impl Cuts {
    fn cost(&self, frequencies: &Frequencies) -> Cost {
        let estimate = Estimate::of(&frequencies.0, self.kernel);
        Cost {
            size: estimate.bits(),
            with_time: estimate.bits() + estimate.distinct * self.bits_per_value,
        }
    }

    /// Works out what joining a stretch to the next would bring.
    fn weigh(&mut self, at: usize) {
        let Some([stretch, next, ..]) = self.stretches.get(at..) else {
            return;
        };
        let mut both = self.pieces[stretch.first].clone();
        both.add(&self.pieces[next.first]);
        let joined = self.cost(&both);
        self.stretches[at] = Stretch {
            joined,
            loss: joined
                .size
                .saturating_sub(stretch.cost.size + next.cost.size),
            saving: (stretch.cost.with_time + next.cost.with_time).checked_sub(joined.with_time),
            ..*stretch
        };
    }

    /// Counts `bytes` in pieces, each a stretch of its own.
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
            self.stretches.push(Stretch {
                first,
                cost,
                joined: cost,
                loss: 0,
                saving: None,
            });
            if let Some(previous) = first.checked_sub(1) {
                self.weigh(previous);
                let Stretch { loss, joined, .. } = self.stretches[previous];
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

        let mut budget =
            TIME_BUDGET.of(self.stretches.iter().map(|stretch| stretch.cost.size).sum());
        loop {
            let affordable = self
                .stretches
                .iter()
                .zip(0..)
                .filter(|(stretch, _)| stretch.loss <= budget);
            let Some((_, at)) = affordable
                .filter_map(|(stretch, at)| Some((stretch.saving?, at)))
                .max()
            else {
                return;
            };
            let next = self.stretches.remove(at + 1);
            let stretch = &mut self.stretches[at];
            let (before, after) = self.pieces.split_at_mut(next.first);
            before[stretch.first].add(&after[0]);
            budget -= stretch.loss;
            (stretch.cost, stretch.saving) = (stretch.joined, None);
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
