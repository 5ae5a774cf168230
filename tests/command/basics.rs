//! Operands, options and exit codes.

use huff::Kernel;

use crate::sandbox::Sandbox;

#[test]
fn names_are_added_and_stripped_and_the_input_is_kept() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.ok("huff compress in; mv in original; huff decompress in.huf; cmp in original"),
        ""
    );
    assert_eq!(sandbox.list(), "in in.huf original");
    assert_eq!(sandbox.read("in.huf"), huff::compress(&sandbox.read("in")));
    sandbox
        .ok("mv in a.tar; huff compress -k a.tar; rm a.tar; huff decompress a.tar.huf; cmp a.tar original");
    sandbox
        .ok("huff compress original packed; huff decompress packed copy; cmp copy original; cp packed .huf");
    sandbox.fails(
        "huff decompress packed",
        "packed does not end in .huf; name an output",
    );
    sandbox.fails("huff decompress .huf", "does not end in .huf");
    sandbox.fails(
        "huff compress missing",
        "missing: cannot open: No such file",
    );
}

#[test]
fn every_spelling_of_stdin_and_stdout() {
    let sandbox = Sandbox::large();
    for operands in [
        "< in",
        "- < in",
        "- - < in",
        "in -",
        "-c in",
        "--stdout < in",
    ] {
        sandbox.ok(&format!("huff compress {operands} | cmp - in.huf"));
    }
    sandbox.ok("cat in | huff compress - out; cat out | huff decompress | cmp - in");
    sandbox
        .ok("test $(huff < /dev/null | wc -c) = 14; huff < /dev/null | huff -d | cmp - /dev/null");
}

#[test]
fn kernels_and_threads_give_the_same_bytes() {
    let sandbox = Sandbox::large();
    for kernel in Kernel::available() {
        for threads in ["-T1", "-T2", "--threads 5", "-T0"] {
            sandbox.ok(&format!("export HUFF_KERNEL={kernel}; cat in | huff {threads} | cmp - in.huf; huff -dc {threads} in.huf | cmp - in"));
        }
        sandbox.exits(
            0,
            &format!("HUFF_KERNEL={kernel} huff test -v in.huf"),
            &format!("{kernel} kernel"),
        );
    }
    sandbox.fails(
        "HUFF_KERNEL=mmx huff compress in out",
        "HUFF_KERNEL: unknown kernel \"mmx\"",
    );
    let foreign = if cfg!(target_arch = "aarch64") {
        "avx2"
    } else {
        "neon"
    };
    sandbox.fails(
        &format!("HUFF_KERNEL={foreign} huff compress in out"),
        "not supported by this processor",
    );
}

#[test]
fn levels() {
    let sandbox = Sandbox::with_text(100_000);
    sandbox.ok("huff compress --fast in fast; huff compress in usual; huff compress --best in best; huff -d < best | cmp - in");
    assert!(sandbox.read("best").len() < sandbox.read("usual").len());
    assert!(sandbox.read("usual").len() < sandbox.read("fast").len());
    sandbox.ok("for level in -3 -4 -5 -6; do huff $level < in | cmp - usual; done");
    sandbox.ok("for level in -1 -2 --fast; do huff $level < in | cmp - fast; done");
    sandbox.ok("for level in -7 -8 -9 --best; do huff $level < in | cmp - best; huff $level -d < best | cmp - in; done");
}

#[test]
fn verbose_and_quiet() {
    let sandbox = Sandbox::new();
    let len = huff::compress(&sandbox.read("in")).len();
    let report = format!(
        "in -> out: 5000 -> {len} bytes ({:.2} % of the original",
        len as f64 / 50.0
    );
    assert_eq!(sandbox.exits(0, "huff compress -v in out", &report), "");
    sandbox.exits(0, "huff -v decompress out -", " MB/s, ");
    sandbox.ok("huff -v -q < in");
    sandbox.fails("huff compress -q in out", "already exists");
}

#[test]
fn multiple_goes_on_after_a_failure() {
    let sandbox = Sandbox::new();
    sandbox.exits(
        1,
        "echo b > b; huff compress -m in missing b",
        "missing: cannot open",
    );
    assert_eq!(sandbox.list(), "b b.huf in in.huf");
    sandbox.ok(
        "cat in b > both; rm in b; huff decompress --multiple in.huf b.huf; cat in b | cmp - both",
    );
    sandbox.ok("huff compress -c in b | huff -d | cmp - both; huff -dc in.huf b.huf | cmp - both");
}

#[test]
fn wrong_usage_exits_2() {
    let sandbox = Sandbox::new();
    let cases = [
        ("compres in", "'compres' is not a command"),
        ("compress in a b", "use --multiple"),
        ("compress --nonsense", "--nonsense"),
        ("compress -T many", "many"),
        ("decompress --range 1:x", "'x' is not a size"),
        ("decompress --range 1:2 --rm in", "cannot be used with"),
        ("explain in --text a", "cannot be used with"),
        ("completions dos", "possible values"),
    ];
    for (arguments, words) in cases {
        assert_eq!(sandbox.exits(2, &format!("huff {arguments}"), words), "");
    }
    assert_eq!(sandbox.list(), "in");
}

#[test]
fn help_completions_and_the_manual() {
    let sandbox = Sandbox::new();
    assert!(
        sandbox
            .ok("huff --help")
            .contains("Examples:\n  huff compress")
    );
    assert_eq!(
        sandbox.ok("huff --version"),
        concat!("huff ", env!("CARGO_PKG_VERSION"), "\n")
    );
    assert!(
        sandbox
            .ok("source <(huff completions bash); complete -p huff")
            .contains("-F _huff")
    );
    sandbox.ok(
        "for shell in zsh fish; do huff completions $shell > script; grep -q range script; done",
    );
    let page = sandbox.ok("huff man");
    assert!(
        [".TH huff 1", "HUFF EXPLAIN", r"\-\-range", r"HUFF_KERNEL"]
            .iter()
            .all(|words| page.contains(words))
    );
}

#[test]
fn each_help_fits_a_screen() {
    let sandbox = Sandbox::new();
    for command in ["", "compress", "decompress", "test", "info", "explain"] {
        let help = sandbox.ok(&format!("huff {command} --help"));
        assert!(
            help.lines().count() <= 32 && help.lines().all(|line| line.len() <= 80),
            "{help}"
        );
    }
}

#[test]
fn an_option_of_zstd_gets_a_tip_that_helps() {
    let sandbox = Sandbox::new();
    for (option, tip) in [
        ("--long=27", "no long window"),
        ("-D dict", "no dictionaries"),
        ("--patch-from=old", "'--base FILE'"),
        ("--no-progress", "'--quiet'"),
    ] {
        for command in ["", "compress"] {
            let said = sandbox.ok(&format!("! huff {command} {option} in 2>&1"));
            assert!(
                said.contains(tip) && said.matches("tip:").count() == 1,
                "{said}"
            );
        }
    }
}
