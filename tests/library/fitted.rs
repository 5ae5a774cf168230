//! Fitted prediction: what it gains, what must not upset it, and its invalid cases.

use huff::{Damage, Field, Kernel, Layout, Level, Options};
use proptest::prelude::*;

use crate::arrays::sound;
use crate::hand_made::{constant, frame, stored};
use crate::invalid::damage;
use crate::plans::{arrays_of, has_column};
use crate::round_trips::Coders;
use crate::samples::Random;
use crate::{compress_with, decompress_with, fast, properties, reference};

const COLUMNS: u8 = 6;

#[test]
fn resonances_and_mixed_channels_are_predicted() {
    let mut coders = Coders::new();
    for (field, channels) in [
        ((2, false), 1),
        ((2, true), 2),
        ((3, false), 2),
        ((4, false), 3),
    ] {
        let input = sound(field, channels, 40_003, 1);
        let arrays = arrays_of(&huff::compress(&input));
        assert!(
            has_column(&arrays, |column| column.fit.is_some()),
            "{arrays:?}"
        );
        assert!(
            coders.check_at(Level::Default, &input) < fast(&input).len() * 90 / 100,
            "{arrays:?}"
        );
        coders.check(&input);
    }
}

#[test]
fn silence_constants_clipping_and_equal_channels_come_back() {
    let samples = sound((2, false), 1, 30_000, 2);
    let samples = samples
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| i16::from_le_bytes(bytes));
    let mut coders = Coders::new();
    let changes: [fn(usize, i16) -> [i16; 2]; 4] = [
        |_, sample| [sample; 2],
        |_, sample| [sample, 7],
        |_, sample| [sample.saturating_mul(200), sample.saturating_mul(-90)],
        |at, sample| [sample * i16::from(at % 9000 > 6000); 2],
    ];
    for change in changes {
        let frames = samples
            .clone()
            .enumerate()
            .flat_map(|(at, sample)| change(at, sample));
        let input: Vec<u8> = frames.flat_map(i16::to_le_bytes).collect();
        coders.check(&input);
        assert!(huff::compress(&input).len() <= fast(&input).len());
    }
}

/// Times as text has them, such as 1255 and then 1300. A filter would spread each jump over the steps after it.
#[test]
fn steps_that_are_nearly_all_the_same_are_not_fitted() {
    let (mut random, mut minutes) = (Random(4), 0);
    let times = (0..40_000).flat_map(|_| {
        minutes += [1, 4, 5][random.below(150).min(2)];
        (minutes / 1440 * 1_000_000 + minutes % 1440 / 60 * 10_000 + minutes % 60 * 100_u32)
            .to_le_bytes()
    });
    let layout = Layout::new(&[Field::integer(4)], &[40_000]).unwrap();
    let file = compress_with(
        &Options::new().layout(layout.forced()),
        &times.collect::<Vec<_>>(),
    );
    let arrays = arrays_of(&file);
    assert!(
        !has_column(&arrays, |column| column.fit.is_some()) && file.len() < 8000,
        "{} {arrays:?}",
        file.len()
    );
}

#[test]
fn each_fault_has_its_cause() {
    // A column of 256 bytes with a lag of 1 has segments of 16.
    let cases: [(&[u8], Damage); 9] = [
        (&[1, 8 + 16, 1, 0, 0, 0, 0], Damage::Order),
        (&[1, 8 + 16, 1, 0, 33, 0, 0], Damage::Order),
        (&[1, 8, 1, 0, 0], Damage::Order),
        (&[1, 8 + 16, 1, 0, 1, 15, 0], Damage::Weights),
        (&[1, 8 + 16, 1, 0, 1, 0, 6], Damage::Weights),
        (&[1, 8 + 16, 1, 0, 1, 0, 7], Damage::Weights),
        (&[1, 8 + 16, 1, 0, 1, 0, 0, 0, 0, 0], Damage::Tap),
        (&[1, 8 + 16, 1, 0, 1, 0, 0, 0, 9, 0], Damage::Tap),
        (&[1, 8 + 16, 1, 0, 1, 0, 0, 1, 1, 0], Damage::Tap),
    ];
    for (column, cause) in cases {
        assert_eq!(
            damage(COLUMNS, &[0; 256], &[&[0, 1, 0, 1, 0], column]),
            cause,
            "{column:?}"
        );
    }
}

proptest! {
    #![proptest_config(properties(80))]

    /// The weights are random, so every sum overflows.
    #[test]
    fn any_weights_have_one_result(seed: u64, width in 1..=4_usize, count in 2048..9000_usize, span in 6..9_usize) {
        let (mut random, segment) = (Random(seed), count / 64 * 4);
        let mut body = [&(2 * width * count).to_le_bytes()[..3], &[2 * width as u8, 0]].concat();
        for own in 0..2 {
            let (order, span) = (1 + random.below(9), span * usize::from(span > 6));
            body.extend([width as u8, 8 + 16, 1, 0, order as u8, random.below(15) as u8, span as u8]);
            for _ in 0..order {
                let (column, lag) = (random.below(own + 1), random.skewed(segment / 2));
                body.push(column as u8);
                body.extend(((lag + usize::from(column == own)) as u16).to_le_bytes());
            }
            let len = order * if span > 0 { 16 * segment.div_ceil(1 << span) } else { 1 };
            for _ in 0..2 {
                body.extend(stored(&(0..len).map(|_| random.next() as u8).collect::<Vec<_>>()));
            }
        }
        for _ in 0..2 * width {
            body.extend([&[1], &constant(count, random.next() as u8)[..]].concat());
        }
        let original = reference::arrays(&body, 2 * width * count).unwrap();
        prop_assume!(body.len() < original.len());
        for kernel in Kernel::available() {
            prop_assert!(decompress_with(kernel, &frame(COLUMNS, &original, &[&body])).unwrap() == original);
        }
    }
}
