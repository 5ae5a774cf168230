//! Choosing repeats. A `probe` shows whether they pay, of bytes or of an array's records. `greedy`, `lazy` and `chains` find them.

mod buckets;
mod chains;
mod greedy;
mod lazy;
mod matching;
mod probe;
mod tuning;

pub use tuning::REPEAT_TIME;
use tuning::*;

use super::columns::Advice;
use super::entry::{Entrants, Entry, Outlook, Turn};
use super::survey::Survey;
use crate::kernel::Kernel;
use crate::level::{Effort, Finder};
use crate::model::Model;
use crate::model::coding::Plan;
use crate::model::coding::columns::array::Array;
use crate::model::coding::repeats::{Recorder, RepeatPlan};

use crate::size::Size;
use chains::Chains;
use matching::Units;
use probe::Probe;

/// The working memory for that.
#[derive(Default)]
pub struct RepeatChooser {
    /// Where the finders and the probe have seen what.
    table: Vec<u32>,
    chains: Chains,
    probe: Probe,
}

impl RepeatChooser {
    pub fn find(
        &mut self,
        recorder: Recorder<'_>,
        Outlook {
            rate, is_sparse, ..
        }: Outlook,
        effort: &Effort,
        kernel: Kernel,
    ) {
        let units = Units {
            len: recorder.unit(),
            head: recorder.anchor(),
            rate,
            is_sparse,
        };
        // Buckets pass over most of a long run, and chains do not.
        let has_runs = is_sparse && rate < 256;
        let len = recorder.bytes().len();
        // Chains hand over gradually, so that one more byte does not change the size much.
        let start = len.min((2 * SHORT_BLOCK).saturating_sub(len))
            * usize::from(units.len == 1 && !has_runs);
        let recorder = match start >= MIN_LEN {
            true => self.chains.find(recorder, start, units, kernel),
            false => recorder,
        };
        if start == len && len >= MIN_LEN {
            recorder.finish();
        } else if effort.finder == Some(Finder::Greedy) && !is_sparse {
            greedy::find(recorder, units, &mut self.table, kernel);
        } else {
            lazy::find(recorder, units, &mut self.table, kernel);
        }
    }

    pub fn propose(
        &mut self,
        survey: &Survey<'_, '_>,
        kernel: Kernel,
        entrants: &mut Entrants<'_>,
    ) {
        let bytes = survey.subject.bytes;
        if survey.goal.effort.finder.is_none() || bytes.len() < MIN_LEN {
            return;
        }
        let array = survey.main_array().map(|(start, found)| {
            (
                &found.array,
                (start + found.array.head) % found.array.record(),
            )
        });
        let (head, step) = array.map_or((0, 1), |(array, head)| (head, array.grain()));
        self.probe
            .look(bytes, head % step, step, &mut self.table, kernel);
        let of_bytes = self.of_bytes(survey);
        let rival = of_bytes.as_ref().map(|entry| entry.turn);
        let of_records = array
            .filter(|(array, _)| array.record() > 1)
            .and_then(|(array, head)| self.of_records(survey, array, head, rival));
        // A model's stream of numbers has no repeats but those of whole numbers.
        let is_stream = matches!(
            survey.subject.advice,
            Advice::Fields(_) | Advice::Elements(_)
        );
        let of_bytes = of_bytes.filter(|_| !(is_stream && of_records.is_some()));
        match (of_records, of_bytes) {
            (Some(records), Some(bytes)) if has_chance_array(survey, bytes.outlook) => {
                let turn = records.turn;
                entrants.extend([Entry { turn, ..bytes }, records]);
            }
            (records, bytes) => entrants.extend(records.into_iter().chain(bytes)),
        }
    }

