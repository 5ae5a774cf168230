//! Choosing among the candidates: all are priced on a small sample, and the best few again on a larger one.

use super::tuning::*;
use std::cell::LazyCell;
use std::cmp::Ordering;

use smallvec::SmallVec;

use super::candidate::{Candidate, Candidates, Reason};
use super::fields;
use super::finding::Finding;
use super::lags::{self, LongLags, Signs, Witness};
use super::price::{Priced, Pricer, Round};
use super::sample::Source;
use super::told::Hint;
use crate::part::run;
use crate::share::Share;
use crate::size::Size;

type Scored<'a> = SmallVec<[(Size, Candidate, Priced<'a>); 8]>;
type Finalists = SmallVec<[(Candidate, Option<Witness>); 3]>;
type Results<'a> = SmallVec<[(Candidate, LongLags, Priced<'a>); 3]>;

pub struct Rounds<'a, 'm> {
    pub source: Source<'a>,
    pub pricer: &'m mut Pricer,
    pub signs: &'m mut Signs,
    pub hint: Option<&'m Hint>,
    /// Whether long lags are looked for besides those of the hint.
    pub may_scan: bool,
}

impl<'a> Rounds<'a, '_> {
    /// The best of the candidates, which come from the simplest to the most complex, if it pays or `is_forced`.
    pub fn winner(&mut self, candidates: Candidates, is_forced: bool) -> Option<Finding<'a>> {
        let has_wide_rival = matches!(&candidates[..], [_, .., last] if last.fields.len() > 2);
        let finalists = match self.may_scan || has_wide_rival {
            true => self.first(candidates),
            false => candidates.into_iter().map(|own| (own, None)).collect(),
        };
        let (source, effort) = (self.source, self.source.goal.effort);
        // The finalists share the sample's bytes, but get more of them than one alone.
        let bytes = (source.bytes.len() / effort.per_sampled).min(effort.final_sample);
        let records: usize = finalists.iter().map(|(own, _)| own.record().max(2)).sum();
        let points = (bytes * (finalists.len() + 1) / 2 / records.max(1))
            .max(effort.first_sample << usize::from(source.bytes.len() > SHORT));
        let mut results = self.last(finalists, points);
        self.make_dictionaries(&mut results, points);
        let (
            candidate,
            _,
            Priced {
                array,
                dictionaries,
                size,
                ..
            },
        ) = results.into_iter().reduce(|best, next| {
            let has_channels = best.0.fields.len() > 1 && best.2.is_smooth();
            let lead = if has_channels && next.0.record() > best.0.record() {
                LONGER_LEAD
            } else {
                LEAD
            };
            if next.2.size < best.2.size.less(lead) {
                next
            } else {
                best
            }
        })?;
        let pays = size
            < source
                .sample(&candidate, points)
                .plain_size()
                .less(ARRAY_LEAD);
        let size = Some(size);
        (pays || is_forced || array.uses_base()).then_some(Finding {
            array,
            dictionaries,
            size,
        })
    }

    /// The greatest size that is within a `margin` of the `least`.
    fn within(&self, least: Size, margin: Share) -> Size {
        let rest = self
            .source
            .goal
            .effort
            .tolerance
            .off(margin.off(least.in_bits()));
        least.scaled(least.in_bits(), rest)
    }

    /// Prices the candidates on a small sample. Gives those that have a chance, from the best score on.
    fn score(&mut self, candidates: Candidates) -> Scored<'a> {
        let (source, effort) = (self.source, self.source.goal.effort);
        let points = (source.bytes.len() / (4 * effort.per_sampled))
            .clamp(FEWEST_POINTS, effort.first_sample);
        let (mut scored, mut least) = (Scored::new(), Size::bytes(2 * source.bytes.len()));
        for mut candidate in candidates {
            // Skip a layout of two channels unless its form with one has scored well.
            let is_half = |(score, other, _): &(Size, Candidate, _)| {
                other.fields[..] == candidate.fields[..1]
                    && *score < self.within(least, HALF_BEHIND)
            };
            if candidate.reason == Reason::Ordinary
                && candidate.fields.len() > 1
                && !scored.iter().any(is_half)
            {
                continue;
            }
            fields::align_channels(source.sample(&candidate, points), &mut candidate);
            let limit = self.within(
                least,
                if candidate.reason == Reason::Told {
                    HOPELESS_IF_TOLD
                } else {
                    HOPELESS
                },
            );
            if let Some(priced) = self.pricer.price(
                source.sample(&candidate, points),
                &candidate,
                &[],
                Round::First,
                limit,
            ) {
                let score = candidate.handicapped(priced.size);
                least = least.min(score);
                scored.push((score, candidate, priced));
            }
        }
        scored.sort_by_key(|(score, ..)| *score);
        scored
    }

    /// The best few candidates.
    fn first(&mut self, candidates: Candidates) -> Finalists {
        let scored = self.score(candidates);
        let (least, record) = scored
            .first()
            .map(|(score, best, _)| (*score, best.record()))
            .unwrap_or_default();
        // What a dictionary promises may not come true, so it adds a finalist and does not replace one.
        let promising = (0..scored.len())
            .filter(|&place| scored[place].2.promise < scored[place].2.size.min(least))
            .min_by_key(|&place| scored[place].2.promise);
        let mut finalists = Finalists::new();
        for (place, (score, candidate, priced)) in scored.into_iter().enumerate() {
            let [shorter, same, other] = FINALIST_MARGINS;
            let margin = match candidate.record().cmp(&record) {
                Ordering::Less if priced.is_smooth() => shorter,
                Ordering::Equal if priced.is_smooth() => same,
                _ => other,
            };
            let is_close = score <= self.within(least, margin)
                && finalists.len() < self.source.goal.effort.finalists;
            if is_close || Some(place) == promising || candidate.reason == Reason::Told {
                finalists.push((candidate, priced.witness));
            }
        }
        finalists.sort_by_key(|(candidate, _)| candidate.complexity());
        finalists
    }

    /// Prices the finalists with their long lags, and keeps those that may win.
    fn last(&mut self, finalists: Finalists, points: usize) -> Results<'a> {
        // A lone finalist has no rival to wait for before its dictionaries are made.
        let round = if finalists.len() == 1 {
            Round::Dictionaries
        } else {
            Round::Final
        };
        let (mut results, mut least) = (Results::new(), Size::bytes(2 * self.source.bytes.len()));
        for (candidate, witness) in finalists {
            let sample = self.source.sample(&candidate, points);
            let same = (results.iter()).find(|(other, lags, priced)| {
                other.record() == sample.record && !lags.is_empty() && priced.is_smooth()
            });
            let lags = same.map(|(_, lags, _)| lags.clone()).unwrap_or_else(|| {
                let told = self.hint.map(|hint| hint.lags(sample.record));
                lags::find(
                    sample,
                    witness.filter(|_| self.may_scan),
                    &told.unwrap_or_default(),
                    self.signs,
                )
            });
            if let Some(priced) =
                (self.pricer).price(sample, &candidate, &lags, round, least.less(LEAD))
            {
                least = least.min(priced.size);
                results.push((candidate, lags, priced));
            }
        }
        results
    }

    /// Making a dictionary takes a pass over the whole array, so only the most promising finalists get theirs, and
    /// only if they promise to beat the plain model too.
    fn make_dictionaries(&mut self, results: &mut Results<'a>, points: usize) {
        let (source, mut made) = (self.source, 0);
        let plain = LazyCell::new(|| run::estimate(source.bytes));
        while made < source.goal.effort.dictionaries
            && let Some(limit) = results.iter().map(|(.., priced)| priced.size).min()
            && let Some((candidate, lags, priced)) = (results.iter_mut())
                .filter(|(.., priced)| priced.promise < limit)
                .min_by_key(|(own, _, priced)| {
                    priced.promise
                        + Size::bits(
                            GAPS_SAVING.of(priced.promise.in_bits())
                                * usize::from(own.fields.len() > 1),
                        )
                })
            && priced.promise <= *plain
        {
            let sample = source.sample(candidate, points);
            if let Some(better) =
                (self.pricer).price(sample, candidate, lags, Round::Dictionaries, limit)
            {
                made += usize::from(!better.dictionaries.is_empty());
                *priced = better;
            }
            priced.promise = priced.size;
        }
    }
}
