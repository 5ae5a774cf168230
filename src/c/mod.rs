//! The C interface. huff.h says what each function does, and what its caller must see to.

#![allow(unsafe_code)]

#[cfg(target_family = "wasm")]
mod wasm;

use std::ffi::{CStr, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::slice;

use huff::{Coder, Error, Field, Layout, Level, Options};

#[derive(Clone, Copy)]
enum Failure {
    Argument = 1,
    OutputTooShort,
    NotHuff,
    Truncated,
    Damaged,
    NeedsNewer,
    NeedsBase,
    Internal,
}

/// By number.
const TEXTS: [&CStr; 9] = [
    c"no error",
    c"a null pointer, buffers that overlap, or an impossible level or layout",
    c"the output is too short for the result",
    c"not a huff file",
    c"truncated: the input ends inside a frame",
    c"the input is damaged",
    c"the input needs a newer huff, or is damaged",
    c"the input was compressed against a base",
    c"a fault in huff itself",
];

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Layout { .. } => Self::Argument,
            Error::OutputTooShort { .. } => Self::OutputTooShort,
            Error::Empty | Error::Foreign { .. } => Self::NotHuff,
            Error::Truncated { .. } => Self::Truncated,
            Error::Damaged { .. } | Error::TrailingBytes { .. } => Self::Damaged,
            Error::NeedsNewer { .. } => Self::NeedsNewer,
            Error::BaseMissing { .. } => Self::NeedsBase,
            _ => Self::Internal,
        }
    }
}

/// Lets no panic out.
fn status(work: impl FnOnce() -> Result<(), Failure>) -> c_int {
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Failure::Internal));
    result.err().map_or(0, |failure| failure as c_int)
}

fn coder_at(level: c_int) -> Result<Coder, Failure> {
    let level = u32::try_from(level).ok().filter(|&level| level <= 9);
    Ok(Coder::new(
        &Options::new().level(Level::of_number(level.ok_or(Failure::Argument)?)),
    ))
}

/// # Safety
/// Unless `start` is null, `len` items must be readable there.
unsafe fn items<'a, T>(start: *const T, len: usize) -> Result<&'a [T], Failure> {
    if len == 0 {
        return Ok(&[]);
    }
    if start.is_null() || len > isize::MAX as usize / size_of::<T>() {
        return Err(Failure::Argument);
    }
    // SAFETY: the caller's promise, and the checks above.
    Ok(unsafe { slice::from_raw_parts(start, len) })
}

/// Has `work` turn one buffer into the other.
///
/// # Safety
/// Each pointer must be null, or lead to as many bytes as its length says.
unsafe fn code(
    (input, input_len): (*const u8, usize),
    (output, output_len): (*mut u8, usize),
    written: Option<&mut usize>,
    work: impl FnOnce(&[u8], &mut [u8]) -> Result<usize, Failure>,
) -> c_int {
    status(|| {
        let written = written.ok_or(Failure::Argument)?;
        *written = 0;
        let end = |start: *const u8, len: usize| start.addr().saturating_add(len);
        let overlap =
            input.addr().max(output.addr()) < end(input, input_len).min(end(output, output_len));
        let output = if output_len == 0 {
            std::ptr::dangling_mut()
        } else {
            output
        };
        if overlap || output.is_null() || isize::try_from(output_len).is_err() {
            return Err(Failure::Argument);
        }
        // SAFETY: the caller's promise, and the checks above.
        *written = unsafe {
            work(
                items(input, input_len)?,
                slice::from_raw_parts_mut(output, output_len),
            )
        }?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn huff_error_text(error: c_int) -> *const c_char {
    let text = usize::try_from(error)
        .ok()
        .and_then(|index| TEXTS.get(index));
    text.unwrap_or(&c"an unknown error").as_ptr()
}

#[unsafe(no_mangle)]
extern "C" fn huff_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn huff_compress_bound(len: usize) -> usize {
    huff::compress_bound(len)
}

#[cfg(not(huff_decodes_only))]
#[unsafe(no_mangle)]
unsafe extern "C" fn huff_compress(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: usize,
    level: c_int,
    written: Option<&mut usize>,
) -> c_int {
    let work = |input: &[u8], output: &mut [u8]| Ok(coder_at(level)?.compress_into(input, output)?);
    // SAFETY: the header asks for this.
    unsafe { code((input, input_len), (output, output_len), written, work) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn huff_decompress(
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: usize,
    written: Option<&mut usize>,
) -> c_int {
    let work = |input: &[u8], output: &mut [u8]| Ok(huff::decompress_into(input, output)?);
    // SAFETY: the header asks for this.
    unsafe { code((input, input_len), (output, output_len), written, work) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn huff_original_len(
    input: *const u8,
    input_len: usize,
    len: Option<&mut u64>,
) -> c_int {
    status(|| {
        // SAFETY: the header asks for this.
        *len.ok_or(Failure::Argument)? = huff::original_len(unsafe { items(input, input_len) }?)?;
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn huff_coder_new(level: c_int, coder: Option<&mut *mut Coder>) -> c_int {
    status(|| {
        let coder = coder.ok_or(Failure::Argument)?;
        *coder = std::ptr::null_mut();
        *coder = Box::into_raw(Box::new(coder_at(level)?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn huff_coder_free(coder: Option<Box<Coder>>) {
    drop(coder);
}

#[unsafe(no_mangle)]
unsafe extern "C" fn huff_coder_set_layout(
    coder: Option<&mut Coder>,
    kind: c_int,
    width: usize,
    shape: *const u64,
    rank: usize,
) -> c_int {
    status(|| {
        let field = match kind {
            0 => Field::integer(width),
            1 => Field::float(width),
            2 => Field::integer(width).big_endian(),
            3 => Field::float(width).big_endian(),
            _ => return Err(Failure::Argument),
        };
        // SAFETY: the header asks for this.
        let shape = unsafe { items(shape, rank) }?;
        let layout = (width > 0)
            .then(|| Layout::new(&[field], shape))
            .transpose()?;
        coder.ok_or(Failure::Argument)?.set_layout(layout);
        Ok(())
    })
}

#[cfg(not(huff_decodes_only))]
#[unsafe(no_mangle)]
unsafe extern "C" fn huff_coder_compress(
    coder: Option<&mut Coder>,
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: usize,
    written: Option<&mut usize>,
) -> c_int {
    let work = |input: &[u8], output: &mut [u8]| {
        Ok(coder
            .ok_or(Failure::Argument)?
            .compress_into(input, output)?)
    };
    // SAFETY: the header asks for this.
    unsafe { code((input, input_len), (output, output_len), written, work) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn huff_coder_decompress(
    coder: Option<&mut Coder>,
    input: *const u8,
    input_len: usize,
    output: *mut u8,
    output_len: usize,
    written: Option<&mut usize>,
) -> c_int {
    let work = |input: &[u8], output: &mut [u8]| {
        Ok(coder
            .ok_or(Failure::Argument)?
            .decompress_into(input, output)?)
    };
    // SAFETY: the header asks for this.
    unsafe { code((input, input_len), (output, output_len), written, work) }
}
