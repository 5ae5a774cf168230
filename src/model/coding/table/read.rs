//! Reading a table: its description, its streams, and then its rows.

use super::join::{Join, Joiner};
use super::long_quotes::{self, Mended};
use super::plan::{Dialect, Table};
use super::settings::{self, Description, MAX_GROWTH};
use super::streams::ColumnReader;
use crate::bytes::{Cursor, Scratch};
use crate::error::{Damage, Fault, require};
use crate::model::coding::sections::{self, Inner, Stream};
use crate::model::coding::text::shape::Filling;
use crate::model::kind::{Reading, listed};
use crate::part::Done;

/// The working memory for that.
#[derive(Default)]
pub struct TableReader {
    streams: Scratch,
    joiner: Option<Joiner>,
}

impl TableReader {
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        reading: Reading,
        inner: &mut dyn Inner,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let table = Preamble::read(body, inner, out.len(), &mut self.streams)?;
        // The loop reads whole words.
        let streams = self.streams.get(table.streams_len + 8);
        sections::read(
            body,
            inner,
            &mut streams[..table.streams_len],
            Damage::Table,
        )?;
        let (streams, [head, tail]) = table.streams(streams);
        let mend = |(column, own): (&Description, &ColumnStreams<'_>)| {
            (reading == Reading::LongQuotes)
                .then(|| long_quotes::mend(column, own.indexes.bytes, own.text))?
        };
        let mended: Vec<Option<Mended>> = table.columns.iter().zip(&streams).map(mend).collect();
        require(
            reading == Reading::Usual || mended.iter().any(Option::is_some),
            Damage::CellStreams,
        )?;
        let columns = table.columns.iter().zip(streams).zip(&mended);
        let mut columns: Vec<_> = columns
            .map(|((column, own), mended)| own.reader(column, mended.as_ref()))
            .collect();
        let end = out.len() - tail.len();
        out[..head.len()].copy_from_slice(head);
        out[end..].copy_from_slice(tail);
        done(head);
        let joiner = self.joiner.get_or_insert_with(Joiner::new);
        let join = Join {
            columns: &mut columns,
            joiner,
            out: &mut out[head.len()..end],
            done,
        };
        inner.parts().kernel().run_vectors(join)?;
        done(tail);
        Ok(())
    }
}

/// As much of a body's plan as it records, and what that is in words.
pub fn describe(
    body: &mut Cursor<'_>,
    inner: &mut dyn Inner,
    len: usize,
) -> Result<(Table, String), Fault> {
    let table = Preamble::read(body, inner, len, &mut Scratch::default())?;
    sections::describe(body, inner, table.streams_len, Damage::Table)?;
    let columns = table.columns.iter().map(|column| column.style).collect();
    let plan = Table {
        dialect: Dialect::default(),
        columns,
        few_shapes: 0,
        short_stream: 0,
    };
    let words = listed(table.columns.iter().map(words));
    Ok((
        plan,
        format!("{} rows of text: {words}", table.columns[0].cells),
    ))
}
/// What a body says before its streams.
struct Preamble {
    /// The bytes before the first cell, and after the last.
    ends: [usize; 2],
    columns: Vec<Description>,
    streams_len: usize,
}

impl Preamble {
    fn read(
        body: &mut Cursor<'_>,
        inner: &mut dyn Inner,
        len: usize,
        scratch: &mut Scratch,
    ) -> Result<Self, Fault> {
        let ends = [body.number(3)?, body.number(3)?];
        let description = scratch.get(sections::next_len(body, len, Damage::Table)?);
        inner.read(body, description)?;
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
    fn streams<'a>(&self, streams: &'a [u8]) -> (Vec<ColumnStreams<'a>>, [&'a [u8]; 2]) {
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
                ColumnStreams {
                    indexes,
                    numbers,
                    text: text(column.text_len),
                }
            });
        (columns.collect(), self.ends.map(text))
    }
}

/// Those of one column.
struct ColumnStreams<'a> {
    indexes: Stream<'a>,
    numbers: Stream<'a>,
    text: &'a [u8],
}

impl<'a> ColumnStreams<'a> {
    fn reader(self, column: &'a Description, mended: Option<&'a Mended>) -> ColumnReader<'a> {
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
fn words(column: &Description) -> String {
    let first = column.shapes.first().map(|shape| shape.filling);
    let kind = match column.style.scale.places {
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
