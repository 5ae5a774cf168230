//! Nearly equal data is nearly equal in size, and a true hint does no harm.

use huff::plan::Mapping;
use huff::{Field, Layout, Options};
use proptest::prelude::*;

use crate::arrays::{image, put, records, sound, volume};
use crate::plans::{arrays_of, has_column};
use crate::round_trips::Coders;
use crate::samples::{self, Random};
use crate::{compress_with, fast, properties};

/// An array of one of four kinds, its fields and its shape.
fn array(kind: usize, seed: u64) -> (Vec<u8>, Vec<Field>, Vec<u64>) {
    let mut random = Random(seed);
    let field = ([2, 2, 3, 4][random.below(4)], random.below(3) == 0);
    let told = |(width, is_big_endian)| match is_big_endian {
        true => Field::integer(width).big_endian(),
        false => Field::integer(width),
    };
    let (bytes, fields, shape) = match kind {
        0 => {
            let (channels, frames) = (1 + random.below(2), 30_000 + random.below(30_000));
            (
                sound(field, channels, frames, seed),
                vec![field],
                vec![frames, channels],
            )
        }
        1 => {
            let (channels, row) = ([1, 3, 6, 13][random.below(4)], 130 + random.below(200));
            (
                image(field, channels, row, 90),
                vec![field],
                vec![90, row, channels],
            )
        }
        2 => {
            let (row, rows) = (30 + random.below(60), 30 + random.below(60));
            (
                volume(field, [24, rows, row], 0, seed),
                vec![field],
                vec![24, rows, row],
            )
        }
        _ => {
            let fields: Vec<_> = (0..2 + random.below(8))
                .map(|_| ([1, 2, 4, 8][random.below(4)], field.1))
                .collect();
            (records(&fields, 9000, 6.0, seed), fields, vec![9000])
        }
    };
    (
        bytes,
        fields.into_iter().map(told).collect(),
        shape.into_iter().map(|side| side as u64).collect(),
    )
}

/// For a failure's message.
fn settings(file: &[u8]) -> String {
    arrays_of(file)
        .iter()
        .map(|array| format!("{array}. "))
        .collect()
}

/// The search judges from samples, so it may miss now and then.
#[test]
fn a_trim_or_a_prefix_seldom_changes_the_size_much() {
    let (mut random, mut misses) = (Random(1), Vec::new());
    for case in 0..60 {
        let ((bytes, ..), trim) = (array(case % 4, random.next()), 1 + random.below(500));
        let whole = huff::compress(&bytes);
        for twin in [
            &bytes[trim..],
            &bytes[..bytes.len() - trim],
            &[&samples::text(trim), &bytes[..]].concat(),
        ] {
            let file = huff::compress(twin);
            let (less, more) = (file.len().min(whole.len()), file.len().max(whole.len()));
            // Lanes that were constant need tables once a stray byte is in them.
            if more > less * 110 / 100 + 2 * trim + 800 {
                misses.push(format!(
                    "{less}, {more}: {}; {}",
                    settings(&whole),
                    settings(&file)
                ));
            }
        }
        assert!(
            whole.len() < fast(&bytes).len() * 102 / 100,
            "{}",
            settings(&whole)
        );
    }
    assert!(misses.len() <= 3 * 60 / 20, "{misses:#?}");
}

proptest! {
    #![proptest_config(properties(60))]

    #[test]
    fn a_true_hint_does_no_harm(kind in 0..4_usize, seed: u64) {
        let (bytes, fields, shape) = array(kind, seed);
        let told = compress_with(&Options::new().layout(Layout::new(&fields, &shape).unwrap()), &bytes);
        let untold = huff::compress(&bytes);
        prop_assert!(told.len() <= untold.len() * 102 / 100 + 20, "{}, {}: {}; {}", told.len(), untold.len(), settings(&told), settings(&untold));
    }
}

#[test]
fn planes_are_found_with_and_without_bytes_between_them() {
    for (sides, gap) in [([24, 40, 50], 0), ([24, 64, 128], 2), ([12, 96, 192], 0)] {
        let file = huff::compress(&volume((4, true), sides, gap, 1));
        let plane = sides[1] * sides[2] + gap;
        assert!(
            has_column(&arrays_of(&file), |column| column
                .predictor
                .lags
                .contains(&plane)),
            "{}",
            settings(&file)
        );
    }
}

