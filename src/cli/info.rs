//! `huff info`.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::RangeInclusive;

use anyhow::{Context, Result};
use clap::Args;
use huff::Options;
use huff::inspect::{BlockInfo, Inspector};
use serde_json::{Map, Value, json};
use tempfile::SpooledTempFile;

use super::coding::blame;
use super::files::{self, Input, Place, Walk};
use super::flags::Files;
use super::messages::{self, counted, ratio};
use super::status::Status;

/// A file's blocks are listed after its totals, so each list waits: in memory up to this size, then
/// on disk.
const LIST_IN_MEMORY: usize = 2 << 20;

const LIST_FAILED: &str = "cannot keep the list of blocks in a temporary file";

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    files: Files,
    /// Print one JSON object a line
    #[arg(long)]
    json: bool,
    /// Add each block's model and frequency tables
    #[arg(long)]
    tables: bool,
}

impl From<Files> for Arguments {
    fn from(files: Files) -> Self {
        Self {
            files,
            json: false,
            tables: false,
        }
    }
}

type List = BufWriter<SpooledTempFile>;

fn new_list() -> List {
    BufWriter::new(SpooledTempFile::new(LIST_IN_MEMORY))
}

fn copy_list(list: &mut List, out: &mut dyn Write) -> io::Result<()> {
    list.rewind()?;
    io::copy(list.get_mut(), out).map(drop)
}

/// The runs of blocks that use one model.
struct Runs {
    earlier: List,
    last: RangeInclusive<u64>,
}

impl Runs {
    fn last_as_text(&self) -> String {
        match self.last.clone().into_inner() {
            (first, last) if first == last => first.to_string(),
            (first, last) => format!("{first}-{last}"),
        }
    }
}

#[derive(Default)]
struct Totals {
    original: u64,
    compressed: u64,
    frames: u64,
    blocks: u64,
    base: Option<u64>,
    models: BTreeMap<&'static str, Runs>,
}

pub fn run(arguments: &Arguments, options: &Options) -> Status {
    let inputs = Walk::compressed(&arguments.files.operands, arguments.files.recursive);
    let outcomes = inputs.map(|from| describe(&from?, arguments, options));
    outcomes.map(Status::of).max().unwrap_or(Status::Success)
}

fn describe(from: &Place, arguments: &Arguments, options: &Options) -> Result<()> {
    let input = Input::open_compressed(from, arguments.files.force)?;
    let mut inspector = Inspector::new(input, options).with_bodies(arguments.tables);
    let (mut list, mut totals) = (new_list(), Totals::default());
    let write = if arguments.json {
        block_as_json
    } else {
        block_as_text
    };
    for block in &mut inspector {
        let block = block.map_err(|error| blame(from, &error))?;
        write(totals.blocks, &block, &mut list)
            .and_then(|()| totals.add(&block))
            .context(LIST_FAILED)?;
    }
    (totals.compressed, totals.frames) = (inspector.offset(), inspector.frames());
    totals.base = inspector.base_len();
    let runs = totals.models.values_mut().map(|runs| &mut runs.earlier);
    (runs.chain([&mut list]).try_for_each(Write::flush)).context(LIST_FAILED)?;
    files::print(|out| {
        if arguments.json {
            open_array(&totals.as_json(from), "blocks", out)?;
        } else {
            totals.write_text(from, out)?;
        }
        copy_list(&mut list, out)?;
        out.write_all(if arguments.json { b"]}\n" } else { b"" })
    })
}

impl Totals {
    fn add(&mut self, block: &BlockInfo) -> io::Result<()> {
        let index = self.blocks;
        self.blocks += 1;
        self.original += block.original_len as u64;
        let runs = self
            .models
            .entry(block.model.name())
            .or_insert_with(|| Runs {
                earlier: new_list(),
                last: index..=index,
            });
        if runs.last.end() + 1 < index {
            write!(runs.earlier, "{}, ", runs.last_as_text())?;
            runs.last = index..=index;
        }
        runs.last = *runs.last.start()..=index;
        Ok(())
    }

    fn write_text(&mut self, from: &Place, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{from}")?;
        writeln!(out, "  original    {}", counted(self.original, "byte"))?;
        writeln!(
            out,
            "  compressed  {} bytes ({})",
            self.compressed,
            ratio(self.original, self.compressed)
        )?;
        if let Some(len) = self.base {
            writeln!(out, "  needs       a base of {}", counted(len, "byte"))?;
        }
        writeln!(out, "  frames      {}", self.frames)?;
        writeln!(out, "  blocks      {}", self.blocks)?;
        for (model, runs) in &mut self.models {
            write!(out, "    {model:<9} in ")?;
            copy_list(&mut runs.earlier, out)?;
            writeln!(out, "{}", runs.last_as_text())?;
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
            "base_bytes": self.base,
        })
    }
}

/// Writes `object` with one more field, an array that the caller fills and closes with `]}`.
fn open_array(object: &Value, name: &str, out: &mut dyn Write) -> io::Result<()> {
    let text = messages::json(object);
    write!(out, "{},\"{name}\":[", &text[..text.len() - 1])
}

fn block_as_json(index: u64, block: &BlockInfo, out: &mut dyn Write) -> io::Result<()> {
    let mut object = json!({
        "offset": block.offset,
        "model": block.model.name(),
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
            "kind": part.kind.name(),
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
    let (model, from, to) = (block.model.name(), block.original_len, block.compressed_len);
    writeln!(
        out,
        "  block {index} at offset {}: {model}{settings}, {from} -> {to} bytes",
        block.offset
    )?;
    for (index, part) in body.parts.iter().enumerate() {
        write!(
            out,
            "    part {index}: {}, {} -> {} bytes",
            part.kind.name(),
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
