//! Walking the frames and block headers of a compressed input. Every reader of the format uses
//! this.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::block::Block;
use super::{END_TAG, MAGIC, VERSION};
use crate::bytes::Sink;
use crate::error::{Damage, Error, Fault};
use crate::model::Model;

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

/// Reads until `buffer` is full or the input ends, and returns how much it got.
pub fn fill(input: &mut impl Read, buffer: &mut [u8]) -> Result<usize, Error> {
    let mut len = 0;
    while len < buffer.len() {
        match input.read(&mut buffer[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
    Ok(len)
}

/// Yields each block's header. The caller reads or skips the body before asking for the next.
pub struct Scanner<R> {
    input: R,
    /// The bytes consumed so far.
    pub offset: u64,
    /// The frames begun so far.
    pub frames: u64,
    /// Inside a frame, the original bytes of its blocks so far.
    position: Option<u64>,
}

impl<R: BufRead> Scanner<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            offset: 0,
            frames: 0,
            position: None,
        }
    }

    /// The next block, or `None` where the input ends properly.
    pub fn next_block(&mut self) -> Result<Option<Block>, Error> {
        loop {
            let Some(position) = self.position else {
                if self.start_frame()? {
                    continue;
                }
                return Ok(None);
            };
            let offset = self.offset;
            let [tag] = self.read_array()?;
            if tag != END_TAG {
                let model = Model::from_byte(tag).map_err(|fault| fault.at(offset))?;
                let block = Block::parse(model, self.read_array()?, offset, position)
                    .map_err(|fault| fault.at(offset))?;
                self.position = Some(position + block.original_len as u64);
                return Ok(Some(block));
            }
            let stored = u64::from_le_bytes(self.read_array()?);
            if stored != position {
                return Err(Error::Damaged {
                    offset,
                    cause: Damage::TotalLength {
                        stored,
                        counted: position,
                    },
                });
            }
            self.position = None;
        }
    }

    /// Replaces the contents of `body` by the body of `block`.
    pub fn read_body(&mut self, block: &Block, body: &mut Sink) -> Result<(), Error> {
        body.truncate(0);
        self.read_exact(body.room(block.body_len))?;
        body.advance(block.body_len);
        Ok(())
    }

    /// Reads the start of a frame. Returns false if the input ends instead, after another frame.
    fn start_frame(&mut self) -> Result<bool, Error> {
        if self.frames > 0 && !self.skip_padding()? {
            return Ok(false);
        }
        let offset = self.offset;
        let mut magic = [0; 4];
        let len = fill(&mut self.input, &mut magic)?;
        self.offset += len as u64;
        if len == 0 {
            return Err(Error::Empty);
        }
        if magic[..len] != MAGIC[..len] {
            let format = FOREIGN
                .iter()
                .find(|(start, _)| magic.starts_with(start))
                .map(|known| known.1);
            return Err(if self.frames == 0 {
                Error::Foreign { format }
            } else {
                Error::TrailingBytes { offset, format }
            });
        }
        self.read_exact(&mut magic[len..])?;
        match self.read_array()? {
            [VERSION] => {}
            [value] => {
                return Err(Fault::Unknown {
                    field: "format version",
                    value,
                }
                .at(offset));
            }
        }
        self.frames += 1;
        self.position = Some(0);
        Ok(true)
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
            self.offset += zeros as u64;
        }
    }

    fn read_array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut bytes = [0; N];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    fn read_exact(&mut self, buffer: &mut [u8]) -> Result<(), Error> {
        let len = fill(&mut self.input, buffer)?;
        self.consumed(len, buffer.len())
    }

    fn consumed(&mut self, len: usize, wanted: usize) -> Result<(), Error> {
        self.offset += len as u64;
        if len == wanted {
            Ok(())
        } else {
            Err(Error::Truncated {
                offset: self.offset,
            })
        }
    }
}

impl<'a> Scanner<&'a [u8]> {
    /// The body of `block`, without a copy.
    pub fn borrow_body(&mut self, block: &Block) -> Result<&'a [u8], Error> {
        let (body, rest) = self.input.split_at(block.body_len.min(self.input.len()));
        self.input = rest;
        self.consumed(body.len(), block.body_len).map(|()| body)
    }
}

impl<R: Read + Seek> Scanner<BufReader<R>> {
    /// Steps over the body of `block`: by seeking where the input can, and otherwise by reading.
    pub fn skip_body(&mut self, block: &Block, spare: &mut Sink) -> Result<(), Error> {
        // Seeking past the end succeeds, so the last byte is read to see that it is there.
        let distance = block.body_len as i64 - 1;
        if block.body_len > self.input.buffer().len() && self.input.seek_relative(distance).is_ok()
        {
            if fill(&mut self.input, &mut [0])? == 1 {
                return self.consumed(block.body_len, block.body_len);
            }
            // Go back, so that reading finds where the input ends.
            self.input
                .seek(SeekFrom::Current(-distance))
                .map_err(Error::Read)?;
        }
        self.read_body(block, spare)
    }
}
