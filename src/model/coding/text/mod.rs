//! Writing numbers as text, for the models that have taken them out of it.

pub mod digits;
pub mod printer;
pub mod shape;
