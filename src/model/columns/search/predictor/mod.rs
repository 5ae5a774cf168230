//! Completing each column of a candidate: its mapping, and what to subtract from it.
//!
//! Each mapping gives a series of numbers. The cheap magnitude ranks what could be subtracted from
//! that, and the estimate prices the likeliest.

mod mapped;

use smallvec::{SmallVec, smallvec};

use super::census::Forms;
use super::fields::Slot;
use super::row;
use super::sample::Sample;
use super::series::Series;
use crate::level::Time;
use crate::model::columns::array::{Column, Lags};
use crate::model::columns::dictionary::Maker;
use crate::model::columns::settings::RECORDS_PER_LAG;
use crate::share::Share;

/// How many columns back a neighbour is looked for.
pub const REACH: usize = 4;

/// For each byte of a column, subtracting something. A lag shorter than a vector takes several steps.
const STEP_TIME: Time = Time::nanoseconds(0.2);
const VECTOR: usize = 32;

/// The long lags of an array.
pub enum Rows {
    /// To be looked for when a column first has a use for them.
    Unknown,
    Known(SmallVec<[usize; 2]>),
}

/// The chooser's working memory.
#[derive(Default)]
pub struct Workshop {
    /// Those of the last columns, by their index in a ring, and that of the mapping being priced.
    chosen: [Series; REACH + 1],
    rival: Series,
    rooms: [Vec<u64>; 2],
    forms: Forms,
    maker: Maker,
    sums: Vec<u32>,
}

/// A column, and the sample's bits with it.
struct Choice {
    column: Column,
    bits: usize,
}

/// Chooses the columns of one candidate, from the first to the last.
pub struct Chooser<'a> {
    sample: Sample<'a>,
    rows: &'a mut Rows,
    shop: &'a mut Workshop,
    index: usize,
    /// Whether the last mapping's numbers were near those before them.
    is_smooth: bool,
    /// How many columns in a row have had a dictionary made in vain.
    vain_dictionaries: usize,
    /// With more bits than these for the present column, the candidate cannot win.
    allowance: usize,
}

impl<'a> Chooser<'a> {
    pub fn new(sample: Sample<'a>, rows: &'a mut Rows, shop: &'a mut Workshop) -> Self {
        shop.rooms
            .iter_mut()
            .for_each(|room| room.resize(sample.points(), 0));
        Self {
            sample,
            rows,
            shop,
            index: 0,
            is_smooth: false,
            vain_dictionaries: 0,
            allowance: usize::MAX,
        }
    }

    /// The columns, and the sample's bits with them. Gives up as soon as those seem to pass `most`.
    /// Some other candidate is likely to take no more than `ceiling`.
    pub fn choose(
        mut self,
        slots: &[Slot],
        most: usize,
        ceiling: usize,
    ) -> Option<(Vec<Column>, usize)> {
        /// Many fields of one width are channels, or a short row. So many speak for the others.
        const TYPICAL: usize = 4;
        const UNTYPICAL: Share = Share::percent(4.0);
        /// What each lane takes besides its bytes, and each column's settings.
        const LANE_BITS: usize = 32;
        /// The best of several choices fits its sample by chance too, which would favour many columns.
        const CHANCE_BITS: usize = 18;
        /// Where both byte orders suit about as well, the commoner one is more likely to be right.
        const BIG_ENDIAN: Share = Share::percent(1.5);

        let are_alike = slots.len() > 2 * TYPICAL
            && self.sample.goal.effort.finalists == 1
            && slots
                .iter()
                .all(|slot| slot.field.width == slots[0].field.width);
        let (mut columns, mut sum) = (
            Vec::with_capacity(slots.len()),
            CHANCE_BITS * (slots.len() - 1),
        );
        let mut least = usize::MAX;
        for &slot in slots {
            let rest = (slots.len() - self.index) * usize::from(are_alike && self.index >= TYPICAL);
            if sum + UNTYPICAL.off(least.saturating_mul(rest)) > most {
                return None;
            }
            let before = sum;
            self.allowance = ceiling.saturating_sub(sum);
            let Choice { column, bits } = self.column(slot);
            sum += bits + self.sample.share_of(LANE_BITS * (1 + column.lanes()));
            sum += usize::from(column.field.is_big_endian && !column.is_difference())
                * BIG_ENDIAN.of(bits);
            least = least.min(sum - before);
            if !(are_alike && column.is_bytewise()) {
                self.vain_dictionaries = 0;
            }
            columns.push(column);
            self.index += 1;
        }
        Some((columns, sum))
    }

