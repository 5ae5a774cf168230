//! The list of models.

use super::stack::ModelCoder;
use super::{columns, contexts, difference, plain, repeats, table};

/// From the bottom of the stack up. A model may hand bytes to those before it, and to no other.
pub fn models() -> Vec<Box<dyn ModelCoder>> {
    vec![
        listed(plain::Plain),
        listed(columns::coder::Columns),
        listed(contexts::Contexts),
        listed(repeats::RepeatCoder::default()),
        listed(table::TableCoder::default()),
        listed(difference::Difference),
    ]
}

#[cfg(not(huff_decodes_only))]
fn listed(model: impl ModelCoder + 'static) -> Box<dyn ModelCoder> {
    Box::new(model)
}

#[cfg(huff_decodes_only)]
use super::reader::listed;
