//! The repeats model (LZ77): take so many literals, then copy so much from so far back.
//!
//! Lengths and distances count *units*. With an array's record as the unit, the literals are still
//! an array, and the columns model can code them.
//!
//! `probe` guesses cheaply whether repeats pay. `greedy` and `lazy` find them, and know nothing of
//! how `streams` writes and reads them.

mod greedy;
mod lazy;
mod matching;
mod probe;
mod streams;

pub use matching::Units;
pub use probe::Probe;

use super::{BodyCoder, BodyInfo, Model, plain};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Copied, Kernel, Repeats, SLACK};
use crate::level::{Finder, Goal};
use crate::part::{Done, PartCoder};
use streams::{Reader, Writer, Written};

/// A block has at most one repeat for so many bytes, which bounds the memory of its streams.
const BYTES_PER_REPEAT: usize = 4;

/// In a block no longer than this, the tables take as much time as any finder, and every byte counts.
const SHORT_BLOCK: usize = 16 << 10;

/// The model's working memory.
#[derive(Default)]
pub struct RepeatCoder {
    /// Where the finders and the probe have seen what.
    table: Vec<u32>,
    probe: Probe,
    /// The decoder's. The encoder is done with its streams before the literals, and borrows their room.
    streams: Scratch,
    literals: Scratch,
    writer: Writer,
}

/// The start of a body.
struct Settings {
    unit: usize,
    head: usize,
    repeats: usize,
    long_lengths: usize,
    /// The bytes that the extra bits of the long lengths fill, and those of the distances.
    extra_lens: [usize; 2],
    literals: usize,
}

impl Settings {
    fn write(&self, sink: &mut Sink) {
        sink.put(&[self.unit as u8, self.head as u8]);
        for len in [self.repeats, self.long_lengths, self.literals]
            .into_iter()
            .chain(self.extra_lens)
        {
            sink.put_number(len, 3);
        }
    }

    /// Reads those of a block of `len` bytes.
    fn read(body: &mut Cursor<'_>, len: usize) -> Result<Self, Fault> {
        let settings = Self {
            unit: body.number(1)?,
            head: body.number(1)?,
            repeats: body.number(3)?,
            long_lengths: body.number(3)?,
            literals: body.number(3)?,
            extra_lens: [body.number(3)?, body.number(3)?],
        };
        let is_possible = settings.head < settings.unit
            && (1..=len / BYTES_PER_REPEAT).contains(&settings.repeats)
            && settings.long_lengths <= 2 * settings.repeats
            && (settings.head + 1..len).contains(&settings.literals);
        require(is_possible, Damage::Repeats).map(|()| settings)
    }

    /// The lengths of the tokens, the long lengths and the distance codes.
    fn stream_lens(&self) -> [usize; 3] {
        [self.repeats, self.long_lengths, self.repeats]
    }
}

fn read_literal_model(body: &mut Cursor<'_>) -> Result<Model, Fault> {
    let model = Model::from_byte(body.byte()?)?;
    require(
        !matches!(model, Model::Repeats | Model::Base),
        Damage::NestedRepeats,
    )
    .map(|()| model)
}

impl RepeatCoder {
    pub fn probe(&mut self, bytes: &[u8], head: usize, step: usize, kernel: Kernel) -> &Probe {
        self.probe.look(bytes, head, step, &mut self.table, kernel);
        &self.probe
    }

