//! The table model, for numbers that are written as text in rows and columns.
//!
//! Each cell is a shape and a number. A column has a list of its shapes, and three streams: each cell's index in that
//! list, the numbers, and free text. Simpler models code those streams. The decoder knows no file format: it writes one
//! cell after another, and a shape says whether the row ends.
//!
//! To write, `rows` finds the cells, and `split` reads each with a `parser` that fits it. For a cell of a new kind,
//! `lookup` finds or makes one, with `cell` and `shapes`. To read, `join` prints the cells that `streams` deals out.

pub mod cell;
mod grid;
mod join;
mod long_quotes;
mod lookup;
mod parser;
pub mod plan;
mod read;
mod rows;
mod settings;
mod shapes;
mod split;
mod streams;
mod write;

pub use read::{TableReader, describe};
pub use write::TableWriter;
