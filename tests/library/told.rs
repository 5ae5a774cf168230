//! A layout is advice: it helps where it is true, and does no harm where it is not.

use std::io::Write;

use huff::plan::{Column, Plan};
use huff::{Coder, Encoder, Error, Field, Layout, Options};
use proptest::prelude::*;

use crate::arrays::{image, records};
use crate::plans::{arrays_of, blocks_of, has_row};
use crate::samples::{Random, generate, noise, text};
use crate::{MIB, compress_with, properties, reference};

fn told(fields: &[Field], shape: &[u64], start: u64) -> Options {
    Options::new().layout(Layout::new(fields, shape).unwrap().starting_at(start))
}

#[test]
fn a_senseless_one_is_an_error() {
    let byte = [Field::integer(1)];
    let cases: [(&[Field], &[u64]); 5] = [
        (&[], &[4]),
        (&[Field::integer(0)], &[4]),
        (&[Field::float(17)], &[4]),
        (&byte, &[1 << 63]),
        (&byte, &[1 << 40; 2]),
    ];
    for (fields, shape) in cases {
        assert!(matches!(
            Layout::new(fields, shape),
            Err(Error::Layout { .. })
        ));
    }
    assert!(Layout::new(&byte, &[]).is_ok() && Layout::new(&byte, &[0, 5]).is_ok());
}

#[test]
fn a_short_chunk_gets_its_rows() {
    let input = image((2, true), 1, 100, 20);
    let file = compress_with(
        &told(&[Field::integer(2).big_endian()], &[20, 100], 0),
        &input,
    );
    let array = &arrays_of(&file)[0];
    let field = array.columns[0].field;
    assert!(
        array.row() == Some(100) && field.width == 2 && field.is_big_endian,
        "{array}"
    );
    let one_row = Layout::new(&[Field::integer(2).big_endian()], &[2000]).unwrap();
    let without_rows = compress_with(&Options::new().layout(one_row.forced()), &input);
    assert!(file.len() < without_rows.len() * 3 / 4);
}

#[test]
fn the_plane_is_a_lag_too() {
    let plane = noise(30 * 40);
    let input = generate(20 * plane.len(), |random, at| {
        [plane[at % plane.len()].wrapping_add(random.below(3) as u8)]
    });
    let file = compress_with(&told(&[Field::integer(1)], &[20, 30, 40], 0), &input);
    assert!(has_row(&arrays_of(&file), 1200));
}

#[test]
fn it_holds_across_blocks_threads_and_streams() {
    let (header, count) = (text(1001), 500_000);
    let input = [
        header,
        records(&[(3, true), (2, false)], count, 6.0, 1),
        text(300),
    ]
    .concat();
    let options = told(
        &[Field::integer(3).big_endian(), Field::integer(2)],
        &[count as u64],
        1001,
    );
    let file = compress_with(&options, &input);
    let blocks = blocks_of(&file);
    let outline = |column: &Column| {
        (
            column.field.width,
            column.field.is_big_endian,
            column.predictor.lags.to_vec(),
        )
    };
    let has_it = |plan: &Plan| matches!(plan, Plan::Columns(arrays) if arrays.iter().any(|array| array.columns.iter().map(outline).eq([(3, true, vec![1]), (2, false, vec![1])])));
    assert!(
        blocks.len() > input.len() / MIB
            && blocks.iter().all(|(_, plans)| plans.iter().any(has_it)),
        "{blocks:?}"
    );

    let mut encoder = Encoder::with_options(Vec::new(), &options);
    input
        .chunks(77_777)
        .for_each(|piece| encoder.write_all(piece).unwrap());
    assert!(encoder.finish().unwrap() == file);
    assert!(
        options
            .threads(3)
            .compress_scoped(&input[..], Vec::new())
            .unwrap()
            == file
    );
    assert!(huff::decompress(&file, input.len()).unwrap() == input);
}

#[test]
fn a_coder_forgets_it_when_asked() {
    let (input, mut file) = (image((2, true), 1, 100, 20), Vec::new());
    let mut coder = Coder::new(&told(&[Field::integer(2).big_endian()], &[20, 100], 0));
    coder.set_layout(None);
    coder.compress(&input, &mut file);
    assert_eq!(file, huff::compress(&input));
}

fn field() -> impl Strategy<Value = Field> {
    (1..=16_usize, any::<[bool; 2]>()).prop_map(|(width, [is_float, is_big_endian])| {
        let field = if is_float {
            Field::float(width)
        } else {
            Field::integer(width)
        };
        if is_big_endian {
            field.big_endian()
        } else {
            field
        }
    })
}

proptest! {
    #![proptest_config(properties(300))]

    #[test]
    fn any_bytes_come_back_whatever_it_says(
        fields in prop_oneof![prop::collection::vec(field(), 1..3), prop::collection::vec(field(), 1..40)],
        shape in prop::collection::vec(prop_oneof![0..6_u64, 0..300_u64], 0..5),
        start in prop_oneof![Just(0), 0..3000_u64, Just(u64::MAX)],
        len in 0..20_000_usize,
        seed: u64,
    ) {
        let width = [1, 2, 3, 4, 8][Random(seed).below(5)];
        let input = records(&[(width, seed % 2 == 0)], len / width, 3.0, seed);
        let file = compress_with(&told(&fields, &shape, start).best(seed % 7 == 0), &input);
        prop_assert!(huff::decompress(&file, len).unwrap() == input);
        prop_assert!(reference::decode(&file).unwrap().original == input);
    }
}
