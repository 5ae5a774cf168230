//! Proposing the length of a record, from how close some bytes are at each lag.
//!
//! A period shows as a dip at each of its multiples. The one that stands out most is often the width
//! of a number, and among its own multiples a longer one may stand out again.

use smallvec::SmallVec;

use super::extents::AVERAGE;

/// The last `most` of a chain of periods, the longest first. `distances` start at lag 1.
pub fn records(distances: &[u32], most: usize) -> SmallVec<[usize; 4]> {
    /// The least depth that chance does not reach.
    const DEEP: i64 = AVERAGE as i64 / 20;

    let mut chain = SmallVec::new();
    if distances
        .first()
        .is_some_and(|&first| i64::from(first) + DEEP < AVERAGE.into())
    {
        chain.push(1);
    }
    let mut step = 1;
    loop {
        let longer = (2..=distances.len() / step).map(|times| times * step);
        let deep = longer
            .map(|period| (depth(distances, period, step), period))
            .filter(|&(depth, _)| depth > DEEP);
        let Some((_, deepest)) = deep.rev().max_by_key(|&(depth, _)| depth) else {
            break;
        };
        step = deepest;
        chain.insert(0, step);
    }
    chain.truncate(most);
    chain
}

/// How much closer the multiples of `period` are than the lags a step to either side. Both sides
/// count, so that a slope cancels. Dividing by the root of their number gives every period the same
/// noise.
fn depth(distances: &[u32], period: usize, step: usize) -> i64 {
    let (mut sum, mut count) = (0, 0_u32);
    for at in (period - 1..distances.len()).step_by(period) {
        let before = distances[at - step];
        let after = distances.get(at + step).copied().unwrap_or(before);
        sum += i64::from(before + after) - 2 * i64::from(distances[at]);
        count += 1;
    }
    8 * sum / i64::from((256 * count).isqrt())
}
