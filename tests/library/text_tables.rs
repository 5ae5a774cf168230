//! The table model: any text comes back, and a table is about as small in any form.

use huff::Level;
use huff::inspect::{Inspector, Model};
use huff::plan::Plan;
use proptest::prelude::*;

use crate::plans::blocks_of;
use crate::round_trips::Coders;
use crate::samples::{self, Random};
use crate::tables::{cells, csv, forms, odd_cell};
use crate::{fast, properties};

/// The size of some text that must be taken for a table.
#[track_caller]
fn size(coders: &mut Coders, text: &[u8]) -> usize {
    let blocks = blocks_of(&huff::compress(text));
    assert!(
        blocks.iter().any(|(model, _)| *model == Model::Table),
        "{blocks:?}"
    );
    coders.check_at(Level::Default, text)
}

#[test]
fn every_form_has_nearly_one_size() {
    let (rows, mut coders) = (cells(5000, 1), Coders::new());
    let usual = size(&mut coders, &csv(&rows));
    assert!(usual < 5000 * 5, "{usual}");
    for (name, text) in forms(&rows) {
        let own = size(&mut coders, &text);
        assert!(own < usual * 110 / 100, "{name}: {own}, {usual}");
    }
    assert_ne!(blocks_of(&fast(&csv(&rows)))[0].0, Model::Table);
}

#[test]
fn info_says_what_each_column_holds() {
    let words = "groups of digits, 4 words, integers, numbers with 3 decimals";
    let file = std::io::Cursor::new(huff::compress(&csv(&cells(5000, 1))));
    let block = Inspector::new(file, &huff::Options::new())
        .with_bodies(true)
        .next();
    let body = block.unwrap().unwrap().body.unwrap();
    assert!(body.settings.unwrap().contains(words));
    assert!(
        matches!(body.plans.last(), Some(Plan::Table(table)) if table.columns.iter().any(|style| style.neighbour.is_some()))
    );
}

#[test]
fn a_column_of_odd_cells_costs_no_more_than_alone() {
    let (mut rows, mut random, mut coders) = (cells(4000, 2), Random(3), Coders::new());
    let usual = size(&mut coders, &csv(&rows));
    let prose = String::from_utf8(samples::text(99_000))
        .unwrap()
        .replace(['"', '\n'], " ");
    let makers: [&dyn Fn(&mut Random) -> String; 5] = [
        &|random| {
            format!(
                "\"{}, too\"",
                &prose[random.below(98_000)..][..random.below(90)]
            )
        },
        &|random| ["\"one\ntwo\"", "\"a, b\"", "", "NA", "東京"][random.below(5)].into(),
        &|random| random.normal().to_string(),
        &|random| format!("{:.4e}", random.normal() * 1e-5),
        &|random| format!("{:05}", random.below(3000)),
    ];
    for (kind, maker) in makers.into_iter().enumerate() {
        let column: Vec<Vec<String>> = rows.iter().map(|_| vec![maker(&mut random)]).collect();
        rows.iter_mut()
            .zip(&column)
            .for_each(|(row, cell)| row.insert(3, cell[0].clone()));
        let (both, alone) = (
            size(&mut coders, &csv(&rows)),
            huff::compress(&csv(&column)).len(),
        );
        assert!(
            both < (usual + alone) * 115 / 100,
            "{kind}: {both}, {usual} + {alone}"
        );
        rows.iter_mut().for_each(|row| _ = row.remove(3));
    }
}

#[test]
fn wide_and_ragged_tables_and_those_between_other_bytes() {
    let (mut random, mut coders) = (Random(4), Coders::new());
    for width in [1, 300, 1500] {
        let mut row = || {
            (0..width)
                .map(|_| format!("{:.2}", 50.0 + random.normal()))
                .collect()
        };
        let rows: Vec<Vec<String>> = (0..60_000 / width).map(|_| row()).collect();
        // A number has 8.7 bits.
        let len = coders.check_at(Level::Default, &csv(&rows));
        assert!(len < 60_000 * 11 / 8, "{width}: {len}");
    }
    let mut rows = cells(5000, 5);
    let (table, usual) = (csv(&rows), size(&mut coders, &csv(&rows)));
    let archive = [&b"name"[..], &[0; 508], &table, &[0; 9000]].concat();
    assert!(size(&mut coders, &archive) < usual * 110 / 100);
    rows.iter_mut()
        .for_each(|row| row.truncate(4 + random.below(3)));
    assert!(size(&mut coders, &csv(&rows)) < usual * 110 / 100);
}

#[test]
fn ranges_and_salvage_work_on_tables() {
    let text = csv(&cells(45_000, 6));
    let (mut file, mut part, mut losses) = (huff::compress(&text), Vec::new(), 0);
    let options = huff::Options::new();
    (options.decompress_range(
        std::io::Cursor::new(&file),
        &mut part,
        1_000_000,
        Some(99_000),
    ))
    .unwrap();
    assert!(part == text[1_000_000..][..99_000]);
    file[999] ^= 1;
    part.clear();
    options
        .salvage(&file[..], &mut part, |_| losses += 1)
        .unwrap();
    assert!(losses == 1 && part[1 << 20..] == text[1 << 20..]);
}

proptest! {
    #![proptest_config(properties(60))]

    #[test]
    fn any_cells_come_back(seed: u64, form in 0..14_usize, one_in in 3..400_usize, cut in 0..200_usize) {
        let (mut rows, mut random) = (cells(700, seed), Random(seed));
        for cell in rows.iter_mut().flatten() {
            if random.below(one_in) == 0 {
                *cell = odd_cell(&mut random);
            }
        }
        let mut text = forms(&rows).swap_remove(form).1;
        for _ in 0..seed % 4 {
            let at = random.below(text.len());
            text.splice(at..at, vec![random.next() as u8; random.skewed(9000)]);
        }
        Coders::new().check(&text[cut..text.len() - cut]);
    }
}

/// A cell as tables really go wrong: quotes that never close, ends inside quotes, and lengths around each limit.
fn spoilt_cell(random: &mut Random) -> String {
    let len = [1, 18, 32, 64, 2048, 2112, 2176, 4096][random.below(8)] + random.below(5) - 1;
    let alphabet =
        ["a", "7", "ab\n", "\n", "a,;\t| \r\n}", "\r", "1.\"\n"][random.below(7)].as_bytes();
    let inside: String = (0..len)
        .map(|_| char::from(alphabet[random.below(alphabet.len())]))
        .collect();
    match random.below(5) {
        0 => inside,
        1 => format!("\"{inside}"),
        2 => "\"Nice\" airport".into(),
        _ => format!("\"{inside}\""),
    }
}

proptest! {
    #![proptest_config(properties(140))]

    #[test]
    fn tables_that_go_wrong_come_back(seed: u64, form in 0..14_usize, is_ragged: bool) {
        let (mut rows, mut random) = (cells(900, seed), Random(seed));
        for row in &mut rows {
            row[1] = ["\"Paris, FR\"", "Rome", "\"a;b|c\td e\""][random.below(3)].into();
            if random.below(250) == 0 {
                row[random.below(6)] = spoilt_cell(&mut random);
            }
            if is_ragged && random.below(9) == 0 {
                row.resize(1 + random.below(30), "0".into());
            }
        }
        Coders::new().check_at(Level::Default, &forms(&rows).swap_remove(form).1);
    }
}
