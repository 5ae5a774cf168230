//! Turning a fuzzer's input into choices and bytes.

/// The first bytes of an input make its plan.
pub const DRAWN: usize = 32;

/// This byte, a period and a length stand for a run, so that short inputs reach the limits of cells and lags.
pub const RUN: u8 = 0xFE;

/// Some bytes, and after them pseudo-random ones.
#[derive(Clone)]
pub struct Draws<'a> {
    bytes: &'a [u8],
    state: u64,
}

pub fn split(input: &[u8]) -> (Draws<'_>, Vec<u8>) {
    const MOST: usize = 12_000;

    let (drawn, mut rest) = input.split_at(input.len().min(DRAWN));
    let mut bytes = Vec::new();
    while let [byte, after @ ..] = rest {
        rest = after;
        match after {
            [period, len, after @ ..]
                if *byte == RUN && usize::from(period % 64) < bytes.len() && bytes.len() < MOST =>
            {
                (0..20 * usize::from(*len))
                    .for_each(|_| bytes.push(bytes[bytes.len() - 1 - usize::from(period % 64)]));
                rest = after;
            }
            _ => bytes.push(*byte),
        }
    }
    (Draws::new(drawn, 0), bytes)
}

impl<'a> Draws<'a> {
    pub fn new(bytes: &'a [u8], state: u64) -> Self {
        Self { bytes, state }
    }

    pub fn byte(&mut self) -> u8 {
        let own = self.bytes.split_off_first().copied();
        self.state = (self.state ^ u64::from(own.unwrap_or(0)))
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        own.unwrap_or((self.state >> 56) as u8)
    }

    pub fn below(&mut self, end: usize) -> usize {
        let high = if end > 256 { self.byte() } else { 0 };
        usize::from(u16::from_le_bytes([self.byte(), high])) % end.max(1)
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == times - 1
    }

    /// Mostly below `end`, and now and then a little beyond.
    pub fn about_below(&mut self, end: usize) -> usize {
        if self.one_in(64) {
            end + self.below(2)
        } else {
            self.below(end)
        }
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}
