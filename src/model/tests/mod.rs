//! The coding halves alone: any plan on any bytes is declined or comes back exactly, and every kernel agrees.
//!
//! The fuzz targets and the seeded properties both run [`any_plan`].

mod draws;
#[cfg(test)]
mod layers;
mod plans;
#[cfg(test)]
mod properties;
mod whims;

use std::cell::RefCell;

use super::{Model, ModelCoder, Reading};
use crate::bytes::{Cursor, Sink};
use crate::kernel::Kernel;
use crate::level::{Goal, Level};

use whims::Whims;

thread_local! {
    /// They serve again, as they do from block to block.
    static CODERS: RefCell<Vec<ModelCoder>> = RefCell::new(Kernel::available().map(ModelCoder::new).collect());
}

/// Makes a plan in a model and some bytes from an input, and checks them. Returns whether the plan was written.
pub fn any_plan(model: Model, input: &[u8]) -> bool {
    let (mut draws, bytes) = draws::split(input);
    let base: Vec<u8> = bytes
        .iter()
        .enumerate()
        .map(|(at, byte)| byte ^ u8::from(at % 7 == 0))
        .collect();
    let effort = draws
        .pick(&[Level::Default, Level::Default, Level::Fast, Level::Best])
        .effort();
    let (goal, plan) = (
        Goal::new(effort, bytes.len()),
        plans::any(model, &bytes, &mut draws),
    );
    CODERS.with_borrow_mut(|coders| {
        let mut bodies = Vec::new();
        for coder in coders {
            let (mut sink, mut whims) = (
                Sink::default(),
                Whims {
                    draws: draws.clone(),
                    goal,
                    kernel: coder.kernel(),
                },
            );
            let body = coder
                .write(&plan, &bytes, Some(&base), goal, &mut whims, &mut sink)
                .map(|()| sink.bytes().to_vec());
            if let Some(body) = &body {
                let (mut out, mut passed) = (vec![0; bytes.len()], Vec::<u8>::new());
                let read = coder.read(
                    model,
                    Reading::Usual,
                    Cursor(body),
                    Some(&base),
                    &mut out,
                    &mut |bytes| passed.extend(bytes),
                );
                assert!(
                    read.is_ok() && out == bytes && passed == bytes,
                    "{read:?}: {plan:?}"
                );
                assert!(
                    coder
                        .describe(model, &mut Cursor(body), bytes.len())
                        .is_ok(),
                    "{plan:?}"
                );
            }
            bodies.push(body);
        }
        bodies.dedup();
        assert_eq!(bodies.len(), 1, "the kernels disagree: {plan:?}");
        bodies[0].is_some()
    })
}
