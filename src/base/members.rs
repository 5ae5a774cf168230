//! The members of a zip file, found by their local headers.
//!
//! An input comes as a stream, and `torch.save` states no lengths in those headers. So every signature counts.
//! Pairing is only advice, and one that stands in a member's bytes by chance does little harm.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use super::contents::Contents;
use crate::error::Error;

pub const SIGNATURE: &[u8] = b"PK\x03\x04";
const HEADER_LEN: usize = 30;
const LONGEST_NAME: usize = 1024;
/// This bounds the memory.
const MAX_MEMBERS: usize = 64 << 10;

pub struct Member {
    /// Where its bytes start.
    pub start: u64,
    /// A hash of its name, and of that without its first folder, which `torch.save` names after the file.
    pub keys: [u64; 2],
}

/// Is shown a file's bytes in order.
#[derive(Default)]
pub struct Finder {
    /// The last bytes, in which a header may have begun.
    tail: Vec<u8>,
}

impl Finder {
    pub fn next(&mut self, position: u64, bytes: &[u8]) -> Vec<Member> {
        const REACH: usize = HEADER_LEN + LONGEST_NAME;
        let earlier = self.tail.len();
        self.tail.extend(&bytes[..bytes.len().min(REACH)]);
        let mut members = Vec::new();
        for (bytes, before, last) in [(&self.tail[..], earlier, earlier), (bytes, 0, bytes.len())] {
            let starts = memchr::memmem::find_iter(bytes, SIGNATURE).take_while(|&at| at < last);
            let found = starts.filter_map(|at| {
                Some((
                    at,
                    member(&bytes[at..], position - before as u64 + at as u64)?,
                ))
            });
            members.extend(
                found
                    .filter(|(at, (len, _))| at + len > before)
                    .map(|(_, (_, member))| member),
            );
        }
        if bytes.len() > REACH {
            self.tail = bytes[bytes.len() - REACH..].to_vec();
        }
        self.tail.drain(..self.tail.len().saturating_sub(REACH));
        members
    }
}

/// The members of a base. This takes a pass over all of it.
pub fn all_in(base: &Contents) -> Result<Vec<Member>, Error> {
    const PIECE: usize = 256 << 10;
    let (mut finder, mut found, mut buffer) = (Finder::default(), Vec::new(), vec![0; PIECE]);
    for offset in (0..base.len).step_by(PIECE) {
        let piece = &mut buffer[..(base.len - offset).min(PIECE as u64) as usize];
        base.read_at(offset, piece)?;
        found.extend(finder.next(offset, piece));
        if found.len() > MAX_MEMBERS {
            break;
        }
    }
    Ok(found)
}

/// The member whose header `bytes` start with at this offset, after the length of that up to the end of its name.
fn member(bytes: &[u8], offset: u64) -> Option<(usize, Member)> {
    let [.., a, b, c, d] = *bytes.first_chunk::<HEADER_LEN>()?;
    let (len, extra) = (
        usize::from(u16::from_le_bytes([a, b])),
        u16::from_le_bytes([c, d]),
    );
    let name = bytes[HEADER_LEN..]
        .get(..len)
        .filter(|_| len <= LONGEST_NAME)?;
    let shorter = &name[name
        .iter()
        .position(|&byte| byte == b'/')
        .map_or(0, |at| at + 1)..];
    let keys = [name, shorter].map(|name| {
        let mut hasher = DefaultHasher::new();
        hasher.write(name);
        hasher.finish()
    });
    Some((
        HEADER_LEN + len,
        Member {
            start: offset + (HEADER_LEN + len) as u64 + u64::from(extra),
            keys,
        },
    ))
}

/// By each of its keys, the range from a member's start to the next one's, in a file of `len` bytes.
pub fn catalogue(members: &[Member], len: u64) -> HashMap<u64, Range<u64>> {
    let ends = members.iter().skip(1).map(|next| next.start).chain([len]);
    let ranges = members
        .iter()
        .zip(ends)
        .map(|(member, end)| (member.keys, member.start..end.min(len)));
    // A whole name comes last, and so wins.
    [1, 0]
        .into_iter()
        .flat_map(|key| ranges.clone().map(move |(keys, range)| (keys[key], range)))
        .collect()
}
