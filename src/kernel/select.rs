//! Choosing a kernel at run time. A [`Kernel`] is built here alone, after its check of the
//! processor.

use std::fmt;
use std::str::FromStr;

use super::{Kernel, Loops};
use crate::error::Error;

/// Every kernel's name, whether or not it is built for this architecture.
pub(super) const NAMES: [&str; 6] = ["portable", "ssse3", "avx2", "avx512", "neon", "simd128"];

/// The kernels of this architecture, slowest first.
static BUILT: &[&Loops] = &[
    // A module that has loaded can run SIMD128, and its size counts.
    #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
    &super::portable::LOOPS,
    #[cfg(target_arch = "x86_64")]
    &super::x86::ssse3::LOOPS,
    #[cfg(target_arch = "x86_64")]
    &super::x86::avx2::LOOPS,
    #[cfg(target_arch = "x86_64")]
    &super::x86::avx512::LOOPS,
    #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
    &super::neon::LOOPS,
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    &super::simd128::LOOPS,
];

impl Kernel {
    /// The kernels that this processor can run, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        BUILT
            .iter()
            .filter(|loops| (loops.is_supported)())
            .map(|&loops| Self(loops))
    }

    pub(crate) fn is(self, other: Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Default for Kernel {
    fn default() -> Self {
        Self::available().last().unwrap_or(Self(BUILT[0]))
    }
}

impl FromStr for Kernel {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::available()
            .find(|kernel| kernel.0.name == name)
            .ok_or_else(|| {
                if NAMES.contains(&name) {
                    Error::UnsupportedKernel {
                        name: name.to_owned(),
                    }
                } else {
                    Error::UnknownKernel {
                        name: name.to_owned(),
                    }
                }
            })
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.0.name)
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
