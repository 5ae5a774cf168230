//! A Python file object as a reader that can seek, and a `write` method as a writer.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use pyo3::exceptions::{
    PyAttributeError, PyBlockingIOError, PyNotImplementedError, PyOSError, PyTypeError,
    PyValueError,
};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffer::Buffer;
use super::interpreter::attach;

/// One reference to an object, which its holder can still show to the garbage collector.
pub type Shared = Arc<Py<PyAny>>;

/// Each call takes the GIL. No exception is taken for one of `std`'s kinds that are retried.
///
/// An exception may come after the object has moved, as Ctrl-C can. So this counts the position itself, and returns to
/// it after any failure.
pub struct File {
    object: Shared,
    /// The bytes that it has given.
    pub given: u64,
    /// It is not known if the object cannot seek.
    position: Option<u64>,
    is_astray: bool,
}

impl File {
    pub fn new(py: Python<'_>, object: &Shared) -> PyResult<Self> {
        let mut file = Self {
            object: Arc::clone(object),
            given: 0,
            position: None,
            is_astray: false,
        };
        if let Some(seekable) = object.bind(py).getattr_opt(intern!(py, "seekable"))?
            && !seekable.call0()?.is_truthy()?
        {
            return Ok(file);
        }
        match file.seek_object(None) {
            Err(error) if error.kind() == io::ErrorKind::NotSeekable => {}
            position => file.position = Some(position?),
        }
        Ok(file)
    }

    /// Moves the object if need be, and asks where it is. The error's kind says whether it cannot seek at all.
    fn seek_object(&self, to: Option<SeekFrom>) -> io::Result<u64> {
        let sought = |file: &Bound<'_, PyAny>| {
            let name = intern!(file.py(), "seek");
            match to {
                None => Ok(file.clone()),
                Some(SeekFrom::Start(offset)) => file.call_method1(name, (offset,)),
                Some(SeekFrom::Current(distance)) => file.call_method1(name, (distance, 1)),
                Some(SeekFrom::End(distance)) => file.call_method1(name, (distance, 2)),
            }?;
            // Not every `seek` returns the position.
            file.call_method0(intern!(file.py(), "tell"))?.extract()
        };
        attach(|py| {
            Ok(sought(self.object.bind(py))
                .map_err(|error| io::Error::new(kind_of(py, &error), error)))
        })?
    }

    /// Runs a step that may move the object, and notes whether it failed.
    fn step<T>(&mut self, step: impl FnOnce(&Self) -> io::Result<T>) -> io::Result<T> {
        if let Some(position) = self.position.filter(|_| self.is_astray) {
            self.seek_object(Some(SeekFrom::Start(position)))?;
        }
        let outcome = step(self);
        self.is_astray = outcome
            .as_ref()
            .is_err_and(|error| error.kind() != io::ErrorKind::NotSeekable);
        outcome
    }
}

/// The library goes on without seeking unless an error's kind is that of a broken connection.
fn kind_of(py: Python<'_>, error: &PyErr) -> io::ErrorKind {
    let number = error
        .value(py)
        .getattr(intern!(py, "errno"))
        .and_then(|number| number.extract());
    let kind = number.map(|number| io::Error::from_raw_os_error(number).kind());
    let cannot_seek = error.is_instance_of::<PyValueError>(py)
        || error.is_instance_of::<PyAttributeError>(py)
        || error.is_instance_of::<PyNotImplementedError>(py)
        || error.is_instance_of::<PyTypeError>(py)
        || matches!(
            kind,
            Ok(io::ErrorKind::NotSeekable | io::ErrorKind::InvalidInput)
        );
    if cannot_seek {
        io::ErrorKind::NotSeekable
    } else {
        io::ErrorKind::ConnectionAborted
    }
}

impl Read for File {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = |file: &Bound<'_, PyAny>| {
            let bytes = match file.call_method1(intern!(file.py(), "read"), (out.len(),)) {
                Ok(bytes) if bytes.is_none() => return Ok(None),
                Err(error) if error.is_instance_of::<PyBlockingIOError>(file.py()) => {
                    return Ok(None);
                }
                bytes => bytes?,
            };
            let buffer = Buffer::readable(&bytes)?;
            if buffer.memory.len() > out.len() {
                return Err(PyOSError::new_err("read() gave more than it was asked for"));
            }
            Ok(Some(buffer.memory.reader().read(out)?))
        };
        let len = self
            .step(|file| attach(|py| { read }(file.object.bind(py))))?
            .ok_or(io::ErrorKind::WouldBlock)?;
        self.given += len as u64;
        self.position = self.position.map(|position| position + len as u64);
        Ok(len)
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        // An object that has said that it cannot seek may raise anything if it is asked to.
        let sought = self.step(|file| file.seek_object(Some(to)));
        let position = sought.map_err(|error| match self.position {
            None => io::Error::new(io::ErrorKind::NotSeekable, PyErr::from(error)),
            Some(_) => error,
        })?;
        Ok(*self.position.insert(position))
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
