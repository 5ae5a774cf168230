//! Writing a frame, piece by piece. Every writer of the format uses this.

use super::block::BLOCK_LEN;
use super::block_coder::BlockCoder;
use super::{END_TAG, FRAME_START};
use crate::base::{Base, Pairing, Spans};
use crate::bytes::Sink;
use crate::error::Error;
use crate::model::{Groups, Role};
use crate::options::Options;
use crate::warning::Listener;

/// Is shown a frame's original in order, at most a block at a time.
pub struct Framer {
    /// The bytes of the frames before this one, and those of this one so far.
    earlier: u64,
    position: u64,
    has_started: bool,
    /// The base, until the first bytes come. Then it is read, and paired with them.
    unpaired: Option<(Base, Listener)>,
    pairing: Option<Pairing>,
    groups: Groups,
}

/// A block or none, with the start or the end of its frame. Any thread can write it, once the pieces before it
/// are being written or have been dropped.
pub struct Piece {
    position: u64,
    is_first: bool,
    is_last: bool,
    spans: Option<Spans>,
    role: Role,
}

impl Framer {
    pub fn new(options: &Options) -> Self {
        Self {
            earlier: 0,
            position: 0,
            has_started: false,
            unpaired: options
                .base
                .clone()
                .map(|base| (base, options.listener.clone())),
            pairing: None,
            groups: Groups::default(),
        }
    }

    /// The piece that holds `bytes`. Only reading the base can fail.
    pub fn next(&mut self, bytes: &[u8], is_last: bool) -> Result<Piece, Error> {
        if let Some((base, listener)) = self.unpaired.take_if(|_| !bytes.is_empty()) {
            self.pairing = Some(Pairing::new(base.for_compressing(&listener)?));
        }
        let spans = match &mut self.pairing {
            Some(pairing) => pairing.spans(self.earlier + self.position, bytes)?,
            None => None,
        };
        Ok(Piece {
            spans,
            ..self.next_without_base(bytes, is_last)
        })
    }

    /// The same for `bytes` that are a frame by themselves. Another may follow, which goes on in the base.
    pub fn whole_frame(&mut self, bytes: &[u8]) -> Result<Piece, Error> {
        let piece = self.next(bytes, true)?;
        self.earlier += std::mem::take(&mut self.position);
        (self.has_started, self.groups) = (false, Groups::default());
        Ok(piece)
    }

    pub fn next_without_base(&mut self, bytes: &[u8], is_last: bool) -> Piece {
        let position = self.position;
        self.position += bytes.len() as u64;
        Piece {
            position,
            is_first: !std::mem::replace(&mut self.has_started, true),
            is_last,
            spans: None,
            role: self.groups.next(bytes.len() == BLOCK_LEN),
        }
    }
}

impl Piece {
    /// Appends the piece, given the same `bytes`. Only reading the base can fail.
    pub fn write(
        &self,
        coder: &mut BlockCoder,
        bytes: &[u8],
        sink: &mut Sink,
    ) -> Result<(), Error> {
        if self.is_first {
            sink.put(&FRAME_START);
        }
        if !bytes.is_empty() {
            coder.write(bytes, self.position, self.spans.as_ref(), &self.role, sink)?;
        }
        if self.is_last {
            sink.put(&[END_TAG]);
            sink.put(&(self.position + bytes.len() as u64).to_le_bytes());
        }
        Ok(())
    }

    pub fn without_base(self) -> Self {
        Self {
            spans: None,
            ..self
        }
    }
}
