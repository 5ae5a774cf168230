//! The shared loops, compiled for the vectors of AVX2 and of AVX-512.

use std::arch::x86_64::*;

use super::registers::{EVEN_THEN_ODD, half, store_half, swap_halves, zmm};
use crate::kernel::shared::vector::{PIECE, Vector, WordStep, binary_methods};
use crate::kernel::shared::{SharedLoops, byte_table, shared_loops};

pub const AVX2_LOOPS: SharedLoops = shared_loops!(Ymm, "avx2,bmi1,bmi2,popcnt,lzcnt");
pub const AVX512_LOOPS: SharedLoops = shared_loops!(
    Zmm,
    "avx512vbmi,avx512vl,avx512cd,avx512vpopcntdq,gfni,bmi1,bmi2,popcnt,lzcnt"
);

/// Gives the second eight bytes of a piece the last of the first eight.
const EIGHTH_BYTE: [u8; PIECE] = byte_table!(PIECE, |at| if at < 8 { 128 } else { 7 });

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Ymm(__m256i);

impl Ymm {
    /// The sum of its two pieces.
    #[inline(always)]
    fn folded(self) -> __m128i {
        // SAFETY: AVX2 is supported.
        unsafe {
            _mm_add_epi8(
                _mm256_castsi256_si128(self.0),
                _mm256_extracti128_si256::<1>(self.0),
            )
        }
    }
}

impl Vector for Ymm {
    binary_methods!(add_words: _mm256_add_epi32, multiply_words: _mm256_mullo_epi32);

    #[inline(always)]
    fn shift_words(self, step: WordStep) -> Self {
        // SAFETY: the type is used only where its instruction set is supported.
        Self(unsafe {
            match step {
                WordStep::Left(bits) => _mm256_sllv_epi32(self.0, _mm256_set1_epi32(bits as i32)),
                WordStep::SignedRight(bits) => {
                    _mm256_srav_epi32(self.0, _mm256_set1_epi32(bits as i32))
                }
            }
        })
    }

    const LEN: usize = 32;
    const MOST_INTERLEAVED: usize = 2;

