//! The columns model's place in the stack.

use super::ArrayPlan;
use crate::bytes::Sink;
use crate::error::Fault;
use crate::model::kind::{BodyInfo, Model};
use crate::model::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use crate::model::survey::Survey;
use crate::part::Done;
use crate::share::Share;

pub struct Columns;

impl ModelCoder for Columns {
    fn reads(&self, model: Model) -> bool {
        matches!(model, Model::Columns | Model::Lanes)
    }

    fn propose(
        &mut self,
        survey: &Survey<'_>,
        _: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        /// The most that grades, cuts and nested bitmaps usually save, which the search does not see. A
        /// larger share writes more bodies in vain.
        const UNSEEN_SAVING: Share = Share::percent(25.0);

        if survey.has_array() {
            let plans: Vec<ArrayPlan> = survey
                .arrays
                .iter()
                .map(|found| found.plan.clone())
                .collect();
            offer(Candidate::new(
                plans,
                survey.size.min(survey.plain).less(UNSEEN_SAVING),
            ));
        }
    }

    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model> {
        let plans = attempt.plan::<Vec<ArrayPlan>>()?;
        (below.workspace.arrays()).write(plans, attempt.subject.bytes, None, attempt.goal, sink);
        Some(Model::Columns)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        (below.workspace.arrays()).read(body.model, body.bytes, None, out, done)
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
