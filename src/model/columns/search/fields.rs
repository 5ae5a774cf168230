//! Proposing the fields of a record.
//!
//! A number cut in two has borrows in its upper half, and two numbers read as one have noise in the
//! middle. So the true fields are mostly those whose differences from record to record are smallest.
//! Numbers that need a mapping first are proposed whole, whatever their differences.

use smallvec::SmallVec;

use super::sample::{Lane, RUN, Sample};
use super::{channels, mappings};
use crate::kernel::{Words, digits};
use crate::model::columns::array::MAX_RECORD;
use crate::model::columns::field::{Field, WIDTHS};
use crate::share::Share;

/// A field that is yet to become a column.
#[derive(Clone, Copy, PartialEq)]
pub struct Slot {
    pub field: Field,
    pub may_be_float: bool,
}

pub type Slots = SmallVec<[Slot; 4]>;

impl Slot {
    pub fn any(field: Field) -> Self {
        Self {
            field,
            may_be_float: true,
        }
    }
}

/// One way to cut a record into fields.
#[derive(Clone)]
pub struct Split {
    /// The bytes before the first record.
    pub head: usize,
    pub fields: Slots,
    /// The fewest bits that the sample is likely to take with it.
    pub guess: usize,
}

impl Split {
    pub fn record(&self) -> usize {
        self.fields.iter().map(|slot| slot.field.width).sum()
    }

    /// So many records side by side, as the channels of one.
    pub fn times(&self, channels: usize) -> Self {
        let (record, mut fields) = (self.record(), Slots::new());
        for by in (0..channels).map(|channel| channel * record) {
            fields.extend(self.fields.iter().map(|slot| Slot {
                field: Field {
                    offset: slot.field.offset + by,
                    ..slot.field
                },
                ..*slot
            }));
        }
        Self {
            head: self.head,
            fields,
            guess: 0,
        }
    }
}

/// The bits of each byte of a record: as it is, and less the one before.
pub struct Planes(SmallVec<[[usize; 2]; 16]>);

impl Planes {
    pub fn of(sample: Sample<'_>) -> Self {
        Self(
            (0..sample.record)
                .map(|byte| plane_bits(sample, byte))
                .collect(),
        )
    }

    /// The sample's bits with the cheaper of those for each.
    pub fn bits(&self) -> usize {
        self.0
            .iter()
            .map(|&[as_is, differences]| as_is.min(differences))
            .sum()
    }
}

/// The splits that deserve a price, the likeliest first.
pub fn propose(sample: Sample<'_>, planes: &Planes) -> SmallVec<[Split; 4]> {
    /// A split is priced if its differences are this close to the smallest.
    const CLOSE: Share = Share::percent(2.0);

    let (effort, points, mut splits) = (
        sample.goal.effort,
        sample.points(),
        SmallVec::<[Split; 4]>::new(),
    );
    let magnitudes = Magnitudes::of(sample.thinned((points / 4).max(64)), points);
    let widths = WIDTHS
        .into_iter()
        .filter(|&width| sample.record.is_multiple_of(width));
    for is_big_endian in [false, true] {
        splits.extend(
            widths
                .clone()
                .map(|width| magnitudes.uniform(width, is_big_endian)),
        );
    }
    // Alike channels look much the same in both byte orders, so the commoner one leads.
    splits.sort_by_key(|split| {
        split.guess + usize::from(split.fields[0].field.is_big_endian) * split.guess / 128
    });
    let rough = rough(&planes.0, points);
    let mut decimals_width = None;
    let whole = [8, 4]
        .into_iter()
        .filter(|_| effort.tries_mappings)
        .find_map(|width| {
            let mut starts = rough
                .iter()
                .chain(&splits)
                .filter(|split| split.fields[0].field.width == width)
                .take(1 + usize::from(rough.is_some()));
            let promise = |head: usize, field: Field| mappings::promise(sample.after(head), field);
            let (split, field, bits) = starts.find_map(|split| {
                split
                    .fields
                    .iter()
                    .find_map(|slot| Some((split, slot.field, promise(split.head, slot.field)?)))
            })?;
            // Where some bytes of a number are constant, its differences do not show where it starts.
            let others = (0..width)
                .filter(|&head| bits > 0 && head != split.head)
                .filter_map(|head| Some((promise(head, field)?, head)));
            let (_, head) = [(bits, split.head)]
                .into_iter()
                .chain(others)
                .min_by_key(|&(bits, _)| bits)?;
            decimals_width = (bits == 0).then_some(width);
            Some(Split {
                head,
                fields: split.fields.clone(),
                guess: 0,
            })
        });
    // Mixed fields have more ways to fit noise, so they must do better.
    let mixed = magnitudes.mixed();
    if mixed.guess < CLOSE.off(splits[0].guess) {
        splits.insert(0, mixed);
    }
    let least = splits[0].guess;
    splits.retain(|split| effort.doubt.off(CLOSE.off(split.guess)) <= least + points / 4);
    dedup(&mut splits);
    splits.truncate(1 + effort.finalists);
    // Differences say how splits rank, but little about what counting will find in them.
    // The first is priced in any case, unless it cuts up decimals that have done far better.
    for split in &mut splits {
        let eighths = if split.guess > least {
            7
        } else if decimals_width.is_some_and(|width| width != split.fields[0].field.width) {
            5
        } else {
            0
        };
        split.guess = split.guess.min(planes.bits()) * eighths / 8;
    }
    splits.extend(channels::realign(sample, &splits[0]));
    if let Some(whole) = whole {
        splits.insert(0, whole);
    }
    splits.extend(rough);
    dedup(&mut splits);
    splits
}

