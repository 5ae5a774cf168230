//! Where the windows of a sample lie, and the factor that spreads hashes.

/// 2^64 divided by the golden ratio. Multiplying by it mixes all of a number's bits into the high ones.
pub const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

/// The start of one of `count` windows of `len` items, among `span` items. Each window lies somewhere in its own share of
/// them, so that the windows do not all meet one column of a matrix, as evenly spaced ones could.
#[inline(always)]
pub fn window(index: usize, count: usize, len: usize, span: usize) -> usize {
    const FRACTION: u32 = 16;

    let (share, play) = (
        ((span as u64) << FRACTION) / count as u64,
        (span / count + 1).saturating_sub(len),
    );
    ((index as u64 * share) >> FRACTION) as usize + jitter(index, play)
}

/// The starts of all `count` of them.
#[inline(always)]
pub fn windows(
    count: usize,
    len: usize,
    span: usize,
) -> impl ExactSizeIterator<Item = usize> + Clone {
    (0..count).map(move |index| window(index, count, len, span))
}

/// Up to `most` windows of some bytes, of this length if there are that many.
#[inline(always)]
pub fn probes(
    bytes: &[u8],
    most: usize,
    len: usize,
) -> impl ExactSizeIterator<Item = &[u8]> + Clone {
    let len = len.min(bytes.len());
    windows(most.min(bytes.len() / len.max(1)), len, bytes.len())
        .map(move |start| &bytes[start..][..len])
}

/// A number below `span` that seems random, and is always the same for one `index`.
#[inline(always)]
pub fn jitter(index: usize, span: usize) -> usize {
    // The factor is 2^32 divided by the golden ratio. One round alone would fall in step with some periods.
    let mix = |number: u32| (number ^ number >> 15).wrapping_mul(0x9E37_79B9);
    ((u64::from(mix(mix(index as u32 + 1))) * span as u64) >> u32::BITS) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_lie_inside_and_apart() {
        for (count, len, span) in [
            (1, 5, 5),
            (7, 8, 56),
            (7, 8, 61),
            (16, 64, 1 << 20),
            (500, 1, 777),
        ] {
            let starts: Vec<usize> = windows(count, len, span).chain([span]).collect();
            assert!(
                starts.windows(2).all(|pair| pair[0] + len <= pair[1]),
                "{starts:?}"
            );
        }
    }
}
