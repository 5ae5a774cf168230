//! Turning records into planes, one for each of their bytes, and back.
//!
//! Sixteen records, each padded to `P` bytes, fill one piece of `P` vectors. Zipping the first half
//! of those vectors with the second rotates the bits of every byte's index by one. So four rounds
//! turn records into planes, and `log2(P)` more turn them back. Records of more than 16 bytes are
//! taken in slices of 16. Short ones that need no padding are interleaved by whole vectors instead.

use std::array::from_fn;

use super::arithmetic::unrotate;
use super::byte_table;
use super::vector::{PIECE, Vector};
use crate::kernel::Upcoming;

/// How far ahead the records are fetched: they are the one thing here that is not in the cache.
const AHEAD: usize = 4096;

/// Calls `$function::<V, P>` with the padded length of a record.
macro_rules! for_padded {
    ($record:expr, $function:ident($($argument:expr),*)) => {
        match $record {
            2 => $function::<V, 2>($($argument),*),
            3..=4 => $function::<V, 4>($($argument),*),
            5..=8 => $function::<V, 8>($($argument),*),
            _ => $function::<V, 16>($($argument),*),
        }
    };
}

#[inline(always)]
pub fn split<V: Vector>(records: &[u8], planes: &mut [u8], starts: &[usize]) {
    if let [start] = *starts {
        return planes[start..][..records.len()].copy_from_slice(records);
    }
    let done = for_padded!(starts.len(), split_steps(records, planes, starts));
    for (index, record) in records.chunks(starts.len()).enumerate().skip(done) {
        for (start, &byte) in starts.iter().zip(record) {
            planes[start + index] = byte;
        }
    }
}

#[inline(always)]
pub fn join<V: Vector>(planes: &[u8], starts: &[usize], records: &mut [u8]) {
    if let [start] = *starts {
        return records.copy_from_slice(&planes[start..][..records.len()]);
    }
    let plane = |index: usize| &planes[starts[index]..];
    let done = for_padded!(
        starts.len(),
        join_steps(starts.len(), plane, false, records)
    );
    join_singly(
        starts.len(),
        plane,
        &mut records[done * starts.len()..],
        done,
    );
}

#[inline(always)]
pub fn join_numbers<V: Vector>(lanes: &[&[u8]], is_rotated: bool, numbers: &mut [u8]) {
    let (width, lane) = (lanes.len(), |index: usize| lanes[index]);
    let done = match width {
        2 => join_steps::<V, 2>(2, lane, is_rotated, numbers),
        4 => join_steps::<V, 4>(4, lane, is_rotated, numbers),
        _ => join_steps::<V, 8>(8, lane, is_rotated, numbers),
    };
    let rest = &mut numbers[done * width..];
    join_singly(width, lane, rest, done);
    for number in rest.chunks_exact_mut(width).filter(|_| is_rotated) {
        let mut above = number[0];
        for byte in number.iter_mut().rev() {
            (above, *byte) = (*byte, *byte >> 1 | above << 7);
        }
    }
}

/// Fills `records` with those from the `first` on.
#[inline(always)]
fn join_singly<'a>(
    record: usize,
    plane: impl Fn(usize) -> &'a [u8],
    records: &mut [u8],
    first: usize,
) {
    for (index, record) in (first..).zip(records.chunks_mut(record)) {
        for (at, byte) in record.iter_mut().enumerate() {
            *byte = plane(at)[index];
        }
    }
}

#[inline(always)]
fn zip_halves<V: Vector, const P: usize>(vectors: [V; P]) -> [V; P] {
    let mut zipped = vectors;
    for pair in 0..P / 2 {
        [zipped[2 * pair], zipped[2 * pair + 1]] = vectors[pair].zip(vectors[pair + P / 2]);
    }
    zipped
}

/// The control that turns records of `from` bytes into records of `to` bytes, at `[from][to]`.
static RESIZE: [[[u8; PIECE]; 9]; 9] = {
    let (mut controls, mut index) = ([[[0; PIECE]; 9]; 9], 0);
    while index < 64 {
        let (from, to) = (index / 8 + 1, index % 8 + 1);
        controls[from][to] = byte_table!(PIECE, |at| (at / to * from + at % to) % PIECE);
        index += 1;
    }
    controls
};

/// How many records the vectors can take, or none. A piece of padded records reaches past them.
#[inline(always)]
fn in_steps<V: Vector, const P: usize>(len: usize, record: usize) -> usize {
    let reach = PIECE / P * P.saturating_sub(record);
    Some(len.saturating_sub(reach) / record)
        .filter(|&count| count >= V::LEN)
        .unwrap_or(0)
}

/// The first record of each step. The last may overlap the one before.
#[inline(always)]
fn steps<V: Vector>(count: usize) -> impl Iterator<Item = usize> {
    (0..count.div_ceil(V::LEN)).map(move |step| (step * V::LEN).min(count - V::LEN))
}

