//! Finding a block's arrays.
//!
//! Detectors only add candidates to a list, on which the ordinary layouts always are. One function prices
//! them all on a small sample, and the best few again on a larger one, with long lags and dictionaries.
//!
//! | file | adds |
//! |---|---|
//! | `extents` | the places where one array may end and the next start |
//! | `periods` | lengths of records |
//! | `fields` | the ordinary layouts, and for each of those lengths the fields that `splits` finds |
//! | `told` | the layouts that the caller's type and shape allow |
//! | `lags` | rows and planes |
//! | `values` | mappings: shifts, decimals and dictionaries |
//!
//! `rounds` chooses among them, and `price` is that function. It works on the `residuals` of a `sample`.

mod candidate;
mod extents;
mod fields;
mod finding;
pub mod fit;
pub mod grades;
mod lags;
mod periods;
mod price;
mod residuals;
mod rounds;
mod sample;
mod splits;
mod text;
mod told;
mod tuning;
mod values;

use std::ops::Range;
use tuning::*;

use smallvec::SmallVec;

use crate::kernel::Kernel;
use crate::level::Goal;
use crate::size::Size;

use candidate::Candidates;
pub use finding::Finding;
use price::Pricer;
use rounds::Rounds;
use sample::Source;
pub use text::fills as is_text;
pub use told::Advice;
use told::Hint;

/// The search's working memory.
pub struct Searcher {
    kernel: Kernel,
    pricer: Pricer,
    signs: lags::Signs,
}

impl Searcher {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            pricer: Pricer::default(),
            signs: lags::Signs::default(),
        }
    }

    /// The arrays that `bytes` consist of.
    pub fn search<'a>(
        &mut self,
        bytes: &'a [u8],
        base: Option<&'a [u8]>,
        advice: Advice<'_>,
        goal: Goal,
    ) -> Vec<Finding<'a>> {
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

struct Search<'a, 'm> {
    block: Source<'a>,
    advice: Advice<'m>,
    memory: &'m mut Searcher,
    found: Vec<Finding<'a>>,
}

impl<'a> Search<'a, '_> {
    fn add(&mut self, next: Finding<'a>) {
        match self.found.last_mut() {
            Some(last) if last.array.goes_on_in(&next.array) => {
                last.array.len += next.len();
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
            let pieces = extents::by_kind(self.block, extent.range, &extent.distances).into_iter();
            let mut pieces: SmallVec<[_; 1]> = pieces
                .map(|piece| (piece.start, self.choose(piece, &extent.distances, hint)))
                .collect();
            while let Some(&(start, ref first)) = pieces.first() {
                let count = 1 + pieces[1..]
                    .iter()
                    .take_while(|(at, later)| first.is_like(later, at - start))
                    .count();
                let alike: SmallVec<[_; 1]> =
                    pieces.drain(..count).map(|(_, found)| found).collect();
                match self.joined(start, &alike, &extent.distances, hint) {
                    Some(whole) => self.add(whole),
                    None => alike.into_iter().for_each(|found| self.add(found)),
                }
            }
        }
    }

    /// Several `alike` pieces from `start` on as one array, if that is about as small. It has fewer tables, and so is faster.
    fn joined(
        &mut self,
        start: usize,
        alike: &[Finding<'a>],
        distances: &[u32],
        hint: Option<&Hint>,
    ) -> Option<Finding<'a>> {
        let apart = alike
            .iter()
            .map(|found| found.size)
            .sum::<Option<Size>>()
            .filter(|_| alike.len() > 1)?;
        let whole = self.choose(
            start..start + alike.iter().map(Finding::len).sum::<usize>(),
            distances,
            hint,
        );
        (whole.size?.less(LEAD) <= apart).then_some(whole)
    }

    /// The cheapest layout for a range whose bytes have these `distances` from those at each short lag.
    fn choose(
        &mut self,
        range: Range<usize>,
        distances: &[u32],
        hint: Option<&Hint>,
    ) -> Finding<'a> {
        let source = self.block.within(&range);
        if range.len() < MIN_LEN {
            return Finding::nothing(range.len());
        }
        let mut candidates = Candidates::new();
        if let Some(hint) = hint {
            hint.propose(range.start, distances, &mut candidates);
        }
        let is_trusted =
            hint.is_some_and(|hint| hint.is_certain || self.block.bytes.len() <= TRUSTED_LEN);
        if !is_trusted {
            fields::propose(source, distances, &mut candidates);
        }
        candidates.retain(|candidate| {
            source.can_sample(candidate.record()) && !candidate.is_too_wide(range.len())
        });
        candidate::sort(&mut candidates);
        if let Advice::Candidate(index) = self.advice {
            candidates.truncate(index + 1);
            candidates.drain(..candidates.len().saturating_sub(1));
        }
        let mut rounds = Rounds {
            source,
            pricer: &mut self.memory.pricer,
            signs: &mut self.memory.signs,
            hint,
            may_scan: !(is_trusted
                && hint.is_some_and(|hint| hint.is_certain || hint.has_strides())),
        };
        let winner = rounds.winner(candidates, matches!(self.advice, Advice::Candidate(_)));
        winner.unwrap_or_else(|| Finding::nothing(range.len()))
    }
}
