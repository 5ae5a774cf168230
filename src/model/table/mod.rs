//! The table model, for numbers that are written as text.
//!
//! Text is rows of cells, and a `cell` is a shape and a number. Each column has a list of `shapes`, and
//! streams of their indexes, of its numbers and of its free text, which the models below code. The decoder
//! knows no file format: it writes one cell after another, and a shape says whether the row ends.

mod cell;
mod long_quotes;
mod sample;
mod settings;
mod shapes;
mod write;

use super::kind::{BodyInfo, Model, Reading};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::Survey;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::cells::{ColumnReader, Filling, Joiner, Stream};
use crate::level::Time;
use crate::part::Done;
use crate::size::Size;
use long_quotes::Mended;
use sample::TablePlan;
use settings::{Column, MAX_GROWTH, MAX_SECTION};

/// A shorter block cannot pay for a description, and for tables for each column.
const MIN_LEN: usize = 8 << 10;

/// What splitting and joining one cell takes beyond what repeats would.
const CELL_TIME: Time = Time::nanoseconds(5.0);

/// The model's working memory.
#[derive(Default)]
pub struct TableCoder {
    writer: write::Writer,
    streams: Scratch,
    joiner: Option<Joiner>,
}

impl ModelCoder for TableCoder {
    fn reads(&self, model: Model) -> bool {
        model == Model::Table
    }

    fn propose(
        &mut self,
        survey: &Survey<'_>,
        _: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        let (bytes, windows) = (survey.subject.bytes, survey.goal.effort.table_windows);
        if windows > 0
            && bytes.len() >= MIN_LEN
            && let Some((plan, estimate)) = sample::plan(bytes, windows)
        {
            let price = Size::bits(survey.goal.price(CELL_TIME, plan.cells));
            offer(Candidate {
                needs_own_block: true,
                price,
                ..Candidate::new(plan, estimate + price)
            });
        }
    }

    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model> {
        let (text, effort) = (attempt.subject.bytes, attempt.goal.effort);
        self.writer
            .write(text, attempt.plan::<TablePlan>()?, effort, below, sink)?;
        Some(Model::Table)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        mut below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let table = Table::read(body.bytes, &mut below, out.len(), &mut self.streams)?;
        // The loop reads whole words.
        let streams = self.streams.get(table.streams_len + 8);
        let mut unread = &mut streams[..table.streams_len];
        while !unread.is_empty() {
            let section;
            (section, unread) = unread.split_at_mut(section_len(body.bytes, unread.len())?);
            below.read_inner(body.bytes, section)?;
        }
        let (streams, [head, tail]) = table.streams(streams);
        let mend = |(column, own): (&Column, &Streams<'_>)| {
            (body.reading == Reading::LongQuotes)
                .then(|| long_quotes::mend(column, own.indexes.bytes, own.text))?
        };
        let mended: Vec<Option<Mended>> = table.columns.iter().zip(&streams).map(mend).collect();
        require(
            body.reading == Reading::Usual || mended.iter().any(Option::is_some),
            Damage::CellStreams,
        )?;
        let mut columns: Vec<ColumnReader<'_>> = (table.columns.iter().zip(streams).zip(&mended))
            .map(|((column, own), mended)| own.reader(column, mended.as_ref()))
            .collect();
        let end = out.len() - tail.len();
        out[..head.len()].copy_from_slice(head);
        done(head);
        let cells = &mut out[head.len()..end];
        (below.workspace.parts.kernel()).join_cells(
            &mut columns,
            self.joiner.get_or_insert_with(Joiner::new),
            cells,
            done,
        )?;
        out[end..].copy_from_slice(tail);
        done(tail);
        Ok(())
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        mut below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let table = Table::read(body.bytes, &mut below, len, &mut self.streams)?;
        let (mut parts, mut unread) = (Vec::new(), table.streams_len);
        while unread > 0 {
            let len = section_len(body.bytes, unread)?;
            below.describe_inner(body.bytes, len, &mut parts)?;
            unread -= len;
        }
        let words: Vec<String> = table.columns.iter().map(words).collect();
        let alike = words.chunk_by(PartialEq::eq).map(|alike| match alike {
            [one] => one.clone(),
            _ => format!("{} × {}", alike.len(), alike[0]),
        });
        let (rows, columns) = (table.columns[0].cells, alike.collect::<Vec<_>>().join(", "));
        Ok(BodyInfo {
            settings: Some(format!("{rows} rows of text: {columns}")),
            parts,
        })
    }
}

