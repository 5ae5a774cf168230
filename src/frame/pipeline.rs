//! Reading, coding and writing blocks on several threads, in order.
//!
//! The workers take turns to read, and each codes the block that it read while that is still in its
//! cache. If the block is the next one due, the worker writes it too, along with any that became
//! due meanwhile. Otherwise it leaves the block for whoever is writing and reads another. So a
//! block seldom changes cores, and the writing, which is the slowest step, never waits for a thread
//! to wake. A fixed number of output buffers goes round, which bounds the memory.

use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::bytes::Sink;
use crate::error::Error;
use crate::kernel::Kernel;
use crate::model::BodyCoder;
use crate::options::Options;

/// Output buffers beyond one a worker, so that finished blocks can wait for their turn.
const SPARE_BUFFERS: usize = 2;

/// One direction of coding, cut into jobs of a block each.
pub trait Jobs: Send + 'static {
    /// What coding needs to know besides the input bytes.
    type Job: Send;

    /// Replaces the contents of `input` by the next job's. Returns `None` after the last job.
    fn read(&mut self, input: &mut Sink) -> Result<Option<Self::Job>, Error>;

    /// Appends a job's output.
    fn code(
        coder: &mut BodyCoder,
        job: Self::Job,
        input: &[u8],
        output: &mut Sink,
    ) -> Result<(), Error>;
}

/// Writes and flushes, so that a block reaches its reader without waiting for the next.
pub fn deliver(writer: &mut impl Write, bytes: &[u8]) -> Result<(), Error> {
    writer
        .write_all(bytes)
        .and_then(|()| writer.flush())
        .map_err(Error::Write)
}

/// Writes the output of every job, and returns the writer. The first error in the jobs' order ends
/// it all.
pub fn run<J: Jobs, W: Write + Send + 'static>(
    options: &Options,
    mut jobs: J,
    mut writer: W,
) -> Result<W, Error> {
    let mut coder = BodyCoder::new(options.kernel);
    let (mut input, mut output): (Sink, Sink) = Default::default();
    let mut taken = 0;
    while let Some(job) = jobs.read(&mut input)? {
        taken += 1;
        // Threads start only once a second block shows that there is work for them.
        if taken == 2
            && input.len() > 0
            && let Some(crew) = Crew::start(options)
        {
            drop((coder, output));
            return crew.finish(
                Source {
                    jobs: Some(jobs),
                    first: Some((job, input)),
                    taken: 0,
                },
                writer,
            );
        }
        output.truncate(0);
        J::code(&mut coder, job, input.bytes(), &mut output)?;
        deliver(&mut writer, output.bytes())?;
    }
    Ok(writer)
}

/// Workers that wait to be handed what they share.
struct Crew<J: Jobs, W>(Vec<Sender<Arc<Shared<J, W>>>>);

struct Shared<J: Jobs, W> {
    source: Mutex<Source<J>>,
    desk: Mutex<Desk<W>>,
    /// Signals a change in the desk's spare buffers.
    freed: Condvar,
    /// Gives the calling thread the result, or a worker's panic.
    result: Sender<thread::Result<Result<W, Error>>>,
}

struct Source<J: Jobs> {
    /// `None` once they have ended or failed.
    jobs: Option<J>,
    /// A job that was read before the workers started.
    first: Option<(J::Job, Sink)>,
    taken: u64,
}

struct Desk<W> {
    /// Finished jobs by their number: an output, a failure, or `None` after the last job.
    finished: BTreeMap<u64, Result<Option<Sink>, Error>>,
    due: u64,
    /// `None` while a worker is writing.
    writer: Option<W>,
    /// `None` once the run is over.
    spare: Option<Vec<Sink>>,
}

