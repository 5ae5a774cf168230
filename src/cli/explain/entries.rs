//! Lists like `A=1, B=2`, for `--weights` and `--code`.

use std::collections::HashSet;

use anyhow::{Context, Result, anyhow, ensure};

use crate::cli::messages::printable;

pub struct Entry<'a> {
    /// The entry as it was written.
    pub text: &'a str,
    pub name: &'a str,
    pub value: &'a str,
}

impl Entry<'_> {
    /// An error that quotes the entry.
    pub fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("\"{}\": {cause}", printable(self.text))
    }
}

/// Splits a list into entries with different names. A name in quotes may hold commas and spaces.
pub fn split(mut list: &str) -> Result<Vec<Entry<'_>>> {
    let mut entries = Vec::new();
    let mut names = HashSet::new();
    loop {
        list = list.trim_start_matches(|next: char| next == ',' || next.is_whitespace());
        if list.is_empty() {
            return Ok(entries);
        }
        let quoted = quoted_name(list);
        let name_len = quoted.map_or(0, |name| name.len() + 2);
        let text;
        (text, list) = list.split_at(
            list[name_len..]
                .find(',')
                .map_or(list.len(), |comma| name_len + comma),
        );
        let text = text.trim_end();
        let (name, value) = text
            .rsplit_once('=')
            .filter(|(name, _)| {
                !name.is_empty() && quoted.is_none_or(|_| name.trim_end().len() == name_len)
            })
            .with_context(|| {
                format!(
                    "\"{}\": an entry is NAME=VALUE, and commas separate entries",
                    printable(text)
                )
            })?;
        let entry = Entry {
            text,
            name: quoted.unwrap_or(name.trim_end()),
            value: value.trim_start(),
        };
        ensure!(
            names.insert(entry.name),
            entry.fault("this name is repeated")
        );
        entries.push(entry);
    }
}

/// The name at the start of `list`, if it is in quotes and an equals sign follows them.
fn quoted_name(list: &str) -> Option<&str> {
    let quote = list
        .chars()
        .next()
        .filter(|first| matches!(first, '\'' | '"'))?;
    let (name, rest) = list[1..].split_once(quote)?;
    (!name.is_empty() && rest.trim_start().starts_with('=')).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_any_name() {
        let entries = split(" big cat = 1 ,','=2, \" \" =3,==4,'=5,é=6,").unwrap();
        let found: Vec<_> = entries
            .iter()
            .map(|entry| (entry.name, entry.value))
            .collect();
        assert_eq!(
            found,
            [
                ("big cat", "1"),
                (",", "2"),
                (" ", "3"),
                ("=", "4"),
                ("'", "5"),
                ("é", "6")
            ]
        );
    }
}
