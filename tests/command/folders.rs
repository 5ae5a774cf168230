//! gzip's letters, `-r`, and an OUT that is a directory.

use crate::sandbox::{Sandbox, text};

#[test]
fn the_letters_of_gzip_and_zstd() {
    let sandbox = Sandbox::new();
    sandbox
        .ok("huff -n -o a in; huff -t a; huff -do b a; cmp b in; huff compress in -o c; cmp a c");
    assert_eq!(sandbox.ok("huff -l a"), sandbox.ok("huff info a"));
    sandbox.ok("huff -dc --range 7:9 a | cmp - <(head -c 16 in | tail -c 9)");
    sandbox.fails("huff -t in", "not a huff file");
    for arguments in [
        "-o x a b",
        "-c -o x a",
        "-t -l a",
        "-t --rm a",
        "--range 1:2 a",
        "-0 a",
    ] {
        sandbox.exits(2, &format!("huff {arguments}"), "error: ");
    }
}

#[test]
fn a_file_that_is_named_like_a_command_is_never_taken_for_it() {
    let sandbox = Sandbox::new();
    sandbox.ok(
        "huff -f compress in out; huff -o compress in; cp in data1; echo two > data2; rm in out",
    );
    sandbox.exits(2, "huff -f *", "'compress' is both a command and a file");
    assert_eq!(sandbox.read("data2"), b"two\n");
    sandbox.ok("huff compress -f data1 out; huff -f ./compress; huff -f -- compress data2");
}

#[test]
fn a_walk_takes_regular_files_in_order_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir -p d/b/c away; for f in d/z d/a d/b/c/x away/y; do cp in $f; done; huff -o d/old.huf in
                ln -s ../in d/link; ln -s ../away d/folder; mkfifo d/fifo; : > d/.huff-1.tmp");
    let said = text(&sandbox.run("huff -rv --rm d").stderr);
    let names: Vec<_> = said
        .lines()
        .map(|line| line.split(' ').nth(1).unwrap())
        .collect();
    assert_eq!(names, ["d:", "d/a", "d/b/c/x", "d/z"]);
    let files = || sandbox.ok("find d away -type f | sort | xargs");
    sandbox.exits(0, "huff -r --rm d", "d: skipped 2 symbolic links");
    sandbox.ok("mv d/folder .; huff -tr d; huff info -r d");
    assert_eq!(
        files(),
        "away/y d/.huff-1.tmp d/a.huf d/b/c/x.huf d/old.huf d/z.huf\n"
    );
    sandbox.ok("huff -dr --rm d; huff decompress -r d; cmp d/b/c/x in");
    assert_eq!(files(), "away/y d/.huff-1.tmp d/a d/b/c/x d/old d/z\n");
    sandbox.exits(0, "huff -r d/fifo", "d/fifo is skipped");
    sandbox.ok("huff -rc away > away/z; huff -d < away/z | cmp - in");
}

#[test]
fn a_compressed_file_that_is_named_is_compressed_with_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.exits(0, "huff -k in in.huf", "in.huf already ends in .huf");
    sandbox.ok("rm in.huf; mv in kept; huff -d in.huf.huf in.huf; cmp in kept");
}

#[test]
fn a_directory_receives_the_file() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir d e; huff compress in d; huff decompress d/in.huf e/; cmp e/in in; cp in b; huff -fo d b in");
    sandbox.exits(
        1,
        "huff -fo d in e/in",
        "d/in.huf is another input's output too",
    );
    sandbox.fails("huff compress - d", "stdin has no name");
}

#[test]
fn many_small_files_on_many_threads_speak_in_order() {
    let sandbox = Sandbox::new();
    sandbox.ok(
        "mkdir d; for n in {1000..1700}; do echo $n > d/$n; done; echo old | tee d/1{1,3,6}00.huf",
    );
    let output = sandbox.run("huff -r -T5 d");
    let expected = [1100, 1300, 1600]
        .map(|n| format!("huff: d/{n}.huf already exists; use --force to replace it\n"));
    assert_eq!(
        (output.status.code(), text(&output.stderr)),
        (Some(1), expected.concat())
    );
    sandbox.ok("huff -rf -T5 d; huff -drc d | cmp - <(seq 1000 1700)");
}

#[test]
fn a_link_that_is_named_is_followed_and_none_is_written_through() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir d; huff -c in | head -c 99 > d/cut.huf; ln -s d data; cp in d/a; ln -s ../kept d/a.huf; echo old > kept");
    sandbox.fails("huff -tr data", "data/cut.huf: truncated");
    for force in ["", "-f"] {
        sandbox.fails(&format!("huff -r {force} d"), "d/a.huf is a link");
    }
    assert_eq!(sandbox.read("kept"), b"old\n");
}

#[test]
fn hard_links_are_all_removed_on_several_threads() {
    let sandbox = Sandbox::new();
    for form in ["-r d", "-m d/*"] {
        let left = sandbox.ok(&format!(
            "rm -rf d; mkdir d; for n in {{1..60}}; do cp in d/$n; ln d/$n d/$n-twin; done
             huff --rm -T2 {form}; ls d | grep -c huf$; ls d | wc -l"
        ));
        assert_eq!(left, "120\n120\n");
    }
}

#[test]
fn a_deep_tree_needs_few_descriptors() {
    Sandbox::new().ok("deep=$(printf 'd/%.0s' {1..300}); mkdir -p $deep; cp in $deep; ulimit -n 32; huff -r d; test -f $deep/in.huf");
}

#[test]
fn a_pattern_that_matches_two_files_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp in a.bin; cp in b.bin; huff -k a.bin b.bin");
    sandbox.fails("huff compress *.bin", "replace all that b.bin holds by the compressed form of a.bin; to compress both files, use -m");
    sandbox.fails(
        "huff decompress *.huf",
        "holds by the original of a.bin.huf; to decompress both files, use -m",
    );
    sandbox.fails(
        "huff compress a.bin b.bin.huf",
        "already exists; use --force to replace it\n",
    );
    sandbox.ok("huff compress -f a.bin b.bin; huff -d < b.bin | cmp - in");
}

#[test]
fn a_folder_with_nothing_to_verify_is_not_passed_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.ok("mkdir -p store/c good; huff -o store/c/0 in; echo {} > store/zarr.json; huff -o good/a.huf in; cp in good");
    let said = text(&sandbox.run("huff test -r good store good").stderr);
    assert!(
        said.starts_with("huff: store: no .huf file is in it")
            && said.contains("skipped 2 other files")
            && said.lines().count() == 1,
        "{said}"
    );
}
