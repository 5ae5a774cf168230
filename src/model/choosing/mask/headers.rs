//! Finding the headers that shift an array's records, as those of packets do.
//!
//! A few pairs of windows show whether the records change their phase often. If so, the headers are found by a *signature*:
//! four bytes that recur at a steady distance, the *period*.

use std::ops::Range;

use memchr::memmem;
use smallvec::{SmallVec, smallvec};

use super::tuning::*;
use crate::kernel::Words;
use crate::model::choosing::columns::Finding;
use crate::model::choosing::entry::{Entry, Turn};
use crate::model::coding::Plan;
use crate::model::coding::columns::dictionary::Seen;
use crate::model::coding::mask::MaskPlan;
use crate::sampling;

const SIGNATURE: usize = size_of::<u32>();

/// For a block in which the search has found these `arrays`.
pub fn propose(bytes: &[u8], arrays: &[Finding<'_>]) -> Option<Entry<'static>> {
    let with_records = arrays
        .iter()
        .map(|found| &found.array)
        .filter(|array| array.record() > 1);
    let array = with_records.max_by_key(|array| array.len)?;
    let record = array.record();
    (bytes.len() >= SHORTEST_BLOCK && shifts_often(bytes, record)).then_some(())?;
    let (first, period) = find_signature(&bytes[..bytes.len().min(SEARCHED)], record)?;
    let signatures = all_signatures(bytes, &bytes[first..][..SIGNATURE], period);
    // Whole rows stay, if the period has several.
    let row = array
        .row()
        .map(|row| row * record)
        .filter(|&row| 2 * row < period && period % row <= 2 * REACH);
    let (before, len) = extent(bytes, &signatures, period, record, row.unwrap_or(record))?;
    let starts: Vec<usize> = signatures
        .iter()
        .filter_map(|at| at.checked_sub(before))
        .collect();
    let picked = starts
        .windows(2)
        .flat_map(|pair| picks(bytes, pair[0]..pair[1], len, period, record));
    let last = starts.last().map(|&last| last..bytes.len().min(last + len));
    let plan = MaskPlan::Headers(picked.chain(last).collect());
    Some(Entry::new(Plan::Mask(plan), Turn::First))
}

/// Whether records of this length often have another phase a little later.
fn shifts_often(bytes: &[u8], record: usize) -> bool {
    let records = (WINDOW[0] / record).max(WINDOW[1]);
    // For each byte of a record, how far it is from that of the record before.
    let profile = |first: usize| {
        let (mut sums, window): (SmallVec<[u32; 32]>, _) = (
            smallvec![0; record],
            &bytes[first * record..][..(records + 1) * record],
        );
        for (now, before) in window[record..]
            .chunks_exact(record)
            .zip(window.chunks_exact(record))
        {
            for (sum, (now, before)) in sums.iter_mut().zip(now.iter().zip(before)) {
                *sum += u8::BITS - now.abs_diff(*before).leading_zeros();
            }
        }
        sums
    };
    let is_shifted = |first: usize, second: usize| {
        let (first, second) = (profile(first), profile(second));
        let apart = |shift: usize| {
            let shifted = second[shift..].iter().chain(&second[..shift]);
            first
                .iter()
                .zip(shifted)
                .map(|(own, other)| own.abs_diff(*other))
                .sum::<u32>()
        };
        // Alike windows differ by less than half a bit for each byte.
        2 * apart(0) as usize > record * records
            && (1..record).any(|shift| 2 * apart(shift) < apart(0))
    };
    let distance = PAIR_DISTANCE.min(bytes.len() / 4) / record;
    let span = bytes.len() / record - 2 * distance - records - 1;
    let count = |half: usize| {
        let pairs = sampling::windows(2 * PAIRS, 1, span)
            .enumerate()
            .skip(half)
            .step_by(2);
        pairs
            .filter(|&(index, first)| {
                is_shifted(first, first + distance + sampling::jitter(index, distance))
            })
            .count()
    };
    matches!(count(0), some @ 1.. if some + count(1) >= SHIFTED_PAIRS)
}

/// Where the commonest signature stands, and its period, which is no multiple of the record.
fn find_signature(bytes: &[u8], record: usize) -> Option<(usize, usize)> {
    const SLOTS: usize = 1 << 16;

    let (words, mut latest, mut found) = (Words::of(bytes), vec![0_u32; SLOTS], Vec::new());
    let signature = |at: usize| words.at(at) as u32;
    for at in 0..words.count() {
        let own = signature(at);
        let period =
            at - std::mem::replace(&mut latest[Seen::home(own.into(), SLOTS)], at as u32) as usize;
        if (SHORTEST_PERIOD.max(2 * record)..=at / 2).contains(&period)
            && signature(at - period) == own
            && signature(at - 2 * period) == own
            && !period.is_multiple_of(record)
        {
            found.push((period, own, at));
        }
    }
    found.sort_unstable();
    let alike = found.chunk_by(|own, other| (own.0, own.1) == (other.0, other.1));
    let best = alike.max_by_key(|alike| {
        ((alike.len() + 2) * alike[0].0).min(bytes.len() / 2) * alike.len().isqrt()
    })?;
    ((best.len() + 2) * best[0].0 > bytes.len() / 2).then_some((best[0].2, best[0].0))
}

/// The place of each. One that follows a period after another has no look-alike before it.
fn all_signatures(bytes: &[u8], signature: &[u8], period: usize) -> Vec<usize> {
    let finder = memmem::Finder::new(signature);
    let next = |&at: &usize| match bytes
        .get(at + period..)
        .is_some_and(|rest| rest.starts_with(signature))
    {
        true => Some(at + period),
        false => Some(at + SIGNATURE + finder.find(&bytes[at + SIGNATURE..])?),
    };
    std::iter::successors(finder.find(bytes), next).collect()
}

/// How many bytes before its signature a header starts, and its length, which leaves a multiple of `step` in a period.
/// A header's byte is like that of the header before, and unlike that of the record before.
fn extent(
    bytes: &[u8],
    signatures: &[usize],
    period: usize,
    record: usize,
    step: usize,
) -> Option<(usize, usize)> {
    let reach = REACH.min(period / 4);
    let steady = signatures.windows(2).filter(|pair| {
        pair[0] >= reach && pair[1] - pair[0] == period && pair[1] + reach <= bytes.len()
    });
    let steady: SmallVec<[usize; COMPARED]> =
        steady.map(|pair| pair[1] - reach).take(COMPARED).collect();
    let score = |at: usize| match (
        bytes[at] == bytes[at - period],
        bytes[at] == bytes[at - record],
    ) {
        (true, is_like_record) => i32::from(!is_like_record),
        (false, _) => -1,
    };
    let mut sums = vec![0];
    for offset in 0..2 * reach {
        sums.push(
            sums[offset]
                + steady
                    .iter()
                    .map(|start| score(start + offset))
                    .sum::<i32>(),
        );
    }
    let lens = (period % step..2 * reach).step_by(step);
    let all = lens.flat_map(|len| {
        (reach.saturating_sub(len)..=reach.min(2 * reach - len)).map(move |start| (start, len))
    });
    let (start, len) = all.min_by_key(|&(start, len)| sums[start] - sums[start + len])?;
    Some((reach - start, len))
}

/// What to pick from a `packet`, which runs from one header of `len` bytes to the next.
fn picks(
    bytes: &[u8],
    packet: Range<usize>,
    len: usize,
    period: usize,
    record: usize,
) -> [Range<usize>; 2] {
    let Range { start, end } = packet;
    let Some(extra) = packet.len().checked_sub(period) else {
        return [packet, 0..0];
    };
    // Something else has come between, either before the records or after them.
    let extra = if extra < period {
        extra
    } else {
        extra % record
    };
    let roughness = |first: usize| -> u32 {
        let pairs = bytes[first..][..period - len]
            .iter()
            .zip(&bytes[(start + len).saturating_sub(period)..]);
        pairs
            .map(|(now, before)| u8::BITS - now.abs_diff(*before).leading_zeros())
            .sum()
    };
    match extra > 0 && roughness(start + len + extra) < roughness(start + len) {
        true => [start..start + len + extra, 0..0],
        false => [start..start + len, end - extra..end],
    }
}
