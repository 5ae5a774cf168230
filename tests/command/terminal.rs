//! What changes at a terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Stdio};
use std::time::Duration;

use nix::pty::{Winsize, openpty};

use crate::sandbox::{Sandbox, text};

/// Starts a script whose stdout and stderr are a terminal, as is its stdin unless `piped`.
fn start(sandbox: &Sandbox, script: &str, piped: bool) -> (Child, File) {
    let pty = openpty(
        &Winsize {
            ws_row: 24,
            ws_col: 80,
            ws_xpixel: 0,
            ws_ypixel: 0,
        },
        None,
    )
    .unwrap();
    let end = || Stdio::from(pty.slave.try_clone().unwrap());
    let stdin = if piped { Stdio::piped() } else { end() };
    (
        sandbox
            .script(&format!("trap 'echo status $?' EXIT; {script}"))
            .stdin(stdin)
            .stdout(end())
            .stderr(end())
            .spawn()
            .unwrap(),
        pty.master.into(),
    )
}

/// What the terminal shows, up to the exit status. Other tests' children may hold it open for
/// longer.
fn screen((mut child, mut terminal): (Child, File)) -> String {
    drop(child.stdin.take());
    let (mut shown, mut byte) = (Vec::new(), [0]);
    while !text(&shown)
        .rsplit_once("status ")
        .is_some_and(|(_, rest)| rest.ends_with('\n'))
    {
        terminal.read_exact(&mut byte).unwrap();
        shown.extend(byte);
    }
    child.wait().unwrap();
    text(&shown).replace("\r\n", "\n")
}

#[test]
fn compressed_data_stays_off_it_without_force() {
    let sandbox = Sandbox::with_text(20);
    let cases = [
        ("huff", "Examples:", 0),
        ("huff > out", "Usage:", 2),
        ("huff < in", "stdout is a terminal", 1),
        ("huff compress in /dev/stdout", "is a terminal", 1),
        ("huff -d", "stdin is a terminal", 1),
        ("huff test", "stdin is a terminal", 1),
        ("huff info", "stdin is a terminal", 1),
        ("huff -f < in", "HUF", 0),
        ("huff < in | huff -d", &text(&sandbox.read("in")), 0),
    ];
    for (script, words, code) in cases {
        let shown = screen(start(&sandbox, script, false));
        assert!(
            shown.contains(words) && shown.ends_with(&format!("status {code}\n")),
            "{script}: {shown}"
        );
    }
    assert_eq!(sandbox.read("out"), b"");
}

#[test]
fn a_long_job_shows_progress_there_and_nowhere_else() {
    let sandbox = Sandbox::large();
    let slowly = |script| {
        let mut job = start(&sandbox, script, true);
        for piece in sandbox.read("in").chunks(2_200_000) {
            job.0.stdin.as_mut().unwrap().write_all(piece).unwrap();
            std::thread::sleep(Duration::from_millis(600));
        }
        screen(job)
    };
    let shown = slowly("huff > out");
    assert!(
        shown.contains("MiB read") && shown.ends_with("\x1b[2Kstatus 0\n"),
        "{shown:?}"
    );
    assert_eq!(slowly("huff -q > out"), "status 0\n");
    assert_eq!(slowly("huff > out 2> log; cat log"), "status 0\n");
}
