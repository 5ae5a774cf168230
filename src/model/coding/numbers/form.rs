//! A column's *form*: the one way in which its numbers are written.

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::model::coding::text::parser::{DigitPlaces, Parser};
use crate::model::coding::text::shape::{Filling, MAX_DIGITS, SPAN, Scale, Shape};

#[derive(Clone, Debug, PartialEq)]
pub enum Form {
    Decimal {
        /// The numbers count units of this many places after the point.
        places: u8,
        /// Zeros at the end are dropped while more places than these are left.
        fewest_places: u8,
        /// The fewest digits before the point.
        whole: u8,
        /// Spaces go before a number that is shorter.
        width: u8,
    },
    /// Groups of digits, as in a date. Each `0` of this text is a digit of the number.
    Groups(Vec<u8>),
}

impl Form {
    /// Whether the format allows it.
    pub(super) fn is_valid(&self) -> bool {
        match *self {
            Self::Decimal {
                places,
                fewest_places,
                whole,
                width,
            } => {
                usize::from(places) + usize::from(whole.max(1)) <= MAX_DIGITS
                    && fewest_places <= places
                    && usize::from(width) <= SPAN
            }
            Self::Groups(ref text) => {
                let digits = text.iter().filter(|&&byte| byte == b'0').count();
                text.len() <= SPAN && (1..=MAX_DIGITS).contains(&digits)
            }
        }
    }

    pub(super) fn width(&self) -> usize {
        match *self {
            Self::Decimal { width, .. } => width.into(),
            Self::Groups(_) => 0,
        }
    }

    /// The form as a printer takes it.
    pub(super) fn shape(&self) -> (Shape, Scale) {
        match *self {
            Self::Decimal {
                places,
                fewest_places,
                whole,
                ..
            } => {
                let filling = Filling::Decimal {
                    at: 0,
                    whole,
                    places: fewest_places,
                };
                (
                    Shape::new(&[], filling),
                    Scale {
                        places,
                        point: b'.',
                    },
                )
            }
            Self::Groups(ref text) => (
                Shape::new(&[text], Filling::Digits { at: 0 }),
                Scale::default(),
            ),
        }
    }

    /// The parser for numbers of `len` bytes with this sign and these `own_places`, if the form prints any such. It reads only
    /// what the form prints in the same way.
    pub(super) fn parser(
        &self,
        len: usize,
        is_negative: bool,
        own_places: usize,
    ) -> Option<Parser> {
        let mut text = [b'1'; SPAN];
        let mut digits_at = DigitPlaces::default();
        let mut lowest_power = 0;
        match *self {
            Self::Groups(ref own) => {
                (own.len() == len).then(|| text[..len].copy_from_slice(own))?;
            }
            Self::Decimal {
                places,
                fewest_places,
                whole,
                ..
            } => {
                let [places, fewest_places, whole] =
                    [places, fewest_places, whole].map(usize::from);
                let point = len.checked_sub(own_places + usize::from(own_places > 0))?;
                let own_whole = point.checked_sub(is_negative.into())?;
                let fits = (fewest_places..=places).contains(&own_places)
                    && (whole..=MAX_DIGITS - places).contains(&own_whole);
                fits.then_some(())?;
                text[..usize::from(is_negative)].fill(b'-');
                text[point] = b'.';
                lowest_power = (places - own_places) as u8;
                digits_at.is_negative = is_negative;
                digits_at.first = (own_whole > whole).then_some(is_negative.into());
                digits_at.last = (own_places > fewest_places).then(|| len as u8 - 1);
            }
        }
        let digit = if matches!(self, Self::Groups(_)) {
            b'0'
        } else {
            b'1'
        };
        let places = (0..len as u8)
            .rev()
            .filter(|&at| text[usize::from(at)] == digit);
        digits_at.digits = places.zip(lowest_power..).collect();
        Some(Parser::new(&text[..len], &digits_at))
    }

    pub(super) fn write(&self, sink: &mut Sink) {
        match *self {
            Self::Decimal {
                places,
                fewest_places,
                whole,
                width,
            } => sink.put(&[0, places, fewest_places, whole, width]),
            Self::Groups(ref text) => {
                sink.put(&[1, text.len() as u8]);
                sink.put(text);
            }
        }
    }

    pub(super) fn read(bytes: &mut Cursor<'_>) -> Result<Self, Fault> {
        let form = match bytes.byte()? {
            0 => {
                let [places, fewest_places, whole, width] = bytes.array()?;
                Self::Decimal {
                    places,
                    fewest_places,
                    whole,
                    width,
                }
            }
            1 => {
                let len = bytes.number(1)?;
                Self::Groups(bytes.take(len)?.to_vec())
            }
            value => {
                return Err(Fault::Unknown {
                    field: "form of numbers",
                    value,
                });
            }
        };
        require(form.is_valid(), Damage::Marked).map(|()| form)
    }
}

/// How a column's numbers are stored.
pub(super) struct Storage {
    pub count: usize,
    /// The bytes in each.
    pub width: usize,
    /// Whether each is the zigzag of its step from the number before. Otherwise it is the number less the base.
    pub has_steps: bool,
    /// With steps, the number before the first.
    pub base: i64,
}

impl Storage {
    pub fn write(&self, sink: &mut Sink) {
        sink.put_number(self.count, 3);
        sink.put(&[self.width as u8, self.has_steps.into()]);
        sink.put(&self.base.to_le_bytes());
    }

    pub fn read(bytes: &mut Cursor<'_>) -> Result<Self, Fault> {
        let (count, width, steps) = (bytes.number(3)?, bytes.number(1)?, bytes.byte()?);
        require(width <= 8 && steps <= 1, Damage::Marked)?;
        Ok(Self {
            count,
            width,
            has_steps: steps == 1,
            base: i64::from_le_bytes(bytes.array()?),
        })
    }
}
