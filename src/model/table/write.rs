//! Writing a table: its description, and then its streams in sections.

use super::sample::TablePlan;
use super::settings::{Column, MAX_GROWTH, MAX_SECTION, streams_len};
use super::shapes::Collector;
use crate::bytes::Sink;
use crate::kernel::Kernel;
use crate::kernel::cells::{ColumnWriter, Splitter};
use crate::level::Effort;
use crate::model::columns::{Advice, Array};
use crate::model::stack::Stack;
use crate::model::survey::Subject;

/// Neighbouring streams with fewer items share a section, since each would not pay for its own tables.
const SHORT: usize = 1024;

#[derive(Default)]
pub struct Writer {
    columns: Vec<ColumnWriter>,
    splitter: Splitter,
    section: Sink<'static>,
}

impl Writer {
    /// Gives up on text that the format's limits do not fit.
    pub fn write(
        &mut self,
        text: &[u8],
        plan: &TablePlan,
        effort: &'static Effort,
        mut below: Stack<'_>,
        sink: &mut Sink,
    ) -> Option<()> {
        let kernel = below.workspace.parts.kernel();
        // The first row is cut short, or is a heading.
        let head = memchr::memchr(plan.dialect.row_end, text)? + 1;
        self.columns
            .resize_with(plan.columns.len(), ColumnWriter::default);
        for (column, habit) in self.columns.iter_mut().zip(&plan.columns) {
            column.clear(habit.style, text.len() / plan.columns.len());
        }
        let mut shapes = Collector::new(plan);
        let end = kernel.split_cells(
            text,
            head,
            plan.dialect,
            &mut self.columns,
            &mut self.splitter,
            &mut shapes,
        )?;
        let used = self
            .columns
            .iter()
            .rposition(|column| !column.indexes.is_empty())?
            + 1;
        let streams = &self.columns[..used];
        let mut columns: Vec<Column> = (streams.iter().zip(shapes.into_shapes()))
            .map(|(streams, shapes)| Column {
                shapes,
                ..describe(streams, used, kernel)
            })
            .collect();
        for short in columns.chunk_by_mut(|own, next| {
            own.numbers.max(next.numbers) < SHORT && own.width.abs_diff(next.width) <= 1
        }) {
            let width = short.iter().map(|column| column.width).max().unwrap_or(0);
            short
                .iter_mut()
                .filter(|column| column.width > 0)
                .for_each(|column| column.width = width);
        }

        let mut sections = Sections {
            bytes: &mut self.section,
            width: None,
            is_short: false,
            below: &mut below,
            effort,
            sink,
        };
        sections.bytes.truncate(0);
        sections.sink.put_number(head, 3);
        sections.sink.put_number(text.len() - end, 3);
        sections.bytes.put_number(used, 2);
        columns
            .iter()
            .for_each(|column| column.write(sections.bytes));
        let streams_len = streams_len(&columns) + (head + text.len() - end) as u64;
        let fits = sections.bytes.len() <= text.len().min(MAX_SECTION)
            && streams_len <= (MAX_GROWTH * text.len()) as u64;
        fits.then_some(())?;
        sections.flush();
        for (column, streams) in columns.iter().zip(streams) {
            let width = column.index_width();
            let out = sections.next(Some(width).filter(|&width| width > 1), column.cells, width);
            kernel.run(
                #[inline(always)]
                || narrow(&streams.indexes, u64::from, width, out),
            );
        }
        for (column, streams) in columns.iter().zip(streams) {
            let out = sections.next(Some(column.width), column.numbers, column.width);
            let stored = |number: i64| number.wrapping_sub(column.least) as u64;
            kernel.run_wide(
                #[inline(always)]
                || narrow(&streams.numbers, stored, column.width, out),
            );
        }
        for text in streams
            .iter()
            .map(|column| &column.text[..])
            .chain([&text[..head], &text[end..]])
        {
            sections.next(None, text.len() / 8, 0);
            sections.bytes.put(text);
        }
        sections.flush();
        Some(())
    }
}

/// All that the description says of one of `used` columns, but for its shapes.
fn describe(streams: &ColumnWriter, used: usize, kernel: Kernel) -> Column {
    let range = |(least, most): (i64, i64), &number: &i64| (least.min(number), most.max(number));
    let first = streams.numbers.first().copied().unwrap_or(0);
    let (least, most) = kernel.run_wide(
        #[inline(always)]
        || streams.numbers.iter().fold((first, first), range),
    );
    let mut style = streams.style;
    // A column without cells has had no number to subtract.
    style.neighbour = style.neighbour.filter(|&other| other < used);
    Column {
        style,
        shapes: Vec::new(),
        cells: streams.indexes.len(),
        numbers: streams.numbers.len(),
        width: match (64 - most.abs_diff(least).leading_zeros()).div_ceil(8) {
            width @ 0..=4 => width as usize,
            _ => 8,
        },
        least,
        text_len: streams.text.len(),
    }
}

/// Writes the low `width` bytes of each item.
#[inline(always)]
fn narrow<T: Copy>(items: &[T], value: impl Fn(T) -> u64, width: usize, out: &mut [u8]) {
    #[inline(always)]
    fn each<T: Copy, const W: usize>(items: &[T], value: impl Fn(T) -> u64, out: &mut [u8]) {
        for (out, &item) in out.as_chunks_mut::<W>().0.iter_mut().zip(items) {
            out.copy_from_slice(&value(item).to_le_bytes()[..W]);
        }
    }
    match width {
        1 => each::<T, 1>(items, value, out),
        2 => each::<T, 2>(items, value, out),
        3 => each::<T, 3>(items, value, out),
        4 => each::<T, 4>(items, value, out),
        _ => each::<T, 8>(items, value, out),
    }
}

/// Gathers streams, and hands them to the models below.
struct Sections<'a, 'b, 'c> {
    bytes: &'a mut Sink<'static>,
    /// The bytes in each of the section's numbers, if it has numbers.
    width: Option<usize>,
    is_short: bool,
    below: &'a mut Stack<'b>,
    effort: &'static Effort,
    sink: &'a mut Sink<'c>,
}

impl Sections<'_, '_, '_> {
    /// The space for a stream of `count` items of `each` bytes.
    fn next(&mut self, width: Option<usize>, count: usize, each: usize) -> &mut [u8] {
        if each > 0 || width.is_none() {
            if width != self.width || !self.is_short || count >= SHORT {
                self.flush();
            }
            (self.width, self.is_short) = (width, count < SHORT);
        }
        let start = self.bytes.len();
        self.bytes.spare(count * each);
        self.bytes.advance(count * each);
        &mut self.bytes.bytes_mut()[start..]
    }

    fn flush(&mut self) {
        for bytes in self.bytes.bytes().chunks(MAX_SECTION) {
            let array = self
                .width
                .map(|width| Array::of_numbers(bytes.len(), width));
            let advice = array.as_ref().map_or(Advice::NoArray, Advice::Fields);
            self.sink.put_number(bytes.len(), 3);
            self.below.write_inner(
                Subject::inner(bytes, advice),
                bytes.len(),
                self.effort,
                self.sink,
            );
        }
        self.bytes.truncate(0);
    }
}
