//! The race: entries are written in turn for as long as one may still win.

use super::columns::{Advice, fit, grades};
use super::entry::{Entrants, Entry, Turn};
use super::precedent::Role;
use super::propose::Chooser;
use super::survey::{Subject, Survey};
use super::tuning::*;
use super::{contexts, numbers, repeats};
use crate::bytes::Scratch;
use crate::kernel::Lanes;
use crate::level::{Effort, Goal};
use crate::model::coding::columns::ArrayChoices;
use crate::model::coding::columns::array::Array;
use crate::model::coding::columns::dictionary::Dictionary;
use crate::model::coding::columns::fit::Fit;
use crate::model::coding::columns::lane::Grading;
use crate::model::coding::numbers::{Form, Labelled};
use crate::model::coding::repeats::{Recorder, RepeatPlan};
use crate::model::coding::sections::Holding;
use crate::model::coding::{Choices, Contest, Plan};
use crate::part::{Content, run};

use crate::size::Size;

impl Chooser {
    /// Starts with the first round's `entrants`. A second round can only make the body shorter. The caller has no use for
    /// one that reaches the `limit`.
    pub fn race<'a>(
        &mut self,
        contest: &mut Contest<'_, '_>,
        subject: Subject<'a>,
        mut entrants: Entrants<'a>,
        limit: usize,
        effort: &'static Effort,
    ) {
        self.run_round(contest, &entrants, limit, effort.first_round());
        if effort.first.is_some() {
            // The earlier plans get the greater effort too, since the choice between two is often chance.
            let earlier = std::mem::replace(
                &mut entrants,
                self.search_and_propose(contest, subject, effort),
            );
            for entry in earlier {
                if !entrants.iter().any(|other| other.is_like(&entry)) {
                    entrants.push(entry);
                }
            }
            entrants.sort_by_key(|entry| entry.turn);
            // The winner has shown what its model can do, whatever the sample says.
            let is_winner = |entry: &&mut Entry<'_>| Some(entry.plan.model()) == contest.winner();
            if let Some(entry) = entrants.iter_mut().find(is_winner) {
                (entry.turn, entry.outlook.probed) = (Turn::First, None);
            }
            self.run_round(contest, &entrants, limit, effort);
        }
    }

    fn search_and_propose<'a>(
        &mut self,
        contest: &Contest<'_, '_>,
        subject: Subject<'a>,
        effort: &'static Effort,
    ) -> Entrants<'a> {
        let goal = Goal::new(effort, subject.bytes.len());
        let arrays = self.search(subject, goal);
        self.propose(
            &Survey::new(subject, &arrays, goal),
            &|model| contest.admits(model),
            None,
        )
    }

    /// For bytes that one model hands to the simpler ones.
    fn race_inner(
        &mut self,
        contest: &mut Contest<'_, '_>,
        advice: Advice<'_>,
        limit: usize,
        effort: &'static Effort,
    ) {
        let subject = Subject::inner(contest.bytes(), advice);
        let entrants = self.search_and_propose(contest, subject, effort.first_round());
        self.race(contest, subject, entrants, limit, effort);
    }

    fn run_round(
        &mut self,
        contest: &mut Contest<'_, '_>,
        entrants: &[Entry<'_>],
        limit: usize,
        effort: &'static Effort,
    ) {
        let bytes = contest.bytes();
        let (goal, mut to_beat) = (
            Goal::new(effort, bytes.len()),
            Size::bytes(contest.len().min(limit)),
        );
        for entry in entrants {
            to_beat = self.attempt(contest, entry, goal, to_beat);
        }
        // An estimate would need most of the work of clustering, so contexts go last and give up early instead.
        if effort.tries_contexts
            && let Some(map) = contexts::plan(bytes, to_beat, self.kernel)
        {
            self.attempt(
                contest,
                &Entry::new(Plan::Contexts(map), Turn::First),
                goal,
                to_beat,
            );
        }
    }

    /// Enters a plan if it may win, and returns what the next must beat.
    fn attempt(
        &mut self,
        contest: &mut Contest<'_, '_>,
        entry: &Entry<'_>,
        goal: Goal,
        to_beat: Size,
    ) -> Size {
        let mut attempt = Attempt {
            chooser: self,
            entry,
            goal,
            to_beat,
            time: Size::ZERO,
        };
        let estimate = match entry.turn {
            Turn::First => None,
            Turn::ByEstimate(estimate) => Some(estimate),
        };
        // A second round's plan may do much better than the same plan of the first.
        let rival = contest.winner().filter(|_| goal.effort.first.is_none());
        if estimate
            .into_iter()
            .chain(entry.as_challenger.filter(|_| rival.is_some()))
            .chain(repeats::estimate_beside(entry.outlook, to_beat, rival))
            .all(|estimate| attempt.may_win(estimate))
        {
            contest.enter(&entry.plan, goal, &mut attempt);
        }
        attempt.to_beat
    }
}

