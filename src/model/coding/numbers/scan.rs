//! Finding the numbers in some text, and giving each a *label*: a hash of the text before it.
//!
//! Only size rests on this, since the writer checks that a number's form prints it as it stands.

use crate::kernel::{Vector, VectorWork};
use crate::model::coding::text::parser::{first_bytes, word};
use crate::model::coding::text::shape::{MAX_DIGITS, MAX_SHAPE, SPAN};
use crate::sampling::MIXER;

/// A number in the text. [`MAX_SHAPE`] bytes from its start on lie within the text, and [`SPAN`] before it.
#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub start: u32,
    pub label: u16,
    /// With its sign. It is below [`SPAN`].
    pub len: u8,
    /// The digits after its point, or [`Token::GROUPS`].
    pub places: u8,
}

impl Token {
    /// It has several groups of digits, as a date has.
    pub const GROUPS: u8 = SPAN as u8 - 1;

    pub fn text(self, all: &[u8]) -> &[u8] {
        &all[self.start as usize..][..self.len.into()]
    }
}

/// Appends the numbers of a text, but for those at its very ends. It stops when there are about `most`.
pub struct Scan<'a> {
    pub text: &'a [u8],
    pub list_labels: u8,
    pub most: usize,
    pub tokens: &'a mut Vec<Token>,
}

/// The bytes before a number's first digit that are looked at: its label, its sign and a point.
const BEFORE: usize = 2 * SPAN;
/// About the bytes at both ends of a text together whose numbers are not found.
pub const UNSCANNED: usize = BEFORE + MAX_SHAPE + 32;
type Around = [u8; BEFORE + MAX_SHAPE];

impl VectorWork for Scan<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            text,
            list_labels,
            most,
            tokens,
        } = self;
        let mut labeller = Labeller {
            name: 0,
            index: 0,
            last: list_labels.into(),
        };
        let factor = if list_labels > 0 { MIXER } else { 0 };
        // Where the last number or hexadecimal word ended.
        let mut end = BEFORE;
        let (mut at, mut earlier_digits, mut earlier_points) = (BEFORE, 0, 0);
        while let Some(bytes) = text
            .get(at..)
            .and_then(<[u8]>::first_chunk::<{ 64 + MAX_SHAPE }>)
            && tokens.len() < most
        {
            let digits = within::<V, 64>(bytes, b'0', b'9');
            let after_digits = digits << 1 | earlier_digits >> 63;
            let points = within::<V, 64>(bytes, b'.', b'.') & after_digits;
            let mut firsts = digits & !after_digits & !(points << 1 | earlier_points >> 63);
            while firsts != 0 {
                let first = at + firsts.trailing_zeros() as usize;
                firsts &= firsts - 1;
                if let Some(free) = first.checked_sub(end)
                    && let Some(around) = text[first - BEFORE..].first_chunk()
                {
                    let found = Found::at::<V>(around, free);
                    if let Some(places) = found.places {
                        let label =
                            labeller.next::<V>(around, found.start, free + found.start - BEFORE)
                                ^ found.pattern;
                        tokens.push(Token {
                            start: (first + found.start - BEFORE) as u32,
                            label: (label.wrapping_mul(factor) >> 48) as u16,
                            len: (found.end - found.start) as u8,
                            places,
                        });
                    }
                    end = first + found.end - BEFORE;
                }
            }
            (at, earlier_digits, earlier_points) = (at + 64, digits, points);
        }
    }
}

/// A bit for each of the first `N` bytes that lies from `least` to `most`.
#[inline(always)]
fn within<V: Vector, const N: usize>(bytes: &[u8], least: u8, most: u8) -> u64 {
    let mut bits = 0;
    for at in (0..N).step_by(V::LEN) {
        let above = V::load(&bytes[at..]).sub(V::splat(least));
        bits |= above.min(V::splat(most - least)).equals(above).top_bits() << at;
    }
    bits
}

/// What stands at a digit. Its bounds count from the start of the bytes around that.
struct Found {
    start: usize,
    end: usize,
    /// As in a token. `None` leaves it in the text.
    places: Option<u8>,
    /// For groups, where the digits are.
    pattern: u64,
}

impl Found {
    /// The `free` bytes before the digit belong to no earlier number.
    #[inline(always)]
    fn at<V: Vector>(around: &Around, free: usize) -> Self {
        let bytes = &around[BEFORE..];
        let digits = within::<V, SPAN>(bytes, b'0', b'9');
        let whole = (digits as u32).trailing_ones() as usize;
        let (before, next) = (around[BEFORE - 1], bytes[whole]);
        let second = ((digits >> (whole + 1)) as u32).trailing_ones() as usize;
        let after = whole + 1 + second;
        if (bytes[after % MAX_SHAPE] == next) & (digits >> ((after + 1) % 64) & 1 == 1)
            && second > 0
            && matches!(next, b'-' | b'/' | b':' | b'.')
        {
            return Self::groups(bytes, digits, whole);
        }
        let is_hex = |byte: u8| (byte | 0x20).wrapping_sub(b'a') < 6;
        if is_hex(before) | is_hex(next)
            && let Some(len) = hexadecimal_len(around, whole)
        {
            return Self {
                start: BEFORE,
                end: BEFORE + len,
                places: None,
                pattern: 0,
            };
        }
        let has_fraction = (next == b'.') & (second > 0);
        let lacks_whole = (before == b'.') & !has_fraction & (free > 0);
        let start = BEFORE - usize::from(lacks_whole);
        // A minus right after a number is a dash.
        let has_sign = (around[start - 1] == b'-') & (free > 1 + usize::from(lacks_whole));
        let end = if has_fraction { after } else { whole };
        let places = usize::from(has_fraction) * second + usize::from(lacks_whole) * whole;
        Self {
            start: start - usize::from(has_sign),
            end: BEFORE + end,
            places: (end <= MAX_DIGITS + 1).then_some(places as u8),
            pattern: 0,
        }
    }

