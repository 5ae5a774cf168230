//! Plans that have nothing to do with their bytes. Most are ones that the format allows.

use super::draws::Draws;
use crate::model::Model;
use crate::model::coding::Plan;
use crate::model::coding::columns::array::{Array, Column, Mapping};
use crate::model::coding::columns::decimals::{Decimals, MAX_PLACES};
use crate::model::coding::columns::dictionary::Order;
use crate::model::coding::columns::field::{Field, WIDTHS};
use crate::model::coding::columns::fit::{self, Fit, Tap};
use crate::model::coding::columns::predictor::{MAX_LAGS, longest_lag};
use crate::model::coding::contexts::ContextMap;
use crate::model::coding::mask::MaskPlan;
use crate::model::coding::numbers::{Form, Labelled, NumberPlan, Token};
use crate::model::coding::repeats::RepeatPlan;
use crate::model::coding::table::plan::{Dialect, Style, Table};
use crate::model::coding::text::shape::{Alignment, MAX_DIGITS, Scale};

pub fn any(model: Model, bytes: &[u8], draws: &mut Draws<'_>) -> Plan {
    match model {
        Model::Stored | Model::Plain => Plan::Plain,
        Model::Lanes | Model::Columns => Plan::Columns(arrays(bytes.len(), false, draws)),
        Model::Base => Plan::Base(arrays(bytes.len(), true, draws)),
        Model::Contexts => Plan::Contexts(context_map(bytes, draws)),
        Model::Repeats => {
            let unit = draws.pick(&[1, 1, 1, 2, 3, 4, 8, 13, 255, 256, 0]);
            Plan::Repeats(RepeatPlan {
                unit,
                head: draws.about_below(unit),
                fields: None,
            })
        }
        Model::Table => Plan::Table(table(draws)),
        Model::Numbers => Plan::Numbers(NumberPlan {
            fewest: draws.pick(&[0, 1, 1, 2, 5]),
            list_labels: draws.pick(&[0, 1, 8, 255]),
            short_stream: draws.pick(&[0, 9, 1024]),
        }),
        Model::Mask => Plan::Mask(mask(bytes, draws)),
    }
}

fn mask(bytes: &[u8], draws: &mut Draws<'_>) -> MaskPlan {
    if draws.one_in(3) {
        let range = |_| {
            let start = draws.below(bytes.len());
            start..start + draws.about_below(bytes.len() - start)
        };
        return MaskPlan::Headers((0..3).map(range).collect());
    }
    let field = Field {
        offset: 0,
        width: draws.pick(&[1, 1, 2, 2, 4, 4, 8, 3, 0]),
        is_big_endian: draws.one_in(2),
    };
    MaskPlan::Gaps {
        field,
        head: draws.about_below(field.width),
        channels: draws.pick(&[1, 1, 1, 2, 3, 7, 70, 0]),
        fill: bytes[draws.below(bytes.len())..]
            .first_chunk()
            .map_or(0, |&word| u64::from_le_bytes(word)),
        are_apart: draws.one_in(2),
    }
}

/// Most suit the first of some numbers.
pub fn form(numbers: Labelled<'_>, draws: &mut Draws<'_>) -> Form {
    let token = numbers.get(0);
    if token.places == Token::GROUPS || draws.one_in(8) {
        let zeroed = |&byte: &u8| {
            if byte.is_ascii_digit() && !draws.one_in(32) {
                b'0'
            } else {
                byte
            }
        };
        return Form::Groups(token.text(numbers.text).iter().map(zeroed).collect());
    }
    let places = token.places + draws.pick(&[0, 0, 0, 1, 2, 9]);
    Form::Decimal {
        places,
        fewest_places: draws.about_below(usize::from(places) + 1) as u8,
        whole: draws.pick(&[1, 1, 1, 1, 0, 2, 18]),
        width: draws.pick(&[0, 0, 0, 0, 3, 6, 32, 33]),
    }
}

fn arrays(len: usize, has_base: bool, draws: &mut Draws<'_>) -> Vec<Array> {
    let first = if draws.one_in(4) {
        draws.about_below(len)
    } else {
        len
    };
    let lens = [first, len.saturating_sub(first)]
        .into_iter()
        .filter(|&len| len > 0);
    lens.map(|len| array(len, has_base, draws)).collect()
}

fn array(len: usize, has_base: bool, draws: &mut Draws<'_>) -> Array {
    let (mut fields, mut offset, mut width) = (Vec::new(), 0, 1);
    for index in 0..draws.pick(&[1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 0, 40]) {
        if index == 0 || draws.one_in(2) {
            width = if draws.one_in(64) {
                draws.below(10)
            } else {
                draws.pick(&WIDTHS)
            };
        }
        fields.push(Field {
            offset,
            width,
            is_big_endian: draws.one_in(3),
        });
        offset += width + usize::from(draws.one_in(200));
    }
    let head = draws.about_below(offset);
    let (count, mut columns) = (len.saturating_sub(head) / offset.max(1), Vec::new());
    for field in fields {
        columns.push(column(field, count, &columns, has_base, draws));
    }
    Array { len, head, columns }
}

