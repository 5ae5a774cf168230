//! Walking the frames and block headers of a compressed input. Every reader of the format uses
//! this.
//!
//! A failed read loses nothing: what came before it is kept, and the same call can be made again.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::block::{Block, HEADER_LEN, Header};
use super::indexer::Indexer;
use super::note::{self, Entries, Entry};
use super::{END_LEN, END_TAG, FRAME_START, MAGIC, VERSION, parse_end};
use crate::bytes::Sink;
use crate::error::{Damage, Error, Fault, require};
use crate::model::Model;
use crate::options::Options;

/// How other compressors' files start.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\x1F\x8B", "gzip"),
    (b"\x28\xB5\x2F\xFD", "zstd"),
    (b"\xFD7zX", "xz"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"\x02\x21\x4C\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
];

/// The well-known format that starts with `bytes`.
pub fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    let known = FOREIGN.iter().find(|(start, _)| bytes.starts_with(start));
    known.map(|&(_, format)| format)
}

/// Reads until `sink` holds `len` bytes, and returns false if the input ends first.
pub fn fill(input: &mut impl Read, sink: &mut Sink, len: usize) -> Result<bool, Error> {
    while sink.len() < len {
        match input.read(sink.spare(len - sink.len())) {
            Ok(0) => return Ok(false),
            Ok(more) => sink.advance(more),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
    Ok(true)
}

/// How far a scanner has come.
#[derive(Clone, Copy, Default)]
pub struct Mark {
    /// The bytes of input consumed.
    pub offset: u64,
    /// The original bytes of all blocks so far.
    pub total: u64,
    /// The frames begun.
    pub frames: u64,
    /// Inside a frame, the original bytes of its blocks so far.
    pub position: Option<u64>,
}

/// Yields each block's header. The caller reads or skips the body before asking for the next.
pub struct Scanner<R> {
    pub input: R,
    pub mark: Mark,
    /// As much as has been read of a frame's start, a header or an end marker.
    fields: Sink<'static>,
    is_single_frame: bool,
    verifies_notes: bool,
    /// If notes are verified, and every header of this frame has been read: its offset, and its blocks.
    seen: Option<(u64, Indexer)>,
}

impl<R: Read> Scanner<BufReader<R>> {
    pub fn buffered(input: R, options: &Options) -> Self {
        // Without a buffer, nothing is read beyond the frame.
        let capacity = if options.is_single_frame { 0 } else { 8 << 10 };
        Self::new(BufReader::with_capacity(capacity, input), options)
    }
}

impl<R: BufRead> Scanner<R> {
    pub fn new(input: R, options: &Options) -> Self {
        Self {
            input,
            mark: Mark::default(),
            fields: Sink::default(),
            is_single_frame: options.is_single_frame,
            verifies_notes: options.verifies_notes,
            seen: None,
        }
    }

    /// The next block, or `None` where the input ends properly.
    pub fn next_block(&mut self) -> Result<Option<Block>, Error> {
        loop {
            let offset = self.mark.offset - self.fields.len() as u64;
            let Some(position) = self.mark.position else {
                if self.start_frame()? {
                    continue;
                }
                return Ok(None);
            };
            match self.peek()? {
                [END_TAG] => self.end_frame(offset, position)?,
                [note::TAG] => self.skip_note(offset)?,
                [model] => {
                    if model == MAGIC[0]
                        && self.read_fields(MAGIC.len())?
                        && self.fields.bytes() == MAGIC
                    {
                        return Err(Fault::from(Damage::Unfinished).at(offset));
                    }
                    Model::from_byte(model).map_err(|fault| fault.at(offset))?;
                    return self.read_header(offset, position).map(Some);
                }
            }
        }
    }

    /// Reads what `body` still lacks of the body of `block`.
    pub fn read_body(&mut self, block: &Block, body: &mut Sink) -> Result<(), Error> {
        let before = body.len();
        let is_whole = fill(&mut self.input, body, block.header.body_len);
        self.mark.offset += (body.len() - before) as u64;
        self.require_more(is_whole?)
    }

    /// Reads the start of a frame. Returns false if the input ends instead, after another frame.
    fn start_frame(&mut self) -> Result<bool, Error> {
        let is_between_frames = self.mark.frames > 0 && self.fields.len() == 0;
        if is_between_frames && (self.is_single_frame || !self.skip_padding()?) {
            return Ok(false);
        }
        let offset = self.mark.offset - self.fields.len() as u64;
        let has_magic = self.read_fields(MAGIC.len())?;
        let start = self.fields.bytes();
        if start.is_empty() {
            return Err(Error::Empty);
        }
        if !MAGIC.starts_with(&start[..start.len().min(MAGIC.len())]) {
            let format = foreign_format(start);
            return Err(match self.mark.frames {
                0 => Error::Foreign { format },
                _ => Error::TrailingBytes { offset, format },
            });
        }
        self.require_more(has_magic)?;
        let [.., value] = self.take::<{ FRAME_START.len() }>()?;
        if value != VERSION {
            let field = "format version";
            return Err(Fault::Unknown { field, value }.at(offset));
        }
        self.mark.frames += 1;
        self.mark.position = Some(0);
        self.seen = self.verifies_notes.then(|| (offset, Indexer::default()));
        Ok(true)
    }

    fn read_header(&mut self, offset: u64, position: u64) -> Result<Block, Error> {
        let header = Header::parse(self.take::<HEADER_LEN>()?).map_err(|fault| fault.at(offset))?;
        if let Some((start, blocks)) = &mut self.seen {
            blocks.add(Entry {
                offset: offset - *start,
                position,
            });
        }
        self.mark.total += header.original_len as u64;
        self.mark.position = Some(position + header.original_len as u64);
        Ok(Block {
            header,
            offset,
            position,
        })
    }

    fn end_frame(&mut self, offset: u64, counted: u64) -> Result<(), Error> {
        if let Some(stored) = parse_end(&self.take::<END_LEN>()?).filter(|&len| len != counted) {
            return Err(Fault::from(Damage::TotalLength { stored, counted }).at(offset));
        }
        self.mark.position = None;
        Ok(())
    }

    fn skip_note(&mut self, offset: u64) -> Result<(), Error> {
        let damaged = || Fault::from(Damage::Note).at(offset);
        let len = note::len(&self.peek::<{ note::HEADER_LEN }>()?).ok_or_else(damaged)?;
        let is_whole = self.read_fields(len)?;
        self.require_more(is_whole)?;
        let verdict = if self.verifies_notes {
            self.verify_note(offset)
        } else {
            Ok(())
        };
        self.fields.truncate(0);
        verdict.map_err(|fault| fault.at(offset))
    }

    fn verify_note(&self, offset: u64) -> Result<(), Fault> {
        let note = self.fields.bytes();
        require(note::is_intact(note), Damage::Note)?;
        let Some((start, blocks)) = self.seen.as_ref().filter(|_| note[1] == note::INDEX) else {
            return Ok(());
        };
        let agrees =
            |index: Entries| index.offset == offset - start && blocks.confirms(&index.list);
        require(Entries::from_note(note).is_some_and(agrees), Damage::Index)
    }

    /// Skips zeros, and returns whether anything follows them.
    fn skip_padding(&mut self) -> Result<bool, Error> {
        loop {
            let buffered = match self.input.fill_buf() {
                Ok([]) => return Ok(false),
                Ok(buffered) => buffered,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::Read(error)),
            };
            let zeros = buffered.iter().take_while(|&&byte| byte == 0).count();
            if zeros == 0 {
                return Ok(true);
            }
            self.input.consume(zeros);
            self.mark.offset += zeros as u64;
        }
    }

    /// Reads until there are `len` bytes of fields, and returns false if the input ends first.
    fn read_fields(&mut self, len: usize) -> Result<bool, Error> {
        let before = self.fields.len();
        let is_whole = fill(&mut self.input, &mut self.fields, len);
        self.mark.offset += (self.fields.len() - before) as u64;
        is_whole
    }

    fn peek<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let is_whole = self.read_fields(N)?;
        self.require_more(is_whole)?;
        Ok(std::array::from_fn(|at| self.fields.bytes()[at]))
    }

    fn take<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        self.peek().inspect(|_| self.fields.truncate(0))
    }

    fn require_more(&self, has_more: bool) -> Result<(), Error> {
        let offset = self.mark.offset;
        has_more.then_some(()).ok_or(Error::Truncated { offset })
    }
}

