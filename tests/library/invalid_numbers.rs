//! Each invalid case of the numbers model gives its own error.

use huff::Damage;

use crate::hand_made::{frame, section};
use crate::invalid::{damage, error};

const NUMBERS: u8 = 10;

/// One column, whose numbers all are its base.
#[derive(Clone, Copy)]
struct Text {
    form: &'static [u8],
    /// The count in three bytes, the width, and whether there are steps.
    storage: [u8; 5],
    base: i64,
    marked: &'static [u8],
}

const VALID: Text = Text {
    form: &[0, 1, 1, 1, 32],
    storage: [3, 0, 0, 0, 0],
    base: 42,
    marked: b"\x1f\0\x1f\0\x1f\0\x1f\xff",
};

impl Text {
    fn body(self) -> Vec<u8> {
        let description = [
            &[1],
            self.form,
            &self.storage,
            &self.base.to_le_bytes(),
            &[self.marked.len() as u8, 0, 0],
        ];
        [section(&description.concat()), section(self.marked)].concat()
    }
}

#[test]
fn each_fault_has_its_cause() {
    let original = format!("{0:>32}{0:>32}{0:>32}\x1f", 4.2).into_bytes();
    assert_eq!(
        huff::decompress(&frame(NUMBERS, &original, &[&VALID.body()]), 97).unwrap(),
        original
    );
    let formed = |form: &'static [u8]| Text { form, ..VALID };
    let stored = |storage: [u8; 5]| Text { storage, ..VALID };
    let marked = |marked: &'static [u8]| Text { marked, ..VALID };
    let cases = [
        (formed(&[0, 18, 1, 0, 0]), Damage::Marked),
        (formed(&[0, 1, 2, 1, 0]), Damage::Marked),
        (formed(&[0, 1, 1, 1, 33]), Damage::Marked),
        (formed(b"\x01\x01x"), Damage::Marked),
        (formed(b"\x01\x130000000000000000000"), Damage::Marked),
        (stored([3, 0, 0, 9, 0]), Damage::Marked),
        (stored([3, 0, 0, 0, 2]), Damage::Marked),
        (stored([0, 2, 0, 1, 0]), Damage::Marked),
        (marked(b"\x1f\0\x1f\0\x1f\x01"), Damage::Marker),
        (marked(b"\x1f\0\x1f\0\x1f\0\x1f"), Damage::Marker),
        (stored([2, 0, 0, 0, 0]), Damage::MarkerCount),
        (stored([4, 0, 0, 0, 0]), Damage::MarkerCount),
        (formed(b"\x01\x010"), Damage::Form),
        (
            Text {
                base: -1,
                ..formed(b"\x01\x0200")
            },
            Damage::Form,
        ),
        (
            Text {
                base: 10_i64.pow(18),
                ..VALID
            },
            Damage::Form,
        ),
        (marked(b"\x1f\0\x1f\0\x1f\0"), Damage::MarkedLength),
        (marked(b"xx\x1f\0\x1f\0\x1f\0"), Damage::MarkedLength),
    ];
    for (index, (text, cause)) in cases.into_iter().enumerate() {
        assert_eq!(
            damage(NUMBERS, &original, &[&text.body()]),
            cause,
            "case {index}"
        );
    }
    assert_eq!(
        damage(NUMBERS, &original, &[&[9, 0, 0, NUMBERS]]),
        Damage::NestedRepeats
    );
    let newer = error(&frame(NUMBERS, &original, &[&formed(&[2]).body()]));
    assert!(newer.to_string().contains("needs a newer huff"), "{newer}");
}
