//! A host program's floating-point rounding mode or traps change no result.

#![allow(unsafe_code)]

use std::ffi::c_int;

use crate::arrays::prices;
use crate::plans::{arrays_of, has_column};

unsafe extern "C" {
    safe fn fesetround(mode: c_int) -> c_int;
    safe fn feenableexcept(traps: c_int) -> c_int;
    safe fn fedisableexcept(traps: c_int) -> c_int;
    safe fn fetestexcept(flags: c_int) -> c_int;
    safe fn feclearexcept(flags: c_int) -> c_int;
}

#[test]
fn decimals_are_read_and_written_in_every_mode() {
    const DOWN_UP_AND_TO_ZERO: [c_int; 3] = [0x400, 0x800, 0xC00];
    for input in [4, 8].map(|width| prices(80_000, width)) {
        let usual = huff::compress(&input);
        assert!(has_column(&arrays_of(&usual), |column| matches!(
            column.mapping,
            huff::plan::Mapping::Decimals(_)
        )));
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
            assert!(read == input && written == usual);
        }
    }
}

#[test]
fn no_trap_is_raised_and_no_flag_is_left() {
    const ALL: c_int = 0x3D;
    let mut input = prices(80_000, 8);
    for (at, odd) in [
        f64::NAN,
        1e308,
        -f64::INFINITY,
        5e-324,
        f64::from_bits(0x7FF0_0000_0000_0001),
    ]
    .iter()
    .cycle()
    .take(900)
    .enumerate()
    {
        input[88 * at..][..8].copy_from_slice(&odd.to_le_bytes());
    }
    input.extend(crate::tables::csv(&crate::tables::cells(20_000, 1)));
    let usual = [huff::compress(&input), crate::best(&input)];
    let trapping = || {
        feclearexcept(ALL);
        feenableexcept(ALL);
        let written = [huff::compress(&input), crate::best(&input)];
        let read = huff::decompress(&written[1], usize::MAX);
        assert_eq!((fetestexcept(ALL), fedisableexcept(ALL)), (0, ALL));
        assert!(written == usual && read.unwrap() == input);
    };
    std::thread::scope(|scope| scope.spawn(trapping).join().unwrap());
}
