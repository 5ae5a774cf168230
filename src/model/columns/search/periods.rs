//! Reading the length of a record from how close a stretch's bytes are at each lag.

use super::budget::Budget;
use super::sample::MIN_COUNT;
use super::stretches::{AVERAGE, Stretch};
use crate::share::Share;

/// The lengths that the stretch's records may have. Each costs a search, so they are few.
pub fn records(stretch: &Stretch, budget: Budget, has_base: bool) -> Vec<usize> {
    let longest = (stretch.distances.len()).min(stretch.range.len() / MIN_COUNT);
    let lags = Lags(&stretch.distances[..longest]);
    let mut records = lags.periods(budget);
    if records.iter().all(|&record| record == 1) {
        records.extend(lags.faint_width());
    }
    if records.is_empty() && (has_base || budget.is_thorough) {
        records.push(1);
    }
    records
}

/// The distances at the lags from 1 on.
struct Lags<'a>(&'a [u32]);

impl Lags<'_> {
    /// How much closer a lag is than the average one.
    fn contrast(&self, lag: usize) -> usize {
        AVERAGE.saturating_sub(self.0[lag - 1]) as usize
    }

    /// The closest of the lags that pass `is_allowed` and stand out.
    fn closest(&self, is_allowed: impl Fn(usize) -> bool) -> Option<usize> {
        /// The least contrast of a short lag, which is quick to try, and of any other.
        const CONTRAST: [Share; 2] = [Share::percent(4.0), Share::percent(14.0)];
        const SHORT: usize = 8;

        let least = |lag: usize| CONTRAST[usize::from(lag > SHORT)].of(AVERAGE as usize);
        (1..=self.0.len())
            .rev()
            .filter(|&lag| self.contrast(lag) > least(lag) && is_allowed(lag))
            .max_by_key(|&lag| self.contrast(lag))
    }

    /// The shortest divisor of `lag` that has this share of its contrast.
    fn divisor(&self, lag: usize, share: Share) -> usize {
        /// What chance adds to the contrast of the best of many lags.
        const NOISE: usize = AVERAGE as usize / 64;

        let least = share.of(self.contrast(lag));
        (1..lag)
            .find(|&each| lag.is_multiple_of(each) && self.contrast(each) + NOISE >= least)
            .unwrap_or(lag)
    }

    /// Divisors of the closest lag, the shortest first, and perhaps one of its rival.
    fn periods(&self, budget: Budget) -> Vec<usize> {
        /// A divisor is tried if it has the first share of the contrast, and is the last to be tried
        /// if it has the second.
        const TRIED: Share = Share::percent(40.0);
        const ENOUGH: Share = Share::percent(90.0);
        /// A longer lag that is no multiple is tried if it has this much. Alike fields beside an odd
        /// one, as in a mesh's faces, can be closer to each other than to the record before.
        const RIVAL: Share = Share::percent(80.0);

        let Some(closest) = self.closest(|_| true) else {
            return Vec::new();
        };
        let mut periods = vec![self.divisor(closest, TRIED), self.divisor(closest, ENOUGH)];
        periods.extend(budget.is_thorough.then_some(closest));
        periods.dedup();
        let rival = self
            .closest(|lag| lag > closest && !lag.is_multiple_of(periods[0]))
            .filter(|&lag| self.contrast(lag) >= RIVAL.of(self.contrast(closest)));
        periods.extend(rival.map(|lag| self.divisor(lag, ENOUGH)));
        periods
    }

    /// The width of numbers that no one lag shows, since many are zeros and so near the byte
    /// before. All the multiples of that width together are still closer than the lags between.
    fn faint_width(&self) -> Option<usize> {
        const CONTRAST: Share = Share::percent(1.5);
        const WIDTHS: [usize; 5] = [8, 6, 4, 3, 2];

        WIDTHS.into_iter().find(|&width| {
            // The first lags are left out, since they are close in anything smooth.
            let multiples = (2 * width..self.0.len().saturating_sub(width)).step_by(width);
            // Both sides count, so that a slope cancels.
            let around = |away: usize| -> usize {
                let both = |lag: usize| (self.0[lag - 1 - away] + self.0[lag - 1 + away]) as usize;
                multiples.clone().map(both).sum()
            };
            let least = around(0) + 2 * multiples.len() * CONTRAST.of(AVERAGE as usize);
            (1..=width / 2).all(|away| around(away) > least)
        })
    }
}
