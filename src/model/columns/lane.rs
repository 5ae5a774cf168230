//! One lane of a column, to and from its parts.
//!
//! Differences are small in some places and large in others: a sky and a tree, a pause and a chord.
//! So a lane's stretches of 32 bytes may be sorted into *grades* by their size, each with its own code.

use std::ops::Range;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::kernel::{Kernel, LOG_FRACTION, STRETCH, log2, prefetch};
use crate::level::{Goal, Time};
use crate::model::plain;
use crate::part::{Estimate, PartCoder, PartInfo, Uncoded};
use crate::share::Share;

const MAX_GRADES: usize = 32;

/// Hardly any stretch of noise has a smaller size.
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
    Graded {
        grades: Grades,
        /// Whether the grade of the largest stretches is written as [`Plan::Noise`].
        is_first_noise: bool,
    },
}

/// The grade of each stretch of a lane.
pub struct Grades {
    count: usize,
    of_stretch: Vec<u8>,
}

/// Some stretches, and the sum of their bytes.
#[derive(Clone, Copy, Default)]
struct Bucket {
    stretches: usize,
    sum: usize,
}

/// `count` times the logarithm of `more / less`.
fn bits_for_ratio(count: usize, more: usize, less: usize) -> usize {
    ((count as u64 * u64::from(log2(more as u32).saturating_sub(log2(less as u32))))
        >> LOG_FRACTION) as usize
}

impl Bucket {
    /// Their bits if the bytes had a geometric distribution, and those of naming their grade among
    /// `all` stretches.
    fn bits(self, all: usize) -> usize {
        const ONE: usize = 1 << 12;
        let len = self.stretches * STRETCH;
        let mean = (self.sum as u64 * ONE as u64 / len.max(1) as u64) as usize;
        // The second term tends to 1 / ln 2 a byte, and the logarithms are too coarse to show that.
        let second = if mean < 4 * ONE {
            bits_for_ratio(self.sum, ONE + mean, mean)
        } else {
            len * 11 / 8
        };
        (bits_for_ratio(len, ONE + mean, ONE) + second).min(8 * len)
            + bits_for_ratio(self.stretches, all, self.stretches)
    }
}

impl Plan {
    pub fn choose(lane: &[u8], goal: Goal, kernel: Kernel, scratch: &mut Scratch) -> Self {
        /// The fewest stretches that are looked at.
        const SAMPLE: usize = 128;
        /// A lane of fewer stretches cannot pay for several tables.
        const FEWEST: usize = 64;

        if lane.len() > 2 * STRETCH && lane[UNSETTLED..lane.len() - 1] == lane[UNSETTLED + 1..] {
            return Self::Settling;
        }
        let (stretches, _) = lane.as_chunks::<STRETCH>();
        // Other lanes are never graded, and only a long one is worth a look for noise.
        if stretches.len()
            < if goal.are_differences {
                FEWEST
            } else {
                4 * SAMPLE
            }
        {
            return Self::Cut;
        }
        let wanted = SAMPLE.max(stretches.len() / goal.effort.per_graded);
        let every = (stretches.len() / wanted) | 1;
        let count = stretches.len().div_ceil(every);
        let (room, sizes) = scratch
            .get(count * (STRETCH + 1))
            .split_at_mut(count * STRETCH);
        let (slots, _) = room.as_chunks_mut();
        let sample = if every == 1 {
            stretches
        } else {
            slots
                .iter_mut()
                .zip(stretches.iter().step_by(every))
                .for_each(|(slot, stretch)| *slot = *stretch);
            &*slots
        };
        kernel.stretch_sizes(sample, sizes);
        if every > 1 && sizes.iter().all(|&size| size >= NOISE_SIZE) {
            return if is_noise(sample, kernel) {
                Self::Noise
            } else {
                Self::Cut
            };
        }
        if !goal.are_differences || !goal.effort.tries_grades {
            return Self::Cut;
        }
        let mut buckets = [Bucket::default(); MAX_GRADES];
        for (&size, stretch) in sizes.iter().zip(sample) {
            let bucket = &mut buckets[usize::from(size) % MAX_GRADES];
            let sum: u32 = stretch.iter().map(|&byte| u32::from(byte)).sum();
            *bucket = Bucket {
                stretches: bucket.stretches + every,
                sum: bucket.sum + every * sum as usize,
            };
        }
        let Some(grade_of) = group(&buckets, goal) else {
            return Self::Cut;
        };
        let is_first_noise = every > 1 && grade_of[usize::from(NOISE_SIZE) - 1] > 0 && {
            let mut kept = 0;
            for (at, &size) in sizes.iter().enumerate() {
                slots[kept] = slots[at];
                kept += usize::from(grade_of[usize::from(size)] == 0);
            }
            kept >= SAMPLE / 2 && is_noise(&slots[..kept], kernel)
        };
        let (sizes, mut of_stretch) = (scratch.get(stretches.len()), vec![0; stretches.len()]);
        kernel.stretch_sizes(stretches, sizes);
        kernel.translate(sizes, &grade_of, &mut of_stretch);
        Self::Graded {
            grades: Grades {
                count: usize::from(grade_of[0]) + 1,
                of_stretch,
            },
            is_first_noise,
        }
    }
}

