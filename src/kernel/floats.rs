//! Working with floats in their usual state, whatever the host program has set.
//!
//! A host may trap overflow or invalid operations, as Fortran's `-ffpe-trap` does, or round in another direction, or
//! flush small numbers to zero. huff reads arbitrary bytes as floats, and must do that alike everywhere.

/// Runs `work` with no traps and the usual rounding. Afterwards the thread's state is as before, flags included.
pub(crate) fn with_usual_floats<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(State);
    impl Drop for Restore {
        fn drop(&mut self) {
            swap(self.0);
        }
    }
    // The call keeps the compiler from moving any arithmetic past the changes of state.
    #[inline(never)]
    fn apart<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    let _restore = Restore(swap(USUAL));
    apart(work)
}

use register::{State, USUAL, swap};

#[cfg(all(
    any(target_arch = "x86", target_arch = "x86_64"),
    target_feature = "sse2"
))]
mod register {
    /// MXCSR.
    pub type State = u32;
    pub const USUAL: State = 0x1F80;

    pub fn swap(new: State) -> State {
        let mut old = 0;
        // SAFETY: both addresses are of local words. The new state is the one that Rust assumes, or the caller's own.
        unsafe {
            std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const new, options(nostack))
        };
        old
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    /// FPCR and FPSR.
    pub type State = [u64; 2];
    pub const USUAL: State = [0; 2];

    pub fn swap([control, status]: State) -> State {
        let mut old = USUAL;
        // SAFETY: the new state is the one that Rust assumes, or the caller's own.
        unsafe {
            std::arch::asm!(
                "mrs {}, fpcr", "mrs {}, fpsr", "msr fpcr, {}", "msr fpsr, {}",
                out(reg) old[0], out(reg) old[1], in(reg) control, in(reg) status, options(nostack)
            );
        }
        old
    }
}

/// WebAssembly has no such state. On other processors, the decimals' code asks how floats round.
#[cfg(not(any(
    all(
        any(target_arch = "x86", target_arch = "x86_64"),
        target_feature = "sse2"
    ),
    target_arch = "aarch64"
)))]
mod register {
    pub type State = u8;
    pub const USUAL: State = 0;

    pub fn swap(state: State) -> State {
        state
    }
}
