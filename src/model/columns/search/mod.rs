//! Finding a block's arrays: propose a few whole candidates, price them by one estimate on a sample,
//! and take the cheapest.
//!
//! | step | proposes |
//! |---|---|
//! | `extents` | where one array ends and the next starts |
//! | `periods` | the length of a record |
//! | `fields`, `channels` | its fields, and which comes first |
//! | `row` | a long lag |
//! | `told` | all of those, from what the caller knows |
//! | `mappings`, `census` | decimals and dictionaries |
//!
//! `predictor` completes each column of a candidate, and `sample` has the estimate.

mod census;
mod channels;
mod extents;
mod fields;
mod mappings;
mod periods;
mod predictor;
mod row;
mod sample;
mod series;
mod text;
mod told;

use std::ops::Range;

use smallvec::SmallVec;

use super::array::{Array, Column};
use crate::kernel::Kernel;
use crate::level::Goal;
use crate::share::Share;
use fields::{Planes, Split};
use predictor::{Chooser, Rows, Workshop};
use sample::{MIN_COUNT, Sample};
pub use text::fills as is_text;
pub use told::Advice;

/// A shorter array cannot pay for several tables.
const MIN_LEN: usize = 128;

/// A longer record has many columns, and few points in each.
pub const LONG_RECORD: usize = 16;

/// An array and about its bits, or bytes as they are.
pub struct Found {
    pub array: Array,
    pub bits: Option<usize>,
    /// About an array's bits in the plain model.
    pub plain: usize,
}

impl Found {
    fn nothing(len: usize) -> Self {
        Self {
            array: Array::of_bytes(len),
            bits: None,
            plain: 0,
        }
    }
}

/// The search's working memory.
#[derive(Default)]
pub struct Searcher(Workshop);

impl Searcher {
    /// The arrays that `block` consists of.
    pub fn search(
        &mut self,
        block: &[u8],
        base: Option<&[u8]>,
        advice: Advice<'_>,
        goal: Goal,
        kernel: Kernel,
    ) -> Vec<Found> {
        let mut search = Search {
            block,
            base,
            goal,
            kernel,
            workshop: &mut self.0,
            found: Vec::new(),
        };
        match advice.within(block.len()) {
            Some(told) => {
                search.add_untold(0..told.range.start);
                let found = search.told(&told);
                search.add(found);
                search.add_untold(told.range.end..block.len());
            }
            None if matches!(advice, Advice::Literals(_)) => {
                search.add(Found::nothing(block.len()))
            }
            None => search.add_untold(0..block.len()),
        }
        search.found
    }
}

struct Search<'a> {
    block: &'a [u8],
    base: Option<&'a [u8]>,
    goal: Goal,
    kernel: Kernel,
    workshop: &'a mut Workshop,
    found: Vec<Found>,
}

impl<'a> Search<'a> {
    fn add(&mut self, next: Found) {
        match self.found.last_mut() {
            Some(last) if last.array.goes_on_in(&next.array) => {
                last.array.len += next.array.len;
                last.bits = last.bits.zip(next.bits).map(|(own, more)| own + more);
                last.plain += next.plain;
            }
            _ if next.array.len > 0 => self.found.push(next),
            _ => {}
        }
    }

    fn add_untold(&mut self, range: Range<usize>) {
        let (bytes, effort) = (&self.block[range.clone()], self.goal.effort);
        if bytes.len() < MIN_LEN || (self.base.is_none() && text::fills(bytes)) {
            if !bytes.is_empty() {
                self.add(Found::nothing(bytes.len()));
            }
            return;
        }
        for extent in extents::by_period(self.block, range, effort, self.kernel) {
            let longest = extent.costs.len().min(extent.range.len() / MIN_COUNT);
            let mut records = periods::records(
                &extent.costs[..longest],
                1 + effort.finalists,
                extent.range.len(),
            );
            if records.is_empty() && (self.base.is_some() || effort.finalists > 1) {
                records.push(1);
            }
            // Pieces that turn out to be alike are one array after all.
            let mut pieces: SmallVec<[(Range<usize>, Found, bool); 1]> = SmallVec::new();
            for range in extents::by_kind(self.block, extent.range, &records, effort, self.kernel) {
                let found = self.untold(range.clone(), &records);
                match pieces.last_mut() {
                    Some((last, like, has_grown))
                        if like.array.is_like(&found.array, range.start - last.start) =>
                    {
                        (last.end, *has_grown) = (range.end, true);
                    }
                    _ => pieces.push((range, found, false)),
                }
            }
            for (range, found, has_grown) in pieces {
                let found = if has_grown {
                    self.untold(range, &records)
                } else {
                    found
                };
                self.add(found);
            }
        }
    }

