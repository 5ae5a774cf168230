//! The contexts model: the two bytes before each byte pick its class, and each class is one part.
//!
//! The map from context to class has two layers. The *base* gives a class for each previous byte.
//! The *exceptions* give one for the few pairs of bytes that deserve it, and are zero elsewhere, so
//! they make a small part.

mod cluster;
mod statistics;
mod walk;

use super::kind::{BodyInfo, Model};
use super::stack::{Attempt, Body, Candidate, ModelCoder, Stack, Workspace};
use super::survey::Survey;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::PRICED_CODES;
use crate::level::Goal;
use crate::part::{Content, Done, MAX_LEN, PartCoder, run};
use crate::share::Share;
use crate::size::Size;
use statistics::Statistics;

const MAX_CLASSES: usize = 128;

const _: () = assert!(MAX_CLASSES <= PRICED_CODES);

/// A context is the two bytes before a byte, as a big-endian number: the previous byte is its low
/// half.
const CONTEXTS: usize = 1 << 16;

/// Space for the class of each context and for a block's bytes, in sizes that need no bounds checks.
fn buffers(scratch: &mut Scratch) -> (&mut [u8; CONTEXTS], &mut [u8; MAX_LEN]) {
    let (map, sorted) = scratch.get(CONTEXTS + MAX_LEN).split_at_mut(CONTEXTS);
    (
        &mut map.as_chunks_mut().0[0],
        &mut sorted.as_chunks_mut().0[0],
    )
}

/// Turns the exceptions in `map` into the class of every context.
fn resolve(base: &[u8; 256], map: &mut [u8; CONTEXTS]) {
    for row in map.chunks_mut(256) {
        for (entry, &class) in row.iter_mut().zip(base) {
            *entry = entry.checked_sub(1).unwrap_or(class);
        }
    }
}

pub struct Contexts;

impl ModelCoder for Contexts {
    fn reads(&self, model: Model) -> bool {
        model == Model::Contexts
    }

    /// An estimate would need most of its work, so it goes last and gives up early instead.
    fn propose(
        &mut self,
        survey: &Survey<'_>,
        _: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    ) {
        if survey.goal.effort.tries_contexts {
            offer(Candidate {
                estimate: None,
                ..Candidate::new((), Size::ZERO)
            });
        }
    }

    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model> {
        let Workspace {
            parts, rearranged, ..
        } = below.workspace;
        write(
            attempt.subject.bytes,
            attempt.to_beat,
            attempt.goal,
            parts,
            rearranged,
            sink,
        )
        .then_some(Model::Contexts)
    }

    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let Workspace {
            parts, rearranged, ..
        } = below.workspace;
        read(body.bytes, parts, rearranged, out).map(|()| done(out))
    }

    fn describe(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let (coder, mut parts) = (&mut below.workspace.parts, Vec::new());
        let settings = Some(describe(body.bytes, coder)?);
        run::describe(body.bytes, coder, len, &mut parts)?;
        Ok(BodyInfo { settings, parts })
    }
}

/// Writes a block, unless its statistics show that it would not be shorter than `to_beat`.
fn write(
    bytes: &[u8],
    to_beat: Size,
    goal: Goal,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    sink: &mut Sink,
) -> bool {
    /// Clustering, which is slow, is skipped if even the ideal is this far behind.
    const TOO_FAR_BEHIND: Share = Share::percent(2.0);

    /// A sample has fewer contexts than the block, so its ideal may be this much too high.
    const SAMPLE_ERROR: Share = Share::percent(4.0);

    if statistics::sampled_ideal(bytes, parts.kernel())
        .is_some_and(|ideal| ideal.less(SAMPLE_ERROR) >= to_beat)
    {
        return false;
    }
    let statistics = Statistics::gather(bytes, parts.kernel());
    if statistics.ideal().less(TOO_FAR_BEHIND) >= to_beat {
        return false;
    }
    let classes = cluster::find(&statistics, bytes.len(), parts.kernel());
    let (map, sorted) = buffers(scratch);
    let base = std::array::from_fn(|previous| classes.of_group[previous]);
    map.fill(0);
    for (&context, &class) in statistics.pairs.iter().zip(&classes.of_group[256..]) {
        if class != base[usize::from(context % 256)] {
            map[usize::from(context)] = class + 1;
        }
    }
    sink.put(&[classes.frequencies.len() as u8]);
    for layer in [&base[..], &map[..]] {
        parts.write(
            layer,
            &Frequencies::with(parts.kernel(), layer),
            Content::Any,
            goal,
            sink,
        );
    }

    resolve(&base, map);
    let lens: Vec<usize> = classes.frequencies.iter().map(Frequencies::total).collect();
    walk::split(bytes, map, &lens, sorted);
    let mut start = 0;
    for (frequencies, len) in classes.frequencies.iter().zip(lens) {
        parts.write(
            &sorted[start..][..len],
            frequencies,
            Content::Any,
            goal,
            sink,
        );
        start += len;
    }
    true
}

fn read_class_count(body: &mut Cursor<'_>) -> Result<usize, Fault> {
    let classes: usize = body.byte()?.into();
    require((1..=MAX_CLASSES).contains(&classes), Damage::ContextMap).map(|()| classes)
}

fn read(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    out: &mut [u8],
) -> Result<(), Fault> {
    let classes = read_class_count(body)?;
    let (map, sorted) = buffers(scratch);
    let mut base = [0; 256];
    parts.read_exact(body, &mut base)?;
    parts.read_exact(body, map)?;
    resolve(&base, map);
    let highest = map.iter().fold(0, |highest, &class| highest.max(class));
    require(usize::from(highest) < classes, Damage::ContextMap)?;

    let mut lens = Vec::with_capacity(classes);
    let mut filled = 0;
    for _ in 0..classes {
        let len = parts.read(body, &mut sorted[filled..out.len()], &mut |_| ())?;
        lens.push(len);
        filled += len;
    }
    require(filled == out.len(), Damage::PartLength)?;
    require(walk::join(sorted, map, &lens, out), Damage::ClassExhausted)
}

/// Steps over the settings and the map, and returns them in words.
fn describe(body: &mut Cursor<'_>, parts: &mut PartCoder) -> Result<String, Fault> {
    let classes = read_class_count(body)?;
    require(
        parts.describe(body)?.original_len == 256,
        Damage::PartLength,
    )?;
    let exceptions = parts.describe(body)?;
    require(exceptions.original_len == CONTEXTS, Damage::PartLength)?;
    let pairs: u32 = exceptions
        .counts
        .iter()
        .filter(|&&(entry, _)| entry > 0)
        .map(|&(_, count)| count)
        .sum();
    Ok(format!("classes: {classes}, two-byte contexts: {pairs}"))
}
