//! What netCDF needs to use the filter in a Zarr store, as netcdf_filter_build.h declares it: the way
//! from the filter's values to the codec's JSON, and back.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr;

use super::{FILTER_ID, NAME, calloc};

const CLASS_VERSION: c_int = 1;
const SORT_HDF5: c_int = 1;

const NC_NOERR: c_int = 0;
const NC_ENOMEM: c_int = -61;
const NC_EFILTER: c_int = -132;

/// The number of the level that a filter without a value has.
const DEFAULT_LEVEL: c_uint = 3;

/// `NCZ_codec_t`.
#[repr(C)]
struct Codec {
    version: c_int,
    sort: c_int,
    name: *const c_char,
    filter_id: c_uint,
    initialize: *const c_void,
    finalize: *const c_void,
    to_values: unsafe extern "C" fn(*const c_char, *mut usize, *mut *mut c_uint) -> c_int,
    to_json: unsafe extern "C" fn(usize, *const c_uint, *mut *mut c_char) -> c_int,
    modify_parameters: *const c_void,
}

// SAFETY: its pointers are null or lead to constants.
unsafe impl Sync for Codec {}

static CODEC: Codec = Codec {
    version: CLASS_VERSION,
    sort: SORT_HDF5,
    name: NAME.as_ptr(),
    filter_id: FILTER_ID as c_uint,
    initialize: ptr::null(),
    finalize: ptr::null(),
    to_values,
    to_json,
    modify_parameters: ptr::null(),
};

#[unsafe(no_mangle)]
extern "C" fn NCZ_get_codec_info() -> *const c_void {
    (&raw const CODEC).cast()
}

/// Stores a copy of `items`, which netCDF will free, in `*out`.
unsafe fn hand_over<T: Copy>(items: &[T], out: *mut *mut T) -> c_int {
    let copy: *mut T = calloc(items.len(), size_of::<T>()).cast();
    if copy.is_null() {
        return NC_ENOMEM;
    }
    // SAFETY: the copy is as long as the items, and `out` is the caller's variable.
    unsafe {
        copy.copy_from_nonoverlapping(items.as_ptr(), items.len());
        *out = copy;
    }
    NC_NOERR
}

unsafe extern "C" fn to_values(
    json: *const c_char,
    count: *mut usize,
    values: *mut *mut c_uint,
) -> c_int {
    // SAFETY: netCDF passes a string.
    let json = unsafe { CStr::from_ptr(json) };
    let Ok(codec) = serde_json::from_slice::<serde_json::Value>(json.to_bytes()) else {
        return NC_EFILTER;
    };
    // Reading needs no level, so one that is not a number does no harm.
    let level = codec["level"]
        .as_u64()
        .and_then(|level| level.try_into().ok());
    // SAFETY: both pointers are netCDF's own variables.
    unsafe {
        *count = 1;
        hand_over(&[level.unwrap_or(DEFAULT_LEVEL)], values)
    }
}

unsafe extern "C" fn to_json(count: usize, values: *const c_uint, json: *mut *mut c_char) -> c_int {
    // SAFETY: netCDF passes `count` values.
    let level = (count > 0)
        .then(|| unsafe { *values })
        .filter(|&level| level > 0);
    let level = level.unwrap_or(DEFAULT_LEVEL);
    let text = format!("{{\"id\": \"huff\", \"level\": {level}}}\0");
    // SAFETY: the pointer is netCDF's own variable.
    unsafe { hand_over(text.as_bytes(), json.cast()) }
}
