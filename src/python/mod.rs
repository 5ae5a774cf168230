//! `huffpy._native`: the thin native half of the Python package. `huffpy/` has the rest, and this
//! module's types.
//!
//! The GIL is released while blocks are coded. Files are used and signals checked between blocks.
//! It uses only the library's public API.

#![allow(unsafe_code)]

mod buffer;
mod draft;
mod errors;
mod file;
mod interpreter;
mod reading;
mod settings;
mod spares;
mod writing;

#[pyo3::pymodule(name = "_native", gil_used = false)]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::draft::Draft;
    #[pymodule_export]
    use super::interpreter::KeepAlive;
    #[pymodule_export]
    use super::reading::{Decoder, decompress, decompress_into};
    #[pymodule_export]
    use super::settings::ArrayLayout;
    #[pymodule_export]
    use super::writing::Encoder;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        super::errors::import(module.py());
        Ok(())
    }
}
