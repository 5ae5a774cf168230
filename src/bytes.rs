//! Writing and reading whole bytes in memory.

use std::ops::Range;

use crate::error::{Damage, Fault};

/// Buffers start on one. Vectors are fastest there, and so are the system's reads: glibc starts a large
/// buffer 16 bytes into a page, and Zen 3 copies whole pages to there at a third of its usual speed.
const CACHE_LINE: usize = 64;

/// The bytes of `memory` before its first whole cache line.
fn misalignment(memory: &[u8]) -> usize {
    memory.as_ptr().addr().wrapping_neg() % CACHE_LINE
}

/// An output buffer that lends its spare capacity to the kernels.
///
/// Unlike a `Vec`, it remembers which bytes past its end are initialised, so reusing it clears
/// nothing.
#[derive(Default)]
pub struct Sink<'a> {
    /// The caller's memory. If that proves too short, the bytes move to `own`.
    lent: Option<&'a mut [u8]>,
    own: Vec<u8>,
    /// Where the bytes start in `own`: on a cache line, unless that is to be the caller's.
    start: usize,
    is_for_caller: bool,
    len: usize,
}

impl<'a> Sink<'a> {
    /// An empty sink in the memory of `own`.
    pub fn reusing(own: Vec<u8>) -> Self {
        Self {
            own,
            is_for_caller: true,
            ..Self::default()
        }
    }

    pub fn lent(memory: &'a mut [u8]) -> Self {
        Self {
            lent: Some(memory),
            ..Self::default()
        }
    }

    /// The bytes of a sink that was made by [`Sink::reusing`].
    pub fn into_vec(mut self) -> Vec<u8> {
        assert!(self.is_for_caller);
        self.own.truncate(self.len);
        self.own
    }

    /// A lent sink, if its bytes have had to move.
    pub fn into_moved(self) -> Option<Sink<'static>> {
        self.lent.is_none().then_some(Sink { lent: None, ..self })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The length that it can reach without touching new memory.
    pub fn initialised(&self) -> usize {
        self.memory().len()
    }

    fn memory(&self) -> &[u8] {
        self.lent.as_deref().unwrap_or(&self.own[self.start..])
    }

    fn memory_mut(&mut self) -> &mut [u8] {
        self.lent
            .as_deref_mut()
            .unwrap_or(&mut self.own[self.start..])
    }

    pub fn bytes(&self) -> &[u8] {
        &self.memory()[..self.len]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        let len = self.len;
        &mut self.memory_mut()[..len]
    }

    /// Makes sure that `more` bytes fit, doubling as a `Vec` does, but not beyond `most` in all.
    pub fn reserve_within(&mut self, more: usize, most: usize) {
        let (needed, capacity) = (self.len + more, self.own.capacity());
        if self.lent.is_none() && capacity < needed {
            let wanted = capacity.saturating_mul(2).min(most).max(needed);
            self.own.reserve_exact(wanted - self.own.len());
        }
    }

    /// The `len` bytes after the end, with arbitrary contents. [`Sink::advance`] keeps them.
    pub fn spare(&mut self, len: usize) -> &mut [u8] {
        let range = self.len..self.len + len;
        if self.initialised() < range.end {
            self.grow(range.end);
        }
        &mut self.memory_mut()[range]
    }

    fn grow(&mut self, len: usize) {
        if let Some(lent) = self.lent.take() {
            self.own = lent[..self.len].to_vec();
        }
        if self.is_for_caller {
            return self.own.resize(len, 0);
        }
        self.own.resize(len + CACHE_LINE, 0);
        let start = misalignment(&self.own);
        if start != self.start {
            self.own
                .copy_within(self.start..self.start + self.len, start);
            self.start = start;
        }
    }

    /// Drops all bytes but these.
    pub fn keep(&mut self, range: Range<usize>) {
        if range.start > 0 {
            self.bytes_mut().copy_within(range.clone(), 0);
        }
        self.len = range.len();
    }

    /// Drops these bytes, and closes the gap.
    pub fn remove(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            self.bytes_mut().copy_within(range.end.., range.start);
            self.len -= range.len();
        }
    }

    pub fn advance(&mut self, len: usize) {
        self.len += len;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.advance(bytes.len());
    }

    /// Appends the low `len` bytes of `number`.
    pub fn put_number(&mut self, number: usize, len: usize) {
        self.put(&number.to_le_bytes()[..len]);
    }
}

/// Working memory that starts on a cache line and holds arbitrary bytes.
#[derive(Default)]
pub struct Scratch(Vec<u8>);

impl Scratch {
    pub fn get(&mut self, len: usize) -> &mut [u8] {
        /// Sizes are rounded up to this, so that slowly growing requests seldom allocate.
        const GROWTH: usize = 64 << 10;
        if self.0.len() < len + CACHE_LINE {
            // Free first. Fresh zeroed memory costs nothing until it is touched.
            self.0 = Vec::new();
            self.0 = vec![0; len.next_multiple_of(GROWTH) + CACHE_LINE];
        }
        let start = misalignment(&self.0);
        &mut self.0[start..][..len]
    }
}

/// The unread rest of a block's body.
#[derive(Clone)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        Ok(self.0.split_off(..len).ok_or(Damage::BodyTooShort)?)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (array, rest) = self.0.split_first_chunk().ok_or(Damage::BodyTooShort)?;
        self.0 = rest;
        Ok(*array)
    }

    pub fn byte(&mut self) -> Result<u8, Fault> {
        Ok(self.take(1)?[0])
    }

    /// A little-endian number of at most four bytes.
    pub fn number(&mut self, len: usize) -> Result<usize, Fault> {
        Ok(self
            .take(len)?
            .iter()
            .rev()
            .fold(0, |number, &byte| number << 8 | usize::from(byte)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sink_keeps_its_bytes_on_a_cache_line_as_it_grows() {
        let (mut sink, mut expected) = (Sink::default(), Vec::new());
        for step in 0..21_u8 {
            let bytes = vec![step; 1 << step];
            sink.put(&bytes);
            expected.extend(bytes);
            assert!(
                sink.bytes() == expected && misalignment(sink.bytes()) == 0,
                "{step}"
            );
        }
    }
}
