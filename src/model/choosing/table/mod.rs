//! Judging from a sample whether a block is a table, and how its columns are written.

use smallvec::SmallVec;

use super::entry::{Entry, Turn};
use crate::level::{Goal, Time};
use crate::model::coding::Plan;
use crate::model::coding::table::cell::{Spelling, number};
use crate::model::coding::table::plan::{Dialect, MAX_COLUMNS, Style, Table};
use crate::model::coding::text::shape::{Alignment, MAX_DIGITS, MAX_SHAPE, SPAN, Scale};
use crate::share::Share;
use crate::size::Size;

/// The cells of a sampled column that need no allocation.
const CELLS: usize = 128;

/// One cell of the sample.
#[derive(Clone, Copy)]
struct Sampled<'a> {
    bytes: &'a [u8],
    row: usize,
    /// The bytes of its row before it.
    offset: usize,
}

impl<'a> Sampled<'a> {
    /// Its time, in that of a cell that fits a vector.
    fn weight(&self) -> usize {
        if self.bytes.len() > SPAN { 10 } else { 1 }
    }

    fn trimmed(&self) -> &'a [u8] {
        let spaces = self.bytes.iter().take_while(|&&byte| byte == b' ').count();
        &self.bytes[spaces.min(self.bytes.len() - 1)..]
    }
}

pub fn propose(block: &[u8], goal: Goal) -> Option<Entry<'static>> {
    /// A shorter block cannot pay for a description, and for tables for each column.
    const MIN_LEN: usize = 8 << 10;
    /// What splitting and joining one cell takes beyond what repeats would.
    const CELL_TIME: Time = Time::nanoseconds(5.0);

    (goal.effort.table_windows > 0 && block.len() >= MIN_LEN).then_some(())?;
    let (table, estimate, cells) = plan(block, goal.effort.table_windows)?;
    let price = Size::bits(goal.price(CELL_TIME, cells));
    Some(Entry {
        price,
        ..Entry::new(Plan::Table(table), Turn::ByEstimate(estimate + price))
    })
}

/// The plan for a block that is rich in digits and has rows of cells, its estimated size, and the time of its cells.
fn plan(block: &[u8], windows: usize) -> Option<(Table, Size, usize)> {
    /// No sample shows whether long numbers have few enough values for a dictionary, which leaves about this much.
    const INDEX_BITS: usize = 10;

    has_digits(block).then_some(())?;
    let dialect = dialect(block, windows)?;
    // A column's styles show less clearly than the dialect, and other text has given up by now.
    let rows = rows(block, dialect.row_end, 2 * windows);
    (!rows.is_empty()).then_some(())?;
    let mut columns: Vec<Vec<Sampled<'_>>> = Vec::new();
    for (row, bytes) in rows.iter().enumerate() {
        let (mut offset, mut column) = (0, 0);
        while let Some(len) = dialect
            .cell_len(&bytes[offset..])
            .filter(|_| column < MAX_COLUMNS)
        {
            columns.resize_with(columns.len().max(column + 1), || {
                Vec::with_capacity(rows.len())
            });
            columns[column].push(Sampled {
                bytes: &bytes[offset..][..len],
                row,
                offset,
            });
            (offset, column) = (offset + len, column + 1);
        }
    }
    let mut styles: Vec<Style> = columns.iter().map(|cells| style(cells)).collect();
    let (mut bits, mut numbers) = (0, Vec::new());
    for (cells, style) in columns.iter().zip(&styles) {
        let (its_bits, its_numbers) = take_apart(cells, style, rows.len());
        bits += its_bits;
        numbers.push(its_numbers);
    }
    for (column, style) in styles.iter_mut().enumerate() {
        let its_bits;
        (its_bits, style.neighbour) = best_neighbour(&numbers, column);
        bits += its_bits.min(INDEX_BITS * columns[column].len());
    }
    // Rows may be longer than those of the sample.
    let spare = Style {
        scale: Scale {
            places: 0,
            point: b'.',
        },
        ..Style::default()
    };
    styles.resize((2 * styles.len() + 8).min(MAX_COLUMNS), spare);
    let sampled: usize = rows.iter().map(|row| row.len()).sum();
    let plan = Table {
        dialect,
        columns: styles,
        few_shapes: 240,
        short_stream: 1024,
    };
    let cells = (columns.iter().flatten().map(Sampled::weight).sum::<usize>() as u64
        * block.len() as u64
        / sampled as u64) as usize;
    Some((plan, Size::bits(bits).scaled(block.len(), sampled), cells))
}

