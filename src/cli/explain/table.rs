//! A table of names and numbers as spreadsheets save it, with a row on each line.

use std::borrow::Cow;

use anyhow::{Result, bail, ensure};

use super::entry::{Entry, is_number};
use crate::cli::messages::printable;

/// A header's cell that starts with one of these stands over the weights.
pub const WEIGHT_TITLES: [&str; 4] = ["weight", "count", "freq", "prob"];

fn is_weight_title(title: &str) -> bool {
    WEIGHT_TITLES
        .iter()
        .any(|word| title.to_lowercase().starts_with(word))
}

struct Row<'a> {
    /// Counted from 1, as a spreadsheet does.
    number: usize,
    cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_number(cell.trim()))
    }

    fn is_header(&self) -> bool {
        self.filled() >= 2 && !self.has_number()
    }
}

pub struct Table<'a> {
    header: Option<Row<'a>>,
    rows: Vec<Row<'a>>,
    /// Those with anything in them below the header, and an empty one that should have had the names or the numbers.
    columns: Vec<usize>,
}

impl<'a> Table<'a> {
    /// Gives nothing unless most lines have several cells, with the same separator.
    pub fn find(text: &'a str) -> Option<Self> {
        let tables = ['\t', ';', ',']
            .into_iter()
            .filter_map(|separator| Self::split(text, separator));
        // One line with a fault is more likely a list.
        let tables = tables.filter(|table| table.rows.len() > 1 || table.entries().is_ok());
        tables.min_by_key(|table| table.entries().is_err())
    }

    fn split(text: &'a str, separator: char) -> Option<Self> {
        let lines = text.lines().flat_map(|line| line.split('\r'));
        let rows = (1..).zip(lines).map(|(number, line)| {
            let cells = cells(line, separator)?;
            Some(Row { number, cells })
        });
        let mut rows: Vec<Row<'_>> = rows.collect::<Option<_>>()?;
        rows.retain(|row| row.filled() > 0);
        // A title has one cell, and counts as such only above a header.
        let titles = rows.iter().take_while(|row| row.filled() == 1).count();
        let has_header = rows.len() > titles + 1 && rows[titles].is_header();
        let header = has_header
            .then(|| rows.drain(..=titles).next_back())
            .flatten();
        let width = rows.iter().map(|row| row.cells.len()).max()?;
        let is_used = |&column: &usize| rows.iter().any(|row| !row.cell(column).is_empty());
        let mut columns: Vec<usize> = (0..width).filter(is_used).collect();
        // An empty column counts if the table needs it, so that an error names its first cell.
        if let Some(header) = &header {
            let empty = (0..header.cells.len())
                .filter(|column| !is_used(column) && !header.cell(*column).is_empty());
            let of_weights = empty
                .clone()
                .find(|&column| is_weight_title(header.cell(column)));
            let has_numbers = rows.iter().any(Row::has_number);
            let needed = of_weights
                .filter(|_| !has_numbers)
                .or(empty.min().filter(|_| columns.len() < 2));
            if let Some(needed) = needed {
                columns.truncate(1);
                columns.push(needed);
                columns.sort_unstable();
            }
        }
        // A line like `a=1,5` is a list with a fault, and no row.
        let is_list = |cell: &Cow<'_, str>| matches!(cell, Cow::Borrowed(cell) if cell.len() > 1 && cell.contains('='));
        let is_table = columns.len() >= 2
            && (has_header || columns.len() == 2)
            && 2 * rows.iter().filter(|row| row.cells.len() > 1).count() > rows.len()
            && !rows.iter().any(|row| is_list(&row.cells[0]));
        is_table.then_some(Self {
            header,
            rows,
            columns,
        })
    }

    /// Whether the header says that the weights come before the names.
    pub fn is_titled_in_reverse(&self) -> bool {
        let is_weight = |index: usize| {
            let title =
                (self.header.as_ref()).map_or("", |header| header.cell(self.columns[index]));
            is_weight_title(title)
        };
        is_weight(0) && !is_weight(1)
    }

    /// The column with more numbers has the values. In a tie the header decides, or else the second has.
    pub fn entries(&self) -> Result<Vec<Entry<'a>>> {
        let [first, second] = [0, 1].map(|index| self.columns[index]);
        if let Some(&third) = self.columns.get(2)
            && let Some(row) = self.rows.iter().find(|row| !row.cell(third).is_empty())
        {
            let (number, cell) = (row.number, printable(row.cell(third)));
            bail!(
                "row {number}, \"{cell}\": a table has two columns, of names and of numbers, and this is in a third"
            );
        }
        let numbers = |column: usize| {
            self.rows
                .iter()
                .filter(|row| is_number(row.cell(column).trim()))
                .count()
        };
        let is_reversed =
            numbers(first) + usize::from(self.is_titled_in_reverse()) > numbers(second);
        let (names, values) = if is_reversed {
            (second, first)
        } else {
            (first, second)
        };
        let entry = |row: &Row<'a>| {
            let (number, name, value) = (row.number, row.cell(names), row.cell(values).trim());
            ensure!(
                !name.is_empty(),
                "row {number}: the cell for the name of \"{}\" is empty",
                printable(value)
            );
            ensure!(
                !value.is_empty(),
                "row {number}: the cell for the number of \"{}\" is empty",
                printable(name)
            );
            let entry = Entry::of_row(number, name, value);
            ensure!(is_number(value), entry.fault("this cell is not a number"));
            Ok(entry)
        };
        self.rows.iter().map(entry).collect()
    }
}

/// Each cell without its quotes, inside which a quote is written twice.
fn cells(mut line: &str, separator: char) -> Option<Vec<Cow<'_, str>>> {
    let mut cells = Vec::new();
    loop {
        let rest = if let Some(quoted) = line.trim_start_matches(' ').strip_prefix('"') {
            let mut end = quoted.find('"')?;
            while let Some(rest) = quoted[end..].strip_prefix("\"\"") {
                end += 2 + rest.find('"')?;
            }
            cells.push(quoted[..end].replace("\"\"", "\"").into());
            quoted[end + 1..].trim_start_matches(' ')
        } else {
            let (cell, rest) = line.split_at(line.find(separator).unwrap_or(line.len()));
            cells.push(cell.trim().into());
            rest
        };
        if rest.is_empty() {
            return Some(cells);
        }
        line = rest.strip_prefix(separator)?;
    }
}
