//! The repeats model (LZ77): a run of literals, then a copy of earlier bytes, and so on.
//!
//! Lengths and distances count *units*. With an array's record as the unit, the literals are still
//! an array, and the columns model can code them.
//!
//! A finder shows its repeats to the `recorder`, and `streams` writes and reads them.

mod recorder;
mod settings;
mod streams;

pub use recorder::{Recorder, Repeat, len_before};
pub use settings::BYTES_PER_REPEAT;

use super::columns::array::Array;
use super::sections::Inner;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Copied, Repeats, SLACK};
use crate::level::Goal;
use crate::part::{Content, Done, PartCoder, PartInfo, run};
use settings::Settings;
use streams::{StreamMemory, StreamReader, Written};

#[derive(Clone, Debug, PartialEq)]
pub struct RepeatPlan {
    /// The bytes that lengths and distances count, and those before the first such unit.
    pub unit: usize,
    pub head: usize,
    /// Those of the literals, if the units are records.
    pub fields: Option<Array>,
}

/// The model's working memory.
#[derive(Default)]
pub struct RepeatCoder {
    /// The decoder's. The encoder is done with its streams before the literals, and borrows their memory.
    streams: Scratch,
    literals: Scratch,
    writer: StreamMemory,
}

/// Reads the headers of a body up to its literals. Gives its plan, that in words, and the number of literals.
pub fn describe(
    body: &mut Cursor<'_>,
    len: usize,
    parts: &mut PartCoder,
    infos: &mut Vec<PartInfo>,
) -> Result<(RepeatPlan, String, usize), Fault> {
    let settings = Settings::read(body, len)?;
    settings
        .stream_lens()
        .into_iter()
        .try_for_each(|len| run::describe(body, parts, len, infos))?;
    body.take(settings.extra_lens.iter().sum())?;
    let Settings {
        repeats,
        unit,
        head,
        literals,
        ..
    } = settings;
    Ok((
        RepeatPlan {
            unit,
            head,
            fields: None,
        },
        format!("repeats: {repeats}, unit: {unit}, literals: {literals}"),
        literals,
    ))
}

impl RepeatCoder {
    /// Writes a body up to its literals' model, with the repeats that `find` records. Returns those literals and the
    /// number of repeats. Declines if there is no repeat, or the format cannot hold them.
    pub fn write_streams(
        &mut self,
        bytes: &[u8],
        (&RepeatPlan { unit, head, .. }, find): (&RepeatPlan, impl FnOnce(Recorder<'_>)),
        goal: Goal,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Option<(&[u8], usize)> {
        (unit <= u8::MAX.into() && head < unit.min(bytes.len())).then_some(())?;
        let kernel = parts.kernel();
        let buffer = self.literals.get(bytes.len() + SLACK);
        let mut streams = self.writer.start(bytes, unit, head, scratch, buffer);
        let found = &mut |repeats: &mut Repeats, count: usize| streams.put(repeats, count, kernel);
        find(Recorder::new(
            bytes,
            unit,
            head,
            &mut { Repeats::EMPTY },
            found,
        ));
        let Written {
            coded: coded @ [tokens, long_lengths, _],
            extra,
            literals,
        } = streams.finish()?;
        let settings = Settings {
            unit,
            head,
            repeats: tokens.len(),
            long_lengths: long_lengths.len(),
            extra_lens: extra.map(<[u8]>::len),
            literals: literals.len(),
        };
        settings.is_possible(bytes.len()).then_some(())?;
        settings.write(sink);
        for stream in coded {
            run::write(stream, Content::Any, goal, parts, sink);
        }
        extra.into_iter().for_each(|bits| sink.put(bits));
        Some((&buffer[..settings.literals], settings.repeats))
    }

    /// Decodes a body into `out`.
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        inner: &mut dyn Inner,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        /// Output is passed on in pieces of about this length.
        const PASSED_ON: usize = 32 << 10;

        let (settings, kernel) = (Settings::read(body, out.len())?, inner.parts().kernel());
        let lens = settings.stream_lens();
        let streams = self.streams.get(lens.iter().sum());
        let mut buffer = &mut *streams;
        for len in lens {
            let stream;
            (stream, buffer) = buffer.split_at_mut(len);
            run::read(body, inner.parts(), stream, &mut |_| ())?;
        }
        let extra = [
            body.take(settings.extra_lens[0])?,
            body.take(settings.extra_lens[1])?,
        ];
        let mut reader = StreamReader::new(streams, &settings, extra);
        let literals = self.literals.get(settings.literals + SLACK);
        inner.read(body, &mut literals[..settings.literals])?;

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
    let [run, len] = repeats.lengths[index].map(|length| length as usize);
    let distance = repeats.distances[index] as usize;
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
