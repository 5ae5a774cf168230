//! Each invalid case of docs/format.md gives its own error, on every kernel.

use huff::{Damage, Error, Kernel};

use crate::hand_made::*;
use crate::{MIB, decompress_with, reference};

const ZEROS: &[u8] = &[0; 200];

pub fn error(file: &[u8]) -> Error {
    assert!(reference::decode(file).is_none());
    let mut errors: Vec<Error> = Kernel::available()
        .map(|kernel| decompress_with(kernel, file).unwrap_err())
        .collect();
    errors.dedup_by_key(|error| error.to_string());
    assert_eq!(errors.len(), 1, "{errors:?}");
    errors.remove(0)
}

/// What is wrong with the first block.
#[track_caller]
pub fn damage(model: u8, original: &[u8], body: &[&[u8]]) -> Damage {
    match error(&frame(model, original, body)) {
        Error::Damaged {
            offset: 5, cause, ..
        } => cause,
        other => panic!("{other:?}"),
    }
}

#[test]
fn reserved_values_need_a_newer_huff() {
    let files = [
        (b"\x89HUF\x02".to_vec(), "format version 2 at offset 0"),
        (frame(0, ZEROS, &[&[0]]), "model 0 at offset 5"),
        (frame(5, ZEROS, &[&[0]]), "model 5 at offset 5"),
        (frame(PLAIN, ZEROS, &[&[4]]), "part kind 4 at offset 5"),
        (
            frame(LANES, ZEROS, &[&[2, 4, 0]]),
            "lane transform 4 at offset 5",
        ),
    ];
    for (file, what) in files {
        assert_eq!(
            error(&file).to_string(),
            format!("unknown {what}: the file needs a newer huff, or is damaged")
        );
    }
}

#[test]
fn frames() {
    let empty = huff::compress(b"");
    assert!(matches!(error(b""), Error::Empty));
    assert!(matches!(
        error(&[&[0], &empty[..]].concat()),
        Error::Foreign { format: None, .. }
    ));
    assert!(matches!(
        error(&[&empty[..], &[0, 0, 7]].concat()),
        Error::TrailingBytes { offset: 16, .. }
    ));
    assert!(matches!(
        error(&[&empty[..], b"\x89H"].concat()),
        Error::Truncated { offset: 16, .. }
    ));
    let wrong_sum = error(&[START, &[0xFF], &9_u64.to_le_bytes()].concat());
    assert!(matches!(
        wrong_sum,
        Error::Damaged {
            offset: 5,
            cause: Damage::TotalLength {
                stored: 9,
                counted: 0
            },
            ..
        }
    ));
}

#[test]
fn blocks() {
    assert_eq!(
        damage(1, ZEROS, &[&[0; 199]]),
        Damage::BodyLength {
            body: 199,
            original: 200
        }
    );
    assert_eq!(
        damage(PLAIN, &[0; 5], &[&constant(5, 0)]),
        Damage::BodyLength {
            body: 5,
            original: 5
        }
    );
    assert_eq!(
        damage(PLAIN, ZEROS, &[&constant(199, 0)]),
        Damage::BodyTooShort
    );
    assert_eq!(
        damage(PLAIN, ZEROS, &[&constant(200, 0), &[0]]),
        Damage::BodyTooLong
    );
    assert!(matches!(
        damage(PLAIN, ZEROS, &[&constant(200, 1)]),
        Damage::Checksum { .. }
    ));
}

#[test]
fn a_hostile_header_is_refused_before_its_body_is_read() {
    let header = [START, &[PLAIN], &[0xFF; 9]].concat();
    assert!(matches!(
        error(&header),
        Error::Damaged {
            cause: Damage::BodyLength {
                body: MIB,
                original: MIB
            },
            ..
        }
    ));
}

