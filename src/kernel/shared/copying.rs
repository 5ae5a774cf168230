//! The loop that puts a block together from literals and repeats. It only copies.

use std::ops::Range;

use super::byte_table;
use super::vector::{PIECE, Vector};
use crate::kernel::{Copied, Repeats, SLACK};

/// The bytes of one move. Most runs of literals and most repeats need no second one.
const MOVE: usize = 32;

const _: () = assert!(2 * MOVE <= SLACK);

/// Row `d - 1` picks the bytes of a pattern with period `d`, for the widest vector.
static PATTERNS: [u8; PIECE * SLACK] =
    byte_table!(PIECE * SLACK, |at| at % SLACK % (at / SLACK + 1));

#[inline(always)]
pub fn copy<V: Vector>(
    repeats: &Repeats,
    which: Range<usize>,
    literals: &[u8],
    out: &mut [u8],
    copied: &mut Copied,
) -> usize {
    let Copied {
        mut read,
        mut written,
    } = *copied;
    let (Some(last_read), Some(last_written)) = (
        literals.len().checked_sub(SLACK),
        out.len().checked_sub(SLACK),
    ) else {
        return which.start;
    };
    assert!(read <= literals.len() && written <= out.len() && which.end <= Repeats::MOST);
    let mut index = which.start;
    while index < which.end {
        // In 64 bits no sum overflows.
        let [run, len] = repeats.lengths[index].map(u64::from);
        let distance = u64::from(repeats.distances[index]);
        let (start, read_end) = (written as u64 + run, read as u64 + run);
        if start + len > last_written as u64
            || read_end > last_read as u64
            || distance.wrapping_sub(1) >= start
        {
            break;
        }
        // SAFETY: the literals and the slack lie within `literals`. They, the repeat and the slack
        // lie within `out`, and so does the repeat's source, at a distance of at least one.
        unsafe {
            move_forwards(
                literals.as_ptr().add(read),
                out.as_mut_ptr().add(written),
                run as usize,
            );
            copy_repeat::<V>(
                out.as_mut_ptr().add(start as usize),
                len as usize,
                distance as usize,
            );
        }
        (read, written, index) = (read_end as usize, (start + len) as usize, index + 1);
    }
    *copied = Copied { read, written };
    index
}

/// Copies `len` bytes and up to [`SLACK`] more, which must all be valid.
#[inline(always)]
unsafe fn move_forwards(from: *const u8, to: *mut u8, len: usize) {
    // SAFETY: the caller's guarantee. A whole move is read before any of it is written.
    let step = |at: usize| unsafe {
        to.add(at)
            .cast::<[u8; MOVE]>()
            .write(from.add(at).cast::<[u8; MOVE]>().read())
    };
    step(0);
    // Two moves at a step halve the branches that could be mispredicted.
    let mut at = MOVE;
    while at < len {
        step(at);
        step(at + MOVE);
        // Opaque, or the compiler calls `memmove`, which is slower for so few bytes.
        at = std::hint::black_box(at) + 2 * MOVE;
    }
}

/// The bytes from `distance` before `to` up to [`SLACK`] after the repeat must be valid.
#[inline(always)]
unsafe fn copy_repeat<V: Vector>(to: *mut u8, len: usize, distance: usize) {
    // SAFETY: the caller's guarantee. No vector is longer than the slack.
    unsafe {
        let from = to.sub(distance);
        if distance >= len.min(MOVE) {
            return move_forwards(from, to, len);
        }
        // The repeat needs its own result. So its pattern is held in a register, and stored again
        // and again, each time after a whole number of periods.
        let source = std::slice::from_raw_parts(from, MOVE);
        if distance <= PIECE {
            let pattern = V::repeat(source).shuffle(V::load(&PATTERNS[(distance - 1) * SLACK..]));
            let step = V::LEN - 1 - usize::from(PATTERNS[(distance - 1) * SLACK + V::LEN - 1]);
            let step = if step + distance == V::LEN {
                V::LEN
            } else {
                step
            };
            for at in (0..len).step_by(step) {
                pattern.store(std::slice::from_raw_parts_mut(to.add(at), V::LEN));
            }
        } else {
            let pattern = from.cast::<[u8; MOVE]>().read();
            for at in (0..len).step_by(distance) {
                to.add(at).cast::<[u8; MOVE]>().write(pattern);
            }
        }
    }
}
