//! The search finds each layout from the bytes alone.

use huff::{Level, Options};
use proptest::prelude::*;

use crate::arrays::*;
use crate::round_trips::Coders;
use crate::{blocks_of, compress_with, properties, samples};

/// Checks the round trip, and returns the compressed size and the blocks' settings.
fn found(input: &[u8]) -> (usize, String) {
    let len = Coders::new().check_at(Level::Default, input);
    let blocks = blocks_of(&huff::compress(input)).into_iter();
    (len, blocks.map(|(_, settings)| settings).collect())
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
        let (len, settings) = found(&input);
        prop_assert!(len < 60_000 * 6 / 8 + 2 * header, "{len}: {settings}");
    }

    #[test]
    fn records_of_mixed_fields(fields in prop::collection::vec(field(), 2..=16), header in 0..600_usize, seed: u64) {
        let input = [samples::noise(header), records(&fields, 5000, 6.0, seed)].concat();
        let record: usize = fields.iter().map(|field| field.0).sum();
        let (len, settings) = found(&input);
        prop_assert!(settings.contains(&format!("records of {record} bytes")), "{settings}");
        prop_assert!(len < fields.len() * 5000 * 7 / 8 + 2 * header, "{len}: {settings}");
    }

    #[test]
    fn rows(field in field(), channels in 1..=3_usize, row in 130..600_usize) {
        let (_, settings) = found(&image(field, channels, row, 150));
        prop_assert!(settings.contains(&format!("rows of {row}:")), "{settings}");
    }
}

#[test]
fn each_step_is_used_where_it_suits() {
    let cases = [
        (image((1, false), 3, 768, 64), "less column"),
        (curve(80_000, 2), "by lag 1+1"),
        (curve(80_000, 3), "by lag 1+1+1"),
        (identifiers(80_000, 100), " values"),
        (prices(80_000, 4), "4 bytes with 2 decimals"),
        (prices(80_000, 8), "8 bytes with 2 decimals"),
        (
            records(&[(8, true); 16], 2000, 6.0, 1),
            "records of 128 bytes",
        ),
    ];
    for (input, words) in cases {
        let (_, settings) = found(&input);
        assert!(settings.contains(words), "{words}: {settings}");
        Coders::new().check(&input);
    }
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
            let (len, settings) = found(&[&samples::noise(header), &all[..]].concat());
            assert!(
                len < alone * 105 / 100,
                "{header}: {len}, {alone}: {settings}"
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
    let (_, settings) = found(&[&b"width 500, height 400".repeat(9), &pixels[..]].concat());
    assert!(settings.contains("by lag 1"), "{settings}");
}

/// The bytes of a zero are alike, so the byte before is as close as the one a number before.
#[test]
fn weights_of_which_half_are_zeros_are_still_numbers() {
    let pruned = samples::generate(400_000, |random, _| {
        let weight = (random.normal() as f32).to_le_bytes();
        if random.below(2) == 0 { weight } else { [0; 4] }
    });
    let (_, settings) = found(&pruned);
    assert!(settings.starts_with("records of 4 bytes"), "{settings}");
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
    let (_, settings) = found(&faces);
    assert!(settings.contains("records of 13 bytes"), "{settings}");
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
    let (_, settings) = found(&pixels);
    assert!(settings.contains("rows of 400:"), "{settings}");
}

#[test]
fn each_array_in_a_block_gets_its_own_layout() {
    let parts = [
        records(&[(4, false); 3], 20_000, 6.0, 1),
        samples::text(100_000),
        records(&[(3, true), (2, false)], 50_000, 6.0, 2),
    ];
    let apart: usize = parts.iter().map(|part| huff::compress(part).len()).sum();
    let (len, settings) = found(&parts.concat());
    assert!(
        settings.contains("records of 12 bytes") && settings.contains("records of 5 bytes"),
        "{settings}"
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
    let (alone, (len, settings)) = (huff::compress(&one).len(), found(&all));
    assert!(len < alone + 500, "{len}, {alone}: {settings}");
}