#[test]
fn part_lengths() {
    for len in [0, 201, MIB + 1, (1 << 24) - 1] {
        assert_eq!(
            damage(PLAIN, ZEROS, &[&constant(len, 0)]),
            Damage::PartLength
        );
    }
    assert_eq!(
        damage(PLAIN, ZEROS, &[&[2], &table(&[200, 1])]),
        Damage::PartLength
    );
}

#[test]
fn tables() {
    let too_many_values = bits("1 00000000100000001");
    let no_digits = bits("1 010 000000011111110 10");
    for table in [
        too_many_values,
        no_digits,
        table(&[200]),
        table(&[1 << 21, 1]),
        table(&[MIB, 1]),
    ] {
        assert_eq!(
            damage(PLAIN, ZEROS, &[&[3], &table, &[0; 20]]),
            Damage::FrequencyTable
        );
    }
}

#[test]
fn payloads() {
    for byte in [0, 0xFF] {
        assert_eq!(
            damage(PLAIN, ZEROS, &[&[2], &table(&[100, 100]), &[byte; 25]]),
            Damage::Payload
        );
        assert_eq!(
            damage(
                PLAIN,
                ZEROS,
                &[&[3], &table(&[120, 40, 40]), &[2], &[byte; 35]]
            ),
            Damage::Payload
        );
    }
}

#[test]
fn nesting() {
    let original = one_then_zeros(200);
    assert_eq!(
        huff::decompress(&frame(PLAIN, &original, &[&nested(200, 3)]), 200).unwrap(),
        original
    );
    assert_eq!(
        damage(PLAIN, &[0; 4096], &[&nested(4096, 4)]),
        Damage::Nesting
    );
    let head = [&[3], &table(&[199, 1])[..]].concat();
    assert_eq!(
        damage(PLAIN, &original, &[&head, &[2], &one_then_zeros(25)]),
        Damage::Nesting
    );
    assert_eq!(
        damage(PLAIN, &original, &[&head, &[0], &constant(24, 0), &[0]]),
        Damage::PartLength
    );
}

#[test]
fn lanes() {
    for settings in [[0, 0, 0], [1, 0, 0], [3, 0, 0], [16, 0, 0], [4, 0, 4]] {
        assert_eq!(damage(LANES, ZEROS, &[&settings]), Damage::Lanes);
    }
    assert_eq!(damage(LANES, &[0; 10], &[&[8, 0, 3]]), Damage::Lanes);
    assert_eq!(
        damage(
            LANES,
            ZEROS,
            &[&[2, 0, 0], &constant(101, 0), &constant(99, 0)]
        ),
        Damage::PartLength
    );
}

#[test]
fn contexts() {
    let (base, exceptions, class) = (
        &constant(256, 0)[..],
        &constant(65_536, 0)[..],
        &constant(200, 0)[..],
    );
    assert_eq!(
        huff::decompress(
            &frame(CONTEXTS, ZEROS, &[&[1], base, exceptions, class]),
            200
        )
        .unwrap(),
        ZEROS
    );
    let half = &constant(100, 0)[..];
    let cases: [(&[&[u8]], Damage); 8] = [
        (&[&[0], base, exceptions, class], Damage::ContextMap),
        (&[&[129], base, exceptions, class], Damage::ContextMap),
        (
            &[&[1], &constant(256, 1), exceptions, class],
            Damage::ContextMap,
        ),
        (
            &[&[1], base, &constant(65_536, 2), class],
            Damage::ContextMap,
        ),
        (
            &[&[1], &constant(255, 0), exceptions, class],
            Damage::PartLength,
        ),
        (
            &[&[1], base, &constant(65_535, 0), class],
            Damage::PartLength,
        ),
        (&[&[1], base, exceptions, half], Damage::PartLength),
        (
            &[&[2], base, exceptions, half, half],
            Damage::ClassExhausted,
        ),
    ];
    for (body, cause) in cases {
        assert_eq!(damage(CONTEXTS, ZEROS, body), cause);
    }
}
