//! The binary heap behind the fast tree builder.
//!
//! A tree is built for every part, and `std`'s heap would spend much of that time on mispredicted
//! branches. This one pads its last level and always sifts to the bottom, so no branch depends on a
//! weight.

use std::hint::select_unpredictable;

/// A min-heap in an array: the children of slot `i` are slots `2i` and `2i + 1`, and the root is
/// slot 1.
pub struct Heap<T> {
    /// A power of two in length. Slot 0 and those without an item hold `padding`.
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
            self.sift_down(at);
        }
    }

    /// Moves the item in a slot down to its place. Once it has found that, each further step only
    /// puts a child back where it was.
    #[inline]
    fn sift_down(&mut self, mut at: usize) {
        let mut item = self.slots[at];
        while let Some(&[left, right]) = self.slots.as_chunks().0.get(at) {
            let child = left.min(right);
            self.slots[at] = item.min(child);
            item = item.max(child);
            at = select_unpredictable(right < left, 2 * at + 1, 2 * at);
        }
        self.slots[at] = item;
    }

    /// Moves every item to `out`, which is as long as they are many. The least comes first.
    ///
    /// Taking the root leaves a hole, which sinks as lesser children move up into it. The next root
    /// can be taken long before the hole has reached the bottom. So each level has a hole, and for
    /// each item they all sink one step, the deepest first.
    pub fn drain_into(&mut self, out: &mut [T]) {
        assert_eq!(out.len(), std::mem::take(&mut self.len));
        // With a fixed number of levels the holes stay in registers, which is twice as fast.
        match self.slots.len().ilog2() {
            0 => {}
            3 => self.drain(out, &mut [1; 3]),
            4 => self.drain(out, &mut [1; 4]),
            5 => self.drain(out, &mut [1; 5]),
            6 => self.drain(out, &mut [1; 6]),
            7 => self.drain(out, &mut [1; 7]),
            8 => self.drain(out, &mut [1; 8]),
            9 => self.drain(out, &mut [1; 9]),
            levels => self.drain(out, &mut [1; usize::BITS as usize][..levels as usize]),
        }
    }

    /// `holes` has a place for the hole of each level.
    #[inline(always)]
    fn drain(&mut self, out: &mut [T], holes: &mut [usize]) {
        let (slots, bottom) = (&mut self.slots[..1 << holes.len()], holes.len() - 1);
        for (taken, least) in out.iter_mut().enumerate() {
            *least = slots[1];
            if taken >= bottom {
                slots[holes[bottom]] = self.padding;
            }
            for level in (0..bottom).rev() {
                if level <= taken {
                    let hole = holes[level];
                    let [left, right] = slots.as_chunks().0[hole];
                    slots[hole] = left.min(right);
                    holes[level + 1] = 2 * hole + usize::from(right < left);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_its_items_in_order_at_every_size() {
        let mut heap = Heap::new(u32::MAX);
        for len in 0..=1100 {
            let mut items: Vec<u32> = (0..len).map(|at| at * at % 7919 % 101).collect();
            let mut drained = vec![0; items.len()];
            heap.fill(items.iter().copied());
            heap.drain_into(&mut drained);
            items.sort();
            assert_eq!(drained, items);
        }
    }
}
