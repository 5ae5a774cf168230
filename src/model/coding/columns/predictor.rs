//! A predictor: what is subtracted from a column's mapped numbers to leave small residuals.

use std::fmt;

use smallvec::SmallVec;

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, Lanes, Step, Upcoming};

/// The longest lag that `count` records may have, which bounds the decoder's memory.
pub fn longest_lag(count: usize) -> usize {
    (count / 8).min(u16::MAX.into())
}

/// In the second byte of a column's settings.
const LAGS_SHIFT: u32 = 4;
const NEIGHBOUR: u8 = 1 << 6;
const BASE: u8 = 1 << 7;

pub const MAX_LAGS: usize = 3;

pub type Lags = SmallVec<[usize; MAX_LAGS]>;

/// The encoder subtracts these in this order, and zigzags what is left.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Predictor {
    /// The mapped number of the column with this lower index.
    pub neighbour: Option<usize>,
    /// The same field of the base.
    pub uses_base: bool,
    /// For each, the result of that many records earlier.
    pub lags: Lags,
}

/// One tile of a column, and what its predictor reads besides.
pub struct Operands<'a> {
    pub kernel: Kernel,
    pub len: usize,
    /// Gives the mapped numbers of an earlier column.
    pub column: &'a dyn Fn(usize) -> Lanes,
    pub base: &'a Lanes,
    pub upcoming: Upcoming,
}

impl Predictor {
    pub fn is_none(&self) -> bool {
        self.neighbour.is_none() && !self.uses_base && self.lags.is_empty()
    }

    /// How many records back it reaches.
    pub fn reach(&self) -> usize {
        self.lags.iter().sum()
    }

    pub fn longest_lag(&self) -> usize {
        self.lags.iter().copied().fold(0, usize::max)
    }

    /// Its bits in the second byte of a column's settings.
    pub fn flags(&self) -> u8 {
        (self.lags.len() as u8) << LAGS_SHIFT
            | (u8::from(self.neighbour.is_some()) * NEIGHBOUR)
            | (u8::from(self.uses_base) * BASE)
    }

    /// Writes what follows the flags.
    pub(crate) fn write(&self, sink: &mut Sink) {
        (self.neighbour.iter()).for_each(|&index| sink.put_number(index, 1));
        self.lags.iter().for_each(|&lag| sink.put_number(lag, 2));
    }

    pub(crate) fn read(flags: u8, body: &mut Cursor<'_>) -> Result<Self, Fault> {
        let neighbour = (flags & NEIGHBOUR != 0)
            .then(|| body.number(1))
            .transpose()?;
        let lags = (0..flags >> LAGS_SHIFT & MAX_LAGS as u8).map(|_| body.number(2));
        Ok(Self {
            neighbour,
            uses_base: flags & BASE != 0,
            lags: lags.collect::<Result<_, _>>()?,
        })
    }

    /// For a column of `count` numbers.
    pub(crate) fn check_lags(&self, count: usize) -> Result<(), Fault> {
        let is_allowed = |lag: &usize| (1..=longest_lag(count)).contains(lag);
        require(
            self.lags.len() <= MAX_LAGS && self.lags.iter().all(is_allowed),
            Damage::Lags,
        )
    }

    fn others(&self, tile: &Operands<'_>) -> impl Iterator<Item = Lanes> + Clone + use<> {
        (self.neighbour.map(tile.column).into_iter()).chain(self.uses_base.then_some(*tile.base))
    }

    /// Turns a tile of `numbers` into residuals. Each difference takes the place of the number that it
    /// subtracts, so the residuals end up [`Predictor::reach`] places earlier.
    pub(crate) fn subtract(&self, tile: &Operands<'_>, mut numbers: Lanes, memory: &mut [u8]) {
        let others = self.others(tile);
        let mut left = others.clone().count() + self.lags.len();
        let mut subtract = |from: &Lanes, less: &Lanes, to: &Lanes| {
            left -= 1;
            let step = Step::Subtract {
                less,
                then_zigzag: left == 0,
            };
            (tile.kernel).compute(step, from, to, tile.len, memory, tile.upcoming);
        };
        others.for_each(|less| subtract(&numbers, &less, &numbers));
        for &lag in &self.lags {
            let earlier = numbers.back(lag);
            subtract(&numbers, &earlier, &earlier);
            numbers = earlier;
        }
    }

    /// Turns a tile of `residuals` into numbers, and returns where those are. Each lag has a window of one
    /// tile with the sums so far in front of it, and the other steps have `sums`.
    pub(crate) fn add(
        &self,
        tile: &Operands<'_>,
        residuals: Lanes,
        windows: &[Lanes],
        sums: &Lanes,
        memory: &mut [u8],
    ) -> Lanes {
        let (mut numbers, mut is_zigzag) = (residuals, true);
        for (&lag, window) in self.lags.iter().zip(windows) {
            let step = Step::Accumulate { lag, is_zigzag };
            (tile.kernel).compute(step, &numbers, window, tile.len, memory, tile.upcoming);
            (numbers, is_zigzag) = (*window, false);
        }
        for more in self.others(tile) {
            let step = Step::Add {
                more: &more,
                is_zigzag,
            };
            (tile.kernel).compute(step, &numbers, sums, tile.len, memory, tile.upcoming);
            (numbers, is_zigzag) = (*sums, false);
        }
        numbers
    }

    /// Moves the end of each window's `len` numbers in front of it, for the next tile.
    pub(crate) fn slide(&self, windows: &[Lanes], len: usize, memory: &mut [u8]) {
        for (&lag, window) in self.lags.iter().zip(windows) {
            for &start in window.starts() {
                match lag {
                    1 => memory[start - 1] = memory[start + len - 1],
                    _ => memory.copy_within(start + len - lag..start + len, start - lag),
                }
            }
        }
    }
}

/// As in " less column 2 by lag 1+768".
impl fmt::Display for Predictor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(index) = self.neighbour {
            write!(formatter, " less column {}", index + 1)?;
        }
        if self.uses_base {
            formatter.write_str(" less the base")?;
        }
        for (index, lag) in self.lags.iter().enumerate() {
            write!(
                formatter,
                "{}{lag}",
                if index == 0 { " by lag " } else { "+" }
            )?;
        }
        Ok(())
    }
}
