//! Proposing the models that a block could have, each with the size that it may hope for.

use std::ops::Range;

use smallvec::SmallVec;

use super::columns::{self, Advice, Array, Found, LONG_RECORD};
use super::repeats::Units;
use super::{BodyCoder, plain};
use crate::base::Reference;
use crate::level::{Effort, Goal, Time};
use crate::share::Share;

/// A shorter block is not searched for repeats.
const MIN_LEN: usize = 256;
/// What cuts may save on the estimate of the plain model.
pub const PLAIN_DOUBT: Share = Share::percent(4.0);

/// A block's counterpart in the base, and how to find it again.
#[derive(Clone, Copy)]
pub struct Against<'a> {
    pub reference: &'a Reference,
    pub counterpart: &'a [u8],
}

/// Bytes to be written, and what is known of them.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub bytes: &'a [u8],
    pub against: Option<Against<'a>>,
    pub advice: Advice<'a>,
}

impl Subject<'_> {
    /// With a base, the range must be the whole.
    pub fn within(self, range: &Range<usize>) -> Self {
        let advice = match self.advice {
            Advice::Told(layout, position) => Advice::Told(layout, position + range.start as u64),
            other => other,
        };
        Self {
            bytes: &self.bytes[range.clone()],
            advice,
            ..self
        }
    }
}

/// How to write a body.
#[derive(PartialEq)]
pub enum Plan {
    Plain,
    Columns(Vec<Array>),
    /// Columns, less the base.
    Difference(Vec<Array>),
    Contexts,
    /// Of bytes, or of the records of an array.
    Repeats(Units, Option<Array>),
}

pub struct Candidate {
    pub plan: Plan,
    /// Its estimated size in bytes, less what that may be off by. It is not written if another body
    /// is that short already.
    pub hope: usize,
    /// The bytes that it must save for its time, or for needing a base.
    pub price: usize,
}

/// The candidates for one block.
pub struct Proposal {
    pub range: Range<usize>,
    pub candidates: SmallVec<[Candidate; 4]>,
}

/// Neighbouring arrays, or other bytes, that suit the same repeats or none.
#[derive(Default)]
struct Passage {
    range: Range<usize>,
    found: Vec<Found>,
    /// About its bits in the plain model, and with its arrays.
    plain: usize,
    bits: usize,
    /// With the bits that they may hope for.
    repeats: SmallVec<[(Units, usize); 2]>,
}

impl Passage {
    /// The unit of the repeats that promise most, if they promise anything.
    fn unit(&self) -> Option<usize> {
        let best = self.repeats.iter().min_by_key(|&&(_, bits)| bits);
        best.map(|(units, _)| units.len)
    }

    fn join(&mut self, next: Self) {
        let offset = self.range.len();
        let own = |passage: &Self, unit: usize| {
            passage
                .repeats
                .iter()
                .find(|(units, _)| units.len == unit)
                .map_or(passage.bits, |&(_, bits)| bits)
        };
        let (longer, shift) = if next.range.len() > offset {
            (&next, offset)
        } else {
            (&*self, 0)
        };
        self.repeats = (longer.repeats.iter())
            .map(|&(units, _)| {
                (
                    Units {
                        head: (units.head + shift) % units.len,
                        ..units
                    },
                    own(self, units.len) + own(&next, units.len),
                )
            })
            .collect();
        (self.plain, self.bits) = (self.plain + next.plain, self.bits + next.bits);
        self.range.end = next.range.end;
        self.found.extend(next.found);
    }
}

impl BodyCoder {
    /// Cuts the bytes into blocks, where one passage wants other repeats than the next, and makes the
    /// first round's proposal for each.
    pub fn propose(
        &mut self,
        subject: Subject<'_>,
        effort: &'static Effort,
    ) -> SmallVec<[Proposal; 1]> {
        /// A shorter passage does not pay for the tables of a block.
        const SHORTEST: usize = 8 << 10;

        let goal = Goal::new(effort.first.unwrap_or(effort), subject.bytes.len());
        let mut passages = self.passages(subject, goal);
        passages.dedup_by(|next, last| {
            let is_short = last.range.len().min(next.range.len()) < SHORTEST;
            let stays = subject.against.is_some() || is_short || last.unit() == next.unit();
            if stays {
                last.join(std::mem::take(next));
            }
            stays
        });
        passages
            .into_iter()
            .map(|passage| self.proposal(subject.within(&passage.range), passage, goal))
            .collect()
    }

