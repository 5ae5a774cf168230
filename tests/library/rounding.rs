//! A host program's floating-point rounding mode changes no result.

#![allow(unsafe_code)]

use std::ffi::c_int;

use crate::arrays::prices;
use crate::blocks_of;

unsafe extern "C" {
    safe fn fesetround(mode: c_int) -> c_int;
}

#[test]
fn decimals_are_read_and_written_in_every_mode() {
    const DOWN_UP_AND_TO_ZERO: [c_int; 3] = [0x400, 0x800, 0xC00];
    for input in [4, 8].map(|width| prices(80_000, width)) {
        let usual = huff::compress(&input);
        assert!(blocks_of(&usual)[0].1.contains("decimals"));
        for mode in DOWN_UP_AND_TO_ZERO {
            // The mode belongs to a thread, and ends with it.
            let in_mode = || {
                assert_eq!(fesetround(mode), 0);
                (
                    huff::decompress(&usual, input.len()).unwrap(),
                    huff::compress(&input),
                )
            };
            let (read, written) = std::thread::scope(|scope| scope.spawn(in_mode).join().unwrap());
            assert!(read == input && huff::decompress(&written, input.len()).unwrap() == input);
        }
    }
}
