//! The groups of options that several commands share. The help lists them by `display_order`, the
//! common ones first.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use huff::Level;

use super::units::{self, Range};

// What `compress` and `decompress` have in common.
#[derive(Args)]
pub struct Job {
    /// IN and OUT; "-" or none is stdin or stdout
    #[arg(value_name = "FILE")]
    pub operands: Vec<PathBuf>,
    /// Write to stdout; every operand is an input
    #[arg(short = 'c', long, display_order = 10)]
    pub stdout: bool,
    /// Write to this file, or into this directory
    #[arg(short, long, value_name = "OUT", display_order = 11)]
    #[arg(conflicts_with_all = ["stdout", "recursive"])]
    pub output: Option<PathBuf>,
    /// Replace an existing output; allow a terminal
    #[arg(short, long, display_order = 12)]
    pub force: bool,
    /// Treat every operand as an input
    #[arg(short, long, display_order = 13)]
    pub multiple: bool,
    /// Take each file in directories too
    #[arg(short, long, display_order = 14)]
    pub recursive: bool,
    /// Remove the input once the output is synced
    #[arg(long, overrides_with = "keep", display_order = 15)]
    pub rm: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm", display_order = 16)]
    pub keep: bool,
    // As gzip has it. No name is ever stored.
    #[arg(short, long, hide = true)]
    no_name: bool,
    #[command(flatten)]
    pub work: Work,
}

impl Job {
    /// Whether a second operand is OUT.
    pub fn takes_output_operand(&self) -> bool {
        !(self.stdout || self.multiple || self.recursive || self.output.is_some())
    }
}

// The inputs of a command that writes no file.
#[derive(Args)]
pub struct Files {
    /// Compressed files; none, or "-", is stdin
    #[arg(value_name = "FILE")]
    pub operands: Vec<PathBuf>,
    /// Take each .huf file in directories too
    #[arg(short, long, display_order = 14)]
    pub recursive: bool,
    /// Allow compressed data from a terminal
    #[arg(short, long, display_order = 60)]
    pub force: bool,
}

// How any job that codes blocks runs and reports.
#[derive(Args)]
pub struct Work {
    /// An earlier version, needed again to decompress
    #[arg(long, value_name = "FILE", display_order = 30)]
    pub base: Vec<PathBuf>,
    /// Threads; by default the cores, up to 8
    #[arg(short = 'T', long, value_name = "N", display_order = 50)]
    pub threads: Option<usize>,
    /// Report sizes, ratio, speed and kernel
    #[arg(short, long, overrides_with = "quiet", display_order = 51)]
    pub verbose: bool,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose", display_order = 52)]
    pub quiet: bool,
}

// The last level given counts.
#[derive(Args, Clone, Copy)]
pub struct Encoding {
    /// Smaller and much slower (-7 and up)
    #[arg(long, short_aliases = ['7', '8', '9'], display_order = 20)]
    #[arg(overrides_with_all = ["fast", "usual"])]
    best: bool,
    /// Huffman alone on text, which stays large (-1, -2)
    #[arg(long, short_aliases = ['1', '2'], display_order = 21)]
    #[arg(overrides_with_all = ["best", "usual"])]
    fast: bool,
    #[arg(short = '3', short_aliases = ['4', '5', '6'], hide = true)]
    #[arg(overrides_with_all = ["best", "fast"])]
    usual: bool,
    /// Decode each block before it is written
    #[arg(long, display_order = 22)]
    pub verify: bool,
    /// Let an edit change little of the output
    #[arg(long, conflicts_with = "flush_after", display_order = 31)]
    pub rsyncable: bool,
    /// Let no byte wait longer, as in 200ms or 2s
    #[arg(long, value_name = "TIME", value_parser = units::duration, display_order = 40)]
    pub flush_after: Option<Duration>,
}

impl Encoding {
    pub fn level(self) -> Level {
        match (self.best, self.fast) {
            (true, _) => Level::Best,
            (_, true) => Level::Fast,
            _ => Level::Default,
        }
    }
}

#[derive(Args, Clone, Copy, Default)]
pub struct Decoding {
    /// Write only this slice, as in 1G:4K
    #[arg(
        long,
        value_name = "START:LEN",
        conflicts_with = "rm",
        display_order = 40
    )]
    pub range: Option<Range>,
    /// Recover what is intact in a damaged file
    #[arg(long, conflicts_with = "range", display_order = 41)]
    pub salvage: bool,
    #[command(flatten)]
    pub cap: Cap,
}

#[derive(Args, Clone, Copy, Default)]
pub struct Cap {
    /// Fail past this much output, as in 500M
    #[arg(long, value_name = "SIZE", value_parser = units::size, display_order = 42)]
    pub max_size: Option<u64>,
}
