//! The list of models.

use super::stack::ModelCoder;
use super::{columns, contexts, difference, plain, repeats, table};

/// From the bottom of the stack up. A model may hand bytes to those before it, and to no other.
pub fn models() -> Vec<Box<dyn ModelCoder>> {
    vec![
        Box::new(plain::Plain),
        Box::new(columns::coder::Columns),
        Box::new(contexts::Contexts),
        Box::<repeats::RepeatCoder>::default(),
        Box::<table::TableCoder>::default(),
        Box::new(difference::Difference),
    ]
}
