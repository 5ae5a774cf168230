//! `huff explain`.

use serde_json::{Value, json};

use crate::samples::{Random, fibonacci};
use crate::sandbox::{MIB, Sandbox, text};

fn explain(arguments: &str) -> Value {
    Sandbox::with_text(0).json(&format!("huff explain --json {arguments}"))
}

/// `--weights` for the symbols s0, s1 and so on.
fn weights<T: ToString>(weights: impl IntoIterator<Item = T>) -> String {
    let entries: Vec<_> = weights
        .into_iter()
        .zip(0..)
        .map(|(weight, at)| format!("s{at}={}", weight.to_string()))
        .collect();
    format!("--weights '{}'", entries.join(", "))
}

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[field].clone())
        .collect()
}

#[test]
fn known_answers() {
    let letters = "--weights A=3,C=3,D=2,E=26,F=5,G=3,H=8,I=13,L=2,N=16,O=9,R=6,S=27,T=22,U=2,V=5,W=8,X=4,Y=5,Z=1";
    assert_eq!(explain(letters)["total_bits"], 649);
    let three = explain(&weights([45, 16, 2]));
    assert_eq!([&three["total_bits"], &three["fixed_bits"]], [81, 126]);
    assert_eq!(explain(&weights([0.5, 0.3, 0.2]))["average_bits"], 1.5);
    assert_eq!(
        explain(&weights([0.4, 0.3, 0.15, 0.1, 0.05]))["average_bits"],
        2.05
    );
    assert_eq!(
        column(&explain(&weights([20, 15, 10, 5]))["symbols"], "length"),
        json!([1, 2, 3, 3])
    );
    assert_eq!(
        column(&explain(&weights([10; 4]))["symbols"], "code"),
        json!(["00", "01", "10", "11"])
    );
    let merges = &explain(&weights([30, 25, 10, 5, 20, 20, 10]))["merges"];
    assert_eq!(column(merges, "weight"), json!([15, 25, 40, 50, 70, 120]));
    assert_eq!(
        [&merges[1]["left"], &merges[1]["right"]],
        [
            &json!({"symbol": "s6", "weight": 10}),
            &json!({"step": 1, "weight": 15})
        ]
    );
}

/// Each node of a drawn tree: its path, its symbol if any, and its weight.
fn drawn_nodes(report: &str) -> Vec<(String, String, u64)> {
    let mut path = String::new();
    let node = |line: &str| {
        let (edges, node) = line.rsplit_once("─ ").unwrap_or(("", line));
        path.truncate(edges.chars().count() / 5);
        path.extend(edges.chars().last());
        let (symbol, weight) = node.trim_end_matches(')').split_once('(').unwrap();
        (
            path.clone(),
            symbol.trim().to_owned(),
            weight.parse().unwrap(),
        )
    };
    report
        .rsplit("\n\n")
        .next()
        .unwrap()
        .lines()
        .map(node)
        .collect()
}

#[test]
fn any_weights_give_a_full_tree_within_a_bit_of_the_entropy() {
    let (sandbox, mut random) = (Sandbox::new(), Random(6));
    for symbols in (2..40).chain([300, 1000]) {
        let list = weights((0..symbols).map(|_| 1 + random.skewed(1 << (symbols % 23))));
        let (report, nodes) = (
            explain(&list),
            drawn_nodes(&sandbox.ok(&format!("huff explain --tree {list}"))),
        );
        assert_eq!(nodes.len(), 2 * symbols - 1);
        assert_eq!(
            report["total_bits"],
            nodes[1..].iter().map(|node| node.2).sum::<u64>()
        );
        let leaves: Value = nodes.iter().filter(|node| !node.1.is_empty()).map(|(path, symbol, weight)| json!({"symbol": symbol, "weight": weight, "length": path.len(), "code": path})).collect();
        assert_eq!(leaves, report["symbols"]);
        let [entropy, average] =
            ["entropy_bits", "average_bits"].map(|field| report[field].as_f64().unwrap());
        assert!(entropy <= average && average < entropy + 1.0, "{list}");
    }
}

#[test]
fn decimals_are_exact() {
    // As floats 0.1 + 0.7 is less than 0.8, and would be merged before the leaves that it ties
    // with.
    for list in [
        ["0.1", "0.2", "0.3", "0.3"],
        ["0.1", "0.7", "0.8", "0.8"],
        ["10 %", "0.7", "80%", "8e-1"],
    ] {
        assert_eq!(
            column(&explain(&weights(list))["symbols"], "length"),
            json!([2, 2, 2, 2])
        );
    }
    assert_eq!(
        explain(&weights([0.1, 0.2]))["total_bits"].to_string(),
        "0.3"
    );
}

