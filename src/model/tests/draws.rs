//! Turning a fuzzer's input into choices and bytes.

/// The first bytes of an input make its plan.
const DRAWN: usize = 32;

/// What text and numbers consist of.
const PIECES: [&[u8]; 25] = [
    b"0",
    b"7",
    b"42",
    b"-",
    b".",
    b"3.50",
    b"1999-12-31",
    b" 23:59:07",
    b"e-05",
    b"123456789012345678",
    b",",
    b",",
    b",",
    b"\n",
    b"\n",
    b"\r\n",
    b" ",
    b"   ",
    b"\"",
    b"\",",
    b"word",
    b"\x1f",
    b"}",
    b"\0\0\0\0",
    b"\0\0\xc8\x42",
];

/// Some bytes, and after them pseudo-random ones.
#[derive(Clone)]
pub struct Draws<'a> {
    bytes: &'a [u8],
    state: u64,
}

/// The rest of an input stands for its bytes: as it is, or as pieces and runs. With those, short inputs reach the limits of cells and lags.
pub fn split(input: &[u8]) -> (Draws<'_>, Vec<u8>) {
    const MOST: usize = 9000;

    let (drawn, mut rest) = input.split_at(input.len().min(DRAWN));
    let (mut draws, mut bytes) = (Draws::new(drawn, 0), Vec::new());
    let is_raw = draws.one_in(4);
    while let Some(&code) = rest.split_off_first() {
        match (code, rest) {
            (0xFF, &[period, len, ref after @ ..])
                if usize::from(period % 16) < bytes.len() && bytes.len() < MOST =>
            {
                (0..20 * usize::from(len))
                    .for_each(|_| bytes.push(bytes[bytes.len() - 1 - usize::from(period % 16)]));
                rest = after;
            }
            (0xFE, &[byte, ref after @ ..]) => {
                bytes.push(byte);
                rest = after;
            }
            _ if is_raw => bytes.push(code),
            _ => bytes.extend(PIECES[usize::from(code) % PIECES.len()]),
        }
    }
    (draws, bytes)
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
