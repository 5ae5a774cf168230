//! What is measured: files, or generated data.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use crate::samples;

/// A name, and some bytes.
pub type Input = (String, Vec<u8>);

pub fn generated() -> Vec<Input> {
    const LEN: usize = 8 << 20;
    let inputs = [
        ("text", samples::text(LEN)),
        ("skewed bytes", samples::skewed(LEN)),
        ("DNA", samples::dna(LEN)),
        ("99 % zeros", samples::sparse(LEN, 100)),
        ("bf16 weights", samples::bf16(LEN)),
        ("f64 values", samples::f64s(LEN)),
        ("rising u32", samples::rising(LEN, 4)),
        ("stereo samples", samples::waves(LEN, 2, 2)),
        // What could make a finder slow: a run, a short period, and few hashes with short repeats.
        ("one run", vec![7; LEN]),
        ("a period of 3", (0..LEN).map(|at| (at % 3) as u8).collect()),
        ("colliding hashes", colliding(LEN)),
        // Noise uses all 65,536 contexts. Equal speeds at these sizes show that --best stays
        // linear.
        ("noise, 1 MiB", samples::noise(1 << 20)),
        ("noise, 4 MiB", samples::noise(4 << 20)),
        ("noise, 16 MiB", samples::noise(16 << 20)),
    ];
    inputs.map(|(name, bytes)| (name.to_owned(), bytes)).into()
}

/// Words that all start alike for longer than a finder hashes, and then differ.
fn colliding(len: usize) -> Vec<u8> {
    samples::noise(len / 4)
        .chunks(4)
        .flat_map(|end| [b"the same old", end].concat())
        .collect()
}

pub fn read(paths: &[PathBuf]) -> Result<Vec<Input>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let mut inside: Vec<PathBuf> = fs::read_dir(path)?
                .map(|entry| Ok(entry?.path()))
                .collect::<Result<_>>()?;
            inside.sort();
            files.extend(inside.into_iter().filter(|file| file.is_file()));
        } else {
            files.push(path.clone());
        }
    }
    let mut inputs = Vec::new();
    for file in files {
        let bytes = fs::read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        if !bytes.is_empty() {
            inputs.push((
                file.file_name().unwrap_or_default().display().to_string(),
                bytes,
            ));
        }
    }
    ensure!(!inputs.is_empty(), "found no file with any bytes in it");
    Ok(inputs)
}
