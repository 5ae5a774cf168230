//! One lane of a column, to and from its parts.
//!
//! Residuals are small in some places and large in others: a sky and a tree, a pause and a chord.
//! So a lane's stretches of 32 bytes may be sorted into *grades* by their size, each with its own code.

mod grades;

use std::ops::Range;

use super::predictor::MAX_LAGS;
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::huffman::Frequencies;
use crate::kernel::{Kernel, STRETCH, prefetch};
use crate::level::Goal;
use crate::part::{Content, PartCoder, PartInfo, Uncoded, run};
pub use grades::MAX_GRADES;
use grades::{Grades, for_each_place};

/// How a lane is to be written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grading {
    /// As a run of parts.
    None,
    /// As it is, without even counting it.
    Stored,
    /// With this grade for each size of stretch.
    BySize([u8; MAX_GRADES]),
}

/// Writes a lane with its number of grades in front.
pub fn write(
    lane: &[u8],
    content: Content,
    grading: impl FnOnce(&mut Scratch) -> Grading,
    goal: Goal,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    sink: &mut Sink,
) {
    // The residuals of a steady count are one value, but for the first few, which have nothing to be subtracted.
    if lane.len() > 2 * STRETCH && lane[MAX_LAGS..lane.len() - 1] == lane[MAX_LAGS + 1..] {
        sink.put(&[1]);
        let value = lane[MAX_LAGS];
        let stored = (0..MAX_LAGS)
            .rfind(|&at| lane[at] != value)
            .map_or(0, |at| at + 1);
        if stored > 0 {
            Uncoded::Stored(&lane[..stored]).write(sink);
        }
        return Uncoded::Constant {
            value,
            len: lane.len() - stored,
        }
        .write(sink);
    }
    let grading = grading(scratch);
    if let Grading::BySize(grade_of) = grading
        && let Some(grades) = Grades::by_size(lane, grade_of, parts.kernel(), scratch)
    {
        return write_graded(lane, &grades, goal, parts, scratch, sink);
    }
    sink.put(&[1]);
    match grading {
        Grading::Stored => Uncoded::Stored(lane).write(sink),
        _ => run::write(lane, content, goal, parts, sink),
    }
}

fn write_graded(
    lane: &[u8],
    grades: &Grades,
    goal: Goal,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    sink: &mut Sink,
) {
    sink.put(&[grades.count as u8]);
    let kernel = parts.kernel();
    let mut write = |bytes: &[u8], content: Content| {
        if goal.effort.cuts_grades {
            run::write(bytes, content, goal, parts, sink);
        } else {
            parts.write(
                bytes,
                &Frequencies::with(kernel, bytes),
                content,
                goal,
                sink,
            );
        }
    };
    write(&grades.of_stretch, Content::Any);
    let (stretches, rest) = lane.as_chunks::<STRETCH>();
    let sorted = scratch.get(lane.len());
    let (slots, last) = sorted.as_chunks_mut();
    let mut next = grades.starts(kernel);
    for_each_place(
        kernel,
        &grades.of_stretch[..stretches.len()],
        &mut next,
        #[inline(always)]
        move |index, place| slots[place] = stretches[index],
    );
    last.copy_from_slice(rest);
    let ends = next[..grades.count - 1]
        .iter()
        .map(|&end| end as usize * STRETCH);
    let mut start = 0;
    for end in ends.chain([lane.len()]) {
        if end > start {
            write(&sorted[start..end], Content::Residuals);
        }
        start = end;
    }
}

/// Where a lane is once it has been read.
pub enum ReadLane<'a> {
    Uncoded(Uncoded<'a>),
    /// In the buffer that it was given.
    Decoded,
    /// In that buffer, sorted by grade: the grade of each stretch, and the next stretch of each grade.
    Graded(Vec<u8>, [u32; MAX_GRADES]),
}

impl ReadLane<'_> {
    /// The whole lane, if it is stored as it is.
    pub fn stored(&self) -> Option<&[u8]> {
        match self {
            Self::Uncoded(Uncoded::Stored(bytes)) => Some(bytes),
            _ => None,
        }
    }

    pub fn is_zeros(&self) -> bool {
        matches!(self, Self::Uncoded(Uncoded::Constant { value: 0, .. }))
    }

    /// Returns where the next tile of the lane is in `memory`, in which its buffer starts at `whole`.
    /// If need be, the tile is put at `spare`, which lies after that and stays the same.
    pub fn fetch(
        &mut self,
        kernel: Kernel,
        tile: &Range<usize>,
        whole: usize,
        spare: usize,
        memory: &mut [u8],
    ) -> usize {
        let (before, out) = memory.split_at_mut(spare);
        let out = &mut out[..tile.len()];
        match self {
            Self::Decoded => return whole + tile.start,
            Self::Uncoded(Uncoded::Stored(bytes)) => {
                out.copy_from_slice(&bytes[tile.clone()]);
                let lines = bytes[tile.clone()].iter().step_by(64);
                lines.for_each(|byte| prefetch(byte, tile.len()));
            }
            Self::Uncoded(Uncoded::Constant { value, .. }) if tile.start == 0 => out.fill(*value),
            Self::Uncoded(Uncoded::Constant { .. }) => {}
            Self::Graded(of_stretch, next) => {
                let ((stretches, _), (slots, last)) =
                    (before[whole..].as_chunks::<STRETCH>(), out.as_chunks_mut());
                let grades = &of_stretch[tile.start / STRETCH..][..slots.len()];
                for_each_place(
                    kernel,
                    grades,
                    next,
                    #[inline(always)]
                    move |index, place| {
                        prefetch(&stretches[place], 8 * STRETCH);
                        slots[index] = stretches[place];
                    },
                );
                last.copy_from_slice(&before[whole + tile.end - last.len()..][..last.len()]);
            }
        }
        spare
    }
}

/// Reads a run of parts for a lane as long as `buffer`.
pub fn read_ungraded<'a>(
    body: &mut Cursor<'a>,
    parts: &mut PartCoder,
    buffer: &mut [u8],
) -> Result<ReadLane<'a>, Fault> {
    match Uncoded::take(body, buffer.len()) {
        Some(part) => Ok(ReadLane::Uncoded(part)),
        None => run::read(body, parts, buffer, &mut |_| ()).map(|()| ReadLane::Decoded),
    }
}

/// The same with the number of grades in front.
pub fn read<'a>(
    body: &mut Cursor<'a>,
    parts: &mut PartCoder,
    buffer: &mut [u8],
) -> Result<ReadLane<'a>, Fault> {
    let Some(grades) = Grades::read(body, parts, buffer.len())? else {
        return read_ungraded(body, parts, buffer);
    };
    run::read(body, parts, buffer, &mut |_| ())?;
    let starts = grades.starts(parts.kernel());
    Ok(ReadLane::Graded(grades.of_stretch, starts))
}

/// Steps over a lane of `len` bytes, and adds the parts that hold those to `infos`.
pub fn describe(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    len: usize,
    infos: &mut Vec<PartInfo>,
) -> Result<(), Fault> {
    Grades::read(body, parts, len)?;
    run::describe(body, parts, len, infos)
}
