//! Finding the frames' indexes from the input's end, and jumping by them.
//!
//! An index may be left over from another file, as when a shorter one was written over a longer one. So it is used only
//! once the headers from its frame's start have led exactly to its first entry.

use std::io::{BufReader, Read, Seek};

use super::block::{BLOCK_LEN, HEADER_LEN};
use super::indexer::MIN_INDEXED;
use super::note::{self, Entries, Entry};
use super::scanner::{Mark, Scanner};
use super::{END_LEN, FRAME_START, compress_bound, parse_end};
use crate::error::Error;

/// A block's length, and that of a full one that is stored.
const FULL: u64 = BLOCK_LEN as u64;
const STORED: u64 = (HEADER_LEN + BLOCK_LEN) as u64;

/// What is kept of one frame's index. Its offsets count from the input's start.
#[derive(Clone, Copy)]
struct Summary {
    first: Entry,
    last: Entry,
    /// Where the index lies, and its length. A frame that has not shrunk has none, and its blocks are evenly spaced.
    note: Option<(u64, usize)>,
}

#[derive(Default)]
pub struct Shortcuts {
    /// Those of the last frames, from the end backwards. They are read when they are first needed.
    summaries: Option<Vec<Summary>>,
    /// The entries of the one index that was read last, after its offset.
    loaded: Option<(u64, Vec<Entry>)>,
    has_jumped: bool,
}

impl Shortcuts {
    /// Gives up all the indexes if this `error` may come from having followed one. Returns whether it has.
    pub fn distrust(&mut self, error: &Error) -> bool {
        let is_suspect = self.has_jumped && error.is_about_format();
        if is_suspect {
            *self = Self {
                summaries: Some(Vec::new()),
                ..Self::default()
            };
        }
        is_suspect
    }

    /// If an index starts at the mark `from`: the mark before the last block that it lists which starts no later than
    /// byte `target` of the original. The scanner is left anywhere.
    pub fn jump<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        from: Mark,
        target: u64,
    ) -> Result<Option<Mark>, Error> {
        let Some(position @ FULL..) = from.position else {
            return Ok(None);
        };
        let summaries = match &self.summaries {
            Some(summaries) => summaries,
            None => self.summaries.insert(read_summaries(scanner)?),
        };
        let at = summaries.partition_point(|summary| summary.first.offset > from.offset);
        let here = Entry {
            offset: from.offset,
            position,
        };
        let Some(&Summary { first, last, note }) =
            summaries.get(at).filter(|summary| summary.first == here)
        else {
            return Ok(None);
        };
        let wanted = (target - from.total).saturating_add(position);
        let entry = match note {
            _ if wanted >= last.position => last,
            None => stored_entry(first, wanted),
            Some(note) => {
                let entries = self.entries(scanner, note)?;
                entries[..entries.partition_point(|entry| entry.position <= wanted)]
                    .last()
                    .copied()
                    .unwrap_or(first)
            }
        };
        let total = from
            .total
            .checked_add(entry.position.saturating_sub(position));
        let mark = total
            .filter(|&total| total > from.total && total < 1 << 63)
            .map(|total| Mark {
                offset: entry.offset,
                total,
                position: Some(entry.position),
                ..from
            });
        self.has_jumped |= mark.is_some();
        Ok(mark)
    }

    fn entries<R: Read + Seek>(
        &mut self,
        scanner: &mut Scanner<BufReader<R>>,
        (offset, len): (u64, usize),
    ) -> Result<&[Entry], Error> {
        if self
            .loaded
            .as_ref()
            .is_none_or(|(known, _)| *known != offset)
        {
            let entries = read_index(scanner, offset, len)?.map(|(_, entries)| entries);
            self.loaded = Some((offset, entries.unwrap_or_default()));
        }
        Ok(self.loaded.as_ref().map_or(&[], |(_, entries)| entries))
    }
}

/// The block that holds a position, if it and all from `first` to it are full and stored.
fn stored_entry(first: Entry, position: u64) -> Entry {
    let blocks = (position - first.position) / FULL;
    Entry {
        offset: first.offset + blocks * STORED,
        position: first.position + blocks * FULL,
    }
}

