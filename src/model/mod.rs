//! Models: how a block is rearranged into parts, and back.
//!
//! Each model has two halves. The one in `choosing` turns bytes into a plan, which is plain data. The one in `coding` writes
//! any bytes by any plan, and reads them back. So a wrong choice can cost size or time, and never a file.

mod choosing;
#[expect(missing_docs, reason = "plans are public only for tests")]
mod coding;
mod kind;
#[cfg(any(test, fuzzing))]
pub mod tests;

pub use choosing::{Advice, Chooser, Groups, Role, Subject, is_text};
pub use coding::{Against, BodyInfo, Contest, ModelCoder};
pub use kind::{Model, Reading};

/// What tests need in order to say which plan a block has.
pub mod plan {
    pub use super::coding::Plan;
    pub use super::coding::columns::array::{Array, Column, Mapping};
    pub use super::coding::repeats::RepeatPlan;
    pub use super::coding::table::plan::Table;
}