#[test]
fn codewords_may_be_longer_than_64_bits() {
    let report = explain(&format!(
        "{} --encode 's1 s89' --decode {}0",
        weights(fibonacci(90)),
        "1".repeat(89)
    ));
    assert_eq!(report["encoded"]["codewords"], json!(["1".repeat(89), "0"]));
    assert_eq!(report["decoded"]["readings"][0]["text"], "s1 s89");
}

#[test]
fn files_have_bytes_and_texts_have_characters() {
    let sandbox = Sandbox::with_text(3 * MIB);
    assert_eq!(
        sandbox.json("cat in | huff explain --json")["total_weight"],
        3 * MIB
    );
    let report = sandbox.ok(r"printf 'é \n\0' > odd; huff explain odd");
    assert!(
        [
            r"\xc3",
            r"\x00",
            r"\n ",
            "' '",
            "one code for the whole file"
        ]
        .iter()
        .all(|words| report.contains(words)),
        "{report}"
    );
    assert_eq!(
        column(&explain("--text é字é")["symbols"], "symbol"),
        json!(["é", "字"])
    );
    assert_eq!(
        sandbox.json("huff explain --json odd --encode é")["encoded"]["symbols"],
        json!([r"\xc3", r"\xa9"])
    );
}

#[test]
fn one_symbol_none_and_zero_weights() {
    let (sandbox, lone) = (Sandbox::new(), explain("--weights a=5,b=0"));
    assert_eq!(
        json!([
            lone["total_bits"],
            lone["fixed_bits"],
            column(&lone["symbols"], "code")
        ]),
        json!([0, 0, ["", null]])
    );
    for input in ["", "--text ''", "--weights ''", "--weights a=0"] {
        assert!(
            sandbox
                .ok(&format!("huff explain --tree --steps {input}"))
                .contains("empty")
        );
        assert_eq!(explain(input)["total_bits"], 0);
    }
    sandbox.fails("huff explain --text aaa --decode 0", "matches no codeword");
    sandbox.fails(
        "huff explain --weights a=5,b=0 --encode b",
        "b has no weight",
    );
}

#[test]
fn a_bad_entry_is_quoted() {
    let sandbox = Sandbox::new();
    let nines = format!("b={}", "9".repeat(36));
    let cases = [
        ("b=-1", "negative"),
        ("a=2", "repeated"),
        (&nines, "overflow"),
        ("b=1e400", "overflow"),
        ("b=1e-40", "overflow"),
        ("b=1e99999", "overflow"),
        ("b=NaN", "a count"),
        ("b=", "a count"),
        ("b=1.2.3", "a count"),
        ("b", "NAME=VALUE"),
        ("=4", "NAME=VALUE"),
    ];
    for (entry, cause) in cases {
        sandbox.fails(
            &format!("huff explain --weights 'a=1, {entry}'"),
            &format!("\"{entry}\": "),
        );
        sandbox.fails(&format!("huff explain --weights 'a=1, {entry}'"), cause);
    }
    sandbox.fails("huff explain --code a=0,b=12", "\"b=12\": '2' is not a bit");
    sandbox.fails("huff explain --code a=0,b=", "\"b=\": a codeword has 1 to");
    sandbox.fails(
        "huff explain --code a=0 --text ab",
        "b has a weight but no codeword",
    );
}

#[test]
fn encoding_and_decoding() {
    let report = explain("--text abracadabra --encode bad --decode '100 0 110'");
    assert_eq!(
        report["encoded"],
        json!({"symbols": ["b", "a", "d"], "codewords": ["100", "0", "110"], "bits": "1000110"})
    );
    assert_eq!(report["decoded"]["readings"][0]["text"], "bad");
    let sandbox = Sandbox::new();
    sandbox.fails(
        "huff explain --text abracadabra --decode 010011",
        "inside a codeword: 11, from bit 5 on",
    );
    sandbox.fails(
        "huff explain --code a=0,b=10 --decode 010110",
        "11, from bit 4 on, matches no codeword",
    );
    sandbox.fails(
        "huff explain --text abracadabra --encode baz",
        "\"z\", after 2 symbols, has no codeword",
    );
}

