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
//! | `sparse` | the layout of the few numbers in a block that is mostly background |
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
mod sparse;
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
use crate::part::MAX_LEN;
use crate::size::Size;

use crate::model::coding::columns::array::{Array, Mapping};
use crate::model::coding::columns::predictor::longest_lag;
use candidate::{Candidate, Candidates};
pub use finding::Finding;
use price::{Priced, Pricer, Round};
use rounds::Rounds;
use sample::Source;
pub use sparse::few_values;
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
            found: Vec::with_capacity(1),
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

    /// The size of a few little-endian numbers of this width, if they share their tables with `count` in all.
    pub fn price_excerpt(&mut self, bytes: &[u8], width: usize, count: usize, goal: Goal) -> Size {
        let source = Source {
            kernel: self.kernel,
            goal,
            bytes,
            base: None,
        };
        let (candidate, stored) = (
            Candidate::new(0, [(width, false)]),
            Size::bytes(bytes.len()),
        );
        let sample = source.can_sample(width).then(|| {
            source
                .sample(&candidate, goal.effort.first_sample * 4)
                .standing_for(count)
        });
        let priced = sample.and_then(|sample| {
            self.pricer
                .price(sample, &candidate, &[], Round::Final, stored)
        });
        priced.map_or(stored, |priced| priced.size)
    }

    /// Prices `bytes` as more of an `earlier` array, with its fields and its long lags. They start `distance` bytes after its first record.
    pub fn again<'a>(
        &mut self,
        bytes: &'a [u8],
        earlier: &Array,
        distance: u64,
        goal: Goal,
    ) -> Option<Finding<'a>> {
        let source = Source {
            kernel: self.kernel,
            goal,
            bytes,
            base: None,
        };
        let record = earlier.record();
        let fields = earlier
            .columns
            .iter()
            .map(|column| (column.field.width, column.field.is_big_endian));
        let candidate = Candidate::new(
            (record - (distance % record as u64) as usize) % record,
            fields,
        );
        (bytes.len() >= MIN_LEN && source.can_sample(record)).then_some(())?;
        // A file's last block often ends in something else, which is too short for the sample to notice.
        if bytes.len() < MAX_LEN && extents::by_period(source, 0..bytes.len()).len() > 1 {
            return None;
        }
        let points = (goal.effort.final_sample / record.max(2)).max(goal.effort.first_sample * 2);
        let sample = source.sample(&candidate, points);
        let mut lags: lags::LongLags = earlier
            .columns
            .iter()
            .flat_map(|column| &column.predictor.lags)
            .copied()
            .collect();
        lags.retain(|lag| (2..=longest_lag(sample.count)).contains(lag));
        lags.sort_unstable();
        lags.dedup();
        lags.truncate(2);
        let has_dictionary = earlier
            .columns
            .iter()
            .any(|column| matches!(column.mapping, Mapping::Dictionary { .. }));
        let round = if has_dictionary {
            Round::Dictionaries
        } else {
            Round::Final
        };
        let Priced {
            array,
            dictionaries,
            size,
            ..
        } = self
            .pricer
            .price(sample, &candidate, &lags, round, Size::bytes(bytes.len()))?;
        Some(Finding {
            array,
            dictionaries,
            size: Some(size),
        })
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
            hint.is_none()
                && self.block.base.is_none()
                && is_text(&self.block.bytes[range.clone()], self.block.goal.effort)
        };
        if range.len() < MIN_LEN
            || matches!(self.advice, Advice::NoArray | Advice::Marked)
            || is_text()
        {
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