/// Where the planes of a slice start. Those of its padding are the record's last.
#[inline(always)]
fn planes_of<const P: usize>(
    starts: &[usize],
    first: usize,
    count: usize,
    len: usize,
) -> [usize; P] {
    let starts = from_fn(|plane| starts[(first + plane).min(starts.len() - 1)]);
    assert!(count <= len && starts.iter().all(|&start| start <= len - count));
    starts
}

/// Where each slice of a record starts. The last may overlap the one before.
#[inline(always)]
fn slices(record: usize) -> impl Iterator<Item = usize> {
    (0..record.div_ceil(PIECE)).map(move |slice| (slice * PIECE).min(record.saturating_sub(PIECE)))
}

#[inline(always)]
fn split_steps<V: Vector, const P: usize>(
    records: &[u8],
    planes: &mut [u8],
    starts: &[usize],
) -> usize {
    let record = starts.len();
    let count = in_steps::<V, P>(records.len(), record);
    let is_padded = P < PIECE && record < P;
    let pad = V::repeat(&RESIZE[record.min(8)][P.min(8)]);
    for first in slices(record) {
        let starts: [usize; P] = planes_of(starts, first, count, planes.len());
        for at in steps::<V>(count) {
            let mut vectors = [pad; P];
            Upcoming::at(records).fetch(AHEAD + at * record + first * V::LEN, P * V::LEN);
            // SAFETY: the pieces of a step lie within its records and their reach.
            let from = |offset: usize, len: usize| unsafe {
                records
                    .get_unchecked(at * record + first + offset..)
                    .get_unchecked(..len)
            };
            if record == P && P <= V::MOST_INTERLEAVED {
                for (index, vector) in vectors.iter_mut().enumerate() {
                    *vector = V::load(from(index * V::LEN, V::LEN));
                }
                for _ in 0..P.ilog2() {
                    let before = vectors;
                    for pair in 0..P / 2 {
                        [vectors[pair], vectors[pair + P / 2]] =
                            before[2 * pair].deinterleave(before[2 * pair + 1]);
                    }
                }
            } else {
                for (index, vector) in vectors.iter_mut().enumerate() {
                    *vector = V::load_pieces(
                        from(
                            index * PIECE / P * record,
                            (V::LEN - PIECE) * record + PIECE,
                        ),
                        PIECE * record,
                    );
                    if is_padded {
                        *vector = vector.shuffle(pad);
                    }
                }
                vectors = zip_halves(zip_halves(zip_halves(zip_halves(vectors))));
            }
            for (plane, vector) in vectors.into_iter().enumerate() {
                if plane < record {
                    // SAFETY: each plane has space for `count` bytes.
                    vector.store(unsafe {
                        planes
                            .get_unchecked_mut(starts[plane] + at..)
                            .get_unchecked_mut(..V::LEN)
                    });
                }
            }
        }
    }
    count
}

#[inline(always)]
fn join_steps<'a, V: Vector, const P: usize>(
    record: usize,
    plane: impl Fn(usize) -> &'a [u8],
    is_rotated: bool,
    records: &mut [u8],
) -> usize {
    let count = in_steps::<V, P>(records.len(), record);
    let is_padded = P < PIECE && record < P;
    let unpad = V::repeat(&RESIZE[P.min(8)][record.min(8)]);
    for first in slices(record) {
        // The planes of the padding are the record's last.
        let planes: [&[u8]; P] = from_fn(|index| &plane((first + index).min(record - 1))[..count]);
        for at in steps::<V>(count) {
            let mut vectors = [unpad; P];
            for (vector, plane) in vectors.iter_mut().zip(planes) {
                // SAFETY: each plane has `count` bytes.
                *vector = V::load(unsafe { plane.get_unchecked(at..at + V::LEN) });
            }
            if is_rotated {
                vectors = unrotate(vectors);
            }
            Upcoming::at(records).fetch(AHEAD + at * record + first * V::LEN, P * V::LEN);
            if record == P && P <= V::MOST_INTERLEAVED {
                for _ in 0..P.ilog2() {
                    let before = vectors;
                    for pair in 0..P / 2 {
                        [vectors[2 * pair], vectors[2 * pair + 1]] =
                            before[pair].interleave(before[pair + P / 2]);
                    }
                }
                for (vector, out) in vectors
                    .into_iter()
                    .zip(records[at * P..][..P * V::LEN].chunks_exact_mut(V::LEN))
                {
                    vector.store(out);
                }
                continue;
            }
            for _ in 0..P.ilog2() {
                vectors = zip_halves(vectors);
            }
            if is_padded {
                for vector in &mut vectors {
                    *vector = vector.shuffle(unpad);
                }
            }
            // In the order of their addresses, since each store may reach into the next one's place.
            for piece in 0..V::LEN / PIECE {
                for (index, vector) in vectors.iter().enumerate() {
                    let start = (at + piece * PIECE + index * PIECE / P) * record + first;
                    // SAFETY: the pieces of a step lie within its records and their reach.
                    vector.store_piece(piece, unsafe {
                        records.get_unchecked_mut(start..start + PIECE)
                    });
                }
            }
        }
    }
    count
}
