//! Compressing into a Python callable.

use std::io;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffer::Buffer;
use super::errors::raise;
use super::settings::{ArrayLayout, options};
use crate::frame::{Deliver, HostEncoder, Source};
use crate::{Error, Level, Options};

/// Writes one frame.
#[pyclass(module = "huffpy._native")]
pub struct Encoder {
    /// It is gone after the frame's end or a failure, so that a frame with a gap is never ended.
    blocks: Option<HostEncoder>,
    write: Py<PyAny>,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(
        write: Py<PyAny>,
        level: u8,
        threads: usize,
        base: Option<Py<PyAny>>,
        layout: Option<&Bound<'_, ArrayLayout>>,
    ) -> PyResult<Self> {
        let options = options(threads, base)?.level(Level::of_number(level.into()));
        let options = layout
            .map(|layout| layout.get().0.clone())
            .into_iter()
            .fold(options, Options::layout);
        Ok(Self {
            blocks: Some(HostEncoder::new(&options)),
            write,
        })
    }

    /// Takes a contiguous buffer, and returns its length.
    fn write(&mut self, data: &Bound<'_, PyAny>) -> PyResult<usize> {
        let (buffer, mut start) = (Buffer::readable(data)?, 0);
        let memory = &buffer.memory;
        while !self.blocks.as_mut().ok_or_else(ended)?.hold(memory, start) {
            start = self.code(data.py(), |blocks, deliver| {
                blocks.step(memory, start, deliver)
            })?;
        }
        Ok(memory.len())
    }

    /// Writes all that is waiting. After a failure, that is nothing.
    fn flush(&mut self, py: Python<'_>, is_last: bool) -> PyResult<()> {
        if self.blocks.is_some() {
            self.code(py, |blocks, deliver| blocks.flush(is_last, deliver))?;
        }
        self.blocks.take_if(|_| is_last);
        Ok(())
    }
}

impl Encoder {
    fn code<T: Send>(
        &mut self,
        py: Python<'_>,
        step: impl FnOnce(&mut HostEncoder, Deliver<'_>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let mut blocks = self.blocks.take().ok_or_else(ended)?;
        let mut deliver = |output: &[u8]| {
            Python::attach(|py| self.deliver(py, output))
                .map_err(|error| Error::Write(io::Error::other(error)))
        };
        let result = py
            .detach(|| step(&mut blocks, &mut deliver))
            .map_err(raise)?;
        self.blocks = Some(blocks);
        Ok(result)
    }

    fn deliver(&self, py: Python<'_>, output: &[u8]) -> PyResult<()> {
        if !output.is_empty() {
            // `PyBytes::new` would panic where this raises `MemoryError`.
            let copy = |room: &mut [u8]| {
                room.copy_from_slice(output);
                Ok(())
            };
            self.write
                .call1(py, (PyBytes::new_with(py, output.len(), copy)?,))?;
        }
        py.check_signals()
    }
}

fn ended() -> PyErr {
    PyValueError::new_err("an earlier write to this file failed")
}