#[test]
fn a_code_of_ones_own() {
    let report = explain("--code a=0,b=1,c=01 --decode 010110");
    assert_eq!(
        json!([
            report["prefix_free"],
            report["offending_pair"],
            report["kraft_sum"]
        ]),
        json!([false, ["a", "c"], 1.25])
    );
    assert_eq!(
        column(&report["decoded"]["readings"], "text"),
        json!(["ccba", "cabba"])
    );
    // Not prefix-free, and yet there is only one reading, which a greedy walk would miss.
    assert_eq!(
        column(
            &explain("--code a=0,b=01,c=11 --decode 01111")["decoded"]["readings"],
            "text"
        ),
        json!(["acc"])
    );
    assert_eq!(
        column(
            &explain("--code a=0,b=0 --decode 0")["decoded"]["readings"],
            "text"
        ),
        json!(["a", "b"])
    );
    let report = explain("--code a=00,b=01,c=10 --weights a=45,b=16,c=2");
    assert_eq!(
        json!([
            report["prefix_free"],
            report["kraft_sum"],
            report["total_bits"],
            report["optimal_bits"]
        ]),
        json!([true, 0.75, 126, 81])
    );
    assert!(
        Sandbox::new()
            .ok(&format!(
                "huff explain --code a=0,b=1,c={}",
                "1".repeat(200)
            ))
            .contains("more than 1")
    );
}

#[test]
fn the_picture_keeps_any_name_as_text() {
    let sandbox = Sandbox::new();
    for others in [0, 20, 256] {
        let odd = r#"--weights $'<script>=1,a&b=2,]]>=3,\x01=4,"=5"#;
        let others: String = (0..others).map(|at| format!(",s{at}={}", at + 1)).collect();
        sandbox.ok(&format!("huff explain {odd}{others}' -f --svg tree.svg"));
        let picture = text(&sandbox.read("tree.svg"));
        let document = roxmltree::Document::parse(&picture).unwrap();
        let texts: Vec<_> = document
            .descendants()
            .filter(|node| node.has_tag_name("text"))
            .filter_map(|node| node.text())
            .collect();
        assert!(
            ["<script>", "a&b", "]]>", r"\x01", "\""]
                .iter()
                .all(|name| texts.contains(name)),
            "{texts:?}"
        );
        assert_eq!(
            picture.matches("<path").count(),
            2 * (4 + others.matches(',').count())
        );
    }
    sandbox.fails("huff explain in --svg tree.svg", "already exists");
    assert!(roxmltree::Document::parse(&sandbox.ok("huff explain --svg -")).is_ok());
}

#[test]
fn lists_are_read_as_people_type_them() {
    let expected = explain("--weights a=0.5,b=0.25,c=0.25");
    for list in [
        "'a=0.5;b=0.25;c=0.25'",
        "'a: 1/2 b: 1/4 c: 1/4'",
        r"$'name\tp\r\na\t0,5\r\nb\t0,25\r\nc\t0,25\r\n'",
    ] {
        assert_eq!(explain(&format!("--weights {list}")), expected, "{list}");
    }
    assert_eq!(
        explain("--code 'a=0 b=10;c=11'"),
        explain("--code a=0,b=10,c=11")
    );
    let sandbox = Sandbox::new();
    assert!(
        sandbox
            .ok("huff explain --weights a=1/3,b=1/3,c=1/3")
            .contains("5/3 bits for a weight of 1")
    );
    sandbox.fails(
        "huff explain --weights 'a=1,000;b=2'",
        "decimals or thousands",
    );
}

#[test]
fn a_total_row_gets_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.exits(
        0,
        "huff explain --weights $'name,n\\na,1.5\\nb,2\\nTotal,3.5'",
        "the last row, Total, is the sum",
    );
    for list in ["a=1,b=1,c=2", "$'a,1\\nb,1\\n'", "$'a,1\\nb,2\\nc,4'"] {
        assert!(
            sandbox
                .run(&format!("huff explain --weights {list}"))
                .stderr
                .is_empty(),
            "{list}"
        );
    }
}

#[test]
fn an_empty_column_is_named_by_its_first_cell() {
    for (table, words) in [
        (
            r"name,weight\na,\nb,",
            r#"row 2: the cell for the number of "a" is empty"#,
        ),
        (
            r"name;weight;note\na;;x\nb;;y",
            r#"row 2: the cell for the number of "a" is empty"#,
        ),
        (
            r"name\tweight\n\t1\n\t2",
            r#"row 2: the cell for the name of "1" is empty"#,
        ),
    ] {
        let said = crate::sandbox::text(
            &Sandbox::new()
                .run(&format!("huff explain --weights $'{table}'"))
                .stderr,
        );
        assert!(said.contains(words), "{said}");
    }
}
