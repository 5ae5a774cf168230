//! The one pool of threads: it reads, codes and writes blocks, in order.
//!
//! The threads take turns to read, and each codes the block that it read while that is still in its
//! cache. Who writes is a parameter:
//!
//! - **Every thread**, for streams. The one that coded the block that is due writes it, so a block
//!   seldom changes cores and the writing, which is the slowest step, never waits for a thread to wake.
//! - **The calling thread alone**, for hosts such as Python, whose files and signals belong to it.
//!
//! A fixed number of output buffers goes round, which bounds the memory.

mod job;
mod queue;
mod stash;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use super::block::BLOCK_LEN;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::Options;
use job::{Begun, Worker, Writer};
pub use job::{Job, Jobs};
use queue::Queue;
pub use stash::Stash;

/// Writes and flushes, so that a block reaches its reader without waiting for the next.
pub fn deliver(writer: &mut impl Write, bytes: &[u8]) -> Result<(), Error> {
    writer
        .write_all(bytes)
        .and_then(|()| writer.flush())
        .map_err(Error::Write)
}

/// The memory of threads whose output the calling thread writes. It is kept from run to run, but the
/// threads are not, since a `fork` may follow.
pub struct Pool {
    /// The calling thread's.
    pub own: Worker,
    helpers: Vec<Worker>,
    outputs: Vec<Sink<'static>>,
    pub options: Options,
}

impl Pool {
    pub fn new(options: &Options) -> Self {
        Self {
            own: Worker::new(options),
            helpers: Vec::new(),
            outputs: Vec::new(),
            options: options.clone(),
        }
    }

    pub fn set_options(&mut self, options: &Options) {
        for worker in self.helpers.iter_mut().chain([&mut self.own]) {
            worker.coder.set_options(options);
        }
        self.options = options.clone();
    }

    /// Runs jobs that make about this many `blocks`, with no more threads than that. Each thread may
    /// be `lead` jobs ahead of the writer.
    pub fn run(
        &mut self,
        mut jobs: impl Jobs + Send,
        blocks: usize,
        lead: usize,
        write: Writer<'_>,
    ) -> Result<(), Error> {
        let threads = match blocks {
            0 | 1 => 1,
            _ => self.options.thread_count().min(blocks),
        };
        let buffers = if threads == 1 { 1 } else { lead * threads };
        (self.outputs).resize_with(self.outputs.len().max(buffers), Sink::default);
        if threads == 1 {
            let (worker, output) = (&mut self.own, &mut self.outputs[0]);
            return start_alone(worker, output, &mut jobs, write, || false).map(drop);
        }
        let helpers = self.helpers.len().max(threads - 1);
        (self.helpers).resize_with(helpers, || Worker::new(&self.options));
        let queue = Queue::new(jobs, None, self.outputs.drain(..buffers).collect());
        thread::scope(|scope| {
            for helper in &mut self.helpers[..threads - 1] {
                // The threads that do start take the share of those that cannot.
                _ = thread::Builder::new().spawn_scoped(scope, || queue.work(helper, None));
            }
            queue.work(&mut self.own, Some(write));
        });
        self.outputs.append(&mut queue.take_buffers());
        queue.wait()
    }
}

/// Runs every job on the calling thread.
pub fn run_alone(
    options: &Options,
    mut jobs: impl Jobs,
    writer: &mut impl Write,
) -> Result<(), Error> {
    start_stream(options, &mut jobs, writer, || false).map(drop)
}

/// Runs the jobs on threads that are left behind, so that a failure need not wait for a read.
pub fn run_detached<J, W>(options: &Options, mut jobs: J, mut writer: W) -> Result<W, Error>
where
    J: Jobs + Send + 'static,
    W: Write + Send + 'static,
{
    let wants_threads = || options.thread_count() > 1;
    let Some(first) = start_stream(options, &mut jobs, &mut writer, wants_threads)? else {
        return Ok(writer);
    };
    let stream = Arc::new(Stream::new(options, first, jobs, writer));
    stream.lead(|| {
        let stream = Arc::clone(&stream);
        thread::Builder::new().spawn(move || stream.work()).is_ok()
    })
}

