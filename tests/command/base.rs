//! `--base`: nothing is lost, and least of all the base.

use std::io::Write;
use std::process::Stdio;

use crate::arrays::tensors;
use crate::sandbox::{Sandbox, text};

/// With `old`, `new` and `new.huf`.
fn versions() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("old", tensors(&[("a", 700_000), ("b", 500_000)], 0));
    sandbox.write("new", tensors(&[("m.b", 500_000), ("m.a", 700_000)], 3));
    sandbox.ok("huff compress --base old new");
    sandbox
}

#[test]
fn every_command_takes_one() {
    let sandbox = versions();
    assert!(sandbox.read("new.huf").len() < sandbox.read("new").len() / 7);
    sandbox.ok(
        "cat new | huff --base old | cmp - new.huf; huff -d --base old < new.huf | cmp - new
                huff test --base old new.huf; huff -t --base old new.huf
                huff decompress --base old --range 2M: -c new.huf | cmp - <(tail -c +2097153 new)",
    );
    let len = sandbox.read("old").len();
    assert!(
        sandbox
            .ok("huff info new.huf")
            .contains(&format!("a base of {len} bytes"))
    );
    assert_eq!(
        sandbox.json("huff info --json --tables new.huf")["base_bytes"],
        len
    );
}

#[test]
fn a_bad_one_is_named_and_leaves_no_output() {
    let sandbox = versions();
    sandbox.ok(
        "cp old edited; echo | dd of=edited bs=1 seek=900000 conv=notrunc status=none; mkfifo fifo",
    );
    for (option, words) in [
        ("", "the base is missing"),
        ("--base none", "none: cannot open the base"),
        ("--base in", "in: wrong base"),
        ("--base edited", "edited: the base has changed"),
        ("--base fifo", "not a pipe"),
        ("--base <(cat old)", "not a pipe"),
    ] {
        sandbox.fails(&format!("huff decompress {option} new.huf out"), words);
    }
}

#[test]
fn it_is_never_replaced_or_removed() {
    let sandbox = versions();
    sandbox.ok("cp old kept; ln old hard; ln -s old soft");
    for output in ["old", "hard", "soft", "- >> old"] {
        sandbox.fails(
            &format!("huff decompress -f --base old new.huf {output}"),
            "is the base",
        );
    }
    sandbox.exits(
        0,
        "huff compress --rm --base soft old",
        "old is kept despite --rm: it is the base",
    );
    sandbox.ok("cmp old kept");
}

#[test]
fn one_that_changes_meanwhile_fails_the_job() {
    let sandbox = versions();
    let mut command = sandbox.script("exec huff compress --base old - out");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&sandbox.read("new"))
        .unwrap();
    sandbox.ok("echo | dd of=old conv=notrunc status=none");
    let output = child.wait_with_output().unwrap();
    assert!(text(&output.stderr).contains("the base changed while it was read"));
    assert!(output.status.code() == Some(1) && !sandbox.path("out").exists());
}

#[test]
fn it_is_never_compressed_against_itself() {
    let sandbox = versions();
    sandbox.ok("ln old hard; ln -s old soft");
    for name in ["old", "./old", "hard", "soft"] {
        sandbox.exits(
            0,
            &format!("huff -f --base old {name} new"),
            "is the base, so it is compressed without one",
        );
        sandbox.ok(&format!("huff -dc {name}.huf | cmp - old"));
    }
}

#[test]
fn one_that_is_idle_or_replaced_is_warned_of() {
    let sandbox = versions();
    sandbox.exits(
        0,
        "huff -k --base old in",
        "in: no block gained by the base",
    );
    sandbox.exits(
        0,
        "huff -c --base in --base old new | cmp - new.huf",
        "only the last --base counts, which is old",
    );
    sandbox.ok("huff -qf --base new --base old in");
}

#[test]
fn the_longest_headers_fit_the_least_memory() {
    let sandbox = Sandbox::new();
    let entry = |n: usize| {
        format!(
            r#""a.b.c.d.{n}":{{"dtype":"U8","shape":[8],"data_offsets":[{},{}]}}"#,
            8 * n,
            8 * n + 8
        )
    };
    let many = (0..56_000).map(entry).collect::<Vec<_>>().join(",");
    let ones = format!(
        r#""a":{{"dtype":"U8","shape":[{}8],"data_offsets":[0,8]}}"#,
        "1,".repeat(2_000_000)
    );
    for header in [many, ones].map(|entries| format!("{{{entries}}}")) {
        assert!(
            (15 << 18..=4 << 20).contains(&header.len()),
            "{}",
            header.len()
        );
        sandbox.write(
            "old",
            [
                &(header.len() as u64).to_le_bytes(),
                header.as_bytes(),
                &crate::samples::log(3 << 20),
            ]
            .concat(),
        );
        sandbox.ok("(cat old; echo) > new; ulimit -v 65536; huff -9f --base old new; huff -t --base old new.huf");
    }
}
