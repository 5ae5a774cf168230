//! The repeats model (LZ77): a run of literals, then a copy of earlier bytes, and so on.
//!
//! Lengths and distances count *units*. With an array's record as the unit, the literals are still
//! an array, and the columns model can code them.
//!
//! `estimate` guesses from a `probe` whether repeats pay. `greedy`, `lazy` and `chains` find them, and know
//! nothing of how `streams` writes and reads them.

mod buckets;
mod chains;
mod estimate;
mod greedy;
mod lazy;
mod matching;
mod probe;
mod settings;
mod streams;

use super::columns::Advice;
use super::kind::{BodyInfo, Model};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::{Subject, Survey};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Copied, Repeats, SLACK};
use crate::level::{Finder, Goal, Time};
use crate::part::{Content, Done, PartCoder, run};
use crate::share::Share;
use crate::size::Size;
use chains::Chains;
use estimate::RepeatPlan;
use matching::{SHORT_BLOCK, Units};
use probe::Probe;
use settings::Settings;
use streams::{Reader, Writer, Written};

/// The model's working memory.
#[derive(Default)]
pub struct RepeatCoder {
    /// Where the finders and the probe have seen what.
    table: Vec<u32>,
    chains: Chains,
    probe: Probe,
    /// The decoder's. The encoder is done with its streams before the literals, and borrows their memory.
    streams: Scratch,
    literals: Scratch,
    writer: Writer,
}

impl ModelCoder for RepeatCoder {
    fn reads(&self, model: Model) -> bool {
        model == Model::Repeats
    }

    fn propose(
        &mut self,
        survey: &Survey<'_>,
        workspace: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        estimate::propose(
            survey,
            &mut self.probe,
            &mut self.table,
            workspace.parts.kernel(),
            offer,
        );
    }

    fn write(
        &mut self,
        attempt: Attempt<'_>,
        mut below: Stack<'_>,
        sink: &mut Sink,
    ) -> Option<Model> {
        /// What cuts may save on the estimate of the literals. Less gives up sooner, and now and then wrongly.
        const CUTS_SAVING: Share = Share::percent(4.0);

        /// What each repeat of records adds to an array that would otherwise be coded in vectors alone.
        const REPEAT_TIME: Time = Time::nanoseconds(13.0);

        let (plan, start, bytes) = (
            attempt.plan::<RepeatPlan>()?,
            sink.len(),
            attempt.subject.bytes,
        );
        let second = plan.estimate_beside(attempt.to_beat);
        second
            .is_none_or(|estimate| attempt.may_win(estimate))
            .then_some(())?;
        let Workspace {
            parts, rearranged, ..
        } = below.workspace;
        let (literals, repeats) =
            self.write_streams(bytes, plan.units, attempt.goal, parts, rearranged, sink)?;
        // Literal bytes are no array, so their estimate is close.
        let estimate =
            || Size::bytes(sink.len() - start) + run::estimate(literals).less(CUTS_SAVING);
        if plan.fields.is_none()
            && attempt.to_beat < Size::bytes(bytes.len())
            && !attempt.may_win(estimate())
        {
            return None;
        }
        let advice = plan.fields.as_ref().map_or(Advice::NoArray, Advice::Fields);
        let limit = (attempt.to_beat.in_bits() / 8).saturating_sub(sink.len() - start);
        below.write_inner(
            Subject::inner(literals, advice),
            limit,
            attempt.goal.effort,
            sink,
        );
        let time = Size::bits(attempt.goal.price(REPEAT_TIME, repeats));
        (plan.fields.is_none() || Size::bytes(sink.len() - start) + time < attempt.to_beat)
            .then_some(Model::Repeats)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.read_body(body.bytes, below, out, done)
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        mut below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let (settings, mut parts) = (Settings::read(body.bytes, len)?, Vec::new());
        for len in settings.stream_lens() {
            run::describe(body.bytes, &mut below.workspace.parts, len, &mut parts)?;
        }
        body.bytes.take(settings.extra_lens.iter().sum())?;
        let Settings {
            repeats,
            unit,
            literals,
            ..
        } = settings;
        let inner = below.describe_inner(body.bytes, literals, &mut parts)?;
        Ok(BodyInfo {
            settings: Some(format!(
                "repeats: {repeats}, unit: {unit}, literals: {literals} {inner}"
            )),
            parts,
        })
    }
}

impl RepeatCoder {
    /// Writes a body up to its literals' model, and returns those literals and the number of repeats. Writes nothing if there
    /// is no repeat.
    fn write_streams(
        &mut self,
        bytes: &[u8],
        units: Units,
        goal: Goal,
        parts: &mut PartCoder,
        scratch: &mut Scratch,
        sink: &mut Sink,
    ) -> Option<(&[u8], usize)> {
        let kernel = parts.kernel();
        let buffer = self.literals.get(bytes.len() + SLACK);
        let mut streams = self.writer.start(bytes, units, scratch, buffer);
        let found = &mut |repeats: &mut Repeats, count: usize| streams.put(repeats, count, kernel);
        // Buckets pass over most of a long run, and chains do not.
        let has_runs = units.is_sparse && units.rate < 256;
        match goal.effort.finder? {
            _ if units.len == 1 && bytes.len() <= SHORT_BLOCK && !has_runs => {
                self.chains.find(bytes, units, kernel, found)
            }
            Finder::Greedy if !units.is_sparse => {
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
            run::write(stream, Content::Any, goal, parts, sink);
        }
        extra.into_iter().for_each(|bits| sink.put(bits));
        Some((&buffer[..settings.literals], settings.repeats))
    }

    /// Decodes a body into `out`, and its literals with the models `below`.
    fn read_body(
        &mut self,
        body: &mut Cursor<'_>,
        mut below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        /// Output is passed on in pieces of about this length.
        const PASSED_ON: usize = 32 << 10;

        let (settings, kernel) = (
            Settings::read(body, out.len())?,
            below.workspace.parts.kernel(),
        );
        let lens = settings.stream_lens();
        let streams = self.streams.get(lens.iter().sum());
        let mut buffer = &mut *streams;
        for len in lens {
            let stream;
            (stream, buffer) = buffer.split_at_mut(len);
            run::read(body, &mut below.workspace.parts, stream, &mut |_| ())?;
        }
        let extra = [
            body.take(settings.extra_lens[0])?,
            body.take(settings.extra_lens[1])?,
        ];
        let mut reader = Reader::new(streams, &settings, extra);
        let literals = self.literals.get(settings.literals + SLACK);
        below.read_inner(body, &mut literals[..settings.literals])?;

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
