//! Where each block starts, for seeking.

use std::io::{BufReader, Read, Seek};

use super::scanner::{Mark, Scanner};
use crate::error::Error;

/// Reads each header once, and no further than it is asked to.
#[derive(Default)]
pub struct Index {
    /// Before each block so far.
    marks: Vec<Mark>,
    /// After the last of them.
    frontier: Mark,
    is_complete: bool,
}

impl Index {
    /// The original's length, once a search has come to its end.
    pub fn len(&self) -> Option<u64> {
        self.is_complete.then_some(self.frontier.total)
    }

    /// The mark before the block that holds byte `target` of the original. If there is no such
    /// block, that of the end. The scanner is left anywhere.
    pub fn find<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        target: u64,
    ) -> Result<Mark, Error> {
        while self.frontier.total <= target && !self.is_complete {
            scanner.go_to(self.frontier)?;
            match scanner.next_block()? {
                Some(block) => {
                    scanner.skip_body(&block)?;
                    self.marks.push(self.frontier);
                }
                None => self.is_complete = true,
            }
            self.frontier = scanner.mark;
        }
        if target >= self.frontier.total {
            return Ok(self.frontier);
        }
        Ok(self.marks[self.marks.partition_point(|mark| mark.total <= target) - 1])
    }
}