fn dedup(splits: &mut SmallVec<[Split; 4]>) {
    for at in (1..splits.len()).rev() {
        if splits[..at]
            .iter()
            .any(|other| (other.head, &other.fields) == (splits[at].head, &splits[at].fields))
        {
            splits.remove(at);
        }
    }
}

/// The bits of one byte of each record: as it is, and less the one before.
fn plane_bits(sample: Sample<'_>, byte: usize) -> [usize; 2] {
    let mut counts = [Lane::NO_COUNTS; 2];
    let mut lanes = counts.each_mut().map(Lane::new);
    for start in sample.starts() {
        let words: [u64; RUN + 1] =
            Words::of(sample.bytes).every((start - 1) * sample.record + byte, sample.record);
        for pair in words.windows(2) {
            lanes[0].add(pair[1] as u8);
            lanes[1].add(pair[1].wrapping_sub(pair[0]) as u8);
        }
    }
    lanes.each_ref().map(|lane| sample.lane_bits(lane))
}

/// The record as one number whose differences are no use, such as a weight. Its top byte is the one
/// that says least, of those that say anything.
fn rough(planes: &[[usize; 2]], points: usize) -> Option<Split> {
    let width = Some(planes.len()).filter(|width| matches!(width, 2 | 4 | 8))?;
    let top = (0..width)
        .filter(|&byte| planes[byte][0] > points / 8)
        .min_by_key(|&byte| planes[byte][0])?;
    Some(Split {
        head: (top + 1) % width,
        fields: [Slot::any(Field {
            offset: 0,
            width,
            is_big_endian: false,
        })]
        .into_iter()
        .collect(),
        // Rotating can save up to a bit.
        guess: planes
            .iter()
            .map(|plane| plane[0])
            .sum::<usize>()
            .saturating_sub(points),
    })
}

/// The magnitude of the differences of every field that a record could have: by offset, byte order
/// and width.
struct Magnitudes(SmallVec<[[[u32; 9]; 2]; 16]>);

