//! Reading a text with markers: its description, its streams, and then the text with its numbers.

use super::MAX_GROWTH;
use super::form::{Form, Storage};
use super::join::{Pending, Restore, Supply};
use crate::bytes::{Cursor, Scratch};
use crate::error::{Damage, Fault, require};
use crate::model::coding::sections::{self, Inner};
use crate::model::coding::text::digits::DigitWriter;
use crate::model::coding::text::printer::Printers;
use crate::model::coding::text::shape::SPAN;
use crate::model::kind::listed;
use crate::part::Done;

/// The working memory for that.
pub struct NumberReader {
    streams: Scratch,
    pending: Vec<Pending>,
    writer: DigitWriter,
    printers: Printers,
}

impl Default for NumberReader {
    fn default() -> Self {
        Self {
            streams: Scratch::default(),
            pending: Vec::new(),
            writer: DigitWriter::EMPTY,
            printers: Printers::new(),
        }
    }
}

impl NumberReader {
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        inner: &mut dyn Inner,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let Contents {
            columns,
            marked_len,
            streams_len,
        } = Contents::read(body, inner, out.len(), &mut self.streams)?;
        // The loops read whole vectors.
        let streams = self.streams.get(streams_len + SPAN);
        sections::read(body, inner, &mut streams[..streams_len], Damage::Marked)?;
        let mut start = marked_len;
        let source = |(form, storage): &(Form, Storage)| {
            let bytes = &streams[start..];
            start += storage.count * storage.width;
            Supply::new(form, storage, bytes)
        };
        self.pending.resize(columns.len(), Pending::EMPTY);
        let join = Restore {
            marked: &streams[..marked_len + SPAN],
            sources: &mut columns.iter().map(source).collect::<Vec<_>>(),
            pending: &mut self.pending,
            writer: &mut self.writer,
            printers: &mut self.printers,
            out,
            done,
        };
        Ok(inner.parts().kernel().run_vectors(join)?)
    }
}

/// What a body holds, in words.
pub fn describe(body: &mut Cursor<'_>, inner: &mut dyn Inner, len: usize) -> Result<String, Fault> {
    let Contents {
        columns,
        marked_len,
        streams_len,
    } = Contents::read(body, inner, len, &mut Scratch::default())?;
    sections::describe(body, inner, streams_len, Damage::Marked)?;
    let words = |(form, _): &(Form, Storage)| match form {
        Form::Decimal { places: 0, .. } => "integers".into(),
        Form::Decimal { places, .. } => format!("numbers with {places} decimals"),
        Form::Groups(text) => format!("digits as in {}", text.escape_ascii()),
    };
    let mut kinds: Vec<String> = columns.iter().map(words).collect();
    kinds.sort();
    let count: usize = columns.iter().map(|(_, storage)| storage.count).sum();
    Ok(format!(
        "{count} numbers among {marked_len} bytes of text, in columns of {}",
        listed(kinds.into_iter())
    ))
}

/// What a body says before its streams.
struct Contents {
    columns: Vec<(Form, Storage)>,
    /// That of the text with its markers, and of that with all the columns.
    marked_len: usize,
    streams_len: usize,
}

impl Contents {
    fn read(
        body: &mut Cursor<'_>,
        inner: &mut dyn Inner,
        len: usize,
        scratch: &mut Scratch,
    ) -> Result<Self, Fault> {
        let description = scratch.get(sections::next_len(body, len, Damage::Marked)?);
        inner.read(body, description)?;
        let mut bytes = Cursor(description);
        let columns =
            (0..bytes.byte()?).map(|_| Ok((Form::read(&mut bytes)?, Storage::read(&mut bytes)?)));
        let columns: Vec<_> = columns.collect::<Result<_, Fault>>()?;
        let marked_len = bytes.number(3)?;
        let lens = columns
            .iter()
            .map(|(_, storage)| (storage.count * storage.width) as u64);
        let streams_len = marked_len as u64 + lens.sum::<u64>();
        require(
            bytes.0.is_empty() && streams_len <= (MAX_GROWTH * len) as u64,
            Damage::Marked,
        )?;
        Ok(Self {
            columns,
            marked_len,
            streams_len: streams_len as usize,
        })
    }
}
