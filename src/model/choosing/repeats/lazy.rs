//! The thorough finder: it remembers several positions for each hash, takes the repeat that saves
//! most, and drops that if a better one starts a little later.
//!
//! A position is compared with a fixed number of others, and only short repeats are dropped. So the
//! time is linear, whatever the bytes.

use super::buckets::Buckets;
use super::matching::{MARGIN, Units};
use super::tuning::*;
use crate::kernel::{Comparer, Kernel, Words};
use crate::model::coding::repeats::{BYTES_PER_REPEAT, Recorder, Repeat};

#[derive(Clone, Copy, Default)]
struct Best {
    /// In 256ths of a bit.
    saving: usize,
    repeat: Repeat,
}

impl Best {
    /// Becomes a repeat that takes these `bits`, if that saves more.
    #[inline(always)]
    fn consider(&mut self, units: Units, repeat: Repeat, bits: usize) {
        let saving = (repeat.len() * units.rate).saturating_sub(256 * bits);
        if saving > self.saving && repeat.len() >= BYTES_PER_REPEAT {
            *self = Self { saving, repeat };
        }
    }
}

pub fn find(recorder: Recorder<'_>, units: Units, table: &mut Vec<u32>, kernel: Kernel) {
    let (bytes, units) = (recorder.bytes(), units.among_literals());
    let len = units.shortest(
        LAZY_SHORTEST[usize::from(bytes.len() > 2 * SHORT_BLOCK)
            + usize::from(bytes.len() > 4 * SHORT_BLOCK)],
    );
    let sources = Buckets::new(bytes, units, len, table);
    kernel.run_comparing(
        #[inline(always)]
        |comparer| match units.len {
            1 => parse(recorder, Units { len: 1, ..units }, comparer, sources),
            2 => parse(recorder, Units { len: 2, ..units }, comparer, sources),
            _ => parse(recorder, units, comparer, sources),
        },
    );
}

#[inline(always)]
fn parse(recorder: Recorder<'_>, units: Units, comparer: Comparer, mut sources: Buckets<'_>) {
    let (mut recorder, unit) = (recorder.with_unit(units.len), units.len);
    let limit = Words::of(recorder.bytes())
        .count()
        .saturating_sub(MARGIN + 2 * unit);
    let (mut at, mut remembered) = (recorder.anchor().max(units.head + unit), [unit; 2]);
    while at < limit {
        let mut best = best_at(&recorder, units, comparer, &mut sources, at, remembered);
        if best.saving == 0 {
            let step = unit * (1 + (at - recorder.anchor()) / (LAZY_PATIENCE * unit));
            at += step;
            sources.pass(at, unit, step);
            continue;
        }
        while best.repeat.len() < LAZY_SURE && at + unit < limit {
            let later = best_at(
                &recorder,
                units,
                comparer,
                &mut sources,
                at + unit,
                remembered,
            );
            if later.saving <= best.saving + DELAY {
                break;
            }
            (at, best) = (at + unit, later);
        }
        recorder.push(recorder.traced_back(best.repeat));
        if best.repeat.distance() != remembered[0] {
            remembered = [best.repeat.distance(), remembered[0]];
        }
        at = recorder.anchor();
        if at < limit {
            sources.pass_repeat(at, unit, best.repeat.len());
        }
    }
    recorder.finish();
}

/// The repeat from `at` on that saves most. Of two as long, the nearer is found first.
#[inline(always)]
fn best_at(
    recorder: &Recorder<'_>,
    units: Units,
    comparer: Comparer,
    sources: &mut Buckets<'_>,
    at: usize,
    remembered: [usize; 2],
) -> Best {
    let (words, unit, mut best) = (Words::of(recorder.bytes()), units.len, Best::default());
    for distance in remembered {
        if words.at(at - distance) as u32 == words.at(at) as u32 {
            best.consider(units, recorder.measure(comparer, at, distance), AGAIN_BITS);
        }
    }
    sources.each(
        at,
        unit,
        comparer,
        #[inline(always)]
        |then| {
            let len = best.repeat.len();
            let may_grow = len < LAZY_LONG && at + len < words.count();
            if may_grow
                && then < at
                && (words.at(then + len) ^ words.at(at + len)) as u8 == 0
                && (at - then).is_multiple_of(unit)
            {
                let bits = NEW_BITS + ((at - then) / unit).ilog2() as usize;
                best.consider(units, recorder.measure(comparer, at, at - then), bits);
            }
            may_grow
        },
    );
    best
}
