//! How small each kind of data gets. Each limit lies between what its device reaches and what one
//! plain code would.

use huff::inspect::{Inspector, Model};

use crate::samples::*;
use crate::{MIB, best, fast};

fn percent(input: &[u8]) -> f64 {
    100.0 * huff::compress(input).len() as f64 / input.len() as f64
}

#[test]
fn nothing_and_noise_barely_grow() {
    assert_eq!(huff::compress(b"").len(), 14);
    for len in [1, 100, MIB, 3 * MIB + 1] {
        assert_eq!(
            huff::compress(&noise(len)).len(),
            len + 14 + 10 * len.div_ceil(MIB)
        );
    }
}

#[test]
fn arrays_gain_wherever_they_start() {
    let cases = [
        ("bf16", bf16(MIB), 66.5),
        ("f32", f32s(MIB), 83.5),
        ("f64", f64s(MIB), 88.5),
        ("rising u32", rising(MIB, 4), 13.0),
        ("rising u64", rising(MIB, 8), 7.0),
        ("mono", waves(MIB, 2, 1), 41.0),
        ("stereo", waves(MIB, 2, 2), 41.0),
    ];
    for (name, array, limit) in cases {
        let aligned = percent(&array);
        assert!(aligned < limit, "{name}: {aligned}");
        for extra in 1..8 {
            let shifted = percent(&[&noise(extra), &array[..]].concat());
            assert!(
                (shifted - aligned).abs() < 0.2,
                "{name} behind {extra} bytes: {shifted}"
            );
        }
    }
}

#[test]
fn sparse_data_takes_less_than_a_bit_a_byte() {
    assert!(percent(&sparse(2 * MIB, 100)) < 2.2);
    assert!(percent(&sparse(MIB, 10)) < 16.5);
}

#[test]
fn a_block_is_cut_where_its_statistics_change() {
    let halves = [dna(MIB / 2), skewed(MIB / 2)];
    let apart: usize = halves.iter().map(|half| huff::compress(half).len()).sum();
    assert!(huff::compress(&halves.concat()).len() <= apart);
}

#[test]
fn a_few_records_do_not_spoil_a_block_of_other_things() {
    let table = |index: u64| (0..512).flat_map(move |at: u64| (24 * at + 77 * index).to_le_bytes());
    let mut input: Vec<u8> = (0..5).flat_map(table).collect();
    for index in 5..16 {
        input.extend(noise(4096).iter().map(|byte| byte % 4 * 61 + index * 4));
    }
    let file = std::io::Cursor::new(fast(&input));
    let block = Inspector::new(file, &huff::Options::new()).next().unwrap();
    assert_eq!(block.unwrap().model, Model::Plain);
    assert!(huff::compress(&input).len() <= fast(&input).len());
}

#[test]
fn contexts_shrink_text_of_any_size() {
    for (len, limit) in [(8000, 0.97), (100_000, 0.85), (MIB, 0.75)] {
        let input = text(len);
        let fraction = best(&input).len() as f64 / fast(&input).len() as f64;
        assert!(fraction < limit, "{len} bytes: {fraction}");
    }
}
