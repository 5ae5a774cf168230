//! Turning records into planes, one for each of their bytes, and back.
//!
//! Sixteen records, each padded to `P` bytes, fill one piece of `P` vectors. Zipping the first half
//! of those vectors with the second rotates the bits of every byte's index by one. So four rounds
//! turn records into planes, and `log2(P)` more turn them back. Records of more than 16 bytes are
//! taken in slices of 16. Those that need no padding are interleaved by whole vectors instead.

use std::array::from_fn;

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
    let done = for_padded!(starts.len(), join_steps(planes, starts, records));
    for (index, record) in records.chunks_mut(starts.len()).enumerate().skip(done) {
        for (start, byte) in starts.iter().zip(record) {
            *byte = planes[start + index];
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

#[inline(always)]
fn fetch(bytes: &[u8]) {
    Upcoming::at(bytes).fetch(AHEAD, bytes.len());
}

/// The control that turns records of `from` bytes into records of `to` bytes.
fn resize(from: usize, to: usize) -> [u8; PIECE] {
    from_fn(|at| ((at / to * from + at % to) % PIECE) as u8)
}

/// How many records whole steps can take. A piece of padded records reaches past them.
#[inline(always)]
fn in_steps<V: Vector, const P: usize>(len: usize, record: usize) -> usize {
    let reach = PIECE / P * P.saturating_sub(record);
    len.saturating_sub(reach) / record / V::LEN * V::LEN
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
    if record == P {
        let starts: [usize; P] = from_fn(|plane| starts[plane]);
        for (step, bytes) in records.chunks_exact(P * V::LEN).enumerate() {
            fetch(bytes);
            let mut vectors = [V::splat(0); P];
            for (index, vector) in vectors.iter_mut().enumerate() {
                *vector = V::load(&bytes[index * V::LEN..]);
            }
            for _ in 0..P.ilog2() {
                let before = vectors;
                for pair in 0..P / 2 {
                    [vectors[pair], vectors[pair + P / 2]] =
                        before[2 * pair].deinterleave(before[2 * pair + 1]);
                }
            }
            for (start, vector) in starts.into_iter().zip(vectors) {
                vector.store(&mut planes[start + step * V::LEN..]);
            }
        }
        return count;
    }
    let pad = V::repeat(&resize(record, P));
    for first in slices(record) {
        let starts = &starts[first..record.min(first + P)];
        for at in (0..count).step_by(V::LEN) {
            fetch(&records[at * record + first * V::LEN..][..starts.len() * V::LEN]);
            let mut vectors = [pad; P];
            for (index, vector) in vectors.iter_mut().enumerate() {
                let bytes = &records[(at + index * PIECE / P) * record + first..];
                *vector = V::load_pieces(bytes, PIECE * record);
                if P < PIECE && record < P {
                    *vector = vector.shuffle(pad);
                }
            }
            vectors = zip_halves(zip_halves(zip_halves(zip_halves(vectors))));
            for (plane, vector) in vectors.into_iter().enumerate() {
                if let Some(start) = starts.get(plane) {
                    vector.store(&mut planes[start + at..]);
                }
            }
        }
    }
    count
}

#[inline(always)]
fn join_steps<V: Vector, const P: usize>(
    planes: &[u8],
    starts: &[usize],
    records: &mut [u8],
) -> usize {
    let record = starts.len();
    let count = in_steps::<V, P>(records.len(), record);
    let unpad = V::repeat(&resize(P, record));
    for first in slices(record) {
        let sources: [&[u8]; P] =
            from_fn(|plane| &planes[starts[(first + plane).min(record - 1)]..][..count]);
        for at in (0..count).step_by(V::LEN) {
            let mut vectors = [unpad; P];
            for (vector, source) in vectors.iter_mut().zip(sources) {
                *vector = V::load(&source[at..]);
            }
            if record == P {
                for _ in 0..P.ilog2() {
                    let before = vectors;
                    for pair in 0..P / 2 {
                        [vectors[2 * pair], vectors[2 * pair + 1]] =
                            before[pair].interleave(before[pair + P / 2]);
                    }
                }
                let out = &mut records[at * P..][..P * V::LEN];
                fetch(out);
                for (index, vector) in vectors.into_iter().enumerate() {
                    vector.store(&mut out[index * V::LEN..]);
                }
                continue;
            }
            fetch(&records[at * record + first * V::LEN..][..record.min(P) * V::LEN]);
            for _ in 0..P.ilog2() {
                vectors = zip_halves(vectors);
            }
            if P < PIECE && record < P {
                for vector in &mut vectors {
                    *vector = vector.shuffle(unpad);
                }
            }
            // In the order of their addresses, since each store may reach into the next one's place.
            for piece in 0..V::LEN / PIECE {
                let out = &mut records[(at + piece * PIECE) * record + first..];
                for (index, vector) in vectors.iter().enumerate() {
                    vector.store_piece(piece, &mut out[index * PIECE / P * record..]);
                }
            }
        }
    }
    count
}
