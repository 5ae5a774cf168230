//! One lane of a column, to and from its parts.
//!
//! Differences are small in some places and large in others: a sky and a tree, a pause and a chord.
//! So a lane's stretches of 32 bytes may be sorted into *grades* by their size, each with its own code.

mod plan;

pub use plan::Plan;

use std::ops::Range;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::{Kernel, STRETCH, prefetch};
use crate::level::Goal;
use crate::model::plain;
use crate::part::{PartCoder, PartInfo, Uncoded};
use plan::UNSETTLED;

const MAX_GRADES: usize = 32;

/// The grade of each stretch of a lane.
pub struct Grades {
    count: usize,
    of_stretch: Vec<u8>,
}

impl Grades {
    /// Where each grade's stretches start among the sorted ones.
    fn starts(&self, kernel: Kernel) -> [u32; MAX_GRADES] {
        let (counts, mut sum) = (kernel.count(&self.of_stretch), 0);
        std::array::from_fn(|grade| {
            sum += counts[grade];
            sum - counts[grade]
        })
    }

    /// Reads the number of grades and, if there are several, the grade of each stretch.
    fn read(
        body: &mut Cursor<'_>,
        parts: &mut PartCoder,
        len: usize,
    ) -> Result<Option<Self>, Fault> {
        let count = body.number(1)?;
        require((1..=MAX_GRADES).contains(&count), Damage::Grades)?;
        if count == 1 {
            return Ok(None);
        }
        let mut of_stretch = vec![0; len / STRETCH];
        plain::read(body, parts, &mut of_stretch, &mut |_| ())?;
        require(
            usize::from(of_stretch.iter().copied().fold(0, u8::max)) < count,
            Damage::Grades,
        )?;
        Ok(Some(Self { count, of_stretch }))
    }
}

/// Calls `visit` with the index of each stretch and the `next` place of its grade, which it takes.
#[inline(always)]
fn for_each_place(
    kernel: Kernel,
    grades: &[u8],
    next: &mut [u32; MAX_GRADES],
    mut visit: impl FnMut(usize, usize),
) {
    kernel.run(
        #[inline(always)]
        || {
            // Neighbours mostly have one grade, and each would wait for the last to move it on.
            let (pairs, last) = grades.as_chunks::<2>();
            for (index, pair) in pairs.iter().enumerate() {
                let [first, second] = pair.map(|grade| usize::from(grade) % MAX_GRADES);
                let places = [next[first], next[second] + u32::from(first == second)];
                (next[first], next[second]) = (places[0] + 1, places[1] + 1);
                visit(2 * index, places[0] as usize);
                visit(2 * index + 1, places[1] as usize);
            }
            for &grade in last {
                visit(grades.len() - 1, next[usize::from(grade)] as usize);
                next[usize::from(grade)] += 1;
            }
        },
    );
}

/// Writes a lane as a run of parts.
pub fn write_ungraded(
    lane: &[u8],
    plan: &Plan,
    goal: Goal,
    parts: &mut PartCoder,
    sink: &mut Sink,
) {
    match plan {
        Plan::Noise => Uncoded::Stored(lane).write(sink),
        Plan::Settling => {
            let value = lane[UNSETTLED];
            let stored = (0..UNSETTLED)
                .rfind(|&at| lane[at] != value)
                .map_or(0, |at| at + 1);
            if stored > 0 {
                Uncoded::Stored(&lane[..stored]).write(sink);
            }
            Uncoded::Constant {
                value,
                len: lane.len() - stored,
            }
            .write(sink);
        }
        _ => plain::write(lane, goal, parts, sink),
    }
}

/// Writes a lane with its number of grades in front.
pub fn write(
    lane: &[u8],
    plan: &Plan,
    goal: Goal,
    parts: &mut PartCoder,
    scratch: &mut Scratch,
    sink: &mut Sink,
) {
    let Plan::Graded {
        grades,
        is_first_noise,
    } = plan
    else {
        sink.put(&[1]);
        return write_ungraded(lane, plan, goal, parts, sink);
    };
    sink.put(&[grades.count as u8]);
    let kernel = parts.kernel();
    let mut write = |bytes: &[u8], goal: Goal, is_noise: bool| {
        if is_noise {
            Uncoded::Stored(bytes).write(sink);
        } else if goal.effort.cuts_grades {
            plain::write(bytes, goal, parts, sink);
        } else {
            parts.write(bytes, &Frequencies::with(kernel, bytes), goal, sink);
        }
    };
    write(
        &grades.of_stretch,
        Goal {
            are_differences: false,
            ..goal
        },
        false,
    );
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
    for (grade, end) in ends.chain([lane.len()]).enumerate() {
        if end > start {
            write(&sorted[start..end], goal, grade == 0 && *is_first_noise);
        }
        start = end;
    }
}

/// Where a lane is once it has been read.
pub enum Source<'a> {
    Uncoded(Uncoded<'a>),
    /// In the room that it was given.
    Decoded,
    /// In that room, sorted by grade: the grade of each stretch, and the next stretch of each grade.
    Graded(Vec<u8>, [u32; MAX_GRADES]),
}

impl Source<'_> {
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

    /// Returns where the next tile of the lane is in `memory`, in which its room starts at `whole`.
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

/// Reads a run of parts for a lane as long as `room`.
pub fn read_ungraded<'a>(
    body: &mut Cursor<'a>,
    parts: &mut PartCoder,
    room: &mut [u8],
) -> Result<Source<'a>, Fault> {
    match Uncoded::take(body, room.len()) {
        Some(part) => Ok(Source::Uncoded(part)),
        None => plain::read(body, parts, room, &mut |_| ()).map(|()| Source::Decoded),
    }
}

/// The same with the number of grades in front.
pub fn read<'a>(
    body: &mut Cursor<'a>,
    parts: &mut PartCoder,
    room: &mut [u8],
) -> Result<Source<'a>, Fault> {
    let Some(grades) = Grades::read(body, parts, room.len())? else {
        return read_ungraded(body, parts, room);
    };
    plain::read(body, parts, room, &mut |_| ())?;
    let starts = grades.starts(parts.kernel());
    Ok(Source::Graded(grades.of_stretch, starts))
}

/// Steps over a lane of `len` bytes, and adds the parts that hold those to `infos`.
pub fn describe(
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    len: usize,
    infos: &mut Vec<PartInfo>,
) -> Result<(), Fault> {
    Grades::read(body, parts, len)?;
    plain::describe(body, parts, len, infos)
}
