//! What the threads of one run share: the jobs to read, and the outputs that wait for their turn.

use std::any::Any;
use std::collections::BTreeMap;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::job::{Begun, Job, Jobs, Worker, Writer};
use crate::bytes::Sink;
use crate::error::Error;

pub struct Queue<J: Jobs> {
    /// Gone after the last job, or a failure to read.
    input: Mutex<Option<Input<J>>>,
    outputs: Mutex<Outputs>,
    /// Wakes the threads that have nothing to do.
    changed: Condvar,
    /// Wakes a calling thread that only waits.
    ended: Condvar,
}

struct Input<J: Jobs> {
    first: Option<Begun<J>>,
    jobs: J,
    taken: u64,
}

#[derive(Default)]
struct Outputs {
    /// By the jobs' numbers. The one after the last job has no output.
    finished: BTreeMap<u64, Result<Option<Sink<'static>>, Error>>,
    /// The number of the next job to write. While it is being written, it is not among the finished.
    due: u64,
    spare: Vec<Sink<'static>>,
    is_input_exhausted: bool,
    is_over: bool,
    failure: Option<Failure>,
}

enum Failure {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

impl<J: Jobs> Queue<J> {
    pub fn new(jobs: J, first: Option<Begun<J>>, spare: Vec<Sink<'static>>) -> Self {
        Self {
            input: Mutex::new(Some(Input {
                first,
                jobs,
                taken: 0,
            })),
            outputs: Mutex::new(Outputs {
                spare,
                ..Outputs::default()
            }),
            changed: Condvar::new(),
            ended: Condvar::new(),
        }
    }

    /// One thread's part. It writes what is due if it has a writer, and otherwise codes the next job.
    pub fn work(&self, worker: &mut Worker, writer: Option<Writer<'_>>) {
        match panic::catch_unwind(AssertUnwindSafe(|| self.take_turns(worker, writer))) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => self.end(Some(Failure::Error(error))),
            Err(panic) => self.end(Some(Failure::Panic(panic))),
        }
    }

    /// Waits until the run is over. A panic of any thread becomes this one's.
    pub fn wait(&self) -> Result<(), Error> {
        let waited = (self.ended).wait_while(self.outputs(), |outputs| !outputs.is_over);
        let failure = (waited.unwrap_or_else(PoisonError::into_inner).failure).take();
        match failure {
            None => Ok(()),
            Some(Failure::Error(error)) => Err(error),
            Some(Failure::Panic(panic)) => panic::resume_unwind(panic),
        }
    }

    pub fn take_buffers(&self) -> Vec<Sink<'static>> {
        mem::take(&mut self.outputs().spare)
    }

    fn take_turns(&self, worker: &mut Worker, mut writer: Option<Writer<'_>>) -> Result<(), Error> {
        let mut outputs = self.outputs();
        while !outputs.is_over {
            let due = outputs.due;
            if let Some(write) = &mut writer
                && let Some(outcome) = outputs.finished.remove(&due)
            {
                drop(outputs);
                let Some(output) = outcome? else {
                    self.end(None);
                    break;
                };
                write(output.bytes())?;
                outputs = self.outputs();
                outputs.due += 1;
                outputs.spare.push(output);
                self.changed.notify_all();
            } else if !outputs.is_input_exhausted
                // The buffer is taken before the job, so the job that is due always has one.
                && let Some(output) = outputs.spare.pop()
            {
                drop(outputs);
                outputs = self.code_next(worker, output);
                // A thread with a writer looks for itself whether its output is due.
                if writer.is_none() {
                    self.changed.notify_all();
                }
            } else {
                outputs = (self.changed.wait(outputs)).unwrap_or_else(PoisonError::into_inner);
            }
        }
        Ok(())
    }

    /// Reads the next job, codes it and files the outcome.
    fn code_next(&self, worker: &mut Worker, mut output: Sink<'static>) -> MutexGuard<'_, Outputs> {
        let (number, outcome) = match self.read(&mut worker.input) {
            Some((number, Ok(Some(job)))) => {
                output.truncate(0);
                let coded = job.code(&mut worker.coder, worker.input.bytes(), &mut output);
                let mut outputs = self.outputs();
                (outputs.finished).insert(number, coded.map(|()| Some(output)));
                return outputs;
            }
            Some((number, last)) => (Some(number), last.map(|_| None)),
            None => (None, Ok(None)),
        };
        let mut outputs = self.outputs();
        outputs.finished.extend(number.zip(Some(outcome)));
        outputs.spare.push(output);
        outputs.is_input_exhausted = true;
        outputs
    }

    /// The next job and its number, unless another thread has met the end, a failure or a panic.
    fn read(&self, bytes: &mut Sink<'static>) -> Option<(u64, Read<J>)> {
        let mut locked = self.input.lock().ok()?;
        let Input { first, jobs, taken } = locked.as_mut()?;
        bytes.truncate(0);
        let job = match first.take() {
            Some((job, its_bytes)) => {
                *bytes = its_bytes;
                Ok(Some(job))
            }
            None => jobs.read(bytes),
        };
        let number = mem::replace(taken, *taken + 1);
        locked.take_if(|_| !matches!(job, Ok(Some(_))));
        Some((number, job))
    }

    /// The first ending counts.
    fn end(&self, failure: Option<Failure>) {
        let mut outputs = self.outputs();
        if !mem::replace(&mut outputs.is_over, true) {
            outputs.failure = failure;
        }
        self.changed.notify_all();
        self.ended.notify_one();
    }

    fn outputs(&self) -> MutexGuard<'_, Outputs> {
        self.outputs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What [`Jobs::read`] returns.
type Read<J> = Result<Option<<J as Jobs>::Job>, Error>;
