//! Recovering the intact blocks of a damaged input, in one pass.
//!
//! Blocks are followed for as long as they verify. After damage, each offset is tried as a frame's
//! start, an end marker and a block, whose checksum then tells where it belongs in its frame.
//!
//! Nothing tells which frame that is, so skipped bytes may hide any number of whole frames. Only an
//! unbroken chain of headers proves a loss's length: one that leads from the last thing that verified
//! to the next, at the position that those headers add up to. Every other loss is of unknown length.

mod frame;
mod intact;
mod restored;
mod seal;
mod window;

pub use restored::Loss;

use std::io::{self, Read, Write};

use super::block::{BLOCK_LEN, Block, HEADER_LEN, Header};
use super::scanner::foreign_format;
use super::{END_LEN, FRAME_START, MAGIC, parse_end};
use crate::base::Base;
use crate::error::Error;
use crate::model::Reading;
use crate::options::Options;
use frame::{Frame, Gaps};
use intact::{Found, Intact};
use restored::Restored;
use seal::Seal;
use window::Window;

/// Zeros may stand for this many lost bytes, and for as many more as the input could have held.
const FREE_ZEROS: u64 = 256 << 20;
const ZEROS_PER_BYTE: u64 = 1 << 16;

/// No shorter run of changed bytes can have been a frame with anything in it.
const SHORTEST_FRAME: u64 = (FRAME_START.len() + HEADER_LEN + 1 + END_LEN) as u64;

impl Options {
    /// Decompresses every block of `input` whose checksum holds, on this thread, and tells `on_loss`
    /// of the rest. Each block lands at its own offset, with zeros for what is lost before it.
    ///
    /// Those zeros are at most 256 MiB and 65,536 for each byte of input, whatever the input claims.
    ///
    /// ```
    /// let original = b"0123456789".repeat(300_000);
    /// let mut damaged = huff::compress(&original);
    /// damaged[..20].fill(0);
    ///
    /// let (mut output, mut losses) = (Vec::new(), Vec::new());
    /// huff::Options::new().salvage(&damaged[..], &mut output, |loss| losses.push(loss))?;
    /// assert_eq!((losses[0].start, losses[0].len), (0, Some(1 << 20)));
    /// assert!(output[1 << 20..] == original[1 << 20..]);
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If nothing in the input is part of a huff file, the base is missing or has another length, the output
    /// passes [`Options::max_size`], or reading or writing fails. Damage is no error, nor is a
    /// changed byte in the base or damage to a compressed one, which loses the blocks that need it.
    pub fn salvage(
        &self,
        input: impl Read,
        output: impl Write,
        on_loss: impl FnMut(Loss),
    ) -> Result<(), Error> {
        let mut options = self.clone();
        options.base = self.base.as_ref().map(with_what_is_intact).transpose()?;
        options.recover(input, output, on_loss, None).map(drop)
    }

    fn recover(
        &self,
        input: impl Read,
        output: impl Write,
        on_loss: impl FnMut(Loss),
        found: Option<Vec<Found>>,
    ) -> Result<Option<Vec<Found>>, Error> {
        let window = Window::new(input, self)?;
        let not_huff = match window.ahead() {
            [] => Error::Empty,
            start => Error::Foreign {
                format: foreign_format(start),
            },
        };
        let mut salvage = Salvage {
            window,
            restored: Restored::new(output, self.limit),
            on_loss,
            frame: None,
            gaps: Gaps::default(),
            sound_end: 0,
            damage: None,
            has_found_any: false,
            found,
        };
        while !salvage.window.ahead().is_empty() {
            salvage.step()?;
        }
        if !salvage.has_found_any {
            return Err(not_huff);
        }
        salvage.leave_frame().map(|()| salvage.found)
    }
}

/// If a base is a huff file whose headers do not lead to its end, it is salvaged first.
fn with_what_is_intact(base: &Base) -> Result<Base, Error> {
    let (own, Some(Err(_))) = (&base.0.own, &base.0.original) else {
        return Ok(base.clone());
    };
    let found = match Options::new().recover(own.reader(), io::sink(), drop, Some(Vec::new())) {
        Ok(found) => found.unwrap_or_default(),
        Err(Error::Read(error)) => return Err(Error::BaseRead(error)),
        Err(_) => return Ok(base.clone()),
    };
    base.clone().or(Intact::new(own.reader(), found))
}

/// Where a block belongs.
enum Place {
    ThisFrame(u64),
    /// In a frame whose start is lost.
    NextFrame(u64),
    /// It is a recent block once more.
    Repeated(u64),
    /// Zeros have been written for it.
    TooLate,
}

struct Salvage<R, W, F> {
    window: Window<R>,
    restored: Restored<W>,
    on_loss: F,
    frame: Option<Frame>,
    gaps: Gaps,
    /// Where the last thing that made sense ended.
    sound_end: u64,
    /// The first and the last byte, if nothing since then and any padding has made sense.
    damage: Option<[u8; 2]>,
    has_found_any: bool,
    /// The blocks that have been written, if the caller wants to know.
    found: Option<Vec<Found>>,
}

