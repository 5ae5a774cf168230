//! What a file's headers say of the plans that it was written by.

use huff::Options;
use huff::inspect::{Inspector, Model};
use huff::plan::{Array, Column, Plan};

/// Each block's model, and the plans of its streams and then its own.
pub fn blocks_of(file: &[u8]) -> Vec<(Model, Vec<Plan>)> {
    let blocks = Inspector::new(std::io::Cursor::new(file), &Options::new()).with_bodies(true);
    blocks
        .map(Result::unwrap)
        .map(|block| (block.model, block.body.unwrap().plans))
        .collect()
}

pub fn models_of(file: &[u8]) -> Vec<Model> {
    blocks_of(file)
        .into_iter()
        .map(|(model, _)| model)
        .collect()
}

/// Those of the blocks, and of their streams.
pub fn arrays_of(file: &[u8]) -> Vec<Array> {
    let plans = blocks_of(file).into_iter().flat_map(|(_, plans)| plans);
    plans
        .flat_map(|plan| {
            if let Plan::Columns(arrays) = plan {
                arrays
            } else {
                Vec::new()
            }
        })
        .collect()
}

pub fn has_column(arrays: &[Array], is_it: impl Fn(&Column) -> bool) -> bool {
    arrays.iter().flat_map(|array| &array.columns).any(is_it)
}

pub fn has_record(arrays: &[Array], record: usize) -> bool {
    arrays.iter().any(|array| array.record() == record)
}

pub fn has_row(arrays: &[Array], row: usize) -> bool {
    arrays.iter().any(|array| array.row() == Some(row))
}
