//! Python's arguments as the library's options.

use std::sync::Arc;

use huff::{Base, Field, Layout, Options};
use pyo3::prelude::*;

use super::errors::raise;
use super::file::{File, Shared};
use super::interpreter::is_finalising;

#[pyclass(frozen, name = "Layout", module = "huffpy._native")]
pub struct ArrayLayout(pub Layout);

#[pymethods]
impl ArrayLayout {
    /// Each field is a width, whether it is a float, and whether it is big-endian.
    #[new]
    fn new(fields: Vec<(usize, bool, bool)>, shape: Vec<u64>, start: u64) -> PyResult<Self> {
        let field = |(width, is_float, is_big_endian): (usize, bool, bool)| {
            let field = if is_float {
                Field::float(width)
            } else {
                Field::integer(width)
            };
            if is_big_endian {
                field.big_endian()
            } else {
                field
            }
        };
        let layout = Layout::new(&fields.into_iter().map(field).collect::<Vec<_>>(), &shape);
        Ok(Self(layout.map_err(raise)?.starting_at(start)))
    }
}

/// `base` is a file that can seek.
pub fn options(py: Python<'_>, threads: usize, base: Option<&Shared>) -> PyResult<Options> {
    let threads = if is_finalising() { 1 } else { threads };
    let base = base.map(|file| open_base(py, file)).transpose()?;
    Ok(base
        .into_iter()
        .fold(Options::new().threads(threads), Options::base))
}

pub fn open_base(py: Python<'_>, file: &Shared) -> PyResult<Base> {
    let base = Base::new(File::new(py, file)?).map_err(raise)?;
    // An array that serves as a base may have been taken in either order.
    match file.bind(py).getattr_opt("_in_other_order")? {
        Some(other) => base
            .or(File::new(py, &Arc::new(other.unbind()))?)
            .map_err(raise),
        None => Ok(base),
    }
}
