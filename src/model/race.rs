//! Choosing a block's model: the candidates are written in the order of their hopes, as long as
//! one may still win.

use super::candidates::{Against, Candidate, PLAIN_DOUBT, Plan, Proposal, Subject};
use super::{Advice, BodyCoder, Model, contexts, plain};
use crate::bytes::Sink;
use crate::level::{Effort, Goal};
use crate::share::Share;

impl BodyCoder {
    /// Appends a body, which is never longer than its bytes, and returns its model. `proposal` is
    /// the first round's. A second round can only make the body smaller.
    pub fn write(
        &mut self,
        subject: Subject<'_>,
        mut proposal: Proposal,
        effort: &'static Effort,
        sink: &mut Sink,
    ) -> Model {
        let (start, mut winner, mut len) = (sink.len(), Model::Stored, subject.bytes.len());
        for (round, effort) in effort.first.into_iter().chain([effort]).enumerate() {
            let (goal, mut to_beat) = (Goal::new(effort, subject.bytes.len()), len);
            if round > 0 {
                proposal = self.propose_whole(subject, goal).and_then(proposal);
            }
            for Candidate { plan, hope, price } in &proposal.candidates {
                let end = sink.len();
                if *hope < to_beat
                    && let Some(model) = self.write_as(plan, subject, to_beat, goal, sink)
                    && sink.len() - end + price < to_beat
                {
                    (winner, len) = (model, sink.len() - end);
                    to_beat = len + price;
                    sink.remove(start..end);
                } else {
                    sink.truncate(end);
                }
            }
        }
        if winner == Model::Stored {
            sink.put(subject.bytes);
        }
        winner
    }

    /// Gives up if it sees that the body would not be shorter than `to_beat`.
    fn write_as(
        &mut self,
        plan: &Plan,
        subject: Subject<'_>,
        to_beat: usize,
        goal: Goal,
        sink: &mut Sink,
    ) -> Option<Model> {
        /// Nested bitmaps find runs, which counts do not show. They save up to this much, or any amount
        /// among bytes that take fewer bits than these.
        const RUNS_DOUBT: Share = Share::percent(3.0);
        const SPARSE_BITS: usize = 4;

        let (bytes, start) = (subject.bytes, sink.len());
        match plan {
            Plan::Plain => {
                let has_a_chance = |bits: usize| {
                    bits < SPARSE_BITS * bytes.len()
                        || goal.effort.doubt.off(RUNS_DOUBT.off(bits)) / 8 < to_beat
                };
                plain::write_if(&has_a_chance, bytes, goal, &mut self.parts, sink)
                    .then_some(Model::Plain)
            }
            Plan::Columns(arrays) => Some(self.arrays().write(arrays, bytes, None, goal, sink)),
            Plan::Difference(arrays) => {
                let Against {
                    reference,
                    counterpart,
                } = subject.against?;
                reference.write(sink);
                self.arrays()
                    .write(arrays, bytes, Some(counterpart), goal, sink);
                Some(Model::Base)
            }
            Plan::Contexts => contexts::write(
                bytes,
                to_beat,
                goal,
                &mut self.parts,
                &mut self.rearranged,
                sink,
            )
            .then_some(Model::Contexts),
            Plan::Repeats(units, array) => {
                let mut repeats = std::mem::take(&mut self.repeats);
                let model = repeats
                    .write(
                        bytes,
                        *units,
                        goal,
                        &mut self.parts,
                        &mut self.rearranged,
                        sink,
                    )
                    .filter(|literals| {
                        // Literal bytes will hardly be an array, so the estimate is close.
                        let hope = || {
                            goal.effort.doubt.off(
                                PLAIN_DOUBT.off(plain::estimate(literals, self.parts.kernel())),
                            ) / 8
                        };
                        units.len > 1
                            || to_beat == bytes.len()
                            || sink.len() - start + hope() < to_beat
                    })
                    .map(|bytes| {
                        let literals = Subject {
                            bytes,
                            against: None,
                            advice: Advice::Literals(array.as_ref()),
                        };
                        let (at, first) = (sink.len(), goal.effort.first.unwrap_or(goal.effort));
                        let proposal = self.propose_whole(literals, Goal::new(first, bytes.len()));
                        sink.put(&[0]);
                        sink.bytes_mut()[at] =
                            self.write(literals, proposal, goal.effort, sink) as u8;
                        Model::Repeats
                    });
                self.repeats = repeats;
                model
            }
        }
    }
}

impl Proposal {
    /// Adds an earlier round's layouts and repeats, to be tried with more effort: the choice between
    /// two is often chance.
    fn and_then(mut self, earlier: Self) -> Self {
        for candidate in earlier.candidates {
            let is_same = |other: &Candidate| match (&candidate.plan, &other.plan) {
                (Plan::Repeats(units, _), Plan::Repeats(others, _)) => units.len == others.len,
                (plan, other) => plan == other,
            };
            if !self.candidates.iter().any(is_same) {
                let at = self
                    .candidates
                    .iter()
                    .take_while(|other| {
                        other.plan != Plan::Contexts && other.hope <= candidate.hope
                    })
                    .count();
                self.candidates.insert(at, candidate);
            }
        }
        self
    }
}
