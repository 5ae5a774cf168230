//! What a pool runs, and what each of its threads needs for that.

use crate::bytes::Sink;
use crate::error::Error;
use crate::frame::block_coder::BlockCoder;
use crate::options::Options;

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

/// Takes each job's output, in order.
pub type Writer<'a> = &'a mut dyn FnMut(&[u8]) -> Result<(), Error>;

/// One thread's working memory.
pub struct Worker {
    pub coder: BlockCoder,
    pub input: Sink<'static>,
}

impl Worker {
    pub fn new(options: &Options) -> Self {
        Self {
            coder: BlockCoder::new(options),
            input: Sink::default(),
        }
    }
}

/// A job that has been read, and its bytes.
pub type Begun<J> = (<J as Jobs>::Job, Sink<'static>);
