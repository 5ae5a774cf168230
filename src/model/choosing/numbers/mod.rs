//! Judging from a sample whether taking the numbers out of a text pays.

mod forms;
mod tuning;

pub use forms::form;
use tuning::*;

use super::entry::{Entry, Turn};
use crate::kernel::Kernel;
use crate::level::Goal;
use crate::model::coding::Plan;
use crate::model::coding::numbers::{NumberPlan, Scan, Token, UNSCANNED};
use crate::sampling;
use crate::size::Size;

/// For a text that is likely to take `as_text` with its numbers left in it.
pub fn propose(text: &[u8], as_text: Size, goal: Goal, kernel: Kernel) -> Option<Entry<'static>> {
    let windows: Vec<Scanned<'_>> = sampling::probes(text, WINDOWS, WINDOW)
        .map(|window| Scanned::of(window, kernel))
        .collect();
    let is_flat = is_flat_list(&windows);
    let plan = Plan::Numbers(NumberPlan {
        fewest: FEWEST,
        list_labels: if is_flat { 0 } else { LIST_LABELS },
        short_stream: SHORT_STREAM,
    });

    let mut labels: Vec<u16> = windows
        .iter()
        .flat_map(|window| &window.tokens)
        .map(|token| token.label)
        .collect();
    labels.sort_unstable();
    let common: usize = labels
        .chunk_by(PartialEq::eq)
        .map(<[u16]>::len)
        .filter(|&count| count > 1)
        .sum();
    let scanned: usize = windows
        .iter()
        .map(|window| window.text.len() - UNSCANNED)
        .sum();
    let numbers = (common as u64 * text.len() as u64 / scanned as u64) as usize;
    let price = Size::bits(goal.price(NUMBER_TIME, numbers));

    let changes: Vec<usize> = windows.iter().flat_map(Scanned::changed_digits).collect();
    let in_all = |each: fn(usize) -> usize| {
        Size::bits(
            changes
                .iter()
                .filter(|&&digits| digits > 0)
                .map(|&digits| each(digits))
                .sum(),
        )
        .scaled(numbers, changes.len())
    };
    // Repeats may have predicted the digits that change. Of a text that is nearly all repeats, no size is known.
    let most = if as_text > Size::ZERO {
        Size::bits(SURE_SAVING.of(as_text.in_bits()))
    } else {
        Size::bytes(text.len())
    };
    let saved = in_all(|digits| BREAK_BITS + digits).min(most);
    let estimate = in_all(|digits| DIGIT_BITS * digits) + as_text.less(TEXT_SAVING);
    let turn = if is_flat {
        Turn::First
    } else {
        Turn::ByEstimate(estimate)
    };
    (price < saved).then(|| Entry {
        price,
        ..Entry::new(plan, turn)
    })
}

/// A window of the sample, and its numbers.
struct Scanned<'a> {
    text: &'a [u8],
    tokens: Vec<Token>,
}

impl<'a> Scanned<'a> {
    fn of(text: &'a [u8], kernel: Kernel) -> Self {
        let mut tokens = Vec::new();
        kernel.run_vectors(Scan {
            text,
            list_labels: LIST_LABELS,
            most: text.len(),
            tokens: &mut tokens,
        });
        Self { text, tokens }
    }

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
    let windows: Vec<_> = windows
        .iter()
        .filter(|window| window.has_only_numbers())
        .collect();
    if 2 * windows.len() <= all {
        return false;
    }
    let tokens = || windows.iter().flat_map(|window| &window.tokens);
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
