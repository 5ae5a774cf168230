//! Ending frames where the content says, so that the same bytes give the same frames wherever they lie.
//!
//! A block's checksum covers its position in its frame, so each piece must be a frame of its own.

use fastcdc::v2020::{FastCDC, Normalization};

use super::block::BLOCK_LEN;
use crate::bytes::Sink;

/// No frame but the last is shorter. Shorter frames have fewer repeats, and more bytes must be hashed to find their ends.
const SHORTEST: usize = BLOCK_LEN / 2;

#[derive(Default)]
pub struct Cutter {
    /// What was read beyond the last frame.
    pub rest: Vec<u8>,
}

impl Cutter {
    /// Shortens a block's length of `bytes` to one frame.
    pub fn cut(&mut self, bytes: &mut Sink) {
        // At this level, a frame ends about a quarter beyond the average length that is asked for.
        let mut chunks = FastCDC::with_level(
            bytes.bytes(),
            SHORTEST,
            SHORTEST,
            BLOCK_LEN,
            Normalization::Level2,
        );
        let len = chunks.next().map_or(0, |chunk| chunk.length);
        self.rest.clear();
        self.rest.extend(&bytes.bytes()[len..]);
        bytes.truncate(len);
    }
}
