//! A coder that has met a chunk allocates next to nothing for the next one. The counting allocator
//! needs a program of its own.

#![allow(unsafe_code)]

#[path = "common/arrays.rs"]
mod arrays;
#[path = "common/samples.rs"]
mod samples;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: as above.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[test]
fn the_second_chunk_needs_only_its_description() {
    const LEN: usize = 256 << 10;
    let (mut coder, mut file, mut out) = (
        huff::Coder::new(&huff::Options::new()),
        Vec::new(),
        Vec::new(),
    );
    let kinds = [
        samples::log(LEN),
        samples::bf16(LEN),
        arrays::bursts(LEN),
        arrays::prices(LEN, 8),
        arrays::identifiers(LEN, 100),
        arrays::identifiers(LEN, 4000),
    ];
    for (kind, chunk) in kinds.iter().enumerate() {
        let [_, second] = [(); 2].map(|()| {
            ALLOCATED.set(0);
            coder.compress(chunk, &mut file);
            coder.decompress(&file, LEN, &mut out).unwrap();
            ALLOCATED.get()
        });
        assert!(
            out == *chunk && second < LEN / 8,
            "kind {kind}: {second} bytes"
        );
    }
}
