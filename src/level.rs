//! The levels of compression.

/// How hard the encoder looks for a smaller result. Decompression needs no such setting.
///
/// ```
/// let ramp: Vec<u8> = (0..100_000_u32).flat_map(u32::to_be_bytes).collect();
/// let mut compressed = Vec::new();
/// huff::Coder::new(&huff::Options::new().level(huff::Level::Fast)).compress(&ramp, &mut compressed);
/// assert!(compressed.len() < ramp.len() / 100);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The shortest search: an array's records and fields, but no rows, dictionaries or decimals.
    Fast,
    /// Everything that an array can have, judged on a small sample.
    #[default]
    Default,
    /// A wider search, finer cuts and context tables. Much slower, and never larger than the
    /// default.
    Best,
}
