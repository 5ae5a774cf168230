//! Vectors that are shared for a while, and then serve again.

use std::sync::Arc;

/// Keeps the vectors that it made last, up to `MOST_BYTES` of them.
pub struct Recycler<T, const MOST_BYTES: usize>(Vec<Arc<Vec<T>>>);

impl<T, const MOST_BYTES: usize> Default for Recycler<T, MOST_BYTES> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Clone, const MOST_BYTES: usize> Recycler<T, MOST_BYTES> {
    /// Lets `fill` set a vector of `len` arbitrary items. Its memory is one that nothing shares any
    /// more, if there is any.
    pub fn make<R>(&mut self, len: usize, fill: impl FnOnce(&mut [T]) -> R) -> (Arc<Vec<T>>, R)
    where
        T: Default,
    {
        const MOST_VECTORS: usize = 16;

        // The smallest that is long enough, so that the same requests again need no more memory.
        let spares = (0..self.0.len()).filter(|&at| Arc::strong_count(&self.0[at]) == 1);
        let spare = spares.min_by_key(|&at| self.0[at].capacity().wrapping_sub(len));
        let mut shared = spare.map(|at| self.0.remove(at)).unwrap_or_default();
        let vector = Arc::make_mut(&mut shared);
        vector.reserve_exact(len.saturating_sub(vector.len()));
        vector.resize(len, T::default());
        let result = fill(vector);
        self.0.push(shared.clone());
        while self.0.len() > MOST_VECTORS || self.bytes() > MOST_BYTES {
            self.0.remove(0);
        }
        (shared, result)
    }

    fn bytes(&self) -> usize {
        self.0
            .iter()
            .map(|kept| kept.capacity() * size_of::<T>())
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vector_serves_again_only_once_it_is_dropped() {
        let mut recycler: Recycler<u8, 100> = Recycler::default();
        let (first, ()) = recycler.make(40, |bytes| bytes.fill(1));
        let (second, ()) = recycler.make(40, |bytes| bytes.fill(2));
        assert!(*first == [1; 40] && *second == [2; 40]);

        let place = first.as_ptr();
        drop(first);
        assert_eq!(recycler.make(30, |_| ()).0.as_ptr(), place);
        recycler.make(101, |_| ());
        assert_eq!(recycler.bytes(), 0);
    }
}
