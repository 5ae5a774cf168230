//! Asking each model for its entries.

use super::columns::{Finding, Searcher};
use super::entry::{Entrants, Entry, Turn};
use super::mask::gaps;
use super::precedent::{Precedent, Verdict};
use super::repeats::RepeatChooser;
use super::survey::{Subject, Survey};
use super::tuning::*;
use super::{numbers, table};
use crate::kernel::Kernel;
use crate::kernel::weighted::Piece;
use crate::level::Goal;
use crate::model::coding::Plan;
use crate::model::coding::columns::array::Array;
use crate::model::coding::numbers::Token;
use crate::model::kind::Model;

use crate::sampling::probes;
use crate::size::Size;

/// Chooses plans, and keeps its memory from one block to the next.
pub struct Chooser {
    pub(super) kernel: Kernel,
    pub(super) searcher: Searcher,
    pub(super) repeats: RepeatChooser,
    /// The samples that weights are fitted to.
    pub(super) series: Vec<Piece>,
    /// The numbers in a sample of some text.
    tokens: Vec<Token>,
}

impl Chooser {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            searcher: Searcher::new(kernel),

            repeats: RepeatChooser::default(),
            series: Vec::new(),
            tokens: Vec::new(),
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
        precedent: Option<&Precedent>,
    ) -> Entrants<'a> {
        // In a tie, they keep this order.
        let mut entrants = Entrants::from_iter(self.against_base(survey));

        if admits(Model::Repeats) {
            self.repeats.propose(survey, self.kernel, &mut entrants);
        }
        if admits(Model::Table) && has_numbers_as_text(survey) {
            self.propose_for_text(survey, precedent, &mut entrants);
        }
        if admits(Model::Mask) && survey.goal.effort.tries_mappings {
            entrants.extend(gaps::propose(survey, &mut self.searcher, self.kernel));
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

    /// Adds the models that take numbers out of text.
    fn propose_for_text(
        &mut self,
        survey: &Survey<'_, '_>,
        precedent: Option<&Precedent>,
        entrants: &mut Entrants<'_>,
    ) {
        // Numbers break the repeats of a text, so a whole block has no more of them than the probe has seen.
        let mut as_text = survey.plain;
        for entry in entrants
            .iter_mut()
            .filter(|entry| entry.plan.model() == Model::Repeats)
        {
            if let Some([probed, _]) = entry.outlook.probed.take() {
                (as_text, entry.turn) = (probed, Turn::ByEstimate(probed));
            } else if entry.outlook.is_sparse {
                as_text = Size::ZERO;
            }
        }
        let (text, goal) = (survey.subject.bytes, survey.goal);

        let mut of_text: Entrants<'_> = match precedent {
            Some(&Precedent {
                len,
                holding: Verdict::Text(_, ref entries),
                ..
            }) => entries
                .iter()
                .map(|entry| entry.scaled(text.len(), len))
                .collect(),
            // A dark image has many bytes that are digits.
            _ if survey.size < as_text.less(UNSEEN_SAVING) => Entrants::new(),
            _ => table::propose(text, goal)
                .into_iter()
                .chain(numbers::propose(
                    text,
                    as_text,
                    goal,
                    self.kernel,
                    &mut self.tokens,
                ))
                .collect(),
        };
        of_text.sort_by_key(|entry| entry.turn);
        of_text.truncate(survey.goal.effort.text_models);
        // Numbers are proposed only if they save something on repeats, whatever their rough estimate says.
        if let Some(numbers) = of_text
            .iter()
            .find(|entry| entry.plan.model() == Model::Numbers)
            && as_text > Size::ZERO
        {
            let repeats = entrants
                .iter_mut()
                .filter(|entry| entry.plan.model() == Model::Repeats);
            repeats.for_each(|entry| entry.turn = entry.turn.max(numbers.turn));
        }
        // The shorter the text, the less the probe has seen of its repeats.
        for entry in entrants
            .iter_mut()
            .filter(|entry| entry.plan.model() == Model::Repeats)
        {
            if let Turn::ByEstimate(size) = &mut entry.turn {
                *size = size.scaled(text.len().min(WELL_PROBED) + WELL_PROBED, 2 * WELL_PROBED);
            }
        }
        entrants.insert_many(0, of_text);
    }

    fn against_base<'a>(&mut self, survey: &Survey<'a, '_>) -> Option<Entry<'a>> {
        let Subject {
            bytes,
            against,
            advice,
            ..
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
    survey.has_array().then(|| Entry {
        as_challenger: Some(survey.least().less(CHALLENGER_SAVING)),
        ..of_arrays(Plan::Columns, survey.arrays, turn)
    })
}

/// Whether a few probes show text with many digits. Prose and programs pay only for this.
fn has_numbers_as_text(survey: &Survey<'_, '_>) -> bool {
    let block = survey.subject.bytes;
    if survey.goal.effort.text_models == 0 || block.len() < SHORTEST_TEXT {
        return false;
    }
    let (mut digits, mut separators, mut controls, mut printable, mut seen) = (0, 0, 0, 0, 0);
    for probe in probes(block, DIGIT_PROBES, 64) {
        let count = |is_one: fn(&u8) -> bool| {
            usize::from(probe.iter().map(|byte| u8::from(is_one(byte))).sum::<u8>())
        };
        digits += count(u8::is_ascii_digit);
        separators += count(|byte| !byte.is_ascii_alphanumeric());
        printable += count(|byte| (b'\t'..=b'~').contains(byte));
        controls += if count(|&byte| byte < b'\t') > 0 {
            64
        } else {
            0
        };
        seen += 64;
    }
    digits > DIGITS.of(seen)
        && separators > SEPARATORS.of(seen)
        && (controls <= CONTROLS.of(seen) || printable > PRINTABLE.of(seen))
}