    fn column(
        &mut self,
        Slot {
            field,
            may_be_float,
        }: Slot,
    ) -> Choice {
        /// A column of fewer bits a record has too little left to gain from a mapping.
        const MAPPED_MIN_BITS: usize = 1;

        let (sample, mut best) = (
            self.sample,
            Choice {
                column: Column::as_is(field),
                bits: usize::MAX,
            },
        );
        let read = Sample::reader(sample.bytes, field);
        self.consider(
            &mut best,
            Column::as_is(field),
            0,
            #[inline(always)]
            move |index| read(index * sample.record),
        );
        self.with_base(&mut best);
        if may_be_float && !best.column.is_difference() && matches!(field.width, 2 | 4 | 8) {
            self.rotated(&mut best);
        }
        if sample.goal.effort.tries_mappings
            && field.width > 1
            && best.bits >= MAPPED_MIN_BITS * sample.points()
            && !best.column.less_base
        {
            let is_smooth = self.is_smooth;
            if may_be_float {
                self.with_decimals(&mut best, field);
            }
            let is_smooth = is_smooth && best.column.is_bytewise();
            self.with_dictionary(&mut best, field, is_smooth);
        }
        best
    }

    /// Prices a mapping that takes `extra` bits besides its lanes, with its best lags and neighbour.
    /// `read` gives the mapped number of any record.
    #[inline(always)]
    fn consider(
        &mut self,
        best: &mut Choice,
        column: Column,
        extra: usize,
        read: impl Fn(usize) -> u64 + Copy,
    ) {
        let (sample, lanes) = (self.sample, column.lanes());
        sample.kernel.run(
            #[inline(always)]
            || self.shop.rival.fill(sample, lanes, read),
        );
        let as_is = sample.bits(self.shop.rival.way(0), lanes);
        // Numbers that are further apart than their bits allow are weights or names, with no row to find.
        let steps = sample.kernel.magnitude(self.shop.rival.way(1), lanes) as usize;
        self.is_smooth = sample.goal.effort.doubt.off(steps) <= as_is + sample.points();
        if self.is_smooth && steps > sample.points() / 2 && matches!(self.rows, Rows::Unknown) {
            *self.rows = Rows::Known(
                row::find(sample, column.field, &mut self.shop.sums)
                    .into_iter()
                    .collect(),
            );
        }
        if let Rows::Known(rows) = &*self.rows {
            for &row in rows
                .iter()
                .filter(|&&row| row <= sample.count / RECORDS_PER_LAG)
            {
                if !self.shop.rival.ways.contains(&smallvec![row]) {
                    sample.kernel.run(
                        #[inline(always)]
                        || self.shop.rival.add_row(sample, row, read),
                    );
                }
            }
        }
        let choice = self.predict(Choice {
            column,
            bits: as_is,
        });
        self.offer(
            best,
            Choice {
                bits: choice.bits + extra,
                ..choice
            },
        );
    }

    /// Makes the rival the best, if it is cheaper.
    fn offer(&mut self, best: &mut Choice, rival: Choice) {
        if rival.bits < best.bits {
            *best = rival;
            std::mem::swap(
                &mut self.shop.chosen[self.index % (REACH + 1)],
                &mut self.shop.rival,
            );
            // Grown now, so that the next block need not allocate.
            let len = self.shop.chosen[self.index % (REACH + 1)].numbers.len();
            self.shop
                .rival
                .numbers
                .resize(len.max(self.shop.rival.numbers.len()), 0);
        }
    }

