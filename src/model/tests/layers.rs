//! The source keeps the two halves apart.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// The lines of code in a folder of `src/model`, without the comments.
fn lines(folder: &Path) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("src/model")
        .join(folder);
    match fs::read_dir(&path) {
        Ok(entries) => entries
            .flat_map(|entry| lines(&entry.unwrap().path()))
            .collect(),
        Err(_) => fs::read_to_string(path)
            .unwrap()
            .lines()
            .map(|line| line.split("//").next().unwrap().into())
            .collect(),
    }
}

#[test]
fn coding_knows_nothing_of_choosing_and_choosing_writes_nothing() {
    for (folder, words) in [
        ("coding", ["choosing", "Share", "Time::"]),
        ("choosing", ["Sink", "Cursor", "unsafe"]),
    ] {
        let found = lines(Path::new(folder))
            .into_iter()
            .find(|line| words.iter().any(|word| line.contains(word)));
        assert_eq!(found, None, "in {folder}");
    }
}

#[test]
fn no_two_types_share_a_name() {
    let mut names = BTreeSet::new();
    for line in ["coding", "choosing"]
        .map(Path::new)
        .into_iter()
        .flat_map(lines)
    {
        if let Some(("struct" | "enum" | "trait" | "type", rest)) =
            line.trim_start_matches("pub ").split_once(' ')
        {
            let name: String = rest
                .chars()
                .take_while(char::is_ascii_alphanumeric)
                .collect();
            assert!(names.insert(name), "{line}");
        }
    }
    assert!(names.contains("Plan"));
}
