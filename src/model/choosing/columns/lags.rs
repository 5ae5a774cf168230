//! Proposing the long lags of an image or a grid: the row, and the plane or the frame.
//!
//! A lag helps if the residuals that it connects are alike. So a field's residuals are reduced to their signs, of
//! which one step compares 64. The lag with the fewest unlike signs in each octave is then judged by the numbers.

use super::tuning::*;
use std::cmp::Reverse;
use std::num::Wrapping;
use std::ops::{BitAnd, Sub};

use smallvec::SmallVec;

use super::sample::{RUN, Sample};
use crate::kernel::{Comparer, digits};
use crate::model::coding::columns::field::Field;
use crate::model::coding::columns::predictor::longest_lag;
use crate::part::MAX_LEN;
use crate::sampling::{jitter, window};

/// The signs in a word. A *group* of as many lags compares the same words.
const GROUP: usize = 64;
/// The words of a window.
const WINDOW: usize = 4;

pub type LongLags = SmallVec<[usize; 2]>;

/// The field to judge long lags by, and how many lags of 1 help it.
#[derive(Clone, Copy)]
pub struct Witness {
    pub field: Field,
    pub order: usize,
}

/// The working memory for comparing signs.
#[derive(Default)]
pub struct Signs {
    /// Each word of each window, shifted by every place in a group.
    shifted: Vec<[u64; GROUP]>,
    /// For each window, the words that it is compared with.
    later: Vec<u64>,
}

/// Up to two lags, in records, from those that were `told` and those that help to predict a witness. If no lag of 1
/// helps that, it is most likely weights, and only rows are looked for.
pub fn find(
    sample: Sample<'_>,
    witness: Option<Witness>,
    told: &[usize],
    signs: &mut Signs,
) -> LongLags {
    let longest = longest_lag(sample.count);
    let told = told
        .iter()
        .copied()
        .filter(|lag| (2..=longest).contains(lag));
    // A caller who tells the shape has told its planes.
    let (mut dips, reach) = (
        Dips::default(),
        told.clone()
            .next()
            .map_or(longest, |_| longest.min(LONGEST_ROW - 1)),
    );
    let most = sample.source.goal.effort.row_windows;
    if let Some(witness) = witness.filter(|_| most > 0) {
        sample.source.kernel.run_wide(
            #[inline(always)]
            || scan(&sample, witness, reach, signs, &mut dips),
        );
    }
    // The deepest few may all be planes or several rows. So the shortest is judged too, and so is the shortest
    // that divides the deepest.
    dips.sort_unstable_by_key(|&dip| Reverse(dip));
    let found = dips.iter().filter(|dip| dip.0 > 0).map(|dip| dip.1);
    let divisor = found.clone().filter(|lag| dips[0].1 % lag == 0).min();
    let found = found.clone().take(most).chain(found.min()).chain(divisor);
    let Some(Witness { field, .. }) = witness.filter(|_| dips[0].0 > 0) else {
        return told.take(2).collect();
    };
    let judge = Judge::new(sample.thinned(FEWEST_POINTS * (most + 1)), field);
    let mut judged: SmallVec<[_; 16]> = told.chain(found).map(|lag| (0, lag)).collect();
    judged.sort_unstable();
    judged.dedup();
    judged
        .iter_mut()
        .for_each(|own| *own = judge.of(own.1, None));
    judged.sort_unstable();
    let (magnitude, row) = judged[0];
    let others = judged
        .iter()
        .map(|&(_, lag)| lag)
        .filter(|_| magnitude < judge.unpredicted);
    let second = others.map(|lag| judge.of(lag, Some(row))).min();
    let second = second
        .filter(|&(other, _)| other < magnitude)
        .map(|(_, lag)| lag);
    let mut both: LongLags = [row].into_iter().chain(second).collect();
    both.sort_unstable();
    both
}

/// For each octave, how far its best lag stands out, if by more than chance, and that lag.
type Dips = [(usize, usize); u16::BITS as usize];

