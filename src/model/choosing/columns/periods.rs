//! Proposing lengths of records, from how close some bytes are at each lag.
//!
//! A period shows as a dip at each of its multiples. The one that stands out most is often the width
//! of a number, and among its own multiples a longer one may stand out again.

use super::tuning::*;
use smallvec::SmallVec;

/// A chain of periods, each a multiple of the one before. `distances` start at lag 1, and are those of `len` bytes.
pub fn find(distances: &[u32], len: usize) -> SmallVec<[usize; 4]> {
    let (mut chain, mut step) = (SmallVec::new(), 1);
    // A period that the bytes hold only a few times needs more depth.
    while let Some(times) = deepest(&bends(distances, step), |times| {
        (DEEP as usize + DEEP as usize * 64 * times * step / len) as i32
    }) {
        step *= times;
        chain.push(step);
    }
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
