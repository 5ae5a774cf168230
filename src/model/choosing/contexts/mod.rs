//! Choosing the classes of a block's contexts.

mod cluster;
mod statistics;

use crate::kernel::Kernel;
use crate::model::coding::contexts::ContextMap;
use crate::share::Share;
use crate::size::Size;
use statistics::Statistics;

/// The map for some bytes, unless their statistics show that they would not be shorter than `to_beat`.
pub fn plan(bytes: &[u8], to_beat: Size, kernel: Kernel) -> Option<ContextMap> {
    /// Clustering, which is slow, is skipped if even the ideal is this far behind.
    const TOO_FAR_BEHIND: Share = Share::percent(2.0);
    /// A sample has fewer contexts than the block, so its ideal may be this much too high.
    const SAMPLE_ERROR: Share = Share::percent(4.0);
    let sampled = statistics::sampled_ideal(bytes, kernel);
    sampled
        .is_none_or(|ideal| ideal.less(SAMPLE_ERROR) < to_beat)
        .then_some(())?;
    let statistics = Statistics::gather(bytes, kernel);
    (statistics.ideal().less(TOO_FAR_BEHIND) < to_beat).then_some(())?;
    let classes = cluster::find(&statistics, bytes.len(), kernel);
    let base: Box<[u8; 256]> = Box::new(std::array::from_fn(|previous| classes[previous]));
    let pairs = statistics
        .pairs
        .iter()
        .copied()
        .zip(classes[256..].iter().copied());
    let exceptions = pairs
        .filter(|&(context, class)| class != base[usize::from(context % 256)])
        .collect();
    Some(ContextMap { base, exceptions })
}