    /// The rival's best lags and neighbour, or `best` as it is.
    fn predict(&mut self, mut best: Choice) -> Choice {
        let (
            sample,
            Workshop {
                chosen,
                rival,
                rooms: [less, room],
                ..
            },
        ) = (self.sample, &mut *self.shop);
        let (lanes, effort) = (rival.lanes, sample.goal.effort);
        let time = |way: usize, neighbour: Option<usize>| {
            let lags = &rival.ways[way];
            let steps: usize = lags
                .iter()
                .map(|&lag| {
                    if lag == 1 {
                        1
                    } else {
                        VECTOR.div_ceil(2 * lag)
                    }
                })
                .sum();
            sample.goal.price(
                STEP_TIME,
                (steps + usize::from(neighbour.is_some())) * lanes * sample.points(),
            )
        };
        // What is left after some lags and a neighbour, if that one has had the same lags.
        let subtract = |way: usize, neighbour: usize, less: &mut [u64]| {
            let other =
                Some(&chosen[neighbour % (REACH + 1)]).filter(|other| other.lanes == lanes)?;
            let pairs = rival.way(way).iter().zip(other.after(&rival.ways[way])?);
            less.iter_mut()
                .zip(pairs)
                .for_each(|(slot, (own, other))| *slot = own.wrapping_sub(*other));
            Some(())
        };
        let guess = |numbers: &[u64], way: usize, neighbour: Option<usize>| {
            (
                sample.kernel.magnitude(numbers, lanes) as usize + time(way, neighbour),
                way,
                neighbour,
            )
        };

        let mut ranked: SmallVec<[_; 16]> = (1..rival.ways.len())
            .map(|way| guess(rival.way(way), way, None))
            .collect();
        ranked.sort_unstable();
        ranked.truncate(effort.finalists);
        let (least, alone) = (ranked[0].0, ranked.len());
        for way in (0..alone)
            .map(|rank| ranked[rank].1)
            .chain([0])
            .collect::<SmallVec<[_; 8]>>()
        {
            for neighbour in (self.index.saturating_sub(REACH)..self.index).rev() {
                ranked.extend(
                    subtract(way, neighbour, less)
                        .map(|()| guess(less, way, Some(neighbour)))
                        .filter(|guess| guess.0 < least),
                );
            }
        }
        ranked[alone..].sort_by_key(|guess| guess.0);
        ranked.truncate(alone + effort.finalists);
        // The magnitude is blind to a few large steps that recur, as between timestamps.
        if self.is_smooth && !ranked[..alone].iter().any(|guess| guess.1 == 1) {
            ranked.push((0, 1, None));
        }
        let most = best.bits + sample.points();
        for (_, way, neighbour) in ranked
            .into_iter()
            .filter(|guess| effort.doubt.off(guess.0) <= most)
        {
            let numbers = match neighbour.and_then(|neighbour| subtract(way, neighbour, less)) {
                Some(()) => &less[..],
                None => rival.way(way),
            };
            let bits = sample.difference_bits(numbers, lanes, room) + time(way, neighbour);
            if bits < best.bits {
                (best.bits, best.column.neighbour) = (bits, neighbour);
                best.column.lags.clone_from(&rival.ways[way]);
            }
        }
        best
    }

    /// Tries subtracting the base, alone and with the lags that suit the column itself.
    fn with_base(&mut self, best: &mut Choice) {
        let (sample, field) = (self.sample, best.column.field);
        let Some(base) = sample.base else { return };
        let Workshop {
            rival,
            rooms: [room, _],
            ..
        } = &mut *self.shop;
        let (own, other) = (
            Sample::reader(sample.bytes, field),
            Sample::reader(base, field),
        );
        let read =
            |index: usize| own(index * sample.record).wrapping_sub(other(index * sample.record));
        rival.fill(sample, field.width, read);
        if let Some(&row) = best.column.lags.iter().find(|&&lag| lag > 1) {
            rival.add_row(sample, row, read);
        }
        for lags in [Lags::new(), best.column.lags.clone()] {
            let bits = rival.after(&lags).map_or(usize::MAX, |numbers| {
                sample.difference_bits(numbers, field.width, room)
            });
            if bits < best.bits {
                *best = Choice {
                    column: Column {
                        less_base: true,
                        lags,
                        ..Column::as_is(field)
                    },
                    bits,
                };
            }
        }
    }
}
