//! Judging from a sample whether a block is a table, and how its columns are written.

mod dialect;
mod tuning;

pub use dialect::mode;
use dialect::{CELLS, rows, skipped};
use smallvec::SmallVec;
use tuning::*;

use super::entry::{Entry, Turn};
use crate::level::Goal;
use crate::model::coding::Plan;
use crate::model::coding::table::cell::{Spelling, number};
use crate::model::coding::table::plan::{Dialect, MAX_COLUMNS, Style, Table};
use crate::model::coding::text::shape::{Alignment, MAX_DIGITS, MAX_SHAPE, SPAN, Scale};
use crate::part::Histogram;

use crate::size::Size;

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
        if self.bytes.len() > SPAN {
            LONG_CELL
        } else {
            1
        }
    }

    fn trimmed(&self) -> &'a [u8] {
        let spaces = self.bytes.iter().take_while(|&&byte| byte == b' ').count();
        &self.bytes[spaces.min(self.bytes.len() - 1)..]
    }
}

pub fn propose(block: &[u8], goal: Goal) -> Option<Entry<'static>> {
    let windows = goal.effort.table_windows;
    let entry = |dialect: Dialect| {
        let (table, estimate, cells) = plan(block, dialect, windows)?;
        let price = Size::bits(goal.price(CELL_TIME, cells));
        Some(Entry {
            price,
            ..Entry::new(Plan::Table(table), Turn::ByEstimate(estimate + price))
        })
    };
    dialect::find(block, windows)
        .into_iter()
        .filter_map(entry)
        .min_by_key(|entry| entry.turn)
}

/// The plan for a block that has rows of cells, its estimated size, and the time of its cells.
fn plan(block: &[u8], dialect: Dialect, windows: usize) -> Option<(Table, Size, usize)> {
    // A column's styles show less clearly than the dialect, and other text has given up by now.
    let rows = rows(block, dialect.row_end, 2 * windows);
    let sampled: usize = rows.iter().map(|row| row.len()).sum();
    // Otherwise most of the block lies in far longer rows than those of the sample.
    (skipped(block, dialect.row_end, 2 * windows) < sampled).then_some(())?;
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
        // Numbers under different keys are of different kinds, and seldom have few values.
        let key = |cell: &Sampled<'_>| {
            cell.bytes
                .iter()
                .take_while(|byte| !byte.is_ascii_digit())
                .filter(|byte| byte.is_ascii_alphabetic())
                .map(|&byte| usize::from(byte))
                .sum()
        };
        let is_mixed = mode(columns[column].iter().map(key)).1 < NEARLY.of(columns[column].len());
        bits += if is_mixed {
            its_bits
        } else {
            its_bits.min(INDEX_BITS * columns[column].len())
        };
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
    let plan = Table {
        dialect,
        columns: styles,
        few_shapes: FEW_SHAPES,
        short_stream: SHORT_STREAM,
    };
    let cells = (columns.iter().flatten().map(Sampled::weight).sum::<usize>() as u64
        * block.len() as u64
        / sampled as u64) as usize;
    Some((plan, Size::bits(bits).scaled(block.len(), sampled), cells))
}

fn style(cells: &[Sampled<'_>]) -> Style {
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

    style.alignment = alignment(cells);
    style
}

/// Where most cells start or end in their rows, if spaces pad them to that.
fn alignment(cells: &[Sampled<'_>]) -> Alignment {
    let spaces = |cell: &Sampled<'_>| cell.bytes.len() - cell.trimmed().len();
    let unaligned = mode(cells.iter().map(spaces)).1;
    let left = mode(cells.iter().map(|cell| cell.offset + spaces(cell)));
    let right = mode(cells.iter().map(|cell| cell.offset + cell.bytes.len()));
    let is_right = right.1 >= left.1;
    let (stop, aligned) = if is_right { right } else { left };
    let is_padded = cells.iter().any(|cell| spaces(cell) > 0)
        && aligned >= unaligned
        && stop <= u16::MAX.into();
    if is_padded {
        Alignment { stop, is_right }
    } else {
        Alignment::default()
    }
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
    let low_bytes: SmallVec<[u8; CELLS]> = hashes.iter().map(|&(hash, _)| hash as u8).collect();

    let lone = hashes
        .chunk_by(PartialEq::eq)
        .filter(|alike| alike.len() == 1)
        .map(|alike| alike[0].1);
    (
        Histogram::bits_of(&low_bytes) + LONE_BITS * lone.sum::<usize>(),
        numbers,
    )
}

/// The bits that a column's numbers are likely to take, less those of the column that predicts them best.
fn best_neighbour(numbers: &[Vec<Option<i64>>], column: usize) -> (usize, Option<usize>) {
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
            let kept = &all[..OUTLIERS.off(all.len())];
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
        (spread.min(steps), sorted.len())
    };
    let ((alone, distinct), count) = (bits_less(None), own.iter().flatten().count());
    // A difference has more values than a column of few, which a dictionary suits.
    if 2 * distinct <= count {
        return (alone.min(count * (distinct + 1).ilog2() as usize), None);
    }
    let reach = REACH.min(NEIGHBOURS / numbers.len());
    let others = (column.saturating_sub(reach)..numbers.len().min(column + reach + 1))
        .filter(|&other| other != column && numbers[other].iter().any(Option::is_some));
    let best = others
        .map(|other| (bits_less(Some(other)).0, Some(other)))
        .min();

    best.filter(|&(bits, _)| bits + count.max(NEIGHBOUR_LEAD.of(alone)) < alone)
        .unwrap_or((alone, None))
}
