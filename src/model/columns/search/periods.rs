//! Proposing the length of a record, from how close some bytes are at each lag.
//!
//! A period shows as a dip at each of its multiples. The one that stands out most is often the width
//! of a number, and among its own multiples a longer one may stand out again.

use smallvec::SmallVec;

use super::extents::AVERAGE;

/// The last `most` of a chain of periods, the longest first. `distances` start at lag 1, and are
/// those of `len` bytes.
pub fn records(distances: &[u32], most: usize, len: usize) -> SmallVec<[usize; 4]> {
    /// The least depth that chance does not reach.
    const DEEP: i32 = AVERAGE as i32 / 20;
    /// Fewer bytes are seen through one group of windows, in which chance goes deeper. A first period
    /// then needs twice the depth if they hold only so many records.
    const SHORT: usize = 8 << 10;
    const FEW_RECORDS: usize = 128;

    let mut chain = SmallVec::new();
    if distances
        .first()
        .is_some_and(|&first| first as i32 + DEEP < AVERAGE as i32)
    {
        chain.push(1);
    }
    let mut step = 1;
    loop {
        let needed = |period: usize| match step {
            1 if len < SHORT => DEEP + (DEEP as usize * FEW_RECORDS * period / len) as i32,
            _ => DEEP,
        };
        let Some(deepest) = deepest(&bends(distances, step), needed).map(|times| times * step)
        else {
            break;
        };
        step = deepest;
        chain.insert(0, step);
    }
    chain.truncate(most);
    chain
}

/// How much closer each multiple of `step`, from the second on, is than the lags a step to either
/// side. Both sides count, so that a slope cancels.
fn bends(distances: &[u32], step: usize) -> SmallVec<[i32; 128]> {
    let bend = |at: usize| {
        let before = distances[at - step];
        let after = distances.get(at + step).copied().unwrap_or(before);
        (before + after) as i32 - 2 * distances[at] as i32
    };
    (2 * step - 1..distances.len())
        .step_by(step)
        .map(bend)
        .collect()
}

/// The shortest of the periods, in steps, whose multiples bend most, if by more than is `needed`. Dividing
/// by the root of their number gives every period the same noise.
fn deepest(bends: &[i32], needed: impl Fn(usize) -> i32) -> Option<usize> {
    let (mut deepest, mut least) = (None, needed(0));
    for period in 2..bends.len() + 2 {
        let (mut sum, mut count) = (0, 0_u32);
        for bend in bends[period - 2..].iter().step_by(period) {
            (sum, count) = (sum + bend, count + 1);
        }
        // Most periods fail before the root is needed.
        if sum > 2 * least
            && let depth = 8 * sum / (256 * count).isqrt() as i32
            && depth > least.max(needed(period))
        {
            (least, deepest) = (depth, Some(period));
        }
    }
    deepest
}
