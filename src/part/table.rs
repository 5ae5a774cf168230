//! The frequency table in a part's header: the exact counts, in about 1.3 bytes a value.
//!
//! First come the lengths of the alternating runs of absent and present values. Then, for each
//! present value, how its count's bit length differs from the previous one, and the count's other
//! bits.

use super::MAX_LEN;
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault};
use crate::huffman::{BitReader, BitWriter, Frequencies};

const MAX_COUNT_BITS: u32 = MAX_LEN.ilog2() + 1;

pub fn write(frequencies: &Frequencies, sink: &mut Sink) {
    let mut writer = BitWriter::default();
    // An Elias gamma code. Only the first run, of absent values, can be empty; it is written plus
    // one.
    let mut write_run = |len: usize| writer.write(len as u32, 2 * len.ilog2() + 1);
    let leading = frequencies
        .0
        .iter()
        .take_while(|&&count| count == 0)
        .count();
    write_run(leading + 1);
    frequencies.0[leading..]
        .chunk_by(|a, b| (*a == 0) == (*b == 0))
        .for_each(|run| write_run(run.len()));

    let mut previous = 0;
    for (_, count) in frequencies.present() {
        let bits = count.ilog2() + 1;
        let step = bits as i32 - previous as i32;
        // The size of the step in unary, and its sign. Together they make a Rice code of its zigzag
        // form.
        let zigzag = (step << 1 ^ step >> 31) as u32;
        writer.write(2 | zigzag & 1, zigzag / 2 + 2);
        writer.write(count ^ 1 << (bits - 1), bits - 1);
        previous = bits;
    }
    sink.put(&writer.finish());
}

/// Reads a table of at least two values whose counts sum to at most [`MAX_LEN`].
pub fn read(body: &mut Cursor<'_>) -> Result<Frequencies, Fault> {
    let mut reader = BitReader::new(body.0);
    let frequencies = read_counts(&mut reader)
        .filter(|frequencies| frequencies.distinct() >= 2 && frequencies.total() <= MAX_LEN)
        .ok_or(Damage::FrequencyTable)?;
    body.take(reader.position().div_ceil(8))?;
    Ok(frequencies)
}

fn read_counts(reader: &mut BitReader<'_>) -> Option<Frequencies> {
    let mut read_run = || -> Option<usize> {
        let more_bits = Some(reader.peek().leading_zeros()).filter(|&bits| bits <= 8)?;
        Some(reader.read(2 * more_bits + 1)? as usize)
    };
    let mut counts = [0; 256];
    let mut rest = counts.get_mut(read_run()? - 1..)?;
    let mut is_present = true;
    while !rest.is_empty() {
        rest.split_off_mut(..read_run()?)?
            .fill(u32::from(is_present));
        is_present = !is_present;
    }

    let mut bits: u32 = 0;
    for count in counts.iter_mut().filter(|count| **count > 0) {
        // One look at the next bits holds the step's size, its sign and the count's digits.
        let next = reader.peek();
        let size = (next | 1 << 32).leading_zeros();
        let after_size = next << (size + 1);
        bits = bits.wrapping_add(size ^ (after_size as i64 >> 63) as u32);
        if !(1..=MAX_COUNT_BITS).contains(&bits) {
            return None;
        }
        *count = ((after_size | 1 << 63) >> (64 - bits)) as u32;
        reader.skip(size + 1 + bits)?;
    }
    Some(Frequencies(counts))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through_table(count: impl Fn(usize) -> u32) -> (Frequencies, Result<Frequencies, Fault>) {
        let (frequencies, mut sink) = (Frequencies(std::array::from_fn(count)), Sink::default());
        write(&frequencies, &mut sink);
        (frequencies, read(&mut Cursor(sink.bytes())))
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
