//! Proposing repeats of bytes, or of an array's records, from what a probe shows.

use super::matching::{SHORT_BLOCK, Units};
use super::probe::Probe;
use crate::kernel::Kernel;
use crate::level::Time;
use crate::model::columns::{Array, is_text};
use crate::model::stack::Candidate;
use crate::model::survey::Survey;
use crate::share::Share;
use crate::size::Size;

/// A shorter block cannot pay for the tables of the streams.
const MIN_LEN: usize = 256;
const STREAM_TABLES: Size = Size::bits(300);

/// For each byte, looking for repeats, and copying them.
const FINDING_TIME: Time = Time::nanoseconds(0.6);
const COPYING_TIME: Time = Time::nanoseconds(0.02);

pub struct RepeatPlan {
    pub units: Units,
    /// Those of the literals, if the units are records.
    pub fields: Option<Array>,
    /// For bytes, the size by the probe alone and that in the plain model, unless no probe can judge them.
    probed: Option<[Size; 2]>,
}

impl RepeatPlan {
    /// A second estimate, now that another model has shown how much of the block it explains.
    pub fn estimate_beside(&self, rival: Size) -> Option<Size> {
        let [probed, plain] = self.probed?;
        Some(in_whole_block(probed, plain, rival.min(plain)))
    }
}

/// Plans with the same unit give about the same repeats.
impl PartialEq for RepeatPlan {
    fn eq(&self, other: &Self) -> bool {
        self.units.len == other.units.len
    }
}

pub fn propose(
    survey: &Survey<'_>,
    probe: &mut Probe,
    table: &mut Vec<u32>,
    kernel: Kernel,
    offer: &mut dyn FnMut(Candidate),
) {
    /// What literals lose by having no rows to be predicted from. It saves 3 % of the time on arrays.
    const ROWS_LOSS: Share = Share::percent(5.0);

    let (bytes, goal) = (survey.subject.bytes, survey.goal);
    if goal.effort.finder.is_none() || bytes.len() < MIN_LEN {
        return;
    }
    let (plain, size) = (survey.plain, survey.size.min(survey.plain));
    let units = |len: usize, head: usize, size: Size| Units {
        len,
        head,
        rate: size.scaled(256, bytes.len()).in_bits(),
        is_sparse: false,
    };
    let time = match is_sparse(size, bytes.len()) {
        true => Size::ZERO,
        false => Size::bits(goal.price(FINDING_TIME, bytes.len())),
    };
    let pays =
        |estimate: Size| (estimate + STREAM_TABLES).less(goal.effort.tolerance) + time < size;
    let mut offer =
        |units: Units, fields: Option<Array>, probed: Option<[Size; 2]>, estimate: Size| {
            offer(Candidate {
                price: Size::bits(goal.price(COPYING_TIME, bytes.len())),
                needs_own_block: true,
                ..Candidate::new(
                    RepeatPlan {
                        units,
                        fields,
                        probed,
                    },
                    estimate,
                )
            });
        };

    // The probe of a short block is too short to show the words of a text.
    if bytes.len() <= SHORT_BLOCK && plain > Size::bytes(bytes.len() / 2) && is_text(bytes) {
        return offer(units(1, 0, plain), None, None, Size::ZERO);
    }
    let array = survey.main_array().map(|(start, found)| {
        let array = &found.plan.array;
        (array, (start + array.head) % array.record())
    });
    let (head, step) = array.map_or((0, 1), |(array, head)| (head, array.grain()));
    probe.look(bytes, head % step, step, table, kernel);

    let of_bytes = units(1, 0, plain);
    // Where the windows hold one value alone, they show nothing to save.
    let probed = (probe.size(bytes, of_bytes)).or(is_sparse(plain, bytes.len()).then_some(plain));
    let by_bytes = probed.and_then(|probed| {
        let is_sparse = is_sparse(probed, bytes.len());
        let estimate = in_whole_block(probed, plain, size);
        let estimate = if is_sparse {
            Size::ZERO
        } else {
            pays(estimate).then_some(estimate + STREAM_TABLES)?
        };
        Some((
            Units {
                is_sparse,
                ..of_bytes
            },
            estimate,
        ))
    });
    if let Some((array, head)) = array.filter(|(array, _)| array.record() > 1) {
        let units = units(array.record(), head, size);
        let loss = Size::bits(array.row().map_or(0, |_| ROWS_LOSS.of(size.in_bits())));
        // The probe does not see how much cheaper the literals of records are. So they go first.
        let rival = by_bytes.map(|(_, estimate)| estimate);
        if let Some(estimate) = probe.size(bytes, units).filter(|&estimate| {
            pays(estimate + loss)
                || rival.is_some_and(|rival| rival < size.less(ROWS_LOSS).less(ROWS_LOSS))
        }) {
            offer(
                units,
                Some(array.fields_from(head)),
                None,
                rival
                    .into_iter()
                    .fold(estimate.less(ROWS_LOSS) + STREAM_TABLES, Size::min),
            );
        }
    }
    if let Some((units, estimate)) = by_bytes {
        let probed = probed.filter(|_| !units.is_sparse);
        offer(units, None, probed.map(|probed| [probed, plain]), estimate);
    }
}

/// Whether `len` bytes of this size are long runs, which samples misjudge and any finder passes quickly.
fn is_sparse(size: Size, len: usize) -> bool {
    /// A short block may take a bit a byte, up to this many. A long one may take a quarter.
    const SHORT_BITS: usize = 64 << 10;
    size < Size::bits((len / 4).max(len.min(SHORT_BITS)))
}

/// A whole block has more short repeats than the probe's windows show: the more so the more those saved on
/// the `plain` size, and the less so the more arrays explain, which give the size `with_arrays`.
fn in_whole_block(probed: Size, plain: Size, with_arrays: Size) -> Size {
    let factors = [probed, with_arrays, with_arrays].map(Size::in_bits);
    let unseen = (factors.into_iter()).fold(plain.saturating_sub(probed), |unseen, factor| {
        unseen.scaled(factor, plain.in_bits())
    });
    // Where nearly all repeats, the windows' own starts are most of what they show, and an array would win wrongly.
    let estimate = probed.saturating_sub(unseen.min(probed.scaled(1, 3)));
    if probed < plain.scaled(1, 3) && with_arrays < plain {
        estimate.scaled(1, 2)
    } else {
        estimate
    }
}