/// One entry's turn.
struct Attempt<'a> {
    chooser: &'a mut Chooser,
    entry: &'a Entry<'a>,
    goal: Goal,
    to_beat: Size,
    /// What it must save for time that only the writing has shown.
    time: Size,
}

impl Attempt<'_> {
    /// Whether a body with this estimate may still win.
    fn may_win(&self, estimate: Size) -> bool {
        let is_sparse = self.to_beat < Size::bytes(TINY_BODY.of(self.goal.block_len));
        let estimate = if is_sparse {
            estimate.less(TINY_DISCOUNT)
        } else {
            estimate
        };
        estimate.less(self.goal.effort.tolerance) < self.to_beat
    }
}

impl ArrayChoices for Attempt<'_> {
    fn dictionaries(&self) -> &[Dictionary<'_>] {
        &self.entry.dictionaries
    }

    fn fits(&mut self, array: &Array, lanes: &[Lanes], memory: &[u8]) -> Vec<Option<Fit>> {
        // A second round chooses for itself.
        let role = self
            .entry
            .role
            .filter(|_| self.goal.effort.first.is_none() && fit::may_pay(array, self.goal));
        let earlier = role
            .and_then(Role::fitted)
            .filter(|(other, _)| array.is_predicted_like(other));
        let earlier = earlier.map(|(_, fits)| &fits[..]);
        let Chooser { kernel, series, .. } = self.chooser;
        let fits = fit::choose(array, (lanes, memory), earlier, self.goal, *kernel, series);
        role.iter().for_each(|role| role.publish_fits(array, &fits));
        fits
    }

    fn grading(&mut self, lane: &[u8], content: Content, scratch: &mut Scratch) -> Grading {
        grades::choose(lane, content, self.goal, self.chooser.kernel, scratch)
    }
}

impl Choices for Attempt<'_> {
    fn accepts_plain(&self, size: Size) -> bool {
        // Nested bitmaps find runs, which histograms do not show.
        size < Size::bytes(self.goal.block_len / 2) || self.may_win(size)
    }

    fn find_repeats(&mut self, recorder: Recorder<'_>) {
        self.chooser.repeats.find(
            recorder,
            self.entry.outlook,
            self.goal.effort,
            self.chooser.kernel,
        );
    }

    fn literals(
        &mut self,
        contest: &mut Contest<'_, '_>,
        repeats: usize,
        spent: usize,
    ) -> Option<()> {
        let Plan::Repeats(RepeatPlan { fields, .. }) = &self.entry.plan else {
            return None;
        };
        if fields.is_some() {
            self.time = Size::bits(self.goal.price(repeats::REPEAT_TIME, repeats));
        } else if self.to_beat < Size::bytes(self.goal.block_len) {
            // Literal bytes are no array, so their estimate is close.
            self.may_win(Size::bytes(spent) + run::estimate(contest.bytes()))
                .then_some(())?;
        }
        let limit = (self.to_beat.in_bits() / 8).saturating_sub(spent);
        self.chooser.race_inner(
            contest,
            fields.as_ref().map_or(Advice::NoArray, Advice::Fields),
            limit,
            self.goal.effort,
        );
        Some(())
    }

    fn section(&mut self, contest: &mut Contest<'_, '_>, holding: Holding<'_>) {
        let advice = match holding {
            Holding::Bytes if matches!(self.entry.plan, Plan::Numbers(_)) => Advice::Marked,
            Holding::Bytes => Advice::NoArray,
            Holding::Records(array) => Advice::Fields(array),
            Holding::List(array) => Advice::Elements(array),
            Holding::Unknown => Advice::None,
        };
        self.chooser
            .race_inner(contest, advice, contest.len(), self.goal.effort);
    }

    fn form(&mut self, labelled: Labelled<'_>) -> Option<Form> {
        numbers::form(labelled)
    }

    fn keeps(&mut self, len: usize) -> bool {
        let is_better = Size::bytes(len) + self.entry.price.max(self.time) < self.to_beat;
        if is_better {
            self.to_beat = Size::bytes(len) + self.entry.price;
        }
        is_better
    }
}
