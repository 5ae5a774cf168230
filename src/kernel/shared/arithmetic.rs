//! Arithmetic on numbers whose bytes lie in lanes: a vector of numbers a step, with the carries
//! passed from lane to lane. One loop so serves every width and byte order.

use super::vector::{PIECE, Vector};
use crate::kernel::{Lanes, SLACK, Step, Upcoming};

#[inline(always)]
pub fn compute<V: Vector>(
    step: Step<'_>,
    from: &Lanes,
    to: &Lanes,
    len: usize,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    match to.width {
        1 => compute_as::<V, 1>(step, from, to, len, memory, upcoming),
        2 => compute_as::<V, 2>(step, from, to, len, memory, upcoming),
        3 => compute_as::<V, 3>(step, from, to, len, memory, upcoming),
        4 => compute_as::<V, 4>(step, from, to, len, memory, upcoming),
        _ => compute_as::<V, 8>(step, from, to, len, memory, upcoming),
    }
}

#[inline(always)]
fn compute_as<V: Vector, const W: usize>(
    step: Step<'_>,
    from: &Lanes,
    to: &Lanes,
    len: usize,
    memory: &mut [u8],
    upcoming: Upcoming,
) {
    let (from, to) = (
        Place::<W>::of(from, len, memory),
        Place::<W>::of(to, len, memory),
    );
    macro_rules! set_each {
        (|$numbers:ident, $at:ident| $result:expr) => {
            for $at in (0..len / V::LEN).map(|step| step * V::LEN) {
                upcoming.fetch(W * $at, W * V::LEN);
                let $numbers: [V; W] = from.load(memory, $at);
                to.store($result, memory, $at);
            }
        };
    }
    match step {
        Step::Subtract { less, then_zigzag } => {
            let less = Place::of(less, len, memory);
            set_each!(|numbers, at| zigzag(subtract(numbers, less.load(memory, at)), then_zigzag));
        }
        Step::Add { more, is_zigzag } => {
            let more = Place::of(more, len, memory);
            set_each!(|numbers, at| add(unzigzag(numbers, is_zigzag), more.load(memory, at)));
        }
        Step::Accumulate { lag: 1, is_zigzag } => {
            let mut before = [V::splat(0); W];
            for (vector, start) in before.iter_mut().zip(to.0) {
                *vector = V::splat(memory[start - 1]);
            }
            /// One vector's sums are a long chain of steps. Several at once keep the processor busy.
            const BATCH: usize = 4;
            let batches = len / (BATCH * V::LEN) * (BATCH * V::LEN);
            for at in (0..batches).step_by(BATCH * V::LEN) {
                upcoming.fetch(W * at, W * BATCH * V::LEN);
                running_sums::<V, W, BATCH>([from, to], at, is_zigzag, &mut before, memory);
            }
            for at in (batches..len).step_by(V::LEN) {
                running_sums::<V, W, 1>([from, to], at, is_zigzag, &mut before, memory);
            }
        }
        Step::Accumulate { lag, is_zigzag } if lag < V::LEN && len > 0 => {
            // A vector would need its own results, so each step is good for only `lag` numbers. The
            // next step overwrites the others.
            let earlier =
                Place(to.0.map(|start| start.checked_sub(lag).expect("a lag has space in front")));
            let (mut sums, mut at): ([V; W], usize) = (earlier.load(memory, 0), 0);
            while from.0 != to.0 && at + V::LEN <= len {
                sums = add(unzigzag(from.load(memory, at), is_zigzag), sums);
                to.store(sums, memory, at);
                at += lag;
            }
            let done = at;
            for at in (done.min(len - V::LEN)..len).step_by(V::LEN) {
                let numbers: [V; W] = unzigzag(from.load(memory, at), is_zigzag);
                for (vector, start) in numbers.into_iter().zip(to.0) {
                    let mut bytes = [0; SLACK];
                    vector.store(&mut bytes);
                    memory[start + at.max(done)..start + at + V::LEN]
                        .copy_from_slice(&bytes[done.saturating_sub(at)..V::LEN]);
                }
            }
            accumulate_singly(to.0.map(|start| start + done), lag, len - done, memory);
        }
        Step::Accumulate { lag, is_zigzag } => {
            let earlier =
                Place(to.0.map(|start| start.checked_sub(lag).expect("a lag has space in front")));
            set_each!(|numbers, at| add(unzigzag(numbers, is_zigzag), earlier.load(memory, at)));
        }
        Step::Rotate => set_each!(|numbers, at| rotate(numbers)),
        Step::Unrotate => set_each!(|numbers, at| unrotate(numbers)),
        Step::ShiftOut { bits } => {
            let to = to.rotated(bits / 8);
            for at in (0..len / V::LEN).map(|step| step * V::LEN) {
                let mut numbers: [V; W] = flip_low(from.load(memory, at), bits);
                for _ in 0..bits % 8 {
                    numbers = unrotate(numbers);
                }
                to.store(numbers, memory, at);
            }
        }
        Step::ShiftIn { bits } => {
            let from = from.rotated(bits / 8);
            for at in (0..len / V::LEN).map(|step| step * V::LEN) {
                let mut numbers: [V; W] = from.load(memory, at);
                for _ in 0..bits % 8 {
                    numbers = rotate(numbers);
                }
                to.store(flip_low(numbers, bits), memory, at);
            }
        }
    }
}

