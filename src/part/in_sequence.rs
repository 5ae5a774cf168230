//! The payload of a small part: codeword after codeword, through the bit writer and reader.

use crate::bytes::Sink;
use crate::error::{Damage, Fault, require};
use crate::huffman::{BitReader, BitWriter, Bits, Frequencies, Ranking};

pub fn write(bytes: &[u8], frequencies: &Frequencies, code: &Ranking, sink: &mut Sink) {
    let codewords = code.codewords();
    let mut by_value = [Bits::empty(); 256];
    for (symbol, (value, _)) in frequencies.present().enumerate() {
        by_value[usize::from(value)] = codewords.get(symbol);
    }
    let mut writer = BitWriter::default();
    for &byte in bytes {
        writer.write_codeword(by_value[usize::from(byte)]);
    }
    sink.put(&writer.finish());
}

/// `out` is as long as the sum of the counts.
pub fn read(
    payload: &[u8],
    frequencies: &Frequencies,
    code: &Ranking,
    out: &mut [u8],
) -> Result<(), Fault> {
    let mut unseen: Vec<(u8, u32)> = frequencies.present().collect();
    let mut reader = BitReader::new(payload);
    for slot in out {
        let (value, count) = &mut unseen[code.decode(&mut reader).ok_or(Damage::Payload)?];
        require(*count > 0, Damage::Payload)?;
        *count -= 1;
        *slot = *value;
    }
    Ok(())
}
