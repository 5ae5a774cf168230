//! The coding half of each model: it writes any bytes by any [`Plan`] or declines, reads a body, and describes one.
//!
//! It has the format's limits and no tuned number, and it imports nothing from `choosing`.

pub mod columns;
pub mod contexts;
pub mod mask;
mod memory;
pub mod numbers;
mod plan;
mod read;
pub mod repeats;
pub mod sections;
pub mod table;
pub mod text;
mod write;

pub use memory::ModelCoder;
pub use plan::Plan;
pub use read::BodyInfo;
pub use write::{Against, Choices, Contest};
