//! Notes: records among a frame's blocks that a reader may skip. The index is the one kind so far.

use super::block::BLOCK_LEN;

/// Stands where a block's model would.
pub const TAG: u8 = 0xFE;
/// The tag, the kind, the length of the contents, and a checksum.
pub const HEADER_LEN: usize = 9;

pub const INDEX: u8 = 1;
/// An entry is two numbers of eight bytes. The index ends with its own offset in the frame, and its length.
pub const ENTRY_LEN: usize = 16;
pub const TRAILER_LEN: usize = 11;

/// The length of the note that `bytes` start with, with its header.
pub fn len(bytes: &[u8]) -> Option<usize> {
    let &[TAG, _, a, b, c, ..] = bytes else {
        return None;
    };
    Some(HEADER_LEN + u32::from_le_bytes([a, b, c, 0]) as usize).filter(|&len| len <= BLOCK_LEN)
}

fn checksum(note: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&note[..HEADER_LEN - 4]);
    hasher.update(&note[HEADER_LEN..]);
    hasher.finalize().to_le_bytes()
}

/// Whether these bytes are one whole note, whose checksum holds.
pub fn is_intact(note: &[u8]) -> bool {
    len(note) == Some(note.len()) && note[HEADER_LEN - 4..HEADER_LEN] == checksum(note)
}

/// Where a block is: its offset in the frame, and its position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub offset: u64,
    pub position: u64,
}

/// The contents of an index.
#[derive(Default)]
pub struct Entries {
    pub list: Vec<Entry>,
    /// That of the index itself.
    pub offset: u64,
}

impl Entries {
    pub fn to_note(&self) -> Vec<u8> {
        let contents = (self.list.len() * ENTRY_LEN + TRAILER_LEN).to_le_bytes();
        let mut note = [&[TAG, INDEX], &contents[..3], &[0; 4]].concat();
        let numbers = self
            .list
            .iter()
            .flat_map(|entry| [entry.offset, entry.position]);
        note.extend(numbers.chain([self.offset]).flat_map(u64::to_le_bytes));
        note.extend(&contents[..3]);
        let checksum = checksum(&note);
        note[HEADER_LEN - 4..HEADER_LEN].copy_from_slice(&checksum);
        note
    }

    /// `None` unless the note is an intact index, whose entries ascend.
    pub fn from_note(note: &[u8]) -> Option<Self> {
        (is_intact(note) && note[1] == INDEX).then_some(())?;
        let mut numbers: Vec<u64> = (note[HEADER_LEN..]
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u64::from_le_bytes))
        .collect();
        let offset = numbers.pop()?;
        let list: Vec<Entry> = numbers
            .as_chunks()
            .0
            .iter()
            .map(|&[offset, position]| Entry { offset, position })
            .collect();
        let ascend =
            list.is_sorted_by(|own, next| own.offset < next.offset && own.position < next.position);
        let last = *list.last()?;
        (ascend && last.offset < offset && last.position < 1 << 62).then_some(Self { list, offset })
    }
}
