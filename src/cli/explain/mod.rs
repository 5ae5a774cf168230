//! `huff explain`: the code, the tree and the cost, from the same pipeline that compresses files.
//!
//! An `alphabet` is read, `explanation` builds its code, and `text`, `json` and `svg` show it.

mod alphabet;
mod bits;
mod code_tree;
mod coding;
mod decimal;
mod entries;
mod entry;
mod explanation;
mod json;
mod own_code;
mod report;
mod svg;
mod table;
mod text;

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use clap::Args;

use super::files::{self, Place};
use super::messages;
use alphabet::Alphabet;
use explanation::Explanation;
use report::Report;

const EXAMPLES: &str = r#"Examples:
  huff explain --text abracadabra --tree --steps --encode bar
  huff explain --weights "A=0.4, B=0.3, C=20%, ','=0.1" --svg tree.svg
  huff explain --code "a=0,b=1,c=01" --decode 010110"#;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// A file whose bytes are the symbols; none, or "-", is stdin
    #[arg(group = "input")]
    file: Option<PathBuf>,
    /// A text whose characters are the symbols
    #[arg(long, group = "input", allow_hyphen_values = true)]
    text: Option<String>,
    /// Symbols and their weights: "A=0.4,B=0.3,..."
    #[arg(long, group = "input", allow_hyphen_values = true)]
    weights: Option<String>,
    /// Use and check a code of your own: "a=0,b=10,c=11"
    #[arg(long, allow_hyphen_values = true)]
    code: Option<String>,
    /// Draw the tree
    #[arg(long)]
    tree: bool,
    /// List the heap's merges in order
    #[arg(long)]
    steps: bool,
    /// Draw the tree as a picture; "-" replaces the report
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Print the bits of this text, codeword by codeword
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    encode: Option<OsString>,
    /// Walk the tree from these bits back to symbols
    #[arg(long, value_name = "BITS")]
    decode: Option<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Replace an existing picture
    #[arg(short, long)]
    force: bool,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let picture = arguments.svg.as_deref().map(Place::output);
    let alphabet = match (&arguments.text, &arguments.weights, &arguments.file) {
        (Some(text), ..) => Alphabet::of_text(text),
        (_, Some(list), _) => Alphabet::of_weights(list)?,
        (.., None) if arguments.code.is_some() => Alphabet::without_weights(),
        (.., file) => {
            let from = file.as_deref().map_or(Place::Stdin, Place::input);
            picture
                .iter()
                .try_for_each(|to| from.check_differs_from(to))?;
            Alphabet::of_file(&from)?
        }
    };
    let explanation = Explanation::new(alphabet, arguments.code.as_deref())?;
    let report = Report {
        encoded: arguments
            .encode
            .as_ref()
            .map(|text| coding::encode(&explanation, text.as_encoded_bytes()))
            .transpose()?,
        decoded: arguments
            .decode
            .as_ref()
            .map(|bits| coding::decode(&explanation, bits))
            .transpose()?,
        explanation,
    };

    if let Some(to) = &picture {
        files::save(to, arguments.force, |out| {
            svg::write(&report.explanation, out)
        })?;
    }
    if picture != Some(Place::Stdout) {
        files::print(|out| {
            if arguments.json {
                writeln!(out, "{}", messages::json(&json::of(&report)))
            } else {
                text::write(&report, arguments.steps, arguments.tree, out)
            }
        })?;
    }
    report
        .decoded
        .and_then(|decoded| decoded.fault)
        .map_or(Ok(()), |fault| Err(anyhow!("--decode: {fault}")))
}