impl<J: Jobs, W: Write + Send + 'static> Crew<J, W> {
    /// Starts as many of the threads asked for as the system allows. `None` means: go on alone.
    fn start(options: &Options) -> Option<Self> {
        let kernel = options.kernel;
        let threads = Some(options.thread_count()).filter(|&threads| threads > 1)?;
        let spawn = |_| -> Option<Sender<Arc<Shared<J, W>>>> {
            let (sender, receiver) = channel::<Arc<Shared<J, W>>>();
            let worker = move || {
                let Ok(shared) = receiver.recv() else { return };
                if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| shared.work(kernel))) {
                    _ = shared.result.send(Err(panic));
                }
            };
            thread::Builder::new()
                .spawn(worker)
                .ok()
                .map(|_detached| sender)
        };
        Some(Self((0..threads).map_while(spawn).collect())).filter(|crew| !crew.0.is_empty())
    }

    /// The calling thread only waits, so that it can return while a worker is blocked in a read.
    fn finish(self, source: Source<J>, writer: W) -> Result<W, Error> {
        let spare: Vec<Sink> = (0..self.0.len() + SPARE_BUFFERS)
            .map(|_| Sink::default())
            .collect();
        let desk = Desk {
            finished: BTreeMap::new(),
            due: 0,
            writer: Some(writer),
            spare: Some(spare),
        };
        let (result, results) = channel::<thread::Result<Result<W, Error>>>();
        let shared = Arc::new(Shared {
            source: Mutex::new(source),
            desk: Mutex::new(desk),
            freed: Condvar::new(),
            result,
        });
        self.0
            .into_iter()
            .for_each(|worker| _ = worker.send(Arc::clone(&shared)));
        let result = results.recv().expect("this thread holds the sender");
        let mut desk = shared.desk();
        (desk.writer, desk.spare) = (None, None);
        drop(desk);
        shared.freed.notify_all();
        result.unwrap_or_else(|panic| panic::resume_unwind(panic))
    }
}

impl<J: Jobs, W: Write> Shared<J, W> {
    fn desk(&self) -> MutexGuard<'_, Desk<W>> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes, codes and hands in jobs until there are no more or the run is over.
    fn work(&self, kernel: Kernel) -> Option<()> {
        let mut coder = BodyCoder::new(kernel);
        let mut input = Sink::default();
        loop {
            // The buffer is taken before the job, so the job that is due always has one.
            let is_bare = |desk: &mut Desk<W>| desk.spare.as_ref().is_some_and(Vec::is_empty);
            let mut output = self
                .freed
                .wait_while(self.desk(), is_bare)
                .ok()?
                .spare
                .as_mut()?
                .pop()?;
            let (number, job) = self.source.lock().ok()?.take(&mut input)?;
            output.truncate(0);
            let code =
                |job: J::Job| J::code(&mut coder, job, input.bytes(), &mut output).map(|()| output);
            self.hand_in(number, job.and_then(|job| job.map(code).transpose()))?;
        }
    }

    /// Leaves a finished job on the desk, and writes all that is due unless another worker is doing
    /// so.
    fn hand_in(&self, number: u64, outcome: Result<Option<Sink>, Error>) -> Option<()> {
        let mut desk = self.desk();
        desk.finished.insert(number, outcome);
        while desk.finished.contains_key(&desk.due)
            && let Some(mut writer) = desk.writer.take()
        {
            let (_, outcome) = desk.finished.pop_first()?;
            drop(desk);
            let write = |output: Sink| deliver(&mut writer, output.bytes()).map(|()| output);
            let output = match outcome.and_then(|output| output.map(write).transpose()) {
                Ok(Some(output)) => output,
                end => {
                    // After a failure the writer is dropped here, before the calling thread goes
                    // on.
                    let result = end.map(move |_| writer);
                    _ = self.result.send(Ok(result));
                    return None;
                }
            };
            desk = self.desk();
            desk.spare.as_mut()?.push(output);
            desk.writer = Some(writer);
            desk.due += 1;
            self.freed.notify_one();
        }
        Some(())
    }
}

/// A job, a failure to read one, or `None` after the last.
type Next<J> = Result<Option<<J as Jobs>::Job>, Error>;

impl<J: Jobs> Source<J> {
    /// The next job and its number, unless the end or a failure has been taken before.
    fn take(&mut self, input: &mut Sink) -> Option<(u64, Next<J>)> {
        let next = match self.first.take() {
            Some((job, bytes)) => {
                *input = bytes;
                Ok(Some(job))
            }
            None => self.jobs.as_mut()?.read(input),
        };
        if !matches!(next, Ok(Some(_))) {
            self.jobs = None;
        }
        self.taken += 1;
        Some((self.taken - 1, next))
    }
}