/// Runs the jobs on threads that have all ended when this returns.
pub fn run_scoped<J, W>(options: &Options, mut jobs: J, mut writer: W) -> Result<W, Error>
where
    J: Jobs + Send,
    W: Write + Send,
{
    let wants_threads = || options.thread_count() > 1;
    let Some(first) = start_stream(options, &mut jobs, &mut writer, wants_threads)? else {
        return Ok(writer);
    };
    let stream = Stream::new(options, first, jobs, writer);
    thread::scope(|scope| {
        stream.lead(|| {
            let worker = thread::Builder::new().spawn_scoped(scope, || stream.work());
            worker.is_ok()
        })
    })
}

/// [`start_alone`] with memory of its own.
fn start_stream<J: Jobs>(
    options: &Options,
    jobs: &mut J,
    writer: &mut impl Write,
    wants_threads: impl Fn() -> bool,
) -> Result<Option<Begun<J>>, Error> {
    let (mut worker, mut output) = (Stash::worker(options), Stash::buffer(options));
    let write = &mut |bytes: &[u8]| deliver(writer, bytes);
    let first = start_alone(&mut worker, &mut output, jobs, write, wants_threads)?;
    let first = first.map(|job| (job, std::mem::take(&mut worker.input)));
    Stash::keep(options, Some(worker), [output]);
    Ok(first)
}

/// Runs jobs on the calling thread. A small input never pays for starting others: `wants_threads`
/// is asked once, when a full block's worth of work has been read. Returns the job at which it agreed.
fn start_alone<J: Jobs>(
    Worker { coder, input }: &mut Worker,
    output: &mut Sink,
    jobs: &mut J,
    write: Writer<'_>,
    wants_threads: impl Fn() -> bool,
) -> Result<Option<J::Job>, Error> {
    let mut work = 0;
    loop {
        input.truncate(0);
        output.truncate(0);
        let Some(job) = jobs.read(input)? else {
            return Ok(None);
        };
        if work < BLOCK_LEN {
            work += job.original_len(input.bytes());
            if work >= BLOCK_LEN && wants_threads() {
                return Ok(Some(job));
            }
        }
        job.code(coder, input.bytes(), output)?;
        write(output.bytes())?;
    }
}

/// A run in which every thread writes.
struct Stream<J: Jobs, W> {
    options: Options,
    queue: Queue<J>,
    /// The calling thread takes it back at the end.
    writer: Mutex<Option<W>>,
}

impl<J: Jobs, W: Write> Stream<J, W> {
    fn new(options: &Options, first: Begun<J>, jobs: J, writer: W) -> Self {
        /// Buffers beyond one a thread let the others go on while one has a slow block. Two or three
        /// threads get one: a second gains 2 % at most, and takes over 1 MiB.
        const MOST_SPARE_BUFFERS: usize = 2;

        let threads = options.thread_count();
        let buffers = threads + (threads / 2).min(MOST_SPARE_BUFFERS);
        let buffers = std::iter::repeat_with(|| Stash::buffer(options)).take(buffers);
        Self {
            options: options.clone().threads(threads),
            queue: Queue::new(jobs, Some(first), buffers.collect()),
            writer: Mutex::new(Some(writer)),
        }
    }

    /// The calling thread's part: it starts as many threads as the system allows, and waits. It works
    /// only if there are none.
    fn lead(&self, spawn_worker: impl Fn() -> bool) -> Result<W, Error> {
        let threads = 0..self.options.thread_count();
        if threads.take_while(|_| spawn_worker()).count() == 0 {
            self.work();
        }
        let outcome = self.queue.wait();
        Stash::keep(&self.options, None, self.queue.take_buffers());
        // After a failure, this closes the writer before the caller goes on.
        let writer = (self.writer.lock().unwrap_or_else(PoisonError::into_inner)).take();
        outcome.map(|()| writer.expect("only this thread takes the writer"))
    }

    fn work(&self) {
        let write = &mut |bytes: &[u8]| {
            let mut writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
            (writer.iter_mut()).try_for_each(|writer| deliver(writer, bytes))
        };
        let mut worker = Stash::worker(&self.options);
        self.queue.work(&mut worker, Some(write));
        Stash::keep(&self.options, Some(worker), []);
    }
}
