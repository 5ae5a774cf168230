//! Taking the numbers out of a text, and writing its description and its streams.

use std::ops::Range;

use super::form::{Form, Storage};
use super::scan::{Scan, Token};
use super::{ESCAPE, MARKER, MAX_GROWTH, NumberPlan};
use crate::bytes::Sink;
use crate::kernel::{Kernel, Vector, VectorWork};
use crate::model::coding::sections::{Sections, WriteInner, least_and_width};
use crate::model::coding::text::parser::Parser;
use crate::model::coding::text::shape::SPAN;

/// A text may have one number for this many bytes. Any more stay in it, so that memory is bounded.
const BYTES_PER_NUMBER: usize = 3;

/// The working memory for that.
#[derive(Default)]
pub struct NumberWriter {
    /// In the order of the text. Once a number is taken, its token covers its padding too, and is labelled with its column.
    tokens: Vec<Token>,
    /// For each label, first how many tokens have it, and then where its next one goes in `sorted`.
    labels: Vec<u32>,
    /// The indexes of the tokens with common labels, label by label.
    sorted: Vec<u32>,
    /// The bytes of the numbers that were taken.
    taken_len: usize,
    numbers: Vec<i64>,
    columns: Vec<Taken>,
    parsers: Vec<Parser>,
    section: Sink<'static>,
}

/// The numbers of a text that have one label.
#[derive(Clone, Copy)]
pub struct Labelled<'a> {
    pub text: &'a [u8],
    tokens: &'a [Token],
    indexes: &'a [u32],
}

impl Labelled<'_> {
    pub fn count(&self) -> usize {
        self.indexes.len()
    }

    pub fn get(&self, index: usize) -> Token {
        self.tokens[self.indexes[index] as usize]
    }
}

/// A column, and where its numbers lie.
struct Taken {
    form: Form,
    numbers: Range<usize>,
    /// Whether most of them follow each other in the text.
    is_list: bool,
}

/// In place of a column's index, for a token that stays in the text.
const STAYS: u16 = u16::MAX;

