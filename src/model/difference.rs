//! The base model: arrays from which the block's counterpart in the base may be subtracted.

use super::columns::{Array, ArrayPlan};
use super::kind::{BodyInfo, Model};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::Survey;
use crate::bytes::Sink;
use crate::error::Fault;
use crate::part::Done;
use crate::size::Size;

pub struct Difference;

impl ModelCoder for Difference {
    fn reads(&self, model: Model) -> bool {
        model == Model::Base
    }

    fn propose(
        &mut self,
        survey: &Survey<'_>,
        workspace: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        let (bytes, advice) = (survey.subject.bytes, survey.subject.advice);
        let plans: Vec<ArrayPlan> = match survey.subject.against {
            None => return,
            Some(against) if against.counterpart == bytes => {
                vec![Array::of_base(bytes.len()).into()]
            }
            Some(against) => {
                let found = (workspace.searcher).search(
                    bytes,
                    Some(against.counterpart),
                    advice,
                    survey.goal,
                );
                found.into_iter().map(|found| found.plan).collect()
            }
        };
        if plans.iter().any(|plan| plan.array.uses_base()) {
            offer(Candidate {
                // On a tie, the file does without its base.
                price: Size::bytes(1),
                ..Candidate::new(plans, Size::ZERO)
            });
        }
    }

    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model> {
        let (plans, against) = (attempt.plan::<Vec<ArrayPlan>>()?, attempt.subject.against?);
        against.reference.write(sink);
        let (bytes, base) = (attempt.subject.bytes, Some(against.counterpart));
        (below.workspace.arrays()).write(plans, bytes, base, attempt.goal, sink);
        Some(Model::Base)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        (below.workspace.arrays()).read(body.model, body.bytes, body.base, out, done)
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        below
            .workspace
            .arrays()
            .describe(body.model, body.bytes, len)
    }
}
