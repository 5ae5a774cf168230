//! The search finds each layout from the bytes alone.

use huff::plan::{Array, Column, Mapping};
use huff::{Level, Options};
use proptest::prelude::*;

use crate::arrays::*;
use crate::plans::{arrays_of, has_column, has_record, has_row};
use crate::round_trips::Coders;
use crate::{compress_with, properties, samples};

/// Checks the round trip, and returns the compressed size and the arrays.
fn found(input: &[u8]) -> (usize, Vec<Array>) {
    let len = Coders::new().check_at(Level::Default, input);
    (len, arrays_of(&huff::compress(input)))
}

fn field() -> impl Strategy<Value = Field> {
    (prop::sample::select(&[1, 2, 3, 4, 8][..]), any::<bool>())
}

proptest! {
    #![proptest_config(properties(40))]

    /// Steps of this size hold 4.6 bits.
    #[test]
    fn channels_of_one_type(field in field(), channels in 1..=16_usize, header in 0..600_usize, seed: u64) {
        let count = 60_000 / channels;
        let input = [samples::noise(header), records(&vec![field; channels], count, 6.0, seed)].concat();
        let (len, arrays) = found(&input);
        prop_assert!(len < 60_000 * 6 / 8 + 2 * header, "{len}: {arrays:?}");
    }

    #[test]
    fn records_of_mixed_fields(fields in prop::collection::vec(field(), 2..=16), header in 0..600_usize, seed: u64) {
        let input = [samples::noise(header), records(&fields, 5000, 6.0, seed)].concat();
        let record: usize = fields.iter().map(|field| field.0).sum();
        let (len, arrays) = found(&input);
        prop_assert!(has_record(&arrays, record), "{arrays:?}");
        prop_assert!(len < fields.len() * 5000 * 7 / 8 + 2 * header, "{len}: {arrays:?}");
    }

    #[test]
    fn rows(field in field(), channels in 1..=3_usize, row in 130..600_usize) {
        let (_, arrays) = found(&image(field, channels, row, 150));
        prop_assert!(has_row(&arrays, row), "{arrays:?}");
    }
}

#[test]
fn each_step_is_used_where_it_suits() {
    let check = |input: Vec<u8>, is_it: &dyn Fn(&Column) -> bool| {
        let (_, arrays) = found(&input);
        assert!(has_column(&arrays, is_it), "{arrays:?}");
        Coders::new().check(&input);
    };
    check(image((1, false), 3, 768, 64), &|column| {
        column.predictor.neighbour.is_some()
    });
    for order in [2, 3] {
        check(curve(80_000, order), &|column| {
            column.predictor.lags.starts_with(&[1; 3][..order])
        });
    }
    check(identifiers(80_000, 100), &|column| {
        matches!(column.mapping, Mapping::Dictionary { .. })
    });
    for width in [4, 8] {
        check(prices(80_000, width), &|column| {
            column.field.width == width
                && matches!(column.mapping, Mapping::Decimals(decimals) if decimals.places == 2)
        });
    }
    check(records(&[(8, true); 16], 2000, 6.0, 1), &|column| {
        column.field.offset + column.field.width == 128
    });
}

/// Channels that move together cost little, but only if the record starts with the first of them.
#[test]
fn a_record_starts_at_the_right_channel_after_any_header() {
    for (width, channels) in [(1, 3), (2, 2), (3, 2), (2, 6)] {
        let one = records(&[(width, false)], 30_000, 6.0, 1);
        // Each channel has an offset of its own, or the record would be one sample.
        let mut all = Vec::new();
        for sample in one.chunks(width) {
            for channel in 0..channels as u8 {
                all.extend(&sample[..width - 1]);
                all.push(sample[width - 1].wrapping_add(40 * channel));
            }
        }
        let alone = huff::compress(&one).len();
        for header in 0..width * channels {
            let (len, arrays) = found(&[&samples::noise(header), &all[..]].concat());
            assert!(
                len < alone * 105 / 100,
                "{header}: {len}, {alone}: {arrays:?}"
            );
        }
    }
}

