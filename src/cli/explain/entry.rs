//! A name and its value, from a list or a table.

use std::borrow::Cow;
use std::fmt::Display;

use anyhow::anyhow;

use crate::cli::messages::printable;

pub struct Entry<'a> {
    /// The entry as it was written in a list.
    pub text: &'a str,
    /// Its row, if it is from a table.
    pub row: Option<usize>,
    pub name: Cow<'a, str>,
    pub value: Cow<'a, str>,
    /// Whether only spaces come between it and the entry before.
    pub follows_space: bool,
}

impl Entry<'_> {
    pub fn of_row(row: usize, name: &str, value: &str) -> Self {
        Self {
            text: "",
            row: Some(row),
            name: name.to_owned().into(),
            value: value.to_owned().into(),
            follows_space: false,
        }
    }

    /// An error that quotes the entry.
    pub fn fault(&self, cause: impl Display) -> anyhow::Error {
        let [text, name, value] = [self.text, &self.name, &self.value].map(printable);
        match self.row {
            Some(row) => anyhow!("row {row} ({name}), \"{value}\": {cause}"),
            None => anyhow!("\"{text}\": {cause}"),
        }
    }
}

pub fn starts_number(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
}

/// Whether it could be a weight or a codeword.
pub fn is_number(value: &str) -> bool {
    starts_number(value) && !value.contains(['"', '\t', '='])
}