/// The length of the next section, which may be up to `most`.
fn section_len(body: &mut Cursor<'_>, most: usize) -> Result<usize, Fault> {
    let len = body.number(3)?;
    require((1..=most.min(MAX_SECTION)).contains(&len), Damage::Table).map(|()| len)
}

/// What a body says before its streams.
struct Table {
    /// The bytes before the first cell, and after the last.
    ends: [usize; 2],
    columns: Vec<Column>,
    streams_len: usize,
}

impl Table {
    fn read(
        body: &mut Cursor<'_>,
        below: &mut Stack<'_>,
        len: usize,
        scratch: &mut Scratch,
    ) -> Result<Self, Fault> {
        let ends = [body.number(3)?, body.number(3)?];
        let description = scratch.get(section_len(body, len)?);
        below.read_inner(body, description)?;
        let columns = settings::read_columns(Cursor(description))?;
        let streams_len = settings::streams_len(&columns) + (ends[0] + ends[1]) as u64;
        require(
            ends[0] + ends[1] <= len && streams_len <= (MAX_GROWTH * len) as u64,
            Damage::Table,
        )?;
        // Each cell gives a byte at least.
        let cells: u64 = columns.iter().map(|column| column.cells as u64).sum();
        require(cells <= len as u64, Damage::CellsLength)?;
        Ok(Self {
            ends,
            columns,
            streams_len: streams_len as usize,
        })
    }

    /// Hands each column its streams. The text before and after the cells is left.
    fn streams<'a>(&self, streams: &'a [u8]) -> (Vec<Streams<'a>>, [&'a [u8]; 2]) {
        let mut rest = streams;
        let mut take = |width: usize, count: usize| {
            let stream = Stream {
                bytes: rest,
                width,
                count,
            };
            rest = &rest[width * count..];
            stream
        };
        let indexes: Vec<_> = self
            .columns
            .iter()
            .map(|column| take(column.index_width(), column.cells))
            .collect();
        let numbers: Vec<_> = self
            .columns
            .iter()
            .map(|column| take(column.width, column.numbers))
            .collect();
        let mut text = |len: usize| &take(1, len).bytes[..len];
        let columns =
            (self.columns.iter().zip(indexes).zip(numbers)).map(|((column, indexes), numbers)| {
                Streams {
                    indexes,
                    numbers,
                    text: text(column.text_len),
                }
            });
        (columns.collect(), self.ends.map(text))
    }
}

/// Those of one column.
struct Streams<'a> {
    indexes: Stream<'a>,
    numbers: Stream<'a>,
    text: &'a [u8],
}

impl<'a> Streams<'a> {
    fn reader(self, column: &'a Column, mended: Option<&'a Mended>) -> ColumnReader<'a> {
        let (shapes, indexes) = match mended {
            Some(mended) => (
                &mended.shapes,
                Stream {
                    bytes: &mended.indexes,
                    width: 2,
                    ..self.indexes
                },
            ),
            None => (&column.shapes, self.indexes),
        };
        ColumnReader::new(
            column.style,
            shapes,
            [indexes, self.numbers],
            column.least,
            self.text,
        )
    }
}

/// What most of a column's cells are.
fn words(column: &Column) -> String {
    let first = column.shapes.first().map(|shape| shape.filling);
    let kind = match column.style.places {
        _ if column.text_len > 2 * column.cells => "free text".into(),
        _ if 2 * column.numbers < column.cells => format!("{} words", column.shapes.len()),
        _ if matches!(first, Some(Filling::Digits { .. })) => "groups of digits".into(),
        0 => "integers".into(),
        places => format!("numbers with {places} decimals"),
    };
    match column.style.neighbour {
        Some(other) => format!("{kind} less column {}", other + 1),
        None => kind,
    }
}