impl NumberWriter {
    /// Fills the columns. `choose` gives the form for the tokens of one label. Declines if no number is taken.
    pub fn split(
        &mut self,
        text: &[u8],
        plan: &NumberPlan,
        kernel: Kernel,
        choose: &mut dyn FnMut(Labelled<'_>) -> Option<Form>,
    ) -> Option<()> {
        self.tokens.clear();
        self.numbers.clear();
        self.columns.clear();
        self.taken_len = 0;
        let most = text.len() / BYTES_PER_NUMBER;
        kernel.run_vectors(Scan {
            text,
            list_labels: plan.list_labels,
            most,
            tokens: &mut self.tokens,
        });
        for range in self.sort_by_label(plan.fewest.max(1)) {
            let start = self.numbers.len();
            if self.columns.len() < ESCAPE.into()
                && let Some(form) = choose(Labelled {
                    text,
                    tokens: &self.tokens,
                    indexes: &self.sorted[range.clone()],
                })
                .filter(Form::is_valid)
                && kernel.run_vectors(Take {
                    text,
                    form: &form,
                    range: range.clone(),
                    writer: self,
                }) > start
            {
                let neighbours = self.sorted[range.clone()]
                    .windows(2)
                    .filter(|pair| pair[0] + 1 == pair[1])
                    .count();
                self.columns.push(Taken {
                    form,
                    is_list: 2 * neighbours > range.len(),
                    numbers: start..self.numbers.len(),
                });
            }
        }
        (!self.columns.is_empty()).then_some(())
    }

    /// Gives the place in `sorted` of each label with at least `fewest` tokens, from the commonest on.
    fn sort_by_label(&mut self, fewest: usize) -> Vec<Range<usize>> {
        /// Marks a place, as opposed to a count.
        const IS_PLACE: u32 = 1 << 31;

        self.labels.clear();
        self.labels.resize(1 << u16::BITS, 0);
        let labels = &mut self.labels[..1 << u16::BITS];
        let mut common = Vec::new();
        for token in &self.tokens {
            let count = &mut labels[usize::from(token.label)];
            *count += 1;
            if *count as usize == fewest {
                common.push(usize::from(token.label));
            }
        }
        common.sort_by_key(|&label| std::cmp::Reverse(labels[label]));
        let mut end = 0;
        let place = |label: usize| {
            let start = end;
            end += std::mem::replace(&mut labels[label], IS_PLACE | start as u32) as usize;
            start..end
        };
        let ranges = common.into_iter().map(place).collect();
        // The tokens of the other labels all go to one spare place, which saves a branch.
        self.sorted.resize(end + 1, 0);
        for (index, token) in self.tokens.iter_mut().enumerate() {
            let next = &mut labels[usize::from(token.label)];
            self.sorted[(next.wrapping_sub(IS_PLACE) as usize).min(end)] = index as u32;
            *next += 1;
            token.label = STAYS;
        }
        ranges
    }

    /// Writes the text that was split. Declines if its streams are too long for the format.
    pub fn write(
        &mut self,
        text: &[u8],
        plan: &NumberPlan,
        kernel: Kernel,
        inner: WriteInner<'_>,
        sink: &mut Sink,
    ) -> Option<()> {
        let store = |(index, column): (usize, &Taken)| {
            let numbers = &mut self.numbers[column.numbers.clone()];
            (
                index,
                store(numbers, numbers.len() < plan.short_stream, kernel),
            )
        };
        let mut stored: Vec<(usize, Storage)> =
            self.columns.iter().enumerate().map(store).collect();
        // Short columns of one width share a section if they are neighbours.
        stored.sort_by_key(|(_, storage)| (storage.count >= plan.short_stream, storage.width));
        let mut markers = [0; 256];
        for (marker, &(index, _)) in stored.iter().enumerate() {
            markers[index] = marker as u8;
        }

        let mut sections = Sections::new(&mut self.section, plan.short_stream, inner, sink);
        sections.bytes.put(&[stored.len() as u8]);
        for (index, storage) in &stored {
            self.columns[*index].form.write(sections.bytes);
            storage.write(sections.bytes);
        }
        let escapes = memchr::memchr_iter(MARKER, text).count();
        let marked_len = text.len() + escapes + 2 * self.numbers.len() - self.taken_len;
        sections.bytes.put_number(marked_len, 3);
        let numbers_len: usize = stored
            .iter()
            .map(|(_, storage)| storage.count * storage.width)
            .sum();
        (sections.bytes.len() <= text.len() && marked_len + numbers_len <= MAX_GROWTH * text.len())
            .then_some(())?;
        sections.flush();

        let out = sections.bytes.spare(marked_len + SPAN);
        kernel.run(
            #[inline(always)]
            || mark(text, &self.tokens, &markers, escapes > 0, out),
        );
        sections.bytes.advance(marked_len);
        sections.flush();
        for (index, storage) in &stored {
            let least = if storage.has_steps { 0 } else { storage.base };
            sections.put_numbers(
                &self.numbers[self.columns[*index].numbers.clone()],
                least,
                storage.width,
                kernel,
            );
            sections.is_list = self.columns[*index].is_list && storage.count >= plan.short_stream;
        }
        sections.flush();
        Some(())
    }
}

/// Takes those tokens in a `range` of the sorted ones that fit a form, for the next column. Gives the count of all numbers so far.
struct Take<'a> {
    text: &'a [u8],
    form: &'a Form,
    range: Range<usize>,
    writer: &'a mut NumberWriter,
}

impl VectorWork for Take<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<V: Vector>(self) -> usize {
        /// In place of a parser's index.
        const UNKNOWN: u16 = u16::MAX;
        const UNFIT: u16 = u16::MAX - 1;