#[inline(always)]
fn scan(sample: &Sample<'_>, witness: Witness, longest: usize, signs: &mut Signs, dips: &mut Dips) {
    let (windows, groups) = (sample.source.goal.effort.row_windows, longest / GROUP + 1);
    let Some(space) = (sample.count).checked_sub((groups + WINDOW + 1) * GROUP + 2 * RUN) else {
        return;
    };
    let Signs { shifted, later } = signs;
    let starts = lively_places(sample, witness, space);
    let mut first = 0;
    shifted.clear();
    for reach in [LONGEST_ROW, 8 * LONGEST_ROW, longest + GROUP] {
        // Planes are made of rows, so without those the longest lags are not looked at.
        let (end, has_rows) = (groups.min(reach / GROUP), dips.iter().any(|dip| dip.0 > 0));
        if first >= end
            || (first > 0 && witness.order == 0)
            || (first * GROUP > LONGEST_ROW && !has_rows)
        {
            return;
        }
        // A full block may choose for a whole group, so it looks more closely.
        let is_full = sample.source.goal.block_len == MAX_LEN;
        let is_close = first == 0 || (is_full && first * GROUP <= LONGEST_ROW);
        let windows = if is_close {
            windows
        } else {
            windows.div_ceil(3)
        };
        let stride = end - first + WINDOW - 1;
        later.resize(windows * stride, 0);
        for (window, &(.., start)) in starts[..windows].iter().enumerate() {
            // Second differences show a lag more sharply, but may be only noise. So some windows have first ones.
            let order = if window % 3 == 1 { 1 } else { witness.order };
            let witness = Witness { order, ..witness };
            let later = &mut later[window * stride..][..stride];
            fill_signs(sample, witness, start + (first + 1) * GROUP, later);
            if first == 0 {
                let mut before = sign_word(sample, witness, start);
                for &own in &later[..WINDOW] {
                    shifted.push(std::array::from_fn(|place| {
                        own << place | before >> 1 >> (63 - place)
                    }));
                    before = own;
                }
            }
        }
        for group in first..end {
            let (least, sum) = compare(
                &shifted[..windows * WINDOW],
                &later[group - first..],
                stride,
                group,
            );
            let (all, mean, lag) = (
                windows * WINDOW * GROUP,
                sum / GROUP,
                group * GROUP + least % GROUP,
            );

            let depth = mean.saturating_sub(least / GROUP);
            if (depth * depth) as u64 * all as u64
                > (DEVIATIONS.pow(2) * mean * (all - mean)) as u64
                && lag <= longest
            {
                let dip = &mut dips[lag.ilog2() as usize];
                *dip = (*dip).max((AVERAGE as usize * depth / mean, lag));
            }
        }
        first = end;
    }
}

/// Starts for windows below `space`. Flat places show no lag, so those in which the sign changes often enough come first.
fn lively_places(
    sample: &Sample<'_>,
    witness: Witness,
    space: usize,
) -> SmallVec<[(Reverse<u32>, usize, usize); 16]> {
    let tried = PLACES_PER_WINDOW * sample.source.goal.effort.row_windows;
    let rank = |index: usize| {
        let start = window(index, tried, 1, space - space % tried);
        let word = sign_word(sample, witness, start + 2 * GROUP);
        (
            Reverse((word ^ word >> 1).count_ones().min(GROUP as u32 / 4)),
            jitter(start, tried),
            start,
        )
    };
    let mut starts: SmallVec<_> = (0..tried).map(rank).collect();
    starts.sort_unstable();
    starts
}

/// Sets a bit of `words` for each residual that is negative, from the record `first` on.
fn fill_signs(sample: &Sample<'_>, witness: Witness, first: usize, words: &mut [u64]) {
    sample.source.kernel.run_comparing(
        #[inline(always)]
        // A vector holds twice as many numbers of half the length.
        |comparer| match witness.field.width {
            ..=4 => fill_as(sample, witness, first, words, comparer, |number| {
                Wrapping(number as u32)
            }),
            _ => fill_as(sample, witness, first, words, comparer, Wrapping),
        },
    );
}

#[inline(always)]
fn fill_as<T: Copy + PartialEq + Sub<Output = T> + BitAnd<Output = T>>(
    &Sample { source, record, .. }: &Sample<'_>,
    Witness { field, order }: Witness,
    first: usize,
    words: &mut [u64],
    comparer: Comparer,
    narrow: impl Fn(u64) -> T + Copy,
) {
    /// The words whose numbers are gathered at once.
    const BATCH: usize = 4;

    let [sign, second] = [
        1 << (8 * field.width - 1),
        u64::from(order > 1).wrapping_neg(),
    ]
    .map(narrow);
    let (mut numbers, mut flags) = ([narrow(0); BATCH * GROUP + 2], [[0; GROUP]; BATCH]);
    for (words, first) in words
        .chunks_mut(BATCH)
        .zip((first..).step_by(BATCH * GROUP))
    {
        let numbers = &mut numbers[..words.len() * GROUP + 2];
        field.gather(&source.bytes[first * record..], record, numbers, narrow);
        for (flag, three) in flags.as_flattened_mut().iter_mut().zip(numbers.windows(3)) {
            let residual = three[2] - three[1] - ((three[1] - three[0]) & second);
            *flag = u8::from(residual & sign == sign);
        }
        for (word, flags) in words.iter_mut().zip(&flags) {
            *word = comparer.same_twice(flags, &[1; GROUP]);
        }
    }
}

