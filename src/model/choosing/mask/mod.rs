//! Choosing a mask: for the `gaps` in an array, or for the `headers` that shift its records.

pub mod gaps;
pub mod headers;
mod tuning;
