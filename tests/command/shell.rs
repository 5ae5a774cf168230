//! huff as a filter, and what it says about input that is not a whole huff file.

use std::io::Write;
use std::process::Stdio;

use crate::sandbox::{MIB, Sandbox, wait_for};

#[test]
fn tar_and_sort_can_use_it() {
    let sandbox = Sandbox::with_text(MIB);
    sandbox.ok(
        "tar -I huff -cf a.tar.huf in; huff test a.tar.huf; tar -I huff -xOf a.tar.huf | cmp - in",
    );
    sandbox.ok("tar -I 'huff -9' -cf - in | tar -I 'huff -9' -xOf - | cmp - in");
    sandbox.ok("sort -S 200K -T . --compress-program=huff in | cmp - <(sort in)");
}

#[test]
fn with_an_option_the_bare_form_takes_files_as_gzip_does() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp in a; cp in b; huff -9 a b; rm a b; huff -d a.huf b.huf; cmp a in; cmp b in");
}

#[test]
fn frames_concatenate_and_only_zeros_may_follow() {
    let sandbox = Sandbox::new();
    sandbox.ok("huff compress in; huff < /dev/null > empty.huf; head -c 20000 /dev/zero > zeros");
    sandbox.ok("cat in.huf empty.huf zeros in.huf zeros | huff -d | cmp - <(cat in in)");
    let end = sandbox.read("in.huf").len();
    sandbox.fails(
        "{ cat in.huf; echo; } | huff decompress - out",
        &format!("trailing bytes after the last frame: no huff magic number at offset {end}"),
    );
    sandbox.fails(
        "cat in.huf zeros in | huff decompress - out",
        &format!("at offset {}", end + 20_000),
    );
    for len in [1, 4, 5, 9, 15, 500, end - 9, end - 1] {
        sandbox.fails(
            &format!("head -c {len} in.huf | huff decompress - out"),
            &format!("truncated: the input ends at offset {len}"),
        );
    }
    sandbox.fails(
        "huff decompress - out",
        "stdin: not a huff file: it is empty",
    );
    sandbox.fails("huff decompress zeros out", "not a huff file");
}

#[test]
fn other_formats_are_named() {
    let sandbox = Sandbox::new();
    let starts: [(&str, &[u8]); 6] = [
        ("gzip", b"\x1F\x8B\x08\0\0"),
        ("zstd", b"\x28\xB5\x2F\xFD\x24"),
        ("xz", b"\xFD7zXZ\0"),
        ("bzip2", b"BZh91"),
        ("lz4", b"\x04\x22\x4D\x18\x64"),
        ("zip", b"PK\x03\x04\x0A"),
    ];
    for (format, start) in starts {
        sandbox.write("other", start);
        for command in [
            "decompress other out",
            "decompress other",
            "test other",
            "info other",
        ] {
            sandbox.fails(
                &format!("huff {command}"),
                &format!("other: not a huff file: {format} data at offset 0"),
            );
        }
    }
}

#[test]
fn only_verified_blocks_are_written() {
    let sandbox = Sandbox::large();
    let mut file = sandbox.read("in.huf");
    let third = sandbox.json("huff info --json in.huf")["blocks"][2]["offset"]
        .as_u64()
        .unwrap();
    file[third as usize + 9000] ^= 4;
    sandbox.write("bad", file);
    for threads in [1, 4] {
        sandbox.exits(
            1,
            &format!("huff -dc -T{threads} bad > out"),
            &format!("bad: damaged at offset {third}: "),
        );
        assert!(sandbox.read("out") == sandbox.read("in")[..2 * MIB]);
    }
}

#[test]
fn each_block_is_written_without_waiting_for_more_input() {
    let sandbox = Sandbox::large();
    let (file, info) = (
        sandbox.read("in.huf"),
        sandbox.json("huff info --json in.huf"),
    );
    for threads in [1, 4] {
        sandbox.write("out", "");
        let mut child = sandbox
            .script(&format!("exec huff -d -T{threads} >> out"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let mut sent = 0;
        for blocks in 1..=4 {
            let end = info["blocks"][blocks]["offset"].as_u64().unwrap() as usize;
            child
                .stdin
                .as_mut()
                .unwrap()
                .write_all(&file[sent..end])
                .unwrap();
            wait_for(|| {
                (sandbox.path("out").metadata().unwrap().len() as usize == blocks * MIB)
                    .then_some(())
            });
            sent = end;
        }
        let running = std::fs::read_dir(format!("/proc/{}/task", child.id()))
            .unwrap()
            .count();
        assert_eq!(running == 1, threads == 1);
        assert_eq!(child.wait().unwrap().code(), Some(1));
    }
}
