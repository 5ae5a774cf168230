//! Size estimates for the encoder's choices. They use integers only, so every machine chooses
//! alike.

use super::kind::UNCODED_HEAD;
use crate::kernel::{Kernel, LOG_FRACTION, Tally, log2};
use crate::level::{Goal, Time};

/// The price of setting up a part with this number of values. It is never much more than their entries in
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

/// Counts a sample's bytes, and estimates the entropy of all the bytes that it stands for. Every
/// estimate from a sample is this one.
///
/// A sample's own entropy is too low, and the more so the fewer bytes it has for each value. This is
/// P. Grassberger's estimator (2003), which makes up for that until most values are seen only once, and a
/// term for those that is fitted to noise.
pub struct Histogram<'a> {
    /// Borrowed, so that the sum can stay in a register.
    counts: &'a mut [u16; 256],
    /// The sum of each byte's [`STEPS`].
    sums: u64,
}

/// By a value's count `n` so far, what one more of it adds to three sums in one number. The low 16 bits count
/// the values, the next 16 those that were seen once, and the high 32 have `n × G(n)` in 256ths of a bit.
static STEPS: [u64; Histogram::MOST] = {
    // G(1) is −γ − ln 2. From there it grows by 2 / (n − 1) at each even n.
    let (mut steps, mut n, mut g, mut before) = ([0; Histogram::MOST], 1, -1.270_362_845, 0);
    while n <= Histogram::MOST {
        if n % 2 == 0 {
            g += 2.0 / (n - 1) as f64;
        }
        let weighted = (256.0 * std::f64::consts::LOG2_E * n as f64 * g) as i64;
        (steps[n - 1], before) = (((weighted - before) << 32) as u64, weighted);
        n += 1;
    }
    (steps[0], steps[1]) = (steps[0] + 1 + (1 << 16), steps[1] - (1 << 16));
    steps
};

impl<'a> Histogram<'a> {
    /// The most bytes in a sample.
    pub const MOST: usize = 4096;
    pub const EMPTY: [u16; 256] = [0; 256];

    pub fn new(counts: &'a mut [u16; 256]) -> Self {
        Self { counts, sums: 0 }
    }

    /// The estimated bits of a sample, but no more than it has.
    pub fn bits_of<'b>(sample: impl IntoIterator<Item = &'b u8>) -> usize {
        let mut counts = Self::EMPTY;
        let (mut histogram, mut len) = (Histogram::new(&mut counts), 0);
        for &byte in sample.into_iter().take(Self::MOST) {
            histogram.add(byte);
            len += 1;
        }
        (histogram.entropy(len) / 256).min(8 * len)
    }

    #[inline(always)]
    pub fn add(&mut self, byte: u8) {
        let count = &mut self.counts[usize::from(byte)];
        self.sums = (self.sums).wrapping_add(STEPS[usize::from(*count) % Self::MOST]);
        *count += 1;
    }

    /// Of the `len` bytes that were added, in 256ths of a bit.
    #[inline(always)]
    pub fn entropy(&self, len: usize) -> usize {
        let (once, len) = (u64::from((self.sums >> 16) as u16), len.max(1) as u32);
        let all_different = (u64::from(len) * u64::from(log2(len))) >> (LOG_FRACTION - 8);
        let share = (once << 8) as u32 / len;
        let unseen = (once * u64::from(share * share) * 3) >> 9;
        (all_different + unseen).saturating_add_signed(-(self.sums as i64 >> 32)) as usize
    }

    /// The number of different values.
    #[inline(always)]
    pub fn distinct(&self) -> usize {
        usize::from(self.sums as u16)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_of_any_size_gives_about_the_entropy_of_its_source() {
        let mut state = 1_u64;
        for (bits, len) in [1, 4, 6, 8]
            .into_iter()
            .flat_map(|bits| [(bits, 256), (bits, 4096)])
        {
            let mut random = || {
                state = state
                    .wrapping_mul(6_364_136_223_846_793_005)
                    .wrapping_add(1);
                (state >> (64 - bits)) as u8
            };
            let sample: Vec<u8> = (0..len).map(|_| random()).collect();
            assert!(
                Histogram::bits_of(&sample).abs_diff(bits * len) < len / 6,
                "{bits}, {len}"
            );
        }
    }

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
