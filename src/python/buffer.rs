//! The memory of a Python object, as bytes.
//!
//! PyO3's own buffer asks for a format, which NumPy cannot give for dates or bfloat16.

use std::io::{self, Read};
use std::mem::MaybeUninit;
use std::slice;

use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

/// Contiguous memory that its object cannot free or move while this lives.
pub struct Buffer<'py> {
    /// An exporter may point into its view, so that must not move.
    view: Box<ffi::Py_buffer>,
    pub memory: Memory,
    _attached: Python<'py>,
}

/// The part of a buffer that may be used without the GIL, by reference.
pub struct Memory {
    start: *mut u8,
    len: usize,
    /// Only `bytes` never change. A read-only array may be a view of a writable one.
    is_frozen: bool,
}

// SAFETY: the memory outlives every reference to this, whichever thread holds that.
unsafe impl Sync for Memory {}

impl<'py> Buffer<'py> {
    pub fn readable(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        Self::new(object, ffi::PyBUF_SIMPLE)
    }

    pub fn writable(object: &Bound<'py, PyAny>) -> PyResult<Self> {
        Self::new(object, ffi::PyBUF_WRITABLE)
    }

    fn new(object: &Bound<'py, PyAny>, flags: i32) -> PyResult<Self> {
        let mut view = Box::new(MaybeUninit::<ffi::Py_buffer>::uninit());
        // SAFETY: the thread is attached, and a call that succeeds fills the view.
        let view = unsafe {
            if ffi::PyObject_GetBuffer(object.as_ptr(), view.as_mut_ptr(), flags) != 0 {
                return Err(PyErr::fetch(object.py()));
            }
            view.assume_init()
        };
        let start = if view.len == 0 {
            std::ptr::dangling_mut()
        } else {
            view.buf.cast()
        };
        let memory = Memory {
            start,
            len: view.len as usize,
            is_frozen: object.is_exact_instance_of::<PyBytes>(),
        };
        Ok(Self {
            view,
            memory,
            _attached: object.py(),
        })
    }

    pub fn is_read_only(&self) -> bool {
        self.view.readonly != 0
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let [own, other] = [self, other]
            .map(|Self { memory, .. }| memory.start.addr()..memory.start.addr() + memory.len);
        own.start.max(other.start) < own.end.min(other.end)
    }

    /// # Safety
    /// Nothing may change the memory while the result lives.
    pub unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the exporter vouches for the memory, and the caller for the rest.
        unsafe { slice::from_raw_parts(self.memory.start, self.memory.len) }
    }

    /// # Safety
    /// The memory must be writable, and nothing else may use it while the result lives.
    pub unsafe fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as above.
        unsafe { slice::from_raw_parts_mut(self.memory.start, self.memory.len) }
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the thread is attached, and the view is released once.
        unsafe { ffi::PyBuffer_Release(&raw mut *self.view) }
    }
}

impl Memory {
    pub fn len(&self) -> usize {
        self.len
    }

    /// The bytes, if they cannot change.
    pub fn frozen(&self) -> Option<&[u8]> {
        // SAFETY: the exporter vouches for the memory, and it never changes.
        (self.is_frozen).then(|| unsafe { slice::from_raw_parts(self.start, self.len) })
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader {
            memory: self,
            position: 0,
        }
    }

    pub fn append_to(&self, bytes: &mut Vec<u8>) {
        let start = bytes.len();
        bytes.resize(start + self.len, 0);
        self.reader().copy(&mut bytes[start..]);
    }
}

/// Copies memory that others may be changing.
pub struct Reader<'a> {
    memory: &'a Memory,
    position: usize,
}

impl Reader<'_> {
    fn copy(&mut self, out: &mut [u8]) -> usize {
        let len = out.len().min(self.memory.len - self.position);
        // SAFETY: the range lies within the memory. No reference to it is made, and each byte is read
        // once, so another thread's write gives the old byte or the new one.
        unsafe {
            (out.as_mut_ptr()).copy_from_nonoverlapping(self.memory.start.add(self.position), len);
        }
        self.position += len;
        len
    }
}

impl Read for Reader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        Ok(self.copy(out))
    }
}
