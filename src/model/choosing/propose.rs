//! Asking each model for its entries.

use super::columns::{Finding, Searcher};
use super::entry::{Entrants, Entry, Turn};
use super::repeats::RepeatChooser;
use super::survey::{Subject, Survey};
use super::table;
use super::tuning::*;
use crate::kernel::Kernel;
use crate::kernel::weighted::Piece;
use crate::level::Goal;
use crate::model::coding::Plan;
use crate::model::coding::columns::array::Array;
use crate::model::kind::Model;

use crate::size::Size;

/// Chooses plans, and keeps its memory from one block to the next.
pub struct Chooser {
    pub(super) kernel: Kernel,
    searcher: Searcher,
    pub(super) repeats: RepeatChooser,
    /// The samples that weights are fitted to.
    pub(super) series: Vec<Piece>,
}

impl Chooser {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            searcher: Searcher::new(kernel),
            repeats: RepeatChooser::default(),
            series: Vec::new(),
        }
    }

    pub(super) fn search<'a>(&mut self, subject: Subject<'a>, goal: Goal) -> Vec<Finding<'a>> {
        self.searcher
            .search(subject.bytes, None, subject.advice, goal)
    }

    /// Those of the models that the format `admits` for these bytes.
    pub(super) fn propose<'a>(
        &mut self,
        survey: &Survey<'a, '_>,
        admits: &dyn Fn(Model) -> bool,
    ) -> Entrants<'a> {
        // In a tie, they keep this order.
        let mut entrants = Entrants::from_iter(self.against_base(survey));
        if admits(Model::Table) {
            entrants.extend(table::propose(survey.subject.bytes, survey.goal));
        }
        if admits(Model::Repeats) {
            self.repeats.propose(survey, self.kernel, &mut entrants);
        }
        entrants.extend(columns(survey));
        let is_skewed = survey.plain < Size::bits(SKEWED_BITS * survey.subject.bytes.len());
        let plain = if is_skewed {
            survey.plain.less(BITMAPS_SAVING)
        } else {
            survey.plain
        };
        entrants.push(Entry::new(Plan::Plain, Turn::ByEstimate(plain)));
        entrants.sort_by_key(|entry| entry.turn);
        entrants
    }

    fn against_base<'a>(&mut self, survey: &Survey<'a, '_>) -> Option<Entry<'a>> {
        let Subject {
            bytes,
            against,
            advice,
        } = survey.subject;
        let mut entry = match against?.counterpart {
            counterpart if counterpart == bytes => {
                Entry::new(Plan::Base(vec![Array::of_base(bytes.len())]), Turn::First)
            }
            counterpart => {
                let found = self
                    .searcher
                    .search(bytes, Some(counterpart), advice, survey.goal);
                found
                    .iter()
                    .any(|found| found.array.uses_base())
                    .then(|| of_arrays(Plan::Base, &found, Turn::First))?
            }
        };
        // On a tie, the file does without its base.
        entry.price = Size::bytes(1);
        Some(entry)
    }
}

fn of_arrays<'a>(plan: fn(Vec<Array>) -> Plan, found: &[Finding<'a>], turn: Turn) -> Entry<'a> {
    Entry {
        dictionaries: found
            .iter()
            .flat_map(|found| &found.dictionaries)
            .cloned()
            .collect(),
        ..Entry::new(
            plan(found.iter().map(|found| found.array.clone()).collect()),
            turn,
        )
    }
}

fn columns<'a>(survey: &Survey<'a, '_>) -> Option<Entry<'a>> {
    let turn = Turn::ByEstimate(survey.least().less(UNSEEN_SAVING));
    survey
        .has_array()
        .then(|| of_arrays(Plan::Columns, survey.arrays, turn))
}
