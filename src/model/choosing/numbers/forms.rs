//! Choosing how a column writes its numbers.

use smallvec::SmallVec;

use super::tuning::*;
use crate::model::choosing::table::mode;
use crate::model::coding::numbers::{Form, Labelled, Token};
use crate::model::coding::text::shape::{MAX_DIGITS, SPAN};
use crate::sampling;

/// The form that most of a label's numbers fit, unless they are better left in the text.
pub fn form(numbers: Labelled<'_>) -> Option<Form> {
    let text = numbers.text;
    let pairs = sampling::windows(PAIRS.min(numbers.count() / 2), 2, numbers.count());
    let sample: SmallVec<[Token; 2 * PAIRS]> = pairs
        .flat_map(|at| [numbers.get(at), numbers.get(at + 1)])
        .collect();
    // A constant costs nothing in the text.
    let first = sample.first()?.text(text);
    sample
        .iter()
        .any(|token| token.text(text) != first)
        .then_some(())?;
    let (places, _) = mode(sample.iter().map(|token| token.places.into()));
    if places == usize::from(Token::GROUPS) {
        let own = sample
            .iter()
            .find(|token| token.places == Token::GROUPS)?
            .text(text);
        return Some(Form::Groups(
            own.iter()
                .map(|&byte| if byte.is_ascii_digit() { b'0' } else { byte })
                .collect(),
        ));
    }
    let decimals = sample.iter().filter(|token| token.places != Token::GROUPS);
    Some(decimal(
        &decimals
            .map(|&token| Spelt::of(text, token))
            .collect::<SmallVec<[_; 2 * PAIRS]>>(),
    ))
}

/// How one decimal is written.
struct Spelt {
    whole: usize,
    places: usize,
    /// Whether a zero stands first, and last after the point.
    has_zeros: [bool; 2],
    len: usize,
    spaces: usize,
}

impl Spelt {
    fn of(text: &[u8], token: Token) -> Self {
        let (own, places) = (token.text(text), usize::from(token.places));
        let digits = own.strip_prefix(b"-").unwrap_or(own);
        let before = text[..token.start as usize]
            .iter()
            .rev()
            .take(SPAN - own.len());
        Self {
            whole: digits.len() - places - usize::from(places > 0),
            places,
            has_zeros: [
                matches!(digits[0], b'0' | b'.'),
                places > 0 && digits.ends_with(b"0"),
            ],
            len: own.len(),
            spaces: before.take_while(|&&byte| byte == b' ').count(),
        }
    }
}

fn decimal(sample: &[Spelt]) -> Form {
    let all = |of: fn(&Spelt) -> usize| sample.iter().map(of);
    let with_zero = |side: usize| sample.iter().filter(move |own| own.has_zeros[side]);
    let mut places: SmallVec<[usize; 2 * PAIRS]> = all(|own| own.places).collect();
    places.sort_unstable();
    let widest = all(|own| own.whole).fold(1, usize::max).min(MAX_DIGITS);
    let most = places[LONGER.off(places.len()) - 1].min(MAX_DIGITS - widest);
    let fewest = match mode(with_zero(1).map(|own| own.places)) {
        (_, 0) if places[0] < most => 0,
        (_, 0) => most,
        (kept, _) => kept.min(most),
    };
    let whole = match mode(with_zero(0).map(|own| own.whole)) {
        (_, 0) => 1,
        (padded, _) => padded,
    };
    let (width, aligned) = mode(all(|own| own.spaces + own.len));
    let is_padded = aligned > mode(all(|own| own.spaces)).1;
    Form::Decimal {
        places: most as u8,
        fewest_places: fewest as u8,
        whole: whole as u8,
        width: u8::from(is_padded) * width as u8,
    }
}
