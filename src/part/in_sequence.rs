//! The payload of a small part: codeword after codeword, through the bit writer and reader.

use crate::bytes::Cursor;
use crate::error::{Damage, Fault, require};
use crate::huffman::{BitReader, BitWriter, Lookup, Ranking, Symbols};

use super::bundles::MAX_DEPTH;

const _: () = assert!(2 * MAX_DEPTH as u32 <= BitWriter::MOST);

#[inline(always)]
pub fn write(bytes: &[u8], symbols: &Symbols, code: &Ranking, writer: &mut BitWriter) {
    let (mut codewords, mut lengths) = ([0; 256], [0; 256]);
    code.for_each_short(MAX_DEPTH as u32, |symbol, codeword, length| {
        let value = usize::from(symbols.values()[symbol]);
        (codewords[value], lengths[value]) = (codeword as u32, length as u8);
    });
    let of = |byte: u8| {
        (
            u64::from(codewords[usize::from(byte)]),
            u32::from(lengths[usize::from(byte)]),
        )
    };
    // On the stack, the writer's fields can stay in registers.
    let (mut own, (pairs, last)) = (std::mem::take(writer), bytes.as_chunks::<2>());
    for [first, second] in pairs.iter().map(|pair| pair.map(of)) {
        own.put(first.0 << second.1 | second.0, first.1 + second.1);
    }
    last.iter()
        .map(|&byte| of(byte))
        .for_each(|(codeword, length)| own.put(codeword, length));
    *writer = own;
}

/// `out` is as long as the sum of the counts, and their codewords have `bits` bits.
#[inline(always)]
pub fn read(
    body: &mut Cursor<'_>,
    bits: usize,
    symbols: &Symbols,
    code: &Ranking,
    out: &mut [u8],
) -> Result<(), Fault> {
    // The reader is faster where it may look past the payload.
    let mut reader = BitReader::new(body.0);
    body.take(bits.div_ceil(8))?;
    Lookup::new(code)
        .decode(&mut reader, out)
        .ok_or(Damage::Payload)?;
    let mut seen = [0; 256];
    for slot in out {
        seen[usize::from(*slot)] += 1;
        *slot = symbols.values()[usize::from(*slot)];
    }
    require(seen.starts_with(symbols.counts()), Damage::Payload)
}