/// Whether a few probes show text with many digits. Prose and programs pay only for this.
fn has_digits(block: &[u8]) -> bool {
    const DIGITS: Share = Share::percent(7.0);
    const CONTROLS: Share = Share::percent(12.0);

    let (mut digits, mut controls, mut seen) = (0, 0, 0);
    for probe in block
        .chunks(block.len().div_ceil(16))
        .filter_map(<[u8]>::last_chunk::<64>)
    {
        let count = |is_one: fn(&u8) -> bool| {
            usize::from(probe.iter().map(|byte| u8::from(is_one(byte))).sum::<u8>())
        };
        digits += count(u8::is_ascii_digit);
        controls += if count(|&byte| byte < b'\t' || byte == 0xff) > 0 {
            64
        } else {
            0
        };
        seen += 64;
    }
    digits > DIGITS.of(seen) && controls <= CONTROLS.of(seen)
}

/// Whole rows from several windows.
fn rows(block: &[u8], row_end: u8, windows: usize) -> SmallVec<[&[u8]; CELLS]> {
    /// A window has at least this many rows and bytes, and at most this many rows.
    const FEWEST: usize = 3;
    const BYTES: usize = 512;
    const MOST: usize = 16;
    const LONGEST: usize = 32 << 10;

    let mut rows = SmallVec::new();
    for window in 0..windows {
        let rest = &block[block.len() / (4 * windows) * (4 * window + 1)..];
        let rest = &rest[..rest.len().min(FEWEST * LONGEST).min(block.len() / windows)];
        let mut ends = memchr::memchr_iter(row_end, rest).take(MOST + 1);
        let Some(first) = ends.next() else { continue };
        let mut start = first + 1;
        for (row, end) in ends.enumerate() {
            if row >= FEWEST && start - first > BYTES {
                break;
            }
            // An empty row says nothing of the others.
            rows.extend((end - start > 1).then(|| &rest[start..=end]));
            start = end + 1;
        }
    }
    rows
}

