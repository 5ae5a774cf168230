//! Compressing memory that others may be changing. The host is handed each block as it is due.

use std::mem;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::relay::Relay;
use super::{Crew, Hand, side_by_side};
use crate::bytes::Sink;
use crate::error::Error;
use crate::frame::block::BLOCK_LEN;
use crate::frame::framer::Framer;
use crate::options::Options;

/// Bytes that others may be changing.
pub trait Source: Sync {
    fn len(&self) -> usize;

    /// Those in `range`, if they cannot change.
    fn frozen(&self, range: Range<usize>) -> Option<&[u8]>;

    /// Fills `out` with those from `start` on.
    fn copy(&self, start: usize, out: &mut [u8]);
}

impl Source for [u8] {
    fn len(&self) -> usize {
        self.len()
    }

    fn frozen(&self, range: Range<usize>) -> Option<&[u8]> {
        Some(&self[range])
    }

    fn copy(&self, start: usize, out: &mut [u8]) {
        out.copy_from_slice(&self[start..][..out.len()]);
    }
}

/// Is given the output in order, on the calling thread.
pub type Deliver<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

/// Writes one frame, with the same bytes as any other writer.
pub struct HostEncoder {
    crew: Crew,
    framer: Framer,
}

impl HostEncoder {
    pub fn new(options: &Options) -> Self {
        Self {
            crew: Crew::new(options),
            framer: Framer::new(options),
        }
    }

    /// Takes `source` from `start` on if it can wait for more, without coding anything.
    pub fn hold(&mut self, source: &impl Source, start: usize) -> bool {
        let len = source.len() - start;
        let fits = self.crew.memory.pending.len() + len < self.most_pending();
        if fits {
            self.append(source, start, len);
        }
        fits
    }

    /// Pieces are collected until each of several threads has two blocks.
    fn most_pending(&self) -> usize {
        match self.crew.threads {
            1 => BLOCK_LEN,
            threads => 2 * threads * BLOCK_LEN,
        }
    }

    fn append(&mut self, source: &impl Source, start: usize, len: usize) {
        let pending = &mut self.crew.memory.pending;
        source.copy(start, pending.room(len));
        pending.advance(len);
    }

    /// Codes bytes of `source` that [`Self::hold`] has refused, and returns where it ended.
    pub fn step(
        &mut self,
        source: &impl Source,
        start: usize,
        deliver: Deliver<'_>,
    ) -> Result<usize, Error> {
        if self.crew.memory.pending.len() > 0 {
            let len = self.most_pending() - self.crew.memory.pending.len();
            self.append(source, start, len);
            return self.flush(false, deliver).map(|()| start + len);
        }
        let end = start + (source.len() - start) / BLOCK_LEN * BLOCK_LEN;
        self.code(source, start..end, false, deliver).map(|()| end)
    }

    /// Codes what is waiting, and ends the frame if it `is_last`.
    pub fn flush(&mut self, is_last: bool, deliver: Deliver<'_>) -> Result<(), Error> {
        let mut pending = mem::take(&mut self.crew.memory.pending);
        let result = self.code(pending.bytes(), 0..pending.len(), is_last, deliver);
        pending.truncate(0);
        self.crew.memory.pending = pending;
        result
    }

    fn code(
        &mut self,
        source: &(impl Source + ?Sized),
        range: Range<usize>,
        is_last: bool,
        deliver: Deliver<'_>,
    ) -> Result<(), Error> {
        /// So that a thread can go on while a slower block before its own is not finished.
        const OUTPUTS_EACH: usize = 3;

        let Crew {
            options,
            threads,
            memory,
        } = &mut self.crew;
        let count = range.len().div_ceil(BLOCK_LEN).max(1);
        let jobs = Mutex::new((&mut self.framer, 0..count));
        let code_next = |(coder, copy): &mut Hand, output: &mut Sink| {
            let mut jobs = jobs.lock().unwrap_or_else(PoisonError::into_inner);
            let Some(number) = jobs.1.next() else {
                return Ok(None);
            };
            let start = range.start + number * BLOCK_LEN;
            let end = range.end.min(start + BLOCK_LEN);
            // The coder reads its bytes several times, and they must not change between.
            let bytes = source.frozen(start..end).unwrap_or_else(|| {
                let room = copy.room(end - start);
                source.copy(start, room);
                room
            });
            let piece = jobs.0.next(bytes, is_last && end == range.end);
            drop(jobs);
            output.truncate(0);
            piece.write(coder, bytes, output).map(|()| Some(number))
        };

        let threads = count.min(*threads);
        let (hands, outputs) = (&mut memory.hands, &mut memory.outputs);
        outputs.resize_with(outputs.len().max(OUTPUTS_EACH * threads), Sink::default);
        if threads == 1 {
            // A relay would add a system call to each short input.
            let alone = |hand: &mut Hand| {
                while code_next(hand, &mut outputs[0])?.is_some() {
                    deliver(outputs[0].bytes())?;
                }
                Ok(())
            };
            return side_by_side(hands, options, 1, alone, |_| Ok(()));
        }
        let relay = Relay::new(&mut outputs[..OUTPUTS_EACH * threads]);
        side_by_side(
            hands,
            options,
            threads,
            |hand| relay.lead(count, |output: &mut Sink| code_next(hand, output), deliver),
            |hand| relay.help(|output: &mut Sink| code_next(hand, output)),
        )
    }
}
