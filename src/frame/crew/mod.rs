//! Coding memory for a host that must run between the blocks.
//!
//! The pipeline's threads write the output and last for a whole stream. Python needs the opposite: its
//! files and signals belong to the calling thread, and no thread may outlive a call, since a `fork` may
//! follow. So here only the threads' memory is kept from call to call.

mod decoding;
mod encoding;
mod relay;

use std::sync::Mutex;
use std::{mem, thread};

use super::block_coder::BlockCoder;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::Options;
pub use decoding::BatchDecoder;
pub use encoding::{Deliver, HostEncoder, Source};

/// The memory of earlier calls. Nobody waits for this lock, since after a `fork` its holder is gone.
static SPARE: Mutex<Vec<Memory>> = Mutex::new(Vec::new());

/// One thread's coder, and room for a copy of its block.
type Hand = (BlockCoder, Sink<'static>);

#[derive(Default)]
struct Memory {
    hands: Vec<Hand>,
    /// For the blocks that are being coded, or wait for their turn.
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
            .hands
            .iter_mut()
            .for_each(|(coder, _)| coder.set_options(options));
        memory.pending.truncate(0);
        Self {
            options: options.clone(),
            threads: options.thread_count(),
            memory,
        }
    }
}

/// Has the calling thread `lead`, while others `help`: at most `most` threads in all, and at least one.
fn side_by_side(
    hands: &mut Vec<Hand>,
    options: &Options,
    most: usize,
    lead: impl FnOnce(&mut Hand) -> Result<(), Error>,
    help: impl Fn(&mut Hand) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let most = most.max(1);
    hands.resize_with(hands.len().max(most), || {
        (BlockCoder::new(options), Sink::default())
    });
    let (own, others) = hands[..most].split_at_mut(1);
    if others.is_empty() {
        return lead(&mut own[0]);
    }
    thread::scope(|scope| {
        // The threads that do start take the share of those that cannot.
        let spawn = |hand| thread::Builder::new().spawn_scoped(scope, || help(hand));
        let helpers: Vec<_> = others.iter_mut().flat_map(spawn).collect();
        let led = lead(&mut own[0]);
        let joined = helpers.into_iter().map(|helper| {
            helper
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        });
        joined.fold(led, Result::and)
    })
}

impl Drop for Crew {
    fn drop(&mut self) {
        const MOST_SPARE: usize = 8;
        // This lets go of the base.
        self.memory
            .hands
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
