//! Reading, coding and writing blocks on several threads, in order.
//!
//! The workers take turns to read, and each codes the block that it read while that is still in its
//! cache. If the block is the next one due, the worker writes it too, along with any that became
//! due meanwhile. Otherwise it leaves the block for whoever is writing and reads another. So a
//! block seldom changes cores, and the writing, which is the slowest step, never waits for a thread
//! to wake. A fixed number of output buffers goes round, which bounds the memory.

use std::any::Any;
use std::collections::BTreeMap;
use std::io::Write;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::block::BLOCK_LEN;
use super::block_coder::BlockCoder;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::Options;

/// Output buffers beyond one a worker, so that the others can go on while one has a slow block.
/// Two or three workers get one: a second gains 2 % at most, and takes over 1 MiB.
const MOST_SPARE_BUFFERS: usize = 2;

/// An input, cut into jobs of a block each.
pub trait Jobs {
    type Job: Job;

    /// Puts the next job's bytes into the empty `input`. Returns `None` after the last job.
    fn read(&mut self, input: &mut Sink) -> Result<Option<Self::Job>, Error>;
}

/// What coding needs to know besides the bytes.
pub trait Job: Send {
    /// The bytes of the original that it codes.
    fn original_len(&self, input: &[u8]) -> usize;

    /// Puts the result into the empty `output`.
    fn code(self, coder: &mut BlockCoder, input: &[u8], output: &mut Sink) -> Result<(), Error>;
}

/// Writes and flushes, so that a block reaches its reader without waiting for the next.
pub fn deliver(writer: &mut impl Write, bytes: &[u8]) -> Result<(), Error> {
    writer
        .write_all(bytes)
        .and_then(|()| writer.flush())
        .map_err(Error::Write)
}

/// Runs every job on the calling thread.
pub fn run_alone(
    options: &Options,
    mut jobs: impl Jobs,
    writer: &mut impl Write,
) -> Result<(), Error> {
    start_alone(options, &mut jobs, writer, || false).map(drop)
}

/// Runs the jobs on threads that are left behind, so that a failure need not wait for a read.
pub fn run_detached<J, W>(options: &Options, mut jobs: J, mut writer: W) -> Result<W, Error>
where
    J: Jobs + Send + 'static,
    W: Write + Send + 'static,
{
    let wants_threads = || options.thread_count() > 1;
    let Some(first) = start_alone(options, &mut jobs, &mut writer, wants_threads)? else {
        return Ok(writer);
    };
    let run = Arc::new(Run::new(options, first, jobs, writer));
    run.lead(|| {
        let run = Arc::clone(&run);
        thread::Builder::new().spawn(move || run.work()).is_ok()
    })
}

/// Runs the jobs on threads that have all ended when this returns.
pub fn run_scoped<J, W>(options: &Options, mut jobs: J, mut writer: W) -> Result<W, Error>
where
    J: Jobs + Send,
    W: Write + Send,
{
    let wants_threads = || options.thread_count() > 1;
    let Some(first) = start_alone(options, &mut jobs, &mut writer, wants_threads)? else {
        return Ok(writer);
    };
    let run = Run::new(options, first, jobs, writer);
    thread::scope(|scope| {
        run.lead(|| {
            let worker = thread::Builder::new().spawn_scoped(scope, || run.work());
            worker.is_ok()
        })
    })
}