#[test]
fn low_zero_bits_cost_nothing_whatever_a_few_numbers_have_there() {
    for (width, bits) in [(2, 4), (4, 11), (4, 16), (8, 29), (3, 5)] {
        let (mut level, mut random) = (0, Random(3));
        let levels: Vec<i64> = (0..40_000)
            .map(|_| {
                level = level * 63 / 64 + (random.normal() * 9.0) as i64;
                level
            })
            .collect();
        let array = |bits: usize| -> Vec<u8> {
            let number =
                |(at, level): (usize, &i64)| if at % 5000 == 7 { -1 } else { level << bits };
            levels
                .iter()
                .enumerate()
                .flat_map(|item| put((width, false), number(item)))
                .collect()
        };
        let layout = Layout::new(&[Field::integer(width)], &[40_000]).unwrap();
        let [plain, told, forced] = [
            (0, layout.clone()),
            (bits, layout.clone()),
            (bits, layout.forced()),
        ]
        .map(|(bits, layout)| compress_with(&Options::new().layout(layout), &array(bits)));
        assert!(
            has_column(&arrays_of(&forced), |column| column.mapping
                == Mapping::Shift(bits)
                && column.predictor.lags.starts_with(&[1])),
            "{}",
            settings(&forced)
        );
        for file in [told, huff::compress(&array(bits))] {
            assert!(
                file.len() < plain.len() * 105 / 100,
                "{width}, {bits}: {}, {}: {}",
                file.len(),
                plain.len(),
                settings(&file)
            );
        }
        Coders::new().check(&array(bits));
    }
}

#[test]
fn short_arrays_at_changing_offsets_are_each_found() {
    let weights = samples::f32s(1 << 20);
    let named = weights
        .chunks(60_000)
        .zip(0..)
        .map(|(tensor, at)| [&samples::text(40 + at), tensor].concat());
    let file = huff::compress(&named.collect::<Vec<_>>().concat());
    assert!(
        file.len() < huff::compress(&weights).len() * 103 / 100,
        "{} {} {}",
        file.len(),
        huff::compress(&weights).len(),
        settings(&file)
    );
}

#[test]
fn a_copy_is_found_after_much_noise() {
    let noise = samples::noise(600_000);
    for start in [380_000, 400_001, 470_000] {
        let input = [&noise[..start + 120_000], &noise[start..][..120_000]].concat();
        assert!(huff::compress(&input).len() < start + 125_000, "{start}");
    }
}

#[test]
fn sparse_rows_are_no_larger_than_with_the_fast_level() {
    let mut random = Random(2);
    let mut hot = 0;
    let rows = samples::generate(2_000_000, |_, at| {
        hot = if at % 100 == 0 {
            random.below(100)
        } else {
            hot
        };
        f32::from(at % 100 == hot).to_le_bytes()
    });
    assert!(huff::compress(&rows).len() <= fast(&rows).len() * 102 / 100);
}

#[test]
fn every_forced_candidate_comes_back_and_none_beats_the_choice_by_much() {
    let (bytes, ..) = array(0, 1);
    let forced =
        (0..12).map(|index| compress_with(&Options::new().forced_candidate(index), &bytes));
    let forced: Vec<_> = forced
        .inspect(|file| assert!(huff::decompress(file, bytes.len()).unwrap() == bytes))
        .collect();
    let (least, most) = (
        forced.iter().map(Vec::len).min().unwrap(),
        forced.iter().map(Vec::len).max().unwrap(),
    );
    assert!(huff::compress(&bytes).len() < least * 102 / 100 && most > least * 110 / 100);
}

#[test]
fn one_more_byte_changes_the_size_of_text_little() {
    let text = samples::text(520 << 10);
    for len in (1..=8)
        .map(|kib| kib << 12)
        .chain((2..=16).map(|kib| kib << 15))
    {
        let [shorter, longer] = [len, len + 1].map(|len| huff::compress(&text[..len]).len());
        assert!(longer <= shorter * 104 / 100, "{len}: {shorter}, {longer}");
    }
}

#[test]
fn every_slice_of_sparse_images_as_floats_gets_its_dictionary() {
    // Each row of 28 has one short stroke, or none.
    let images = samples::generate(1 << 20, |random, _| {
        let (start, len) = (6 + random.below(10), random.below(6));
        let pixels = (0..28).map(|at| {
            if (start..start + len).contains(&at) {
                random.below(256)
            } else {
                0
            }
        });
        pixels
            .flat_map(|pixel| (pixel as f32 / 255.0).to_le_bytes())
            .collect::<Vec<u8>>()
    });
    for len in [64 << 10, 256 << 10] {
        let sizes: Vec<usize> = (0..12)
            .map(|at| huff::compress(&images[at * 41..][..len]).len())
            .collect();
        assert!(
            sizes
                .iter()
                .all(|size| sizes.iter().all(|other| *size < other * 110 / 100)),
            "{sizes:?}"
        );
    }
}

#[test]
fn noise_before_a_table_costs_little_more_than_itself() {
    let table = crate::tables::csv(&crate::tables::cells(4000, 1));
    let alone = huff::compress(&table).len();
    for len in (100..900).step_by(70) {
        let size = huff::compress(&[samples::noise(len), table.clone()].concat()).len();
        assert!(size < alone * 110 / 100 + len, "{len}: {size}, {alone}");
    }
}