impl<R: Read, W: Write, F: FnMut(Loss)> Salvage<R, W, F> {
    /// Passes one thing of the format, or one byte.
    fn step(&mut self) -> Result<(), Error> {
        let is_padding = self.window.ahead()[0] == 0
            && self.frame.is_none()
            && self.damage.is_none()
            && self.has_found_any;
        if is_padding {
            return self.window.pass(1);
        }
        if let Some(len) = self.note() {
            return self.window.pass(len);
        }
        if self.take_block()? || self.take_end()? || self.take_start()? {
            (self.damage, self.sound_end, self.has_found_any) = (None, self.window.offset, true);
            return Ok(());
        }
        if self.damage.is_none() && self.skip_damaged_block()? {
            return Ok(());
        }
        let byte = self.window.ahead()[0];
        self.damage.get_or_insert([byte; 2])[1] = byte;
        self.window.pass(1)
    }

    /// The length of the note that comes next. Its checksum vouches for that, or the end marker after it.
    fn note(&mut self) -> Option<usize> {
        self.is_in_step().then_some(())?;
        let total = |len: usize| parse_end(&self.window.ahead()[len..]);
        let len = self.window.note_before_end(0);
        len.filter(|&len| total(len).is_some_and(|total| self.expected().contains(&total)))
            .or_else(|| self.window.intact_note())
    }

    /// Whether headers alone have led here from the start of a frame, or from a block that verified.
    fn is_in_step(&self) -> bool {
        self.frame.is_some() && self.damage.is_none()
    }

    /// The positions at which the next block is expected.
    fn expected(&self) -> [u64; 2] {
        (self.frame.as_ref()).map_or([0; 2], |frame| [frame.written, frame.claimed])
    }

    fn take_start(&mut self) -> Result<bool, Error> {
        let len = FRAME_START.len();
        let is_start = self.window.ahead().starts_with(&FRAME_START)
            && ((self.frame.is_none() && self.damage.is_none()) || self.window.confirms(len, 0)?);
        if is_start {
            self.leave_frame()?;
            (self.frame, self.gaps) = (Some(Frame::default()), Gaps::default());
            self.window.pass(len)?;
        }
        Ok(is_start)
    }

    fn take_end(&mut self) -> Result<bool, Error> {
        let ahead = self.window.ahead();
        let Some(total) = parse_end(ahead) else {
            return Ok(false);
        };
        let [written, claimed] = self.expected();
        let is_in_step = self.is_in_step();
        let is_last = ahead.len() == END_LEN || ahead[END_LEN..].starts_with(&MAGIC);
        // A marker has no checksum. One that disagrees with an intact frame is itself damaged.
        let is_end = if total == written || total == claimed {
            is_in_step || (total > 0 && (is_last || ahead[END_LEN] == 0))
        } else {
            let is_huff = self.has_found_any;
            !is_in_step && is_last && is_huff && total > written && self.affords(total - written)
        };
        if is_end {
            self.advance_to(total, is_in_step)?;
            self.frame = None;
            self.window.pass(END_LEN)?;
        }
        Ok(is_end)
    }

