//! Scalar models of the AVX-512 intrinsics that the kernel uses, after Intel's descriptions of them.
//! Each hides the real one of its name. `run` puts this into a copy of the source.

pub use std::arch::x86_64::*;
use std::array::from_fn;
use std::mem::transmute;

type Z = __m512i;

fn bytes(a: Z) -> [u8; 64] {
    unsafe { transmute(a) }
}
fn words(a: Z) -> [u16; 32] {
    unsafe { transmute(a) }
}
fn doubles(a: Z) -> [i32; 16] {
    unsafe { transmute(a) }
}
fn quads(a: Z) -> [u64; 8] {
    unsafe { transmute(a) }
}
fn by_byte(each: impl FnMut(usize) -> u8) -> Z {
    unsafe { transmute(from_fn::<_, 64, _>(each)) }
}
fn by_word(each: impl FnMut(usize) -> u16) -> Z {
    unsafe { transmute(from_fn::<_, 32, _>(each)) }
}
fn by_double(each: impl FnMut(usize) -> i32) -> Z {
    unsafe { transmute(from_fn::<_, 16, _>(each)) }
}
fn by_quad(each: impl FnMut(usize) -> u64) -> Z {
    unsafe { transmute(from_fn::<_, 8, _>(each)) }
}
fn mask(each: impl Fn(usize) -> bool) -> u64 {
    (0..64).map(|at| u64::from(each(at)) << at).sum()
}
fn has(mask: u64, at: usize) -> bool {
    mask >> at & 1 == 1
}

/// Models that set each element `i` from the elements of `a` and `b`.
macro_rules! pairwise {
    ($($name:ident: $by:ident, $view:ident, |$a:ident, $b:ident, $i:ident| $each:expr;)*) => {$(
        pub fn $name(a: Z, b: Z) -> Z {
            let ($a, $b) = ($view(a), $view(b));
            $by(|$i| $each)
        }
    )*};
}

pairwise! {
    _mm512_add_epi8: by_byte, bytes, |a, b, i| a[i].wrapping_add(b[i]);
    _mm512_sub_epi8: by_byte, bytes, |a, b, i| a[i].wrapping_sub(b[i]);
    _mm512_min_epu8: by_byte, bytes, |a, b, i| a[i].min(b[i]);
    _mm512_max_epu8: by_byte, bytes, |a, b, i| a[i].max(b[i]);
    _mm512_add_epi16: by_word, words, |a, b, i| a[i].wrapping_add(b[i]);
    _mm512_sub_epi16: by_word, words, |a, b, i| a[i].wrapping_sub(b[i]);
    _mm512_add_epi32: by_double, doubles, |a, b, i| a[i].wrapping_add(b[i]);
    _mm512_mullo_epi32: by_double, doubles, |a, b, i| a[i].wrapping_mul(b[i]);
    _mm512_sllv_epi32: by_double, doubles, |a, b, i| a[i] << b[i];
    _mm512_srav_epi32: by_double, doubles, |a, b, i| a[i] >> b[i];
    _mm512_sub_epi32: by_double, doubles, |a, b, i| a[i].wrapping_sub(b[i]);
    _mm512_add_epi64: by_quad, quads, |a, b, i| a[i].wrapping_add(b[i]);
    _mm512_sub_epi64: by_quad, quads, |a, b, i| a[i].wrapping_sub(b[i]);
    _mm512_and_si512: by_quad, quads, |a, b, i| a[i] & b[i];
    _mm512_or_si512: by_quad, quads, |a, b, i| a[i] | b[i];
    _mm512_xor_si512: by_quad, quads, |a, b, i| a[i] ^ b[i];
    _mm512_rolv_epi64: by_quad, quads, |a, b, i| a[i].rotate_left(b[i] as u32 % 64);
    _mm512_srlv_epi64: by_quad, quads, |a, b, i| if b[i] < 64 { a[i] >> b[i] } else { 0 };
    _mm512_shuffle_epi8: by_byte, bytes, |a, b, i| if b[i] < 128 { a[i / 16 * 16 + b[i] as usize % 16] } else { 0 };
    _mm512_permutexvar_epi8: by_byte, bytes, |a, b, i| b[a[i] as usize % 64];
    _mm512_unpacklo_epi8: by_byte, bytes, |a, b, i| [a, b][i % 2][i / 16 * 16 + i % 16 / 2];
    _mm512_unpackhi_epi8: by_byte, bytes, |a, b, i| [a, b][i % 2][i / 16 * 16 + 8 + i % 16 / 2];
    _mm512_sad_epu8: by_quad, bytes, |a, b, i| (8 * i..8 * i + 8).map(|at| u64::from(a[at].abs_diff(b[at]))).sum();
    _mm512_maddubs_epi16: by_word, bytes, |a, b, i| {
        let product = |at: usize| i16::from(a[at]) * i16::from(b[at] as i8);
        product(2 * i).saturating_add(product(2 * i + 1)) as u16
    };
    _mm512_madd_epi16: by_double, words, |a, b, i| {
        let product = |at: usize| i32::from(a[at] as i16) * i32::from(b[at] as i16);
        product(2 * i).wrapping_add(product(2 * i + 1))
    };
}