    binary_methods!(add: _mm256_add_epi8, sub: _mm256_sub_epi8, shuffle: _mm256_shuffle_epi8);
    binary_methods!(min: _mm256_min_epu8, max: _mm256_max_epu8, equals: _mm256_cmpeq_epi8);
    binary_methods!(and: _mm256_and_si256, or: _mm256_or_si256, xor: _mm256_xor_si256);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        // SAFETY: AVX2 is supported, and the slice has a vector's bytes.
        Self(unsafe { _mm256_loadu_si256(bytes[..Self::LEN].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        // SAFETY: AVX2 is supported, and the slice has a vector's bytes.
        unsafe { _mm256_storeu_si256(out[..Self::LEN].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn load_pieces(bytes: &[u8], stride: usize) -> Self {
        // SAFETY: AVX2 is supported.
        Self(unsafe { _mm256_set_m128i(half(&bytes[stride..]), half(bytes)) })
    }

    #[inline(always)]
    fn store_piece(self, piece: usize, out: &mut [u8]) {
        // SAFETY: AVX2 is supported.
        store_half(out, unsafe {
            match piece {
                0 => _mm256_castsi256_si128(self.0),
                _ => _mm256_extracti128_si256::<1>(self.0),
            }
        });
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: AVX2 is supported.
        Self(unsafe { _mm256_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn signs(self) -> Self {
        // SAFETY: AVX2 is supported.
        Self(unsafe { _mm256_cmpgt_epi8(_mm256_setzero_si256(), self.0) })
    }

    #[inline(always)]
    fn halve(self) -> Self {
        // SAFETY: AVX2 is supported.
        Self(unsafe { _mm256_srli_epi16::<1>(self.0) }).and(Self::splat(127))
    }

    #[inline(always)]
    fn lift(self) -> Self {
        // SAFETY: AVX2 is supported.
        Self(unsafe { _mm256_slli_epi16::<7>(self.0) }).and(Self::splat(128))
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: AVX2 is supported.
        unsafe { _mm256_testz_si256(self.0, self.0) == 1 }
    }

    #[inline(always)]
    fn top_bits(self) -> u64 {
        // SAFETY: AVX2 is supported.
        u64::from(unsafe { _mm256_movemask_epi8(self.0) } as u32)
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: AVX2 is supported.
        unsafe {
            let four = _mm256_sad_epu8(self.0, _mm256_setzero_si256());
            let two = _mm_add_epi32(
                _mm256_castsi256_si128(four),
                _mm256_extracti128_si256::<1>(four),
            );
            _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_unpackhi_epi64(two, two))) as u32
        }
    }

    #[inline(always)]
    fn sum_of_pieces(self) -> [u64; 2] {
        let sum = self.folded();
        // SAFETY: AVX2 is supported.
        unsafe {
            [
                _mm_cvtsi128_si64(sum) as u64,
                _mm_extract_epi64::<1>(sum) as u64,
            ]
        }
    }

    #[inline(always)]
    fn decimal(self) -> u64 {
        // SAFETY: AVX2 is supported.
        let eights = unsafe {
            let pairs = _mm_maddubs_epi16(self.folded(), _mm_set1_epi16(1 << 8 | 10));
            let fours = _mm_madd_epi16(pairs, _mm_set1_epi32(1 << 16 | 100));
            let fours = _mm_packus_epi32(fours, fours);
            _mm_cvtsi128_si64(_mm_madd_epi16(fours, _mm_set1_epi32(1 << 16 | 10_000))) as u64
        };
        u64::from(eights as u32) * 100_000_000 + (eights >> 32)
    }

    #[inline(always)]
    fn running_sum(mut self) -> Self {
        // SAFETY: AVX2 is supported.
        unsafe {
            self = self.add(Self(_mm256_slli_epi64::<8>(self.0)));
            self = self.add(Self(_mm256_slli_epi64::<16>(self.0)));
            self = self.add(Self(_mm256_slli_epi64::<32>(self.0)));
        }
        self.add(self.shuffle(Self::repeat(&EIGHTH_BYTE)))
    }

    #[inline(always)]
    fn across_pieces(self) -> [Self; 2] {
        const SECOND_PIECE: [u8; 32] = byte_table!(32, |at| at / PIECE * 255);
        // SAFETY: AVX2 is supported.
        let swapped = Self(unsafe { swap_halves(self.0) });
        [swapped.and(Self::load(&SECOND_PIECE)), swapped.add(self)]
    }

    #[inline(always)]
    fn zip(self, Self(other): Self) -> [Self; 2] {
        // SAFETY: AVX2 is supported.
        unsafe {
            [
                Self(_mm256_unpacklo_epi8(self.0, other)),
                Self(_mm256_unpackhi_epi8(self.0, other)),
            ]
        }
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let [Self(low), Self(high)] = self.zip(other);
        // SAFETY: AVX2 is supported.
        unsafe {
            [
                Self(_mm256_permute2x128_si256::<0x20>(low, high)),
                Self(_mm256_permute2x128_si256::<0x31>(low, high)),
            ]
        }
    }

    #[inline(always)]
    fn deinterleave(self, other: Self) -> [Self; 2] {
        const SWAP_MIDDLE: i32 = 0b11_01_10_00;
        let control = Self::repeat(&EVEN_THEN_ODD);
        let (a, b) = (self.shuffle(control).0, other.shuffle(control).0);
        // SAFETY: AVX2 is supported.
        unsafe {
            [
                Self(_mm256_permute4x64_epi64::<SWAP_MIDDLE>(
                    _mm256_unpacklo_epi64(a, b),
                )),
                Self(_mm256_permute4x64_epi64::<SWAP_MIDDLE>(
                    _mm256_unpackhi_epi64(a, b),
                )),
            ]
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Zmm(pub __m512i);

impl Zmm {
    /// The bytes at these places in the two vectors together.
    #[inline(always)]
    fn pick(self, other: Self, places: [u8; 64]) -> Self {
        // SAFETY: AVX-512 is supported.
        Self(unsafe { _mm512_permutex2var_epi8(self.0, zmm(places), other.0) })
    }

    /// Each piece `BY` places later, and zeros before them.
    #[inline(always)]
    fn pieces_later<const BY: usize>(self) -> Self {
        let places = const { byte_table!(64, |at| usize::wrapping_sub(at, BY * PIECE)) };
        // SAFETY: AVX-512 is supported.
        Self(unsafe {
            _mm512_maskz_permutexvar_epi8(u64::MAX << (BY * PIECE), zmm(places), self.0)
        })
    }

    /// Bit `i` of each byte becomes the one that byte `7 - i` of `sources` marks.
    #[inline(always)]
    fn move_bits(self, sources: u64) -> Self {
        // SAFETY: AVX-512 and GFNI are supported.
        Self(unsafe {
            _mm512_gf2p8affine_epi64_epi8::<0>(self.0, _mm512_set1_epi64(sources as i64))
        })
    }
}

impl Vector for Zmm {
    binary_methods!(add_words: _mm512_add_epi32, multiply_words: _mm512_mullo_epi32);

    #[inline(always)]
    fn shift_words(self, step: WordStep) -> Self {
        // SAFETY: the type is used only where its instruction set is supported.
        Self(unsafe {
            match step {
                WordStep::Left(bits) => _mm512_sllv_epi32(self.0, _mm512_set1_epi32(bits as i32)),
                WordStep::SignedRight(bits) => {
                    _mm512_srav_epi32(self.0, _mm512_set1_epi32(bits as i32))
                }
            }
        })
    }

    const LEN: usize = 64;

    binary_methods!(add: _mm512_add_epi8, sub: _mm512_sub_epi8, shuffle: _mm512_shuffle_epi8);
    binary_methods!(min: _mm512_min_epu8, max: _mm512_max_epu8);
    binary_methods!(and: _mm512_and_si512, or: _mm512_or_si512, xor: _mm512_xor_si512);

    #[inline(always)]
    fn load(bytes: &[u8]) -> Self {
        // SAFETY: AVX-512 is supported, and the slice has a vector's bytes.
        Self(unsafe { _mm512_loadu_si512(bytes[..Self::LEN].as_ptr().cast()) })
    }

    #[inline(always)]
    fn store(self, out: &mut [u8]) {
        // SAFETY: AVX-512 is supported, and the slice has a vector's bytes.
        unsafe { _mm512_storeu_si512(out[..Self::LEN].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn load_pieces(bytes: &[u8], stride: usize) -> Self {
        let low = Ymm::load_pieces(bytes, stride).0;
        let high = Ymm::load_pieces(&bytes[2 * stride..], stride).0;
        // SAFETY: AVX-512 is supported.
        Self(unsafe { _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high) })
    }

    #[inline(always)]
    fn store_piece(self, piece: usize, out: &mut [u8]) {
        // SAFETY: AVX-512 is supported.
        store_half(out, unsafe {
            match piece {
                0 => _mm512_castsi512_si128(self.0),
                1 => _mm512_extracti32x4_epi32::<1>(self.0),
                2 => _mm512_extracti32x4_epi32::<2>(self.0),
                _ => _mm512_extracti32x4_epi32::<3>(self.0),
            }
        });
    }

    #[inline(always)]
    fn splat(byte: u8) -> Self {
        // SAFETY: AVX-512 is supported.
        Self(unsafe { _mm512_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn signs(self) -> Self {
        self.move_bits(0x8080_8080_8080_8080)
    }

    #[inline(always)]
    fn halve(self) -> Self {
        self.move_bits(0x0204_0810_2040_8000)
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: AVX-512 is supported.
        unsafe { _mm512_test_epi64_mask(self.0, self.0) == 0 }
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: AVX-512 is supported.
        unsafe { _mm512_reduce_add_epi64(_mm512_sad_epu8(self.0, _mm512_setzero_si512())) as u32 }
    }

    #[inline(always)]
    fn running_sum(mut self) -> Self {
        // SAFETY: AVX-512 is supported.
        unsafe {
            self = self.add(Self(_mm512_slli_epi64::<8>(self.0)));
            self = self.add(Self(_mm512_slli_epi64::<16>(self.0)));
            self = self.add(Self(_mm512_slli_epi64::<32>(self.0)));
        }
        self.add(self.shuffle(Self::repeat(&EIGHTH_BYTE)))
    }

    #[inline(always)]
    fn across_pieces(self) -> [Self; 2] {
        let sums = self.add(self.pieces_later::<1>());
        let sums = sums.add(sums.pieces_later::<2>());
        // SAFETY: AVX-512 is supported.
        [
            sums.sub(self),
            Self(unsafe { _mm512_permutexvar_epi8(Self::splat(63).0, sums.0) }),
        ]
    }

    #[inline(always)]
    fn zip(self, Self(other): Self) -> [Self; 2] {
        // SAFETY: AVX-512 is supported.
        unsafe {
            [
                Self(_mm512_unpacklo_epi8(self.0, other)),
                Self(_mm512_unpackhi_epi8(self.0, other)),
            ]
        }
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        const FIRST: [u8; 64] = byte_table!(64, |at| at / 2 + at % 2 * 64);
        const SECOND: [u8; 64] = byte_table!(64, |at| at / 2 + at % 2 * 64 + 32);
        [self.pick(other, FIRST), self.pick(other, SECOND)]
    }

    #[inline(always)]
    fn deinterleave(self, other: Self) -> [Self; 2] {
        const EVEN: [u8; 64] = byte_table!(64, |at| 2 * at);
        const ODD: [u8; 64] = byte_table!(64, |at| 2 * at + 1);
        [self.pick(other, EVEN), self.pick(other, ODD)]
    }
}
