//! The output of a salvage: recovered bytes, zeros for the rest, and the list of what is lost.

use std::io::Write;

use crate::error::Error;
use crate::frame::pool::deliver;
use crate::options::Limit;

/// Bytes of the original that [`Options::salvage`](crate::Options::salvage) could not recover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// Where they start in the output.
    pub start: u64,
    /// How many zeros stand for them. `None` where nothing proves how many bytes were lost, if any,
    /// beyond those of a loss just before it. What follows may then come too early.
    pub len: Option<u64>,
}

pub struct Restored<W> {
    output: W,
    limit: Limit,
    pub len: u64,
    /// How many of those bytes stand for lost ones.
    pub zeros: u64,
    last_loss: Option<Loss>,
}

impl<W: Write> Restored<W> {
    pub fn new(output: W, limit: Limit) -> Self {
        Self {
            output,
            limit,
            len: 0,
            zeros: 0,
            last_loss: None,
        }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.len += bytes.len() as u64;
        self.limit.check(self.len)?;
        deliver(&mut self.output, bytes)
    }

    /// Returns the loss, unless it is the last one again.
    pub fn lose(&mut self, len: Option<u64>) -> Result<Option<Loss>, Error> {
        static ZEROS: [u8; 64 << 10] = [0; _];
        let (start, mut left) = (self.len, len.unwrap_or(0));
        self.limit.check(start + left)?;
        self.zeros += left;
        while left > 0 {
            let zeros = &ZEROS[..left.min(ZEROS.len() as u64) as usize];
            self.put(zeros)?;
            left -= zeros.len() as u64;
        }
        let loss = Some(Loss { start, len });
        Ok(loss.filter(|_| std::mem::replace(&mut self.last_loss, loss) != loss))
    }
}