/// The starts of lanes that are known to lie within the memory.
#[derive(Clone, Copy)]
struct Place<const W: usize>([usize; W]);

impl<const W: usize> Place<W> {
    #[inline(always)]
    fn of(lanes: &Lanes, len: usize, memory: &[u8]) -> Self {
        Self(lanes.starts_within(len, memory))
    }

    /// Storing to these lanes rotates a number to the right by whole `bytes`, and loading undoes that.
    #[inline(always)]
    fn rotated(mut self, bytes: usize) -> Self {
        self.0.rotate_right(bytes % W);
        self
    }

    #[inline(always)]
    fn load<V: Vector>(self, memory: &[u8], at: usize) -> [V; W] {
        let mut numbers = [V::splat(0); W];
        for (vector, start) in numbers.iter_mut().zip(self.0) {
            // SAFETY: `of` has checked each lane's length, and a vector from `at` on lies within that.
            *vector = V::load(unsafe { memory.get_unchecked(start + at..start + at + V::LEN) });
        }
        numbers
    }

    #[inline(always)]
    fn store<V: Vector>(self, numbers: [V; W], memory: &mut [u8], at: usize) {
        for (vector, start) in numbers.into_iter().zip(self.0) {
            // SAFETY: as in `load`.
            vector.store(unsafe { memory.get_unchecked_mut(start + at..start + at + V::LEN) });
        }
    }
}

/// Doubles each number, and flips the bits of those that were negative.
#[inline(always)]
pub fn zigzag<V: Vector, const W: usize>(numbers: [V; W], is_wanted: bool) -> [V; W] {
    let mut results = numbers;
    if is_wanted {
        let (flips, mut carry) = (numbers[W - 1].signs(), V::splat(0));
        for byte in &mut results {
            (carry, *byte) = (byte.signs(), byte.add(*byte).sub(carry).xor(flips));
        }
    }
    results
}

/// Halves each number, and flips the bits of those that were odd.
#[inline(always)]
pub fn unzigzag<V: Vector, const W: usize>(numbers: [V; W], is_wanted: bool) -> [V; W] {
    let mut results = numbers;
    if is_wanted {
        let (flips, mut top) = (numbers[0].odd(), V::splat(0));
        for byte in results.iter_mut().rev() {
            (top, *byte) = (byte.lift(), byte.halve().or(top).xor(flips));
        }
    }
    results
}

/// −1 where adding `a`, `b` and perhaps one, which gave `sum`, overflowed.
#[inline(always)]
fn carry_of<V: Vector>(a: V, b: V, sum: V) -> V {
    a.and(b).or(a.or(b).and(sum.not())).signs()
}

