//! The few operations on vectors of bytes over which the shared loops are written.

/// Shuffles work within each *piece* of a vector: the widest span that every instruction set has.
pub const PIECE: usize = 16;

/// One to four pieces of bytes. Arithmetic is byte by byte, and wraps.
///
/// A kernel keeps its vector type to itself and names it only inside functions that need its
/// instruction set. That is what makes the methods safe. The shared loops use no closures on
/// vectors, since a closure would not be compiled for that instruction set.
pub trait Vector: Copy {
    const LEN: usize;
    /// The most planes that are transposed faster by interleaving whole vectors than by zipping pieces.
    const MOST_INTERLEAVED: usize = PIECE;

    /// The first [`Self::LEN`] of `bytes`.
    fn load(bytes: &[u8]) -> Self;
    fn store(self, out: &mut [u8]);
    /// Piece `i` comes from `bytes[i * stride..]`.
    fn load_pieces(bytes: &[u8], stride: usize) -> Self;
    fn store_piece(self, piece: usize, out: &mut [u8]);
    fn splat(byte: u8) -> Self;

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// 255 for each byte whose top bit is set, and 0 for the others.
    fn signs(self) -> Self;
    /// Each byte shifted right by one bit.
    fn halve(self) -> Self;

    /// 255 for each byte that is the same in both, and 0 for the others.
    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        self.xor(other).min(Self::splat(1)).sub(Self::splat(1))
    }

    /// These three work on little-endian words of 32 bits, and wrap.
    #[inline(always)]
    fn add_words(self, other: Self) -> Self {
        by_words(self, other, u32::wrapping_add)
    }

    #[inline(always)]
    fn multiply_words(self, other: Self) -> Self {
        by_words(self, other, u32::wrapping_mul)
    }

    #[inline(always)]
    fn shift_words(self, step: WordStep) -> Self {
        by_words(self, self, |word, _| match step {
            WordStep::Left(bits) => word << bits,
            WordStep::SignedRight(bits) => (word as i32 >> bits) as u32,
        })
    }

    /// 255 for each odd byte, and 0 for the others.
    #[inline(always)]
    fn odd(self) -> Self {
        Self::splat(0).sub(self.and(Self::splat(1)))
    }

    /// Each byte shifted left by seven bits.
    #[inline(always)]
    fn lift(self) -> Self {
        self.odd().and(Self::splat(128))
    }

    fn is_zero(self) -> bool;
    /// Bit `i` is the top bit of byte `i`.
    #[inline(always)]
    fn top_bits(self) -> u64 {
        let (mut bytes, mut bits) = ([0; 4 * PIECE], 0);
        self.store(&mut bytes);
        for (index, word) in bytes[..Self::LEN].as_chunks().0.iter().enumerate() {
            // The product has the eight top bits side by side in its highest byte.
            let tops = u64::from_le_bytes(*word) & 0x8080_8080_8080_8080;
            bits |= (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) << (8 * index);
        }
        bits
    }
    /// The sum of all bytes.
    fn total(self) -> u32;
    /// The sum of its pieces, as two little-endian words.
    #[inline(always)]
    fn sum_of_pieces(self) -> [u64; 2] {
        let (mut bytes, mut sum) = ([0; 4 * PIECE], [0_u8; PIECE]);
        self.store(&mut bytes);
        for (at, byte) in bytes[..Self::LEN].iter().enumerate() {
            sum[at % PIECE] = sum[at % PIECE].wrapping_add(*byte);
        }
        [0, 1].map(|word| u64::from_le_bytes(sum.as_chunks().0[word]))
    }
    /// The number whose sixteen digits are that sum's bytes, which are at most 9. The first is the most significant.
    #[inline(always)]
    fn decimal(self) -> u64 {
        // Each step joins neighbouring groups of digits.
        let [high, low] = self.sum_of_pieces().map(|digits| {
            let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8;
            let fours = (pairs & 0x00ff_00ff_00ff_00ff).wrapping_mul(100 << 16 | 1) >> 16;
            (fours & 0x0000_ffff_0000_ffff).wrapping_mul(10_000 << 32 | 1) >> 32
        });
        high * 100_000_000 + low
    }
    /// Each byte plus all those before it in its piece.
    fn running_sum(self) -> Self;
    /// Takes pieces that each repeat one byte. Gives each the sum of the pieces before it, and the sum
    /// of all.
    #[inline(always)]
    fn across_pieces(self) -> [Self; 2] {
        [Self::splat(0), self]
    }
    /// Picks bytes within each piece. A control is below 16, or 128 or more for a zero.
    fn shuffle(self, control: Self) -> Self;
    /// Interleaves each piece with that of `other`: the first halves, then the second halves.
    fn zip(self, other: Self) -> [Self; 2];

    /// Interleaves the whole of both vectors.
    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        self.zip(other)
    }

    /// Undoes [`Vector::interleave`]: the even bytes, then the odd ones.
    fn deinterleave(self, other: Self) -> [Self; 2];

    /// The first 16 of `bytes`, in every piece.
    #[inline(always)]
    fn repeat(bytes: &[u8]) -> Self {
        Self::load_pieces(bytes, 0)
    }

    #[inline(always)]
    fn not(self) -> Self {
        self.xor(Self::splat(255))
    }
}

/// A shift by fewer than 32 bits.
#[derive(Clone, Copy)]
pub enum WordStep {
    Left(u32),
    SignedRight(u32),
}

#[inline(always)]
fn by_words<V: Vector>(own: V, other: V, operation: impl Fn(u32, u32) -> u32) -> V {
    let (mut first, mut second) = ([0; 4 * PIECE], [0; 4 * PIECE]);
    own.store(&mut first);
    other.store(&mut second);
    for (own, &other) in first[..V::LEN]
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(second.as_chunks().0)
    {
        *own = operation(u32::from_le_bytes(*own), u32::from_le_bytes(other)).to_le_bytes();
    }
    V::load(&first)
}

/// Implements methods of [`Vector`] that are one intrinsic each, for a tuple struct of a register.
#[allow(unused_macros)] // Not every architecture has a vector kernel.
macro_rules! binary_methods {
    ($($method:ident: $intrinsic:ident),*) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            // SAFETY: the type is used only where its instruction set is supported.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}
#[allow(unused_imports)]
pub(in crate::kernel) use binary_methods;