impl<'a> Scanner<&'a [u8]> {
    /// The body of `block`, without a copy.
    pub fn borrow_body(&mut self, block: &Block) -> Result<&'a [u8], Error> {
        let (wanted, body) = (block.header.body_len, self.input);
        let body = &body[..wanted.min(body.len())];
        self.input.consume(body.len());
        self.mark.offset += body.len() as u64;
        self.require_more(body.len() == wanted).map(|()| body)
    }
}

impl<R: Read + Seek> Scanner<BufReader<R>> {
    /// Steps over the body of `block`: by seeking where the input can, and otherwise by reading.
    pub fn skip_body(&mut self, block: &Block) -> Result<(), Error> {
        let end = self.mark.offset + block.header.body_len as u64;
        let buffered = self.input.buffer().len().min(block.header.body_len);
        self.input.consume(buffered);
        self.mark.offset += buffered as u64;
        // Seeking past the end succeeds, so the last byte is read to see that it is there.
        let distance = (end - self.mark.offset).saturating_sub(1) as i64;
        if distance > 0 && if_it_can_seek(self.input.seek(SeekFrom::Current(distance)))?.is_some() {
            self.mark.offset = end - 1;
            if self.read_until(end)? {
                return Ok(());
            }
            // Go back, so that reading finds where the input ends.
            self.input.seek_relative(-distance).map_err(Error::Read)?;
            self.mark.offset -= distance as u64;
        }
        let is_whole = self.read_until(end)?;
        self.require_more(is_whole)
    }

