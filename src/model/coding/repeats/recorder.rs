//! Taking down the repeats that a finder picks. The bytes are compared here, so no finder can make a wrong one.

use crate::kernel::{COMPARED, Comparer, Repeats, Words};

/// Some bytes that are known to be the same as earlier ones.
#[derive(Clone, Copy, Default)]
pub struct Repeat {
    start: usize,
    len: usize,
    distance: usize,
}

impl Repeat {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn distance(self) -> usize {
        self.distance
    }
}

/// Collects a block's repeats in batches.
pub struct Recorder<'a> {
    bytes: &'a [u8],
    unit: usize,
    /// Where the last repeat ended.
    anchor: usize,
    batch: &'a mut Repeats,
    count: usize,
    /// Takes each batch, and its number of repeats.
    found: &'a mut dyn FnMut(&mut Repeats, usize),
}

impl<'a> Recorder<'a> {
    pub fn new(
        bytes: &'a [u8],
        unit: usize,
        head: usize,
        batch: &'a mut Repeats,
        found: &'a mut dyn FnMut(&mut Repeats, usize),
    ) -> Self {
        Self {
            bytes,
            unit,
            anchor: head,
            batch,
            count: 0,
            found,
        }
    }

    /// The same, with a `unit` that the compiler may know.
    #[inline(always)]
    pub fn with_unit(self, unit: usize) -> Self {
        assert_eq!(unit, self.unit);
        Self { unit, ..self }
    }

    #[inline(always)]
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    pub fn unit(&self) -> usize {
        self.unit
    }

    #[inline(always)]
    pub fn anchor(&self) -> usize {
        self.anchor
    }

    /// The whole units from `start` on that are the same as those `distance` bytes before them.
    #[inline(always)]
    pub fn measure(&self, comparer: Comparer, start: usize, distance: usize) -> Repeat {
        let len = comparer.len_after(self.bytes, start, distance) / self.unit * self.unit;
        Repeat {
            start,
            len,
            distance,
        }
    }

    /// The same for a finder that has compared `len` bytes already. If they differ, the repeat is empty.
    #[inline(always)]
    pub fn confirm(&self, comparer: Comparer, start: usize, distance: usize, len: usize) -> Repeat {
        let (now, then) = (&self.bytes[start..], &self.bytes[start - distance..]);
        let is_same = match len <= COMPARED && now.len() >= COMPARED {
            true => comparer.same(now, then).trailing_ones() as usize >= len,
            false => now.get(..len).is_some_and(|now| then.starts_with(now)),
        };
        Repeat {
            start,
            len: len * usize::from(is_same),
            distance,
        }
    }

    /// A repeat with as many of the literals before it as repeat too.
    #[inline(always)]
    pub fn traced_back(
        &self,
        Repeat {
            start,
            len,
            distance,
        }: Repeat,
    ) -> Repeat {
        let before =
            len_before(Words::of(self.bytes), start, distance, self.anchor) / self.unit * self.unit;
        Repeat {
            start: start - before,
            len: len + before,
            distance,
        }
    }

    /// Takes a repeat that starts no earlier than the last one's end.
    #[inline(always)]
    pub fn push(
        &mut self,
        Repeat {
            start,
            len,
            distance,
        }: Repeat,
    ) {
        assert!(start >= self.anchor);
        let at = self.count % Repeats::MOST;
        self.batch.lengths[at] = [(start - self.anchor) as u32, len as u32];
        self.batch.distances[at] = distance as u32;
        (self.anchor, self.count) = (start + len, at + 1);
        if self.count == Repeats::MOST {
            (self.found)(self.batch, std::mem::take(&mut self.count));
        }
    }

    #[inline(always)]
    pub fn finish(self) {
        (self.found)(self.batch, self.count);
    }
}

/// How many bytes before `at` are the same as those `distance` before them, back to `anchor` at most.
#[inline(always)]
pub fn len_before(words: Words<'_>, at: usize, distance: usize, anchor: usize) -> usize {
    let (most, mut len) = (at - anchor, 0);
    while let Some(then) = words.get((at - len).wrapping_sub(distance + 8)) {
        let same = (words.at(at - len - 8) ^ then).leading_zeros() as usize / 8;
        len += same;
        if same < 8 || len >= most {
            break;
        }
    }
    len.min(most)
}
