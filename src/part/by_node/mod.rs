//! The payload of a large part: the codewords' bits, grouped by the node that they pass through.
//!
//! Each branch has a bitmap that says, for the bytes passing through it, which went left and which
//! right. A flat subtree has packed fields instead. The encoder partitions from the root down and
//! the decoder merges from the leaves up, both a whole vector at a step. The code_tree follows
//! M. Zukowski's PivCo-Huffman; it is a Huffman-shaped wavelet tree.
//!
//! Both take the part in tiles, so that what the nodes hand each other stays in the cache. Each
//! node keeps its place in its section from one tile to the next.

mod merging;
mod partitioning;

pub use merging::Merger;
pub use partitioning::{OVERSHOOT, Partitioner};

use crate::kernel::SLACK;

/// A shorter tile fits a smaller cache, but visits every node more often. It never shows in the
/// output.
const TILE: usize = 64 << 10;

/// The space for a buffer of `len` bytes. Each buffer starts on a whole vector.
fn padded(len: usize) -> usize {
    len.next_multiple_of(SLACK) + SLACK
}
