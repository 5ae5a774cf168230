//! Joining each column's shapes and numbers into rows of text. The streams are untrusted.

use super::{
    DIGIT_BYTES, EIGHT_DIGITS, Filling, MARK, MAX_CELL, MAX_DIGITS, MAX_PADDING, MAX_SHAPE, Moves,
    SPAN, Shape, Style, word,
};
use crate::error::Damage;
use crate::kernel::shared::vector::Vector;

/// A call stops at the first cell that ends after this many bytes.
const FILLED: usize = 16 << 10;
/// What one cell may write, with its slack.
const REACH: usize = MAX_PADDING + MAX_CELL + 4 * MAX_SHAPE;
/// The bytes that [`join`] writes to.
pub(crate) const TILE: usize = FILLED + REACH;

const ZEROS: u64 = 0x3030_3030_3030_3030;

/// A shape in the form that is quickest to fill.
struct Mould {
    /// A decimal has its text on both sides of the middle. The others start at 0.
    text: [u8; 2 * MAX_SHAPE],
    len: u8,
    filling: Filling,
    ends_row: bool,
    is_padded: bool,
    moves: Moves,
    /// The least magnitude that is too large.
    limit: u64,
}

impl Mould {
    fn new(shape: &Shape) -> Self {
        let mut mould = Self {
            text: [0; 2 * MAX_SHAPE],
            len: shape.len,
            filling: shape.filling,
            ends_row: shape.ends_row,
            is_padded: shape.is_padded,
            moves: Moves::new([]),
            limit: 10_u64.pow(MAX_DIGITS as u32),
        };
        mould.text[..MAX_SHAPE].copy_from_slice(&shape.text);
        match shape.filling {
            Filling::Digits { at } => {
                let slots = shape.slots(at).rev().map(|place| place - usize::from(at));
                mould.moves = Moves::new((0..DIGIT_BYTES).rev().zip(slots));
                mould.limit = 10_u64.pow(shape.slots(at).count() as u32);
            }
            Filling::Decimal { at, .. } => mould.text.copy_within(at.into()..MAX_SHAPE, MAX_SHAPE),
            Filling::Nothing | Filling::Text => {}
        }
        mould
    }
}

/// The unread rest of one column's streams.
pub(crate) struct ColumnReader<'a> {
    style: Style,
    moulds: Vec<Mould>,
    indexes: Stream<'a>,
    numbers: Stream<'a>,
    least: i64,
    text: &'a [u8],
}

/// Little-endian numbers of up to eight bytes.
struct Stream<'a> {
    /// They go on for at least eight bytes after the last.
    bytes: &'a [u8],
    width: usize,
    mask: u64,
    read: usize,
    count: usize,
}

impl<'a> Stream<'a> {
    fn new((bytes, width, count): (&'a [u8], usize, usize)) -> Self {
        Self {
            bytes,
            width,
            mask: u64::MAX.checked_shr(64 - 8 * width as u32).unwrap_or(0),
            read: 0,
            count,
        }
    }

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        (self.read < self.count).then_some(())?;
        let at = self.read * self.width;
        self.read += 1;
        Some(word(self.bytes.get(at..at + 8)?, 0) & self.mask)
    }
}

impl<'a> ColumnReader<'a> {
    /// The shapes must be valid. Each stream is its bytes with eight more, its width and its count.
    pub fn new(
        style: Style,
        shapes: &[Shape],
        [indexes, numbers]: [(&'a [u8], usize, usize); 2],
        least: i64,
        text: &'a [u8],
    ) -> Self {
        Self {
            style,
            moulds: shapes.iter().map(Mould::new).collect(),
            indexes: Stream::new(indexes),
            numbers: Stream::new(numbers),
            least,
            text,
        }
    }
}

/// How far the joining has come.
pub(crate) struct Joiner<'a> {
    columns: Vec<ColumnReader<'a>>,
    latest: Vec<i64>,
    column: usize,
    /// The bytes of the present row so far.
    offset: usize,
}

impl<'a> Joiner<'a> {
    /// There must be a column, and each neighbour must be one.
    pub fn new(columns: Vec<ColumnReader<'a>>) -> Self {
        Self {
            latest: vec![0; columns.len()],
            columns,
            column: 0,
            offset: 0,
        }
    }

