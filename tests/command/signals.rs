//! A fatal signal leaves no file behind, and the process dies of it.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};

use nix::sys::signal::Signal::{self, *};
use nix::sys::signal::kill;
use nix::unistd::Pid;

use crate::sandbox::{MIB, Sandbox, text, wait_for};

/// Starts a job that has written part of its output and waits for more input.
fn midway(sandbox: &Sandbox, script: &str) -> Child {
    let mut child = sandbox
        .script(script)
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    child
        .stdin
        .as_mut()
        .unwrap()
        .write_all(&sandbox.read("in"))
        .unwrap();
    sandbox.temporary(&child, 1);
    child
}

fn send(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
}

/// The test runner may have been started with signals ignored.
const HUFF: &str = "ulimit -c 0; exec env --default-signal huff";

#[test]
fn every_fatal_signal_cleans_up() {
    let sandbox = Sandbox::large();
    sandbox.write("out", "old");
    for (signal, threads) in [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGABRT, SIGALRM, SIGUSR1, SIGXCPU,
    ]
    .into_iter()
    .zip([1, 2].repeat(4))
    {
        let mut child = midway(&sandbox, &format!("{HUFF} compress -f -T{threads} - out"));
        send(&child, signal);
        assert_eq!(
            wait_for(|| child.try_wait().unwrap()).signal(),
            Some(signal as i32)
        );
        assert_eq!(
            (sandbox.list(), sandbox.read("out")),
            ("in in.huf out".into(), b"old".into())
        );
    }
}

#[test]
fn an_input_that_ends_with_the_signal_is_not_taken_for_complete() {
    let sandbox = Sandbox::large();
    for _ in 0..20 {
        let mut child = midway(&sandbox, &format!("{HUFF} compress - out"));
        send(&child, SIGINT);
        assert_eq!(child.wait().unwrap().signal(), Some(SIGINT as i32));
        assert_eq!(sandbox.list(), "in in.huf");
    }
}

#[test]
fn a_signal_after_a_brief_job_does_not_wait_for_the_next() {
    let sandbox = Sandbox::new();
    let mut child = sandbox
        .script(&format!("mkfifo fifo; {HUFF} compress -m in fifo"))
        .spawn()
        .unwrap();
    wait_for(|| sandbox.path("in.huf").exists().then_some(()));
    send(&child, SIGTERM);
    assert_eq!(
        wait_for(|| child.try_wait().unwrap()).signal(),
        Some(SIGTERM as i32)
    );
    assert_eq!(sandbox.list(), "fifo in in.huf");
}

#[test]
fn the_limit_on_file_size_is_a_signal_too() {
    for len in [5000, 500_000] {
        let sandbox = Sandbox::with_text(len);
        let output = sandbox.run(&format!("ulimit -f 1; {HUFF} compress in out"));
        assert_eq!(
            (output.status.signal(), sandbox.list()),
            (Some(SIGXFSZ as i32), "in".into())
        );
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let sandbox = Sandbox::large();
    let mut child = midway(&sandbox, "trap '' HUP INT; exec huff compress - out");
    [SIGHUP, SIGINT]
        .into_iter()
        .for_each(|signal| send(&child, signal));
    assert!(child.wait().unwrap().success());
    sandbox.ok("cmp out in.huf");
}

#[test]
fn a_closed_pipe_ends_it_silently() {
    let sandbox = Sandbox::large();
    for arguments in [
        "-c in",
        "-dc -T1 in.huf",
        "info in.huf",
        "explain in",
        "man",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox
            .script(&format!("exec huff {arguments}"))
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (output.status.signal(), output.stderr),
            (Some(SIGPIPE as i32), vec![]),
            "{arguments}"
        );
    }
}

#[test]
fn an_ignored_sigpipe_makes_a_closed_pipe_a_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::new();
    let output = sandbox
        .script("trap '' PIPE; exec huff -c in")
        .stdout(writer)
        .output()
        .unwrap();
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("Broken pipe"));
}

/// Every signal that ends a process: the named ones by their numbers, and two real-time ones.
fn all_fatal() -> impl Iterator<Item = i32> {
    (1..=16)
        .chain(24..=27)
        .chain(29..=31)
        .chain([40, 64])
        .filter(|&signal| signal != SIGPIPE as i32)
}

fn dies_cleanly(sandbox: &Sandbox, mut child: Child, signal: i32) {
    sandbox.ok(&format!("kill -{signal} {}", child.id()));
    assert_eq!(
        wait_for(|| child.try_wait().unwrap()).signal(),
        Some(signal)
    );
    assert_eq!(sandbox.list(), "in", "{signal}");
}

#[test]
fn a_draft_without_a_name_outlives_no_signal() {
    let sandbox = Sandbox::with_text(MIB + 1);
    // Rust's runtime takes the first of these two for itself.
    for signal in all_fatal().filter(|&signal| ![SIGBUS as i32, SIGSEGV as i32].contains(&signal)) {
        let child = midway(&sandbox, &format!("{HUFF} compress - out"));
        if signal != SIGKILL as i32 || sandbox.list() == "in" {
            dies_cleanly(&sandbox, child, signal);
        } else {
            dies_cleanly(&sandbox, child, SIGTERM as i32);
        }
    }
}

#[test]
fn without_proc_a_named_draft_is_removed_too() {
    let sandbox = Sandbox::with_text(MIB + 1);
    let hidden = |command: &str| {
        format!("ulimit -c 0; exec unshare -rm sh -c 'mount -t tmpfs none /proc && exec {command}'")
    };
    if !sandbox.run(&hidden("true")).status.success() {
        return writeln!(std::io::stderr(), "SKIPPED: /proc cannot be hidden").unwrap();
    }
    for signal in all_fatal().filter(|&signal| signal != SIGKILL as i32) {
        let child = midway(
            &sandbox,
            &hidden("env --default-signal huff compress - out"),
        );
        assert!(sandbox.list().starts_with(".huff-"));
        dies_cleanly(&sandbox, child, signal);
    }
    let mut child = midway(
        &sandbox,
        &hidden("env --ignore-signal=INT huff compress - out"),
    );
    send(&child, SIGINT);
    assert!(child.wait().unwrap().success());
    sandbox.fails(&hidden("huff decompress in new"), "not a huff file");
    sandbox.ok(&hidden("huff decompress -f out in"));
    assert_eq!(sandbox.list(), "in out");
}

#[test]
fn a_live_stream_ends_its_frame_and_then_dies() {
    let sandbox = Sandbox::large();
    for (round, signal) in [SIGINT, SIGTERM, SIGHUP].into_iter().enumerate() {
        let mut child = sandbox
            .script(&format!("{HUFF} --flush-after 1h >> log"))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        // This is more than a pipe holds, so huff is reading when it returns.
        let mut input = child.stdin.take().unwrap();
        input.write_all(&sandbox.read("in")).unwrap();
        send(&child, signal);
        assert_eq!(
            wait_for(|| child.try_wait().unwrap()).signal(),
            Some(signal as i32)
        );
        assert!(sandbox.ok("huff -d < log").as_bytes() == sandbox.read("in").repeat(round + 1));
    }
}
