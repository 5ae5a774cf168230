//! How much of the search each level can afford.

use crate::level::Level;
use crate::share::Share;

#[derive(Clone, Copy)]
pub struct Budget {
    /// The bytes of a block for each look at its period. Shorter regions find shorter arrays.
    pub region: usize,
    pub longest_record: usize,
    /// Columns are judged on so many bytes, or on one in so many of a short array, but on no fewer
    /// records than these.
    sample: usize,
    per_sampled: usize,
    fewest_points: usize,
    /// The groups of windows that look for a row. None look with 0.
    pub row_windows: usize,
    /// What each subtraction must save of a column's raw size, for the time of undoing it.
    pub step_saving: Share,
    /// Whether to try dictionaries and decimals.
    pub tries_mappings: bool,
    /// Whether to try what seldom wins: records with no period, and every list of lags.
    pub is_thorough: bool,
}

impl Budget {
    /// How many records of an array of `len` bytes to sample.
    pub fn points(self, len: usize, record: usize) -> usize {
        (self.sample.min(len / self.per_sampled) / record.max(2)).max(self.fewest_points)
    }

    pub fn of(level: Level) -> Self {
        let default = Self {
            region: 16 << 10,
            longest_record: 128,
            sample: 4 << 10,
            per_sampled: 128,
            fewest_points: 192,
            row_windows: 2,
            step_saving: Share::percent(0.7),
            tries_mappings: true,
            is_thorough: false,
        };
        match level {
            Level::Fast => Self {
                fewest_points: 128,
                row_windows: 0,
                tries_mappings: false,
                ..default
            },
            Level::Default => default,
            Level::Best => Self {
                region: 4 << 10,
                longest_record: crate::model::columns::array::MAX_RECORD,
                sample: 32 << 10,
                per_sampled: 4,
                fewest_points: 2048,
                row_windows: 12,
                step_saving: Share::percent(0.05),
                is_thorough: true,
                ..default
            },
        }
    }
}