pub fn _mm512_setzero_si512() -> Z {
    by_byte(|_| 0)
}
pub fn _mm512_set1_epi8(a: i8) -> Z {
    by_byte(|_| a as u8)
}
pub fn _mm512_set1_epi16(a: i16) -> Z {
    by_word(|_| a as u16)
}
pub fn _mm512_set1_epi32(a: i32) -> Z {
    by_double(|_| a)
}
pub fn _mm512_set1_epi64(a: i64) -> Z {
    by_quad(|_| a as u64)
}

pub unsafe fn _mm512_loadu_si512(from: *const Z) -> Z {
    unsafe { from.read_unaligned() }
}
pub unsafe fn _mm512_storeu_si512(to: *mut Z, a: Z) {
    unsafe { to.write_unaligned(a) }
}
pub unsafe fn _mm512_maskz_loadu_epi8(k: u64, from: *const i8) -> Z {
    by_byte(|i| {
        if has(k, i) {
            unsafe { *from.add(i) as u8 }
        } else {
            0
        }
    })
}
pub unsafe fn _mm512_mask_storeu_epi8(to: *mut i8, k: u64, a: Z) {
    (0..64)
        .filter(|&i| has(k, i))
        .for_each(|i| unsafe { *to.add(i) = bytes(a)[i] as i8 });
}

pub fn _mm512_extracti32x4_epi32<const PIECE: usize>(a: Z) -> __m128i {
    unsafe { transmute::<Z, [__m128i; 4]>(a)[PIECE] }
}
pub fn _mm512_extracti64x4_epi64<const HALF: usize>(a: Z) -> __m256i {
    unsafe { transmute::<Z, [__m256i; 2]>(a)[HALF] }
}
pub fn _mm512_castsi512_si128(a: Z) -> __m128i {
    _mm512_extracti32x4_epi32::<0>(a)
}
pub fn _mm512_castsi512_si256(a: Z) -> __m256i {
    _mm512_extracti64x4_epi64::<0>(a)
}
/// The high half is undefined, so the model puts something there that no code should expect.
pub fn _mm512_castsi256_si512(a: __m256i) -> Z {
    _mm512_inserti64x4::<0>(by_byte(|_| 0xA5), a)
}
pub fn _mm512_inserti64x4<const HALF: usize>(a: Z, b: __m256i) -> Z {
    let mut halves: [__m256i; 2] = unsafe { transmute(a) };
    halves[HALF] = b;
    unsafe { transmute(halves) }
}
pub fn _mm512_cvtepu8_epi16(a: __m256i) -> Z {
    by_word(|i| unsafe { transmute::<__m256i, [u8; 32]>(a) }[i].into())
}

