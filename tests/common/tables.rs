//! Numbers written as text.

#![allow(dead_code)]

use super::samples::Random;

/// A log of measurements: a time, a name, and numbers of several kinds.
pub fn cells(rows: usize, seed: u64) -> Vec<Vec<String>> {
    let (mut random, mut level, mut seconds) = (Random(seed), 20.0, 0);
    let row = |index: usize| {
        level += random.normal() * 0.3;
        seconds += 1 + random.below(3);
        vec![
            format!(
                "2024-03-01T{:02}:{:02}:{:02}",
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60
            ),
            ["north", "east", "cellar", "roof"][random.skewed(4)].to_owned(),
            (9000 + index).to_string(),
            format!("{level:.3}"),
            format!("{:.3}", level + random.below(9) as f64 / 1000.0),
            ((random.normal() * 300.0).round() / 100.0 + 0.0).to_string(),
        ]
    };
    (0..rows).map(row).collect()
}

pub fn joined(
    rows: &[Vec<String>],
    cell: impl Fn(usize, &str) -> String,
    [start, between, end]: [&str; 3],
) -> Vec<u8> {
    let row = |cells: &Vec<String>| {
        let cells: Vec<String> = cells
            .iter()
            .enumerate()
            .map(|(column, text)| cell(column, text))
            .collect();
        format!("{start}{}{end}", cells.join(between))
    };
    rows.iter().map(row).collect::<String>().into_bytes()
}

pub fn csv(rows: &[Vec<String>]) -> Vec<u8> {
    joined(rows, |_, text| text.into(), ["", ",", "\n"])
}

/// The same table as people save it, each form with its name.
pub fn forms(rows: &[Vec<String>]) -> Vec<(&'static str, Vec<u8>)> {
    let bare = |between: &str, end: &str| joined(rows, |_, text| text.into(), ["", between, end]);
    let member = |column: usize, text: &str| match column {
        0 | 1 => format!("\"key{column}\":\"{text}\""),
        _ => format!("\"key{column}\":{text}"),
    };
    let commented = rows
        .chunks(700)
        .flat_map(|rows| [&b"# A new page\n\n"[..], &csv(rows)].concat());
    vec![
        ("commas", csv(rows)),
        (
            "semicolons",
            joined(rows, |_, text| text.replace('.', ","), ["", ";", "\n"]),
        ),
        ("tabs", bare("\t", "\n")),
        ("bars", bare("|", "\n")),
        ("spaces", bare(" ", "\n")),
        (
            "right",
            joined(rows, |_, text| format!("{text:>9}"), ["", " ", "\n"]),
        ),
        (
            "left",
            joined(
                rows,
                |column, text| format!("{text:<0$}", 9 * usize::from(column < 5)),
                ["", " ", "\n"],
            ),
        ),
        ("crlf", bare(",", "\r\n")),
        ("cr", bare(",", "\r")),
        (
            "mark",
            ["\u{feff}time,place\n".as_bytes(), &csv(rows)].concat(),
        ),
        (
            "quoted",
            joined(rows, |_, text| format!("\"{text}\""), ["", ",", "\n"]),
        ),
        ("comments", commented.collect()),
        ("lines of JSON", joined(rows, member, ["{", ",", "}\n"])),
        ("one line of JSON", joined(rows, member, ["{", ",", "},"])),
    ]
}

/// A cell that is hard to take apart.
pub fn odd_cell(random: &mut Random) -> String {
    const FIXED: [&str; 16] = [
        "",
        "NA",
        "-0.0",
        "-0",
        "007",
        "+1.50",
        ".5",
        "5.",
        "1e9",
        "-",
        "\"a,b\"",
        "\"a\nb\"",
        "x1",
        "1.2.3",
        "Ελλάδα",
        "  7",
    ];
    match random.below(8) {
        0 => (random.normal() * 10_f64.powi(random.below(9) as i32 - 4)).to_string(),
        1 => format!("{:e}", random.normal() * 1e-7),
        2 => "9".repeat(random.below(80)),
        3 => format!("{}{:.2}", "long ".repeat(random.below(15)), random.normal()),
        4 => format!("{:x}", random.next()),
        _ => FIXED[random.below(16)].into(),
    }
}
