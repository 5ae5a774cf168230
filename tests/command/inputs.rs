//! Inputs that are not plain, quiet files; and `--rm`.

use std::io::{Read, Write, pipe};
use std::process::Child;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sandbox::{MIB, Sandbox, text, wait_for};

#[test]
fn fifos_substitutions_links_and_files_of_no_size() {
    let sandbox = Sandbox::large();
    sandbox.ok("mkfifo fifo; cat in > fifo & huff compress fifo a; cmp a in.huf");
    sandbox.ok("huff decompress <(cat in.huf) b; cmp b in");
    sandbox.ok("ln -s in link; huff compress link; cmp link.huf in.huf");
    sandbox.ok("huff compress /proc/version c; huff decompress c d; test -s d; cat /proc/version | cmp - d");
}

#[test]
fn odd_names() {
    let sandbox = Sandbox::new();
    sandbox.ok(r#"for name in $'\xff\xfe' -rf $'a\nb' test $(printf 'x%.0s' {1..251}); do
        cp -- in "$name"; huff compress --rm -- "$name"; test ! -e "$name"; huff info --json -- "$name.huf"
        huff decompress -- "$name.huf"; cmp -- in "$name"
    done"#);
    sandbox.fails(r"huff compress $'\e[2J'", r"\u{1b}[2J: cannot open");
}

#[test]
fn a_directory_suggests_tar() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir folder");
    for script in [
        "huff compress folder",
        "huff compress folder/ out",
        "huff < folder",
    ] {
        sandbox.fails(script, "tar -I huff");
    }
}

#[test]
fn a_file_that_grows_or_shrinks_is_read_to_its_new_end() {
    for change in ["echo more >> in", "truncate -s 3500000 in"] {
        let sandbox = Sandbox::with_text(6 * MIB);
        // Until its output is read, huff gets no further than what the pipe holds.
        sandbox.ok(&format!("huff -T1 -c in | {{ dd bs=1 count=1 status=none; {change}; cat; }} > out; huff -d < out | cmp - in"));
    }
}

#[test]
fn descriptors_that_do_not_block() {
    let sandbox = Sandbox::large();
    let ((stdin, mut feed), (mut drain, stdout)) = (pipe().unwrap(), pipe().unwrap());
    fcntl(&stdin, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    fcntl(&stdout, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    let mut child = sandbox
        .script("exec huff -d")
        .stdin(stdin)
        .stdout(stdout)
        .spawn()
        .unwrap();
    let (file, mut out) = (sandbox.read("in.huf"), Vec::new());
    let feeder = std::thread::spawn(move || {
        for piece in file.chunks(MIB) {
            std::thread::sleep(std::time::Duration::from_millis(30));
            feed.write_all(piece).unwrap();
        }
    });
    std::thread::sleep(std::time::Duration::from_millis(200));
    drain.read_to_end(&mut out).unwrap();
    feeder.join().unwrap();
    assert!(child.wait().unwrap().success() && out == sandbox.read("in"));
}

#[test]
fn rm_removes_the_input_only_for_a_complete_regular_output() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp in a; huff compress --rm a; test ! -e a; huff decompress --rm a.huf; cmp a in");
    sandbox.ok("huff compress --rm -k a out; head -c 100 out > cut.huf");
    sandbox.fails("huff compress --rm a out", "already exists");
    sandbox.fails("huff decompress --rm cut.huf", "truncated");
    for output in ["a /dev/null", "-c a", "a /dev/stdout >> out"] {
        sandbox.exits(
            0,
            &format!("huff compress --rm {output}"),
            "a is kept despite --rm",
        );
    }
    sandbox.exits(
        0,
        "mkfifo fifo; echo > fifo & huff compress -f --rm fifo out",
        "fifo is kept despite --rm",
    );
    sandbox.exits(
        0,
        "ln -s /dev/stdin link; huff compress -f --rm link out < a",
        "link is kept despite --rm",
    );
    sandbox.ok("huff compress -q --rm a /dev/null");
    assert_eq!(sandbox.list(), "a cut.huf fifo in link out");
}

/// Stops `child` while its temporary file exists, unless it is too quick.
fn stop_midway(sandbox: &Sandbox, child: &mut Child) -> bool {
    wait_for(|| (sandbox.draft_of(child).is_some() || sandbox.path("out").exists()).then_some(()));
    kill(Pid::from_raw(child.id() as i32), Signal::SIGSTOP).unwrap();
    let state = || std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    wait_for(|| {
        [") T", ") Z"]
            .iter()
            .any(|mark| state().contains(mark))
            .then_some(())
    });
    sandbox.draft_of(child).is_some() && !sandbox.path("out").exists()
}

#[test]
fn rm_keeps_an_input_that_changed_meanwhile() {
    let in_place = "touch -r in time; echo x | dd of=in conv=notrunc status=none; touch -r time in";
    for change in ["echo more >> in", "cp -p in new; mv new in", in_place] {
        wait_for(|| {
            let sandbox = Sandbox::with_text(4 * MIB);
            let mut child = sandbox
                .script("exec huff compress --best -T1 --rm in out")
                .spawn()
                .unwrap();
            let was_in_time = stop_midway(&sandbox, &mut child);
            sandbox.run(change);
            kill(Pid::from_raw(child.id() as i32), Signal::SIGCONT).unwrap();
            let output = child.wait_with_output().unwrap();
            was_in_time.then(|| {
                assert!(
                    text(&output.stderr).contains("in changed while it was read, so it is kept"),
                    "{change}"
                );
                assert!(output.status.code() == Some(1) && sandbox.path("in").exists());
            })
        });
    }
}
