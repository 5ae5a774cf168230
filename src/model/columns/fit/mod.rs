//! Fitted prediction: a weighted sum of earlier residuals is subtracted from each residual.
//!
//! A sum that needs the number just before is serial. So a column is cut into [`SEGMENTS`] of one length,
//! and each lane of a vector runs along one of them.
//!
//! `choose` picks the taps and their weights, by `least_squares` on some `points`. `filter` applies them, and undoes that.

mod choose;
mod filter;
mod least_squares;
mod points;

use std::fmt;

pub use choose::choose;
pub use filter::{Filtered, filter};

use super::field::{unzigzag32, zigzag32};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::weighted::{Piece, SEGMENTS};
use crate::level::Goal;
use crate::part::{Content, PartCoder, run};

const MAX_TAPS: usize = 32;
const MAX_SHIFT: u32 = 14;
/// Sums have 32 bits, so residuals have no more.
const MAX_LANES: usize = 4;
/// The weights hold for at least this many numbers, which bounds their memory.
const MIN_SPAN: usize = 128;

/// The working memory for choosing and filtering.
#[derive(Default)]
pub struct FitMemory {
    pub series: Vec<Piece>,
    pub rings: Scratch,
}

/// The residual of this column, or of one before it, that stands `lag` records earlier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub column: usize,
    pub lag: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    pub taps: Vec<Tap>,
    /// The sum is divided by 2 to this power.
    shift: u32,
    /// Each segment has new weights after this many numbers, a power of two. Without, one set serves all.
    span: Option<usize>,
    /// For each tap, those of every set: the first spans of all segments, then the second ones, and so on.
    weights: Vec<i16>,
}

/// The numbers in each segment: a multiple of four. The few that are left over are not filtered.
fn segment_len(count: usize) -> usize {
    count / (4 * SEGMENTS) * 4
}

fn sets(span: Option<usize>, count: usize) -> usize {
    span.map_or(1, |span| SEGMENTS * segment_len(count).div_ceil(span))
}

impl Fit {
    pub fn write(&self, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
        sink.put(&[
            self.taps.len() as u8,
            self.shift as u8,
            self.span.map_or(0, usize::ilog2) as u8,
        ]);
        for tap in &self.taps {
            sink.put_number(tap.column, 1);
            sink.put_number(tap.lag, 2);
        }
        for lane in 0..2 {
            let zigzags = self
                .weights
                .iter()
                .map(|&weight| zigzag32(weight.into()).to_le_bytes()[lane]);
            run::write(
                &zigzags.collect::<Vec<u8>>(),
                Content::Residuals,
                goal,
                parts,
                sink,
            );
        }
    }

    /// Reads that of a column of `count` numbers. `can_be_tapped` says which columns may be, up to its own.
    pub fn read(
        body: &mut Cursor<'_>,
        count: usize,
        can_be_tapped: &[bool],
        parts: &mut PartCoder,
    ) -> Result<Self, Fault> {
        let [order, shift, span] = body.array()?;
        let (order, shift, own) = (
            usize::from(order),
            u32::from(shift),
            can_be_tapped.len() - 1,
        );
        require(
            (1..=MAX_TAPS).contains(&order) && segment_len(count) > 0 && can_be_tapped[own],
            Damage::Order,
        )?;
        require(
            shift <= MAX_SHIFT && (span == 0 || (MIN_SPAN.ilog2()..=20).contains(&span.into())),
            Damage::Weights,
        )?;
        let span = (span > 0).then(|| 1 << span);
        require(
            span.is_none() || segment_len(count) >= MIN_SPAN,
            Damage::Weights,
        )?;
        let mut taps = Vec::new();
        for _ in 0..order {
            let (column, lag) = (body.number(1)?, body.number(2)?);
            let is_earlier = (column < own || lag > 0) && lag <= segment_len(count) / 2;
            require(
                is_earlier && can_be_tapped.get(column) == Some(&true),
                Damage::Tap,
            )?;
            taps.push(Tap { column, lag });
        }
        let mut lanes = [(); 2].map(|()| vec![0; order * sets(span, count)]);
        (lanes.iter_mut()).try_for_each(|lane| run::read(body, parts, lane, &mut |_| ()))?;
        let zigzags = lanes[0]
            .iter()
            .zip(&lanes[1])
            .map(|(&low, &high)| u16::from_le_bytes([low, high]));
        let weights = zigzags
            .map(|zigzag| unzigzag32(zigzag.into()) as i16)
            .collect();
        Ok(Self {
            taps,
            shift,
            span,
            weights,
        })
    }
}

/// Whether a column with this many lanes has residuals that a tap can read.
pub fn can_be_tapped(column: &super::array::Column) -> bool {
    column.lanes() <= MAX_LANES && !column.predictor.is_none()
}

/// As in " fitted with 8 weights for every 4096".
impl fmt::Display for Fit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, " fitted with {} weights", self.taps.len())?;
        self.span
            .map_or(Ok(()), |span| write!(formatter, " for every {span}"))
    }
}
