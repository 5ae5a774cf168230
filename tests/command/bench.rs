//! `huff bench`.

use crate::sandbox::Sandbox;

#[test]
fn it_gives_the_sizes_that_compressing_does_and_writes_nothing() {
    let sandbox = Sandbox::with_text(99_000);
    sandbox.ok("mkdir d; cp in 'd/a; touch b'; : > d/empty");
    let before = sandbox.list();
    let report = sandbox.json("huff bench --json d in --vs cat --vs 'head -c 99999999'");
    for (at, level) in ["--fast", "-3", "--best"].into_iter().enumerate() {
        let size: u64 = sandbox
            .ok(&format!("huff {level} < in | wc -c"))
            .trim()
            .parse()
            .unwrap();
        assert_eq!(report["files"][2]["results"][at]["compressed_bytes"], size);
        assert_eq!(
            report["total"]["results"][at]["compressed_bytes"],
            2 * size + 14
        );
    }
    assert_eq!(
        report["total"]["results"][4]["compressed_bytes"],
        2 * 99_000
    );
    let text = sandbox.ok("huff bench d --vs cat");
    assert!(
        text.contains("total: 99000 bytes") && text.contains("100.00 %"),
        "{text}"
    );
    assert_eq!(sandbox.list(), before);
}

#[test]
fn a_huge_input_is_sampled() {
    let sandbox = Sandbox::new();
    assert!(
        (sandbox.ok("truncate -s 9G huge; huff bench huge"))
            .contains("a sample of 33554432 of its 9663676416 bytes")
    );
    assert!(
        sandbox
            .ok("huff bench - < /dev/zero")
            .contains("a sample of its first 33554432 bytes")
    );
}

#[test]
fn failures_name_their_cause() {
    let sandbox = Sandbox::new();
    let report = sandbox.ok("! huff bench in missing 2>&1");
    assert!(
        report.contains("missing: cannot open") && report.contains("default"),
        "{report}"
    );
    sandbox.fails(
        "huff bench in --vs no-such-program",
        "no-such-program: cannot run it",
    );
    sandbox.fails("huff bench in --vs false", "it failed");
    sandbox.ok("mkdir d");
    sandbox.fails("huff bench d", "no file to measure");
    sandbox.exits(2, "huff bench in --vs '\"'", "open quote");
}

#[test]
fn a_file_of_that_name_is_still_compressed() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp in bench; huff -k bench; huff -dc bench.huf | cmp - in; huff bench -c | cmp - bench.huf");
}

#[test]
fn a_sample_does_not_fall_in_step_and_its_limits_are_named() {
    let (sandbox, noise) = (Sandbox::new(), crate::samples::noise(1 << 20));
    sandbox.write("turns", [vec![0; 1 << 20], noise].concat().repeat(32));
    let report = sandbox.json("trap '' CHLD; exec huff bench --json turns --vs cat");
    let size = report["files"][0]["results"][1]["compressed_bytes"]
        .as_u64()
        .unwrap();
    assert!((14 << 20..18 << 20).contains(&size), "{size}");
    assert!(report["caveats"].to_string().contains("long window"));
}

#[test]
fn hundreds_of_files_get_a_short_report() {
    let sandbox = Sandbox::with_text(30_000);
    let report = sandbox.ok("mkdir d; split -b 100 in d/; huff bench d --vs cat");
    assert!(
        report.lines().count() < 45 && report.contains("total: 30000 bytes"),
        "{report}"
    );
}
