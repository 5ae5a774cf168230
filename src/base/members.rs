//! The members of a zip file, found by their local headers.
//!
//! An input comes as a stream, and `torch.save` states no lengths in those headers. So every signature counts.
//! Pairing is only advice, and one that stands in a member's bytes by chance does little harm.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use super::contents::Contents;
use super::likeness::Likeness;
use crate::error::Error;

pub const SIGNATURE: &[u8] = b"PK\x03\x04";
const HEADER_LEN: usize = 30;
const LONGEST_NAME: usize = 1024;
/// This bounds the memory.
const MAX_MEMBERS: usize = 64 << 10;

struct Member {
    /// Where its bytes start.
    start: u64,
    /// A hash of its name, and of that without its first folder, which `torch.save` names after the file.
    keys: [u64; 2],
}

/// Is shown a file's bytes in order.
#[derive(Default)]
struct Finder {
    /// The last bytes, in which a header may have begun.
    tail: Vec<u8>,
}

impl Finder {
    fn next(&mut self, position: u64, bytes: &[u8]) -> Vec<Member> {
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
fn all_in(base: &Contents) -> Result<Vec<Member>, Error> {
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

/// Pairs the input's members with the base's. It is shown the input's bytes in order.
pub struct Matcher {
    finder: Finder,
    /// From the start of each of the base's members to that of the next, and their indexes by each key.
    ranges: Vec<Range<u64>>,
    by_key: HashMap<u64, usize>,
    /// The index after that of the last member that was seen to be the right one, and whether its name had said so too.
    expected: usize,
    are_names_right: bool,
}

impl Matcher {
    pub fn new(base: &Contents) -> Result<Self, Error> {
        let members = all_in(base)?;
        let ends = members
            .iter()
            .skip(1)
            .map(|next| next.start)
            .chain([base.len]);
        // A whole name comes last, and so wins.
        let keys = [1, 0]
            .into_iter()
            .flat_map(|key| members.iter().map(move |member| member.keys[key]).zip(0..));
        Ok(Self {
            finder: Finder::default(),
            ranges: members
                .iter()
                .zip(ends)
                .map(|(member, end)| member.start..end.min(base.len))
                .collect(),
            by_key: keys.collect(),
            expected: 0,
            are_names_right: true,
        })
    }

    /// Where each of the next members starts, and its counterpart.
    pub fn next(
        &mut self,
        base: &Contents,
        position: u64,
        bytes: &[u8],
    ) -> Result<Vec<(u64, Range<u64>)>, Error> {
        let mut pairs = Vec::new();
        for member in self.finder.next(position, bytes) {
            let named = member
                .keys
                .iter()
                .find_map(|key| self.by_key.get(key))
                .copied();
            let first = bytes
                .get(member.start.saturating_sub(position) as usize..)
                .unwrap_or_default();
            let range = self
                .choose(named, first, base)?
                .and_then(|index| self.ranges.get(index));
            pairs.extend(
                range
                    .filter(|range| !range.is_empty())
                    .map(|range| (member.start, range.clone())),
            );
        }
        Ok(pairs)
    }

    /// The index of the base's member for one with these `first` bytes. `torch.save` names its members by their numbers, so
    /// one more in front renames all the others. Then their order still holds.
    fn choose(
        &mut self,
        named: Option<usize>,
        first: &[u8],
        base: &Contents,
    ) -> Result<Option<usize>, Error> {
        /// The most members in a row that may have gone.
        const REACH: usize = 4;

        let likeliest = named
            .filter(|_| self.are_names_right)
            .unwrap_or(self.expected);
        let others = named
            .into_iter()
            .chain(self.expected..=self.expected + REACH);
        for index in [likeliest]
            .into_iter()
            .chain(others.filter(|&index| index != likeliest))
        {
            let Some(range) = self.ranges.get(index) else {
                continue;
            };
            let len = range
                .end
                .saturating_sub(range.start)
                .min(first.len() as u64) as usize;
            if Likeness::of(&first[..len], base, range.start)? > Likeness::Unlike {
                (self.expected, self.are_names_right) = (index + 1, named == Some(index));
                return Ok(Some(index));
            }
        }
        Ok(if self.are_names_right {
            named
        } else {
            Some(self.expected)
        })
    }
}
