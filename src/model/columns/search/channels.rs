//! Finding which channel starts a record.
//!
//! Alike fields could be grouped from any of them on, and a header or a block's start may fall
//! anywhere. But a column can be predicted only from one in the same record, so the cut between
//! records belongs where neighbours say least about each other: between two pixels, not in one.

use super::fields::Split;
use super::predictor::REACH;
use super::sample::{Sample, less};
use crate::model::columns::field::Field;
use crate::share::Share;

/// `split` from another of its fields on, if neighbours would then predict more.
pub fn realign(sample: &Sample<'_>, split: &Split) -> Option<Split> {
    /// Among more channels, one lost neighbour does not repay the search.
    const MOST: usize = 16;
    /// Another start must save this much, since its columns take time to choose.
    const MIN_SAVING: Share = Share::percent(0.3);

    let (channels, width) = (split.fields.len(), split.fields[0].0.width);
    if !(2..=MOST).contains(&channels) || split.fields.iter().any(|(field, _)| field.width != width)
    {
        return None;
    }
    // Each channel's steps in the record before a point, and then those in the point's own.
    let sample = sample.after(split.head);
    let (mut steps, own): (Vec<_>, Vec<_>) = (split.fields.iter())
        .map(|&(field, _)| {
            let [now, one, two] = sample.numbers(sample.bytes, field, 0);
            (less(&one, &two), less(&now, &one))
        })
        .unzip();
    steps.extend(own);

    // What each channel takes with 0, 1, 2... channels before it in its record.
    let reach = REACH.min(channels - 1);
    let costs: Vec<Vec<usize>> = (channels..2 * channels)
        .map(|at| {
            let mut costs = vec![sample.magnitude(&steps[at], width)];
            for back in 1..=reach {
                let cost = sample.magnitude(&less(&steps[at], &steps[at - back]), width);
                costs.push(cost.min(costs[back - 1]));
            }
            costs
        })
        .collect();
    let cost_from = |first: usize| -> usize {
        (0..channels)
            .map(|place| costs[(first + place) % channels][place.min(reach)])
            .sum()
    };
    let first = (1..channels).min_by_key(|&first| cost_from(first))?;
    (cost_from(first) < MIN_SAVING.off(cost_from(0))).then(|| {
        let fields = split.fields.iter().cycle().skip(first);
        Split {
            head: (split.head + first * width) % sample.record,
            fields: (fields.zip((0..sample.record).step_by(width)))
                .map(|(&(field, magnitude), offset)| (Field { offset, ..field }, magnitude))
                .collect(),
        }
    })
}
