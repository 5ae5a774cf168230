//! Decompressing a range of the original.

use std::io::{self, BufReader, Read, Seek, Write};
use std::ops::Range;

use super::indexer::MIN_INDEXED;
use super::jobs::Excerpt;
use super::pool::Jobs;
use super::scanner::{Mark, Scanner};
use super::shortcuts::Shortcuts;
use crate::bytes::Sink;
use crate::error::Error;
use crate::options::{Limit, Options};

pub struct Extracting<R> {
    scanner: Scanner<BufReader<R>>,
    limit: Limit,
    range: Range<u64>,
    shortcuts: Shortcuts,
}

/// An output that knows whether anything has been written to it.
pub struct Watched<W> {
    output: W,
    is_empty: bool,
}

impl<R: Read + Seek> Extracting<R> {
    pub fn new(input: R, start: u64, length: Option<u64>, options: &Options) -> Self {
        Self {
            scanner: Scanner::buffered(input, options),
            limit: options.limit,
            shortcuts: Shortcuts::default(),
            range: start..length.map_or(u64::MAX, |length| start.saturating_add(length)),
        }
    }

    /// Has `run` do the jobs. If an index leads to no valid block, it does them again by the headers alone.
    pub fn write_to<W>(
        mut self,
        output: W,
        run: impl Fn(&mut Self, &mut Watched<W>) -> Result<(), Error>,
    ) -> Result<W, Error> {
        let mut watched = Watched {
            output,
            is_empty: true,
        };
        match run(&mut self, &mut watched) {
            Err(error) if watched.is_empty && self.shortcuts.distrust(&error) => {
                self.scanner.go_to(Mark::default())?;
                run(&mut self, &mut watched)
            }
            outcome => outcome,
        }?;
        Ok(watched.output)
    }
}

impl<R: Read + Seek> Jobs for &mut Extracting<R> {
    type Job = Excerpt;

    fn read(&mut self, body: &mut Sink) -> Result<Option<Excerpt>, Error> {
        /// A nearer start is reached as quickly by the headers.
        const FAR: u64 = MIN_INDEXED / 4;
        let Range { start, end } = self.range;
        // Even an empty range at 0 needs the input to be a huff file.
        while let passed = self.scanner.mark.total
            && passed < end.max(1)
        {
            let Some(block) = self.scanner.next_block()? else {
                if start > passed {
                    return Err(Error::RangePastEnd { start, len: passed });
                }
                break;
            };
            let [from, to] = [start, end].map(|at| at.clamp(passed, self.scanner.mark.total));
            if from < to {
                self.limit.check(to - start)?;
                self.scanner.read_body(&block, body)?;
                let wanted = (from - passed) as usize..(to - passed) as usize;
                return Ok(Some(Excerpt(block, wanted)));
            }
            self.scanner.skip_body(&block)?;
            let here = self.scanner.mark;
            if start.saturating_sub(here.total) > FAR {
                let later = self
                    .shortcuts
                    .jump(&mut self.scanner, here, start.min(end - 1))?;
                self.scanner.go_to(later.unwrap_or(here))?;
            }
        }
        Ok(None)
    }
}

impl<W: Write> Write for Watched<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_empty = false;
        self.output.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
