//! The streams that a model hands to simpler models, in *sections*: a length, a model, and a body in that model.

use super::columns::array::Array;
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, Words};
use crate::part::PartCoder;

/// The longest section: a multiple of every width, and no longer than a block.
pub const MAX_SECTION: usize = (1 << 20) / 24 * 24;

/// What a stream holds, as far as its model knows.
#[derive(Clone, Copy)]
pub enum Holding<'a> {
    Bytes,
    /// Records with the fields of this array.
    Records(&'a Array),
    /// The numbers of a list, which may be an array of records in turn.
    List(&'a Array),
    /// Anything that a block may hold.
    Unknown,
}

/// Appends a model's number, and a body in that model for these bytes.
pub type WriteInner<'a> = &'a mut dyn FnMut(&[u8], Holding<'_>, &mut Sink);

/// The simpler models, for a model that reads its streams.
pub trait Inner {
    fn parts(&mut self) -> &mut PartCoder;

    /// Reads a model's number, and decodes a body in that model into `out`.
    fn read(&mut self, body: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Fault>;

    /// Steps over the same for `len` bytes, and notes what it holds. Returns that in words.
    fn describe(&mut self, body: &mut Cursor<'_>, len: usize) -> Result<String, Fault>;
}

/// The length of the next section, which may be up to `most`.
pub fn next_len(body: &mut Cursor<'_>, most: usize, damage: Damage) -> Result<usize, Fault> {
    let len = body.number(3)?;
    require((1..=most.min(MAX_SECTION)).contains(&len), damage).map(|()| len)
}

/// Decodes sections until `out` is full.
pub fn read(
    body: &mut Cursor<'_>,
    inner: &mut dyn Inner,
    mut out: &mut [u8],
    damage: Damage,
) -> Result<(), Fault> {
    while !out.is_empty() {
        let section;
        (section, out) = out.split_at_mut(next_len(body, out.len(), damage)?);
        inner.read(body, section)?;
    }
    Ok(())
}

/// Steps over sections that give `len` bytes. Returns what the last one holds, in words.
pub fn describe(
    body: &mut Cursor<'_>,
    inner: &mut dyn Inner,
    mut len: usize,
    damage: Damage,
) -> Result<String, Fault> {
    let mut last = String::new();
    while len > 0 {
        let section = next_len(body, len, damage)?;
        last = inner.describe(body, section)?;
        len -= section;
    }
    Ok(last)
}

/// Writes some bytes in as few sections as can hold them.
pub fn write(bytes: &[u8], holding: Holding<'_>, inner: WriteInner<'_>, sink: &mut Sink) {
    for section in bytes.chunks(MAX_SECTION) {
        sink.put_number(section.len(), 3);
        inner(section, holding, sink);
    }
}

/// Gathers streams, and writes them in sections.
pub struct Sections<'a, 'b> {
    /// The section so far.
    pub bytes: &'a mut Sink<'static>,
    /// The bytes in each of its numbers, if it has numbers.
    width: Option<usize>,
    is_short: bool,
    /// Whether its numbers are those of a list.
    pub is_list: bool,
    /// Neighbouring streams with fewer items share a section.
    short: usize,
    inner: WriteInner<'a>,
    sink: &'a mut Sink<'b>,
}

impl<'a, 'b> Sections<'a, 'b> {
    pub fn new(
        bytes: &'a mut Sink<'static>,
        short: usize,
        inner: WriteInner<'a>,
        sink: &'a mut Sink<'b>,
    ) -> Self {
        bytes.truncate(0);
        Self {
            bytes,
            width: None,
            is_short: false,
            is_list: false,
            short,
            inner,
            sink,
        }
    }

    /// The space for a stream of `count` items of `each` bytes.
    pub fn next(&mut self, width: Option<usize>, count: usize, each: usize) -> &mut [u8] {
        if each > 0 || width.is_none() {
            if width != self.width || !self.is_short || count >= self.short {
                self.flush();
            }
            (self.width, self.is_short) = (width, count < self.short);
        }
        let start = self.bytes.len();
        self.bytes.spare(count * each);
        self.bytes.advance(count * each);
        &mut self.bytes.bytes_mut()[start..]
    }

    /// Adds a stream of numbers, each less the `least`, in `width` bytes.
    pub fn put_numbers(&mut self, numbers: &[i64], least: i64, width: usize, kernel: Kernel) {
        let out = self.next(Some(width), numbers.len(), width);
        kernel.run_wide(
            #[inline(always)]
            || {
                narrow(
                    numbers,
                    |number| number.wrapping_sub(least) as u64,
                    width,
                    out,
                )
            },
        );
    }

    pub fn put_text(&mut self, text: &[u8]) {
        self.next(None, text.len() / 8, 0);
        self.bytes.put(text);
    }

    pub fn flush(&mut self) {
        let array = self
            .width
            .map(|width| Array::of_numbers(self.bytes.len(), width));
        let holding = if self.is_list {
            Holding::List
        } else {
            Holding::Records
        };
        write(
            self.bytes.bytes(),
            array.as_ref().map_or(Holding::Bytes, holding),
            self.inner,
            self.sink,
        );
        self.bytes.truncate(0);
    }
}

/// The least of some numbers, and the bytes that each takes without that.
pub fn least_and_width(numbers: &[i64], kernel: Kernel) -> (i64, usize) {
    let range = |(least, most): (i64, i64), &number: &i64| (least.min(number), most.max(number));
    let first = numbers.first().copied().unwrap_or(0);
    let (least, most) = kernel.run_wide(
        #[inline(always)]
        || numbers.iter().fold((first, first), range),
    );
    match (64 - most.abs_diff(least).leading_zeros()).div_ceil(8) {
        width @ 0..=4 => (least, width as usize),
        _ => (least, 8),
    }
}

/// Writes the low `width` bytes of each item.
#[inline(always)]
pub fn narrow<T: Copy>(items: &[T], value: impl Fn(T) -> u64, width: usize, out: &mut [u8]) {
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

/// Little-endian numbers of up to eight bytes.
pub struct Stream<'a> {
    /// They go on for at least eight bytes after the last.
    pub bytes: &'a [u8],
    pub width: usize,
    pub count: usize,
}

impl Stream<'_> {
    /// Fills `out`, if there are enough.
    #[inline(always)]
    pub fn take<T>(&mut self, out: &mut [T], item: impl Fn(u64) -> T) -> Result<(), Damage> {
        #[inline(always)]
        fn widen<T, const W: usize>(bytes: &[u8], out: &mut [T], item: impl Fn(u64) -> T) {
            for (out, bytes) in out.iter_mut().zip(bytes.as_chunks::<W>().0) {
                let mut word = [0; 8];
                word[..W].copy_from_slice(bytes);
                *out = item(u64::from_le_bytes(word));
            }
        }
        #[inline(always)]
        fn overlapping<T>(bytes: &[u8], width: usize, out: &mut [T], item: impl Fn(u64) -> T) {
            let words = Words::of(bytes);
            for (at, out) in out.iter_mut().enumerate() {
                *out = item(words.at(at * width) & u64::MAX >> (64 - 8 * width));
            }
        }
        self.count = (self.count.checked_sub(out.len())).ok_or(Damage::CellStreams)?;
        match self.width {
            0 => out.fill_with(|| item(0)),
            1 => widen::<T, 1>(self.bytes, out, item),
            2 => widen::<T, 2>(self.bytes, out, item),
            4 => widen::<T, 4>(self.bytes, out, item),
            8 => widen::<T, 8>(self.bytes, out, item),
            3 => overlapping(self.bytes, 3, out, item),
            width => overlapping(self.bytes, width, out, item),
        }
        self.bytes = &self.bytes[out.len() * self.width..];
        Ok(())
    }
}
