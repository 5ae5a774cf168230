//! One lane of a column, to and from its parts.
//!
//! Differences are small in some places and large in others: a sky and a tree, a pause and a chord.
//! So a lane's runs of 32 bytes may be sorted into *grades* by their size, each with its own code.

use std::ops::Range;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::{Kernel, LOG_FRACTION, RUN, log2, prefetch};
use crate::level::Level;
use crate::model::plain;
use crate::part::{self, Estimate, Goal, PartCoder, PartInfo, Plain};
use crate::share::Share;

const MAX_GRADES: usize = 32;

/// Hardly any run of noise has a smaller size.
const NOISE_SIZE: u8 = 22;

/// The bytes that [`Plan::Settling`] stores: one for each of the most lags that are chosen.
const UNSETTLED: usize = 3;

/// How a lane is to be written.
pub enum Plan {
    /// As a run of parts.
    Cut,
    /// As it is, without even counting it.
    Noise,
    /// As a few bytes and then one value: the first records have nothing to be subtracted.
    Settling,
    Graded(Grades),
}

/// The grade of each run of a lane.
pub struct Grades {
    count: usize,
    of_run: Vec<u8>,
}

/// Some runs, and the sum of their bytes.
#[derive(Clone, Copy, Default)]
struct Bucket {
    runs: usize,
    sum: usize,
}

/// `count` times the logarithm of `more / less`.
fn bits_for_ratio(count: usize, more: usize, less: usize) -> usize {
    ((count as u64 * u64::from(log2(more as u32).saturating_sub(log2(less as u32))))
        >> LOG_FRACTION) as usize
}

impl Bucket {
    /// Their bits if the bytes had a geometric distribution, and those of naming their grade among
    /// `all` runs.
    fn bits(self, all: usize) -> usize {
        const ONE: usize = 1 << 12;
        let len = self.runs * RUN;
        let mean = (self.sum as u64 * ONE as u64 / len.max(1) as u64) as usize;
        // The second term tends to 1 / ln 2 a byte, and the logarithms are too coarse to show that.
        let second = if mean < 4 * ONE {
            bits_for_ratio(self.sum, ONE + mean, mean)
        } else {
            len * 11 / 8
        };
        (bits_for_ratio(len, ONE + mean, ONE) + second).min(8 * len)
            + bits_for_ratio(self.runs, all, self.runs)
    }
}

impl Plan {
    /// For a lane of zigzag differences.
    pub fn choose(lane: &[u8], goal: Goal, kernel: Kernel) -> Self {
        /// The runs that are looked at, below the best level.
        const SAMPLE: usize = 128;
        /// A sample of noise has 7.95 bits a byte. One with less than this may be worth a code.
        const NOISE: Share = Share::percent(99.0);

        if lane.len() > 2 * RUN && lane[UNSETTLED..lane.len() - 1] == lane[UNSETTLED + 1..] {
            return Self::Settling;
        }
        let (runs, _) = lane.as_chunks::<RUN>();
        let wanted = if goal.level == Level::Best {
            runs.len()
        } else {
            SAMPLE.max(runs.len() / 32)
        };
        let every = (runs.len() / wanted.max(1)) | 1;
        let sample: Vec<[u8; RUN]> = runs.iter().step_by(every).copied().collect();
        let mut sizes = vec![0; sample.len()];
        kernel.run_sizes(&sample, &mut sizes);
        let mut buckets = [Bucket::default(); MAX_GRADES];
        for (&size, run) in sizes.iter().zip(&sample) {
            let bucket = &mut buckets[usize::from(size) % MAX_GRADES];
            let sum: u32 = run.iter().map(|&byte| u32::from(byte)).sum();
            *bucket = Bucket {
                runs: bucket.runs + every,
                sum: bucket.sum + every * sum as usize,
            };
        }
        if every > 1 && sizes.iter().all(|&size| size >= NOISE_SIZE) {
            let estimate = Estimate::of(&kernel.count(sample.as_flattened()), kernel);
            return if estimate.entropy > NOISE.of(estimate.raw) {
                Self::Noise
            } else {
                Self::Cut
            };
        }
        let grade_of = (goal.level != Level::Fast)
            .then(|| group(&buckets, goal.level))
            .flatten();
        grade_of.map_or(Self::Cut, |grade_of| {
            let (mut sizes, mut of_run) = (vec![0; runs.len()], vec![0; runs.len()]);
            kernel.run_sizes(runs, &mut sizes);
            kernel.translate(&sizes, &grade_of, &mut of_run);
            Self::Graded(Grades {
                count: usize::from(grade_of[0]) + 1,
                of_run,
            })
        })
    }
}

