//! The files in tests/frozen must open for ever. Add to them, but never change or regenerate one.

use std::collections::BTreeSet;
use std::fs;

use huff::Kernel;

use crate::{MIB, against, decompress_with, reference, samples};

pub struct Frozen {
    pub name: String,
    pub file: Vec<u8>,
    pub original: Vec<u8>,
}

pub fn all() -> Vec<Frozen> {
    let paths = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let read = |path: std::path::PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        // Two originals are too long to keep, and follow a rule instead.
        let original = match &name[..] {
            "full-blocks" => (0..2 * MIB + 5).map(|at| (at / MIB) as u8).collect(),
            "deepest-tree" => samples::fibonacci(28)
                .zip(0..)
                .flat_map(|(count, value)| vec![value; count])
                .collect(),
            _ => fs::read(path.with_extension("bin")).unwrap(),
        };
        Frozen {
            name,
            file: fs::read(path).unwrap(),
            original,
        }
    };
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "huf"))
        .map(read)
        .collect()
}

#[test]
fn every_kernel_decodes_every_file() {
    let files = all();
    assert!(files.len() >= 20);
    for Frozen {
        name,
        file,
        original,
    } in files
    {
        for kernel in Kernel::available() {
            assert!(
                decompress_with(kernel, &file).unwrap() == original,
                "{name} on {kernel}"
            );
        }
    }
}

#[test]
fn together_they_use_every_feature() {
    let mut used = BTreeSet::new();
    for Frozen {
        name,
        file,
        original,
    } in all()
    {
        let decoded = reference::decode(&file).unwrap();
        assert!(decoded.original == original, "{name}");
        used.extend(decoded.features);
    }
    assert_eq!(features().difference(&used).collect::<Vec<_>>(), [""; 0]);
}

/// All that the second decoder can note of a file without a base or an index.
pub fn features() -> BTreeSet<String> {
    let named = "padding, several frames, empty frame, several blocks, full block, several parts, head and tail, \
                 exceptions in a long block, 27-bit codeword";
    let mut wanted: BTreeSet<String> = named.split(", ").map(String::from).collect();
    for n in 0..4 {
        wanted.extend([
            format!("model {}", n + 1),
            format!("kind {n}"),
            format!("nesting {n}"),
        ]);
        wanted.extend([2, 4, 8].map(|width| format!("width {width}, transform {n}")));
    }
    wanted.extend((1..=8).map(|bits| format!("{bits}-bit fields")));
    let of_columns = "model 6, several arrays, array with head and tail, row, neighbour, rotated column, grades, \
                      indexes of 1, indexes of 2, decimals of 4, decimals of 8, corrections, \
                      0 lags, 1 lags, 2 lags, 3 lags, column of 1";
    wanted.extend(of_columns.split(", ").map(String::from));
    for width in [2, 3, 4, 8] {
        wanted.extend([
            format!("column of {width}"),
            format!("big-endian column of {width}"),
        ]);
    }
    let of_repeats = "model 8, units after a head, long run, long repeat, very long run, very long repeat, \
                      distance code 0, distance code 1, distance code 2, a repeat of itself, \
                      literals in model 1, literals in model 2, literals in model 3, literals in model 4, \
                      literals in model 6, coarse over kind 2, coarse over kind 3, \
                      kind 6, coarse over kind 6, a bundle out of order";
    wanted.extend(of_repeats.split(", ").map(String::from));
    let of_tables = "model 9, shape of kind 0, shape of kind 1, shape of kind 2, shape of kind 3, alignment 0, \
                     alignment 1, neighbouring cell, indexes of shapes of 0, indexes of shapes of 1, \
                     indexes of shapes of 2, second reading";
    let of_fits =
        "shifted column, one set of weights, weights for each span, tap in another column";
    let of_numbers = "model 10, steps, numbers less a base, groups of digits, decimals, padded decimals, no whole digit, \
                      an escaped marker, free text after its length";
    let of_masks = "model 11, a fill, picked units, a mask with channels, a mask with head and tail, ranks of 1, ranks of 2";
    wanted.extend(
        [of_tables, of_fits, of_numbers, of_masks]
            .into_iter()
            .flat_map(|list| list.split(", "))
            .map(String::from),
    );
    wanted
}

/// Those that need a base have a folder of their own, and the base beside them.
#[test]
fn the_files_with_a_base_open_and_use_every_feature() {
    let mut used = BTreeSet::new();
    for name in ["tensors", "grid"] {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/with-base");
        let [file, base, original] =
            ["huf", "base", "bin"].map(|kind| fs::read(format!("{folder}/{name}.{kind}")).unwrap());
        for kernel in Kernel::available() {
            let decoded = against(&base)
                .kernel(kernel)
                .decompress_scoped(&file[..], Vec::new());
            assert!(decoded.unwrap() == original, "{name} on {kernel}");
        }
        let decoded = reference::decode_against(&file, &base).unwrap();
        assert!(decoded.original == original, "{name}");
        used.extend(decoded.features);
    }
    for feature in [
        "model 7",
        "less the base",
        "base and lags",
        "several spans",
        "a gap between spans",
    ] {
        assert!(used.contains(feature), "{feature}");
    }
}
