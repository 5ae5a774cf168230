//! What salvage knows of one frame.

use std::collections::VecDeque;
use std::ops::Range;

use crate::frame::block::Header;

#[derive(Default)]
pub struct Frame {
    /// How much of its original is in the output.
    pub written: u64,
    /// Where the damaged blocks after that end, if their headers can be believed.
    pub claimed: u64,
    /// The checksums of its last few blocks.
    recent: VecDeque<u32>,
}

impl Frame {
    pub fn add(&mut self, header: Header, position: u64) {
        const RECENT: usize = 64;
        self.written = position + header.original_len as u64;
        self.claimed = self.written;
        self.recent.truncate(RECENT);
        self.recent.push_front(header.checksum);
    }

    pub fn has_had(&self, header: Header) -> bool {
        self.recent.contains(&header.checksum)
    }
}

/// The positions for which zeros stand in the latest frame, even after its end. A block that turns up
/// for one of them has come too late, as when pieces of a file are joined in the wrong order.
#[derive(Default)]
pub struct Gaps(Vec<Range<u64>>);

impl Gaps {
    /// Each comes after the last.
    pub fn add(&mut self, gap: Range<u64>) {
        self.0.push(gap);
    }

    pub fn contain(&self, position: u64) -> bool {
        let next = self.0.partition_point(|gap| gap.end <= position);
        self.0.get(next).is_some_and(|gap| gap.start <= position)
    }
}