/// A job that has been read, and its bytes.
type Begun<J> = (<J as Jobs>::Job, Sink<'static>);

/// Runs jobs on the calling thread. A small input never pays for starting others: `wants_threads`
/// is asked once, when a full block's worth of work has been read. Returns the job at which it agreed.
fn start_alone<J: Jobs>(
    options: &Options,
    jobs: &mut J,
    writer: &mut impl Write,
    wants_threads: impl Fn() -> bool,
) -> Result<Option<Begun<J>>, Error> {
    let mut coder = BlockCoder::new(options);
    let (mut input, mut output) = (Sink::default(), Sink::default());
    let mut work = 0;
    while let Some(job) = jobs.read(&mut input)? {
        if work < BLOCK_LEN {
            work += job.original_len(input.bytes());
            if work >= BLOCK_LEN && wants_threads() {
                return Ok(Some((job, input)));
            }
        }
        job.code(&mut coder, input.bytes(), &mut output)?;
        deliver(writer, output.bytes())?;
        input.truncate(0);
        output.truncate(0);
    }
    Ok(None)
}

/// What the workers share.
struct Run<J: Jobs, W> {
    options: Options,
    threads: usize,
    source: Mutex<Source<J>>,
    desk: Mutex<Desk<W>>,
    /// Wakes a worker when a buffer is spare, and all of them when the run is over.
    buffer_freed: Condvar,
    /// Wakes the calling thread.
    ended: Condvar,
}

enum Source<J: Jobs> {
    Open {
        first: Option<Begun<J>>,
        jobs: J,
        taken: u64,
    },
    Exhausted,
}

struct Desk<W> {
    stage: Stage<W>,
    /// By the jobs' numbers.
    finished: BTreeMap<u64, Outcome>,
    /// The number of the next job to write.
    due: u64,
    spare: Vec<Sink<'static>>,
}

enum Stage<W> {
    /// Whoever finishes the job that is due may take the writer.
    Idle(W),
    Writing,
    Ended(Ending<W>),
    /// The calling thread has taken the ending.
    Left,
}

enum Outcome {
    Output(Sink<'static>),
    NoMoreJobs,
    Failed(Error),
}

enum Ending<W> {
    Succeeded(W),
    Failed(Error),
    Panicked(Box<dyn Any + Send>),
}

impl<W> Desk<W> {
    fn is_over(&self) -> bool {
        matches!(self.stage, Stage::Ended(_) | Stage::Left)
    }

    /// The outcome that is due and the writer, if both are here.
    fn take_due(&mut self) -> Option<(Outcome, W)> {
        match mem::replace(&mut self.stage, Stage::Writing) {
            Stage::Idle(writer) => match self.finished.remove(&self.due) {
                Some(outcome) => return Some((outcome, writer)),
                None => self.stage = Stage::Idle(writer),
            },
            other => self.stage = other,
        }
        None
    }
}

impl<J: Jobs, W: Write> Run<J, W> {
    fn new(options: &Options, first: Begun<J>, jobs: J, writer: W) -> Self {
        let threads = options.thread_count();
        let spare = (threads / 2).min(MOST_SPARE_BUFFERS);
        let buffers = std::iter::repeat_with(Sink::default).take(threads + spare);
        Self {
            options: options.clone(),
            threads,
            source: Mutex::new(Source::Open {
                first: Some(first),
                jobs,
                taken: 0,
            }),
            desk: Mutex::new(Desk {
                stage: Stage::Idle(writer),
                finished: BTreeMap::new(),
                due: 0,
                spare: buffers.collect(),
            }),
            buffer_freed: Condvar::new(),
            ended: Condvar::new(),
        }
    }

    /// The calling thread's part: it starts as many workers as the system allows, and waits. It
    /// works only if there are none.
    fn lead(&self, spawn_worker: impl Fn() -> bool) -> Result<W, Error> {
        if (0..self.threads).take_while(|_| spawn_worker()).count() == 0 {
            self.work();
        }
        let waited = self.ended.wait_while(self.desk(), |desk| !desk.is_over());
        let mut desk = waited.unwrap_or_else(PoisonError::into_inner);
        let stage = mem::replace(&mut desk.stage, Stage::Left);
        drop(desk);
        match stage {
            Stage::Ended(Ending::Succeeded(writer)) => Ok(writer),
            Stage::Ended(Ending::Failed(error)) => Err(error),
            Stage::Ended(Ending::Panicked(panic)) => panic::resume_unwind(panic),
            _ => unreachable!("the run has ended, and only this thread takes its ending"),
        }
    }

    /// A worker's part. Its panic becomes the calling thread's.
    fn work(&self) {
        if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| self.do_jobs())) {
            self.end(Ending::Panicked(panic));
        }
    }

    fn do_jobs(&self) {
        let mut coder = BlockCoder::new(&self.options);
        let mut input = Sink::default();
        // The buffer is taken before the job, so the job that is due always has one.
        while let Some(mut output) = self.wait_for_buffer()
            && let Some((number, job)) = self.take_job(&mut input)
        {
            let outcome = match job {
                Ok(Some(job)) => match job.code(&mut coder, input.bytes(), &mut output) {
                    Ok(()) => Outcome::Output(output),
                    Err(error) => Outcome::Failed(error),
                },
                Ok(None) => Outcome::NoMoreJobs,
                Err(error) => Outcome::Failed(error),
            };
            self.hand_in(number, outcome);
        }
    }

    /// An empty buffer, unless the run is over.
    fn wait_for_buffer(&self) -> Option<Sink<'static>> {
        let must_wait = |desk: &mut Desk<W>| desk.spare.is_empty() && !desk.is_over();
        let waited = self.buffer_freed.wait_while(self.desk(), must_wait);
        let mut desk = waited.unwrap_or_else(PoisonError::into_inner);
        if desk.is_over() {
            return None;
        }
        desk.spare.pop()
    }

    /// The next job and its number, unless another worker has met the end, a failure or a panic.
    fn take_job(&self, input: &mut Sink<'static>) -> Option<(u64, Read<J>)> {
        let Ok(mut source) = self.source.lock() else {
            return None;
        };
        let Source::Open { first, jobs, taken } = &mut *source else {
            return None;
        };
        input.truncate(0);
        let job = match first.take() {
            Some((job, bytes)) => {
                *input = bytes;
                Ok(Some(job))
            }
            None => jobs.read(input),
        };
        let number = *taken;
        *taken += 1;
        if !matches!(job, Ok(Some(_))) {
            *source = Source::Exhausted;
        }
        Some((number, job))
    }

    /// Leaves an outcome on the desk, and writes all that is due unless another worker is doing so.
    fn hand_in(&self, number: u64, outcome: Outcome) {
        let mut desk = self.desk();
        desk.finished.insert(number, outcome);
        while let Some((outcome, mut writer)) = desk.take_due() {
            drop(desk);
            let written = match outcome {
                Outcome::Output(output) => deliver(&mut writer, output.bytes()).map(|()| output),
                Outcome::NoMoreJobs => return self.end(Ending::Succeeded(writer)),
                Outcome::Failed(error) => Err(error),
            };
            let mut output = match written {
                Ok(output) => output,
                Err(error) => {
                    // The writer is closed before the calling thread goes on.
                    drop(writer);
                    return self.end(Ending::Failed(error));
                }
            };
            output.truncate(0);
            desk = self.desk();
            if desk.is_over() {
                return;
            }
            desk.stage = Stage::Idle(writer);
            desk.due += 1;
            desk.spare.push(output);
            self.buffer_freed.notify_one();
        }
    }

    /// The first ending counts.
    fn end(&self, ending: Ending<W>) {
        let mut desk = self.desk();
        if !desk.is_over() {
            desk.stage = Stage::Ended(ending);
        }
        self.buffer_freed.notify_all();
        self.ended.notify_one();
    }

    fn desk(&self) -> MutexGuard<'_, Desk<W>> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What [`Jobs::read`] returns.
type Read<J> = Result<Option<<J as Jobs>::Job>, Error>;