#[inline(always)]
fn add<V: Vector, const W: usize>(mut numbers: [V; W], more: [V; W]) -> [V; W] {
    let mut carry = V::splat(0);
    for (byte, more) in numbers.iter_mut().zip(more) {
        let sum = byte.add(more).sub(carry);
        (carry, *byte) = (carry_of(*byte, more, sum), sum);
    }
    numbers
}

#[inline(always)]
fn subtract<V: Vector, const W: usize>(mut numbers: [V; W], less: [V; W]) -> [V; W] {
    let mut borrow = V::splat(0);
    for (byte, less) in numbers.iter_mut().zip(less) {
        let difference = byte.sub(less).add(borrow);
        (borrow, *byte) = (carry_of(difference, less, *byte), difference);
    }
    numbers
}

/// Takes `N` vectors. Sums up one lane, finds afterwards where it overflowed, and adds that to the
/// next lane. `before` has the last sums so far, in every place.
#[inline(always)]
fn running_sums<V: Vector, const W: usize, const N: usize>(
    [from, to]: [Place<W>; 2],
    at: usize,
    is_zigzag: bool,
    before: &mut [V; W],
    memory: &mut [u8],
) {
    let mut batch = [*before; N];
    for (index, numbers) in batch.iter_mut().enumerate() {
        *numbers = unzigzag(from.load(memory, at + index * V::LEN), is_zigzag);
    }
    let mut carries = [V::splat(0); N];
    for (lane, before) in before.iter_mut().enumerate() {
        let (mut added, mut any) = (carries, V::splat(0));
        for index in 0..N {
            added[index] = batch[index][lane].sub(carries[index]);
            any = any.or(added[index]);
        }
        // The high bytes of wide numbers seldom change.
        let is_still = lane >= 2 && any.is_zero();
        let mut sums = [*before; N];
        if !is_still {
            for index in 0..N {
                sums[index] = added[index].running_sum();
            }
            for index in 0..N {
                let [earlier, all] = sums[index]
                    .shuffle(V::splat(PIECE as u8 - 1))
                    .across_pieces();
                sums[index] = sums[index].add(earlier).add(*before);
                *before = before.add(all);
                carries[index] = carry_of(
                    sums[index].sub(added[index]),
                    batch[index][lane],
                    sums[index],
                );
            }
        }
        for (index, sum) in sums.into_iter().enumerate() {
            Place([to.0[lane]]).store([sum], memory, at + index * V::LEN);
        }
    }
}

/// For a lag so short that a vector would need its own results.
fn accumulate_singly<const W: usize>(
    starts: [usize; W],
    lag: usize,
    len: usize,
    memory: &mut [u8],
) {
    for at in 0..len {
        let mut sum = 0;
        for at in starts.map(|start| start + at) {
            sum = u32::from(memory[at]) + u32::from(memory[at - lag]) + (sum >> 8);
            memory[at] = sum as u8;
        }
    }
}

/// Flips this many low bits of each negative number.
#[inline(always)]
fn flip_low<V: Vector, const W: usize>(mut numbers: [V; W], bits: usize) -> [V; W] {
    let (signs, low) = (numbers[W - 1].signs(), !(u64::MAX << (bits % 64)));
    for (byte, mask) in numbers.iter_mut().zip(low.to_le_bytes()) {
        *byte = byte.xor(signs.and(V::splat(mask)));
    }
    numbers
}

#[inline(always)]
fn rotate<V: Vector, const W: usize>(numbers: [V; W]) -> [V; W] {
    let mut rotated = numbers;
    for (lane, byte) in rotated.iter_mut().enumerate() {
        *byte = byte.add(*byte).sub(numbers[(lane + W - 1) % W].signs());
    }
    rotated
}

#[inline(always)]
pub fn unrotate<V: Vector, const W: usize>(numbers: [V; W]) -> [V; W] {
    let mut rotated = numbers;
    for (lane, byte) in rotated.iter_mut().enumerate() {
        *byte = byte.halve().or(numbers[(lane + 1) % W].lift());
    }
    rotated
}
