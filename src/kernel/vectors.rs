//! Lending a kernel's vector type to the safe loops of a model.

use super::{Kernel, Vector};

/// A loop that is written once for any vector of 16 or 32 bytes. Its `run` must be `#[inline(always)]`, as must all
/// that it calls on vectors, since only what is inlined gets the kernel's instructions.
pub(crate) trait VectorWork {
    type Output;
    fn run<V: Vector>(self) -> Self::Output;
}

impl Kernel {
    pub(crate) fn run_vectors<W: VectorWork>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        {
            use super::x86::{Ymm, avx2, avx512, ssse3};
            // SAFETY: a kernel exists only where its instructions do.
            unsafe {
                if self.is(Self(&avx512::LOOPS)) {
                    return avx512::run(
                        #[inline(always)]
                        || work.run::<Ymm>(),
                    );
                } else if self.is(Self(&avx2::LOOPS)) {
                    return avx2::run(
                        #[inline(always)]
                        || work.run::<Ymm>(),
                    );
                } else if self.is(Self(&ssse3::LOOPS)) {
                    return ssse3::run(
                        #[inline(always)]
                        || work.run::<ssse3::Xmm>(),
                    );
                }
            }
        }
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        if self.is(Self(&super::neon::LOOPS)) {
            return work.run::<super::neon::Neon>();
        }
        #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
        return work.run::<super::simd128::V128>();
        #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
        work.run::<[u8; super::PIECE]>()
    }
}
