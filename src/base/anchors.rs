//! Finding the base's bytes wherever they now lie.
//!
//! The base is cut into chunks by a rolling hash, and a table has the offset of each by its checksum. A block is cut in the
//! same way. A chunk that is in the table is compared with the base, and the match is extended both ways.

use fastcdc::v2020::{FastCDC, Normalization};

use super::contents::{Contents, Span};
use crate::error::Error;
use crate::sampling::MIXER;

/// A slot has an offset in its low bits, and more bits of the checksum above them. So only this much of a base is found.
const OFFSET_BITS: u32 = 44;
/// These take 32 MiB. A longer base has longer chunks.
const MOST_SLOTS: u64 = 1 << 22;
/// The least and the most that a chunk has on average. Shorter ones find shorter matches, and take more time and slots.
const CHUNK: [u64; 2] = [512, 32 << 10];
/// The bytes of the base that are read at first for a comparison, and the most that are read at once.
const READS: [usize; 2] = [2 << 10, 256 << 10];

pub struct Anchors {
    base: Contents,
    /// The first chunk with each hash keeps its slot.
    slots: Vec<u64>,
    chunk: usize,
    buffer: Vec<u8>,
    /// Where the last match ended in the base, if that was at the end of its block.
    open: Option<u64>,
}

impl Anchors {
    /// Reads the whole base once.
    pub fn new(base: Contents) -> Result<Self, Error> {
        let len = base.len.min(1 << OFFSET_BITS);
        let chunk = (2 * len / MOST_SLOTS)
            .next_power_of_two()
            .clamp(CHUNK[0], CHUNK[1]);
        let slots = vec![0; (2 * len / chunk).next_power_of_two().min(MOST_SLOTS) as usize];
        let mut anchors = Self {
            base,
            slots,
            chunk: chunk as usize,
            buffer: Vec::new(),
            open: None,
        };
        let (mut buffer, mut start) = (vec![0; 4 * READS[1]], 0);
        while start < len {
            let piece = (len - start).min(buffer.len() as u64) as usize;
            anchors.base.read_at(start, &mut buffer[..piece])?;
            for chunk in anchors.chunks(&buffer[..piece]) {
                let (slot, tag) = anchors.locate(&buffer[chunk.offset..][..chunk.length]);
                if anchors.slots[slot] == 0 {
                    anchors.slots[slot] = tag | (start + chunk.offset as u64);
                }
            }
            start += piece as u64;
        }
        Ok(anchors)
    }

    fn chunks<'a>(&self, bytes: &'a [u8]) -> FastCDC<'a> {
        FastCDC::with_level(
            bytes,
            self.chunk / 4,
            self.chunk,
            self.chunk * 4,
            Normalization::Level1,
        )
    }

    /// A chunk's slot, and its tag, which is never zero.
    fn locate(&self, chunk: &[u8]) -> (usize, u64) {
        let hash = (u64::from(crc32fast::hash(chunk)) | (chunk.len() as u64) << u32::BITS)
            .wrapping_mul(MIXER);
        let slot = (hash >> (OFFSET_BITS - MOST_SLOTS.ilog2())) as usize % self.slots.len();
        (slot, (hash >> OFFSET_BITS | 1) << OFFSET_BITS)
    }

    /// The stretches of a block that the base has too, in order. Its start may lie at the `likely` offset.
    pub fn matches(&mut self, bytes: &[u8], likely: Option<u64>) -> Result<Vec<Span>, Error> {
        let (mut found, mut end) = (Vec::new(), 0);
        if let Some(offset) = self.open.take().or(likely) {
            end = self.same::<false>(bytes, offset)?;
            found.extend((end > 0).then_some(Span {
                at: 0,
                len: end,
                offset,
            }));
        }
        while let Some(span) = self.next_match(bytes, end)? {
            end = span.at + span.len;
            found.push(span);
        }
        self.open = found
            .last()
            .filter(|_| end == bytes.len())
            .map(|last| last.offset + last.len as u64);
        Ok(found)
    }

    /// The first from `start` on. It has a whole chunk, so the time is linear.
    fn next_match(&mut self, bytes: &[u8], start: usize) -> Result<Option<Span>, Error> {
        for chunk in self.chunks(&bytes[start..]) {
            let at = start + chunk.offset;
            let (slot, tag) = self.locate(&bytes[at..][..chunk.length]);
            let offset = self.slots[slot] ^ tag;
            if offset >> OFFSET_BITS == 0
                && let after = self.same::<false>(&bytes[at..], offset)?
                && after >= chunk.length
            {
                let before = self.same::<true>(&bytes[start..at], offset)?;
                return Ok(Some(Span {
                    at: at - before,
                    len: before + after,
                    offset: offset - before as u64,
                }));
            }
        }
        Ok(None)
    }

    /// How many of the first `bytes` the base has from `offset` on. `BACKWARDS`, how many of the last it has up to there.
    fn same<const BACKWARDS: bool>(&mut self, bytes: &[u8], offset: u64) -> Result<usize, Error> {
        let room = if BACKWARDS {
            offset
        } else {
            self.base.len.saturating_sub(offset)
        };
        let (most, mut done) = (room.min(bytes.len() as u64) as usize, 0);
        while done < most {
            let len = done.clamp(READS[0], READS[1]).min(most - done);
            let (own, from) = match BACKWARDS {
                true => (
                    &bytes[bytes.len() - done - len..][..len],
                    offset - (done + len) as u64,
                ),
                false => (&bytes[done..][..len], offset + done as u64),
            };
            self.buffer.resize(len.max(self.buffer.len()), 0);
            self.base.read_at(from, &mut self.buffer[..len])?;
            if *own != self.buffer[..len] {
                let pairs = own
                    .iter()
                    .zip(&self.buffer[..len])
                    .map(|(own, theirs)| own == theirs);
                let same = if BACKWARDS {
                    pairs.rev().take_while(|&same| same).count()
                } else {
                    pairs.take_while(|&same| same).count()
                };
                return Ok(done + same);
            }
            done += len;
        }
        Ok(done)
    }
}