#[test]
fn a_header_with_spaces_does_not_make_a_bright_image_text() {
    let mut level = 0.0_f64;
    let pixels = samples::generate(200_000, |random, _| {
        level = (level + random.normal() * 2.0).clamp(0.0, 200.0);
        [50 + level as u8]
    });
    let (_, arrays) = found(&[&b"width 500, height 400".repeat(9), &pixels[..]].concat());
    assert!(
        has_column(&arrays, |column| column.predictor.lags.starts_with(&[1])),
        "{arrays:?}"
    );
}

/// The bytes of a zero are alike, so the byte before is as close as the one a number before.
#[test]
fn weights_of_which_half_are_zeros_are_still_numbers() {
    let pruned = samples::generate(400_000, |random, _| {
        let weight = (random.normal() as f32).to_le_bytes();
        if random.below(2) == 0 { weight } else { [0; 4] }
    });
    let (_, arrays) = found(&pruned);
    assert!(has_record(&arrays[..1], 4), "{arrays:?}");
}

/// A count, and three indexes that are nearer to each other than to those of the face before.
#[test]
fn the_faces_of_a_mesh_are_records() {
    let faces = samples::generate(13 * 20_000, |random, index| {
        let first = 9 * index as u32 + random.below(12_000) as u32;
        let corners = [first, first + 1, first + 2 + random.below(3) as u32];
        [3].into_iter()
            .chain(corners.into_iter().flat_map(u32::to_le_bytes))
    });
    let (_, arrays) = found(&faces);
    assert!(has_record(&arrays, 13), "{arrays:?}");
}

/// Broad stripes slant by one record a row, so the bytes are closest at a lag of 401. The fine
/// grain that is worth predicting runs straight down.
#[test]
fn a_row_is_found_beside_the_lag_of_slanting_stripes() {
    let grain = samples::noise(400);
    let pixels = samples::generate(400 * 300, |_, index| {
        let (x, y) = (index % 400, index / 400);
        let stripes = ((x as f64 - y as f64) / 16.0).sin() * 70.0;
        [(75.0 + stripes) as u8 + grain[x] % 4 + (y / 3) as u8]
    });
    let (_, arrays) = found(&pixels);
    assert!(has_row(&arrays, 400), "{arrays:?}");
}

#[test]
fn each_array_in_a_block_gets_its_own_layout() {
    let parts = [
        records(&[(4, false); 3], 20_000, 6.0, 1),
        samples::text(100_000),
        records(&[(3, true), (2, false)], 50_000, 6.0, 2),
    ];
    let apart: usize = parts.iter().map(|part| huff::compress(part).len()).sum();
    let (len, arrays) = found(&parts.concat());
    assert!(
        has_record(&arrays, 12) && has_record(&arrays, 5),
        "{arrays:?}"
    );
    assert!(len < apart * 105 / 100, "{len} and {apart}");
}

#[test]
fn a_higher_level_finds_more() {
    let input = image((2, true), 1, 300, 300);
    let [fast, default, best] = [Level::Fast, Level::Default, Level::Best]
        .map(|level| compress_with(&Options::new().level(level), &input).len());
    assert!(best <= default && default < fast && fast < input.len() / 2);
}

#[test]
fn steady_stretches_between_changes_come_back() {
    let mut level = 0_u32;
    let steps = samples::generate(300_000, |random, _| {
        level = level.wrapping_add(if random.below(700) == 0 {
            random.next() as u32
        } else {
            0
        });
        level.to_be_bytes()
    });
    Coders::new().check(&steps);
    Coders::new().check(&bursts(200_000));
}

/// One channel alone, with the others as its neighbours in time, already does far better than the
/// bytes of the record promise. The record must be priced all the same.
#[test]
fn channels_that_move_together_stay_a_record() {
    let (one, mut all) = (curve(20_000, 2), Vec::new());
    for sample in one.as_chunks().0 {
        for channel in 0..8 {
            all.extend(
                i32::from_le_bytes(*sample)
                    .wrapping_add(40 * channel)
                    .to_le_bytes(),
            );
        }
    }
    let (alone, (len, arrays)) = (huff::compress(&one).len(), found(&all));
    assert!(len < alone + 500, "{len}, {alone}: {arrays:?}");
}
