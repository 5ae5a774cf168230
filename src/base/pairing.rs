//! Finding the bytes of the base that correspond to each block of the input.

use super::Base;
use super::reference::{MAX_SPANS, Span};
use super::tensors::{self, Tensor, Tensors};

/// Bytes of the input, and where their counterpart starts in the base.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Pair {
    start: u64,
    len: u64,
    offset: u64,
}

/// Is shown the input's blocks in order.
pub struct Pairing {
    base: Base,
    /// The input's first bytes, until they are known to be a header or not.
    header: Option<Vec<u8>>,
    /// In the order of the input.
    pairs: Vec<Pair>,
}

impl Pairing {
    pub fn new(base: Base) -> Self {
        let whole = Pair {
            start: 0,
            len: base.len(),
            offset: 0,
        };
        Self {
            base,
            header: Some(Vec::new()),
            pairs: vec![whole],
        }
    }

    /// The spans for the block of `bytes` that starts at `position`.
    pub fn spans(&mut self, position: u64, bytes: &[u8]) -> Vec<Span> {
        self.watch_header(bytes);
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
        spans.filter(|span| span.len > 0).take(MAX_SPANS).collect()
    }

    fn watch_header(&mut self, mut bytes: &[u8]) {
        let Some(mut header) = self.header.take() else {
            return;
        };
        while let missing @ 1.. = tensors::missing_from(&header) {
            if bytes.is_empty() {
                self.header = Some(header);
                return;
            }
            let more;
            (more, bytes) = bytes.split_at(missing.min(bytes.len()));
            header.extend_from_slice(more);
        }
        if let Some(own) = Tensors::parse(&header)
            && let Some(base) = self.base.tensors()
        {
            self.pairs = pair(&own, &base, self.base.len());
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
