//! Pieces of files that the encoder would not write.

pub const START: &[u8] = b"\x89HUF\x01";

pub const PLAIN: u8 = 2;
pub const LANES: u8 = 3;
pub const CONTEXTS: u8 = 4;

/// A frame of one block, whose header is right for `original` whatever the body holds.
pub fn frame(model: u8, original: &[u8], body: &[&[u8]]) -> Vec<u8> {
    let body = body.concat();
    let lengths = (original.len() - 1 + ((body.len() - 1) << 20)).to_le_bytes();
    let checksum = crc32fast::hash(&[&[0; 8], original].concat()).to_le_bytes();
    [
        START,
        &[model],
        &lengths[..5],
        &checksum,
        &body,
        &[0xFF],
        &(original.len() as u64).to_le_bytes(),
    ]
    .concat()
}

pub fn stored(bytes: &[u8]) -> Vec<u8> {
    [&((bytes.len() as u32) << 8).to_le_bytes(), bytes].concat()
}

pub fn constant(len: usize, value: u8) -> Vec<u8> {
    [&((len as u32) << 8 | 1).to_le_bytes()[..], &[value]].concat()
}

/// Zeros and ones as padded bytes. Spaces are skipped.
pub fn bits(text: &str) -> Vec<u8> {
    let digits: Vec<u8> = text
        .bytes()
        .filter(|&digit| digit != b' ')
        .map(|digit| digit - b'0')
        .collect();
    digits
        .chunks(8)
        .map(|byte| {
            byte.iter()
                .zip((0..8).rev())
                .map(|(bit, at)| bit << at)
                .sum()
        })
        .collect()
}

/// The table for the values 0, 1, 2 and so on.
pub fn table(counts: &[usize]) -> Vec<u8> {
    let run = |len: usize| format!("{len:0width$b}", width = 2 * len.ilog2() as usize + 1);
    let mut text: String = [1, counts.len(), 256 - counts.len()]
        .into_iter()
        .filter(|&len| len > 0)
        .map(run)
        .collect();
    let mut previous = 0;
    for count in counts {
        let digits = format!("{count:b}");
        let zigzag = if digits.len() >= previous {
            2 * (digits.len() - previous)
        } else {
            2 * (previous - digits.len()) - 1
        };
        text += &format!("{}1{}{}", "0".repeat(zigzag / 2), zigzag % 2, &digits[1..]);
        previous = digits.len();
    }
    bits(&text)
}

/// A part for a one and then `len − 1` zeros, whose innermost bitmap lies `levels` deep.
pub fn nested(len: usize, levels: usize) -> Vec<u8> {
    if levels == 0 {
        return stored(&one_then_zeros(len));
    }
    [
        &[3],
        &table(&[len - 1, 1])[..],
        &[0],
        &nested(len.div_ceil(8), levels - 1),
        &[0],
    ]
    .concat()
}

pub fn one_then_zeros(len: usize) -> Vec<u8> {
    (0..len).map(|at| u8::from(at == 0)).collect()
}

/// A section in the stored model.
pub fn section(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32 | 1 << 24).to_le_bytes(), bytes].concat()
}