impl Magnitudes {
    /// Scaled to so many points.
    fn of(sample: Sample<'_>, points: usize) -> Self {
        let record = sample.record;
        let mut table: SmallVec<[_; 16]> = (0..record).map(|_| [[u32::MAX; 9]; 2]).collect();
        let earlier = [(sample.bytes, record)]
            .into_iter()
            .chain(sample.base.map(|base| (base, 0)));
        for (earlier, back) in earlier {
            let (now, earlier) = (Words::of(sample.bytes), Words::of(earlier));
            for offset in 0..record {
                // One difference of eight bytes serves every width, since its low bytes stand alone.
                let mut sums = [[0; WIDTHS.len()]; 2];
                sample.for_each_in_kernel(
                    #[inline(always)]
                    |at| {
                        let (now, then) = (now.at(at + offset), earlier.at(at + offset - back));
                        let differences = [
                            now.wrapping_sub(then),
                            now.swap_bytes().wrapping_sub(then.swap_bytes()),
                        ];
                        for (sums, difference) in sums.iter_mut().zip(differences) {
                            for (sum, width) in sums.iter_mut().zip(WIDTHS) {
                                *sum += digits(difference, width);
                            }
                        }
                    },
                );
                for (order, sums) in sums.into_iter().enumerate() {
                    for (sum, width) in sums.into_iter().zip(WIDTHS) {
                        // Fewer fields win a tie, as between noise in one field and in several.
                        let magnitude = sum * points / sample.points() + points / 3;
                        let least =
                            &mut table[(offset + order * (8 - width)) % record][order][width];
                        *least = (magnitude as u32).min(*least);
                    }
                }
            }
        }
        Self(table)
    }

    fn at(&self, offset: usize, width: usize, is_big_endian: bool) -> usize {
        let offset = offset.checked_sub(self.0.len()).unwrap_or(offset);
        self.0[offset][usize::from(is_big_endian && width > 1)][width] as usize
    }

    fn split(&self, head: usize, is_big_endian: bool, width_at: impl Fn(usize) -> usize) -> Split {
        let (mut split, mut offset) = (
            Split {
                head,
                fields: Slots::new(),
                guess: 0,
            },
            0,
        );
        while offset < self.0.len() {
            let width = width_at(offset);
            split.fields.push(Slot::any(Field {
                offset,
                width,
                is_big_endian: is_big_endian && width > 1,
            }));
            split.guess += self.at(head + offset, width, is_big_endian);
            offset += width;
        }
        split
    }

    /// The best split into fields of one width.
    fn uniform(&self, width: usize, is_big_endian: bool) -> Split {
        let cost = |&head: &usize| {
            (head..self.0.len())
                .step_by(width)
                .map(|offset| self.at(offset, width, is_big_endian))
                .sum::<usize>()
        };
        self.split(
            (0..width).min_by_key(cost).unwrap_or(0),
            is_big_endian,
            |_| width,
        )
    }

    /// The best split of all: a shortest path over the offsets. Some field starts within any eight
    /// bytes.
    fn mixed(&self) -> Split {
        /// Of a path past the end of the record.
        const FAR: u32 = u32::MAX / 2;

        let record = self.0.len();
        let from = |head: usize, is_big_endian: bool| {
            // For each offset, the cost from there to the end and the width to take, in one number.
            let mut rest = [FAR; MAX_RECORD + 9];
            rest[record] = 0;
            for offset in (0..record).rev() {
                let way = |width: usize| {
                    let cost = rest[offset + width] / 16
                        + self.at(head + offset, width, is_big_endian) as u32;
                    16 * cost + width as u32
                };
                rest[offset] = WIDTHS.into_iter().map(way).fold(FAR, u32::min);
            }
            rest
        };
        let starts = [false, true]
            .into_iter()
            .flat_map(|order| (0..record.min(8)).map(move |head| (head, order)));
        let (head, is_big_endian) = starts
            .min_by_key(|&(head, order)| from(head, order)[0] / 16)
            .expect("a record has a byte");
        let rest = from(head, is_big_endian);
        let width_at = |offset: usize| rest[offset] as usize % 16;
        let split = self.split(head, is_big_endian, width_at);
        // Neighbours of one width can predict each other, so the record does not start among them.
        let last = split.fields[split.fields.len() - 1].field.width;
        let shift = split
            .fields
            .iter()
            .find(|slot| slot.field.width != last)
            .map_or(0, |slot| slot.field.offset);
        self.split((head + shift) % record, is_big_endian, |offset| {
            width_at((offset + shift) % record)
        })
    }
}