    /// The proposal for bytes that must stay one block.
    pub(super) fn propose_whole(&mut self, subject: Subject<'_>, goal: Goal) -> Proposal {
        let mut passages = self.passages(subject, goal).into_iter();
        let mut whole = passages.next().unwrap_or_default();
        passages.for_each(|passage| whole.join(passage));
        self.proposal(subject, whole, goal)
    }

    /// Each long array is a passage, and so is all that lies between two.
    fn passages(&mut self, subject: Subject<'_>, goal: Goal) -> SmallVec<[Passage; 1]> {
        const LONG: usize = 32 << 10;

        let mut rest = self.searcher.search(
            subject.bytes,
            None,
            subject.advice,
            goal,
            self.parts.kernel(),
        );
        let is_long = |found: &Found| {
            found.bits.is_some() && found.array.len >= LONG.min(subject.bytes.len() / 2)
        };
        let (mut passages, mut start) = (SmallVec::new(), 0);
        while !rest.is_empty() {
            let later = rest.split_off(
                rest.iter()
                    .take_while(|found| !is_long(found))
                    .count()
                    .max(1),
            );
            let found = std::mem::replace(&mut rest, later);
            let range = start..start + found.iter().map(|found| found.array.len).sum::<usize>();
            start = range.end;
            passages.push(self.passage(subject, range, found, goal));
        }
        passages
    }

    fn passage(
        &mut self,
        subject: Subject<'_>,
        range: Range<usize>,
        found: Vec<Found>,
        goal: Goal,
    ) -> Passage {
        /// For each byte, looking for repeats.
        const FINDING_TIME: Time = Time::nanoseconds(0.6);
        /// The tables of the streams, which a probe does not count.
        const STREAM_BITS: usize = 300;
        /// Text whose bytes take this many bits in 256 is words, which repeat. DNA takes fewer.
        const WORDS_RATE: usize = 3 * 256;
        /// Literals have no rows to be predicted from.
        const ROWS_LOSS: Share = Share::percent(5.0);
        /// What repeats of records leave is cheaper than the probe can see, so they get this lead.
        const RECORDS_LEAD: Share = Share::percent(20.0);
        /// Bytes that take a quarter of a bit each are long runs, which samples misjudge and any finder
        /// passes quickly. So are those that take one bit each, and fewer than these in all.
        const SPARSE_BITS: usize = 64 << 10;

        let (bytes, kernel) = (&subject.bytes[range.clone()], self.parts.kernel());
        let may_repeat = goal.effort.finder.is_some()
            && bytes.len() >= MIN_LEN
            && !matches!(subject.advice, Advice::Literals(_));
        let has_rivals = may_repeat
            || found.iter().any(|found| found.bits.is_some())
            || subject.bytes.len() > bytes.len();
        let (array, plain) = match &found[..] {
            [
                Found {
                    array,
                    bits: Some(_),
                    plain,
                },
            ] => (Some(array), *plain),
            _ => (
                None,
                if has_rivals {
                    plain::estimate(bytes, kernel)
                } else {
                    0
                },
            ),
        };
        let rate = |bits: usize| (256 * bits as u64 / bytes.len() as u64) as usize;
        let bits = (found.iter())
            .map(|found| {
                found
                    .bits
                    .unwrap_or_else(|| found.array.len * rate(plain) / 256)
            })
            .sum::<usize>()
            .min(plain);
        let mut repeats = SmallVec::<[_; 2]>::new();
        let of_bytes = Units {
            len: 1,
            head: 0,
            rate: rate(plain),
            is_sparse: false,
        };
        let pays = |hope: usize| {
            goal.effort.doubt.off(hope + STREAM_BITS) + goal.price(FINDING_TIME, bytes.len()) < bits
        };
        if may_repeat && array.is_none() && of_bytes.rate >= WORDS_RATE && columns::is_text(bytes) {
            repeats.push((of_bytes, 0));
        } else if may_repeat {
            let (head, step) = array.map_or((0, 1), |array| (array.head, array.grain()));
            let probe = self.repeats.probe(bytes, head % step, step, kernel);
            if let Some(hope) = probe.bits(bytes, of_bytes) {
                // A whole block has more short repeats than the windows show, unless columns explain it.
                let share = |amount: usize, part: usize| {
                    (amount as u64 * part as u64 / plain.max(1) as u64) as usize
                };
                let more = share(share(share(plain.saturating_sub(hope), hope), bits), bits);
                if hope < (bytes.len() / 4).max(bytes.len().min(SPARSE_BITS)) {
                    repeats.push((
                        Units {
                            is_sparse: true,
                            ..of_bytes
                        },
                        0,
                    ));
                } else if pays(hope - more) {
                    repeats.push((of_bytes, hope - more + STREAM_BITS));
                }
            }
            if let Some(array) = array.filter(|array| array.record() > 1) {
                let units = Units {
                    len: array.record(),
                    head,
                    rate: rate(bits),
                    is_sparse: false,
                };
                let rows_lost = if array.row().is_some() {
                    ROWS_LOSS.of(bits)
                } else {
                    0
                };
                let hope = probe
                    .bits(bytes, units)
                    .filter(|hope| pays(hope + rows_lost));
                repeats.extend(hope.map(|hope| (units, hope + STREAM_BITS)));
            }
            if let [(_, of_bytes), (_, of_records)] = repeats[..]
                && goal.effort.first.is_none()
                && RECORDS_LEAD.off(of_records) < of_bytes
            {
                repeats.remove(0);
            }
        }
        Passage {
            range,
            found,
            plain,
            bits,
            repeats,
        }
    }

