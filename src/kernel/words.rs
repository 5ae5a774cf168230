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
        // SAFETY: a word starts there.
        (at < self.count).then(|| unsafe { self.unchecked(at) })
    }

    /// # Safety
    /// `at` is less than the count.
    #[inline(always)]
    unsafe fn unchecked(self, at: usize) -> u64 {
        // SAFETY: eight bytes start there, and need no alignment.
        u64::from_le_bytes(unsafe { self.bytes.as_ptr().add(at).cast::<[u8; 8]>().read() })
    }

    /// The same, where it must exist.
    #[inline(always)]
    pub fn at(self, at: usize) -> u64 {
        self.get(at).expect("a word lies within its bytes")
    }

    /// `N` words that lie `stride` bytes apart, and must exist.
    #[inline(always)]
    pub fn every<const N: usize>(self, first: usize, stride: usize) -> [u64; N] {
        let firsts = self.count.saturating_sub(stride.saturating_mul(N - 1));
        assert!(first < firsts, "words lie within their bytes");
        let mut words = [0; N];
        for (index, word) in words.iter_mut().enumerate() {
            // SAFETY: no word starts after the last.
            *word = unsafe { self.unchecked(first + index * stride) };
        }
        words
    }

    /// Moves `at` on in steps until `visit` returns something, or it has reached `end`. That gets each place, the
    /// words there and `gap` bytes later, and the one `distance` before the latter. The bounds are checked once.
    #[inline(always)]
    pub fn find_in_pairs<R>(
        self,
        at: &mut usize,
        end: usize,
        [step, gap, distance]: [usize; 3],
        mut visit: impl FnMut(usize, [u64; 3]) -> Option<R>,
    ) -> Option<R> {
        assert!(
            distance <= *at
                && end <= self.count.saturating_sub(gap)
                && isize::try_from(step).is_ok()
        );
        while *at < end {
            // SAFETY: the first two start before the count, and the third between 0 and the second.
            let words =
                [*at, *at + gap, *at + gap - distance].map(|at| unsafe { self.unchecked(at) });
            if let found @ Some(_) = visit(*at, words) {
                return found;
            }
            *at += step;
        }
        None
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
