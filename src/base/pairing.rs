//! Finding the bytes of the base that correspond to each block of the input.

use super::contents::{Contents, Span};
use super::members::{self, Matcher};
use super::moved::{Passage, Watch};
use super::reference::Spans;
use super::tensors::{self, Tensor, Tensors};
use crate::error::Error;

/// Bytes of the input, and where their counterpart starts in the base.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Pair {
    start: u64,
    len: u64,
    offset: u64,
}

/// Is shown the input's blocks in order.
pub struct Pairing {
    base: Contents,
    /// The input's first bytes, until they are known to be a header or not.
    header: Option<Vec<u8>>,
    /// In the order of the input.
    pairs: Vec<Pair>,
    /// Between two zip files.
    zip: Option<Matcher>,
    /// Between files that have no tensors or members to pair.
    watch: Option<Watch>,
}

/// The bytes that tell a .npy file's header's length.
const NPY_START: usize = 12;

/// How many more bytes the `start` of a file needs to show its format.
fn missing_from(start: &[u8]) -> usize {
    tensors::missing_from(start).max(NPY_START.saturating_sub(start.len()))
}

/// A base's first bytes: a few, or a whole safetensors header.
fn header_of(base: &Contents) -> Result<Vec<u8>, Error> {
    let mut header = Vec::new();
    while let start = header.len()
        && let wanted @ 1.. = (missing_from(&header) as u64).min(base.len - start as u64)
    {
        header.resize(start + wanted as usize, 0);
        base.read_at(start as u64, &mut header[start..])?;
    }
    Ok(header)
}

/// Where the array starts in a .npy file.
fn npy_array(start: &[u8]) -> Option<u64> {
    match *start.strip_prefix(b"\x93NUMPY")? {
        [1, _, a, b, ..] => Some(10 + u64::from(u16::from_le_bytes([a, b]))),
        [_, _, a, b, c, d, ..] => Some(12 + u64::from(u32::from_le_bytes([a, b, c, d]))),
        _ => None,
    }
}

impl Pairing {
    pub fn new(base: Contents) -> Self {
        let whole = Pair {
            start: 0,
            len: base.len,
            offset: 0,
        };
        Self {
            base,
            header: Some(Vec::new()),
            pairs: vec![whole],
            zip: None,
            watch: Some(Watch::default()),
        }
    }

    /// The spans for the block of `bytes` that starts at `position`, if it has any.
    pub fn spans(&mut self, position: u64, bytes: &[u8]) -> Result<Option<Spans>, Error> {
        self.watch_header(bytes)?;
        self.watch_members(position, bytes)?;
        let end = position + bytes.len() as u64;
        let first = (self.pairs).partition_point(|pair| pair.start + pair.len <= position);
        let overlapping = self.pairs[first..]
            .iter()
            .take_while(|pair| pair.start < end);
        let spans = overlapping.map(|pair| {
            let start = pair.start.max(position);
            Span {
                at: (start - position) as usize,
                len: (end.min(pair.start + pair.len) - start) as usize,
                offset: pair.offset + (start - pair.start),
            }
        });
        let usual: Vec<Span> = spans.filter(|span| span.len > 0).collect();
        let passages = match self.watch.as_mut().filter(|_| !bytes.is_empty()) {
            Some(watch) => watch.passages(&self.base, bytes, &usual)?,
            None => vec![Passage::new(0..bytes.len(), &usual)],
        };
        let has_spans = passages.iter().any(|passage| !passage.spans.is_empty());
        Ok(has_spans.then(|| Spans {
            contents: self.base.clone(),
            passages,
        }))
    }

    fn watch_header(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        let Some(mut header) = self.header.take() else {
            return Ok(());
        };
        while let missing @ 1.. = missing_from(&header) {
            if bytes.is_empty() {
                self.header = Some(header);
                return Ok(());
            }
            let more;
            (more, bytes) = bytes.split_at(missing.min(bytes.len()));
            header.extend_from_slice(more);
        }
        let (base, their_header) = (&self.base, header_of(&self.base)?);
        if let Some((own, theirs)) =
            Tensors::parse(&header).and_then(|own| Some((own, Tensors::parse(&their_header)?)))
        {
            (self.pairs, self.watch) = (pair(&own, &theirs, base.len), None);
        } else if let Some(start) = npy_array(&header) {
            let offset = npy_array(&their_header).unwrap_or(0).min(base.len);
            self.pair_from(Pair {
                start,
                len: base.len - offset,
                offset,
            });
        } else if [&header, &their_header]
            .iter()
            .all(|header| header.starts_with(members::SIGNATURE))
        {
            (self.zip, self.watch) = (Some(Matcher::new(base)?), None);
        }
        Ok(())
    }

