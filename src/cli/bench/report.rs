//! The results of `huff bench`, for people and as JSON.

use std::io::{self, Write};

use huff::Kernel;
use serde_json::{Value, json};

use super::Row;
use super::measure::{Contender, Figures};
use crate::cli::messages;

/// Of more files than this, the report for people lists only the largest few.
pub const MOST_LISTED: usize = 20;

impl Row {
    fn is_sample(&self) -> bool {
        self.len != Some(self.measured)
    }
}

/// All files together. A sample counts for its whole file, where that has a known length.
fn total(rows: &[Row], contenders: usize) -> Row {
    let whole = |row: &Row| row.len.unwrap_or(row.measured);
    let weight = |row: &Row| whole(row).max(1) as f64 / row.measured.max(1) as f64;
    let figures = (0..contenders).map(|at| {
        let sum = |of: fn(&Figures) -> Option<f64>| {
            rows.iter()
                .map(|row| Some(of(&row.figures[at])? * weight(row)))
                .sum::<Option<f64>>()
        };
        Figures {
            size: sum(|own| Some(own.size)).unwrap_or(0.0),
            compressing: sum(|own| Some(own.compressing)).unwrap_or(0.0),
            decompressing: sum(|own| own.decompressing),
        }
    });
    let len = rows.iter().map(whole).sum();
    Row {
        name: "total".to_owned(),
        len: Some(len),
        measured: len,
        figures: figures.collect(),
    }
}

/// What could make another command look worse than it is.
pub fn caveats(rows: &[Row], contenders: &[Contender]) -> Vec<String> {
    let mut caveats = Vec::new();
    for (at, contender) in contenders.iter().enumerate() {
        let Contender::Other(_) = contender else {
            continue;
        };
        let (name, time) = (
            contender.name(),
            rows.iter()
                .map(|row| row.figures[at].compressing)
                .sum::<f64>(),
        );
        if contender
            .start_up()
            .is_some_and(|start_up| 2.0 * start_up * rows.len() as f64 > time)
        {
            caveats.push(format!(
                "Most of the time of '{name}' is its start-up, which huff's time leaves out."
            ));
        }
        if rows.iter().any(Row::is_sample) {
            caveats.push(format!(
                "A sample hides repeats that lie far apart. If '{name}' has a long window, it may do better on the whole file."
            ));
        }
    }
    caveats
}

pub fn text(
    rows: &[Row],
    names: &[String],
    caveats: &[String],
    kernel: Kernel,
    out: &mut dyn Write,
) -> io::Result<()> {
    let width = names
        .iter()
        .map(|name| name.chars().count())
        .max()
        .unwrap_or(0);
    let total = (rows.len() > 1).then(|| total(rows, names.len()));
    let mut listed: Vec<&Row> = rows.iter().collect();
    if rows.len() > MOST_LISTED {
        const LARGEST: usize = 5;
        listed.sort_by_key(|row| std::cmp::Reverse(row.len.unwrap_or(u64::MAX)));
        listed.truncate(LARGEST);
        writeln!(
            out,
            "These are the {LARGEST} largest of {} files, and the total of all; --json lists each.",
            rows.len()
        )?;
    }
    for row in listed.into_iter().chain(&total) {
        match row.len {
            Some(len) if row.is_sample() => writeln!(
                out,
                "{}: a sample of {} of its {len} bytes",
                row.name, row.measured
            ),
            Some(len) => writeln!(out, "{}: {}", row.name, messages::counted(len, "byte")),
            None => writeln!(
                out,
                "{}: a sample of its first {} bytes",
                row.name, row.measured
            ),
        }?;
        writeln!(
            out,
            "  {:width$} {:>12} {:>8} {:>13} {:>13} {:>10}",
            "", "bytes", "size", "compress", "decompress", "processor"
        )?;
        let share = |size: f64| match row.measured {
            0 => "-".to_owned(),
            len => format!("{:.2} %", 100.0 * size / len as f64),
        };
        let speed = |time: Option<f64>| match time.filter(|&time| time > 0.0) {
            Some(time) => format!("{:.0} MB/s", row.measured as f64 / time / 1e6),
            None => "-".to_owned(),
        };
        for (
            name,
            Figures {
                size,
                compressing,
                decompressing,
            },
        ) in names.iter().zip(&row.figures)
        {
            let (share, up, down) = (
                share(*size),
                speed(Some(*compressing)),
                speed(*decompressing),
            );
            writeln!(
                out,
                "  {name:width$} {size:>12.0} {share:>8} {up:>13} {down:>13} {compressing:>8.3} s"
            )?;
        }
    }
    if !rows.is_empty() {
        writeln!(
            out,
            "huff ran in memory, on one thread with the {kernel} kernel, and every round trip was verified."
        )?;
    }
    caveats
        .iter()
        .try_for_each(|caveat| writeln!(out, "{caveat}"))
}

pub fn json(
    rows: &[Row],
    names: &[String],
    caveats: &[String],
    kernel: Kernel,
    out: &mut dyn Write,
) -> io::Result<()> {
    let of_row = |row: &Row| {
        let results = names.iter().zip(&row.figures).map(|(name, figures)| {
            json!({
                "name": name,
                "compressed_bytes": figures.size as u64,
                "compress_seconds": figures.compressing,
                "decompress_seconds": figures.decompressing,
            })
        });
        json!({
            "file": row.name,
            "bytes": row.len,
            "measured_bytes": row.measured,
            "is_sample": row.is_sample(),
            "results": results.collect::<Value>(),
        })
    };
    let files: Value = rows.iter().map(of_row).collect();
    let all = json!({"kernel": kernel.to_string(), "files": files, "total": of_row(&total(rows, names.len())), "caveats": caveats});
    writeln!(out, "{}", messages::json(&all))
}