/// The grade of each size of run, if several grades promise to pay. The largest runs get grade 0.
fn group(buckets: &[Bucket; MAX_GRADES], level: Level) -> Option<[u8; 256]> {
    /// Grades must promise this much, since cuts would find some of it and decode faster.
    const MIN_SAVING: Share = Share::percent(3.0);
    /// What a grade must save: its table, and below the best level the time of setting it up.
    const TABLE_BITS: usize = 1200;
    const BITS_OF_TIME: usize = 10_000;
    /// What each run must save below the best level, for the time of moving it.
    const BITS_PER_RUN: usize = 3;

    let runs = buckets.iter().map(|bucket| bucket.runs).sum();
    // The cheapest way to group the first so many buckets, and where its last group starts.
    let (price, time) = match level {
        Level::Best => (TABLE_BITS, 0),
        _ => (TABLE_BITS + BITS_OF_TIME, runs * BITS_PER_RUN),
    };
    let mut cheapest = [(0, 0); MAX_GRADES + 1];
    let mut ungraded = 0;
    for end in 1..=MAX_GRADES {
        if buckets[end - 1].runs == 0 {
            cheapest[end] = cheapest[end - 1];
            continue;
        }
        let mut group = Bucket::default();
        cheapest[end] = (usize::MAX, 0);
        for start in (0..end).rev() {
            group = Bucket {
                runs: group.runs + buckets[start].runs,
                sum: group.sum + buckets[start].sum,
            };
            ungraded = group.bits(runs) + price;
            cheapest[end] = cheapest[end].min((cheapest[start].0 + ungraded, start));
        }
    }
    if cheapest[MAX_GRADES].0 + time >= MIN_SAVING.off(ungraded) {
        return None;
    }
    let (mut grade_of, mut count, mut end) = ([0; 256], 0, MAX_GRADES);
    while end > 0 {
        let start = cheapest[end].1;
        grade_of[start..end].fill(count);
        (count, end) = (count + 1, start);
    }
    Some(grade_of)
}

impl Grades {
    /// Where each grade's runs start among the sorted ones.
    fn starts(&self, kernel: Kernel) -> [u32; 256] {
        let (mut starts, mut sum) = (kernel.count(&self.of_run), 0);
        starts[..self.count]
            .iter_mut()
            .for_each(|slot| sum += std::mem::replace(slot, sum));
        starts
    }

    /// Reads the number of grades and, if there are several, the grade of each run.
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
        let mut of_run = vec![0; len / RUN];
        plain::read(body, parts, &mut of_run, &mut |_| ())?;
        require(
            usize::from(of_run.iter().copied().fold(0, u8::max)) < count,
            Damage::Grades,
        )?;
        Ok(Some(Self { count, of_run }))
    }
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
        Plan::Noise => part::put_stored(lane, sink),
        Plan::Settling => {
            let value = lane[UNSETTLED];
            let stored = (0..UNSETTLED)
                .rfind(|&at| lane[at] != value)
                .map_or(0, |at| at + 1);
            if stored > 0 {
                part::put_stored(&lane[..stored], sink);
            }
            part::put_constant(value, lane.len() - stored, sink);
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
    let Plan::Graded(grades) = plan else {
        sink.put(&[1]);
        return write_ungraded(lane, plan, goal, parts, sink);
    };
    sink.put(&[grades.count as u8]);
    let kernel = parts.kernel();
    // Grades have taken most of what cuts would find.
    let mut write = |bytes: &[u8]| match goal.level {
        Level::Best => plain::write(bytes, goal, parts, sink),
        _ => parts.write(bytes, &Frequencies::with(kernel, bytes), goal, sink),
    };
    write(&grades.of_run);
    let (runs, rest) = lane.as_chunks::<RUN>();
    let sorted = scratch.get(lane.len());
    let (slots, last) = sorted.as_chunks_mut();
    let mut next = grades.starts(kernel);
    for (run, &grade) in runs.iter().zip(&grades.of_run) {
        slots[next[usize::from(grade)] as usize] = *run;
        next[usize::from(grade)] += 1;
    }
    last.copy_from_slice(rest);
    let ends = next[..grades.count - 1]
        .iter()
        .map(|&end| end as usize * RUN);
    let mut start = 0;
    for end in ends.chain([lane.len()]) {
        if end > start {
            write(&sorted[start..end]);
        }
        start = end;
    }
}

/// Where a lane is once it has been read.
pub enum Source<'a> {
    Plain(Plain<'a>),
    /// In the room that it was given.
    Decoded,
    /// In that room, sorted by grade: the grade of each run, and the next run of each grade.
    Graded(Vec<u8>, Box<[u32; 256]>),
}

impl Source<'_> {
    /// Returns where the next tile of the lane is in `memory`, in which its room starts at `whole`.
    /// If need be, the tile is put at `spare`, which lies after that and stays the same.
    pub fn fetch(
        &mut self,
        tile: &Range<usize>,
        whole: usize,
        spare: usize,
        memory: &mut [u8],
    ) -> usize {
        let (before, out) = memory.split_at_mut(spare);
        let out = &mut out[..tile.len()];
        match self {
            Self::Decoded => return whole + tile.start,
            Self::Plain(Plain::Stored(bytes)) => {
                out.copy_from_slice(&bytes[tile.clone()]);
                let lines = bytes[tile.clone()].iter().step_by(64);
                lines.for_each(|byte| prefetch(byte, tile.len()));
            }
            Self::Plain(Plain::Constant(value)) if tile.start == 0 => out.fill(*value),
            Self::Plain(Plain::Constant(_)) => {}
            Self::Graded(of_run, next) => {
                let ((runs, _), (slots, last)) =
                    (before[whole..].as_chunks::<RUN>(), out.as_chunks_mut());
                for (slot, &grade) in slots.iter_mut().zip(&of_run[tile.start / RUN..]) {
                    let run = &runs[next[usize::from(grade)] as usize];
                    next[usize::from(grade)] += 1;
                    prefetch(&run[0], 8 * RUN);
                    *slot = *run;
                }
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
    match part::take_plain(body, room.len()) {
        Some(plain) => Ok(Source::Plain(plain)),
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
    let starts = Box::new(grades.starts(parts.kernel()));
    Ok(Source::Graded(grades.of_run, starts))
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
