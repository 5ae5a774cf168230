//! Cutting a block where neighbouring passages want different models: repeats for one and none for the next, say.

use super::tuning::*;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::columns::Finding;
use super::entry::{Entrants, agree};
use super::propose::Chooser;
use super::survey::{Subject, Survey, is_long};
use crate::level::{Effort, Goal};

/// Bytes that are to be one block, and the first round's entries for it.
pub struct Passage<'a> {
    pub range: Range<usize>,
    pub entrants: Entrants<'a>,
}

impl Chooser {
    pub fn passages<'a>(
        &mut self,
        subject: Subject<'a>,
        effort: &'static Effort,
    ) -> SmallVec<[Passage<'a>; 1]> {
        let goal = Goal::new(effort.first_round(), subject.bytes.len());
        let arrays = self.search(subject, goal);
        let pieces = match subject.against {
            Some(_) => smallvec![(0..subject.bytes.len(), arrays)],
            None => around_long_arrays(arrays, subject.bytes.len()),
        };
        let mut propose = |range: &Range<usize>, arrays: &[Finding<'a>]| {
            self.propose(&Survey::new(subject.within(range), arrays, goal), &|_| true)
        };
        // Each with its arrays, and whether it has grown since its entries were proposed.
        let mut blocks: SmallVec<[(Passage<'a>, Vec<_>, bool); 1]> = SmallVec::new();
        for (range, arrays) in pieces {
            let entrants = propose(&range, &arrays);
            match blocks.last_mut() {
                Some((last, its_arrays, has_grown))
                    if last.range.len().min(range.len()) < SHORTEST_PASSAGE
                        || agree(&last.entrants, &entrants) =>
                {
                    if range.len() > last.range.len() {
                        last.entrants = entrants;
                    }
                    (last.range.end, *has_grown) = (range.end, true);
                    its_arrays.extend(arrays);
                }
                _ => blocks.push((Passage { range, entrants }, arrays, false)),
            }
        }
        let finish = |(mut passage, arrays, has_grown): (Passage<'a>, Vec<_>, bool)| {
            if has_grown {
                passage.entrants = propose(&passage.range, &arrays);
            }
            passage
        };
        blocks.into_iter().map(finish).collect()
    }
}

/// Each long array of a block of `len` bytes is a passage, and so is all that lies between two.
fn around_long_arrays(
    mut rest: Vec<Finding<'_>>,
    len: usize,
) -> SmallVec<[(Range<usize>, Vec<Finding<'_>>); 1]> {
    let (mut passages, mut start) = (SmallVec::new(), 0);
    while !rest.is_empty() {
        let short = rest.iter().take_while(|found| !is_long(found, len)).count();
        let later = rest.split_off(short.max(1));
        let end = start + rest.iter().map(Finding::len).sum::<usize>();
        passages.push((start..end, rest));
        (start, rest) = (end, later);
    }
    passages
}