    fn watch_members(&mut self, position: u64, bytes: &[u8]) -> Result<(), Error> {
        let Some(matcher) = &mut self.zip else {
            return Ok(());
        };
        let members = matcher.next(&self.base, position, bytes)?;
        self.pairs.retain(|pair| pair.start + pair.len > position);
        for (start, theirs) in members {
            self.pair_from(Pair {
                start,
                len: theirs.end - theirs.start,
                offset: theirs.start,
            });
        }
        Ok(())
    }

    /// Ends the earlier pairs where this one starts.
    fn pair_from(&mut self, pair: Pair) {
        self.pairs.truncate(
            self.pairs
                .partition_point(|earlier| earlier.start < pair.start),
        );
        match self.pairs.last_mut() {
            Some(last)
                if last.offset.wrapping_sub(last.start) == pair.offset.wrapping_sub(pair.start) =>
            {
                last.len = pair.start + pair.len - last.start;
            }
            last => {
                last.into_iter()
                    .for_each(|last| last.len = last.len.min(pair.start - last.start));
                self.pairs.push(pair);
            }
        }
    }
}

/// The base's tensors by each of their keys.
struct Catalogue<'a> {
    tensors: &'a [Tensor],
    /// A tensor's index and that of a key, ordered by that key, then by the tensor's length, and then
    /// by how much of its name the key has lost.
    entries: Vec<(u32, u8)>,
}

impl<'a> Catalogue<'a> {
    fn new(tensors: &'a [Tensor]) -> Self {
        let all = (0..)
            .zip(tensors)
            .flat_map(|(index, tensor)| (0..tensor.keys.len() as u8).map(move |key| (index, key)));
        let (mut entries, mut catalogue) = (
            all.collect::<Vec<_>>(),
            Self {
                tensors,
                entries: Vec::new(),
            },
        );
        entries.sort_unstable_by_key(|&entry| (catalogue.key_and_len(entry), entry.1, entry.0));
        catalogue.entries = entries;
        catalogue
    }

    fn key_and_len(&self, (index, key): (u32, u8)) -> (u64, u64) {
        let tensor = &self.tensors[index as usize];
        (
            tensor.keys[usize::from(key)],
            tensor.range.end - tensor.range.start,
        )
    }

    /// The tensor with this key whose length is nearest.
    fn find(&self, key: u64, len: u64) -> Option<&'a Tensor> {
        let at = self
            .entries
            .partition_point(|&entry| self.key_and_len(entry) < (key, len));
        let around = [at, at.wrapping_sub(1)]
            .into_iter()
            .filter_map(|at| self.entries.get(at).copied());
        let (index, _) = (around.filter(|&entry| self.key_and_len(entry).0 == key))
            .min_by_key(|&entry| self.key_and_len(entry).1.abs_diff(len))?;
        Some(&self.tensors[index as usize])
    }
}

/// Pairs the headers, and each tensor with one of its type whose name ends most alike. Their shapes may
/// differ in the first side, since rows are added at the end.
fn pair(own: &Tensors, base: &Tensors, base_len: u64) -> Vec<Pair> {
    let catalogue = Catalogue::new(&base.list);
    let mut pairs = vec![Pair {
        start: 0,
        len: own.header_len.min(base.header_len),
        offset: 0,
    }];
    for Tensor { range, keys } in &own.list {
        let len = range.end - range.start;
        let Some(other) = keys.iter().find_map(|&key| catalogue.find(key, len)) else {
            continue;
        };
        let offset = other.range.start;
        // The base may have been cut short.
        let pair = Pair {
            start: range.start,
            len: len.min(other.range.end.min(base_len).saturating_sub(offset)),
            offset,
        };
        match pairs.last_mut() {
            Some(last)
                if [last.start, last.offset].map(|at| at + last.len) == [pair.start, offset] =>
            {
                last.len += pair.len;
            }
            _ => pairs.push(pair),
        }
    }
    pairs
}
