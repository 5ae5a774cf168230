//! Proposing which channel starts a record.
//!
//! Alike fields could be grouped from any of them on, and a header or a block's start may fall
//! anywhere. But a column can be predicted only from one in the same record, so the cut between
//! records belongs where neighbours say least about each other: between two pixels, not in one.

use super::fields::Split;
use super::predictor::REACH;
use super::sample::Sample;
use crate::kernel::digits;
use crate::model::columns::array::Array;
use crate::share::Share;

/// Whether a split into one number may be two channels that are too alike to show a period. The sign
/// is that a multiple of the pair has been found, as a short row or a long record.
pub fn may_be_stereo(split: &Split, best: &Array, records: &[usize]) -> bool {
    const LONG: usize = 16;
    let has_multiple =
        records[0] > LONG * split.record() || best.row().is_some_and(|row| row <= LONG);
    split.fields.len() == 1
        && split.record() > 1
        && has_multiple
        && !records.contains(&(2 * split.record()))
}

/// `split` from another of its fields on, if neighbours would then predict more.
pub fn realign(sample: Sample<'_>, split: &Split) -> Option<Split> {
    /// Among more channels, one lost neighbour does not repay the search.
    const MOST: usize = 16;
    /// Another start must save this much, since its columns take time to choose.
    const MIN_SAVING: Share = Share::percent(0.3);

    let (channels, first) = (split.fields.len(), split.fields[0].field);
    if !(2..=MOST).contains(&channels)
        || split
            .fields
            .iter()
            .any(|slot| slot.field.width != first.width)
    {
        return None;
    }
    let (sample, width) = (sample.after(split.head), first.width);
    let read = Sample::reader(sample.bytes, first);
    let step = |at: usize| read(at).wrapping_sub(read(at - sample.record));

    // What each channel takes with 0, 1, 2... channels before it in its record.
    let (reach, mut costs) = (REACH.min(channels - 1), [[0; REACH + 1]; MOST]);
    for (channel, costs) in costs[..channels].iter_mut().enumerate() {
        sample.for_each_in_kernel(
            #[inline(always)]
            |at| {
                let (at, own) = (at + channel * width, step(at + channel * width));
                costs[0] += digits(own, width);
                for (back, cost) in costs[..=reach].iter_mut().enumerate().skip(1) {
                    *cost += digits(own.wrapping_sub(step(at - back * width)), width);
                }
            },
        );
        (1..=reach).for_each(|back| costs[back] = costs[back].min(costs[back - 1]));
    }
    let cost_from = |first: usize| -> usize {
        (0..channels)
            .map(|place| costs[(first + place) % channels][place.min(reach)])
            .sum()
    };
    let first = (1..channels).min_by_key(|&first| cost_from(first))?;
    (cost_from(first) < MIN_SAVING.off(cost_from(0))).then(|| Split {
        head: (split.head + first * width) % sample.record,
        ..split.clone()
    })
}
