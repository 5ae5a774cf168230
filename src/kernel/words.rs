//! Reading eight bytes from any offset, for one comparison where a slice would take two.

/// Some bytes, as the words that start at each of them.
#[derive(Clone, Copy)]
pub(crate) struct Words<'a> {
    bytes: &'a [u8],
    /// How many whole words start in them.
    count: usize,
}

impl<'a> Words<'a> {
    #[inline(always)]
    pub fn of(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            count: bytes.len().saturating_sub(7),
        }
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.count
    }

    /// The little-endian word from `at` on.
    #[inline(always)]
    pub fn get(self, at: usize) -> Option<u64> {
        (at < self.count).then(|| {
            // SAFETY: eight bytes start there, and need no alignment.
            u64::from_le_bytes(unsafe { self.bytes.as_ptr().add(at).cast::<[u8; 8]>().read() })
        })
    }

    /// The same, where it must exist.
    #[inline(always)]
    pub fn at(self, at: usize) -> u64 {
        self.get(at).expect("a word lies within its bytes")
    }

    /// `N` words that lie `stride` bytes apart, and must exist.
    #[inline(always)]
    pub fn every<const N: usize>(self, first: usize, stride: usize) -> [u64; N] {
        let last = stride.saturating_mul(N - 1).saturating_add(first);
        assert!(last < self.count, "words lie within their bytes");
        let mut words = [0; N];
        for (index, word) in words.iter_mut().enumerate() {
            // SAFETY: no word starts after the last.
            *word = unsafe { self.get(first + index * stride).unwrap_unchecked() };
        }
        words
    }
}

/// The first eight of `bytes`, or all of them, as a little-endian number.
#[inline(always)]
pub(super) fn load(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => bytes
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}
