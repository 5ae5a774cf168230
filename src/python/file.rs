//! A Python file object as a reader that can seek, and a `write` method as a writer.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use pyo3::exceptions::{PyBlockingIOError, PyOSError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffer::Buffer;
use super::interpreter::attach;

/// One reference to an object, which its holder can still show to the garbage collector.
pub type Shared = Arc<Py<PyAny>>;

/// Each call takes the GIL. No exception is taken for one of `std`'s kinds, some of which are retried.
pub struct File {
    object: Shared,
    /// The bytes that it has given.
    pub given: u64,
}

impl File {
    pub fn new(object: &Shared) -> Self {
        Self {
            object: Arc::clone(object),
            given: 0,
        }
    }
}

impl Read for File {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = attach(|py| {
            let bytes = match (self.object.bind(py)).call_method1(intern!(py, "read"), (out.len(),))
            {
                Ok(bytes) if bytes.is_none() => return Ok(None),
                Err(error) if error.is_instance_of::<PyBlockingIOError>(py) => return Ok(None),
                bytes => bytes?,
            };
            let buffer = Buffer::readable(&bytes)?;
            if buffer.memory.len() > out.len() {
                return Err(PyOSError::new_err("read() gave more than it was asked for"));
            }
            Ok(Some(buffer.memory.reader().read(out)?))
        })?;
        let len = len.ok_or(io::ErrorKind::WouldBlock)?;
        self.given += len as u64;
        Ok(len)
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        attach(|py| {
            let (file, name) = (self.object.bind(py), intern!(py, "seek"));
            match to {
                SeekFrom::Start(offset) => file.call_method1(name, (offset,)),
                SeekFrom::Current(distance) => file.call_method1(name, (distance, 1)),
                SeekFrom::End(distance) => file.call_method1(name, (distance, 2)),
            }?;
            // Not every `seek` returns the position.
            file.call_method0(intern!(py, "tell"))?.extract()
        })
    }
}

/// Calls a method that takes all its bytes, and then checks for signals.
pub struct Output(pub Option<Shared>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = self.0.as_ref().ok_or(io::ErrorKind::NotConnected)?;
        attach(|py| {
            // `PyBytes::new` would panic where this raises `MemoryError`.
            let copy = PyBytes::new_with(py, bytes.len(), |copy| {
                copy.copy_from_slice(bytes);
                Ok(())
            })?;
            write.call1(py, (copy,))?;
            py.check_signals().map(|()| bytes.len())
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