    pub fn is_used_up(&self) -> bool {
        self.columns.iter().all(|column| {
            let streams = [&column.indexes, &column.numbers];
            column.text.is_empty() && streams.iter().all(|stream| stream.read == stream.count)
        })
    }
}

#[inline(always)]
pub(in crate::kernel) fn join<V: Vector>(
    joiner: &mut Joiner<'_>,
    tile: &mut [u8; TILE],
) -> Result<usize, Damage> {
    let (mut filled, mut row_start) = (0, joiner.offset.wrapping_neg());
    let (mut first, latest) = (joiner.column, &mut joiner.latest[..]);
    loop {
        for (column, index) in joiner.columns[first..].iter_mut().zip(first..) {
            let Some(shape) = (if filled < FILLED {
                column.indexes.next()
            } else {
                None
            }) else {
                (joiner.column, joiner.offset) = (index, filled.wrapping_sub(row_start));
                return Ok(filled);
            };
            let mould = column.moulds.get(shape as usize).ok_or(Damage::CellShape)?;
            let (len, style) = (usize::from(mould.len), &column.style);
            // Returns where a cell of this length starts, after its padding.
            let mut start = |len: usize| {
                if mould.is_padded {
                    tile[filled..][..MAX_PADDING].fill(b' ');
                    filled += style.alignment.padding(filled.wrapping_sub(row_start), len);
                }
                filled += len;
                (filled - len).min(FILLED + MAX_PADDING)
            };
            let mut number = || {
                let stored = column.numbers.next().ok_or(Damage::CellStreams)? as i64;
                let more = style.neighbour.map_or(0, |other| latest[other]);
                latest[index] = stored.wrapping_add(column.least).wrapping_add(more);
                Ok(latest[index])
            };
            match mould.filling {
                Filling::Nothing => {
                    let start = start(len);
                    put(&mut tile[start..], &mould.text, len);
                }
                Filling::Digits { at } => {
                    let number = number()? as u64;
                    (number < mould.limit)
                        .then_some(())
                        .ok_or(Damage::CellNumber)?;
                    let (start, at) = (start(len), usize::from(at) % MAX_SHAPE);
                    let mut span = mould.moves.apply::<V>(&digits(number, 0));
                    for (byte, &text) in span.iter_mut().zip(&mould.text[at..][..SPAN]) {
                        *byte |= text;
                    }
                    put(&mut tile[start..], &mould.text, len);
                    tile[start + at..][..SPAN].copy_from_slice(&span);
                }
                Filling::Decimal { at, whole, places } => {
                    let number = number()?;
                    let (magnitude, sign) = (number.unsigned_abs(), usize::from(number < 0));
                    let (at, all) = (usize::from(at) % MAX_SHAPE, usize::from(style.places) % 32);
                    let (whole, places) = (usize::from(whole), usize::from(places));
                    // The digits before and after the point, and how many of each are written.
                    macro_rules! write_around {
                        ($before:expr, $after:expr, $whole:expr, $places:expr, $piece:expr) => {{
                            let (whole, places) = ($whole % 32, $places % 32);
                            let fraction = places + usize::from(places > 0);
                            let start = start(len + sign + whole + fraction);
                            let out = &mut tile[start..][..4 * MAX_SHAPE];
                            put(out, &mould.text, at);
                            out[at] = b'-';
                            out[at + sign..][..$piece].copy_from_slice($before);
                            let point = at + sign + whole;
                            out[point] = style.point;
                            out[point + 1..][..$piece].copy_from_slice($after);
                            put(
                                &mut out[point + fraction..],
                                &mould.text[MAX_SHAPE..],
                                len - at,
                            );
                        }};
                    }
                    if (magnitude < EIGHT_DIGITS) & (whole + all <= 8) {
                        let digits = eight_digits(magnitude);
                        let skipped = (digits.trailing_zeros() as usize / 8).min(8 - all - whole);
                        let places = all - (digits.leading_zeros() as usize / 8).min(all - places);
                        let from = |digit: usize| {
                            (digits | ZEROS)
                                .wrapping_shr(8 * digit as u32)
                                .to_le_bytes()
                        };
                        write_around!(&from(skipped), &from(8 - all), 8 - all - skipped, places, 8);
                    } else {
                        (magnitude < mould.limit)
                            .then_some(())
                            .ok_or(Damage::CellNumber)?;
                        let mut text = [0; 2 * SPAN];
                        text[..SPAN].copy_from_slice(&digits(magnitude, ZEROS));
                        let [high, middle, low] = [0, 1, 2].map(|index| word(&text, index) ^ ZEROS);
                        let lower = u128::from(middle) | u128::from(low) << 64;
                        let leading = if high == 0 {
                            64 + lower.trailing_zeros()
                        } else {
                            high.trailing_zeros()
                        };
                        let trailing = if lower == 0 {
                            128 + high.leading_zeros()
                        } else {
                            lower.leading_zeros()
                        };
                        let point = (DIGIT_BYTES - all) % SPAN;
                        let skipped = (leading as usize / 8).min(point - whole);
                        let places = all - (trailing as usize / 8).min(all - places);
                        write_around!(
                            &text[skipped..][..SPAN],
                            &text[point..][..SPAN],
                            point - skipped,
                            places,
                            SPAN
                        );
                    }
                }
                Filling::Text => {
                    let cell = &column.text[..column.text.len().min(MAX_CELL)];
                    let cell = &cell[..memchr::memchr(MARK, cell).ok_or(Damage::CellStreams)?];
                    let start = start(cell.len() + len);
                    tile[start..][..cell.len()].copy_from_slice(cell);
                    put(&mut tile[start + cell.len()..], &mould.text, len);
                    column.text = &column.text[cell.len() + 1..];
                }
            }
            if mould.ends_row {
                break;
            }
        }
        (first, row_start) = (0, filled);
    }
}

/// Copies at least `len` bytes, and at most [`MAX_SHAPE`].
#[inline(always)]
fn put(out: &mut [u8], text: &[u8], len: usize) {
    out[..32].copy_from_slice(&text[..32]);
    if len > 32 {
        out[32..MAX_SHAPE].copy_from_slice(&text[32..MAX_SHAPE]);
    }
}

/// The digits of a number below 10^8, each in a byte, the most significant in the lowest. Each step
/// halves every group, and divides by multiplying.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let high = u64::from(number as u32 / 10_000);
    let fours = high | (number - high * 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = high | (fours - high * 100) << 16;
    let high = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    high | (pairs - high * 10) << 8
}

/// The [`DIGIT_BYTES`] digits of a number below 10^18, with the bits of `with` set in each word.
#[inline(always)]
fn digits(number: u64, with: u64) -> [u8; SPAN] {
    let upper = number / EIGHT_DIGITS;
    let top = upper / EIGHT_DIGITS;
    let words = [
        (top / 10) << 48 | (top % 10) << 56,
        eight_digits(upper - top * EIGHT_DIGITS),
        eight_digits(number - upper * EIGHT_DIGITS),
    ];
    let mut digits = [0; SPAN];
    for (index, word) in words.into_iter().enumerate() {
        digits[8 * index..][..8].copy_from_slice(&(word | with).to_le_bytes());
    }
    digits
}
