//! Each invalid case of the table model gives its own error.

use huff::Damage;

use crate::hand_made::frame;
use crate::invalid::{damage, error};

const TABLE: u8 = 9;

/// Two digits and a line feed.
const DIGITS: &[u8] = &[1 + 4, 3, 0, b'0', b'0', b'\n'];

#[derive(Clone, Copy)]
struct Table {
    /// Cells, numbers, bytes of free text, shapes, neighbour, stop, side, places, point and width.
    header: [usize; 10],
    least: i64,
    shapes: &'static [u8],
    streams: &'static [u8],
}

const VALID: Table = Table {
    header: [100, 100, 0, 1, 0, 0, 0, 0, 46, 0],
    least: 42,
    shapes: DIGITS,
    streams: &[],
};

impl Table {
    fn with(mut self, field: usize, value: usize) -> Self {
        self.header[field] = value;
        self
    }

    fn body(self) -> Vec<u8> {
        let fields = self.header.iter().zip([3, 3, 3, 2, 2, 2, 1, 1, 1, 1]);
        let header: Vec<u8> = fields
            .flat_map(|(value, len)| value.to_le_bytes()[..len].to_vec())
            .collect();
        let description = [&[1, 0], &header[..], &self.least.to_le_bytes(), self.shapes].concat();
        let sections = [&description[..], self.streams]
            .into_iter()
            .filter(|bytes| !bytes.is_empty());
        let stored = sections.flat_map(|bytes| [&[bytes.len() as u8, 0, 0, 1], bytes].concat());
        [0; 6].into_iter().chain(stored).collect()
    }
}

#[test]
fn each_fault_has_its_cause() {
    let original = b"42\n".repeat(100);
    assert_eq!(
        huff::decompress(&frame(TABLE, &original, &[&VALID.body()]), 300).unwrap(),
        original
    );
    let shaped = |shapes: &'static [u8]| Table { shapes, ..VALID };
    let two = shaped(&[0, 1, b'a', 0, 1, b'b']).with(3, 2).with(1, 0);
    let cases = [
        (VALID.with(1, 101), Damage::Table),
        (VALID.with(3, 4097), Damage::Table),
        (VALID.with(4, 2), Damage::Table),
        (VALID.with(6, 2), Damage::Table),
        (VALID.with(7, 18), Damage::Table),
        (VALID.with(9, 9), Damage::Table),
        (VALID.with(2, 1201), Damage::Table),
        (shaped(&[0, 1, b'a', 0]), Damage::Table),
        (shaped(&[0, 0]), Damage::Shape),
        (shaped(&[0, 65]), Damage::Shape),
        (shaped(&[1, 1, 0, b'a']), Damage::Shape),
        (shaped(b"\x01\x13\x000000000000000000000"), Damage::Shape),
        (shaped(&[2, 1, 1, 1, 0, b'\n']), Damage::Shape),
        (shaped(&[2, 1, 0, 0, 0, b'\n']), Damage::Shape),
        (shaped(&[2, 1, 0, 1, 1, b'\n']), Damage::Shape),
        (shaped(&[]).with(3, 0), Damage::CellShape),
        (
            Table {
                streams: &[2; 100],
                ..two
            },
            Damage::CellShape,
        ),
        (
            Table {
                least: 100,
                ..VALID
            },
            Damage::CellNumber,
        ),
        (Table { least: -1, ..VALID }, Damage::CellNumber),
        (
            Table {
                least: i64::MIN,
                ..shaped(&[2, 1, 0, 1, 0, b'\n'])
            },
            Damage::CellNumber,
        ),
        (VALID.with(1, 99), Damage::CellStreams),
        (shaped(&[0, 3, b'4', b'2', b'\n']), Damage::CellStreams),
        (shaped(&[3, 1, b'\n']).with(1, 0), Damage::CellStreams),
        (VALID.with(0, 99).with(1, 99), Damage::CellsLength),
        (VALID.with(0, 999_999).with(1, 999_999), Damage::CellsLength),
    ];
    for (index, (table, cause)) in cases.into_iter().enumerate() {
        assert_eq!(
            damage(TABLE, &original, &[&table.body()]),
            cause,
            "case {index}"
        );
    }
    assert_eq!(
        damage(TABLE, &original, &[&[0; 6], &[9, 0, 0, TABLE]]),
        Damage::NestedRepeats
    );
    let newer = error(&frame(TABLE, &original, &[&shaped(&[16, 1, 0]).body()]));
    assert!(newer.to_string().contains("needs a newer huff"), "{newer}");
}
