//! A Python file object as a reader that can seek.

use std::io::{self, Read, Seek, SeekFrom};

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::intern;
use pyo3::prelude::*;

use super::buffer::Buffer;
use crate::frame::Source;

/// Each call takes the GIL. No exception is taken for one of `std`'s kinds, some of which are retried.
pub struct File(pub Py<PyAny>);

impl Read for File {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = |py: Python<'_>| {
            let bytes = self
                .0
                .bind(py)
                .call_method1(intern!(py, "read"), (out.len(),))?;
            if bytes.is_none() {
                return Err(PyBlockingIOError::new_err(
                    "the file has nothing to read yet",
                ));
            }
            let buffer = Buffer::readable(&bytes)?;
            let out = out
                .get_mut(..buffer.memory.len())
                .ok_or_else(|| PyOSError::new_err("read() gave more than it was asked for"))?;
            buffer.memory.copy(0, out);
            Ok(out.len())
        };
        Python::attach(read).map_err(io::Error::other)
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let seek = |py: Python<'_>| {
            let (file, name) = (self.0.bind(py), intern!(py, "seek"));
            match to {
                SeekFrom::Start(offset) => file.call_method1(name, (offset,)),
                SeekFrom::Current(distance) => file.call_method1(name, (distance, 1)),
                SeekFrom::End(distance) => file.call_method1(name, (distance, 2)),
            }?;
            // Not every `seek` returns the position.
            file.call_method0(intern!(py, "tell"))?.extract()
        };
        Python::attach(seek).map_err(io::Error::other::<PyErr>)
    }
}
