//! Compressing into a Python callable.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use huff::{Level, Options, Warning};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::{PyTraverseError, PyVisit};

use super::buffer::Buffer;
use super::errors::raise_io;
use super::file::{Output, Shared};
use super::interpreter::{detach, is_finalising};
use super::settings::{ArrayLayout, open_base, options};
use super::spares::Spares;

static SPARES: Spares<Frame> = Spares::new();

/// The format's longest block.
const BLOCK_LEN: usize = 1 << 20;

const SHORT_WRITE: usize = 32 << 10;

struct Frame {
    encoder: huff::Encoder<Output>,
    /// Short writes are collected here, until each thread has two blocks.
    collected: Vec<u8>,
}

/// Writes one frame.
#[pyclass(module = "huffpy._native")]
pub struct Encoder {
    /// It is gone after the frame's end or a failure, so that a frame with a gap is never ended.
    frame: Option<Frame>,
    has_ended: bool,
    threads: usize,
    write: Shared,
    base: Option<Shared>,
    /// The same, once it has been opened.
    opened: Option<huff::Base>,
    warnings: Mutex<mpsc::Receiver<Warning>>,
}

#[pymethods]
impl Encoder {
    #[new]
    #[pyo3(signature = (write, level, threads, base, layout, verify, is_faulty = false))]
    fn new(
        write: Bound<'_, PyAny>,
        level: u8,
        threads: usize,
        base: Option<Py<PyAny>>,
        layout: Option<&Bound<'_, ArrayLayout>>,
        verify: bool,
        is_faulty: bool,
    ) -> PyResult<Self> {
        let py = write.py();
        let (write, base) = (Arc::new(write.unbind()), base.map(Arc::new));
        let opened = base.as_ref().map(|file| open_base(py, file)).transpose()?;
        let options = options(py, threads, None)?.level(Level::of_number(level.into()));
        let (sender, warnings) = mpsc::channel();
        let options = options
            .verify(verify)
            .faulty(is_faulty)
            .on_warning(move |warning| _ = sender.send(warning));
        let options = opened.iter().cloned().fold(options, Options::base);
        let layout = layout.map(|layout| layout.get().0.clone());
        let options = layout.into_iter().fold(options, Options::layout);
        let mut frame = SPARES.take().unwrap_or_else(|| Frame {
            encoder: huff::Encoder::new(Output(None)),
            collected: Vec::new(),
        });
        (frame.encoder).reset(Output(Some(Arc::clone(&write))), &options);
        Ok(Self {
            frame: Some(frame),
            has_ended: false,
            threads: options.thread_count(),
            write,
            base,
            opened,
            warnings: Mutex::new(warnings),
        })
    }

    /// Takes a contiguous buffer, and returns its length.
    fn write(&mut self, data: &Bound<'_, PyAny>) -> PyResult<usize> {
        let buffer = Buffer::readable(data)?;
        self.has_ended &= buffer.memory.len() == 0;
        let (memory, is_alone) = (&buffer.memory, self.threads == 1);
        // Collecting costs a copy, and spares a short write the release of the GIL.
        let enough = if is_alone {
            SHORT_WRITE
        } else {
            2 * self.threads * BLOCK_LEN
        };
        let collected = &mut self.frame.as_mut().ok_or_else(ended)?.collected;
        if collected.len() + memory.len() < enough {
            memory.append_to(collected);
            return Ok(memory.len());
        }
        self.code(data.py(), |frame| match memory.frozen() {
            Some(bytes) if is_alone => {
                frame.pass_on(io::empty(), 0)?;
                frame.encoder.write_all(bytes)
            }
            // The coder reads its bytes several times, so it works on copies of those that may change.
            _ => frame.pass_on(memory.reader(), memory.len()),
        })?;
        Ok(memory.len())
    }

    /// Writes all that is waiting. After a failure, that is nothing.
    fn flush(&mut self, py: Python<'_>, is_last: bool) -> PyResult<()> {
        if is_last {
            self.end_frame(py)?;
        } else if self.frame.is_some() && !self.has_ended {
            self.code(py, |frame| {
                frame
                    .pass_on(io::empty(), 0)
                    .and_then(|()| frame.encoder.flush())
            })?;
        }
        if let Some(mut frame) = self.frame.take_if(|_| is_last) {
            // This lets go of the output and the base.
            frame.encoder.reset(Output(None), &Options::new());
            SPARES.keep(frame);
        }
        Ok(())
    }

    /// Ends the frame, unless nothing has come since the last one ended. A later write starts another.
    fn end_frame(&mut self, py: Python<'_>) -> PyResult<()> {
        if self.frame.is_none() || std::mem::replace(&mut self.has_ended, true) {
            return Ok(());
        }
        self.code(py, |frame| {
            frame
                .pass_on(io::empty(), 0)
                .and_then(|()| frame.encoder.end_frame())
        })
    }

    /// What its user should know, once the frame has ended.
    fn warnings(&self) -> Vec<String> {
        let received = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        let mut all: Vec<String> = received
            .try_iter()
            .map(|warning| warning.to_string())
            .collect();
        if self.opened.as_ref().is_some_and(|base| !base.is_needed()) {
            all.push("no block gained by the base, so the result does not need it".to_owned());
        }
        all
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&*self.write)?;
        visit.call(self.base.as_deref())
    }
}

impl Encoder {
    fn code(
        &mut self,
        py: Python<'_>,
        step: impl FnOnce(&mut Frame) -> io::Result<()> + Send,
    ) -> PyResult<()> {
        let mut frame = self.frame.take().ok_or_else(ended)?;
        detach(py, || step(&mut frame)).map_err(raise_io)?;
        self.frame = Some(frame);
        Ok(())
    }
}

impl Frame {
    /// Gives the encoder what was collected, and then `len` bytes `more`.
    fn pass_on(&mut self, more: impl Read + Send, len: usize) -> io::Result<()> {
        let len = self.collected.len() + len;
        let mut input = self.collected.as_slice().chain(more);
        if is_finalising() {
            // Another thread could no longer read the base.
            io::copy(&mut input, &mut self.encoder)?;
        } else {
            self.encoder.write_from(input, len)?;
        }
        self.collected.clear();
        Ok(())
    }
}

fn ended() -> PyErr {
    PyValueError::new_err("an earlier write to this file failed")
}
