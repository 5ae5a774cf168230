//! Seeded inputs for each model, from 0 bytes up.

use super::any_plan;
use super::draws::Draws;
use crate::model::Model;

fn input(seed: u64) -> Vec<u8> {
    let mut draws = Draws::new(&[], seed);
    let most = draws.pick(&[60, 300, 2000, 2000, 6000]);
    (0..draws.below(most)).map(|_| draws.byte()).collect()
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

#[test]
fn any_numbers() {
    check(Model::Numbers, 1000);
}

#[test]
fn any_mask() {
    check(Model::Mask, 500);
}
