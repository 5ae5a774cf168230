//! The lanes model, for arrays of numbers: byte `i` of each element goes to lane `i`.
//!
//! An exponent or a sample's high byte is predictable and a mantissa's low byte is noise. One code
//! for both wastes bits on each; apart, the first codes well and the second is simply stored.

mod choose;

pub use choose::choose;

use super::plain;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Elements, Transform};
use crate::part::{self, Goal, PartCoder};

const MAX_WIDTH: usize = 8;

/// Where a block's elements lie, and what is done to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lanes {
    elements: Elements,
    /// Bytes before the first whole element. They, and those after the last, are stored as they
    /// are.
    head: usize,
}

impl Lanes {
    /// The bytes of the whole elements in a block of `len` bytes.
    fn array_len(self, len: usize) -> usize {
        len.saturating_sub(self.head) / self.elements.width * self.elements.width
    }

    /// Writes a block that holds at least one whole element.
    pub fn write(
        self,
        bytes: &[u8],
        goal: Goal,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) {
        let (head, rest) = bytes.split_at(self.head);
        let (array, tail) = rest.split_at(self.array_len(bytes.len()));
        sink.put(&[
            self.elements.width as u8,
            self.elements.transform as u8,
            self.head as u8,
        ]);
        sink.put(head);
        sink.put(tail);
        let lanes = scratch.get(array.len());
        parts.kernel().split(array, self.elements, lanes);
        for lane in lanes.chunks(array.len() / self.elements.width) {
            plain::write(lane, goal, parts, sink);
        }
    }

    /// Reads the settings for a block of `len` bytes, and the bytes outside its elements.
    fn read<'a>(body: &mut Cursor<'a>, len: usize) -> Result<(Self, &'a [u8]), Fault> {
        let (width, value, head) = (body.byte()?.into(), body.byte()?, body.byte()?.into());
        let transform = *Transform::ALL
            .get(usize::from(value))
            .ok_or(Fault::Unknown {
                field: "lane transform",
                value,
            })?;
        require(
            matches!(width, 2 | 4 | 8) && head < width && head + width <= len,
            Damage::Lanes,
        )?;
        let lanes = Self {
            elements: Elements { width, transform },
            head,
        };
        Ok((lanes, body.take(len - lanes.array_len(len))?))
    }
}

pub fn read(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    out: &mut [u8],
) -> Result<(), Fault> {
    let (settings, outside) = Lanes::read(body, out.len())?;
    let (width, array_len) = (settings.elements.width, settings.array_len(out.len()));
    let mut lanes: [&[u8]; MAX_WIDTH] = [&[]; MAX_WIDTH];
    for (lane, buffer) in lanes
        .iter_mut()
        .zip(scratch.get(array_len).chunks_mut(array_len / width))
    {
        *lane = match part::take_stored(body, buffer.len()) {
            Some(stored) => stored,
            None => plain::read(body, parts, buffer).map(|()| &*buffer)?,
        };
    }
    let (head, rest) = out.split_at_mut(settings.head);
    let (array, tail): (&mut [u8], &mut [u8]) = rest.split_at_mut(array_len);
    head.copy_from_slice(&outside[..settings.head]);
    tail.copy_from_slice(&outside[settings.head..]);
    parts
        .kernel()
        .join(&lanes[..width], settings.elements, array);
    Ok(())
}

/// Steps over the settings. Returns them in words, and how many bytes the parts after them hold.
pub fn describe(body: &mut Cursor<'_>, len: usize) -> Result<(String, usize), Fault> {
    let (lanes, _) = Lanes::read(body, len)?;
    let transform = match lanes.elements.transform {
        Transform::AsIs => "as they are",
        Transform::Rotate => "rotated",
        Transform::Mono => "as differences",
        Transform::Stereo => "as stereo differences",
    };
    let words = format!(
        "{}-byte elements from byte {}, {transform}",
        lanes.elements.width, lanes.head
    );
    Ok((words, lanes.array_len(len)))
}
