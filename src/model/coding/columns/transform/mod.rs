//! From an array's records to its lanes, and back. Both ways go tile by tile, and each tile takes
//! every step while it is in the cache.

mod forward;
mod inverse;
mod tiles;

pub use forward::forward;
pub use inverse::Inverse;