    fn sample(&self, range: &Range<usize>, record: usize) -> Option<Sample<'a>> {
        let (bytes, base) = (
            &self.block[range.clone()],
            self.base.map(|base| &base[range.clone()]),
        );
        (bytes.len() >= MIN_LEN.max(MIN_COUNT * record))
            .then(|| Sample::new(bytes, base, record, self.goal, self.kernel))
    }

    /// The cheapest array with one of these records.
    fn untold(&mut self, range: Range<usize>, records: &[usize]) -> Found {
        let mut best = Found::nothing(range.len());
        // A long record is often a short row. What a shorter one achieves then cuts its search short.
        let mut order: SmallVec<[usize; 4]> = records.into();
        if self.goal.effort.finalists == 1
            && order.first().is_some_and(|&first| first > LONG_RECORD)
        {
            order.reverse();
        }
        // What the best array's record takes byte by byte.
        let mut best_bytewise = 0;
        let samples = order
            .iter()
            .filter_map(|&record| self.sample(&range, record));
        let samples: SmallVec<[_; 2]> =
            samples.map(|sample| (sample, Planes::of(sample))).collect();
        let bytewise = samples
            .iter()
            .map(|(sample, planes)| sample.in_all(planes.bits()));
        let ceiling = bytewise.min().filter(|_| self.goal.effort.finalists == 1);
        for (sample, planes) in samples {
            let (record, plain, mut rows) = (sample.record, Plain::of(sample), Rows::Unknown);
            if self.base.is_none()
                && !is_worth_splitting(sample, planes.bits(), plain, &best, best_bytewise)
            {
                continue;
            }
            let mut cheapest = None;
            for split in fields::propose(sample, &planes) {
                if self.goal.effort.doubt.off(sample.in_all(split.guess))
                    < limit(sample, plain, &best)
                    || self.base.is_some()
                {
                    let bits = self.consider(sample, plain, &split, &mut rows, ceiling, &mut best);
                    cheapest = cheapest
                        .filter(|&(least, _)| least <= bits)
                        .or(Some((bits, split)));
                }
            }
            if best.array.record() == record {
                best_bytewise = sample.in_all(planes.bits());
            }
            if let Some((_, split)) =
                cheapest.filter(|(_, split)| channels::may_be_stereo(split, &best.array, records))
                && let Some(sample) = self.sample(&range, 2 * record)
            {
                let pair = split.times(2);
                let pair = channels::realign(sample, &pair).unwrap_or(pair);
                self.consider(
                    sample,
                    Plain::of(sample),
                    &pair,
                    &mut Rows::Unknown,
                    ceiling,
                    &mut best,
                );
            }
        }
        best
    }

    fn told(&mut self, told: &told::Told) -> Found {
        let mut best = Found::nothing(told.range.len());
        for (split, mut rows) in told.propose(&self.block[told.range.clone()], self.kernel) {
            if let Some(sample) = self.sample(&told.range, split.record()) {
                self.consider(
                    sample,
                    Plain::of(sample),
                    &split,
                    &mut rows,
                    None,
                    &mut best,
                );
            }
        }
        best
    }

    /// Completes a candidate, makes it the best if it is the cheapest, and returns its bits. Some
    /// candidate is likely to take no more than `ceiling`.
    fn consider(
        &mut self,
        sample: Sample<'_>,
        plain: Plain,
        split: &Split,
        rows: &mut Rows,
        ceiling: Option<usize>,
        best: &mut Found,
    ) -> usize {
        let most = best.bits.map_or(usize::MAX, |bits| sample.share_of(bits));
        let ceiling = ceiling.map_or(usize::MAX, |bits| most.min(sample.share_of(bits)));
        let chooser = Chooser::new(sample.after(split.head), rows, self.workshop);
        let Some((columns, bits)) = chooser.choose(&split.fields, most, ceiling) else {
            return usize::MAX;
        };
        let array = Array {
            len: sample.bytes.len(),
            head: split.head,
            columns,
        };
        let bits = sample.in_all(bits);
        if bits < limit(sample, plain, best) || (best.bits.is_none() && array.uses_base()) {
            *best = Found {
                array,
                bits: Some(bits),
                plain: sample.in_all(plain.bits),
            };
        }
        bits
    }
}

