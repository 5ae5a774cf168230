//! Where each block starts, for seeking: from the frames' indexes if they have any, and else from every header.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::block::{BLOCK_LEN, Block};
use super::indexer::MIN_INDEXED;
use super::note::{self, Entries};
use super::scanner::{Mark, Scanner};
use super::{END_LEN, FRAME_START, parse_end};
use crate::error::Error;

/// The indexes of the last frames, each with the offset at which its frame starts. They are read when first needed.
#[derive(Default)]
pub struct Shortcuts(Option<Vec<(u64, Entries)>>);

impl Shortcuts {
    /// The marks before later blocks of the frame of `block`, whose header has just been read. Only a first block
    /// has any.
    pub fn after<R: Read + Seek>(
        &mut self,
        block: &Block,
        scanner: &mut Scanner<BufReader<R>>,
    ) -> Result<Vec<Mark>, Error> {
        if block.position > 0 {
            return Ok(Vec::new());
        }
        if self.0.is_none() {
            let consumed = scanner.mark.offset + scanner.input.buffer().len() as u64;
            self.0 = Some(read_indexes(scanner.input.get_mut(), consumed).map_err(Error::Read)?);
        }
        let (start, before) = (
            block.offset - FRAME_START.len() as u64,
            scanner.mark.total - block.header.original_len as u64,
        );
        let own = self.0.iter().flatten().filter(|(at, _)| *at == start);
        let marks = own
            .flat_map(|(_, entries)| &entries.list)
            .map(|&[offset, position]| Mark {
                offset: start + offset,
                total: before + position,
                frames: scanner.mark.frames,
                position: Some(position),
            });
        Ok(marks
            .filter(|mark| mark.offset > block.offset && mark.total >= scanner.mark.total)
            .collect())
    }
}

/// Goes back from the end for as long as each frame has an index. Fails only if it cannot return to where it was.
fn read_indexes(input: &mut (impl Read + Seek), consumed: u64) -> io::Result<Vec<(u64, Entries)>> {
    let mut indexes = Vec::new();
    let mut bounds = || {
        Some((
            input.stream_position().ok()?.checked_sub(consumed)?,
            input.seek(SeekFrom::End(0)).ok()?,
        ))
    };
    let Some((origin, mut end)) = bounds() else {
        return Ok(indexes);
    };
    let mut read_before = |end: u64, len: usize| {
        let mut bytes = vec![0; len];
        input
            .seek(SeekFrom::Start(
                end.checked_sub(len as u64)
                    .filter(|&start| start >= origin)?,
            ))
            .ok()?;
        input.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let mut index_before = |end: u64| {
        let last = read_before(end, 3 + END_LEN)
            .filter(|last| parse_end(&last[3..]) >= Some(MIN_INDEXED))?;
        let len = note::len(&[note::TAG, 0, last[0], last[1], last[2]])?;
        let entries = Entries::from_note(&read_before(end - END_LEN as u64, len)?)?;
        Some((
            (end - origin - (END_LEN + len) as u64).checked_sub(entries.offset)?,
            entries,
        ))
    };
    while let Some((start, entries)) = index_before(end) {
        indexes.push((start, entries));
        end = origin + start;
    }
    input
        .seek(SeekFrom::Start(origin + consumed))
        .map(|_| indexes)
}

/// Reads each header at most once, and no further than it is asked to.
#[derive(Default)]
pub struct Index {
    shortcuts: Shortcuts,
    /// Before each block so far, or each that an index lists.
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

    /// The mark before the block that holds byte `target` of the original, or before one that starts less than
    /// a block's length earlier. If there is no such block, that of the end. The scanner is left anywhere.
    pub fn find<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        target: u64,
    ) -> Result<Mark, Error> {
        while self.frontier.total <= target && !self.is_complete {
            scanner.go_to(self.frontier)?;
            let Some(block) = scanner.next_block()? else {
                (self.frontier, self.is_complete) = (scanner.mark, true);
                break;
            };
            let mut later = self.shortcuts.after(&block, scanner)?;
            if later.is_empty() {
                scanner.skip_body(&block)?;
            }
            self.marks.push(self.frontier);
            self.frontier = later.pop().unwrap_or(scanner.mark);
            self.marks.append(&mut later);
        }
        if target >= self.frontier.total {
            return Ok(self.frontier);
        }
        let mut mark = self.marks[self.marks.partition_point(|mark| mark.total <= target) - 1];
        // The index of a huge frame lists only some of its blocks.
        while target - mark.total >= BLOCK_LEN as u64 {
            scanner.go_to(mark)?;
            let Some(block) = scanner.next_block()? else {
                break;
            };
            scanner.skip_body(&block)?;
            mark = scanner.mark;
        }
        Ok(mark)
    }
}