/// Goes back from the end, frame by frame, for as long as it can tell where the frame before ends.
fn read_summaries<R: Read + Seek>(
    scanner: &mut Scanner<BufReader<R>>,
) -> Result<Vec<Summary>, Error> {
    /// Each search reads megabytes, and may get back only a few bytes.
    const MOST_SEARCHES: usize = 4;
    let (mut summaries, mut searches) = (Vec::new(), 0..MOST_SEARCHES);
    let mut next = scanner.input_len()?;
    while let Some(end) = next.take() {
        let Some(marker) = end
            .checked_sub(END_LEN as u64)
            .filter(|&marker| marker >= 3)
        else {
            break;
        };
        let last = scanner.read_at(marker - 3, 3 + END_LEN)?;
        let Some(total) = last.get(3..).and_then(parse_end) else {
            break;
        };
        if total < MIN_INDEXED {
            if searches.next().is_some() {
                next = long_frame_before(scanner, end, total as usize)?;
            }
            continue;
        }
        let len = note::len(&[note::TAG, 0, last[0], last[1], last[2]]);
        let note = len.and_then(|len| Some((marker.checked_sub(len as u64)?, len)));
        let index = note
            .map(|(offset, len)| read_index(scanner, offset, len))
            .transpose()?;
        let found = match index.flatten() {
            Some((start, entries)) => Some((
                start,
                Summary {
                    first: entries[0],
                    last: entries[entries.len() - 1],
                    note,
                },
            )),
            None => unshrunk(marker, total),
        };
        next = found.map(|(start, _)| start);
        summaries.extend(found.map(|(_, summary)| summary));
    }
    Ok(summaries)
}

/// Where the frame of an index starts, and its entries with their offsets in the input. There is one at least.
fn read_index<R: Read + Seek>(
    scanner: &mut Scanner<BufReader<R>>,
    offset: u64,
    len: usize,
) -> Result<Option<(u64, Vec<Entry>)>, Error> {
    let entries = Entries::from_note(&scanner.read_at(offset, len)?);
    Ok(entries.and_then(|mut entries| {
        let start = offset.checked_sub(entries.offset)?;
        entries
            .list
            .iter_mut()
            .for_each(|entry| entry.offset += start);
        Some((start, entries.list))
    }))
}

/// A frame of `total` bytes with its end marker at this offset, if all its blocks after the first MiB are stored. It
/// starts at the offset that is returned if that MiB is stored too.
fn unshrunk(marker: u64, total: u64) -> Option<(u64, Summary)> {
    let later = (total - FULL).checked_add((total - FULL).div_ceil(FULL) * HEADER_LEN as u64)?;
    let first = Entry {
        offset: marker.checked_sub(later)?,
        position: FULL,
    };
    let start = first
        .offset
        .saturating_sub(STORED + FRAME_START.len() as u64);
    Some((
        start,
        Summary {
            first,
            last: stored_entry(first, total - 1),
            note: None,
        },
    ))
}

/// Short frames do not say where they start. This searches the bytes before the `end` of one that holds `total` bytes
/// for the end of a long frame.
fn long_frame_before<R: Read + Seek>(
    scanner: &mut Scanner<BufReader<R>>,
    end: u64,
    total: usize,
) -> Result<Option<u64>, Error> {
    /// The search reaches this far beyond that one frame, since several may have been appended.
    const REACH: usize = 1 << 20;
    let len = compress_bound(total) + REACH;
    // A file that is no longer has few headers to read.
    let Some(start) = end.checked_sub(len as u64) else {
        return Ok(None);
    };
    let bytes = scanner.read_at(start, len)?;
    let follows_long =
        |&at: &usize| at >= END_LEN && parse_end(&bytes[at - END_LEN..]) >= Some(MIN_INDEXED);
    Ok(memchr::memmem::rfind_iter(&bytes, &FRAME_START)
        .find(follows_long)
        .map(|at| start + at as u64))
}
