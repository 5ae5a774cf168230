//! Each invalid case of the columns and base models gives its own error.

use huff::{Damage, Error};

use crate::hand_made::{constant, frame};
use crate::invalid::{damage, error};
use crate::{against, reference};

const COLUMNS: u8 = 6;
const BASE: u8 = 7;

const ZEROS: &[u8] = &[0; 256];

/// The start of an array of all 256 bytes.
fn array(record: u8) -> [u8; 5] {
    [0, 1, 0, record, 0]
}

#[test]
fn arrays() {
    let lane = [&[1], &constant(256, 0)[..]].concat();
    let valid = frame(COLUMNS, ZEROS, &[&array(1), &[1, 0], &lane]);
    assert_eq!(huff::decompress(&valid, 256).unwrap(), ZEROS);
    for start in [
        [0, 1, 0, 0, 0],
        [0, 1, 0, 2, 2],
        [1, 1, 0, 1, 0],
        [0, 0, 0, 1, 0],
        [4, 0, 0, 4, 1],
    ] {
        assert_eq!(
            damage(COLUMNS, ZEROS, &[&start, &[1, 0], &lane]),
            Damage::Array
        );
    }
}

#[test]
fn columns() {
    let cases: [(u8, &[u8], Damage); 14] = [
        (1, &[0, 0], Damage::Column),
        (5, &[5, 0], Damage::Column),
        (3, &[2, 0, 2, 0], Damage::Column),
        (1, &[1, 0x10, 0, 0], Damage::Lags),
        (1, &[1, 0x20, 1, 0, 33, 0], Damage::Lags),
        (1, &[1, 0x40, 0], Damage::Neighbour),
        (3, &[1, 0, 2, 0x40, 0], Damage::Neighbour),
        (1, &[1, 0x80], Damage::Neighbour),
        (1, &[1, 2, 128, 0], Damage::Dictionary),
        (2, &[2, 3, 1], Damage::Decimals),
        (4, &[4, 3, 23], Damage::Decimals),
        (2, &[2, 5, 0], Damage::Shift),
        (2, &[2, 5, 16], Damage::Shift),
        (2, &[1, 0], Damage::BodyTooShort),
    ];
    for (record, columns, cause) in cases {
        assert_eq!(
            damage(COLUMNS, ZEROS, &[&array(record), columns]),
            cause,
            "{columns:?}"
        );
    }
    let unknown = error(&frame(COLUMNS, ZEROS, &[&array(1), &[1, 4]]));
    assert!(matches!(
        unknown,
        Error::NeedsNewer {
            field: "column mapping",
            value: 4,
            ..
        }
    ));
}

#[test]
fn indexes_and_grades() {
    let (one_entry, bytes) = (&[1, 2, 0, 0][..], &constant(256, 0)[..]);
    let beyond: [&[u8]; 5] = [
        &array(1),
        one_entry,
        &constant(1, 0),
        &[1],
        &constant(256, 1),
    ];
    assert_eq!(damage(COLUMNS, ZEROS, &beyond), Damage::Dictionary);
    for (count, grade) in [(0, 0), (33, 0), (2, 2)] {
        let body: [&[u8]; 5] = [&array(1), &[1, 0], &[count], &constant(8, grade), bytes];
        assert_eq!(damage(COLUMNS, ZEROS, &body), Damage::Grades);
    }
}

#[test]
fn references_to_a_base() {
    let file = |spans: &[(u32, u32, u64)], column: &[u8]| {
        let mut body = [
            &256_u64.to_le_bytes()[..],
            &(spans.len() as u16).to_le_bytes(),
        ]
        .concat();
        for (at, len, offset) in spans {
            body.extend(
                [
                    &at.to_le_bytes()[..3],
                    &len.to_le_bytes()[..3],
                    &offset.to_le_bytes(),
                ]
                .concat(),
            );
        }
        body.extend(crc32fast::hash(ZEROS).to_le_bytes());
        body.extend(crc32fast::hash(&body).to_le_bytes());
        frame(
            BASE,
            ZEROS,
            &[&body, &array(1), column, &[1], &constant(256, 0)],
        )
    };
    let decode = |file: Vec<u8>| {
        let result = against(ZEROS).decompress_scoped(&file[..], Vec::new());
        assert_eq!(
            reference::decode_against(&file, ZEROS).is_some(),
            result.is_ok()
        );
        result.map_err(|error| match error {
            Error::Damaged { cause, .. } => cause,
            other => panic!("{other:?}"),
        })
    };
    assert_eq!(
        decode(file(&[(0, 9, 247), (9, 247, 0)], &[1, 0x80])).unwrap(),
        ZEROS
    );
    let cases: [&[_]; 6] = [
        &[],
        &[(0, 0, 0)],
        &[(1, 256, 0)],
        &[(0, 256, 1)],
        &[(0, 1, u64::MAX)],
        &[(0, 9, 0), (8, 1, 0)],
    ];
    for spans in cases {
        assert_eq!(
            decode(file(spans, &[1, 0x80])),
            Err(Damage::Reference),
            "{spans:?}"
        );
    }
    assert_eq!(
        decode(file(&[(0, 256, 0)], &[1, 0x81])),
        Err(Damage::Neighbour)
    );
}
