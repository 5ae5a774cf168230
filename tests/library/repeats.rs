//! Repeats are taken where they pay, and such blocks serve wherever others do.

use std::io::{Cursor, Read, Seek, SeekFrom};

use huff::inspect::Model;
use huff::plan::Plan;
use huff::{Decoder, Options};
use proptest::prelude::*;

use crate::plans::{blocks_of, models_of};
use crate::round_trips::Coders;
use crate::samples::*;
use crate::{MIB, against, best, compress_with, fast, properties};

/// With letters for its digits, since the numbers model would take those.
fn log(len: usize) -> Vec<u8> {
    let lettered = |byte: u8| {
        if byte.is_ascii_digit() {
            byte - b'0' + b'A'
        } else {
            byte
        }
    };
    crate::samples::log(len).into_iter().map(lettered).collect()
}

#[test]
fn each_level_looks_as_hard_as_it_says() {
    let input = [log(100_000), noise(9000)].concat().repeat(2);
    let [fast, default, best] = [fast, huff::compress, best].map(|compress| compress(&input));
    assert_eq!(
        [&fast, &default, &best].map(|file| models_of(file)[0]),
        [Model::Plain, Model::Repeats, Model::Repeats]
    );
    assert!(best.len() < default.len() && 2 * default.len() < fast.len());
}

#[test]
fn what_has_none_takes_none() {
    for input in [
        bf16(MIB),
        f32s(MIB),
        waves(MIB, 2, 2),
        dna(MIB),
        skewed(MIB),
        b"abracadabra".repeat(23),
    ] {
        assert!(!models_of(&huff::compress(&input)).contains(&Model::Repeats));
    }
}

#[test]
fn the_literals_of_an_array_are_still_an_array() {
    for (width, header) in [(2, 0), (2, 1), (4, 3)] {
        let input = [noise(header), phrases(400_000, width)].concat();
        let (_, plans) = &blocks_of(&huff::compress(&input))[0];
        assert!(
            matches!(&plans[..], [Plan::Columns(_), Plan::Repeats(plan)] if plan.unit == width),
            "{plans:?}"
        );
        Coders::new().check(&input);
    }
}

#[test]
fn a_copy_of_noise_is_found_across_a_whole_block() {
    let input = noise(MIB / 2 - 77).repeat(2);
    assert!(huff::compress(&input).len() < input.len() * 51 / 100);
}

#[test]
fn every_short_period_comes_back() {
    let mut coders = Coders::new();
    for period in 1..=70 {
        let input = [noise(period).repeat(3000 / period), text(period)].concat();
        coders.check(&input);
        assert!(huff::compress(&input).len() < 2 * period + 120, "{period}");
    }
}

/// The finder of short blocks compares past their end, in memory that the block before has used.
#[test]
fn a_short_block_ends_where_it_ends_whatever_came_before() {
    let mut coders = Coders::new();
    let (mut used, mut file) = (huff::Coder::new(&Options::new()), Vec::new());
    for len in [16_385, 16_384, 16_383, 4097, 4096, 1000, 256] {
        for zeros in [0, 1, 3, 4, 5, 31, 32, 33, 70] {
            let mut input = log(len);
            // The tail repeats a passage that goes on in zeros.
            input[100..200].fill(0);
            input.copy_within(80..100 + zeros, len - 20 - zeros);
            coders.check(&input);
            used.compress(&input, &mut file);
            assert!(file == huff::compress(&input), "{len} with {zeros} zeros");
            assert!(len < 1000 || models_of(&file) != [Model::Plain], "{len}");
        }
    }
}

proptest! {
    #![proptest_config(properties(60))]

    #[test]
    fn copies_of_any_length_and_distance_come_back(seed: u64, unit in 1..=8_usize, longest in 1..3000_usize) {
        let (mut random, mut input) = (Random(seed), noise(unit));
        while input.len() < 20_000 {
            input.extend((0..random.skewed(300) * unit).map(|at| (random.next() >> (at % unit * 4)) as u8 >> (at % unit)));
            let distance = (1 + random.skewed(input.len() / unit)) * unit;
            (0..random.skewed(longest) * unit).for_each(|_| input.push(input[input.len() - distance]));
        }
        Coders::new().check(&input);
    }
}

#[test]
fn ranges_seeks_salvage_and_bases_work_on_them() {
    let input = log(2 * MIB + 5000);
    let mut file = huff::compress(&input);
    assert_eq!(models_of(&file), [Model::Repeats; 3]);

    let (mut range, mut sought) = (Vec::new(), [0; 99]);
    Options::new()
        .decompress_range(Cursor::new(&file), &mut range, MIB as u64 - 9, Some(99))
        .unwrap();
    let mut decoder = Decoder::new(Cursor::new(&file));
    decoder.seek(SeekFrom::Start(MIB as u64 - 9)).unwrap();
    decoder.read_exact(&mut sought).unwrap();
    assert!(range == input[MIB - 9..][..99] && range == sought);

    let options = against(&input[..MIB]);
    let difference = compress_with(&options, &input);
    assert_eq!(
        models_of(&difference),
        [Model::Base, Model::Repeats, Model::Repeats]
    );
    assert!(
        options
            .decompress_scoped(&difference[..], Vec::new())
            .unwrap()
            == input
    );

    file[..100].fill(0);
    let mut salvaged = Vec::new();
    Options::new()
        .salvage(&file[..], &mut salvaged, drop)
        .unwrap();
    assert!(salvaged[MIB..] == input[MIB..]);
}
