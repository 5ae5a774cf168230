//! Controls for 16-byte shuffles, which stand in for the compress and expand instructions that AVX2
//! and NEON lack. In both, a control byte of 128 or more selects zero.

use super::byte_table;

/// One control for each byte of a bitmap. Aligned, so that no control straddles two cache lines.
#[repr(align(64))]
pub struct Controls(pub [[u8; 16]; 256]);

/// One after the other, these sort 16 bytes by the bitmap bytes `a` and `b`: those with a 1 from the
/// front on, and the others from the back. `SORT[0][b]` sorts the last eight in their place, and
/// `SORT[1][a]` then puts the first eight around them.
pub static SORT: [Controls; 2] = [sort_controls(8), sort_controls(0)];
/// Brings the bytes with a 0 to the front.
pub const REVERSE: [u8; 16] = byte_table!(16, |at| 15 - at);

/// Sends the eight bytes from `first` on to the places from `first` up and from 15 down. The other
/// eight fill the gap in their order.
const fn sort_controls(first: usize) -> Controls {
    let mut controls = [[0; 16]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (bits, at) = (index / 8, index % 8);
        let ones = ones_below(bits, at);
        let slot = if bits >> at & 1 == 1 {
            first + ones
        } else {
            15 - (at - ones)
        };
        controls[bits][slot] = (first + at) as u8;
        let gap = if first == 0 { ones_below(bits, 8) } else { 0 };
        controls[bits][gap + at] = (8 - first + at) as u8;
        index += 1;
    }
    Controls(controls)
}

/// `MERGE_FIRST[a] + MERGE_SECOND[b]` merges 16 bytes by the bitmap bytes `a` and `b`. It holds an
/// index into the right child where the bit is 1, and the complement of one into the left child
/// where it is 0. So the sum shuffles the right child into place, and its complement the left.
pub static MERGE_FIRST: Controls = merge_controls(true);
pub static MERGE_SECOND: Controls = merge_controls(false);

const fn merge_controls(is_first: bool) -> Controls {
    let mut controls = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        controls[bits] = byte_table!(16, |at| match (is_first, at < 8) {
            (true, true) => merge_index(bits, at, 0),
            // Each 1 in the first byte moves the right child on, and the left child back.
            (true, false) => ones_below(bits, 8),
            (false, true) => 0,
            (false, false) => merge_index(bits, at - 8, 8),
        });
        bits += 1;
    }
    Controls(controls)
}

const fn merge_index(bits: usize, at: usize, left_used: usize) -> usize {
    let ones = ones_below(bits, at);
    if bits >> at & 1 == 1 {
        ones
    } else {
        !(left_used + at - ones)
    }
}

const fn ones_below(bits: usize, at: usize) -> usize {
    (bits & ((1 << at) - 1)).count_ones() as usize
}

/// Builds one table for each field width from 1 to 7 bits; entry `bits - 1` serves `bits`.
macro_rules! for_each_width {
    ($len:expr, |$bits:ident, $index:ident| $byte:expr) => {{
        let mut tables = [[0; $len]; 7];
        let mut $bits = 1;
        while $bits <= 7 {
            tables[$bits - 1] = $crate::kernel::shared::byte_table!($len, |$index| $byte);
            $bits += 1;
        }
        tables
    }};
}
#[cfg(target_arch = "x86_64")]
pub(in crate::kernel) use for_each_width;

/// Gathers the low `bits` bytes of each 8-byte word. The first 16 entries serve 16-byte vectors.
pub static GATHER_FIELDS: [[u8; 64]; 7] = for_each_width!(64, |bits, at| at / bits * 8 + at % bits);

/// Gives each of eight 16-bit words the two bytes that hold field 0, 2, 4 and so on.
pub static EVEN_FIELDS: [[u8; 16]; 7] =
    for_each_width!(16, |bits, at| at / 2 * 2 * bits / 8 + at % 2);

/// The same for fields 1, 3, 5 and so on.
pub static ODD_FIELDS: [[u8; 16]; 7] = for_each_width!(16, |bits, at| (at | 1) * bits / 8 + at % 2);

/// Multipliers, as little-endian words, that move each word's field to the start of its high byte.
pub static EVEN_LIFTS: [[u8; 16]; 7] = for_each_width!(16, |bits, at| lift(at / 2 * 2 * bits, at));
pub static ODD_LIFTS: [[u8; 16]; 7] = for_each_width!(16, |bits, at| lift((at | 1) * bits, at));

const fn lift(first_bit: usize, at: usize) -> usize {
    (256 >> (first_bit % 8)) >> (at % 2 * 8)
}
