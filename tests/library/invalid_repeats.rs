//! Each invalid case of the repeats model and of coarse parts gives its own error.

use huff::Damage;

use crate::hand_made::{PLAIN, constant, frame, stored, table};
use crate::invalid::damage;

const REPEATS: u8 = 8;
const ONES: &[u8] = &[1; 200];

/// One literal, and then 199 bytes from one before.
struct Body {
    unit_and_head: [u8; 2],
    tokens: Vec<u8>,
    longs: Vec<u8>,
    codes: Vec<u8>,
    extra: [Vec<u8>; 2],
    model: u8,
    literals: usize,
}

impl Body {
    fn changed(change: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut body = Self {
            unit_and_head: [1, 0],
            tokens: vec![1 << 5 | 31],
            longs: vec![130],
            codes: vec![0],
            extra: [vec![7 << 4], vec![]],
            model: PLAIN,
            literals: 1,
        };
        change(&mut body);
        let mut bytes = body.unit_and_head.to_vec();
        for len in [
            body.tokens.len(),
            body.longs.len(),
            body.literals,
            body.extra[0].len(),
            body.extra[1].len(),
        ] {
            bytes.extend(&len.to_le_bytes()[..3]);
        }
        let streams = [body.tokens, body.longs, body.codes]
            .into_iter()
            .filter(|stream| !stream.is_empty());
        bytes.extend(streams.flat_map(|stream| stored(&stream)));
        [
            bytes,
            body.extra.concat(),
            vec![body.model],
            constant(body.literals, 1),
        ]
        .concat()
    }
}

#[test]
fn repeats() {
    let valid = frame(REPEATS, ONES, &[&Body::changed(|_| ())]);
    assert_eq!(huff::decompress(&valid, 200).unwrap(), ONES);
    type Change = fn(&mut Body);
    let cases: [(Change, Damage); 21] = [
        (|body| body.unit_and_head = [0, 0], Damage::Repeats),
        (|body| body.unit_and_head = [2, 2], Damage::Repeats),
        (|body| body.tokens.clear(), Damage::Repeats),
        (|body| body.tokens = vec![0; 51], Damage::Repeats),
        (|body| body.longs = vec![0; 3], Damage::Repeats),
        (|body| body.literals = 0, Damage::Repeats),
        (|body| body.literals = 200, Damage::Repeats),
        (|body| body.codes = vec![1], Damage::RepeatDistance),
        (|body| body.codes = vec![78], Damage::RepeatDistance),
        (|body| body.tokens = vec![31], Damage::RepeatDistance),
        (|body| body.extra[0] = vec![8 << 4], Damage::RepeatLength),
        (|body| body.longs = vec![232], Damage::RepeatLength),
        (|body| body.extra[0] = vec![6 << 4], Damage::RepeatStreams),
        (|body| body.literals = 2, Damage::RepeatStreams),
        (
            |body| body.tokens = vec![2 << 5 | 31],
            Damage::RepeatStreams,
        ),
        (|body| body.longs.clear(), Damage::RepeatStreams),
        (|body| body.longs.push(0), Damage::RepeatStreams),
        (|body| body.extra[0].clear(), Damage::RepeatStreams),
        (|body| body.extra[1].push(0), Damage::RepeatStreams),
        (|body| body.model = REPEATS, Damage::NestedRepeats),
        (|body| body.model = 7, Damage::NestedRepeats),
    ];
    for (index, (change, cause)) in cases.into_iter().enumerate() {
        assert_eq!(
            damage(REPEATS, ONES, &[&Body::changed(change)]),
            cause,
            "case {index}"
        );
    }
}

#[test]
fn coarse_parts() {
    let two_values = table(&[100, 100]);
    for head in [[5, 0, 2], [5, 8, 2], [5, 1, 0], [5, 1, 1], [5, 1, 5]] {
        assert_eq!(
            damage(PLAIN, ONES, &[&head, &two_values, &[0; 50]]),
            Damage::Coarse
        );
    }
    assert_eq!(
        damage(PLAIN, ONES, &[&[5, 7, 2], &table(&[100, 50, 50])]),
        Damage::Coarse
    );
    assert_eq!(
        damage(PLAIN, ONES, &[&[5, 1, 2], &two_values, &[0x55; 49]]),
        Damage::BodyTooShort
    );
}
