//! A table of two columns as spreadsheets save it: a name and a number on each line.

use std::borrow::Cow;

use super::entries::{Entry, is_number};

/// Gives nothing unless every line has two cells, with the same separator. The first may hold titles.
pub fn read(list: &str) -> Option<Vec<Entry<'_>>> {
    ['\t', ';', ','].into_iter().find_map(|separator| {
        let lines = list
            .split(['\n', '\r'])
            .filter(|line| !line.trim_matches([separator, ' ']).is_empty());
        let mut entries = lines
            .map(|line| row(line, separator))
            .collect::<Option<Vec<_>>>()?;
        if entries.len() > 1
            && !entries[0]
                .value
                .contains(|next: char| next.is_ascii_digit())
        {
            entries.remove(0);
        }
        Some(entries).filter(|entries| {
            !entries.is_empty() && entries.iter().all(|entry| is_number(entry.value))
        })
    })
}

fn row(line: &str, separator: char) -> Option<Entry<'_>> {
    let (name, rest) = cell(line, separator)?;
    let (value, rest) = cell(rest.strip_prefix(separator)?, separator)?;
    // Inside quotes, a quote is written twice.
    let name = if line.trim_start().starts_with('"') {
        Cow::Owned(name.replace("\"\"", "\""))
    } else {
        name.into()
    };
    // A line like `a=1,5` is a list with a fault, and no row.
    let is_list = matches!(&name, Cow::Borrowed(name) if name.len() > 1 && name.contains('='));
    (!name.is_empty() && !is_list && rest.trim_matches([separator, ' ', '\t']).is_empty())
        .then(|| Entry::of_line(line, name, value.trim()))
}

/// The first cell without its quotes, and what follows it.
fn cell(text: &str, separator: char) -> Option<(&str, &str)> {
    let Some(quoted) = text.trim_start_matches(' ').strip_prefix('"') else {
        let (cell, rest) = text.split_at(text.find(separator).unwrap_or(text.len()));
        return Some((cell.trim(), rest));
    };
    let mut end = quoted.find('"')?;
    while let Some(rest) = quoted[end..].strip_prefix("\"\"") {
        end += 2 + rest.find('"')?;
    }
    Some((&quoted[..end], quoted[end + 1..].trim_start_matches(' ')))
}
