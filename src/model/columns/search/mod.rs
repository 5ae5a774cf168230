//! Finding a block's arrays.
//!
//! Detectors only add candidates to a list, on which the ordinary layouts always are. One function prices
//! them all on a small sample, and the best few again on a larger one, with long lags and dictionaries.
//!
//! | file | adds |
//! |---|---|
//! | `extents` | the places where one array may end and the next start |
//! | `periods` | lengths of records |
//! | `fields` | the ordinary layouts, and fields for each of those lengths |
//! | `told` | the layouts that the caller's type and shape allow |
//! | `lags` | rows and planes |
//! | `values` | mappings: shifts, decimals and dictionaries |
//!
//! `price` is that function. It works on the `residuals` of a `sample`.

mod candidate;
mod extents;
mod fields;
mod lags;
mod periods;
mod price;
mod residuals;
mod sample;
mod text;
mod told;
mod values;

use std::ops::Range;

use smallvec::SmallVec;

use super::array::{Array, Column};
use super::field::Field;
use super::transform::ArrayPlan;
use crate::kernel::Kernel;
use crate::level::Goal;
use crate::share::Share;
use crate::size::Size;
use candidate::{Candidate, Candidates, Reason};
use price::{Priced, Pricer, Round};
use sample::{FEWEST_POINTS, SHORT, Source};
pub use text::fills as is_text;
pub use told::Advice;
use told::Hint;

/// A shorter array cannot pay for several tables.
const MIN_LEN: usize = 128;

/// What a candidate must save over a simpler one. Less would follow the sample's noise.
const LEAD: Share = Share::percent(0.8);

/// What the prices of two records may differ by in the first round, from its noise alone.
const CHANCE: Share = Share::percent(4.0);

/// An array and its estimated size, or bytes as they are.
#[derive(Clone)]
pub struct Finding {
    pub plan: ArrayPlan,
    pub size: Option<Size>,
}

impl Finding {
    fn nothing(len: usize) -> Self {
        Self {
            plan: Array::of_bytes(len).into(),
            size: None,
        }
    }

    pub fn len(&self) -> usize {
        self.plan.array.len
    }

    /// Whether a `later` array, which starts `offset` bytes after this one, is treated in much the same way.
    fn is_like(&self, later: &Self, offset: usize) -> bool {
        let (own, later) = (&self.plan.array, &later.plan.array);
        let outline = |column: &Column| {
            (
                column.field,
                std::mem::discriminant(&column.mapping),
                column.predictor.is_none(),
            )
        };
        own.columns
            .iter()
            .map(outline)
            .eq(later.columns.iter().map(outline))
            && (offset + later.head) % own.record() == own.head
    }
}

/// The search's working memory.
pub struct Searcher {
    kernel: Kernel,
    pricer: Pricer,
    distances: Vec<u32>,
}

impl Searcher {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            pricer: Pricer::default(),
            distances: Vec::new(),
        }
    }

    /// The arrays that `bytes` consist of.
    pub fn search(
        &mut self,
        bytes: &[u8],
        base: Option<&[u8]>,
        advice: Advice<'_>,
        goal: Goal,
    ) -> Vec<Finding> {
        let block = Source {
            kernel: self.kernel,
            goal,
            bytes,
            base,
        };
        let mut search = Search {
            block,
            advice,
            memory: self,
            found: Vec::new(),
        };
        match advice.hint(bytes.len()) {
            Some((range, hint)) => {
                search.add_range(0..range.start, None);
                search.add_range(range.clone(), Some(&hint));
                search.add_range(range.end..bytes.len(), None);
            }
            None => search.add_range(0..bytes.len(), None),
        }
        search.found
    }
}

/// Each with the field to judge long lags by, and whether a lag of 1 helps that.
type Finalists = SmallVec<[(Candidate, Option<(Field, bool)>); 3]>;

