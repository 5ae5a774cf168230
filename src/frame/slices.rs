//! Compressing and decompressing in memory, straight from one buffer into another.

use std::fmt;

use super::block::{self, BLOCK_LEN};
use super::scanner::Scanner;
use super::{FRAME_START, end_marker};
use crate::bytes::Sink;
use crate::error::Error;
use crate::level::Level;
use crate::model::BodyCoder;
use crate::options::Options;

/// Compresses and decompresses slices on the calling thread, and keeps its working memory between
/// calls.
///
/// ```
/// let text = "the quick brown fox jumps over the lazy dog. ".repeat(1000);
/// let mut coder = huff::Coder::new(&huff::Options::new().best(true));
/// let mut smaller = Vec::new();
/// coder.compress(text.as_bytes(), &mut smaller);
/// assert!(smaller.len() < huff::compress(text.as_bytes()).len());
/// ```
pub struct Coder {
    bodies: BodyCoder,
    level: Level,
}

impl Coder {
    /// A coder with these options.
    pub fn new(options: &Options) -> Self {
        Self {
            bodies: BodyCoder::new(options.kernel),
            level: options.level,
        }
    }

    /// Replaces the contents of `output` by one frame that holds `input`.
    ///
    /// Passing the same `output` again saves allocating and clearing its memory.
    pub fn compress(&mut self, input: &[u8], output: &mut Vec<u8>) {
        let mut sink = Sink::reusing(std::mem::take(output));
        sink.put(&FRAME_START);
        for (index, bytes) in input.chunks(BLOCK_LEN).enumerate() {
            block::write(
                &mut self.bodies,
                bytes,
                (index * BLOCK_LEN) as u64,
                self.level,
                &mut sink,
            );
        }
        sink.put(&end_marker(input.len() as u64));
        *output = sink.into_vec();
    }

    /// Replaces the contents of `output` by the original of `input`, which may be at most `limit`
    /// bytes.
    ///
    /// Passing the same `output` again saves allocating and clearing its memory.
    ///
    /// # Errors
    /// If the input is damaged, cut or foreign, or its original is too long. `output` then holds
    /// the verified blocks before the failure.
    pub fn decompress(
        &mut self,
        input: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut sink = Sink::reusing(std::mem::take(output));
        let mut scanner = Scanner::new(input);
        let mut read_all = || -> Result<(), Error> {
            while let Some(block) = scanner.next_block()? {
                if block.original_len > limit - sink.len() {
                    return Err(Error::TooLarge { limit });
                }
                block.read(&mut self.bodies, scanner.borrow_body(&block)?, &mut sink)?;
            }
            Ok(())
        };
        let result = read_all();
        *output = sink.into_vec();
        result
    }
}

impl fmt::Debug for Coder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Coder").finish_non_exhaustive()
    }
}
