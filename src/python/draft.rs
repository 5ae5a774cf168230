//! A file that takes its path only when it is complete, as the command's outputs do.

use std::io::{self, Write};
use std::path::PathBuf;

use huff::draft::{self, Access, Failure, Guard};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

use super::interpreter::detach;

/// The signals belong to the host.
#[cfg(unix)]
const GUARD: Guard = |_, create| Ok(Box::new(create()?));
#[cfg(windows)]
const GUARD: Guard = ();

#[pyclass(module = "huffpy._native")]
pub struct Draft {
    /// It is gone once it is published or closed.
    draft: Option<draft::Draft>,
    path: PathBuf,
}

#[pymethods]
impl Draft {
    /// The path is absolute, and no link.
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        let mut own = Self { draft: None, path };
        let draft = draft::Draft::create(own.path.clone(), Access::Kept, true, GUARD);
        own.draft = Some(draft.map_err(|error| own.raise(error))?);
        Ok(own)
    }

    #[getter]
    fn name(&self) -> &std::ffi::OsStr {
        self.path.as_os_str()
    }

    fn write(&mut self, py: Python<'_>, bytes: &[u8]) -> PyResult<()> {
        let draft = self.draft.as_mut().ok_or_else(closed)?;
        detach(py, || draft.write_all(bytes)).map_err(|error| self.raise(error))
    }

    /// Gives the file its path. Afterwards both are on the disk.
    fn publish(&mut self, py: Python<'_>) -> PyResult<()> {
        let draft = self.draft.take().ok_or_else(closed)?;
        detach(py, || draft.finish(true)).map_err(|failure| match failure {
            Failure::Write(error) | Failure::Create(error) | Failure::SyncName(error) => {
                self.raise(error)
            }
            other => PyOSError::new_err(format!("{}{other}", self.path.display())),
        })
    }

    /// Drops the file, unless it has been published.
    fn close(&mut self) {
        self.draft = None;
    }
}

impl Draft {
    /// With the system's number and the path, as Python's own files raise it.
    fn raise(&self, error: io::Error) -> PyErr {
        match error.raw_os_error().filter(|_| cfg!(unix)) {
            Some(number) => {
                let text = error
                    .to_string()
                    .replace(&format!(" (os error {number})"), "");
                PyOSError::new_err((number, text, self.path.clone().into_os_string()))
            }
            None => error.into(),
        }
    }
}

fn closed() -> PyErr {
    PyValueError::new_err("I/O operation on closed file")
}
