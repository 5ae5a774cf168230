//! Models without their encoders, which the linker can then leave out of the small WebAssembly build.

use super::kind::{BodyInfo, Model};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::Survey;
use crate::bytes::Sink;
use crate::error::Fault;
use crate::part::Done;

struct Reader<T>(T);

pub fn listed(model: impl ModelCoder + 'static) -> Box<dyn ModelCoder> {
    Box::new(Reader(model))
}

impl<T: ModelCoder> ModelCoder for Reader<T> {
    fn reads(&self, model: Model) -> bool {
        self.0.reads(model)
    }

    fn propose(&mut self, _: &Survey<'_>, _: &mut Workspace, _: &mut dyn FnMut(Candidate)) {}

    fn write(&mut self, _: Attempt<'_>, _: Stack<'_>, _: &mut Sink) -> Option<Model> {
        None
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.0.read(body, below, out, done)
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        self.0.describe(body, below, len)
    }
}
