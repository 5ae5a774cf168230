//! Size estimates for the encoder's choices. They use integers only, so every machine chooses
//! alike.

use super::UNCODED_HEAD;
use crate::kernel::{Kernel, LOG_FRACTION, Tally, log2};
use crate::level::{Goal, Time};

/// The price of setting up a part with so many values. It is never much more than their entries in
/// its table, or data that compresses well would lose a large share for a little time.
pub fn setup_price(goal: Goal, values: usize) -> usize {
    const VALUE_TIME: Time = Time::nanoseconds(160.0);
    const MOST_BITS: usize = 12;
    goal.price(VALUE_TIME, values).min(MOST_BITS * values)
}

/// What a value costs in a coded part besides its count's digits: their number, and its share of
/// the padding.
const BITS_PER_VALUE: usize = 4;

/// What a coded part costs besides its values: its kind, its runs and its padding.
const BITS_PER_PART: usize = 48;

/// About how large a part would be, in bits.
#[derive(Clone, Copy)]
pub struct Estimate {
    /// The entropy of all its bytes together, which no code can beat.
    pub entropy: usize,
    /// Its frequency table and other overhead.
    pub table: usize,
    /// Its bytes as they are.
    pub raw: usize,
    /// The number of values present.
    pub distinct: usize,
}

impl Estimate {
    pub fn of(counts: &[u32], kernel: Kernel) -> Self {
        let Tally {
            total,
            distinct,
            digits,
            weighted_logs,
        } = kernel.tally(counts);
        let entropy = (u64::from(total) * u64::from(log2(total))).saturating_sub(weighted_logs);
        Self {
            entropy: (entropy >> LOG_FRACTION) as usize,
            table: BITS_PER_PART + BITS_PER_VALUE * distinct as usize + digits as usize,
            raw: 8 * total as usize,
            distinct: distinct as usize,
        }
    }

    /// The part with a code, and the price of setting that up.
    pub fn with_time(self, goal: Goal) -> usize {
        self.entropy + self.table + setup_price(goal, self.distinct)
    }

    /// The whole part, coded or stored.
    pub fn bits(self) -> usize {
        (self.entropy + self.table).min(8 * UNCODED_HEAD + self.raw)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entropy_is_exact_for_powers_of_two() {
        let entropy = |counts: &[u32]| Estimate::of(counts, Kernel::default()).entropy;
        assert_eq!(
            [
                entropy(&[4, 2, 1, 1]),
                entropy(&[4096; 256]),
                entropy(&[0; 256])
            ],
            [14, 8 << 20, 0]
        );
    }
}
