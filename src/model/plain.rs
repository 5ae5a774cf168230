//! The plain model: the block is one run of parts.

use super::kind::{BodyInfo, Model};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::Survey;
use crate::bytes::Sink;
use crate::error::Fault;
use crate::part::{Content, Done, run};
use crate::share::Share;
use crate::size::Size;

pub struct Plain;

impl ModelCoder for Plain {
    fn reads(&self, model: Model) -> bool {
        model == Model::Plain
    }

    fn propose(
        &mut self,
        survey: &Survey<'_>,
        _: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        /// What nested bitmaps may save where a byte takes few bits. More writes more bodies in vain.
        const UNSEEN_SAVING: Share = Share::percent(20.0);

        let (plain, is_skewed) = (
            survey.plain,
            survey.plain < Size::bits(3 * survey.subject.bytes.len()),
        );
        offer(Candidate::new(
            (),
            if is_skewed {
                plain.less(UNSEEN_SAVING)
            } else {
                plain
            },
        ));
    }

    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model> {
        /// Nested bitmaps find runs, which histograms do not show. They save up to this share, or any
        /// amount where a byte takes less than half its bits.
        const RUNS_SAVING: Share = Share::percent(3.0);

        let bytes = attempt.subject.bytes;
        let accepts = |size: Size| {
            size < Size::bytes(bytes.len() / 2) || attempt.may_win(size.less(RUNS_SAVING))
        };
        run::write_if(
            &accepts,
            bytes,
            Content::Any,
            attempt.goal,
            &mut below.workspace.parts,
            sink,
        )
        .then_some(Model::Plain)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        run::read(body.bytes, &mut below.workspace.parts, out, done)
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let mut parts = Vec::new();
        run::describe(body.bytes, &mut below.workspace.parts, len, &mut parts)?;
        Ok(BodyInfo {
            settings: None,
            parts,
        })
    }
}
