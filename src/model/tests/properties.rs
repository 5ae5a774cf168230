//! Seeded inputs for each model, from 0 bytes up.

use super::any_plan;
use super::draws::{DRAWN, Draws, RUN};
use crate::model::Model;

/// Pieces that text and numbers consist of, with some noise and some runs.
fn input(seed: u64) -> Vec<u8> {
    const PIECES: [&[u8]; 24] = [
        b"0",
        b"7",
        b"42",
        b"-",
        b".",
        b"3.50",
        b"1999-12-31",
        b" 23:59:07",
        b"e-05",
        b"123456789012345678",
        b",",
        b",",
        b",",
        b"\n",
        b"\n",
        b"\r\n",
        b" ",
        b"   ",
        b"\"",
        b"\",",
        b"word",
        b"}",
        b"\0\0\0\0",
        b"\0\0\xc8\x42",
    ];
    let mut draws = Draws::new(&[], seed);
    let mut input: Vec<u8> = (0..DRAWN).map(|_| draws.byte()).collect();
    let (len, oddness) = (
        draws.pick(&[9, 200, 2000, 2000, 6000]),
        draws.pick(&[4, 200, 5000]),
    );
    for _ in 0..draws.below(len) {
        match draws.below(oddness) {
            0 => input.push(draws.byte()),
            1 => input.extend([RUN, draws.pick(&[0, 1, 7, 23]), draws.byte()]),
            _ => input.extend(draws.pick(&PIECES)),
        }
    }
    input
}

#[track_caller]
fn check(model: Model, cases: u64) {
    let written = (0..cases)
        .filter(|&seed| any_plan(model, &input(seed)))
        .count() as u64;
    assert!(
        (cases / 5..cases).contains(&written),
        "{written} of {cases} plans were written"
    );
}

#[test]
fn any_plain_body() {
    check(Model::Plain, 300);
}

#[test]
fn any_arrays() {
    check(Model::Columns, 1500);
}

#[test]
fn any_arrays_with_a_base() {
    check(Model::Base, 500);
}

#[test]
fn any_contexts() {
    check(Model::Contexts, 200);
}

#[test]
fn any_repeats() {
    check(Model::Repeats, 1000);
}

#[test]
fn any_table() {
    check(Model::Table, 1000);
}
