//! Gaps, headers and ticks cost about what they are worth, at any density and for any seed.

use huff::inspect::Model;
use huff::{Field, Layout, Level, Options};
use proptest::prelude::*;

use crate::arrays::records;
use crate::plans::models_of;
use crate::round_trips::Coders;
use crate::samples::Random;
use crate::{compress_with, properties};

const COUNT: usize = 60_000;

proptest! {
    #![proptest_config(properties(40))]

    #[test]
    fn a_gap_costs_about_its_position(
        fill in prop::sample::select(&[f64::NAN, -9999.0, 1e20]),
        percent in 3..90_usize,
        channels in prop::sample::select(&[1_usize, 1, 3, 8]),
        (step, scale) in prop::sample::select(&[(1.0, 10.0), (1.0, 100.0), (0.1, 100.0)]),
        is_told: bool,
        is_narrow: bool,
        seed: u64,
    ) {
        let (mut random, mut levels) = (Random(seed), vec![0.0; channels]);
        let number = |at: usize| {
            levels[at % channels] += random.normal() * step;
            ((levels[at % channels] * scale).round() / scale, random.below(100) < percent)
        };
        let numbers: Vec<(f64, bool)> = (0..COUNT).map(number).collect();
        let bytes = |has_gaps: bool| -> Vec<u8> {
            let numbers = numbers.iter().map(|&(number, is_gap)| if is_gap && has_gaps { fill } else { number });
            numbers.flat_map(|number| if is_narrow { (number as f32).to_le_bytes().to_vec() } else { number.to_le_bytes().to_vec() }).collect()
        };
        let layout = Layout::new(&[Field::float(if is_narrow { 4 } else { 8 })], &[(COUNT / channels) as u64, channels as u64]).unwrap();
        let options = if is_told { Options::new().layout(layout) } else { Options::new() };
        let [whole, with_gaps] = [false, true].map(|has_gaps| compress_with(&options, &bytes(has_gaps)).len());
        // A bit for each position, and two more for each longer step.
        let worth = whole * (100 - percent) / 100 + COUNT / 8 + COUNT / 4 * percent.min(100 - percent) / 100;
        prop_assert!(with_gaps < worth * 110 / 100, "{with_gaps}, {worth}");
    }

    #[test]
    fn times_take_as_much_in_a_finer_unit(most in prop::sample::select(&[5_usize, 60, 1000, 3000]), factor in prop::sample::select(&[1_000_000_u64, 1_000_000_000]), seed: u64) {
        let size = |factor: u64| {
            let (mut random, mut time) = (Random(seed), 1_700_000_000);
            let times = (0..2 * COUNT).flat_map(|_| {
                time += random.below(most) as u64;
                (time * factor).to_le_bytes()
            });
            huff::compress(&times.collect::<Vec<u8>>()).len()
        };
        prop_assert!(size(factor) < size(1) * 110 / 100, "{}, {}", size(factor), size(1));
    }
}

#[test]
fn headers_that_shift_the_records_cost_little() {
    let array = records(
        &[(4, false), (2, false), (2, false), (4, false)],
        40_000,
        6.0,
        1,
    );
    let alone = huff::compress(&array).len();
    for (count, len) in [(32, 20), (100, 58), (700, 42), (2000, 7)] {
        let packet = |(index, records): (usize, &[u8])| {
            let header = (index as u16)
                .to_le_bytes()
                .into_iter()
                .chain((0..len - 2).map(|at| (Random(at).next() >> 9) as u8));
            // Now and then something else comes between.
            let other = (0..30 * usize::from(index % 13 == 12)).map(|at| at as u8 * 7);
            header
                .chain(records.iter().copied())
                .chain(other)
                .collect::<Vec<u8>>()
        };
        let capture: Vec<u8> = array
            .chunks(12 * count)
            .enumerate()
            .flat_map(packet)
            .collect();
        assert_eq!(
            models_of(&huff::compress(&capture)),
            [Model::Mask],
            "{count}"
        );
        let size = Coders::new().check_at(Level::Default, &capture);
        assert!(size < alone * 120 / 100, "{count}: {size}, {alone}");
    }
}

#[test]
fn every_kernel_and_the_second_decoder_agree_on_gaps_and_ticks() {
    let (mut random, mut time) = (Random(1), 0_u64);
    let mut record = || {
        time += random.below(900) as u64 * 1_000_000;
        [
            time,
            if random.below(3) == 0 {
                u64::MAX
            } else {
                time / 3000
            },
        ]
    };
    let records: Vec<[u64; 2]> = (0..20_000).map(|_| record()).collect();
    for columns in [0..1, 1..2, 0..2] {
        let numbers = records.iter().flat_map(|record| &record[columns.clone()]);
        Coders::new().check(
            &numbers
                .flat_map(|number| number.to_le_bytes())
                .collect::<Vec<u8>>(),
        );
    }
}