    /// Three or more groups with one separator: an address, a time, or a date with its time.
    #[inline(always)]
    fn groups(bytes: &[u8], digits: u64, first_len: usize) -> Self {
        let digits = digits & u64::from(u32::MAX >> 1);
        let group_after = |end: usize| (digits >> (end + 1)).trailing_ones() as usize;
        let joined = |mut end: usize| {
            let separator = bytes[end];
            while bytes[end] == separator && group_after(end) > 0 {
                end += 1 + group_after(end);
            }
            end
        };
        let (mut end, mut is_time) = (joined(first_len), bytes[first_len] == b':');
        if !is_time
            && matches!(bytes[end], b' ' | b'T' | b'_' | b'-')
            && group_after(end) == 2
            && matches!(bytes[end + 3], b':' | b'.')
        {
            (end, is_time) = (joined(end + 3), true);
        }
        if is_time && matches!((bytes[end], group_after(end)), (b'.', 1..) | (b',', 3)) {
            end += 1 + group_after(end);
        }
        // The first digits stay in the text if there are too many.
        let mut pattern = digits & ((1 << end) - 1);
        while pattern.count_ones() as usize > MAX_DIGITS {
            pattern &= pattern - 1;
        }
        Self {
            start: BEFORE + pattern.trailing_zeros() as usize,
            end: BEFORE + end,
            places: Some(Token::GROUPS),
            pattern,
        }
    }
}

/// If the first `whole` digits are part of a hash or a UUID, the bytes from them to its end. Its pieces would make no columns.
fn hexadecimal_len(around: &Around, whole: usize) -> Option<usize> {
    let bytes = &around[BEFORE..];
    let is_hex = |byte: &&u8| byte.is_ascii_hexdigit();
    let before = around[..BEFORE].iter().rev().take_while(is_hex).count();
    let after = bytes[whole..].iter().take_while(is_hex).count();
    // One letter is a name, a unit or an exponent.
    let is_word = bytes
        .get(whole + after)
        .is_some_and(u8::is_ascii_alphabetic)
        || around[..BEFORE - before]
            .last()
            .is_some_and(|&byte| byte.is_ascii_alphabetic() && byte != b'x');
    let pairs = bytes[whole..].windows(2);
    let goes_on = |pair: &&[u8]| {
        pair[0].is_ascii_hexdigit()
            || (matches!(pair[0], b'-' | b':') && pair[1].is_ascii_hexdigit())
    };
    (before + after > 1 && !is_word).then(|| whole + pairs.take_while(goes_on).count())
}

/// Numbers with letters or a line end before them are labelled by that text. Any other is the next in a list.
struct Labeller {
    /// The label of the list's first number.
    name: u64,
    /// The place in that list, which goes up to `last`.
    index: u64,
    last: u64,
}

impl Labeller {
    /// The most bytes that make a label.
    const LEN: usize = 16;

    /// For a number from `start` on, which is `gap` bytes after the last.
    #[inline(always)]
    fn next<V: Vector>(&mut self, around: &Around, start: usize, gap: usize) -> u64 {
        // From here on, bit 31 stands for the last byte before the number.
        let before = &around[start - SPAN..];
        let line_ends = within::<V, SPAN>(before, b'\n', b'\n') as u32;
        let letters = within::<V, SPAN>(before, b'@', u8::MAX) as u32;
        // Padding and indentation are skipped. An indented line goes on with the list of the one before.
        let blanks = within::<V, SPAN>(before, 0, b' ') as u32 & !(line_ends & 1 << 31);
        let skipped = (blanks.leading_ones() as usize).min(gap).min(SPAN - 1);
        let (line_ends, letters) = (line_ends << skipped, letters << skipped);
        let on_line = line_ends.leading_zeros() as usize + 1;
        let len = (gap - skipped).min(on_line).min(Self::LEN);
        // A letter right after a number is its unit or its exponent.
        let named = len.min(gap.saturating_sub(skipped + 1));
        let has_name = (on_line <= len) | ((letters.leading_zeros() as usize) < named);

        let last = &around[(start - skipped - Self::LEN) % BEFORE..];
        let dropped = first_bytes::<{ Self::LEN }>(Self::LEN - len);
        let [early, late] = [0, 1].map(|index| word(last, index) & !word(dropped, index));
        let own = early.wrapping_mul(MIXER) ^ late.swap_bytes();
        let name = own.wrapping_mul(MIXER).rotate_left(32);
        self.name = std::hint::select_unpredictable(has_name, name, self.name);
        self.index = std::hint::select_unpredictable(has_name, 0, (self.index + 1).min(self.last));
        own ^ self.name.wrapping_add(self.index)
    }
}
