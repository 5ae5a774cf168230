//! Decompressing memory, and reading a Python file.

use std::io::{self, Read, Seek, SeekFrom};

use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use super::buffer::Buffer;
use super::errors::{raise, raise_io};
use super::file::File;
use super::settings::options;
use crate::frame::BatchDecoder;
use crate::{Options, original_len};

/// Compressed bytes that cannot change: the object's own, or a copy of them.
fn settled<'py>(data: &Bound<'py, PyAny>) -> PyResult<Buffer<'py>> {
    let buffer = Buffer::readable(data)?;
    if buffer.is_read_only() {
        return Ok(buffer);
    }
    Buffer::readable(&data.py().get_type::<PyBytes>().call1((data,))?)
}

fn decode(py: Python<'_>, input: &[u8], out: &mut [u8], options: &Options) -> PyResult<usize> {
    let mut blocks = BatchDecoder::new(input, out, options);
    loop {
        if let Some(len) = py.detach(|| blocks.step()).map_err(raise)? {
            return Ok(len);
        }
        py.check_signals()?;
    }
}

#[pyfunction]
pub fn decompress<'py>(
    data: &Bound<'py, PyAny>,
    max_size: Option<u64>,
    threads: usize,
    base: Option<Py<PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, buffer) = (data.py(), settled(data)?);
    // SAFETY: the buffer is read-only.
    let (input, options) = (
        unsafe { buffer.bytes() },
        options(threads, base)?.max_size(max_size.unwrap_or(u64::MAX)),
    );
    let len = original_len(input)
        .and_then(|len| options.limit.check(len).map(|()| len))
        .map_err(raise)?;
    // `bytes(len)` asks the system for zeros, which cost nothing until the decoder touches them.
    let result = py.get_type::<PyBytes>().call1((len,)).map_err(|_| {
        PyMemoryError::new_err(format!(
            "no memory for the {len} bytes that the input claims"
        ))
    })?;
    let mut output = Buffer::readable(&result)?;
    // SAFETY: the object is new, and nothing else has seen it.
    decode(py, input, unsafe { output.bytes_mut() }, &options)?;
    Ok(result)
}

#[pyfunction]
pub fn decompress_into(
    data: &Bound<'_, PyAny>,
    out: &Bound<'_, PyAny>,
    threads: usize,
    base: Option<Py<PyAny>>,
) -> PyResult<usize> {
    let (input, mut output) = (settled(data)?, Buffer::writable(out)?);
    if input.overlaps(&output) {
        return Err(PyValueError::new_err(
            "the data and the output share memory",
        ));
    }
    // SAFETY: the one buffer is read-only. The other is apart from it, and lent to this call, as to any `readinto`.
    let (input, output) = unsafe { (input.bytes(), output.bytes_mut()) };
    decode(data.py(), input, output, &options(threads, base)?)
}

/// Reads every frame of a file.
#[pyclass(module = "huffpy._native")]
pub struct Decoder(crate::Decoder<File>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(file: Py<PyAny>, max_size: Option<u64>, base: Option<Py<PyAny>>) -> PyResult<Self> {
        let options = options(1, base)?.max_size(max_size.unwrap_or(u64::MAX));
        Ok(Self(crate::Decoder::with_options(File(file), &options)))
    }

    /// Reads from one block at most.
    fn readinto(&mut self, out: &Bound<'_, PyAny>) -> PyResult<usize> {
        // `io` calls this in a loop of its own, which checks no signal.
        out.py().check_signals()?;
        let mut buffer = Buffer::writable(out)?;
        // SAFETY: the buffer is writable, and lent to this call.
        let room = unsafe { buffer.bytes_mut() };
        out.py().detach(|| self.0.read(room)).map_err(raise_io)
    }

    /// As with gzip, a seek beyond either end stops there.
    fn seek(&mut self, py: Python<'_>, offset: i64, whence: u8) -> PyResult<u64> {
        let decoder = &mut self.0;
        let seek = || {
            let origin = match whence {
                0 => 0,
                1 => decoder.stream_position()?,
                2 => decoder.seek(SeekFrom::End(0))?,
                _ => {
                    return Err(io::Error::new(
                        io::ErrorKind::InvalidInput,
                        "whence is 0, 1 or 2",
                    ));
                }
            };
            decoder.seek_within(origin.saturating_add_signed(offset))
        };
        py.detach(seek).map_err(raise_io)
    }

    fn tell(&mut self) -> PyResult<u64> {
        self.0.stream_position().map_err(raise_io)
    }
}
