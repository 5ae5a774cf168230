//! The results of `huff bench`, for people and as JSON.

use std::io::{self, Write};

use huff::Kernel;
use serde_json::{Value, json};

use super::Row;
use super::measure::Figures;
use crate::cli::messages;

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

pub fn text(rows: &[Row], names: &[String], kernel: Kernel, out: &mut dyn Write) -> io::Result<()> {
    let width = names
        .iter()
        .map(|name| name.chars().count())
        .max()
        .unwrap_or(0);
    let total = (rows.len() > 1).then(|| total(rows, names.len()));
    for row in rows.iter().chain(&total) {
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
    Ok(())
}

pub fn json(rows: &[Row], names: &[String], kernel: Kernel, out: &mut dyn Write) -> io::Result<()> {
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
    let all = json!({"kernel": kernel.to_string(), "files": files, "total": of_row(&total(rows, names.len()))});
    writeln!(out, "{}", messages::json(&all))
}