fn column(
    field: Field,
    count: usize,
    earlier: &[Column],
    has_base: bool,
    draws: &mut Draws<'_>,
) -> Column {
    let mapping = match draws.below(9) {
        8 => Mapping::Ranked {
            len: 1 + draws.below(count / 2),
        },
        0 => Mapping::Rotate,
        1 => Mapping::Shift(1 + draws.about_below((8 * field.width).saturating_sub(1))),
        2 => Mapping::Dictionary {
            len: 1 + draws.below(count / 2),
            order: draws.pick(&[Order::Ascending, Order::CommonFirst, Order::StraysLast]),
        },
        3 | 4 if field.width >= 4 || draws.one_in(64) => Mapping::Decimals(Decimals::new(
            draws.about_below(usize::from(MAX_PLACES) + 1) as u8,
            field.width,
        )),
        _ => Mapping::None,
    };
    let mut column = Column::mapped(field, mapping);
    let lanes = column.lanes();
    let (predictor, neighbour) = (&mut column.predictor, draws.about_below(earlier.len()));
    let is_alike = earlier
        .get(neighbour)
        .is_some_and(|other| other.lanes() == lanes);
    predictor.neighbour = draws
        .one_in(if is_alike { 2 } else { 200 })
        .then_some(neighbour);
    predictor.uses_base = draws.one_in(if has_base && mapping == Mapping::None {
        2
    } else {
        200
    });
    for _ in 0..draws.about_below(MAX_LAGS + 1) {
        let longest = draws.pick(&[1, 2, 40, usize::MAX]).min(longest_lag(count));
        predictor.lags.push(1 + draws.about_below(longest));
    }
    if draws.one_in(if column.can_be_tapped() && fit::segment_len(count) > 0 {
        3
    } else {
        200
    }) {
        column.fit = Some(Box::new(any_fit(count, earlier, draws)));
    }
    column
}

fn any_fit(count: usize, earlier: &[Column], draws: &mut Draws<'_>) -> Fit {
    let (own, rows) = (earlier.len(), fit::segment_len(count));
    let tap = |draws: &mut Draws<'_>| {
        let (column, longest) = (
            draws.below(own + 1),
            draws.pick(&[4, rows / 2]).min(rows / 2),
        );
        let column = if earlier.get(column).is_some_and(Column::can_be_tapped) || draws.one_in(200)
        {
            column
        } else {
            own
        };
        Tap {
            column,
            lag: draws.below(longest) + usize::from(column == own || draws.one_in(200)),
        }
    };
    let taps: Vec<Tap> = (0..draws.pick(&[1, 2, 3, 3, 5, 5, 9, 9, 20, 32, 33, 0]))
        .map(|_| tap(draws))
        .collect();
    let span = draws
        .one_in(if rows >= 128 { 2 } else { 64 })
        .then(|| draws.pick(&[128, 128, 256, 1 << 20, 200]));
    let weights = taps.len() * fit::sets(span, count) + usize::from(draws.one_in(64));
    Fit {
        taps,
        shift: draws.about_below(15) as u32,
        span,
        weights: (0..weights).map(|_| draws.below(1 << 16) as i16).collect(),
    }
}

fn context_map(bytes: &[u8], draws: &mut Draws<'_>) -> ContextMap {
    let classes = draws.pick(&[1, 2, 2, 3, 3, 5, 9, 128, 129]);
    let exception = |draws: &mut Draws<'_>| {
        let pair = bytes[draws.below(bytes.len())..]
            .first_chunk()
            .copied()
            .unwrap_or_default();
        (u16::from_be_bytes(pair), draws.below(classes) as u8)
    };
    let exceptions = (0..draws.below(9)).map(|_| exception(draws)).collect();
    ContextMap {
        base: Box::new([0; 256].map(|_| draws.below(classes) as u8)),
        exceptions,
    }
}

fn table(draws: &mut Draws<'_>) -> Table {
    let mut byte = |usual: &[u8]| {
        if draws.one_in(16) {
            draws.byte()
        } else {
            draws.pick(usual)
        }
    };
    let dialect = Dialect {
        separator: byte(b",,, ;\t|"),
        row_end: byte(b"\n\n\n\n\r}],"),
        has_quotes: draws.one_in(2),
    };
    let (count, few_shapes, short_stream) = (
        draws.pick(&[1, 2, 3, 3, 4, 4, 6, 6, 12, 40, 0]),
        draws.pick(&[0, 3, 240, 70_000]),
        draws.pick(&[0, 9, 1024]),
    );
    let style = |_| {
        let places = if draws.one_in(4) {
            draws.below(MAX_DIGITS + 1)
        } else {
            draws.below(4)
        };
        Style {
            scale: Scale {
                places: places as u8,
                point: if draws.one_in(8) {
                    draws.byte()
                } else {
                    draws.pick(b"..,")
                },
            },
            fewest_places: draws.below(places + 1) as u8,
            alignment: Alignment {
                stop: draws
                    .pick(&[0_usize, 0, 0, 30, 1 << 16])
                    .checked_sub(1)
                    .map_or(0, |end| draws.below(end)),
                is_right: draws.one_in(2),
            },
            neighbour: draws.one_in(4).then(|| draws.about_below(count)),
        }
    };
    Table {
        dialect,
        columns: (0..count).map(style).collect(),
        few_shapes,
        short_stream,
    }
}
