//! `huff info`.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Args;
use huff::__private::{BlockInfo, Inspector, Kind, Model, PartInfo};
use huff::Kernel;
use serde_json::{Map, Value, json};
use tempfile::SpooledTempFile;

use super::files::{self, Input, Place};
use super::messages::{counted, ratio};
use super::{Status, for_each};

/// A file's blocks are listed after its totals, so the list waits: in memory up to this size, then
/// on disk.
const LIST_IN_MEMORY: usize = 8 << 20;

const LIST_FAILED: &str = "cannot keep the list of blocks in a temporary file";

#[derive(Args)]
pub struct Arguments {
    /// Compressed files; none, or "-", is stdin
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Add each block's model and frequency tables
    #[arg(long)]
    tables: bool,
    /// Allow compressed data from a terminal
    #[arg(short, long)]
    force: bool,
}

#[derive(Default)]
struct Totals {
    original: u64,
    compressed: u64,
    frames: u64,
    blocks: u64,
    /// The runs of blocks that use each model.
    models: BTreeMap<&'static str, Vec<RangeInclusive<u64>>>,
}

pub fn run(arguments: &Arguments, kernel: Kernel) -> Status {
    for_each(Place::inputs(&arguments.files), |from| {
        describe(&from, arguments, kernel)
    })
}

fn describe(from: &Place, arguments: &Arguments, kernel: Kernel) -> Result<()> {
    let mut inspector = Inspector::new(Input::open_compressed(from, arguments.force)?, kernel);
    let mut list = BufWriter::new(SpooledTempFile::new(LIST_IN_MEMORY));
    let mut totals = Totals::default();
    while let Some(block) = inspector
        .next_block(arguments.tables)
        .with_context(|| from.to_string())?
    {
        let write = if arguments.json {
            block_as_json
        } else {
            block_as_text
        };
        write(totals.blocks, &block, &mut list).context(LIST_FAILED)?;
        totals.add(&block);
    }
    (totals.compressed, totals.frames) = (inspector.offset(), inspector.frames());
    list.rewind().context(LIST_FAILED)?;
    files::print(|out| {
        if arguments.json {
            open_array(&totals.as_json(from), "blocks", out)?;
        } else {
            totals.as_text(from, out)?;
        }
        io::copy(list.get_mut(), out)?;
        out.write_all(if arguments.json { b"]}\n" } else { b"" })
    })
}

impl Totals {
    fn add(&mut self, block: &BlockInfo) {
        let runs = self.models.entry(model_name(block.model)).or_default();
        let first = runs
            .pop_if(|run| run.end() + 1 == self.blocks)
            .map_or(self.blocks, |run| *run.start());
        runs.push(first..=self.blocks);
        self.blocks += 1;
        self.original += block.original_len as u64;
    }

    fn as_text(&self, from: &Place, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{from}")?;
        writeln!(out, "  original    {}", counted(self.original, "byte"))?;
        writeln!(
            out,
            "  compressed  {} bytes ({})",
            self.compressed,
            ratio(self.original, self.compressed)
        )?;
        writeln!(out, "  frames      {}", self.frames)?;
        writeln!(out, "  blocks      {}", self.blocks)?;
        for (model, runs) in &self.models {
            let run = |run: &RangeInclusive<u64>| -> String {
                if run.start() == run.end() {
                    run.start().to_string()
                } else {
                    format!("{}-{}", run.start(), run.end())
                }
            };
            writeln!(
                out,
                "    {model:<9} in {}",
                runs.iter().map(run).collect::<Vec<String>>().join(", ")
            )?;
        }
        Ok(())
    }

    fn as_json(&self, from: &Place) -> Value {
        json!({
            "file": if let Place::Path(path) = from { path.to_string_lossy() } else { "-".into() },
            "original_bytes": self.original,
            "compressed_bytes": self.compressed,
            "ratio": self.original as f64 / self.compressed as f64,
            "frames": self.frames,
            "block_count": self.blocks,
        })
    }
}

/// Writes `object` with one more field, an array that the caller fills and closes with `]}`.
fn open_array(object: &Value, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let text = object.to_string();
    write!(out, "{},\"{name}\":[", &text[..text.len() - 1])
}

fn block_as_json(index: u64, block: &BlockInfo, out: &mut dyn Write) -> io::Result<()> {
    let mut object = json!({
        "offset": block.offset,
        "model": model_name(block.model),
        "original_bytes": block.original_len,
        "compressed_bytes": block.compressed_len,
    });
    out.write_all(if index == 0 { b"" } else { b"," })?;
    let Some(body) = &block.body else {
        return write!(out, "{object}");
    };
    object["settings"] = json!(body.settings);
    open_array(&object, "parts", out)?;
    for (index, part) in body.parts.iter().enumerate() {
        let counts: Map<String, Value> = part
            .counts
            .iter()
            .map(|&(value, count)| (value.to_string(), count.into()))
            .collect();
        let object = json!({
            "kind": kind_name(part),
            "original_bytes": part.original_len,
            "compressed_bytes": part.compressed_len,
            "nested_bitmaps": part.nested_bitmaps,
            "counts": counts,
        });
        write!(out, "{}{object}", if index == 0 { "" } else { "," })?;
    }
    out.write_all(b"]}")
}

fn block_as_text(index: u64, block: &BlockInfo, out: &mut dyn Write) -> io::Result<()> {
    const COUNTS_IN_A_LINE: usize = 8;
    let Some(body) = &block.body else {
        return Ok(());
    };
    let settings = body
        .settings
        .as_ref()
        .map(|words| format!(" ({words})"))
        .unwrap_or_default();
    let (model, from, to) = (
        model_name(block.model),
        block.original_len,
        block.compressed_len,
    );
    writeln!(
        out,
        "  block {index} at offset {}: {model}{settings}, {from} -> {to} bytes",
        block.offset
    )?;
    for (index, part) in body.parts.iter().enumerate() {
        write!(
            out,
            "    part {index}: {}, {} -> {} bytes",
            kind_name(part),
            part.original_len,
            part.compressed_len
        )?;
        if part.nested_bitmaps > 0 {
            write!(out, ", {}", counted(part.nested_bitmaps, "nested bitmap"))?;
        }
        for line in part.counts.chunks(COUNTS_IN_A_LINE) {
            let cells: String = line
                .iter()
                .map(|(value, count)| format!(" {value:>3}: {count:<7}"))
                .collect();
            write!(out, "\n     {}", cells.trim_end())?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn model_name(model: Model) -> &'static str {
    match model {
        Model::Stored => "stored",
        Model::Plain => "plain",
        Model::Lanes => "lanes",
        Model::Contexts => "contexts",
        Model::Columns => "columns",
        Model::Base => "base",
    }
}

fn kind_name(part: &PartInfo) -> &'static str {
    match part.kind {
        Kind::Stored => "stored",
        Kind::Constant => "constant",
        Kind::InSequence => "in sequence",
        Kind::ByNode => "by node",
    }
}