struct Search<'a> {
    block: Source<'a>,
    advice: Advice<'a>,
    memory: &'a mut Searcher,
    found: Vec<Finding>,
}

impl Search<'_> {
    fn add(&mut self, next: Finding) {
        match self.found.last_mut() {
            Some(last) if last.plan.array.goes_on_in(&next.plan.array) => {
                last.plan.array.len += next.len();
                last.size = last.size.zip(next.size).map(|(own, more)| own + more);
            }
            _ if next.len() > 0 => self.found.push(next),
            _ => {}
        }
    }

    fn add_range(&mut self, range: Range<usize>, hint: Option<&Hint>) {
        let is_text = || {
            hint.is_none() && self.block.base.is_none() && is_text(&self.block.bytes[range.clone()])
        };
        if range.len() < MIN_LEN || matches!(self.advice, Advice::NoArray) || is_text() {
            return self.add(Finding::nothing(range.len()));
        }
        if hint.is_some_and(|hint| hint.is_certain) {
            let found = self.choose(range, &[], hint);
            return self.add(found);
        }
        for extent in extents::by_period(self.block, range) {
            let pieces = extents::by_kind(self.block, extent.range, &extent.distances);
            let mut pieces = (pieces.into_iter())
                .map(|piece| (piece.start, self.choose(piece, &extent.distances, hint)))
                .collect::<SmallVec<[_; 1]>>();
            // Pieces that turn out to be alike may be one array after all.
            while let Some((start, first)) = pieces.first() {
                let alike = pieces[1..]
                    .iter()
                    .take_while(|(at, later)| first.is_like(later, at - start));
                let (start, count) = (*start, 1 + alike.count());
                let apart: SmallVec<[_; 1]> =
                    pieces.drain(..count).map(|(_, found)| found).collect();
                let (len, size) = (
                    apart.iter().map(Finding::len).sum::<usize>(),
                    apart.iter().map(|found| found.size).sum::<Option<Size>>(),
                );
                let whole = (count > 1 && size.is_some())
                    .then(|| self.choose(start..start + len, &extent.distances, hint));
                match whole.filter(|whole| {
                    whole
                        .size
                        .is_some_and(|whole| Some(whole.less(LEAD)) <= size)
                }) {
                    Some(whole) => self.add(whole),
                    None => apart.into_iter().for_each(|found| self.add(found)),
                }
            }
        }
    }

    /// The cheapest layout for a range whose bytes have these `distances` from those at each short lag.
    fn choose(&mut self, range: Range<usize>, distances: &[u32], hint: Option<&Hint>) -> Finding {
        let source = self.block.within(&range);
        if range.len() < MIN_LEN {
            return Finding::nothing(range.len());
        }
        let mut candidates = Candidates::new();
        if let Some(hint) = hint {
            hint.propose(range.start, distances, &mut candidates);
        }
        let is_trusted =
            hint.is_some_and(|hint| hint.is_certain || self.block.bytes.len() <= 4 * SHORT);
        if !is_trusted {
            fields::propose(source, distances, &mut candidates);
        }
        candidates.retain(|candidate| source.can_sample(candidate.record()));
        candidate::sort(&mut candidates);
        if let Advice::Candidate(index) = self.advice {
            candidates.truncate(index + 1);
            candidates.drain(..candidates.len().saturating_sub(1));
        }
        let may_scan =
            !(is_trusted && hint.is_some_and(|hint| hint.is_certain || hint.has_strides()));
        let finalists = if may_scan
            || candidates
                .last()
                .is_some_and(|last| last.fields.len() > 2 && candidates.len() > 1)
        {
            self.first_round(source, candidates)
        } else {
            candidates
                .into_iter()
                .map(|candidate| (candidate, None))
                .collect()
        };
        let winner = self.final_round(source, finalists, hint, may_scan);
        winner.unwrap_or_else(|| Finding::nothing(range.len()))
    }

    /// The best few of the candidates, which come from the simplest to the most complex.
    fn first_round(&mut self, source: Source<'_>, candidates: Candidates) -> Finalists {
        /// How far behind the best a candidate may be and still win. More prices more finalists in vain.
        const MARGIN: Share = Share::percent(16.0);

        let effort = source.goal.effort;
        let points = (source.bytes.len() / (4 * effort.per_sampled))
            .clamp(FEWEST_POINTS, effort.first_sample);
        let (mut finalists, mut least) = (
            SmallVec::<[(Candidate, Priced); 3]>::new(),
            Size::bytes(2 * source.bytes.len()),
        );
        let lenient = |size: Size| size.scaled(100, MARGIN.off(effort.tolerance.off(100)));
        for mut candidate in candidates {
            // Two channels can do well only where one does.
            let is_half = |(other, priced): &(Candidate, Priced)| {
                other.fields[..] == candidate.fields[..1] && priced.size < lenient(least)
            };
            if candidate.reason == Reason::Ordinary
                && candidate.fields.len() > 1
                && !finalists.iter().any(is_half)
            {
                continue;
            }
            fields::align_channels(source.sample(&candidate, points), &mut candidate);
            let limit = if candidate.reason == Reason::Told {
                lenient(lenient(least))
            } else {
                lenient(least)
            };
            let Some(priced) = (self.memory.pricer).price(
                source.sample(&candidate, points),
                &candidate,
                &[],
                Round::First,
                limit,
            ) else {
                continue;
            };
            // One that is no cheaper than a simpler one stays only if the final round may find more in it.
            let is_new = finalists
                .last()
                .is_none_or(|(last, _)| last.record() < candidate.record());
            let may_gain = priced.promise < priced.size
                || is_new
                || priced.subject.is_some_and(|(_, is_smooth)| is_smooth);
            let stays = match candidate.reason {
                Reason::Told => true,
                Reason::Detected => {
                    may_gain || priced.size.less(effort.tolerance) < least.less(LEAD)
                }
                // Of many that nothing speaks for, one would win by chance.
                Reason::Ordinary => priced.size.less(effort.tolerance) < least.less(CHANCE),
            };
            if stays {
                least = least.min(priced.size);
                finalists.push((candidate, priced));
            }
        }
        // Each record's best goes first, since the prices of one record differ least by chance.
        let mut ranked: SmallVec<[(Size, usize); 16]> = SmallVec::new();
        let noise = least.saturating_sub(least.less(CHANCE).less(effort.tolerance)) + Size::bits(1);
        let handicapped = |(candidate, priced): &(Candidate, Priced)| {
            priced.size.scaled(
                199 + candidate.fields.len().min(16) + 5 * usize::from(candidate.fields.len() > 1),
                200,
            )
        };
        let may_win = |(own, priced): &(Candidate, Priced)| match priced.subject {
            // A far longer record does some of the work that a row will.
            Some((_, true)) => (finalists.iter()).all(|(other, its)| {
                other.record() > 16 * own.record() || priced.size < lenient(its.size)
            }),
            _ => priced.size < least + noise,
        };
        for (index, own) in finalists.iter().enumerate().filter(|(_, own)| may_win(own)) {
            let rivals = finalists
                .iter()
                .filter(|(other, _)| other.record() == own.0.record());
            let gap = handicapped(own)
                .saturating_sub(rivals.map(handicapped).fold(handicapped(own), Size::min));
            ranked.extend((gap < noise).then_some((own.1.size + gap + gap, index)));
        }
        ranked.sort_unstable();
        ranked.truncate(effort.finalists);
        // What a dictionary promises may not come true, so it gets one more finalist in, and puts none out.
        let promising = (0..finalists.len())
            .filter(|&index| finalists[index].1.promise < finalists[index].1.size.min(least));
        let promising = promising.min_by_key(|&index| finalists[index].1.promise);
        let mut indexes = 0..;
        finalists.retain(|(candidate, _)| {
            let index = indexes.next();
            candidate.reason == Reason::Told
                || index == promising
                || ranked.iter().any(|&(_, at)| Some(at) == index)
        });
        finalists
            .into_iter()
            .map(|(candidate, priced)| (candidate, priced.subject))
            .collect()
    }

    fn final_round(
        &mut self,
        source: Source<'_>,
        finalists: Finalists,
        hint: Option<&Hint>,
        may_scan: bool,
    ) -> Option<Finding> {
        /// What an array must save over one plain code, since a sample is blind to that model's cuts.
        const MIN_SAVING: Share = Share::percent(2.0);

        let (
            effort,
            Searcher {
                pricer, distances, ..
            },
        ) = (source.goal.effort, &mut *self.memory);
        let records: usize = finalists
            .iter()
            .map(|(candidate, _)| candidate.record().max(2))
            .sum();
        // The finalists share the sample's bytes, but get more of them than one alone.
        let bytes = (source.bytes.len() / effort.per_sampled).min(effort.final_sample)
            * (finalists.len() + 1)
            / 2;
        let points = (bytes / records.max(1))
            .max(effort.first_sample << usize::from(source.bytes.len() > SHORT));
        let mut results: SmallVec<[(Candidate, lags::LongLags, Priced); 3]> = SmallVec::new();
        // A lone finalist has no rival to wait for before its dictionaries are made.
        let round = if finalists.len() == 1 {
            Round::Dictionaries
        } else {
            Round::Final
        };
        for (candidate, subject) in finalists {
            let sample = source.sample(&candidate, points);
            let same = (results.iter()).find(|(other, lags, priced)| {
                other.record() == sample.record
                    && !lags.is_empty()
                    && priced.subject.is_some_and(|(_, is_smooth)| is_smooth)
            });
            let lags = same.map(|(_, lags, _)| lags.clone()).unwrap_or_else(|| {
                let told = hint
                    .map(|hint| hint.lags(sample.record))
                    .unwrap_or_default();
                lags::find(sample, subject.filter(|_| may_scan), &told, distances)
            });
            let limit = results.iter().map(|(_, _, priced)| priced.size).min();
            let limit = limit
                .unwrap_or(Size::bytes(2 * source.bytes.len()))
                .less(LEAD);
            results.extend(
                (pricer.price(sample, &candidate, &lags, round, limit))
                    .map(|priced| (candidate, lags, priced)),
            );
        }
        // Making a dictionary takes a pass over the whole array, so only the most promising get theirs.
        let mut made = 0;
        while made < effort.dictionaries {
            let limit = results.iter().map(|(_, _, priced)| priced.size).min()?;
            let promising = results
                .iter_mut()
                .filter(|(_, _, priced)| priced.promise < priced.size.min(limit));
            let Some((candidate, lags, priced)) = promising.min_by_key(|(candidate, _, priced)| {
                priced.promise.scaled(4 + candidate.fields.len().min(2), 5)
            }) else {
                break;
            };
            priced.promise = priced.size;
            if let Some(better) = pricer.price(
                source.sample(candidate, points),
                candidate,
                lags,
                Round::Dictionaries,
                limit,
            ) {
                made += usize::from(!better.plan.dictionaries.is_empty());
                *priced = Priced {
                    promise: better.size,
                    ..better
                };
            }
        }
        let (candidate, _, Priced { plan, size, .. }) =
            (results.into_iter()).reduce(|best, next| {
                if next.2.size < best.2.size.less(LEAD) {
                    next
                } else {
                    best
                }
            })?;
        let plain = source
            .sample(&candidate, points)
            .plain_size()
            .less(MIN_SAVING);
        let pays = size
            < if candidate.reason == Reason::Ordinary {
                plain.less(CHANCE)
            } else {
                plain
            };
        let is_forced = matches!(self.advice, Advice::Candidate(_));
        (pays || is_forced || plan.array.uses_base()).then_some(Finding {
            plan,
            size: Some(size),
        })
    }
}
