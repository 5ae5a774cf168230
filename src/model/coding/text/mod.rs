//! Reading numbers from text and writing them back, for the table model and the numbers model.

pub mod digits;
pub mod parser;
pub mod printer;
pub mod shape;
