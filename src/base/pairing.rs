//! Finding the bytes of the base that correspond to each block of the input.

use std::collections::BTreeMap;

use super::Base;
use super::reference::{MAX_SPANS, Span};
use super::tensors::{self, Tensors};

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

/// A name, and then what is left of it without each of its first few components.
fn suffixes(name: &str) -> impl Iterator<Item = &str> {
    /// As in `base_model.model.model.`, the longest prefix in common use, and one to spare.
    const LONGEST_PREFIX: usize = 4;
    let shorter = name.match_indices('.').map(|(dot, _)| &name[dot + 1..]);
    std::iter::once(name).chain(shorter.take(LONGEST_PREFIX))
}

/// Pairs the headers, and each tensor with one of its type and shape whose name ends most alike.
fn pair(own: &Tensors, base: &Tensors, base_len: u64) -> Vec<Pair> {
    // For each ending of a name, the tensor that loses the fewest components to get it.
    let mut by_name = BTreeMap::new();
    for (name, info) in &base.list {
        for (dropped, suffix) in suffixes(name).enumerate() {
            let found = (dropped, info.data_offsets.0 as u64);
            let best = by_name
                .entry((suffix, info.dtype, &info.shape))
                .or_insert(found);
            *best = found.min(*best);
        }
    }
    let mut pairs = vec![Pair {
        start: 0,
        len: own.header_len.min(base.header_len),
        offset: 0,
    }];
    for (name, info) in &own.list {
        let found =
            suffixes(name).find_map(|suffix| by_name.get(&(suffix, info.dtype, &info.shape)));
        let Some(&(_, offset)) = found else { continue };
        let (start, end) = info.data_offsets;
        let offset = base.header_len + offset;
        let pair = Pair {
            start: own.header_len + start as u64,
            // The base may have been cut short.
            len: ((end - start) as u64).min(base_len.saturating_sub(offset)),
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
