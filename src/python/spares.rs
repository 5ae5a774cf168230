//! The working memory of earlier calls.

use std::sync::Mutex;

/// Nobody waits for its lock, since after a `fork` the holder may be gone.
pub struct Spares<T>(Mutex<Vec<T>>);

impl<T> Spares<T> {
    pub const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    pub fn take(&self) -> Option<T> {
        self.0.try_lock().ok()?.pop()
    }

    pub fn keep(&self, spare: T) {
        const MOST: usize = 8;
        if let Ok(mut spares) = self.0.try_lock()
            && spares.len() < MOST
        {
            spares.push(spare);
        }
    }
}
