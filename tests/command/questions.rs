//! `test`, `info` and `--range`.

use serde_json::{Value, json};

use crate::samples;
use crate::sandbox::{MIB, Sandbox};

#[test]
fn test_checks_every_file_and_writes_nothing() {
    let sandbox = Sandbox::large();
    assert_eq!(
        sandbox.ok("huff test in.huf - < in.huf; head -c 99 in.huf > cut"),
        ""
    );
    sandbox.fails("huff test -v in cut in.huf", "in: not a huff file");
    sandbox.fails(
        "huff test -v in cut in.huf",
        "offset 99, inside a frame\nhuff: in.huf: OK",
    );
}

#[test]
fn info_gives_sizes_frames_and_models() {
    let sandbox = Sandbox::with_text(2 * MIB);
    sandbox.write("rest", [samples::bf16(MIB), samples::noise(MIB)].concat());
    sandbox
        .ok("{ huff --fast -c in rest; head -c 99999 in | huff -9; head -c 7 /dev/zero; } > all");
    let len = sandbox.read("all").len();
    let shown = sandbox.ok("huff info all");
    let lines = [
        "4294303 bytes",
        &format!("{len} bytes ("),
        "frames      3",
        "blocks      5",
        "plain     in 0-1",
        "columns   in 2",
        "stored    in 3",
        "contexts  in 4",
    ];
    assert!(lines.iter().all(|line| shown.contains(line)), "{shown}");
    assert!(
        sandbox
            .ok("huff info --tables all")
            .contains("columns (records of 2 bytes: 2 bytes rotated)")
    );

    let lines = sandbox.exits(
        1,
        "cat all | huff info --json all in -",
        "in: not a huff file",
    );
    let files: Vec<Value> = lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        files.iter().map(|file| &file["file"]).collect::<Vec<_>>(),
        ["all", "-"]
    );
    for file in files {
        assert_eq!(
            json!([
                file["original_bytes"],
                file["compressed_bytes"],
                file["frames"],
                file["block_count"]
            ]),
            json!([4_294_303, len, 3, 5])
        );
    }
    sandbox.fails("head -c 700000 all | huff info", "truncated");
}

#[test]
fn tables_hold_the_exact_counts() {
    let sandbox = Sandbox::new();
    for (input, level) in [
        (samples::text(2 * MIB), 1),
        (samples::text(99_999), 9),
        (samples::noise(900), 1),
        (vec![7; 99], 1),
    ] {
        sandbox.write("in", &input);
        let info = sandbox.json(&format!("huff -{level} < in | huff info --json --tables"));
        let mut counts = [0; 256];
        input
            .iter()
            .for_each(|&byte| counts[usize::from(byte)] += 1);
        for part in info["blocks"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(|block| block["parts"].as_array().unwrap())
        {
            for (value, count) in part["counts"].as_object().unwrap() {
                counts[value.parse::<usize>().unwrap()] -= count.as_i64().unwrap();
            }
        }
        assert_eq!(counts, [0; 256]);
    }
}

#[test]
fn a_range_is_that_slice_from_a_file_or_a_pipe() {
    let sandbox = Sandbox::large();
    let (input, end) = (sandbox.read("in"), 4 * MIB + 1000);
    let cases = [
        ("0:10", 0, 10),
        ("1023K:2K", MIB - 1024, MIB + 1024),
        ("3M:1G", 3 * MIB, end),
        ("4M:", 4 * MIB, end),
        ("4M", 4 * MIB, end),
        ("5:0", 5, 5),
        ("4195304:1", end, end),
    ];
    for (range, from, to) in cases {
        sandbox.ok(&format!("huff decompress -f --range {range} in.huf out; huff decompress --range {range} < <(cat in.huf) | cmp - out"));
        assert!(sandbox.read("out") == input[from..to], "{range}");
    }
    sandbox.fails(
        "huff decompress --range 5M:1 in.huf new",
        "starts at 5242880, past the end of the original (4195304 bytes)",
    );
}

#[test]
fn a_range_seeks_over_what_it_does_not_need() {
    let sandbox = Sandbox::large();
    // A shell's count of bytes read includes those of the children that it has waited for.
    let read = sandbox
        .ok("huff decompress --range 4M: in.huf out; sed -n 's/rchar: //p' /proc/$$/io; true");
    assert!(read.trim().parse::<usize>().unwrap() < MIB / 2, "{read}");
}
