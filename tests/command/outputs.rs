//! Nothing is lost, whatever stands at the output's name and whatever fails.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;

use crate::sandbox::{Sandbox, text};

#[test]
fn an_existing_file_needs_force_unless_it_is_empty() {
    let sandbox = Sandbox::new();
    sandbox.write("out", "old");
    sandbox.fails(
        "huff compress in out",
        "huff: out already exists; use --force to replace it\n",
    );
    assert_eq!(sandbox.read("out"), b"old");
    sandbox.ok("huff compress --force in out; : > empty; huff decompress out empty; cmp empty in");
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    for setup in ["", ": > out;"] {
        let sandbox = Sandbox::new();
        let child = sandbox
            .script(&format!("{setup} exec huff compress - out"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        sandbox.temporary(&child, 0);
        sandbox.write("out", "theirs");
        let output = child.wait_with_output().unwrap();
        assert!(output.status.code() == Some(1) && text(&output.stderr).contains("already exists"));
        assert_eq!(
            (sandbox.list(), sandbox.read("out")),
            ("in out".into(), b"theirs".into())
        );
    }
}

#[test]
fn input_and_output_must_differ_even_with_force() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp in copy; ln in hard; ln -s in soft; mkfifo fifo");
    let cases = [
        "in in",
        "in ./in",
        "in hard",
        "in soft",
        "soft in",
        "- in < in",
        "-c in >> in",
        "< in >> in",
        "in /dev/stdout >> in",
        "fifo fifo",
    ];
    for operands in cases {
        sandbox.fails(&format!("huff compress -f {operands}"), "are the same file");
    }
    sandbox.fails("huff explain -f in --svg hard", "are the same file");
    sandbox.ok("cmp in copy; huff compress /dev/null /dev/null");
}

#[test]
fn devices_fifos_and_descriptors_are_written_straight_in() {
    let sandbox = Sandbox::new();
    sandbox.ok("huff compress in; huff compress in /dev/null; test -c /dev/null");
    assert_eq!(
        sandbox
            .ok("mkfifo -m 622 fifo; huff compress in fifo & cmp fifo in.huf; wait $!; stat -c %F,%a fifo"),
        "fifo,622\n"
    );
    sandbox.ok("huff decompress in.huf /dev/stdout | cmp - in");
    sandbox.ok("{ echo a; huff decompress in.huf /dev/stdout; echo b; } > log; cat <(echo a) in <(echo b) | cmp - log");
    sandbox
        .ok("echo a > log; huff decompress in.huf /dev/fd/5 5>> log; cat <(echo a) in | cmp - log");
    sandbox.fails(
        "huff decompress in fifo & cat fifo; wait $!",
        "not a huff file",
    );
}

#[test]
fn a_link_is_written_through() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir d; ln -s target d/link; ln -s d/link link; huff compress in link; huff -d < d/target | cmp - in");
    sandbox.fails("huff compress in link", "already exists");
    sandbox.ok("huff compress -f - link; test -L link -a -L d/link; huff -d < d/target | cmp - /dev/null; ln -s loop loop");
    sandbox.fails(
        "huff compress -f in loop",
        "Too many levels of symbolic links",
    );
    sandbox.fails("huff compress -f - d", "d is a directory");
    sandbox.fails(
        "huff compress in nowhere/out",
        "nowhere/out: cannot create: No such file",
    );
}

#[test]
fn the_mode_and_time_carry_over() {
    let sandbox = Sandbox::new();
    for mode in ["400", "640", "755", "666"] {
        let script = format!(
            "umask 022; chmod {mode} in; touch -d @1000000000.123456789 in
             huff compress -f in; huff decompress -f in.huf copy; stat -c %a,%.9Y in.huf copy"
        );
        assert_eq!(
            sandbox.ok(&script),
            format!("{mode},1000000000.123456789\n").repeat(2)
        );
    }
    assert_eq!(
        sandbox.ok("umask 027; cat in | huff compress - piped; stat -c %a piped"),
        "640\n"
    );
}

#[test]
fn the_output_is_private_and_nameless_until_it_is_complete() {
    let sandbox = Sandbox::large();
    let mut child = sandbox
        .script("umask 0; exec huff compress - out")
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&sandbox.read("in"))
        .unwrap();
    assert_eq!(sandbox.temporary(&child, 1).mode() & 0o777, 0o600);
    assert!(!sandbox.path("out").exists());
    assert!(child.wait().unwrap().success());
    assert_eq!(sandbox.list(), "in in.huf out");
}

#[test]
fn a_failure_leaves_the_older_file_and_nothing_else() {
    let sandbox = Sandbox::large();
    sandbox.ok("echo old > out; head -c -20 in.huf > cut");
    for threads in [1, 3] {
        sandbox.fails(
            &format!("huff decompress -T{threads} -f cut out"),
            "cut: truncated",
        );
        let no_room = format!(
            "trap '' XFSZ; ulimit -f 1500; huff compress --fast -T{threads} -f --rm in out"
        );
        sandbox.fails(&no_room, "out: cannot write: File too large");
    }
    assert_eq!(sandbox.read("out"), b"old\n");
}

#[test]
fn a_full_disk_fails_every_command() {
    let sandbox = Sandbox::large();
    for arguments in [
        "-c in",
        "-dc in.huf",
        "< /dev/null",
        "info in.huf",
        "explain in",
        "man",
        "completions zsh",
        "--help",
    ] {
        sandbox.fails(
            &format!("huff {arguments} > /dev/full"),
            "stdout: cannot write: No space left on device",
        );
    }
    sandbox.ok("huff -vc in 2> /dev/full | cmp - in.huf");
}

/// Runs `huff` with these system calls failing, and lists the syncs, renames and removals that it
/// tries. Linking a file that has no name counts as a rename.
fn with_failing(calls: &str, error: &str, arguments: &str) -> String {
    format!(
        "strace -f -qq -o /dev/stdout -e inject={calls}:error={error} huff {arguments} \
         | grep -oE 'fsync|rename|unlink|linkat' | sed s/linkat/rename/ | uniq"
    )
}

#[test]
fn what_the_file_system_refuses() {
    let sandbox = Sandbox::new();
    if !sandbox.run("strace -o /dev/null true").status.success() {
        return writeln!(
            std::io::stderr(),
            "SKIPPED: failing system calls, because strace does not run"
        )
        .unwrap();
    }
    sandbox.ok("chmod 444 in");
    let attributes = "fchmod,fchown,utimensat";
    assert_eq!(
        sandbox.ok(&with_failing(attributes, "EPERM", "compress in out")),
        "rename\n"
    );
    assert_eq!(
        sandbox.ok("stat -c %a out"),
        "400\n",
        "the mode that the temporary file had"
    );
    assert_eq!(
        sandbox.ok(&with_failing(attributes, "EPERM", "compress -f in out")),
        "fsync\nrename\n"
    );
    sandbox.ok("huff -d < out | cmp - in; cp in kept");
    sandbox.fails(
        &with_failing("fsync", "EIO", "decompress -f out in"),
        "in: cannot write: Input/output error",
    );
    sandbox.fails(
        &with_failing("fsync", "EIO", "compress --rm in"),
        "Input/output error",
    );
    assert_eq!(
        sandbox.ok(&with_failing("fsync", "EINVAL", "compress --rm in")),
        "fsync\nrename\nfsync\nunlink\n"
    );
    sandbox.fails(
        "strace -qq -o /dev/null -P $PWD/out -e inject=close:error=EIO huff -c kept > out",
        "stdout: cannot write",
    );
}
