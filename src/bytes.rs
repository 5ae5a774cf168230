//! Writing and reading whole bytes in memory.

use crate::error::{Damage, Fault};

/// An output buffer that lends its spare room to the kernels.
///
/// Unlike a `Vec`, it remembers which bytes past its end are initialised, so reusing it clears
/// nothing.
#[derive(Default)]
pub struct Sink {
    buffer: Vec<u8>,
    len: usize,
}

impl Sink {
    /// An empty sink in the memory of `buffer`.
    pub fn reusing(buffer: Vec<u8>) -> Self {
        Self { buffer, len: 0 }
    }

    pub fn into_vec(mut self) -> Vec<u8> {
        self.buffer.truncate(self.len);
        self.buffer
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The length that it can reach without touching new memory.
    pub fn initialised(&self) -> usize {
        self.buffer.len()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.len]
    }

    /// The `len` bytes after the end, with arbitrary contents. [`Sink::advance`] keeps them.
    pub fn room(&mut self, len: usize) -> &mut [u8] {
        let end = self.len + len;
        if self.buffer.len() < end {
            self.buffer.resize(end, 0);
        }
        &mut self.buffer[self.len..end]
    }

    pub fn advance(&mut self, len: usize) {
        self.len += len;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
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
        const CACHE_LINE: usize = 64;
        /// Sizes are rounded up to this, so that slowly growing requests seldom allocate.
        const GROWTH: usize = 64 << 10;
        if self.0.len() < len + CACHE_LINE {
            // Free first. Fresh zeroed memory costs nothing until it is touched.
            self.0 = Vec::new();
            self.0 = vec![0; len.next_multiple_of(GROWTH) + CACHE_LINE];
        }
        let start = self.0.as_ptr().addr().wrapping_neg() % CACHE_LINE;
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
