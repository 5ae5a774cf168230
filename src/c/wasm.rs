//! What JavaScript needs besides the C interface: memory inside the module.

use std::alloc::{Layout, alloc, dealloc};

fn layout(len: usize) -> Option<Layout> {
    Layout::from_size_align(len.max(1), 16).ok()
}

/// Returns null if there is not that much.
#[unsafe(no_mangle)]
extern "C" fn huff_reserve(len: usize) -> *mut u8 {
    // SAFETY: the layout is not empty.
    layout(len).map_or(std::ptr::null_mut(), |layout| unsafe { alloc(layout) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn huff_release(start: *mut u8, len: usize) {
    if let Some(layout) = layout(len) {
        // SAFETY: the module passes what `huff_reserve` gave it for this length.
        unsafe { dealloc(start, layout) }
    }
}
