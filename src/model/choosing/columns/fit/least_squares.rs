//! Least squares in integers, so that every machine finds the same weights.

use crate::kernel::weighted::{PIECE, Piece};
use crate::kernel::{Kernel, LOG_FRACTION, log2};
use crate::model::coding::columns::fit::MAX_TAPS;

/// The candidates for taps, and then what they are to predict.
pub const MOST: usize = MAX_TAPS + 1;

/// The sums of the products of some series, of which the last is the target. Taking a tap eliminates it from the
/// other rows, as in Gauss and Jordan's method.
pub struct System {
    len: usize,
    sums: Vec<i64>,
    kernel: Kernel,
}

/// The bits after the point in a row's factor.
const FRACTION: u32 = 22;

impl System {
    /// From `len` series: the first piece of each, then the second, and so on. No number exceeds 2^11.
    pub fn new(series: &[Piece], len: usize, kernel: Kernel) -> Self {
        let (pieces, mut sums) = (series.len() / len, vec![0; len * len]);
        for pieces in series.chunks_exact(len) {
            for (row, own) in pieces.iter().enumerate() {
                kernel.products(own, &pieces[..=row], &mut sums[row * len..][..=row]);
            }
        }
        for row in 0..len {
            for column in 0..=row {
                sums[row * len + column] <<= 4;
                sums[column * len + row] = sums[row * len + column];
            }
            // A little noise keeps silence and equal channels solvable.
            sums[row * len + row] += (sums[row * len + row] >> 16) + (pieces * PIECE) as i64;
        }
        Self { len, sums, kernel }
    }

    fn at(&self, row: usize, column: usize) -> i64 {
        self.sums[row * self.len + column]
    }

    /// The weight of a tap, with [`FRACTION`] bits after the point. It is final once all have been taken.
    fn factor(&self, tap: usize, column: usize) -> i64 {
        (self.at(tap, column) << FRACTION) / self.at(tap, tap).max(1)
    }

    /// What taking a tap would save of each residual, in 256ths of a bit: half the logarithm of the energies' ratio.
    pub fn gain(&self, tap: usize) -> usize {
        let target = self.len - 1;
        let before = self.at(target, target).max(1);
        let explained = self.factor(tap, target).wrapping_mul(self.at(tap, target)) >> FRACTION;
        let left = (1 << 20) - (explained.clamp(0, before - 1) << 20) / before;
        ((log2(1 << 20) - log2(left.clamp(1, 1 << 20) as u32)) >> (LOG_FRACTION - 7)) as usize
    }

    pub fn take(&mut self, tap: usize) {
        let mut pivot = [0; MOST];
        pivot[..self.len].copy_from_slice(&self.sums[tap * self.len..][..self.len]);
        self.kernel.run_wide(
            #[inline(always)]
            || {
                for (row, sums) in self.sums.chunks_exact_mut(self.len).enumerate() {
                    if row != tap {
                        subtract(sums, &pivot, (sums[tap] << FRACTION) / pivot[tap].max(1));
                    }
                }
            },
        );
    }

    /// The weights of all taps, as [`System::weight`] has them. This takes a third of the steps of taking each.
    pub fn solve(mut self, shift: u32) -> impl Iterator<Item = i16> {
        let (len, mut factors) = (self.len, [0_i64; MOST]);
        // Elimination keeps the rest symmetric, so only its upper half is needed.
        for tap in 0..len - 1 {
            let (earlier, later) = self.sums.split_at_mut((tap + 1) * len);
            let pivot = &earlier[tap * len..];
            for (row, sums) in (tap + 1..len - 1).zip(later.chunks_exact_mut(len)) {
                subtract(
                    &mut sums[row..],
                    &pivot[row..],
                    (pivot[row] << FRACTION) / pivot[tap].max(1),
                );
            }
        }
        for tap in (0..len - 1).rev() {
            let known = (tap + 1..len - 1)
                .map(|other| factors[other].wrapping_mul(self.at(tap, other)) >> FRACTION);
            let left = known.fold(self.at(tap, len - 1), i64::wrapping_sub);
            factors[tap] = (left << FRACTION) / self.at(tap, tap).max(1);
        }
        (0..len - 1).map(move |tap| rounded(factors[tap], shift))
    }

    /// The weight of a tap that was taken, times 2 to the power of `shift`.
    pub fn weight(&self, tap: usize, shift: u32) -> i16 {
        rounded(self.factor(tap, self.len - 1), shift)
    }
}

/// Subtracts a multiple of the pivot's row.
#[inline(always)]
fn subtract(sums: &mut [i64], pivot: &[i64], factor: i64) {
    for (sum, pivot) in sums.iter_mut().zip(pivot) {
        *sum = sum.wrapping_sub(factor.wrapping_mul(*pivot) >> FRACTION);
    }
}

fn rounded(factor: i64, shift: u32) -> i16 {
    let weight = ((factor >> (FRACTION - 1 - shift)) + 1) >> 1;
    weight.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}
