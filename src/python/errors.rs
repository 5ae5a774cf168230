//! The library's errors as Python's exceptions.

use std::io;

use huff::Error;
use pyo3::exceptions::PyValueError;
use pyo3::{PyErr, Python, import_exception};

import_exception!(huffpy._errors, DamagedError);
import_exception!(huffpy._errors, LimitError);
import_exception!(huffpy._errors, TruncatedError);
import_exception!(huffpy._errors, WrongBaseError);

/// Imports the exceptions now, since nothing can be imported while Python shuts down.
pub fn import(py: Python<'_>) {
    py.get_type::<DamagedError>();
    py.get_type::<LimitError>();
    py.get_type::<TruncatedError>();
    py.get_type::<WrongBaseError>();
}

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        // What a Python file raised comes back as it was.
        Error::Read(cause) | Error::Write(cause) | Error::BaseRead(cause) => cause.into(),
        Error::Empty | Error::Truncated { .. } => TruncatedError::new_err(message),
        Error::TooLarge { .. } | Error::OutputTooShort { .. } => LimitError::new_err(message),
        Error::BaseDamaged(_)
        | Error::BaseMissing { .. }
        | Error::BaseWrong { .. }
        | Error::BaseChanged { .. } => WrongBaseError::new_err(message),
        Error::Layout { .. } => PyValueError::new_err(message),
        _ => DamagedError::new_err(message),
    }
}

/// The same for one that has come through `Read`, `Write` or `Seek`.
pub fn raise_io(error: io::Error) -> PyErr {
    match error.downcast() {
        Ok(error) => raise(error),
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => {
            PyValueError::new_err(error.to_string())
        }
        Err(error) => error.into(),
    }
}
