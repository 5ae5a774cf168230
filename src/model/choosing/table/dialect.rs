//! Finding what ends the cells and the rows of some text.

use smallvec::SmallVec;

use super::tuning::*;
use crate::model::coding::table::cell::Spelling;
use crate::model::coding::table::plan::Dialect;
use crate::model::coding::text::shape::MAX_SHAPE;
use crate::sampling;

/// The rows of a sample that need no allocation.
pub const CELLS: usize = 128;

/// The bytes in which each of `count` windows looks for its rows.
fn windows(block: &[u8], count: usize) -> impl Iterator<Item = &[u8]> {
    let len = MOST_BYTES.min(block.len() / count);
    let starts = sampling::windows(count, block.len() / count / 2, block.len());
    starts.map(move |start| &block[start..block.len().min(start + len)])
}

/// The bytes that `count` windows pass over before their first row.
pub fn skipped(block: &[u8], row_end: u8, count: usize) -> usize {
    windows(block, count)
        .map(|window| memchr::memchr(row_end, window).unwrap_or(window.len()))
        .sum()
}

/// Whole rows from `count` windows.
pub fn rows(block: &[u8], row_end: u8, count: usize) -> SmallVec<[&[u8]; CELLS]> {
    let mut rows = SmallVec::new();
    for rest in windows(block, count) {
        let mut ends = memchr::memchr_iter(row_end, rest).take(MOST_ROWS + 1);
        let Some(first) = ends.next() else { continue };
        let mut start = first + 1;
        for (row, end) in ends.enumerate() {
            if row >= FEWEST_ROWS && start - first > FEWEST_BYTES {
                break;
            }
            // An empty row says nothing of the others.
            rows.extend((end - start > 1).then(|| &rest[start..=end]));
            start = end + 1;
        }
    }
    rows
}

/// The likeliest dialect that gives regular rows, and the first one whose rows are nearly as regular as any.
pub fn find(block: &[u8], windows: usize) -> SmallVec<[Dialect; 2]> {
    // Spreadsheets can still save a Macintosh's lines, which end in a carriage return alone.
    let line_end = [b'\n', b'\r']
        .into_iter()
        .find(|&end| rows(block, end, windows).len() >= 2 * windows);
    let line = line_end.unwrap_or(b'\n');
    let mut scored: SmallVec<[(Dialect, usize); 8]> = SmallVec::new();
    for (row_end, separators) in [
        (line, &b"\t|;,"[..]),
        (b'}', b","),
        (b']', b","),
        (line, b" "),
    ] {
        let is_spaces = separators == b" ";
        let rows = rows(
            block,
            row_end,
            if is_spaces {
                WINDOWS_FOR_SPACES[0] * windows
            } else {
                windows
            },
        );
        let has = |byte: u8| rows.iter().filter(|row| row.contains(&byte)).count();
        let least = if is_spaces || row_end != line {
            NEARLY
        } else {
            REGULAR
        }
        .of(WHOLE);
        for &separator in separators
            .iter()
            .filter(|&&separator| rows.len() >= 2 * windows && 2 * has(separator) > rows.len())
        {
            let score = |has_quotes: bool| {
                (
                    Dialect {
                        separator,
                        row_end,
                        has_quotes,
                    },
                    regularity(&rows, separator, has_quotes),
                )
            };
            // Quotes that set any row right are worth their time.
            let (plain, quoted) = (
                score(false),
                (row_end == line && has(b'"') > 0 && quotes_enclose_cells(&rows, separator))
                    .then(|| score(true)),
            );
            scored.extend(
                Some(quoted.filter(|quoted| quoted.1 > plain.1).unwrap_or(plain)).filter(|own| {
                    own.1 >= least && (!is_spaces || has_regular_spaces(block, line, windows))
                }),
            );
        }
        if scored.iter().any(|&(_, score)| score == WHOLE) {
            break;
        }
    }
    let best = scored.iter().map(|&(_, score)| score).max().unwrap_or(0);
    let found = scored.iter().find(|&&(_, score)| score >= NEARLY.of(best));
    let mut dialects: SmallVec<_> = scored
        .first()
        .into_iter()
        .chain(found)
        .map(|&(dialect, _)| dialect)
        .collect();
    dialects.dedup();
    if dialects.is_empty() {
        dialects.extend(of_list(block, line_end, windows));
    }
    dialects
}

/// The [`regularity`] of rows that all have one number of cells.
const WHOLE: usize = 100;

/// The percentage of the rows that have the commonest number of cells.
fn regularity(rows: &[&[u8]], separator: u8, has_quotes: bool) -> usize {
    let counts = rows
        .iter()
        .map(|row| separators_in(row, separator, has_quotes));
    WHOLE * mode(counts.filter(|&count| count > 0)).1 / rows.len()
}

/// A closer look at rows whose spaces have seemed regular.
fn has_regular_spaces(block: &[u8], row_end: u8, windows: usize) -> bool {
    let rows = rows(block, row_end, WINDOWS_FOR_SPACES[1] * windows);
    rows.is_empty() || regularity(&rows, b' ', false) >= NEARLY.of(NEARLY.of(WHOLE))
}

/// Whether the first pair of quotes ends a cell in most rows that have one. In JSON, the quotes of a key do not.
fn quotes_enclose_cells(rows: &[&[u8]], separator: u8) -> bool {
    let encloses = |row: &&[u8]| {
        let end = memchr::memchr_iter(b'"', row).nth(1)?;
        Some([separator, b'"', b'\r', b'\n'].contains(row.get(end + 1)?))
    };
    let (enclosing, all) = rows
        .iter()
        .filter_map(encloses)
        .fold((0, 0), |(yes, all), own| (yes + usize::from(own), all + 1));
    2 * enclosing >= all
}

/// Rows of one cell, if that is a number. Text with lines has those for its rows.
fn of_list(block: &[u8], line_end: Option<u8>, windows: usize) -> Option<Dialect> {
    let is_number = |row: &&&[u8]| {
        row.len() <= MAX_SHAPE
            && !row.trim_ascii().contains(&b' ')
            && Spelling::of(row) != Spelling::Word
    };
    let ends = line_end.as_ref().map_or(&b", "[..], std::slice::from_ref);
    let &end = ends.iter().find(|&&end| {
        let rows = rows(block, end, windows);
        rows.iter().filter(is_number).count() > NEARLY.of(rows.len())
    })?;
    Some(Dialect {
        separator: end,
        row_end: end,
        has_quotes: false,
    })
}

fn separators_in(row: &[u8], separator: u8, has_quotes: bool) -> usize {
    let count = |piece: &[u8]| match separator {
        b' ' => piece
            .windows(2)
            .filter(|pair| pair[0] != b' ' && pair[1] == b' ')
            .count(),
        _ => memchr::memchr_iter(separator, piece).count(),
    };
    match has_quotes {
        true => row.split(|&byte| byte == b'"').step_by(2).map(count).sum(),
        false => count(row),
    }
}

/// The most frequent of some values, and how often it occurs.
pub fn mode(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut values: SmallVec<[usize; CELLS]> = values.collect();
    values.sort_unstable();
    let longest = values
        .chunk_by(PartialEq::eq)
        .max_by_key(|alike| alike.len());
    longest.map_or((0, 0), |alike| (alike[0], alike.len()))
}
