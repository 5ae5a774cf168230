//! Decompressing memory, and reading a Python file.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::time::{Duration, Instant};

use huff::{Coder, Options, original_len};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pyo3::{PyTraverseError, PyVisit};

use super::buffer::Buffer;
use super::errors::{LimitError, raise, raise_io};
use super::file::{File, Shared};
use super::interpreter::{attach, detach};
use super::settings::options;
use super::spares::Spares;

static SPARES: Spares<Coder> = Spares::new();

/// Compressed bytes that cannot change: the object's own, or a copy of them.
fn settled<'py>(data: &Bound<'py, PyAny>) -> PyResult<Buffer<'py>> {
    let buffer = Buffer::readable(data)?;
    if buffer.is_read_only() {
        return Ok(buffer);
    }
    Buffer::readable(&data.py().get_type::<PyBytes>().call1((data,))?)
}

fn decode(py: Python<'_>, input: &[u8], out: &mut [u8], options: &Options) -> PyResult<usize> {
    /// Taking the GIL from a busy thread takes 5 ms, so signals are checked no more often than this.
    const INTERVAL: Duration = Duration::from_millis(20);

    let mut coder = SPARES.take().unwrap_or_else(|| Coder::new(options));
    coder.set_options(options);
    let mut checked = Instant::now();
    let check_signals = || {
        if checked.elapsed() >= INTERVAL {
            attach(|py| py.check_signals())?;
            checked = Instant::now();
        }
        Ok(())
    };
    let len = detach(py, || {
        coder.decompress_into_scoped(input, out, check_signals)
    });
    // This lets go of the base.
    coder.set_options(&Options::new());
    SPARES.keep(coder);
    len.map_err(raise)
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
    let input = unsafe { buffer.bytes() };
    let options = options(data.py(), threads, base.map(Arc::new).as_ref())?;
    let len = original_len(input).map_err(raise)?;
    if let Some(limit) = max_size.filter(|&limit| len > limit) {
        let message = format!("the original is longer than the limit of {limit} bytes");
        return Err(LimitError::new_err(message));
    }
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
    let options = options(data.py(), threads, base.map(Arc::new).as_ref())?;
    decode(data.py(), input, output, &options)
}

/// Reads the frames of a file.
#[pyclass(module = "huffpy._native")]
pub struct Decoder {
    decoder: huff::Decoder<File>,
    file: Shared,
    base: Option<Shared>,
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(
        py: Python<'_>,
        file: Py<PyAny>,
        max_size: Option<u64>,
        base: Option<Py<PyAny>>,
        is_single_frame: bool,
    ) -> PyResult<Self> {
        let (file, base) = (Arc::new(file), base.map(Arc::new));
        let options = options(py, 1, base.as_ref())?
            .max_size(max_size.unwrap_or(u64::MAX))
            .single_frame(is_single_frame);
        Ok(Self {
            decoder: huff::Decoder::with_options(File::new(py, &file)?, &options),
            file,
            base,
        })
    }

    /// Reads from one block at most. As with a raw file, `None` means that nothing is there yet.
    fn readinto(&mut self, out: &Bound<'_, PyAny>) -> PyResult<Option<usize>> {
        // `io` calls this in a loop of its own, which checks no signal.
        out.py().check_signals()?;
        let mut buffer = Buffer::writable(out)?;
        // SAFETY: the buffer is writable, and lent to this call.
        let bytes = unsafe { buffer.bytes_mut() };
        match detach(out.py(), || self.decoder.read(bytes)) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            len => len.map(Some).map_err(raise_io),
        }
    }

    /// As with gzip, a seek beyond either end stops there.
    fn seek(&mut self, py: Python<'_>, offset: i64, whence: u8) -> PyResult<u64> {
        let decoder = &mut self.decoder;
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
            let target = decoder.seek(SeekFrom::Start(origin.saturating_add_signed(offset)))?;
            match decoder.known_len() {
                Some(len) if len < target => decoder.seek(SeekFrom::Start(len)),
                _ => Ok(target),
            }
        };
        detach(py, seek).map_err(raise_io)
    }

    /// The bytes that have been read from the file.
    fn consumed(&self) -> u64 {
        self.decoder.get_ref().given
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&*self.file)?;
        visit.call(self.base.as_deref())
    }
}