    fn of_bytes(&self, survey: &Survey<'_, '_>) -> Option<Entry<'static>> {
        let (bytes, plain) = (survey.subject.bytes, survey.plain);
        let units = Units::new(1, 0, plain, bytes.len());
        // Where the windows hold one value alone, they show nothing to save.
        let probed = self
            .probe
            .size(bytes, units)
            .or(is_sparse(plain, bytes.len()).then_some(plain))?;
        let allowance = if matches!(survey.subject.advice, Advice::Marked) {
            MARKED_ALLOWANCE
        } else {
            1
        };
        // A model's stream often has rare values at random places. Those are no runs, and nested bitmaps suit them better.
        let is_scattered = survey.subject.advice.is_of_model()
            && probed > plain.less(RUNS_SAVING)
            && plain > Size::bits(SCATTERED.of(bytes.len()));
        if is_sparse(probed.scaled(1, allowance), bytes.len()) && !is_scattered {
            return Some(entry(
                survey,
                Units {
                    is_sparse: true,
                    ..units
                },
                None,
                Turn::First,
            ));
        }
        let estimate = in_whole_block(probed, plain, survey.least());
        let mut entry = pays(survey, estimate)
            .then(|| entry(survey, units, None, Turn::ByEstimate(estimate)))?;
        entry.outlook.probed = Some([probed, plain]);
        Some(entry)
    }

    /// For an array whose records start `head` bytes into the block. Repeats of bytes may be their `rival`.
    fn of_records(
        &self,
        survey: &Survey<'_, '_>,
        array: &Array,
        head: usize,
        rival: Option<Turn>,
    ) -> Option<Entry<'static>> {
        let (bytes, size) = (survey.subject.bytes, survey.least());
        let units = Units::new(array.record(), head, size, bytes.len());
        let loss = Size::bits(array.row().map_or(0, |_| ROWS_LOSS.of(size.in_bits())));
        let estimate = self.probe.size(bytes, units)?;
        let bytes_pay = rival
            .is_some_and(|rival| rival < Turn::ByEstimate(size.less(ROWS_LOSS).less(ROWS_LOSS)));
        // The probe does not see how much cheaper the literals of records are. So they go before bytes.
        let turn = rival
            .into_iter()
            .fold(Turn::ByEstimate(estimate), Turn::min);
        (pays(survey, estimate + loss) || bytes_pay)
            .then(|| entry(survey, units, Some(array.fields_from(head)), turn))
    }
}

fn entry(
    survey: &Survey<'_, '_>,
    Units {
        len: unit,
        head,
        rate,
        is_sparse,
    }: Units,
    fields: Option<Array>,
    turn: Turn,
) -> Entry<'static> {
    Entry {
        price: Size::bits(survey.goal.price(COPYING_TIME, survey.subject.bytes.len())),
        outlook: Outlook {
            rate,
            is_sparse,
            probed: None,
        },
        ..Entry::new(Plan::Repeats(RepeatPlan { unit, head, fields }), turn)
    }
}

/// Whether the arrays save little, and repeats of bytes with this outlook far more. The search finds such arrays in programs.
fn has_chance_array(survey: &Survey<'_, '_>, outlook: Outlook) -> bool {
    let with_arrays = survey.least();
    outlook.probed.is_some_and(|[probed, plain]| {
        with_arrays > plain.less(CHANCE_SAVING) && probed < with_arrays.less(CHANCE_SAVING)
    })
}

/// Whether repeats with this estimate are worth the time of finding them.
fn pays(survey: &Survey<'_, '_>, estimate: Size) -> bool {
    let (len, goal) = (survey.subject.bytes.len(), survey.goal);
    let time = if is_sparse(survey.least(), len) {
        0
    } else {
        goal.price(FINDING_TIME, len)
    };
    estimate.less(goal.effort.tolerance) + Size::bits(time) < survey.least()
}

/// A second estimate, now that a `rival` of some `model` has shown how much of the block it explains.
pub fn estimate_beside(outlook: Outlook, rival: Size, model: Option<Model>) -> Option<Size> {
    let [probed, plain] = outlook.probed?;
    Some(match model {
        // Repeats of records have taken those that the probe has not seen.
        Some(Model::Repeats) => probed,
        _ => in_whole_block(probed, plain, rival.min(plain)),
    })
}

/// Whether `len` bytes of this size are long runs.
fn is_sparse(size: Size, len: usize) -> bool {
    size < Size::bits(SPARSE.of(len).max(len.min(SPARSE_LEN)))
}

/// A whole block has more short repeats than the probe's windows show: the more so the more those saved on
/// the `plain` size, and the less so the more arrays explain, which give the size `with_arrays`.
fn in_whole_block(probed: Size, plain: Size, with_arrays: Size) -> Size {
    let factors = [probed, with_arrays, with_arrays].map(Size::in_bits);
    let unseen = (factors.into_iter()).fold(plain.saturating_sub(probed), |unseen, factor| {
        unseen.scaled(factor, plain.in_bits())
    });
    // Where nearly all repeats, the windows' own starts are most of what they show, and an array would win wrongly.
    let estimate = probed
        .saturating_sub(unseen)
        .max(probed.less(MOST_UNSEEN_SAVING));
    if probed < Size::bits(NEARLY_ALL_REPEATS.of(plain.in_bits())) && with_arrays < plain {
        estimate.scaled(1, 2)
    } else {
        estimate
    }
}
