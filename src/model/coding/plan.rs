//! A plan: how some bytes are to be written, as plain data.

use super::columns::array::Array;
use super::contexts::ContextMap;
use super::mask::MaskPlan;
use super::numbers::NumberPlan;
use super::repeats::RepeatPlan;
use super::table::plan::Table;
use crate::model::kind::Model;

/// Any plan is safe on any bytes: the writer declines it, or the bytes come back exactly.
#[derive(Clone, Debug, PartialEq)]
pub enum Plan {
    Plain,
    /// The arrays that the bytes consist of.
    Columns(Vec<Array>),
    /// The same, with the base at hand.
    Base(Vec<Array>),
    Contexts(ContextMap),
    Repeats(RepeatPlan),
    Table(Table),
    Numbers(NumberPlan),
    Mask(MaskPlan),
}

impl Plan {
    pub fn model(&self) -> Model {
        match self {
            Self::Plain => Model::Plain,
            Self::Columns(_) => Model::Columns,
            Self::Base(_) => Model::Base,
            Self::Contexts(_) => Model::Contexts,
            Self::Repeats(_) => Model::Repeats,
            Self::Table(_) => Model::Table,
            Self::Numbers(_) => Model::Numbers,
            Self::Mask(_) => Model::Mask,
        }
    }
}
