//! Choosing the classes of a block's contexts.

mod cluster;
mod statistics;
mod tuning;

use crate::kernel::Kernel;
use crate::model::coding::contexts::ContextMap;
use tuning::*;

use crate::size::Size;
use statistics::Statistics;

/// The map for some bytes, unless their statistics show that they would not be shorter than `to_beat`.
pub fn plan(bytes: &[u8], to_beat: Size, kernel: Kernel) -> Option<ContextMap> {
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