        let Self {
            text,
            form,
            range,
            writer,
        } = self;
        let NumberWriter {
            tokens,
            sorted,
            taken_len,
            numbers,
            columns,
            parsers,
            ..
        } = writer;
        let (column, width) = (columns.len() as u16, form.width());
        let mut known = [[[UNKNOWN; 2]; SPAN]; SPAN];
        parsers.clear();
        let (first, mut count, mut all_len) = (numbers.len(), 0, 0);
        numbers.resize(first + range.len(), 0);
        let (out, tokens) = (&mut numbers[first..], &mut tokens[..]);
        for &index in &sorted[range] {
            let token = &mut tokens[index as usize];
            let (start, len) = (token.start as usize, usize::from(token.len));
            let Some(bytes) = text[start..].first_chunk() else {
                continue;
            };
            let (places, is_negative) = (usize::from(token.places), bytes[0] == b'-');
            let parser = &mut known[len % SPAN][places % SPAN][usize::from(is_negative)];
            if *parser == UNKNOWN {
                let next = parsers.len() as u16;
                parsers.extend(form.parser(len, is_negative, places));
                *parser = if parsers.len() > next.into() {
                    next
                } else {
                    UNFIT
                };
            }
            let spaces = width.saturating_sub(len);
            if let Some(parser) = parsers.get(usize::from(*parser))
                && let Some(number) = parser.read::<V, SPAN>(bytes)
                && (spaces == 0 || text[start - spaces..start].iter().all(|&byte| byte == b' '))
            {
                (out[count], count, all_len) = (number, count + 1, all_len + len + spaces);
                *token = Token {
                    start: (start - spaces) as u32,
                    len: (len + spaces) as u8,
                    label: column,
                    ..*token
                };
            }
        }
        *taken_len += all_len;
        numbers.truncate(first + count);
        numbers.len()
    }
}

/// If it `may_step`, turns the numbers into their steps where those have fewer digits.
fn store(numbers: &mut [i64], may_step: bool, kernel: Kernel) -> Storage {
    let (base, width) = least_and_width(numbers, kernel);
    let step = |pair: &[i64]| (pair[1] - pair[0]) << 1 ^ (pair[1] - pair[0]) >> 63;
    let bits = |number: i64| 64 - number.leading_zeros();
    let has_steps = may_step
        && numbers.windows(2).map(step).map(bits).sum::<u32>()
            < numbers[1..].iter().map(|number| bits(number - base)).sum();
    if !has_steps {
        return Storage {
            count: numbers.len(),
            width,
            has_steps,
            base,
        };
    }
    let base = numbers[0];
    for at in (1..numbers.len()).rev() {
        numbers[at] = step(&numbers[at - 1..]);
    }
    numbers[0] = 0;
    Storage {
        count: numbers.len(),
        width: least_and_width(numbers, kernel).1,
        has_steps,
        base,
    }
}

/// Copies the text with a marker for each number that was taken. `out` has [`SPAN`] bytes to spare.
#[inline(always)]
fn mark(text: &[u8], tokens: &[Token], markers: &[u8; 256], has_escapes: bool, out: &mut [u8]) {
    let (mut read, mut written) = (0, 0);
    for token in tokens.iter().filter(|token| token.label != STAYS) {
        let len = token.start as usize - read;
        if len <= SPAN && !has_escapes {
            out[written..][..SPAN].copy_from_slice(&text[read..][..SPAN]);
            written += len;
        } else {
            written += copy_escaped(&text[read..][..len], has_escapes, &mut out[written..]);
        }
        out[written..][..2].copy_from_slice(&[MARKER, markers[usize::from(token.label as u8)]]);
        (read, written) = (read + len + usize::from(token.len), written + 2);
    }
    copy_escaped(&text[read..], has_escapes, &mut out[written..]);
}

/// Returns the length of the copy.
#[inline(always)]
fn copy_escaped(mut text: &[u8], has_escapes: bool, out: &mut [u8]) -> usize {
    let mut written = 0;
    while has_escapes && let Some(at) = memchr::memchr(MARKER, text) {
        out[written..][..=at].copy_from_slice(&text[..=at]);
        out[written + at + 1] = ESCAPE;
        (text, written) = (&text[at + 1..], written + at + 2);
    }
    out[written..][..text.len()].copy_from_slice(text);
    written + text.len()
}
