//! Cutting a block where neighbouring passages want different models: repeats for one and none for the next, say.

use super::tuning::*;
use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::columns::{Finding, few_values, is_text};
use super::entry::{Entrants, Entry, Turn, agree};
use super::mask::headers;
use super::precedent::{Mix, Precedent, Role, Verdict, is_near};
use super::propose::Chooser;
use super::survey::{Subject, Survey, is_long};
use crate::level::{Effort, Goal};
use crate::model::Model;

use crate::model::coding::Plan;
use crate::part::run;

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
        let whole = |entrants: Entrants<'a>| {
            smallvec![Passage {
                range: 0..subject.bytes.len(),
                entrants
            }]
        };
        if let Some(entrants) = self.follow(subject, goal) {
            return whole(entrants);
        }
        let publish_nothing = || {
            subject
                .group
                .iter()
                .for_each(|(role, _)| role.publish(|| None))
        };
        let arrays = self.search(subject, goal);
        // With nothing to race against, an estimate would be in vain.
        if effort.finder.is_none()
            && subject.against.is_none()
            && arrays.iter().all(|found| found.size.is_none())
        {
            publish_nothing();
            return whole(smallvec![Entry::new(Plan::Plain, Turn::First)]);
        }
        let for_whole =
            || headers::propose(subject.bytes, &arrays).or_else(|| of_few_values(subject, &arrays));
        if let Some(entry) = goal.effort.tries_mappings.then(for_whole).flatten() {
            publish_nothing();
            let mut entrants = self.propose(&Survey::new(subject, &arrays, goal), &|_| true, None);
            entrants.insert(0, entry);
            return whole(entrants);
        }
        let kept = matches!(subject.group, Some((Role::Leads(_), _))).then(|| arrays.clone());
        let mut passages = self.cut(subject, arrays, goal);
        if let Some(((role, position), arrays)) = subject.group.zip(kept) {
            let len = subject.bytes.len();
            let holding = verdict(subject.bytes, &arrays, &passages, goal);
            role.publish(|| {
                Some(Precedent {
                    len,
                    end: position + len as u64,
                    holding: holding?,
                })
            });
            passages
                .last_mut()
                .into_iter()
                .for_each(|last| share_fits(&mut last.entrants, role));
        }
        passages
    }

    fn cut<'a>(
        &mut self,
        subject: Subject<'a>,
        arrays: Vec<Finding<'a>>,
        goal: Goal,
    ) -> SmallVec<[Passage<'a>; 1]> {
        let pieces = match subject.against {
            Some(_) => smallvec![(0..subject.bytes.len(), arrays)],
            None => around_long_arrays(arrays, subject.bytes.len()),
        };
        let mut propose = |range: &Range<usize>, arrays: &[Finding<'a>]| {
            self.propose(
                &Survey::new(subject.within(range), arrays, goal),
                &|_| true,
                None,
            )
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

    /// The entries of a block that can take over what its group's first block has found.
    fn follow<'a>(&mut self, subject: Subject<'a>, goal: Goal) -> Option<Entrants<'a>> {
        let (role, position) = subject.group?;
        let (precedent, len) = (role.precedent()?, subject.bytes.len());
        let plain = run::estimate(subject.bytes);
        let found = match precedent.holding {
            Verdict::Array(ref array, size) => {
                let distance = position - precedent.end + (array.len - array.head) as u64;
                let found = self.searcher.again(subject.bytes, array, distance, goal)?;
                is_near(found.size?, size.scaled(len, array.len), ARRAY_DRIFT).then_some(found)?
            }
            Verdict::Bytes(size) => is_near(plain, size.scaled(len, precedent.len), BYTES_DRIFT)
                .then(|| Finding::nothing(len))?,
            Verdict::Text(ref mix, _) => mix
                .is_near(&Mix::of(subject.bytes))
                .then(|| Finding::nothing(len))?,
        };
        let mut entrants = self.propose(
            &Survey::with_plain(subject, &[found], plain, goal),
            &|_| true,
            Some(precedent),
        );
        share_fits(&mut entrants, role);
        Some(entrants)
    }
}

/// A dictionary for a sparse block, unless the search has found that one.
fn of_few_values(subject: Subject<'_>, arrays: &[Finding<'_>]) -> Option<Entry<'static>> {
    subject.against.is_none().then_some(())?;
    let array = few_values(subject.bytes)?;
    let is_found = matches!(arrays, [only] if (only.array.record(), only.array.head) == (array.record(), array.head) && !only.dictionaries.is_empty());
    (!is_found).then(|| Entry::new(Plan::Columns(vec![array]), Turn::First))
}

/// What a block that has these arrays and passages tells the rest of its group.
fn verdict(
    bytes: &[u8],
    arrays: &[Finding<'_>],
    passages: &[Passage<'_>],
    goal: Goal,
) -> Option<Verdict> {
    if let Some(&Finding {
        ref array,
        size: Some(size),
        ..
    }) = arrays.last()
        && array.len >= bytes.len() / 2
    {
        return Some(Verdict::Array(array.clone(), size));
    }
    let in_arrays: usize = arrays
        .iter()
        .filter(|found| found.size.is_some())
        .map(Finding::len)
        .sum();
    let ([only], true) = (passages, in_arrays <= FEW_ARRAYS.of(bytes.len())) else {
        return None;
    };
    let of_text = only
        .entrants
        .iter()
        .filter(|entry| matches!(entry.plan.model(), Model::Table | Model::Numbers));
    let of_text: Vec<_> = of_text
        .map(|entry| entry.scaled(bytes.len(), bytes.len()))
        .collect();
    Some(match of_text.is_empty() && !is_text(bytes, goal.effort) {
        true => Verdict::Bytes(run::estimate(bytes)),
        false => Verdict::Text(Box::new(Mix::of(bytes)), of_text),
    })
}

/// Lets a block's arrays give their fits to the group, or take them from it.
fn share_fits<'a>(entrants: &mut Entrants<'a>, role: &'a Role) {
    let of_arrays = entrants
        .iter_mut()
        .filter(|entry| entry.plan.model() == Model::Columns);
    of_arrays.for_each(|entry| entry.role = Some(role));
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
