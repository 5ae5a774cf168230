//! Writing a body by a plan, and keeping the best of several.

use std::mem;
use std::time::{Duration, Instant};

use super::columns::ArrayChoices;
use super::contexts;
use super::memory::ModelCoder;
use super::numbers::{Form, Labelled};
use super::plan::Plan;
use super::repeats::Recorder;
use super::sections::Holding;
use crate::base::Reference;
use crate::bytes::Sink;
use crate::level::Goal;
use crate::model::kind::Model;
use crate::part::{Content, run};
use crate::size::Size;

/// What is chosen while a body is being written, since it needs bytes that exist only then. Any answer is safe.
pub trait Choices: ArrayChoices {
    /// Whether to go on with a plain body whose histograms promise this size.
    fn accepts_plain(&self, size: Size) -> bool;

    fn find_repeats(&mut self, recorder: Recorder<'_>);

    /// Enters plans for the literals that some `repeats` leave, which have taken `spent` bytes. Or gives up on those repeats.
    fn literals(
        &mut self,
        contest: &mut Contest<'_, '_>,
        repeats: usize,
        spent: usize,
    ) -> Option<()>;

    /// Enters plans for a section of another model's streams.
    fn section(&mut self, contest: &mut Contest<'_, '_>, holding: Holding<'_>);

    /// How to write some numbers. With `None` they stay in the text.
    fn form(&mut self, numbers: Labelled<'_>) -> Option<Form>;

    /// Whether a finished body of this length is to replace the best one so far.
    fn keeps(&mut self, len: usize) -> bool;
}

/// A block's counterpart in the base, and how to find it again.
#[derive(Clone, Copy)]
pub struct Against<'a> {
    pub reference: &'a Reference,
    pub counterpart: &'a [u8],
}

impl ModelCoder {
    /// Appends a body by a plan. If it declines, what it has appended is of no use.
    pub fn write(
        &mut self,
        plan: &Plan,
        bytes: &[u8],
        base: Option<&[u8]>,
        goal: Goal,
        choices: &mut dyn Choices,
        sink: &mut Sink,
    ) -> Option<()> {
        let (start, model) = (sink.len(), plan.model());
        (!bytes.is_empty()).then_some(())?;
        self.make_room_for(model);
        match plan {
            Plan::Plain => run::write_if(
                &|size| choices.accepts_plain(size),
                bytes,
                Content::Any,
                goal,
                &mut self.parts,
                sink,
            )
            .then_some(()),
            Plan::Columns(arrays) => self
                .arrays()
                .write(arrays, bytes, None, goal, choices, sink),
            Plan::Base(arrays) => {
                self.arrays()
                    .write(arrays, bytes, Some(base?), goal, choices, sink)
            }
            Plan::Contexts(map) => contexts::write(
                bytes,
                map,
                goal,
                &mut self.parts,
                &mut self.rearranged,
                sink,
            ),
            Plan::Repeats(plan) => self.lend(
                |coder| &mut coder.repeats,
                |own, coder| {
                    let find = |recorder: Recorder<'_>| choices.find_repeats(recorder);
                    let (literals, repeats) = own.write_streams(
                        bytes,
                        (plan, find),
                        goal,
                        &mut coder.parts,
                        &mut coder.rearranged,
                        sink,
                    )?;
                    let spent = sink.len() - start;
                    coder.write_inner(model, literals, sink, |contest| {
                        choices.literals(contest, repeats, spent)
                    })
                },
            ),
            Plan::Table(plan) => self.lend(
                |coder| &mut coder.table_writer,
                |own, coder| {
                    let kernel = coder.kernel();
                    let inner = &mut coder.section_writer(model, choices);
                    own.write(bytes, plan, kernel, inner, sink)
                },
            ),
            Plan::Numbers(plan) => self.lend(
                |coder| &mut coder.number_writer,
                |own, coder| {
                    let kernel = coder.kernel();
                    own.split(bytes, plan, kernel, &mut |numbers| choices.form(numbers))?;
                    let inner = &mut coder.section_writer(model, choices);
                    own.write(bytes, plan, kernel, inner, sink)
                },
            ),
            Plan::Mask(plan) => self.lend(
                |coder| &mut coder.mask,
                |own, coder| {
                    own.write(bytes, plan, &mut coder.section_writer(model, choices), sink)
                },
            ),
        }
    }

    /// Writes each section of a body in the `outer` model.
    fn section_writer(
        &mut self,
        outer: Model,
        choices: &mut dyn Choices,
    ) -> impl FnMut(&[u8], Holding<'_>, &mut Sink) {
        move |bytes, holding, sink| {
            self.write_inner(outer, bytes, sink, |contest| {
                choices.section(contest, holding)
            })
        }
    }

    /// Appends a body in the plain model, or the bytes themselves if that is no shorter, and returns its model.
    pub fn write_plain(&mut self, bytes: &[u8], goal: Goal, sink: &mut Sink) -> Model {
        let start = sink.len();
        run::write(bytes, Content::Any, goal, &mut self.parts, sink);
        if sink.len() - start < bytes.len() {
            return Model::Plain;
        }
        sink.truncate(start);
        sink.put(bytes);
        Model::Stored
    }

    /// Appends a model's number, and the best body that `race` enters, for a stream of the `outer` model.
    fn write_inner<R>(
        &mut self,
        outer: Model,
        bytes: &[u8],
        sink: &mut Sink,
        race: impl FnOnce(&mut Contest<'_, '_>) -> R,
    ) -> R {
        let at = sink.len();
        sink.put(&[0]);
        let mut contest = Contest {
            outer: Some(outer),
            ..Contest::new(self, bytes, None, sink)
        };
        let result = race(&mut contest);
        sink.bytes_mut()[at] = contest.finish() as u8;
        result
    }
}

/// Bytes that are written by several plans in turn. One body is kept, which is never longer than the bytes.
pub struct Contest<'a, 'b> {
    coder: &'a mut ModelCoder,
    bytes: &'a [u8],
    against: Option<Against<'a>>,
    /// The model whose stream the bytes are.
    outer: Option<Model>,
    /// The body that is kept lies from `start` on.
    sink: &'a mut Sink<'b>,
    start: usize,
    winner: Option<Model>,
    /// What of its time was not in vain, if that is measured.
    winner_time: Duration,
}

impl<'a, 'b> Contest<'a, 'b> {
    pub fn new(
        coder: &'a mut ModelCoder,
        bytes: &'a [u8],
        against: Option<Against<'a>>,
        sink: &'a mut Sink<'b>,
    ) -> Self {
        Self {
            coder,
            bytes,
            against,
            outer: None,
            start: sink.len(),
            sink,
            winner: None,
            winner_time: Duration::ZERO,
        }
    }

    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The model of the body so far.
    pub fn winner(&self) -> Option<Model> {
        self.winner
    }

    /// Whether the format allows the bytes to be in this model.
    pub fn admits(&self, model: Model) -> bool {
        self.outer.is_none_or(|outer| outer.may_hold(model))
    }

    /// The length of the body so far.
    pub fn len(&self) -> usize {
        self.winner
            .map_or(self.bytes.len(), |_| self.sink.len() - self.start)
    }

    pub fn enter(&mut self, plan: &Plan, goal: Goal, choices: &mut dyn Choices) {
        let Some(before) = self.coder.time_in_vain else {
            self.try_plan(plan, goal, choices);
            return;
        };
        let start = Instant::now();
        let is_kept = self.try_plan(plan, goal, choices);
        let (time, inside) = (
            start.elapsed(),
            self.coder.time_in_vain.unwrap_or(before) - before,
        );
        let lost = if is_kept {
            inside + mem::replace(&mut self.winner_time, time.saturating_sub(inside))
        } else {
            time
        };
        self.coder.time_in_vain = Some(before + lost);
    }

    /// Returns whether the body is kept.
    fn try_plan(&mut self, plan: &Plan, goal: Goal, choices: &mut dyn Choices) -> bool {
        let (end, model) = (self.sink.len(), plan.model());
        let against = self.against.filter(|_| model == Model::Base);
        against
            .iter()
            .for_each(|against| against.reference.write(self.sink));
        let base = against.map(|against| against.counterpart);
        let is_written = self.admits(model)
            && self
                .coder
                .write(plan, self.bytes, base, goal, choices, self.sink)
                .is_some();
        let len = self.sink.len() - end;
        let is_kept = is_written && len < self.bytes.len() && choices.keeps(len);
        if is_kept {
            self.winner = Some(model);
            self.sink.remove(self.start..end);
        } else {
            self.sink.truncate(end);
        }
        is_kept
    }

    /// Returns the body's model. If none was kept, the bytes are stored.
    pub fn finish(self) -> Model {
        self.winner.unwrap_or_else(|| {
            self.sink.put(self.bytes);
            Model::Stored
        })
    }
}