    /// Reads and drops all before `offset`, and returns false if the input ends first.
    fn read_until(&mut self, offset: u64) -> Result<bool, Error> {
        let mut rest = (&mut self.input).take(offset - self.mark.offset);
        let copied = io::copy(&mut rest, &mut io::sink());
        self.mark.offset = offset - rest.limit();
        copied.map_err(Error::Read)?;
        Ok(self.mark.offset == offset)
    }

    /// Goes on from a mark that was taken between two blocks.
    pub fn go_to(&mut self, mark: Mark) -> Result<(), Error> {
        if mark.offset != self.mark.offset {
            self.move_to(mark.offset)?;
        }
        self.mark = mark;
        self.fields.truncate(0);
        Ok(())
    }

    /// This and the next two keep the offset true whatever fails, so that [`Scanner::go_to`] can follow.
    fn move_to(&mut self, offset: u64) -> Result<(), Error> {
        let distance = offset.wrapping_sub(self.mark.offset) as i64;
        self.input.seek_relative(distance).map_err(Error::Read)?;
        (self.mark.offset, self.seen) = (offset, None);
        Ok(())
    }

    /// The input's length, if it can seek to its end.
    pub fn input_len(&mut self) -> Result<Option<u64>, Error> {
        let Some(here) = if_it_can_seek(self.input.get_mut().stream_position())? else {
            return Ok(None);
        };
        let read = self.mark.offset + self.input.buffer().len() as u64;
        let Some(end) = if_it_can_seek(self.input.seek(SeekFrom::End(0)))? else {
            return Ok(None);
        };
        self.mark.offset = end.wrapping_sub(here).wrapping_add(read);
        Ok(Some(self.mark.offset).filter(|&len| len < 1 << 63))
    }

    /// The `len` bytes from an offset on, or as many as there are.
    pub fn read_at(&mut self, offset: u64, len: usize) -> Result<Vec<u8>, Error> {
        self.move_to(offset)?;
        let mut bytes = Sink::reusing(Vec::new());
        let outcome = fill(&mut self.input, &mut bytes, len);
        self.mark.offset += bytes.len() as u64;
        outcome.map(|_| bytes.into_vec())
    }
}

/// `None` if a seek has failed because the input cannot seek. Readers say that with errors of many kinds, so only those
/// of an interruption or of a network count as failures.
fn if_it_can_seek(sought: io::Result<u64>) -> Result<Option<u64>, Error> {
    use io::ErrorKind::{
        ConnectionAborted, ConnectionRefused, ConnectionReset, Interrupted, TimedOut,
    };
    match sought {
        Err(error)
            if matches!(
                error.kind(),
                Interrupted | TimedOut | ConnectionAborted | ConnectionRefused | ConnectionReset
            ) =>
        {
            Err(Error::Read(error))
        }
        sought => Ok(sought.ok()),
    }
}