pub fn _mm512_slli_epi16<const BITS: u32>(a: Z) -> Z {
    by_word(|i| words(a)[i] << BITS)
}
pub fn _mm512_slli_epi64<const BITS: u32>(a: Z) -> Z {
    by_quad(|i| quads(a)[i] << BITS)
}
pub fn _mm512_popcnt_epi8(a: Z) -> Z {
    by_byte(|i| bytes(a)[i].count_ones() as u8)
}
pub fn _mm512_reduce_add_epi64(a: Z) -> i64 {
    quads(a).into_iter().fold(0, u64::wrapping_add) as i64
}
pub fn _mm512_ternarylogic_epi64<const TABLE: i32>(a: Z, b: Z, c: Z) -> Z {
    let [a, b, c] = [a, b, c].map(quads);
    let row =
        |i: usize, bit: usize| (a[i] >> bit & 1) << 2 | (b[i] >> bit & 1) << 1 | c[i] >> bit & 1;
    by_quad(|i| mask(|bit| TABLE >> row(i, bit) & 1 == 1))
}
pub fn _mm512_multishift_epi64_epi8(a: Z, b: Z) -> Z {
    by_byte(|i| quads(b)[i / 8].rotate_right(u32::from(bytes(a)[i]) % 64) as u8)
}
pub fn _mm512_permutex2var_epi8(a: Z, indexes: Z, b: Z) -> Z {
    let (both, indexes) = ([a, b].map(bytes), bytes(indexes));
    by_byte(|i| both.as_flattened()[indexes[i] as usize % 128])
}
pub fn _mm512_gf2p8affine_epi64_epi8<const ADDED: i32>(x: Z, matrices: Z) -> Z {
    let (x, matrices) = (bytes(x), bytes(matrices));
    let parity =
        |i: usize, bit: usize| (matrices[i / 8 * 8 + 7 - bit] & x[i]).count_ones() as u8 % 2;
    by_byte(|i| (0..8).map(|bit| parity(i, bit) << bit).sum::<u8>() ^ ADDED as u8)
}

pub fn _mm512_movepi8_mask(a: Z) -> u64 {
    mask(|i| bytes(a)[i] >= 128)
}
pub fn _mm512_test_epi64_mask(a: Z, b: Z) -> u8 {
    mask(|i| i < 8 && quads(a)[i] & quads(b)[i] != 0) as u8
}
pub fn _mm512_mask_cmpeq_epi8_mask(k: u64, a: Z, b: Z) -> u64 {
    k & mask(|i| bytes(a)[i] == bytes(b)[i])
}
pub fn _mm512_cmpge_epu8_mask(a: Z, b: Z) -> u64 {
    mask(|i| bytes(a)[i] >= bytes(b)[i])
}
pub fn _mm512_mask_blend_epi8(k: u64, a: Z, b: Z) -> Z {
    by_byte(|i| bytes(if has(k, i) { b } else { a })[i])
}
pub fn _mm512_maskz_sub_epi8(k: u64, a: Z, b: Z) -> Z {
    _mm512_mask_blend_epi8(k, _mm512_setzero_si512(), _mm512_sub_epi8(a, b))
}
pub fn _mm512_maskz_permutexvar_epi8(k: u64, indexes: Z, a: Z) -> Z {
    _mm512_mask_blend_epi8(
        k,
        _mm512_setzero_si512(),
        _mm512_permutexvar_epi8(indexes, a),
    )
}
pub fn _mm512_mask_shuffle_epi8(rest: Z, k: u64, a: Z, b: Z) -> Z {
    _mm512_mask_blend_epi8(k, rest, _mm512_shuffle_epi8(a, b))
}
pub fn _mm512_mask_compress_epi8(rest: Z, k: u64, a: Z) -> Z {
    let mut kept = (0..64).filter(|&i| has(k, i));
    by_byte(|i| kept.next().map_or(bytes(rest)[i], |from| bytes(a)[from]))
}
pub fn _mm512_mask_expand_epi8(rest: Z, k: u64, a: Z) -> Z {
    let mut next = bytes(a).into_iter();
    by_byte(|i| {
        has(k, i)
            .then(|| next.next())
            .flatten()
            .unwrap_or(bytes(rest)[i])
    })
}
