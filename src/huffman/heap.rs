//! The binary heap behind the tree builder.
//!
//! A tree is built for every part, and `std`'s heap would spend much of that time on mispredicted
//! branches. This one pads its last level and always sifts to the bottom, so no branch depends on a
//! weight.

use std::hint::select_unpredictable;

/// A min-heap in an array: the children of slot `i` are slots `2i` and `2i + 1`, and the root is
/// slot 1.
pub struct Heap<T> {
    /// A power of two in length. Slot 0 and those after the first `len` items hold `padding`.
    slots: Vec<T>,
    len: usize,
    padding: T,
}

impl<T: Copy + Ord> Heap<T> {
    /// An empty heap for items that are less than `padding`.
    pub fn new(padding: T) -> Self {
        Self {
            slots: Vec::new(),
            len: 0,
            padding,
        }
    }

    /// Replaces the contents.
    pub fn fill(&mut self, items: impl Iterator<Item = T>) {
        self.slots.clear();
        self.slots.push(self.padding);
        self.slots.extend(items);
        self.len = self.slots.len() - 1;
        self.slots
            .resize(self.slots.len().next_power_of_two(), self.padding);
        for at in (1..=self.len / 2).rev() {
            self.sift_down(at, self.slots[at]);
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The least item. Like the two methods below, it needs a heap that is not empty.
    pub fn least(&self) -> T {
        self.slots[1]
    }

    /// Removes the least item.
    pub fn pop(&mut self) {
        let last = std::mem::replace(&mut self.slots[self.len], self.padding);
        self.len -= 1;
        self.slots.truncate((self.len + 1).next_power_of_two());
        if self.len > 0 {
            self.sift_down(1, last);
        }
    }

    /// Removes the least item and adds `item`.
    pub fn replace_least(&mut self, item: T) {
        self.sift_down(1, item);
    }

    /// Puts `item` in the slot `at` or below it. Once it has found its place, each further step
    /// only puts a child back where it was.
    #[inline]
    fn sift_down(&mut self, mut at: usize, mut item: T) {
        let slots = &mut self.slots;
        while let Some(&[left, right]) = slots.as_chunks().0.get(at) {
            let child = left.min(right);
            slots[at] = item.min(child);
            item = item.max(child);
            at = select_unpredictable(right < left, 2 * at + 1, 2 * at);
        }
        slots[at] = item;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_its_items_in_order_at_every_size() {
        let mut heap = Heap::new(u32::MAX);
        for len in 0..=300 {
            let mut items: Vec<u32> = (0..len).map(|at| at * at * 7919 % 101).collect();
            heap.fill(items.iter().copied());
            items.sort();
            for item in items {
                assert_eq!(heap.least(), item);
                heap.pop();
            }
            assert_eq!(heap.len(), 0);
        }
    }
}
