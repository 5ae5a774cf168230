//! Each invalid case of the mask model, and of a dictionary of residuals, gives its own error.

use huff::Damage;

use crate::hand_made::{constant, frame, section};
use crate::invalid::damage;

const COLUMNS: u8 = 6;
const MASK: u8 = 11;

#[test]
fn masks() {
    // Of 100 units of two bytes, all but the first are the fill.
    let original = [vec![1, 2], vec![7; 198]].concat();
    let streams =
        |first: u8, last: u8| section(&[&[first], &[255; 11][..], &[last, 7, 7, 1, 2]].concat());
    let valid = [2, 0, 1, 1, 0, 99, 0, 0];
    assert_eq!(
        huff::decompress(&frame(MASK, &original, &[&valid, &streams(254, 15)]), 200).unwrap(),
        original
    );
    for (at, value) in [
        (0, 0),
        (0, 3),
        (1, 2),
        (2, 2),
        (3, 0),
        (3, 101),
        (5, 101),
        (5, 100),
    ] {
        let mut settings = valid;
        settings[at] = value;
        assert_eq!(
            damage(MASK, &original, &[&settings, &streams(254, 15)]),
            Damage::Mask,
            "{at}"
        );
    }
    for (first, last) in [(255, 15), (252, 15), (252, 31)] {
        assert_eq!(
            damage(MASK, &original, &[&valid, &streams(first, last)]),
            Damage::MaskCount
        );
    }
    assert_eq!(
        damage(MASK, &original, &[&valid, &[17, 0, 0, MASK]]),
        Damage::NestedRepeats
    );
}

#[test]
fn dictionaries_of_residuals() {
    let original: Vec<u8> = (1..=100).collect();
    let body = |flags: u8, entries: u8, fit: &[u8], index: u8| {
        [
            &[100, 0, 0, 1, 0, 1, flags, entries - 1, 0, 1, 0],
            fit,
            &constant(entries.into(), 4),
            &[1],
            &constant(100, index),
        ]
        .concat()
    };
    assert_eq!(
        huff::decompress(&frame(COLUMNS, &original, &[&body(0x16, 1, &[], 0)]), 100).unwrap(),
        original
    );
    assert_eq!(
        damage(COLUMNS, &original, &[&body(0x16, 1, &[], 1)]),
        Damage::Dictionary
    );
    assert_eq!(
        damage(COLUMNS, &original, &[&body(0x16, 51, &[], 0)]),
        Damage::Dictionary
    );
    let fit = [&[1, 0, 0, 0, 1, 0], &constant(1, 0)[..], &constant(1, 0)].concat();
    assert_eq!(
        damage(COLUMNS, &original, &[&body(0x1E, 1, &fit, 0)]),
        Damage::Order
    );
}
