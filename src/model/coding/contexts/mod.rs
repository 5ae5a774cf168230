//! The contexts model: the two bytes before each byte pick its class, and each class is one part.
//!
//! The map from context to class has two layers. The *base* gives a class for each previous byte.
//! The *exceptions* give one for the few pairs of bytes that deserve it, and are zero elsewhere, so
//! they make a small part.

pub mod walk;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::level::Goal;
use crate::part::{Content, MAX_LEN, PartCoder};
pub use walk::CONTEXTS;

pub const MAX_CLASSES: usize = 128;

/// The class of each context.
#[derive(Clone, Debug, PartialEq)]
pub struct ContextMap {
    /// By the previous byte.
    pub base: Box<[u8; 256]>,
    /// Contexts that have another class than that.
    pub exceptions: Vec<(u16, u8)>,
}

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

/// Declines a map with too many classes, or with one that gets no byte.
pub fn write(
    bytes: &[u8],
    plan: &ContextMap,
    goal: Goal,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    sink: &mut Sink,
) -> Option<()> {
    let highest = plan
        .exceptions
        .iter()
        .map(|&(_, class)| class)
        .chain(*plan.base)
        .max()?;
    let classes = Some(usize::from(highest) + 1).filter(|&classes| classes <= MAX_CLASSES)?;
    let (map, sorted) = buffers(scratch);
    map.fill(0);
    plan.exceptions
        .iter()
        .for_each(|&(context, class)| map[usize::from(context)] = class + 1);
    sink.put(&[classes as u8]);
    let mut write = |bytes: &[u8]| {
        parts.write(
            bytes,
            &Frequencies::with(parts.kernel(), bytes),
            Content::Any,
            goal,
            sink,
        )
    };
    write(&plan.base[..]);
    write(map);
    resolve(&plan.base, map);
    let lens = &walk::count(bytes, map)[..classes];
    lens.iter().all(|&len| len > 0).then_some(())?;
    walk::split(bytes, map, lens, sorted);
    let mut rest = &sorted[..];
    lens.iter()
        .try_for_each(|&len| rest.split_off(..len).map(&mut write))
}

fn read_class_count(body: &mut Cursor<'_>) -> Result<usize, Fault> {
    let classes: usize = body.byte()?.into();
    require((1..=MAX_CLASSES).contains(&classes), Damage::ContextMap).map(|()| classes)
}

pub fn read(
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
pub fn describe(body: &mut Cursor<'_>, parts: &mut PartCoder) -> Result<String, Fault> {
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
