//! Closed descriptors, and limits on memory, size and pipes.

use std::io::{Read, pipe};
use std::os::unix::fs::MetadataExt;

use nix::fcntl::{FcntlArg, fcntl};

use crate::sandbox::{MIB, Sandbox, text};

#[test]
fn a_closed_descriptor_is_a_failure() {
    let sandbox = Sandbox::large();
    for arguments in [
        "-c in",
        "-dc in.huf",
        "info in.huf",
        "explain in",
        "man",
        "--help",
        "compress in /dev/stdout",
    ] {
        sandbox.fails(&format!("huff {arguments} >&-"), "stdout: cannot open");
    }
    sandbox.write("out", "keep");
    for arguments in [
        "compress -f - out",
        "compress -f /dev/stdin out",
        "test",
        "info",
        "explain",
    ] {
        sandbox.fails(&format!("huff {arguments} <&-"), "stdin: cannot open");
    }
    assert_eq!(sandbox.read("out"), b"keep");
    sandbox.ok("huff compress -fv in out <&- >&- 2>&-; cmp out in.huf");
}

#[test]
fn little_memory_means_fewer_threads_or_one_line() {
    let sandbox = Sandbox::large();
    for limit in [65_536, 145_000] {
        sandbox.ok(&format!("ulimit -v {limit}; huff -9 -T8 -fo out in; huff -dc -T8 out > back; cmp back in; rm out back"));
    }
    let mut refusals = 0;
    for limit in (4000..30_000).step_by(1000) {
        // Below some limit the system cannot even start a program.
        if !sandbox
            .run(&format!("ulimit -v {limit}; exec huff --version"))
            .status
            .success()
        {
            continue;
        }
        let output = sandbox.run(&format!("ulimit -v {limit}; exec huff -9 -o out in"));
        if output.status.success() {
            sandbox.ok("rm out");
        } else {
            assert_eq!(
                (output.status.code(), &*text(&output.stderr)),
                (Some(1), "huff: out of memory\n")
            );
            refusals += 1;
        }
        assert_eq!(sandbox.list(), "in in.huf");
    }
    assert!(refusals > 0);
}

#[test]
fn max_size_caps_whatever_decodes() {
    let sandbox = Sandbox::large();
    for command in [
        "decompress -o out",
        "decompress --salvage -o out",
        "decompress --range 1: -o out",
        "test",
        "-d -o out",
        "-t",
    ] {
        sandbox.fails(
            &format!("huff {command} --max-size 4M in.huf"),
            "limit of 4194304 bytes",
        );
    }
    sandbox.ok("huff -dc --max-size 4195304 in.huf | cmp - in");
}

#[test]
fn info_lists_any_number_of_blocks_in_flat_memory() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "many",
        [huff::compress(b"a"), huff::compress(&[0; 9])]
            .concat()
            .repeat(500_000),
    );
    let shown = sandbox.ok("ulimit -d 20000; huff info many");
    assert!(shown.contains("plain     in 1, 3, 5, ") && shown.ends_with(", 999996, 999998\n"));
}

#[test]
fn a_pipe_is_enlarged_only_for_a_large_job() {
    let sandbox = Sandbox::new();
    for (len, factor) in [(MIB, 1), (20 * MIB, 4)] {
        sandbox.write("zeros", huff::compress(&vec![0; len]));
        let (mut reader, writer) = pipe().unwrap();
        let before = fcntl(&reader, FcntlArg::F_GETPIPE_SZ).unwrap();
        let mut child = sandbox
            .script("huff -dc zeros")
            .stdout(writer)
            .spawn()
            .unwrap();
        reader.read_exact(&mut vec![0; len]).unwrap();
        assert!(child.wait().unwrap().success());
        assert_eq!(
            fcntl(&reader, FcntlArg::F_GETPIPE_SZ).unwrap(),
            before.max(factor << 16)
        );
    }
}

#[test]
fn a_cut_pipe_is_truncated_to_every_reader() {
    let sandbox = Sandbox::new();
    for command in ["info", "decompress --range 30:"] {
        sandbox.fails(
            &format!("printf abracadabraabracadabra | huff | head -c -10 | huff {command}"),
            "truncated: the input ends at offset 30",
        );
    }
}

#[test]
fn only_a_file_of_its_own_gets_holes() {
    let sandbox = Sandbox::new();
    sandbox.ok("truncate -s 30000001 image; dd if=in of=image bs=1M seek=9000001 oflag=seek_bytes conv=notrunc status=none
                huff -k image; huff -do own image.huf; huff -dc image.huf > redirected; cmp own image; cmp redirected image");
    let [image, own, redirected] =
        ["image", "own", "redirected"].map(|name| sandbox.path(name).metadata().unwrap().blocks());
    assert!(own <= 2 * image && redirected >= own);
}

#[test]
fn a_users_text_stays_text() {
    let sandbox = Sandbox::new();
    for arguments in [
        r"compress $'--\e[31m'",
        r"$'\e[31m'",
        r"-T $'\e[31m'",
        r"-d --range $'\e[31m'",
        r"completions $'\e[31m'",
    ] {
        let output = sandbox.run(&format!("huff {arguments}"));
        assert!(
            text(&output.stderr).contains(r"\u{1b}[31m") && !output.stderr.contains(&0x1b),
            "{arguments}"
        );
    }
    let name = "a\u{9b}\u{7f}\u{202e}é";
    sandbox.write(name, huff::compress(b""));
    for script in [
        "huff info --json a*",
        "huff explain --json --weights \"$(echo a*)=1\"",
    ] {
        assert!(
            sandbox.ok(script).contains(r"a\u009b\u007f\u202eé"),
            "{script}"
        );
    }
}
