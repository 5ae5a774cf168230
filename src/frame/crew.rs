//! Coding memory in batches of blocks, for a host that must run between them.
//!
//! The pipeline's threads write the output and last for a whole stream. Python needs the opposite: its
//! files and signals belong to the calling thread, and no thread may be alive across a `fork`. So here
//! threads last for one batch, and their memory is kept from call to call.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::{mem, thread};

use super::block::{BLOCK_LEN, Block};
use super::block_coder::BlockCoder;
use super::framer::Framer;
use super::scanner::Scanner;
use crate::bytes::Sink;
use crate::error::Error;
use crate::level::Level;
use crate::options::Options;

/// The memory of earlier calls. Nobody waits for this lock, since after a `fork` its holder is gone.
static SPARE: Mutex<Vec<Memory>> = Mutex::new(Vec::new());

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

#[derive(Default)]
struct Memory {
    /// For each thread, with room for a copy of its block.
    coders: Vec<(BlockCoder, Sink<'static>)>,
    /// For each block of a batch.
    outputs: Vec<Sink<'static>>,
    /// Input that waits for more.
    pending: Sink<'static>,
}

/// Some threads' coders, on loan.
struct Crew {
    options: Options,
    threads: usize,
    memory: Memory,
}

impl Crew {
    fn new(options: &Options) -> Self {
        let mut memory = SPARE
            .try_lock()
            .ok()
            .and_then(|mut spare| spare.pop())
            .unwrap_or_default();
        memory
            .coders
            .iter_mut()
            .for_each(|(coder, _)| coder.set_options(options));
        memory.pending.truncate(0);
        Self {
            options: options.clone(),
            threads: options.thread_count(),
            memory,
        }
    }

    /// Has `work` run on up to `most` threads, of which the calling one is the first.
    fn side_by_side(
        coders: &mut Vec<(BlockCoder, Sink<'static>)>,
        options: &Options,
        most: usize,
        work: impl Fn(&mut BlockCoder, &mut Sink) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        coders.resize_with(coders.len().max(most), || {
            (BlockCoder::new(options), Sink::default())
        });
        match &mut coders[..most] {
            [] => Ok(()),
            [(coder, copy)] => work(coder, copy),
            [(coder, copy), others @ ..] => thread::scope(|scope| {
                // The threads that do start take the share of those that cannot.
                let spawn = others.iter_mut().filter_map(|(coder, copy)| {
                    thread::Builder::new()
                        .spawn_scoped(scope, || work(coder, copy))
                        .ok()
                });
                let helpers: Vec<_> = spawn.collect();
                let own = work(coder, copy);
                let joined = helpers.into_iter().map(|helper| {
                    helper
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                });
                joined.fold(own, Result::and)
            }),
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        const MOST_SPARE: usize = 8;
        // This lets go of the base.
        self.memory
            .coders
            .iter_mut()
            .for_each(|(coder, _)| coder.set_options(&Options::new()));
        if let Some(mut spare) = SPARE
            .try_lock()
            .ok()
            .filter(|spare| spare.len() < MOST_SPARE && !thread::panicking())
        {
            spare.push(mem::take(&mut self.memory));
        }
    }
}

/// Writes one frame, with the same bytes as any other writer.
pub struct BatchEncoder {
    crew: Crew,
    framer: Framer,
    /// How many outputs the last step has made.
    made: usize,
}

impl BatchEncoder {
    pub fn new(options: &Options) -> Self {
        Self {
            crew: Crew::new(options),
            framer: Framer::new(options),
            made: 0,
        }
    }

    /// The bytes in a batch. More blocks keep the threads busier, but take memory and delay the host.
    fn batch_len(&self) -> usize {
        const BLOCKS_EACH: usize = 6;
        const MOST_BLOCKS: usize = 12;
        let threads = self.crew.threads;
        let is_single = threads == 1 || self.crew.options.level == Level::Best;
        BLOCK_LEN
            * if is_single {
                threads
            } else {
                (BLOCKS_EACH * threads).min(MOST_BLOCKS).max(threads)
            }
    }

    /// Takes `source` from `start` on if it can wait for more, without coding anything.
    pub fn hold(&mut self, source: &impl Source, start: usize) -> bool {
        let (len, most) = (source.len() - start, self.most_pending());
        let fits = self.crew.memory.pending.len() + len < most;
        if fits {
            self.append(source, start, len);
        }
        fits
    }

    /// Pieces are collected until each thread has two blocks.
    fn most_pending(&self) -> usize {
        self.batch_len().min(2 * self.crew.threads * BLOCK_LEN)
    }

    fn append(&mut self, source: &impl Source, start: usize, len: usize) {
        let pending = &mut self.crew.memory.pending;
        source.copy(start, pending.room(len));
        pending.advance(len);
    }

    /// Codes one batch with bytes of `source` that [`Self::hold`] has refused, and returns where it ended.
    pub fn step(&mut self, source: &impl Source, start: usize) -> Result<usize, Error> {
        if self.crew.memory.pending.len() > 0 {
            let len = self.most_pending() - self.crew.memory.pending.len();
            self.append(source, start, len);
            return self.flush(false).map(|()| start + len);
        }
        let end = start + ((source.len() - start) / BLOCK_LEN * BLOCK_LEN).min(self.batch_len());
        self.code(source, start..end, false).map(|()| end)
    }

    /// Codes what is waiting, and ends the frame if it `is_last`.
    pub fn flush(&mut self, is_last: bool) -> Result<(), Error> {
        let mut pending = mem::take(&mut self.crew.memory.pending);
        let result = self.code(pending.bytes(), 0..pending.len(), is_last);
        pending.truncate(0);
        self.crew.memory.pending = pending;
        result
    }

    /// What the last step or flush has made, in order.
    pub fn outputs(&self) -> impl Iterator<Item = &[u8]> {
        self.crew.memory.outputs[..self.made]
            .iter()
            .map(Sink::bytes)
    }

    fn code(
        &mut self,
        source: &(impl Source + ?Sized),
        range: Range<usize>,
        is_last: bool,
    ) -> Result<(), Error> {
        let Crew {
            options,
            threads,
            memory,
        } = &mut self.crew;
        let count = range.len().div_ceil(BLOCK_LEN).max(1);
        memory
            .outputs
            .resize_with(memory.outputs.len().max(count), Sink::default);
        self.made = count;
        let jobs = Mutex::new((
            &mut self.framer,
            memory.outputs[..count]
                .iter_mut()
                .zip((range.start..).step_by(BLOCK_LEN)),
        ));
        Crew::side_by_side(
            &mut memory.coders,
            options,
            count.min(*threads),
            |coder, copy| {
                loop {
                    let mut jobs = jobs.lock().unwrap_or_else(PoisonError::into_inner);
                    let Some((output, start)) = jobs.1.next() else {
                        return Ok(());
                    };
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
                    piece.write(coder, bytes, output)?;
                }
            },
        )
    }
}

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
        Crew::side_by_side(&mut memory.coders, options, most, |coder, _| {
            let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
            std::iter::from_fn(next).try_for_each(|(block, body, place)| {
                coder.read(&block, body, &mut Sink::lent(place))
            })
        })?;
        Ok(has_ended.then_some(self.len - self.out.len()))
    }
}
