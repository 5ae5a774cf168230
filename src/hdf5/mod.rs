//! The HDF5 filter plug-in, as H5PLextern.h and H5Zdevelop.h declare one. A chunk is one frame, and the
//! filter's one value is the level.
//!
//! It links no HDF5, so that one file serves every copy of that library. It therefore knows no chunk's
//! type, and can report a failure but not its cause.

#![allow(unsafe_code)]

mod nczarr;

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::sync::Mutex;
use std::{panic, ptr, slice};

use huff::{Coder, Level, Options, compress_bound, original_len};

/// In the range that HDF5 leaves to private use. Files store it, so it never changes.
const FILTER_ID: c_int = 35144;
const NAME: &CStr = c"huff";

const CLASS_VERSION: c_int = 1;
const PLUGIN_TYPE_FILTER: c_int = 0;
const FLAG_REVERSE: c_uint = 0x0100;

/// `H5Z_class2_t`.
#[repr(C)]
struct Class {
    version: c_int,
    id: c_int,
    encoder_present: c_uint,
    decoder_present: c_uint,
    name: *const c_char,
    can_apply: *const c_void,
    set_local: *const c_void,
    filter: unsafe extern "C" fn(
        c_uint,
        usize,
        *const c_uint,
        usize,
        *mut usize,
        *mut *mut c_void,
    ) -> usize,
}

// SAFETY: its pointers are null or lead to constants.
unsafe impl Sync for Class {}

static CLASS: Class = Class {
    version: CLASS_VERSION,
    id: FILTER_ID,
    encoder_present: 1,
    decoder_present: 1,
    name: NAME.as_ptr(),
    can_apply: ptr::null(),
    set_local: ptr::null(),
    filter,
};

/// The last chunk's coder. HDF5 filters on one thread at a time.
static SPARE: Mutex<Option<Coder>> = Mutex::new(None);

// HDF5 takes its chunks from this allocator, and returns them to it.
unsafe extern "C" {
    safe fn calloc(count: usize, size: usize) -> *mut c_void;
    fn free(memory: *mut c_void);
}

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_type() -> c_int {
    PLUGIN_TYPE_FILTER
}

#[unsafe(no_mangle)]
extern "C" fn H5PLget_plugin_info() -> *const c_void {
    (&raw const CLASS).cast()
}

/// Memory for a chunk, which is freed unless HDF5 is given it.
struct Chunk {
    start: *mut c_void,
    capacity: usize,
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: the memory is `calloc`'s or HDF5's, and nothing else owns it.
        unsafe { free(self.start) }
    }
}

/// Gives the result and its length, or nothing after any failure.
fn code(input: &[u8], level: Level, is_reading: bool) -> Option<(Chunk, usize)> {
    let capacity = if is_reading {
        // Only HDF5 2 has chunks of 4 GiB. One frame ends with its length; many that claim as much are a bomb.
        let len = original_len(input).ok()?;
        let is_chunk = len <= u32::MAX.into() || input.ends_with(&len.to_le_bytes());
        usize::try_from(len).ok().filter(|_| is_chunk)?
    } else {
        compress_bound(input.len())
    };
    let chunk = Some(Chunk {
        start: calloc(capacity, 1),
        capacity,
    })
    .filter(|chunk| !chunk.start.is_null())?;
    // SAFETY: `calloc` has given `capacity` zeros.
    let output = unsafe { slice::from_raw_parts_mut(chunk.start.cast(), capacity) };
    let options = Options::new().level(level);
    let spare = SPARE.try_lock().ok().and_then(|mut spare| spare.take());
    let mut coder = spare.unwrap_or_else(|| Coder::new(&options));
    coder.set_options(&options);
    let len = if is_reading {
        coder.decompress_into(input, output)
    } else {
        coder.compress_into(input, output)
    };
    if let Ok(mut spare) = SPARE.try_lock() {
        *spare = Some(coder);
    }
    len.ok().filter(|&len| len > 0).map(|len| (chunk, len))
}

/// Replaces the `len` bytes in `*buffer`, and returns their new number. After a failure it changes
/// nothing, and returns 0.
unsafe extern "C" fn filter(
    flags: c_uint,
    count: usize,
    values: *const c_uint,
    len: usize,
    capacity: *mut usize,
    buffer: *mut *mut c_void,
) -> usize {
    // SAFETY: HDF5 passes `count` values, and a buffer that holds `len` bytes.
    let (level, input) = unsafe {
        (
            if count > 0 { *values } else { 0 },
            slice::from_raw_parts((*buffer).cast::<u8>(), len),
        )
    };
    let Ok(Some((mut chunk, len))) =
        panic::catch_unwind(|| code(input, Level::of_number(level), flags & FLAG_REVERSE != 0))
    else {
        return 0;
    };
    // SAFETY: both pointers are HDF5's own variables. The chunk now frees the old buffer.
    unsafe {
        ptr::swap(buffer, &raw mut chunk.start);
        *capacity = chunk.capacity;
    }
    len
}
