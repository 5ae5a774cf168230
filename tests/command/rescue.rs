//! `--salvage` and `--flush-after`.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::sandbox::{MIB, Sandbox};

#[test]
fn salvage_keeps_its_output_and_its_input() {
    let sandbox = Sandbox::large();
    sandbox.ok("huff -dc --salvage in.huf | cmp - in");
    let third = sandbox.json("huff info --json in.huf")["blocks"][2]["offset"]
        .as_u64()
        .unwrap();
    let mut file = sandbox.read("in.huf");
    file[third as usize..][..512].fill(0);
    sandbox.write("bad.huf", file);
    sandbox.fails("huff decompress bad.huf", "--salvage");
    sandbox.exits(
        1,
        "huff decompress --salvage --rm bad.huf",
        "lost bytes 2097152 to 3145727 of the original",
    );
    let mut expected = sandbox.read("in");
    expected[2 * MIB..3 * MIB].fill(0);
    assert!(sandbox.read("bad") == expected && sandbox.path("bad.huf").exists());
    sandbox.exits(
        1,
        "head -c -99 in.huf | huff -d --salvage > out",
        "at byte 4194304; its length is unknown",
    );
    sandbox.fails("huff decompress --salvage in new", "not a huff file");
}

#[test]
fn a_line_comes_through_while_the_input_stays_open() {
    let sandbox = Sandbox::large();
    let mut command = sandbox.script("huff --flush-after 20ms | huff -d");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    for line in [b"first\n", b"later\n"] {
        let mut echo = [0; 6];
        child.stdin.as_mut().unwrap().write_all(line).unwrap();
        child
            .stdout
            .as_mut()
            .unwrap()
            .read_exact(&mut echo)
            .unwrap();
        assert_eq!(&echo, line);
    }
    assert!(child.wait().unwrap().success());
    sandbox.ok("cat in | huff --flush-after 1h | cmp - in.huf; cat in | huff --flush-after 0 | huff -d | cmp - in");
    sandbox.exits(2, "huff --flush-after soon", "'soon' is not a time");
}

#[test]
fn salvage_is_not_advised_to_itself_and_a_stray_newline_is_no_loss() {
    let sandbox = Sandbox::new();
    let said = crate::sandbox::text(&sandbox.run("cp in x.huf; huff -dc --salvage x.huf").stderr);
    assert!(
        said.contains("not a huff file") && !said.contains("--salvage"),
        "{said}"
    );
    sandbox.ok("(huff < in; echo) | huff -d --salvage | cmp - in");
}

#[test]
#[cfg(debug_assertions)]
fn a_block_that_fails_costs_only_a_warning() {
    let sandbox = Sandbox::large();
    sandbox.ok("huff --verify < in | cmp - in.huf; cp in copy");
    sandbox.exits(
        0,
        "HUFF_FAULTY=1 huff compress --rm copy",
        "please report this fault",
    );
    sandbox.ok("test ! -e copy; huff -dc copy.huf | cmp - in");
}

#[test]
fn test_says_which_files_need_the_second_reading() {
    let (sandbox, frozen) = (
        Sandbox::new(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/table-long-quote"),
    );
    sandbox.ok(&format!("huff -dc '{frozen}.huf' | cmp - '{frozen}.bin'"));
    sandbox.exits(
        0,
        &format!("huff test '{frozen}.huf'"),
        "opens only with huff 1.4 or later",
    );
}

#[test]
fn salvage_is_advised_only_for_what_was_a_huff_file() {
    let sandbox = Sandbox::new();
    assert!(
        !sandbox
            .ok("cp in x.huf; ! huff -d x.huf 2>&1")
            .contains("--salvage")
    );
    sandbox.fails("huff < in | tail -c +9 > x.huf; huff -d x.huf", "--salvage");
}