    fn proposal(&mut self, subject: Subject<'_>, passage: Passage, goal: Goal) -> Proposal {
        /// What the estimate of the columns model may be off by, besides the level's doubt. It does not
        /// see what grades, cuts and nested bitmaps will save.
        const COLUMNS_DOUBT: Share = Share::percent(25.0);
        /// The many lanes of a long record are too short to gain that much. A short block's sample
        /// says too little for such trust.
        const LONG_RECORDS_DOUBT: Share = Share::percent(10.0);
        const TRUSTED_LEN: usize = 128 << 10;
        /// For each byte, copying repeats.
        const COPYING_TIME: Time = Time::nanoseconds(0.02);

        let (bytes, effort) = (subject.bytes, goal.effort);
        let candidate = |plan: Plan, bits: usize, price: usize| Candidate {
            plan,
            hope: effort.doubt.off(bits / 8),
            price,
        };
        let mut candidates: SmallVec<[_; 4]> = SmallVec::new();
        for (units, bits) in passage.repeats {
            let arrays = passage
                .found
                .iter()
                .map(|found| &found.array)
                .filter(|array| units.len > 1 && array.record() == units.len);
            let array = arrays
                .max_by_key(|array| array.len)
                .map(|array| array.fields_from(units.head));
            candidates.push(candidate(
                Plan::Repeats(units, array),
                bits,
                goal.price(COPYING_TIME, bytes.len()) / 8,
            ));
        }
        let mut plain = passage.plain;
        if passage.found.iter().any(|found| found.bits.is_some()) {
            // An array that was only guessed may be several things, which cuts would part.
            if matches!(subject.advice, Advice::None) {
                plain = plain.min(PLAIN_DOUBT.off(plain::estimate(bytes, self.parts.kernel())));
            }
            let arrays: Vec<_> = passage.found.into_iter().map(|found| found.array).collect();
            let is_trusted =
                |array: &Array| array.record() > LONG_RECORD && array.len >= TRUSTED_LEN;
            let doubt = if arrays.iter().all(is_trusted) {
                LONG_RECORDS_DOUBT
            } else {
                COLUMNS_DOUBT
            };
            candidates.push(candidate(Plan::Columns(arrays), doubt.off(passage.bits), 0));
        }
        candidates.push(candidate(Plan::Plain, plain, 0));
        if let Some(Against { counterpart, .. }) = subject.against {
            let arrays: Vec<Array> = if bytes == counterpart {
                vec![Array::of_base(bytes.len())]
            } else {
                let found = self.searcher.search(
                    bytes,
                    Some(counterpart),
                    subject.advice,
                    goal,
                    self.parts.kernel(),
                );
                found.into_iter().map(|found| found.array).collect()
            };
            if arrays.iter().any(Array::uses_base) {
                // On a tie, the file does without its base.
                candidates.push(candidate(Plan::Difference(arrays), 0, 1));
            }
        }
        candidates.sort_by_key(|candidate| candidate.hope);
        if effort.tries_contexts {
            // Its own statistics show whether it has a chance, so it comes last and gives up early.
            candidates.push(candidate(Plan::Contexts, 0, 0));
        }
        Proposal {
            range: passage.range,
            candidates,
        }
    }
}
