//! Letting go of the interpreter and coming back to it, also while it shuts down.
//!
//! Files are closed and `__del__` runs after Python has marked itself as finalising, where
//! `Python::attach` panics. The thread that let go may still come back with its own state.

use std::cell::Cell;
use std::{io, ptr};

use pyo3::ffi;
use pyo3::marker::Ungil;
use pyo3::prelude::*;

thread_local! {
    /// This thread's state, while it is inside [`detach`] and not inside [`attach`].
    static DETACHED: Cell<*mut ffi::PyThreadState> = const { Cell::new(ptr::null_mut()) };
}

/// Puts a value back into [`DETACHED`] when it is dropped.
struct Restore(*mut ffi::PyThreadState);

impl Drop for Restore {
    fn drop(&mut self) {
        DETACHED.set(self.0);
    }
}

/// Lets go of the interpreter when it is dropped.
struct Attached;

impl Drop for Attached {
    fn drop(&mut self) {
        // SAFETY: this exists only while the thread is attached.
        unsafe { ffi::PyEval_SaveThread() };
    }
}

/// Runs `work` without the GIL.
pub fn detach<T: Ungil>(py: Python<'_>, work: impl FnOnce() -> T + Ungil) -> T {
    // SAFETY: the thread is attached.
    let _restore = Restore(DETACHED.replace(unsafe { ffi::PyThreadState_Get() }));
    py.detach(work)
}

/// Runs `work` with the GIL, on any thread. Its exception comes back inside the error.
pub fn attach<T>(work: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
    let state = Restore(DETACHED.replace(ptr::null_mut()));
    let result = if state.0.is_null() {
        Python::try_attach(work).ok_or_else(|| io::Error::other("Python is shutting down"))?
    } else {
        // SAFETY: the state is this thread's, which is detached. If another thread has finalised the
        // interpreter, this never returns and does not touch the state.
        unsafe { ffi::PyEval_RestoreThread(state.0) };
        let _attached = Attached;
        // SAFETY: the thread is attached, and PyO3 is only being told so.
        unsafe { Python::attach_unchecked(work) }
    };
    result.map_err(io::Error::other)
}

/// From then on, no other thread can call Python.
pub fn is_finalising() -> bool {
    // SAFETY: this may be called at any time.
    unsafe { ffi::Py_IsInitialized() == 0 }
}

/// A reference that the garbage collector cannot see. It finalises the objects of a cycle in no fixed
/// order, and so could close a file before the writer that still has bytes for it.
#[pyclass(frozen, module = "huffpy._native")]
pub struct KeepAlive(#[expect(dead_code)] Py<PyAny>);

#[pymethods]
impl KeepAlive {
    #[new]
    fn new(object: Py<PyAny>) -> Self {
        Self(object)
    }
}