fn sign_word(sample: &Sample<'_>, witness: Witness, first: usize) -> u64 {
    let mut word = [0];
    fill_signs(sample, witness, first, &mut word);
    word[0]
}

/// For a group of lags: the fewest unlike signs with their lag's place in the low bits, and the sum for all its
/// lags. Each window's `later` words lie a `stride` after the last's.
#[inline(always)]
fn compare(shifted: &[[u64; GROUP]], later: &[u64], stride: usize, group: usize) -> (usize, usize) {
    let mut unlike = [0; GROUP];
    for (shifted, later) in shifted
        .as_chunks::<WINDOW>()
        .0
        .iter()
        .zip(later.chunks(stride))
    {
        // Opaque, or the compiler takes several windows at once, which is far slower.
        let (shifted, later) = (std::hint::black_box(shifted), &later[..WINDOW]);
        for (place, unlike) in unlike.iter_mut().enumerate() {
            let words = shifted.iter().zip(later);
            *unlike += words
                .map(|(own, later)| u64::from((own[place] ^ later).count_ones()))
                .sum::<u64>();
        }
    }
    // More vectors have a minimum for 32 bits.
    let mut unlike = unlike.map(|unlike| unlike as u32);
    let sum = unlike.iter().sum::<u32>();
    if group == 0 {
        unlike[..SHORTEST_ROW].fill(u16::MAX.into());
    }
    let least = (unlike.iter().zip(0..))
        .map(|(unlike, place)| unlike * GROUP as u32 + place)
        .fold(u32::MAX, u32::min);
    (least as usize, sum as usize)
}

/// The numbers of a run of points, after two that come before them.
type Numbers = [u64; RUN + 2];

/// Compares lags by the magnitude of the residuals that they leave of one field.
struct Judge<'a> {
    sample: Sample<'a>,
    field: Field,
    /// What the records that have none a lag before them are left with.
    unpredicted: usize,
}

impl<'a> Judge<'a> {
    fn new(sample: Sample<'a>, field: Field) -> Self {
        let mut judge = Self {
            sample,
            field,
            unpredicted: 0,
        };
        judge.unpredicted = judge.magnitudes(|at| sample.neighbours(field, at))[1];
        judge
    }

    /// Those of the runs that `read` gives, with no, one and two lags of 1. Every lag is judged on the same records,
    /// which lie beyond the reach of any two.
    #[inline(always)]
    fn magnitudes(&self, read: impl Fn(usize) -> Numbers) -> [usize; 3] {
        let (sample, mut sums) = (&self.sample, [[0; RUN]; 3]);
        sample.source.kernel.run_wide(
            #[inline(always)]
            || {
                for start in sample.starts() {
                    let run = read(sample.count / 4 + (start - RUN) * 3 / 4);
                    for at in 0..RUN {
                        let [before, own] =
                            [at, at + 1].map(|at| run[at + 1].wrapping_sub(run[at]));
                        for (sums, residual) in
                            sums.iter_mut()
                                .zip([run[at + 2], own, own.wrapping_sub(before)])
                        {
                            sums[at] += digits(residual, self.field.width);
                        }
                    }
                }
            },
        );
        sums.map(|sums| sums.iter().sum())
    }

    /// The least magnitude with a lag, and with a `first` one if there is such. The lag follows it.
    fn of(&self, lag: usize, first: Option<usize>) -> (usize, usize) {
        let Self {
            sample,
            field,
            unpredicted,
        } = *self;
        let less = |own: Numbers, other: Numbers| {
            std::array::from_fn(|at| own[at].wrapping_sub(other[at]))
        };
        let difference = |at: usize| {
            less(
                sample.neighbours(field, at),
                sample.neighbours(field, at - lag),
            )
        };
        let [alone, gradient, second] = match first {
            Some(first) => self.magnitudes(
                #[inline(always)]
                |at| less(difference(at), difference(at - first)),
            ),
            None => self.magnitudes(difference),
        };
        // A column has three lags at most. A true row shows in the gradient even where that is no gain.
        let least = (3 * alone.min(gradient).min(first.map_or(second, |_| alone)) + gradient) / 4;
        (
            least + unpredicted.saturating_sub(least) * lag / sample.count,
            lag,
        )
    }
}