/// Whether the bytes that a sample stands for would be stored in any case.
fn is_noise(sample: &[[u8; STRETCH]], kernel: Kernel) -> bool {
    /// With less entropy, a code may repay its time.
    const NOISE: Share = Share::percent(99.2);
    /// For each value, chance takes 1 / (2 ln 2) bits from a sample's entropy.
    const CHANCE: Share = Share::percent(72.0);

    let estimate = Estimate::of(&kernel.count(sample.as_flattened()), kernel);
    estimate.entropy + CHANCE.of(estimate.distinct) > NOISE.of(estimate.raw)
}

/// The grade of each size of stretch, if several grades promise to pay. The largest stretches get grade 0.
fn group(buckets: &[Bucket; MAX_GRADES], goal: Goal) -> Option<[u8; 256]> {
    /// Grades must promise this much, since cuts would find some of it and decode faster.
    const MIN_SAVING: Share = Share::percent(3.0);
    /// What a grade must save: its table, and the time of setting it up.
    const TABLE_BITS: usize = 600;
    const GRADE_TIME: Time = Time::nanoseconds(25_000.0);
    /// For each stretch, moving it.
    const MOVING_TIME: Time = Time::nanoseconds(12.0);

    let stretches = buckets.iter().map(|bucket| bucket.stretches).sum();
    let (price, time) = (
        TABLE_BITS + goal.price(GRADE_TIME, 1),
        goal.price(MOVING_TIME, stretches),
    );
    let whole = Bucket {
        stretches,
        sum: buckets.iter().map(|bucket| bucket.sum).sum(),
    };
    let most = MIN_SAVING.off(whole.bits(stretches) + price);
    // No grades beat one for each bucket that costs nothing to name.
    let used = buckets.iter().filter(|bucket| bucket.stretches > 0);
    if used
        .map(|bucket| bucket.bits(bucket.stretches))
        .sum::<usize>()
        + 2 * price
        + time
        >= most
    {
        return None;
    }
    // The cheapest way to group the first so many buckets, and where its last group starts.
    let mut cheapest = [(0, 0); MAX_GRADES + 1];
    for end in 1..=MAX_GRADES {
        if buckets[end - 1].stretches == 0 {
            cheapest[end] = cheapest[end - 1];
            continue;
        }
        let mut group = Bucket::default();
        cheapest[end] = (usize::MAX, 0);
        for start in (0..end)
            .rev()
            .filter(|&start| start == 0 || buckets[start].stretches > 0)
        {
            group = Bucket {
                stretches: group.stretches + buckets[start].stretches,
                sum: group.sum + buckets[start].sum,
            };
            let bits = cheapest[start].0 + group.bits(stretches) + price;
            cheapest[end] = cheapest[end].min((bits, start));
        }
    }
    if cheapest[MAX_GRADES].0 + time >= most {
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
