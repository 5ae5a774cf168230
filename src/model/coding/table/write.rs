//! Writing a table: its description, and then its streams in sections.

use super::plan::{MAX_COLUMNS, Table};
use super::settings::{Description, MAX_GROWTH, streams_len};
use super::shapes::Collector;
use super::split::{ColumnWriter, Split, Splitter};
use crate::bytes::Sink;
use crate::kernel::Kernel;
use crate::model::coding::sections::{MAX_SECTION, Sections, WriteInner, least_and_width, narrow};
use crate::model::coding::text::shape::Shape;

/// The working memory for that.
#[derive(Default)]
pub struct TableWriter {
    columns: Vec<ColumnWriter>,
    splitter: Splitter,
    section: Sink<'static>,
}

impl TableWriter {
    /// Declines a plan or a text that does not fit the format's limits.
    pub fn write(
        &mut self,
        text: &[u8],
        plan: &Table,
        kernel: Kernel,
        inner: WriteInner<'_>,
        sink: &mut Sink,
    ) -> Option<()> {
        let count = plan.columns.len();
        ((1..=MAX_COLUMNS).contains(&count)
            && plan.columns.iter().all(|style| style.is_valid(count)))
        .then_some(())?;
        // The first row is cut short, or is a heading.
        let start = memchr::memchr(plan.dialect.row_end, text)? + 1;
        self.columns.resize_with(count, ColumnWriter::default);
        for (column, &style) in self.columns.iter_mut().zip(&plan.columns) {
            column.clear(style, text.len() / count);
        }
        let mut shapes = Collector::new(plan);
        let (columns, splitter) = (&mut self.columns[..], &mut self.splitter);
        let end = kernel.run_vectors(Split {
            text,
            start,
            dialect: plan.dialect,
            columns,
            splitter,
            shapes: &mut shapes,
        })?;
        let streams = &columns[..=columns
            .iter()
            .rposition(|column| !column.indexes.is_empty())?];
        let descriptions = describe(streams, shapes.into_shapes(), plan.short_stream, kernel);
        let ends = [&text[..start], &text[end..]];

        ends.iter().for_each(|end| sink.put_number(end.len(), 3));
        let mut sections = Sections::new(&mut self.section, plan.short_stream, inner, sink);
        sections.bytes.put_number(streams.len(), 2);
        descriptions
            .iter()
            .for_each(|column| column.write(sections.bytes));
        let streams_len = streams_len(&descriptions) + (start + text.len() - end) as u64;
        let fits = sections.bytes.len() <= text.len().min(MAX_SECTION)
            && streams_len <= (MAX_GROWTH * text.len()) as u64;
        fits.then_some(())?;
        sections.flush();
        for (column, streams) in descriptions.iter().zip(streams) {
            let width = column.index_width();
            let out = sections.next(Some(width).filter(|&width| width > 1), column.cells, width);
            kernel.run(
                #[inline(always)]
                || narrow(&streams.indexes, u64::from, width, out),
            );
        }
        for (column, streams) in descriptions.iter().zip(streams) {
            sections.put_numbers(&streams.numbers, column.least, column.width, kernel);
        }
        streams
            .iter()
            .map(|column| &column.text[..])
            .chain(ends)
            .for_each(|text| sections.put_text(text));
        sections.flush();
        Some(())
    }
}

/// Neighbouring columns with fewer than `short` numbers get one width, so that they can share a section.
fn describe(
    columns: &[ColumnWriter],
    shapes: impl Iterator<Item = Vec<Shape>>,
    short: usize,
    kernel: Kernel,
) -> Vec<Description> {
    let describe = |(streams, shapes): (&ColumnWriter, Vec<Shape>)| {
        let (least, width) = least_and_width(&streams.numbers, kernel);
        let mut style = streams.style;
        // A column without cells has had no number to subtract.
        style.neighbour = style.neighbour.filter(|&other| other < columns.len());
        Description {
            style,
            shapes,
            cells: streams.indexes.len(),
            numbers: streams.numbers.len(),
            width,
            least,
            text_len: streams.text.len(),
        }
    };
    let mut all: Vec<Description> = columns.iter().zip(shapes).map(describe).collect();
    for alike in all.chunk_by_mut(|own, next| {
        own.numbers.max(next.numbers) < short && own.width.abs_diff(next.width) <= 1
    }) {
        let width = alike.iter().map(|column| column.width).max().unwrap_or(0);
        alike
            .iter_mut()
            .filter(|column| column.width > 0)
            .for_each(|column| column.width = width);
    }
    all
}
