//! Fixed-point logarithms for the encoder's estimates, in a form that compilers vectorise.

/// Fraction bits in the result of [`log2`].
pub const LOG_FRACTION: u32 = 15;

/// The logarithm of a number below 2^24, to within 0.001. It is exact for powers of two, and 0 for
/// 0.
#[inline(always)]
pub const fn log2(number: u32) -> u32 {
    const ONE: u32 = 1 << LOG_FRACTION;
    // The conversion is exact, and so the same on every machine. It only serves to find the leading
    // one and shift it into place, for which few instruction sets have a vector instruction.
    let normalised = ((number + (number == 0) as u32) as i32 as f32).to_bits() - 1_f32.to_bits();
    let linear = normalised >> (f32::MANTISSA_DIGITS - 1 - LOG_FRACTION);
    // log2(1 + x) is about x + x (1 - x) (0.4229 - 0.1592 x).
    let x = linear % ONE;
    let bow = (x * (ONE - x)) >> LOG_FRACTION;
    linear + ((bow * (13_857 - ((5_217 * x) >> LOG_FRACTION))) >> LOG_FRACTION)
}

/// The whole part of that for a number that is not 0.
#[inline(always)]
pub const fn leading_one(number: u32) -> u32 {
    ((number as i32 as f32).to_bits() - 1_f32.to_bits()) >> (f32::MANTISSA_DIGITS - 1)
}

/// Sums over some counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub total: u32,
    /// How many are not zero.
    pub distinct: u32,
    /// Their bits after the leading one.
    pub digits: u32,
    /// Each times its logarithm.
    pub weighted_logs: u64,
}

/// The vector kernels inline this, and the compiler vectorises it for each.
#[inline(always)]
pub(super) fn tally(counts: &[u32]) -> Tally {
    /// Each half of a logarithm has its own sum. Those fit 32 bits, of which a vector holds twice as many.
    const HALF: u32 = 10;

    let (mut sums, mut halves) = (Tally::default(), [0_u32; 2]);
    // Text and small differences leave the higher values unused.
    let is_used = |values: &[u32]| values.iter().fold(0, |any, count| any | count) != 0;
    let mut counts = counts;
    while let Some((lower, highest)) = counts.split_last_chunk::<32>()
        && !is_used(highest)
    {
        counts = lower;
    }
    for &count in counts {
        let log = log2(count);
        sums.total += count;
        sums.distinct += u32::from(count > 0);
        sums.digits += log >> LOG_FRACTION;
        halves[0] += count * (log % (1 << HALF));
        halves[1] += count * (log >> HALF);
    }
    sums.weighted_logs = u64::from(halves[0]) + (u64::from(halves[1]) << HALF);
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log2_is_close() {
        for number in 1..=1 << 20 {
            let error =
                f64::from(number).log2() - f64::from(log2(number)) / f64::from(1 << LOG_FRACTION);
            assert!(error.abs() < 0.001, "{number}: {error}");
        }
        assert_eq!([0, 1, 1024].map(log2), [0, 0, 10 << LOG_FRACTION]);
    }
}