/// A sample's bits in the plain model.
#[derive(Clone, Copy)]
struct Plain {
    bits: usize,
    /// Beside its lanes. Those of a long record have so few points that near noise seems like noise.
    seeming: usize,
}

impl Plain {
    fn of(sample: Sample<'_>) -> Self {
        const NEARLY_NOISE: Share = Share::percent(88.0);
        let (bits, raw) = (sample.plain_bits(), 8 * sample.points() * sample.record);
        Self {
            bits,
            seeming: if sample.record > LONG_RECORD && bits > NEARLY_NOISE.of(raw) {
                raw
            } else {
                bits
            },
        }
    }
}

/// Whether a record whose sample takes so many bits byte by byte may yet be the best.
fn is_worth_splitting(
    sample: Sample<'_>,
    bytewise: usize,
    plain: Plain,
    best: &Found,
    best_bytewise: usize,
) -> bool {
    /// Byte by byte, a number takes only a little more than whole.
    const MIN_SAVING: Share = Share::percent(2.0);
    const FAR_AHEAD: Share = Share::percent(20.0);
    /// So many short columns cost more in tables than they are likely to save.
    const MANY_FIELDS: usize = 32;
    const FEW_RECORDS: usize = 2048;

    let (effort, own, in_all) = (
        sample.goal.effort,
        best.array.record(),
        sample.in_all(bytewise),
    );
    // Mappings, lags and neighbours may gain any amount on the bytes. So it is not enough that the best
    // is far ahead. This record must also be a row of it, or else mix its long columns to no advantage.
    let is_unmapped = best.array.columns.iter().all(Column::is_bytewise);
    let offers_nothing = if sample.count < FEW_RECORDS {
        best.array
            .row()
            .is_some_and(|row| row * own == sample.record)
            || (is_unmapped && sample.record >= MANY_FIELDS * own)
    } else {
        own.is_multiple_of(sample.record)
            && is_unmapped
            && best.array.count() >= FEW_RECORDS
            && in_all > best_bytewise
    };
    let is_beaten = effort.finalists == 1
        && offers_nothing
        && best.bits.is_some_and(|bits| bits < FAR_AHEAD.off(in_all));
    !is_beaten && effort.doubt.off(bytewise) < MIN_SAVING.off(plain.seeming)
}

/// The bits that an array must beat.
fn limit(sample: Sample<'_>, plain: Plain, best: &Found) -> usize {
    /// Columns must promise this much over the plain model, since a sample is noisy and blind to
    /// that model's cuts...
    const MIN_SAVING: Share = Share::percent(2.5);
    /// ...and this much of the raw bits, since a sample of sparse data says very little.
    const MIN_RAW_SAVING: Share = Share::percent(0.8);
    /// A later candidate is less likely, so it must beat the best by more than a sample's noise.
    const LEAD: Share = Share::percent(0.8);

    best.bits.map(|bits| LEAD.off(bits)).unwrap_or_else(|| {
        let plain = sample.in_all(plain.seeming);
        plain.saturating_sub(
            MIN_SAVING
                .of(plain)
                .max(MIN_RAW_SAVING.of(8 * sample.bytes.len())),
        )
    })
}
