//! Where each block starts, for seeking: from the frames' indexes if they have any, and else from every header.

use std::io::{BufReader, Read, Seek};

use super::block::BLOCK_LEN;
use super::scanner::{Mark, Scanner};
use super::shortcuts::Shortcuts;
use crate::error::Error;

/// Reads each header at most once, and no further than it is asked to.
#[derive(Default)]
pub struct Index {
    shortcuts: Shortcuts,
    /// Before each block so far, but for those that a frame's index has led past.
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

    /// Forgets all that it knows if this `error` may come from having followed a frame's index, and then reads only
    /// headers. Returns whether it has.
    pub fn distrust(&mut self, error: &Error) -> bool {
        let is_suspect = self.shortcuts.distrust(error);
        if is_suspect {
            *self = Self {
                shortcuts: std::mem::take(&mut self.shortcuts),
                ..Self::default()
            };
        }
        is_suspect
    }

    /// The mark before the block that holds byte `target` of the original, or before one that starts less than
    /// a block's length earlier. If there is no such block, that of the end. The scanner is left anywhere.
    pub fn find<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        target: u64,
    ) -> Result<Mark, Error> {
        match self.search(scanner, target) {
            Err(error) if self.distrust(&error) => self.search(scanner, target),
            outcome => outcome,
        }
    }

    fn search<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        target: u64,
    ) -> Result<Mark, Error> {
        // Even a complete index looks again, since frames may have been appended.
        while self.frontier.total <= target {
            let next = self.step(scanner, self.frontier, u64::MAX)?;
            self.is_complete = next.is_none();
            let Some(next) = next else {
                self.frontier = scanner.mark;
                return Ok(self.frontier);
            };
            self.marks.push(std::mem::replace(&mut self.frontier, next));
        }
        let mut mark = self.marks[self.marks.partition_point(|mark| mark.total <= target) - 1];
        while target - mark.total >= BLOCK_LEN as u64
            && let Some(next) = self.step(scanner, mark, target)?
        {
            mark = next;
        }
        Ok(mark)
    }

    /// Goes on from a mark: by an index, but not past `target`, or else by one block. `None` at the input's end.
    fn step<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        from: Mark,
        target: u64,
    ) -> Result<Option<Mark>, Error> {
        if let Some(mark) = self.shortcuts.jump(scanner, from, target)? {
            return Ok(Some(mark));
        }
        scanner.go_to(from)?;
        let Some(block) = scanner.next_block()? else {
            return Ok(None);
        };
        scanner.skip_body(&block).map(|()| Some(scanner.mark))
    }
}
