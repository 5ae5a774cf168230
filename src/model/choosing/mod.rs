//! The choosing half of each model: it turns bytes into plans and estimates. Only size and speed rest on it.
//!
//! A block is searched for arrays, and cut into `passages` if those want different models. Each model is shown a `survey`
//! of one, and may `propose` an `entry`. The `race` then has the likeliest ones written, and keeps the best.

mod columns;
mod contexts;
mod entry;
mod mask;
mod numbers;
mod passages;
mod precedent;
mod propose;
mod race;
mod repeats;
mod survey;
mod table;
mod tuning;

pub use columns::{Advice, is_text};

pub use precedent::{Groups, Role};
pub use propose::Chooser;
pub use survey::Subject;