/// The first dialect in which nearly as many rows have one number of cells as in any other.
fn dialect(block: &[u8], windows: usize) -> Option<Dialect> {
    const NEARLY: Share = Share::percent(85.0);
    /// With fewer rows that agree, the cells of a column have little in common.
    const REGULAR: Share = Share::percent(10.0);
    /// Any text has spaces, and much has brackets, so those need more.
    const VERY_REGULAR: Share = Share::percent(85.0);

    // Spreadsheets can still save a Macintosh's lines, which end in a carriage return alone.
    let is_line_end = |&end: &u8| rows(block, end, windows).len() >= 2 * windows;
    let line_end = [b'\n', b'\r'].into_iter().find(is_line_end);
    let line = line_end.unwrap_or(b'\n');
    let choices: [(u8, &[u8]); 4] = [(line, b"\t|;,"), (b'}', b","), (b']', b","), (line, b" ")];
    let mut scored: Vec<(Dialect, usize)> = Vec::new();
    for (row_end, separators) in choices {
        // Text of several kinds of line is regular in places, so spaces are judged in more of those.
        let rows = rows(
            block,
            row_end,
            if separators == b" " {
                4 * windows
            } else {
                windows
            },
        );
        let has = |byte: u8| rows.iter().filter(|row| row.contains(&byte)).count();
        for &separator in separators
            .iter()
            .filter(|&&separator| 2 * has(separator) > rows.len())
        {
            for has_quotes in [false, true]
                .into_iter()
                .take(1 + usize::from(row_end == line && has(b'"') > 0))
            {
                let mut counts: SmallVec<[usize; CELLS]> = rows
                    .iter()
                    .map(|row| separators_in(row, separator, has_quotes))
                    .collect();
                counts.sort_unstable();
                let alike = counts
                    .chunk_by(PartialEq::eq)
                    .filter(|alike| alike[0] > 0)
                    .map(<[_]>::len)
                    .max();
                let score = 100 * alike.unwrap_or(0) / rows.len();
                if (separator == b' ' || row_end != line) && score < VERY_REGULAR.of(100) {
                    continue;
                }
                // Quotes that set any row right are worth their time.
                if has_quotes && scored.pop_if(|&mut (_, without)| without < score).is_none() {
                    continue;
                }
                scored.extend((rows.len() >= 2 * windows).then_some((
                    Dialect {
                        separator,
                        row_end,
                        has_quotes,
                    },
                    score,
                )));
            }
        }
        if scored.iter().any(|&(_, score)| score == 100) {
            break;
        }
    }
    let best = scored.iter().map(|&(_, score)| score).max().unwrap_or(0);
    let found = scored
        .iter()
        .find(|&&(_, score)| score >= NEARLY.of(best).max(REGULAR.of(100)));
    if let Some(&(dialect, _)) = found {
        return Some(dialect);
    }
    // Rows of one cell, if that is a number. Text with lines has those for its rows.
    let ends = line_end.as_ref().map_or(&b", "[..], std::slice::from_ref);
    ends.iter().find_map(|&end| {
        let rows = rows(block, end, windows);
        let numbers = rows.iter().filter(|row| {
            row.len() <= 32
                && !row.trim_ascii().contains(&b' ')
                && Spelling::of(row) != Spelling::Word
        });
        let dialect = Dialect {
            separator: end,
            row_end: end,
            has_quotes: false,
        };
        (numbers.count() > NEARLY.of(rows.len())).then_some(dialect)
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
fn mode(values: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut values: SmallVec<[usize; CELLS]> = values.collect();
    values.sort_unstable();
    let longest = values
        .chunk_by(PartialEq::eq)
        .max_by_key(|alike| alike.len());
    longest.map_or((0, 0), |alike| (alike[0], alike.len()))
}

fn style(cells: &[Sampled<'_>]) -> Style {
    /// Cells keep the digits beyond their column's places in their shapes. A place more is worth it if this share of
    /// them would keep two or three, or ten times as many would keep one.
    const LONGER: Share = Share::percent(6.0);

    let mut style = Style::default();
    style.scale.point = b'.';
    let (mut places, mut widest) = (SmallVec::<[usize; CELLS]>::new(), 1);
    for cell in cells {
        if let Spelling::Decimal {
            whole, fraction, ..
        } = Spelling::of(cell.bytes)
        {
            if !fraction.is_empty() {
                style.scale.point = cell.bytes[whole.end];
            }
            widest = widest.max(whole.len());
            places.push(fraction.len());
            if fraction
                .clone()
                .last()
                .is_some_and(|last| cell.bytes[last] == b'0')
            {
                style.fewest_places = style
                    .fewest_places
                    .max(fraction.len().min(MAX_DIGITS) as u8);
            }
        }
    }
    places.sort_unstable();
    let mut all = places.get(places.len() / 2).copied().unwrap_or(0);
    // A few cells with far more places, such as 0.30000000000000004, do not count.
    let burden = |all: usize| {
        let each = places.iter().map(|own| match own.saturating_sub(all) {
            1 => 1,
            2 | 3 => 10,
            _ => 0,
        });
        each.sum::<usize>()
    };
    while burden(all) > 10 * LONGER.of(places.len()) {
        all += 1;
    }
    // Cells with as many places as the others are in no need of a limit.
    let fewest = places.first().map_or(0, |&fewest| fewest.min(all));
    let all = all.min(MAX_DIGITS.saturating_sub(widest));
    style.scale.places = all as u8;
    style.fewest_places = match style.fewest_places {
        0 if fewest < all => 0,
        _ => fewest.min(all) as u8,
    };

    let spaces = |cell: &Sampled<'_>| cell.bytes.len() - cell.trimmed().len();
    let unaligned = mode(cells.iter().map(spaces)).1;
    let left = mode(cells.iter().map(|cell| cell.offset + spaces(cell)));
    let right = mode(cells.iter().map(|cell| cell.offset + cell.bytes.len()));
    let is_right = right.1 >= left.1;
    let (stop, aligned) = if is_right { right } else { left };
    if cells.iter().any(|cell| spaces(cell) > 0) && aligned >= unaligned && stop <= u16::MAX.into()
    {
        style.alignment = Alignment { stop, is_right };
    }
    style
}

/// The bits that a column's shapes and free text are likely to take, and each row's number.
fn take_apart(cells: &[Sampled<'_>], style: &Style, rows: usize) -> (usize, Vec<Option<i64>>) {
    let (mut numbers, mut hashes) = (vec![None; rows], SmallVec::<[(u32, usize); CELLS]>::new());
    for cell in cells {
        let mut text = cell.trimmed();
        let parsed = (text.len() <= MAX_SHAPE).then(|| style.parse(text));
        if let Some((shape, digits_at)) = &parsed {
            numbers[cell.row] = (!digits_at.digits.is_empty()).then(|| number(text, digits_at));
            text = shape.text();
        }
        let hash = text.iter().fold(0_u32, |hash, &byte| {
            hash.wrapping_mul(31).wrapping_add(byte.into())
        });
        hashes.push((hash, text.len()));
    }
    hashes.sort_unstable();
    // A text that occurs once is likely to take a bit for each byte.
    let bits = hashes.chunk_by(PartialEq::eq).map(|alike| match alike {
        [(_, len)] => cells.len().ilog2() as usize + len,
        _ => alike.len() * (cells.len() / alike.len()).ilog2() as usize,
    });
    (bits.sum(), numbers)
}

/// The bits that a column's numbers are likely to take, less those of the column that predicts them best.
fn best_neighbour(numbers: &[Vec<Option<i64>>], column: usize) -> (usize, Option<usize>) {
    /// How far to each side a neighbour is looked for.
    const REACH: usize = 4;

    let own = &numbers[column];
    let bits_less = |other: Option<usize>| {
        // A later column's latest number is that of the row before.
        let less = |row: usize| {
            other.map_or(Some(0), |other| {
                numbers[other][row.checked_sub((other > column).into())?]
            })
        };
        let residuals: SmallVec<[i64; CELLS]> = (0..own.len())
            .filter_map(|row| Some(own[row]? - less(row).unwrap_or(0)))
            .collect();
        let mut sorted = residuals.clone();
        sorted.sort_unstable();
        let middle = sorted.get(sorted.len() / 2).copied().unwrap_or(0);
        let bits =
            |distance: u64| (64 - distance.leading_zeros() + u32::from(distance > 0)) as usize;
        // The jumps between the sample's windows are no steps of the column.
        let typical = |mut all: SmallVec<[usize; CELLS]>| {
            all.sort_unstable();
            let kept = &all[..all.len() - all.len() / 5];
            kept.iter().sum::<usize>() * residuals.len() / kept.len().max(1)
        };
        let spread = typical(
            residuals
                .iter()
                .map(|own| bits(own.abs_diff(middle)))
                .collect(),
        );
        let steps = typical(
            residuals
                .windows(2)
                .map(|pair| bits(pair[0].abs_diff(pair[1])))
                .collect(),
        );
        sorted.dedup();
        (spread.min(steps), sorted.len(), residuals.len())
    };
    let (alone, distinct, count) = bits_less(None);
    // A difference has more values than a column of few, which a dictionary suits.
    if 2 * distinct <= count {
        return (alone.min(count * (distinct + 1).ilog2() as usize), None);
    }
    let others = (column.saturating_sub(REACH)..numbers.len().min(column + REACH + 1))
        .filter(|&other| other != column && numbers[other].iter().any(Option::is_some));
    let best = others
        .map(|other| (bits_less(Some(other)).0, Some(other)))
        .min();
    // Long numbers may have few values too, which a sample does not show. So they must gain more.
    best.filter(|&(bits, _)| bits + count.max(alone / 8) < alone)
        .unwrap_or((alone, None))
}