    /// Writes a body up to its literals' model, and returns those literals. Writes nothing if there
    /// is no repeat.
    pub fn write(
        &mut self,
        bytes: &[u8],
        units: Units,
        goal: Goal,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Option<&[u8]> {
        let kernel = parts.kernel();
        let room = self.literals.get(bytes.len() + SLACK);
        let mut streams = self.writer.start(bytes, units, scratch, room);
        let found = &mut |repeats: &mut Repeats, count: usize| streams.put(repeats, count, kernel);
        let is_thorough_cheap = units.is_sparse || (units.len == 1 && bytes.len() <= SHORT_BLOCK);
        match goal.effort.finder? {
            Finder::Greedy if !is_thorough_cheap => {
                greedy::find(bytes, units, &mut self.table, kernel, found)
            }
            _ => lazy::find(bytes, units, &mut self.table, kernel, found),
        }
        let Written {
            coded: coded @ [tokens, long_lengths, _],
            extra,
            literals,
        } = streams.finish()?;
        let settings = Settings {
            unit: units.len,
            head: units.head,
            repeats: tokens.len(),
            long_lengths: long_lengths.len(),
            extra_lens: extra.map(<[u8]>::len),
            literals: literals.len(),
        };
        settings.write(sink);
        for stream in coded {
            plain::write(stream, goal, parts, sink);
        }
        extra.into_iter().for_each(|bits| sink.put(bits));
        Some(&room[..settings.literals])
    }

    /// Decodes a body into `out`, and its literals with `bodies`.
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        bodies: &mut BodyCoder,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        /// Output is passed on in pieces of about this length.
        const PASSED_ON: usize = 32 << 10;

        let (settings, kernel) = (Settings::read(body, out.len())?, bodies.parts.kernel());
        let lens = settings.stream_lens();
        let streams = self.streams.get(lens.iter().sum());
        let mut room = &mut *streams;
        for len in lens {
            let stream;
            (stream, room) = room.split_at_mut(len);
            plain::read(body, &mut bodies.parts, stream, &mut |_| ())?;
        }
        let extra = [
            body.take(settings.extra_lens[0])?,
            body.take(settings.extra_lens[1])?,
        ];
        let mut reader = Reader::new(streams, &settings, extra);
        let literals = self.literals.get(settings.literals + SLACK);
        let (model, exact) = (
            read_literal_model(body)?,
            &mut literals[..settings.literals],
        );
        bodies.read_model(model, body, None, exact, &mut |_| ())?;

        out[..settings.head].copy_from_slice(&literals[..settings.head]);
        let mut copied = Copied {
            read: settings.head,
            written: settings.head,
        };
        let (mut repeats, mut passed) = (Repeats::EMPTY, 0);
        while let count @ 1.. = reader.next(&mut repeats, kernel)? {
            let mut next = kernel.copy(&repeats, 0..count, literals, out, &mut copied);
            while next < count {
                copy_exactly(
                    &repeats,
                    next,
                    &literals[..settings.literals],
                    out,
                    &mut copied,
                )?;
                next = kernel.copy(&repeats, next + 1..count, literals, out, &mut copied);
            }
            require(copied.read <= settings.literals, Damage::RepeatStreams)?;
            if copied.written - passed >= PASSED_ON {
                done(&out[passed..copied.written]);
                passed = copied.written;
            }
        }
        let (last, rest) = (
            &literals[copied.read..settings.literals],
            &mut out[copied.written..],
        );
        require(last.len() == rest.len(), Damage::RepeatStreams)?;
        rest.copy_from_slice(last);
        done(&out[passed..]);
        Ok(())
    }
}

/// Takes a repeat that the kernel has left: one near the end of the block, or an invalid one.
fn copy_exactly(
    repeats: &Repeats,
    index: usize,
    literals: &[u8],
    out: &mut [u8],
    copied: &mut Copied,
) -> Result<(), Fault> {
    let [run, len, distance] =
        [&repeats.runs, &repeats.lens, &repeats.distances].map(|all| all[index] as usize);
    let literals = literals
        .get(copied.read..copied.read + run)
        .ok_or(Damage::RepeatStreams)?;
    let (start, end) = (copied.written + run, copied.written + run + len);
    require(end <= out.len(), Damage::RepeatLength)?;
    require((1..=start).contains(&distance), Damage::RepeatDistance)?;
    out[copied.written..start].copy_from_slice(literals);
    // What is copied is whole periods, so each step can be twice as long.
    let (from, mut at) = (start - distance, start);
    while at < end {
        let step = (at - from).min(end - at);
        out.copy_within(from..from + step, at);
        at += step;
    }
    *copied = Copied {
        read: copied.read + run,
        written: end,
    };
    Ok(())
}

/// Reads the headers in the body of a block of `len` bytes.
pub fn describe(
    body: &mut Cursor<'_>,
    bodies: &mut BodyCoder,
    len: usize,
) -> Result<BodyInfo, Fault> {
    let (settings, mut parts) = (Settings::read(body, len)?, Vec::new());
    for len in settings.stream_lens() {
        plain::describe(body, &mut bodies.parts, len, &mut parts)?;
    }
    body.take(settings.extra_lens.iter().sum())?;
    let model = read_literal_model(body)?;
    let literals = bodies.describe(model, body, settings.literals)?;
    parts.extend(literals.parts);
    let mut words = format!(
        "repeats: {}, unit: {}, literals: {} in the {} model",
        settings.repeats,
        settings.unit,
        settings.literals,
        model.name()
    );
    words.extend(literals.settings.map(|inner| format!(" ({inner})")));
    Ok(BodyInfo {
        settings: Some(words),
        parts,
    })
}
