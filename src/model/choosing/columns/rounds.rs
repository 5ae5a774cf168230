//! Choosing among the candidates: all are priced on a small sample, and the best few again on a larger one.

use std::cell::LazyCell;

use smallvec::SmallVec;

use super::candidate::{Candidate, Candidates, Reason};
use super::fields;
use super::finding::Finding;
use super::lags::{self, LongLags, Signs, Witness};
use super::price::{Priced, Pricer, Round};
use super::sample::{FEWEST_POINTS, SHORT, Source};
use super::told::Hint;
use crate::part::run;
use crate::share::Share;
use crate::size::Size;

/// What a candidate must save over a simpler one. Less would follow the sample's noise.
pub const LEAD: Share = Share::percent(0.8);

/// What two prices may differ by from a sample's noise alone.
const CHANCE: Share = Share::percent(4.0);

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
        /// What an array must save over one plain code, since a sample is blind to that model's cuts.
        const MIN_SAVING: Share = Share::percent(2.0);
        /// What a longer record of smooth channels must save, since it hides the nearest samples from a fit.
        const LONGER_LEAD: Share = Share::percent(5.0);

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
        let plain = (source.sample(&candidate, points).plain_size()).less(MIN_SAVING);
        let pays =
            size < plain.less(CHANCE) || (size < plain && candidate.reason != Reason::Ordinary);
        let size = Some(size);
        (pays || is_forced || array.uses_base()).then_some(Finding {
            array,
            dictionaries,
            size,
        })
    }

    /// The best few. Wider margins here price more candidates in vain.
    fn first(&mut self, candidates: Candidates) -> Finalists {
        let (source, effort) = (self.source, self.source.goal.effort);
        let points = (source.bytes.len() / (4 * effort.per_sampled))
            .clamp(FEWEST_POINTS, effort.first_sample);
        let behind =
            |size: Size, percent: usize| size.scaled(100, effort.tolerance.off(100 - percent));
        let mut scored = SmallVec::<[(Size, Candidate, Priced<'_>); 8]>::new();
        let mut least = Size::bytes(2 * source.bytes.len());
        for mut candidate in candidates {
            // Two channels can do well only where one does.
            let is_half = |(score, other, _): &(Size, Candidate, _)| {
                other.fields[..] == candidate.fields[..1] && *score < behind(least, 16)
            };
            let is_pair = candidate.reason == Reason::Ordinary && candidate.fields.len() > 1;
            if is_pair && !scored.iter().any(is_half) {
                continue;
            }
            fields::align_channels(source.sample(&candidate, points), &mut candidate);
            let limit = behind(
                least,
                if candidate.reason == Reason::Told {
                    30
                } else {
                    10
                },
            );
            let sample = source.sample(&candidate, points);
            if let Some(priced) = (self.pricer).price(sample, &candidate, &[], Round::First, limit)
            {
                let score = candidate.handicapped(priced.size);
                least = least.min(score);
                scored.push((score, candidate, priced));
            }
        }
        scored.sort_by_key(|(score, ..)| *score);
        // What a dictionary promises may not come true, so it gets one more finalist in, and puts none out.
        let promising = (0..scored.len())
            .filter(|&place| scored[place].2.promise < scored[place].2.size.min(least))
            .min_by_key(|&place| scored[place].2.promise);
        let record = scored.first().map_or(0, |(_, best, _)| best.record());
        let mut finalists = Finalists::new();
        for (place, (score, candidate, priced)) in scored.into_iter().enumerate() {
            // A longer record does some of the work that a row will, and a far longer one all of it.
            let margin = match priced.is_smooth() {
                true if 16 * candidate.record() < record => 50,
                true if candidate.record() < record => 8,
                true if candidate.record() == record => 4,
                _ => 2,
            };
            let is_close = score <= behind(least, margin) && finalists.len() < effort.finalists;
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
                    priced.promise.scaled(4 + own.fields.len().min(2), 5)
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
