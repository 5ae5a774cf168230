//! The frequency table in a part's header: the exact counts, in about 1.3 bytes a value.
//!
//! First come the lengths of the alternating runs of absent and present values. Then, for each
//! present value, how its count's bit length differs from the previous one, and the count's other
//! bits.

use super::MAX_LEN;
use crate::bytes::Cursor;
use crate::error::{Damage, Fault};
use crate::huffman::{BitReader, BitWriter, Symbols};

const MAX_COUNT_BITS: u32 = MAX_LEN.ilog2() + 1;

/// Ends on a whole byte.
#[inline(always)]
pub fn write(symbols: &Symbols, writer: &mut BitWriter) {
    // On the stack, the writer's fields can stay in registers.
    let mut own = std::mem::take(writer);
    // An Elias gamma code. Only the first run, of absent values, can be empty; it is written plus
    // one.
    let mut write_run = |len: usize| own.put(len as u64, 2 * len.ilog2() + 1);
    let mut end = 0;
    for run in symbols.values().chunk_by(|a, b| b - a == 1) {
        write_run(usize::from(run[0]) - end + usize::from(end == 0));
        write_run(run.len());
        end = usize::from(run[0]) + run.len();
    }
    if end < 256 {
        write_run(256 - end);
    }

    let mut previous = 0;
    for &count in symbols.counts() {
        let bits = u32::BITS - count.leading_zeros();
        let step = bits as i32 - previous as i32;
        // The size of the step in unary, and its sign. Together they make a Rice code of its zigzag
        // form. The count's other digits follow.
        let (size, sign) = (step ^ step >> 31, u64::from(step < 0));
        let digits = u64::from(count) ^ 1 << (bits - 1);
        own.put((2 | sign) << (bits - 1) | digits, size as u32 + 1 + bits);
        previous = bits;
    }
    own.put(0, own.position().wrapping_neg() as u32 % 8);
    *writer = own;
}

/// Reads a table of at least two values whose counts sum to at most [`MAX_LEN`], and returns that sum.
#[inline(always)]
pub fn read(body: &mut Cursor<'_>, symbols: &mut Symbols) -> Result<usize, Fault> {
    let mut reader = BitReader::new(body.0);
    let total = read_counts(&mut reader, symbols)
        .filter(|&total| symbols.values().len() >= 2 && total <= MAX_LEN)
        .ok_or(Damage::FrequencyTable)?;
    body.take(reader.position().div_ceil(8))?;
    Ok(total)
}

#[inline(always)]
fn read_counts(reader: &mut BitReader<'_>, symbols: &mut Symbols) -> Option<usize> {
    /// One look at the next bits mostly holds this many counts.
    const AT_ONCE: usize = 4;

    let mut read_run = || -> Option<usize> {
        let more_bits = Some(reader.peek().leading_zeros()).filter(|&bits| bits <= 8)?;
        Some(reader.read(2 * more_bits + 1)? as usize)
    };
    symbols.clear();
    let mut at = read_run()? - 1;
    while at < 256 {
        let end = Some(at + read_run()?).filter(|&end| end <= 256)?;
        symbols.add_values(at..end);
        at = if end < 256 { end + read_run()? } else { end };
    }
    if at > 256 {
        return None;
    }

    let (mut bits, mut total) = (0_u32, 0);
    for counts in symbols.counts_mut().chunks_mut(AT_ONCE) {
        let (mut next, mut left) = (reader.peek(), BitReader::PEEKED);
        for count in counts {
            let mut entry = Entry::at(next, bits);
            if entry.len > left || entry.step_len > left {
                (next, left) = (reader.peek(), BitReader::PEEKED);
                entry = Entry::at(next, bits);
            }
            if !(1..=MAX_COUNT_BITS).contains(&entry.bits) {
                return None;
            }
            (*count, bits) = (entry.count, entry.bits);
            total += entry.count as usize;
            reader.pass(entry.len);
            (next, left) = (next << entry.len, left - entry.len);
        }
    }
    reader.skip(0).map(|()| total)
}

/// One count in a table.
struct Entry {
    count: u32,
    bits: u32,
    /// That of the step from the bits of the count before, and that of the whole.
    step_len: u32,
    len: u32,
}

impl Entry {
    /// The one in the high end of `next`. Its count and length mean something only if its bits are valid.
    #[inline(always)]
    fn at(next: u64, bits_before: u32) -> Self {
        let size = (next | 1 << 32).leading_zeros();
        let after_size = next << (size + 1);
        let bits = bits_before.wrapping_add(size ^ (after_size as i64 >> 63) as u32);
        Self {
            count: (after_size | 1 << 63).wrapping_shr(bits.wrapping_neg()) as u32,
            bits,
            step_len: size + 2,
            len: bits.wrapping_add(size + 1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Present = Vec<(u8, u32)>;

    fn through_table(count: impl Fn(usize) -> u32) -> (Present, Result<Present, Fault>) {
        let (mut symbols, mut writer) = (Symbols::NONE, BitWriter::new());
        symbols.gather(&(0..256).map(&count).collect::<Vec<_>>());
        write(&symbols, &mut writer);
        let mut symbols = Symbols::NONE;
        let read = read(&mut Cursor(writer.bytes()), &mut symbols);
        (
            (0..=255)
                .map(|value| (value, count(value.into())))
                .filter(|pair| pair.1 > 0)
                .collect(),
            read.map(|_| {
                symbols
                    .values()
                    .iter()
                    .copied()
                    .zip(symbols.counts().iter().copied())
                    .collect()
            }),
        )
    }

    #[test]
    fn keeps_exact_counts() {
        let cases = [
            |_| 4096,
            |value| (value % 2 * value) as u32,
            |value| u32::from(value >= 254),
            |value| [(1 << 20) - 1, 1].get(value).copied().unwrap_or(0),
        ];
        for case in cases {
            let (written, read) = through_table(case);
            assert_eq!(read, Ok(written));
        }
    }

    #[test]
    fn refuses_too_few_values_and_too_many_bytes() {
        let cases = [|_| 0, |value| u32::from(value == 7), |_| 4097, |_| 1 << 21];
        for case in cases {
            assert_eq!(through_table(case).1, Err(Damage::FrequencyTable.into()));
        }
    }
}
