//! Decompressing in batches of blocks. The host runs between them.

use std::sync::{Mutex, PoisonError};

use super::{Crew, Hand, side_by_side};
use crate::bytes::Sink;
use crate::error::Error;
use crate::frame::block::{BLOCK_LEN, Block};
use crate::frame::scanner::Scanner;
use crate::options::Options;

/// Decodes each block straight into its place.
pub struct BatchDecoder<'a> {
    crew: Crew,
    scanner: Scanner<&'a [u8]>,
    /// What is not filled yet, and the length of all of it.
    out: &'a mut [u8],
    len: usize,
}

impl<'a> BatchDecoder<'a> {
    pub fn new(input: &'a [u8], out: &'a mut [u8], options: &Options) -> Self {
        Self {
            crew: Crew::new(options),
            scanner: Scanner::new(input, options),
            len: out.len(),
            out,
        }
    }

    /// Decodes one batch. After the last, it gives the original's length.
    pub fn step(&mut self) -> Result<Option<usize>, Error> {
        /// The bytes for each thread, which take a few hundredths of a second at most.
        const BATCH_LEN: usize = 12 * BLOCK_LEN;
        /// What a block counts for besides its bytes, since setting it up takes time too.
        const BLOCK_COST: usize = 4 << 10;

        let (mut blocks, mut cost, mut has_ended) =
            (Vec::<(Block, &[u8], &mut [u8])>::new(), 0, false);
        while cost < self.crew.threads * BATCH_LEN && !has_ended {
            match self.scanner.next_block()? {
                Some(block) => {
                    let place = self
                        .out
                        .split_off_mut(..block.header.original_len)
                        .ok_or(Error::OutputTooShort { len: self.len })?;
                    cost += BLOCK_COST + place.len();
                    blocks.push((block, self.scanner.borrow_body(&block)?, place));
                }
                None => has_ended = true,
            }
        }
        let Crew {
            options,
            threads,
            memory,
        } = &mut self.crew;
        let (most, jobs) = (
            cost.div_ceil(BLOCK_LEN).min(blocks.len()).min(*threads),
            Mutex::new(blocks.into_iter()),
        );
        let work = |(coder, _): &mut Hand| {
            let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
            std::iter::from_fn(next).try_for_each(|(block, body, place)| {
                coder.read(&block, body, &mut Sink::lent(place))
            })
        };
        side_by_side(&mut memory.hands, options, most, work, work)?;
        Ok(has_ended.then_some(self.len - self.out.len()))
    }
}
