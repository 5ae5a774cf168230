//! Noticing that the base's data has moved, and cutting a block into the passages that it has and those that are new.

use std::ops::Range;

use super::anchors::Anchors;
use super::contents::{Contents, Span};
use super::likeness::{Likeness, PROBE};
use crate::error::Error;

/// The places in a block at which its counterpart is checked. The last is its end, where any insertion shows.
const PROBES: usize = 4;
/// New bytes of this length get a block of their own, in which they can have repeats. Matches must have as many together.
const PASSAGE: usize = 4 << 10;

/// Some of a block, and its spans, which count from its own start.
pub struct Passage {
    pub range: Range<usize>,
    pub spans: Vec<Span>,
}

impl Passage {
    /// With what lies within it of a block's `spans`.
    pub fn new(range: Range<usize>, spans: &[Span]) -> Self {
        let first = spans.partition_point(|span| span.at + span.len <= range.start);
        let clipped = |span: &Span| {
            let at = span.at.max(range.start);
            Span {
                at: at - range.start,
                len: (span.at + span.len).min(range.end) - at,
                offset: span.offset + (at - span.at) as u64,
            }
        };
        let spans = spans[first..]
            .iter()
            .take_while(|span| span.at < range.end)
            .map(clipped)
            .collect();
        Self { range, spans }
    }
}

/// Is shown the input's blocks in order.
#[derive(Default)]
pub struct Watch {
    /// Whether a counterpart has been the same as its bytes.
    has_seen_same: bool,
    /// They are made once the data seems to have moved, since that takes a pass over the base.
    anchors: Option<Anchors>,
}

impl Watch {
    /// The passages of a block whose `usual` spans may be wrong.
    pub fn passages(
        &mut self,
        base: &Contents,
        bytes: &[u8],
        usual: &[Span],
    ) -> Result<Vec<Passage>, Error> {
        if self.anchors.is_none() && self.has_moved(base, bytes, usual)? {
            self.anchors = Some(Anchors::new(base.clone())?);
        }
        let likely = usual
            .first()
            .filter(|span| span.at == 0)
            .map(|span| span.offset);
        let matches = self
            .anchors
            .as_mut()
            .map(|anchors| anchors.matches(bytes, likely))
            .transpose()?
            .unwrap_or_default();
        let near = matches.chunk_by(|earlier, later| later.at < earlier.at + earlier.len + PASSAGE);
        let (mut passages, mut done) = (Vec::new(), 0);
        for near in near.filter(|near| {
            near.iter().map(|span| span.len).sum::<usize>() >= PASSAGE.min(bytes.len() / 2)
        }) {
            let last = near[near.len() - 1];
            if near[0].at - done >= PASSAGE {
                passages.push(Passage::new(done..near[0].at, usual));
                done = near[0].at;
            }
            let end = Some(last.at + last.len)
                .filter(|end| bytes.len() - end >= PASSAGE)
                .unwrap_or(bytes.len());
            passages.push(Passage::new(done..end, &joined(near)));
            done = end;
        }
        passages.extend((done < bytes.len()).then(|| Passage::new(done..bytes.len(), usual)));
        Ok(passages)
    }

    fn has_moved(&mut self, base: &Contents, bytes: &[u8], spans: &[Span]) -> Result<bool, Error> {
        let (mut unlike, mut last) = (0, Likeness::Unlike);
        for end in (1..=PROBES)
            .map(|index| bytes.len() * index / PROBES)
            .filter(|&end| end > 0)
        {
            let Passage { range, spans } = Passage::new(end.saturating_sub(PROBE)..end, spans);
            let probe = &bytes[range];
            // Padding is the same anywhere.
            if probe.iter().all(|&byte| byte == probe[0]) {
                unlike += usize::from(unlike > 0);
                last = if unlike > 0 { last } else { Likeness::Same };
                continue;
            }
            last = match spans.iter().max_by_key(|span| span.len) {
                Some(span) => Likeness::of(&probe[span.at..][..span.len], base, span.offset)?,
                None => Likeness::Unlike,
            };
            unlike += usize::from(last == Likeness::Unlike);
            self.has_seen_same |= last == Likeness::Same;
        }
        Ok(last < Likeness::Same && (self.has_seen_same || 2 * unlike > PROBES))
    }
}

/// Joins the spans between which bytes were replaced by as many others, since most of those are still alike.
fn joined(spans: &[Span]) -> Vec<Span> {
    let runs = spans
        .chunk_by(|earlier, later| earlier.offset + (later.at - earlier.at) as u64 == later.offset);
    runs.map(|run| Span {
        len: run[run.len() - 1].at + run[run.len() - 1].len - run[0].at,
        ..run[0]
    })
    .collect()
}
