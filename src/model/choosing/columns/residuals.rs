//! A column's sampled numbers, and what each list of lags would leave of them.

use smallvec::smallvec;

use super::sample::{RUN, Sample};
use crate::model::coding::columns::predictor::{Lags, MAX_LAGS};

/// The numbers of a run, after those that its lags of 1 reach back to.
pub type Window = [u64; MAX_LAGS + RUN];

/// One *series* for each list of lags, the first for none. A series has the first number of every run,
/// then the second of every run and so on, so a difference is one slice less another.
#[derive(Default)]
pub struct Residuals {
    pub lanes: usize,
    pub lags: Vec<Lags>,
    runs: usize,
    numbers: Vec<u64>,
}

impl Residuals {
    fn stride(&self) -> usize {
        (MAX_LAGS + RUN) * self.runs
    }

    /// A series at the sample's points.
    pub fn series(&self, index: usize) -> &[u64] {
        &self.numbers[index * self.stride()..][MAX_LAGS * self.runs..self.stride()]
    }

    pub fn after(&self, lags: &Lags) -> Option<&[u64]> {
        Some(self.series(self.lags.iter().position(|own| own == lags)?))
    }

    /// Starts again with the numbers that `read` gives from the index of a record on. They get up to `order`
    /// lags of 1, and the same after each of up to two `long` lags and after both.
    #[inline(always)]
    pub fn fill(
        &mut self,
        sample: &Sample<'_>,
        lanes: usize,
        order: usize,
        long: &[usize],
        read: impl Fn(usize) -> Window,
    ) {
        (self.lanes, self.runs) = (lanes, sample.runs);
        self.lags.clear();
        // Series `i` is for the subset of `long` that has the bits of `i`.
        let subsets = 1 << long.len();
        for subset in 0..subsets {
            let lags: Lags = (0..long.len())
                .filter(|bit| subset >> bit & 1 == 1)
                .map(|bit| long[bit])
                .collect();
            let (back, runs) = (MAX_LAGS + lags.iter().sum::<usize>(), self.runs);
            let (_, series) = self.push(lags);
            for (run, start) in sample.starts().enumerate() {
                // As in the format, the numbers before the first are zeros.
                let window = match start.checked_sub(back) {
                    Some(first) => read(first),
                    None => [0; _],
                };
                let slots = &mut series[run..][..(window.len() - 1) * runs + 1];
                for (at, number) in window.into_iter().enumerate() {
                    slots[at * runs] = number;
                }
            }
        }
        let stride = self.stride();
        for bit in (0..long.len()).map(|bit| 1 << bit) {
            for subset in (0..subsets).filter(|subset| subset & bit != 0) {
                let (earlier, later) = self.numbers.split_at_mut(subset * stride);
                let pairs = later[..stride]
                    .iter_mut()
                    .zip(&earlier[(subset - bit) * stride..]);
                pairs.for_each(|(then, now)| *then = now.wrapping_sub(*then));
            }
        }
        for subset in 0..subsets {
            let mut parent = subset;
            for _ in 0..order.min(MAX_LAGS - self.lags[subset].len()) {
                let (mut lags, runs): (Lags, _) = (smallvec![1], self.runs);
                lags.extend_from_slice(&self.lags[parent]);
                let (earlier, series) = self.push(lags);
                let numbers = &earlier[parent * stride..][..stride];
                let pairs = numbers[runs..].iter().zip(numbers);
                (series[runs..].iter_mut().zip(pairs))
                    .for_each(|(slot, (now, then))| *slot = now.wrapping_sub(*then));
                parent = self.lags.len() - 1;
            }
        }
    }

    /// Adds a series, and returns those before it and that one.
    #[inline(always)]
    fn push(&mut self, lags: Lags) -> (&[u64], &mut [u64]) {
        let (start, stride) = (self.lags.len() * self.stride(), self.stride());
        self.lags.push(lags);
        self.grow(start + stride);
        let (earlier, series) = self.numbers.split_at_mut(start);
        (earlier, &mut series[..stride])
    }

    fn grow(&mut self, len: usize) {
        if self.numbers.len() < len {
            self.numbers.resize(len, 0);
        }
    }

    /// Reserves as much memory as `other` has used. The two may change places, and the next block need not allocate.
    pub fn keep_up_with(&mut self, other: &Self) {
        (self.numbers).reserve_exact(other.numbers.len().saturating_sub(self.numbers.len()));
    }
}
