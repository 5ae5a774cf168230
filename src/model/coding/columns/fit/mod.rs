//! Fitted prediction: a weighted sum of earlier residuals is subtracted from each residual.
//!
//! A sum that needs the number just before is serial. So a column is cut into [`SEGMENTS`] of one length,
//! and each lane of a vector runs along one of them.

mod filter;

use std::fmt;

pub use filter::{Filtered, filter};

use super::field::{unzigzag32, zigzag32};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::weighted::SEGMENTS;
use crate::level::Goal;
use crate::part::{Content, MAX_LEN, PartCoder, run};

pub const MAX_TAPS: usize = 32;
const MAX_SHIFT: u32 = 14;
/// Sums have 32 bits, so residuals have no more.
pub const MAX_LANES: usize = 4;
/// The weights hold for at least this many numbers, which bounds their memory.
const MIN_SPAN: usize = 128;

/// The residual of this column, or of one before it, that stands `lag` records earlier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tap {
    pub column: usize,
    pub lag: usize,
}

impl Tap {
    fn is_valid(self, count: usize, can_be_tapped: &[bool]) -> bool {
        let is_earlier = self.column + 1 < can_be_tapped.len() || self.lag > 0;
        is_earlier
            && self.lag <= segment_len(count) / 2
            && can_be_tapped.get(self.column) == Some(&true)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fit {
    pub taps: Vec<Tap>,
    /// The sum is divided by 2 to this power.
    pub shift: u32,
    /// Each segment has new weights after this many numbers, a power of two. Without, one set serves all.
    pub span: Option<usize>,
    /// For each tap, those of every set: the first spans of all segments, then the second ones, and so on.
    pub weights: Vec<i16>,
}

/// The numbers in each segment: a multiple of four. The few that are left over are not filtered.
pub fn segment_len(count: usize) -> usize {
    count / (4 * SEGMENTS) * 4
}

pub fn sets(span: Option<usize>, count: usize) -> usize {
    span.map_or(1, |span| SEGMENTS * segment_len(count).div_ceil(span))
}

impl Fit {
    pub(crate) fn write(&self, goal: Goal, parts: &mut PartCoder, sink: &mut Sink) {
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

    /// Checks its shift, its span and an `order` of taps, for a column of `count` numbers.
    fn check_settings(
        &self,
        order: usize,
        count: usize,
        can_be_tapped: &[bool],
    ) -> Result<(), Fault> {
        let rows = segment_len(count);
        require(
            (1..=MAX_TAPS).contains(&order) && rows > 0 && can_be_tapped.last() == Some(&true),
            Damage::Order,
        )?;
        let is_allowed = |span: usize| {
            span.is_power_of_two() && (MIN_SPAN..=MAX_LEN).contains(&span) && rows >= MIN_SPAN
        };
        require(
            self.shift <= MAX_SHIFT && self.span.is_none_or(is_allowed),
            Damage::Weights,
        )
    }

    /// Whether the format allows it for a column of `count` numbers. `can_be_tapped` says which columns may be, up to its own.
    pub fn is_valid(&self, count: usize, can_be_tapped: &[bool]) -> bool {
        self.check_settings(self.taps.len(), count, can_be_tapped)
            .is_ok()
            && self
                .taps
                .iter()
                .all(|tap| tap.is_valid(count, can_be_tapped))
            && self.weights.len() == self.taps.len() * sets(self.span, count)
    }

    /// Reads that of such a column.
    pub(crate) fn read(
        body: &mut Cursor<'_>,
        count: usize,
        can_be_tapped: &[bool],
        parts: &mut PartCoder,
    ) -> Result<Self, Fault> {
        let [order, shift, span] = body.array()?;
        let mut fit = Self {
            taps: Vec::new(),
            shift: shift.into(),
            span: (span > 0).then(|| 2_usize.saturating_pow(span.into())),
            weights: Vec::new(),
        };
        fit.check_settings(order.into(), count, can_be_tapped)?;
        for _ in 0..order {
            let tap = Tap {
                column: body.number(1)?,
                lag: body.number(2)?,
            };
            require(tap.is_valid(count, can_be_tapped), Damage::Tap)?;
            fit.taps.push(tap);
        }
        let mut lanes = [(); 2].map(|()| vec![0; fit.taps.len() * sets(fit.span, count)]);
        (lanes.iter_mut()).try_for_each(|lane| run::read(body, parts, lane, &mut |_| ()))?;
        let zigzags = lanes[0]
            .iter()
            .zip(&lanes[1])
            .map(|(&low, &high)| u16::from_le_bytes([low, high]));
        fit.weights
            .extend(zigzags.map(|zigzag| unzigzag32(zigzag.into()) as i16));
        Ok(fit)
    }
}

/// As in " fitted with 8 weights for every 4096".
impl fmt::Display for Fit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, " fitted with {} weights", self.taps.len())?;
        self.span
            .map_or(Ok(()), |span| write!(formatter, " for every {span}"))
    }
}
