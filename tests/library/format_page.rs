//! The example in docs/format.md is true.

use crate::hand_made::{PLAIN, bits, frame};

const TEXT: &[u8] = b"abracadabraabracadabra";

/// The first column of each table in the example.
fn tables() -> Vec<String> {
    let page = include_str!("../../docs/format.md");
    let example = page
        .split("\n## ")
        .find(|section| section.starts_with("An example"))
        .unwrap();
    let column = |table: &str| {
        table
            .lines()
            .filter_map(|row| Some(row.strip_prefix("| `")?.split('`').next()?.to_owned() + " "))
            .collect()
    };
    example
        .split("\n\n")
        .filter(|paragraph| paragraph.starts_with('|'))
        .map(column)
        .collect()
}

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace()
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

#[test]
fn the_example_is_what_huff_writes_and_reads() {
    let [file, table, by_node] = &tables()[..] else {
        panic!("the example has three tables")
    };
    assert_eq!(hex(file), huff::compress(TEXT));
    assert_eq!(bits(table), hex(file)[16..25]);
    assert_eq!(
        huff::decompress(&frame(PLAIN, TEXT, &[&hex(by_node)]), 22).unwrap(),
        TEXT
    );
}