    fn take_block(&mut self) -> Result<bool, Error> {
        let Some(header) = self.window.header(0) else {
            return Ok(false);
        };
        for &reading in header.model.readings() {
            if self.take_reading(header, reading)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn take_reading(&mut self, header: Header, reading: Reading) -> Result<bool, Error> {
        let seal = match self.damage {
            None => self.window.decode(header, reading, 0)?,
            Some(_) => self.window.try_decode(header, reading, 0)?,
        };
        let Some(seal) = seal else { return Ok(false) };
        let expected = self.expected().into_iter().find(|&at| seal.fits(at));
        let Some(place) = expected.map_or_else(
            || self.place(header, seal),
            |position| Ok(Some(Place::ThisFrame(position))),
        )?
        else {
            return Ok(false);
        };
        let is_in_step = self.is_in_step();
        let position = match place {
            Place::ThisFrame(position) => position,
            Place::NextFrame(position) => {
                self.frame = None;
                position
            }
            Place::Repeated(_) | Place::TooLate => {
                // Short frames are often alike, so an early block may as well be a later frame's.
                let is_copy = matches!(place, Place::Repeated(at) if at >= BLOCK_LEN as u64);
                if !(is_in_step && is_copy) {
                    self.lose(None)?;
                }
                return self.window.pass(header.compressed_len()).map(|()| true);
            }
        };
        if expected.is_none() {
            // Looking for the place has decoded other blocks.
            self.window.decode_again(header, reading)?;
        }
        self.advance_to(position, is_in_step && expected.is_some())?;
        if let Some(found) = &mut self.found {
            found.push((
                self.restored.len,
                Block {
                    header,
                    offset: self.window.offset,
                    position,
                },
            ));
        }
        self.restored.put(self.window.decoded())?;
        self.frame.get_or_insert_default().add(header, position);
        self.window.earn(4 * header.original_len);
        self.window.pass(header.compressed_len()).map(|()| true)
    }

    /// Writes zeros up to `position` in the frame. Unless it `is_proven` that no more was lost than
    /// those, a loss of unknown length follows them.
    fn advance_to(&mut self, position: u64, is_proven: bool) -> Result<(), Error> {
        if self.frame.is_none() {
            self.gaps = Gaps::default();
        }
        let written = self.frame.get_or_insert_default().written;
        if position > written {
            self.gaps.add(written..position);
            self.lose(Some(position - written))?;
        }
        if is_proven { Ok(()) } else { self.lose(None) }
    }

    /// Solving for a position spends the checksum, so something else must vouch for it: that it is
    /// a whole number of full blocks and not far off, or what follows the block.
    fn place(&mut self, header: Header, seal: Seal) -> Result<Option<Place>, Error> {
        /// How many times 4 GiB can be lost at once.
        const REACH: u32 = 16;

        let [written, _] = self.expected();
        let is_round = |position: u64| position.is_multiple_of(BLOCK_LEN as u64);
        let high = (written >> 32) as u32;
        let later = (high..=high + REACH).map(|high| seal.solve(high));
        let later = later.filter(|&position| position > written).enumerate();
        let (mut round, nearest): (Vec<_>, Vec<_>) = later
            .filter(|&(index, position)| index == 0 || is_round(position))
            .map(|(_, position)| position)
            .partition(|&position| is_round(position));
        let earlier = [seal.solve(0), seal.solve(high)];
        round.extend(earlier.into_iter().filter(|&position| position < written));
        for position in round.into_iter().chain(nearest) {
            let gap = position.checked_sub(written).unwrap_or(position);
            let end = position + header.original_len as u64;
            if (self.affords(gap) || self.gaps.contain(position))
                && ((is_round(position) && gap <= FREE_ZEROS)
                    || self.window.confirms(header.compressed_len(), end)?)
            {
                return Ok(Some(match &self.frame {
                    _ if self.gaps.contain(position) => Place::TooLate,
                    _ if position > written => Place::ThisFrame(position),
                    Some(frame) if frame.has_had(header) => Place::Repeated(position),
                    _ => Place::NextFrame(position),
                }));
            }
        }
        Ok(None)
    }

    /// Passes a damaged block whole, if a guess at its lengths leads to what comes next. That keeps
    /// a huff file which is stored inside it from being taken for a part of this one.
    fn skip_damaged_block(&mut self) -> Result<bool, Error> {
        /// In fewer bytes than these, the lengths of several blocks could add up by chance.
        const BEYOND_CHANCE: usize = 4096;

        let [_, claimed] = self.expected();
        let start = if self.frame.is_some() {
            0
        } else {
            FRAME_START.len()
        };
        let own = (self.window.header(start)).map(|header| (header.body_len, header.original_len));
        let ahead = self.window.ahead();
        let last = ahead.len().checked_sub(start + HEADER_LEN + END_LEN);
        let last = last.filter(|&len| {
            len < BLOCK_LEN
                && (len > BEYOND_CHANCE || ahead.windows(MAGIC.len()).any(|bytes| bytes == MAGIC))
        });
        let stored = [BLOCK_LEN].into_iter().chain(last).map(|len| (len, len));
        for (body_len, original_len) in own.into_iter().chain(stored) {
            let (next, end) = (start + HEADER_LEN + body_len, claimed + original_len as u64);
            // Where only the frame's start is damaged, its first block must be tried.
            if self.window.confirms(next, end)? {
                let frame = self.frame.get_or_insert_default();
                if start > 0 {
                    self.gaps = Gaps::default();
                    // Padding before a damaged start may be more of the same damage.
                    if self.window.offset > self.sound_end {
                        self.lose(None)?;
                    }
                    return self.window.pass(start).map(|()| true);
                }
                frame.claimed = end;
                return self.window.pass(next).map(|()| true);
            }
        }
        if let (Some(frame), Some((_, original_len))) = (&mut self.frame, own) {
            frame.claimed += original_len as u64;
        }
        Ok(false)
    }

    fn affords(&self, zeros: u64) -> bool {
        let read = self.window.offset + self.window.ahead().len() as u64;
        let allowed = FREE_ZEROS.saturating_add(read.saturating_mul(ZEROS_PER_BYTE));
        zeros <= allowed.saturating_sub(self.restored.zeros)
    }

    fn lose(&mut self, len: Option<u64>) -> Result<(), Error> {
        self.restored
            .lose(len)
            .map(|loss| loss.into_iter().for_each(&mut self.on_loss))
    }

    /// Reports the frame whose end was not seen, or the damage between frames that could hide one.
    fn leave_frame(&mut self) -> Result<(), Error> {
        // What is left of a frame with bytes missing has its first byte, or its last: a zero.
        let is_short = self.window.offset - self.sound_end < SHORTEST_FRAME;
        let is_stray = |[first, last]: [u8; 2]| is_short && first != MAGIC[0] && last != 0;
        if self.frame.take().is_some() || self.damage.is_some_and(|ends| !is_stray(ends)) {
            self.lose(None)?;
        }
        Ok(())
    }
}
