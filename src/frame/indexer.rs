//! Adding the index to a long frame, as its pieces come by in order.

use std::io::{self, Write};

use super::block::{BLOCK_LEN, Header};
use super::note::{Entries, Entry};
use super::{END_LEN, FRAME_START};

/// In a shorter frame, a seek reads few headers anyway.
pub const MIN_INDEXED: u64 = 16 << 20;
/// Beyond this many, every other one is dropped, which keeps memory flat.
const MAX_ENTRIES: usize = 16 << 10;

#[derive(Default)]
pub struct Indexer {
    entries: Entries,
    position: u64,
    /// An entry stands for a block's length, doubled this often.
    doublings: u32,
}

impl Indexer {
    /// Takes a frame's next pieces, whole. If they end it, returns the index that belongs before the end marker.
    pub fn see(&mut self, mut pieces: &[u8]) -> Option<Vec<u8>> {
        if self.entries.offset == 0 {
            pieces = pieces.get(FRAME_START.len()..)?;
            self.entries.offset = FRAME_START.len() as u64;
        }
        while let Some(header) = pieces
            .first_chunk()
            .and_then(|&bytes| Header::parse(bytes).ok())
        {
            self.add(Entry {
                offset: self.entries.offset,
                position: self.position,
            });
            self.entries.offset += header.compressed_len() as u64;
            self.position += header.original_len as u64;
            pieces = &pieces[header.compressed_len()..];
        }
        let Self {
            entries, position, ..
        } = (pieces.len() == END_LEN).then(|| std::mem::take(self))?;
        // A frame that has not shrunk does without, so the bound on growth holds.
        let note = (position >= MIN_INDEXED).then(|| entries.to_note())?;
        (entries.offset + note.len() as u64 <= position).then_some(note)
    }

    /// Takes the frame's next block, which the index may list.
    pub fn add(&mut self, block: Entry) {
        let (list, step) = (&mut self.entries.list, (BLOCK_LEN as u64) << self.doublings);
        // The first block needs none, so a short frame allocates nothing.
        if block.position / step > list.last().map_or(0, |last| last.position / step) {
            list.push(block);
        }
        if list.len() > MAX_ENTRIES {
            *list = list.iter().copied().skip(1).step_by(2).collect();
            self.doublings += 1;
        }
    }

    /// Whether each of these entries is among those of the blocks that were added.
    pub fn confirms(&self, entries: &[Entry]) -> bool {
        entries
            .iter()
            .all(|entry| self.entries.list.binary_search(entry).is_ok())
    }

    /// Writes whole pieces, with the index in its place.
    pub fn write(&mut self, pieces: &[u8], output: &mut impl Write) -> io::Result<()> {
        let Some(note) = self.see(pieces) else {
            return output.write_all(pieces);
        };
        let (blocks, end) = pieces.split_at(pieces.len() - END_LEN);
        [blocks, &note, end]
            .into_iter()
            .try_for_each(|bytes| output.write_all(bytes))
    }
}

/// An output to which whole pieces are written.
pub struct Indexed<W> {
    pub output: W,
    indexer: Indexer,
}

impl<W> Indexed<W> {
    pub fn new(output: W) -> Self {
        Self {
            output,
            indexer: Indexer::default(),
        }
    }
}

impl<W: Write> Write for Indexed<W> {
    fn write(&mut self, pieces: &[u8]) -> io::Result<usize> {
        self.indexer
            .write(pieces, &mut self.output)
            .map(|()| pieces.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_huge_frame_has_few_entries_evenly_spaced() {
        let mut indexer = Indexer::default();
        for block in 0..1_000_000 {
            indexer.add(Entry {
                offset: 5 + 99 * block,
                position: block << 20,
            });
        }
        let list = &indexer.entries.list;
        assert!((MAX_ENTRIES / 2..=MAX_ENTRIES).contains(&list.len()));
        assert!(
            list.windows(2)
                .all(|pair| pair[1].position - pair[0].position == 64 << 20)
        );
    }
}
