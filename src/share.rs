//! The one form of the encoder's tuned thresholds.

/// A fraction of some amount. It is applied in integers, so every machine chooses alike.
#[derive(Clone, Copy)]
pub struct Share(u64);

impl Share {
    const FRACTION_BITS: u32 = 32;

    pub const fn percent(percent: f64) -> Self {
        Self((percent / 100.0 * (1_u64 << Self::FRACTION_BITS) as f64) as u64)
    }

    /// This share of `amount`, rounded down.
    pub fn of(self, amount: usize) -> usize {
        ((amount as u128 * u128::from(self.0)) >> Self::FRACTION_BITS) as usize
    }

    /// `amount` less this share.
    pub fn off(self, amount: usize) -> usize {
        amount - self.of(amount)
    }
}
