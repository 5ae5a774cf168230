//! Judging from a sample whether taking the numbers out of a text pays.

mod forms;
mod tuning;

pub use forms::form;
use smallvec::SmallVec;
use tuning::*;

use super::entry::{Entry, Turn};
use crate::kernel::Kernel;
use crate::level::Goal;
use crate::model::coding::Plan;
use crate::model::coding::numbers::{NumberPlan, Scan, Token, UNSCANNED};
use crate::part::MAX_LEN;
use crate::sampling;
use crate::size::Size;

/// For a text that is likely to take `as_text` with its numbers left in it. `tokens` is working memory.
pub fn propose(
    text: &[u8],
    as_text: Size,
    goal: Goal,
    kernel: Kernel,
    tokens: &mut Vec<Token>,
) -> Option<Entry<'static>> {
    let windows = scan(text, kernel, tokens);
    let is_flat = is_flat_list(&windows);
    let plan = Plan::Numbers(NumberPlan {
        fewest: FEWEST,
        list_labels: if is_flat { 0 } else { LIST_LABELS },
        short_stream: SHORT_STREAM,
    });

    let all_tokens = windows.iter().flat_map(|window| window.tokens);
    let (sampled, scanned) = (
        all_tokens.clone().count(),
        windows
            .iter()
            .map(|window| window.text.len() - UNSCANNED)
            .sum(),
    );
    let common = sampled - lone(all_tokens.map(|token| (token.label, 1)));
    let numbers = (common as u64 * text.len() as u64 / scanned as u64) as usize;
    let price = Size::bits(goal.price(NUMBER_TIME, numbers));

    let changes = windows.iter().flat_map(Scanned::changed_digits);
    let [pairs, changed, digits] = changes.fold([0; 3], |[pairs, changed, digits], own| {
        [pairs + 1, changed + usize::from(own > 0), digits + own]
    });
    let saved = Size::bits(BREAK_BITS * changed + digits).scaled(numbers, pairs);
    // Repeats may have predicted the digits that change, so a short text is held to a full block's price too. Of a text that
    // is nearly all repeats, it is known only that a byte takes less than a bit.
    let full_price = Goal::new(goal.effort, MAX_LEN).price(NUMBER_TIME, numbers);
    let most = if as_text > Size::ZERO {
        as_text.in_bits()
    } else {
        text.len()
    };
    (price + Size::bits(LEAST_SAVING.of(as_text.in_bits())) < saved
        && full_price < SURE_SAVING.of(most))
    .then_some(())?;

    let novel = lone(windows.iter().flat_map(Scanned::gaps));
    let marked = Size::bits(MARKER_BITS * sampled + NOVEL_BITS * novel).scaled(text.len(), scanned);
    let estimate = Size::bits(DIGIT_BITS * digits).scaled(numbers, pairs)
        + marked.min(as_text.less(TEXT_SAVING));
    let turn = if is_flat {
        Turn::First
    } else {
        Turn::ByEstimate(estimate + price)
    };
    Some(Entry {
        price,
        ..Entry::new(plan, turn)
    })
}

/// The sum of the weights of those keys that occur once.
fn lone(weighted: impl Iterator<Item = (u16, u16)>) -> usize {
    let mut all: SmallVec<[(u16, u16); 2048]> = weighted.collect();
    all.sort_unstable();
    let alike = all.chunk_by(|own, other| own.0 == other.0);
    alike
        .filter(|alike| alike.len() == 1)
        .map(|alike| usize::from(alike[0].1))
        .sum()
}

/// A window of the sample, and its numbers.
#[derive(Clone, Copy)]
struct Scanned<'a> {
    text: &'a [u8],
    tokens: &'a [Token],
}

type Scans<'a> = SmallVec<[Scanned<'a>; WINDOWS]>;

fn scan<'a>(text: &'a [u8], kernel: Kernel, tokens: &'a mut Vec<Token>) -> Scans<'a> {
    tokens.clear();
    let scan = |text: &'a [u8]| {
        let start = tokens.len();
        kernel.run_vectors(Scan {
            text,
            list_labels: LIST_LABELS,
            most: usize::MAX,
            tokens,
        });
        (text, start..tokens.len())
    };
    let windows: SmallVec<[_; WINDOWS]> =
        sampling::probes(text, WINDOWS, WINDOW).map(scan).collect();
    windows
        .into_iter()
        .map(|(text, range)| Scanned {
            text,
            tokens: &tokens[range],
        })
        .collect()
}

impl Scanned<'_> {
    /// All with the same places, but for the first, which may be cut.
    fn has_only_numbers(&self) -> bool {
        self.text
            .iter()
            .all(|byte| b"0123456789.- \r\n".contains(byte))
            && self
                .tokens
                .windows(2)
                .skip(1)
                .all(|pair| pair[0].places == pair[1].places)
    }

    /// A hash and the length of the text between each two numbers.
    fn gaps(&self) -> impl Iterator<Item = (u16, u16)> {
        self.tokens.windows(2).map(|pair| {
            let gap = &self.text
                [pair[0].start as usize + usize::from(pair[0].len)..pair[1].start as usize];
            (
                gap.iter().fold(0_u16, |hash, &byte| {
                    hash.wrapping_mul(31).wrapping_add(byte.into())
                }),
                gap.len() as u16,
            )
        })
    }

    /// For each number that follows another with its label, the digits from the first that differs on.
    fn changed_digits(&self) -> impl Iterator<Item = usize> {
        let mut latest = [None::<Token>; 256];
        self.tokens.iter().filter_map(move |&token| {
            let before = latest[usize::from(token.label) % latest.len()].replace(token)?;
            (before.label == token.label).then(|| self.digits_between(before, token))
        })
    }

    fn digits_between(&self, earlier: Token, later: Token) -> usize {
        let (earlier, later) = (earlier.text(self.text), later.text(self.text));
        let same = earlier
            .iter()
            .zip(later)
            .take_while(|(earlier, later)| earlier == later)
            .count();
        later[same..]
            .iter()
            .filter(|byte| byte.is_ascii_digit())
            .count()
    }
}

/// Whether the text has only numbers of one form, and its lines are no records: a number is more like one shortly before
/// it than like the one above it. Programs in Fortran write arrays in that way.
fn is_flat_list(windows: &[Scanned<'_>]) -> bool {
    // A title may stand among them.
    let all = windows.len();
    let windows: Scans<'_> = windows
        .iter()
        .copied()
        .filter(|window| window.has_only_numbers())
        .collect();
    if 2 * windows.len() <= all {
        return false;
    }
    let tokens = || windows.iter().flat_map(|window| window.tokens);
    let bytes = || windows.iter().flat_map(|window| window.text);
    let changes = |lag: usize| -> usize {
        let each = windows.iter().flat_map(|window| {
            window
                .tokens
                .windows(lag + 1)
                .map(move |span| window.digits_between(span[0], span[lag]))
        });
        256 * each.clone().sum::<usize>() / each.count().max(1)
    };
    let (count, lines) = (
        tokens().count(),
        bytes().filter(|&&byte| byte == b'\n').count(),
    );
    let scanned: usize = windows
        .iter()
        .map(|window| window.text.len() - UNSCANNED)
        .sum();
    let line = (2 * count * bytes().count() / (scanned * lines).max(1)).div_ceil(2);
    line == 1 || (1..line.min(LONGEST_RECORD + 1)).any(|lag| changes(lag) < changes(line))
}
