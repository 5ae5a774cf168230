//! The grammar of the command line. `info`, `test` and `explain` keep their options in their own
//! files.

use std::ffi::OsString;
use std::io::{IsTerminal, stdin, stdout};
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use super::messages::printable;
use super::range::Range;
use super::{explain, info, test};

const EXAMPLES: &str = "\
Examples:
  huff compress model.bin              writes model.bin.huf
  huff decompress model.bin.huf copy   writes copy
  huff compress --best -m *.txt        smaller and slower, for each file
  producer | huff | ssh host huff -d   a filter, like gzip
  tar -I huff -cf data.tar.huf data    a whole directory
  huff explain --text abracadabra      the code and its cost

Exit codes: 0 for success, 1 for a failure, 2 for wrong usage.
HUFF_KERNEL=portable|avx2|avx512|neon forces one set of inner loops.";

const COMPRESS_EXAMPLES: &str = "\
Examples:
  huff compress data               writes data.huf
  huff compress data out           writes out
  huff compress --rm -m a b c      replaces each file by its .huf
  producer | huff compress > out";

const DECOMPRESS_EXAMPLES: &str = "\
Examples:
  huff decompress data.huf                      writes data
  huff decompress -c a.huf b.huf | consumer
  huff decompress --range 1G:4K -c data.huf     4 KiB from the second gibibyte";

/// A very fast Huffman compressor. Without a command it filters stdin to stdout, like gzip.
#[derive(Parser)]
#[command(name = "huff", version, after_help = EXAMPLES)]
#[command(override_usage = "huff <COMMAND> [OPTIONS] ...\n       huff [-d] [OPTIONS] < IN > OUT")]
#[command(args_override_self = true)]
#[command(mut_arg("operands", |operands| operands.hide(true)))]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Decompress
    #[arg(short, long)]
    decompress: bool,
    #[command(flatten)]
    level: Level,
    #[command(flatten)]
    job: Job,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compress a file or stdin
    #[command(after_help = COMPRESS_EXAMPLES, override_usage = "huff compress [OPTIONS] [IN] [OUT]")]
    Compress {
        #[command(flatten)]
        level: Level,
        #[command(flatten)]
        job: Job,
    },
    /// Decompress a file or stdin
    #[command(after_help = DECOMPRESS_EXAMPLES, override_usage = "huff decompress [OPTIONS] [IN] [OUT]")]
    Decompress {
        /// Write only this slice of the original. Sizes take K, M and G; no LENGTH means to the end
        #[arg(long, value_name = "START:LENGTH", conflicts_with = "rm")]
        range: Option<Range>,
        #[command(flatten)]
        job: Job,
    },
    /// Verify compressed files without writing anything
    Test(test::Arguments),
    /// Show the sizes, frames and blocks of compressed files without decoding them
    Info(info::Arguments),
    /// Show the Huffman code, tree and cost for a file, a text or a list of weights
    Explain(explain::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the manual page, as roff
    Man,
}

// What `compress` and `decompress` have in common.
#[derive(Args)]
pub struct Job {
    /// IN and OUT; "-" is stdin or stdout. Without IN, stdin. Without OUT, IN with .huf added or
    /// stripped, or stdout for stdin
    #[arg(value_name = "FILE")]
    pub operands: Vec<PathBuf>,
    /// Write to stdout; every operand is an input
    #[arg(short = 'c', long)]
    pub stdout: bool,
    /// Treat every operand as an input, and go on after a failure
    #[arg(short, long)]
    pub multiple: bool,
    /// Replace an existing output, and allow compressed data on a terminal
    #[arg(short, long)]
    pub force: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    pub keep: bool,
    /// Remove the input once the output is complete and synced
    #[arg(long, overrides_with = "keep")]
    pub rm: bool,
    #[command(flatten)]
    pub work: Work,
}

// How any job that codes blocks runs and reports.
#[derive(Args, Clone, Copy)]
pub struct Work {
    /// Threads that code blocks; 0 means the available cores, up to 8
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    pub threads: usize,
    /// Show no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Report sizes, ratio, speed and kernel on stderr
    #[arg(short, long, overrides_with = "quiet")]
    pub verbose: bool,
}

// The last level given counts.
#[derive(Args)]
pub struct Level {
    /// Smaller and much slower: also try context tables (-7 to -9 mean this)
    #[arg(long, short_aliases = ['7', '8', '9'], overrides_with = "fast")]
    pub best: bool,
    /// The default (-1 to -6 mean this)
    #[arg(long, short_aliases = ['1', '2', '3', '4', '5', '6'], overrides_with = "best")]
    fast: bool,
}

/// Parses the program's name and arguments. The bare form becomes `compress` or `decompress`.
pub fn parse(mut words: Vec<OsString>) -> Result<Command, clap::Error> {
    let mut grammar = Arguments::command();
    if words.len() <= 1 && stdin().is_terminal() {
        // Either way this gives the help. Where stdout is redirected it is an error, on stderr.
        grammar = grammar.arg_required_else_help(true);
        words.extend(stdout().is_terminal().then(|| "--help".into()));
    }
    let mut matches = grammar.try_get_matches_from_mut(&words)?;
    // Options before a subcommand belong to it.
    if let Some(name) = matches.subcommand_name()
        && let Some(at @ 2..) = (1..words.len()).find(|&at| words[at] == name)
    {
        words[1..=at].rotate_right(1);
        matches = grammar.try_get_matches_from_mut(&words)?;
    }
    let Arguments {
        command,
        decompress,
        level,
        mut job,
    } = Arguments::from_arg_matches(&matches)?;
    match command {
        Some(Command::Compress { job, .. } | Command::Decompress { job, .. })
            if job.operands.len() > 2 && !job.multiple && !job.stdout =>
        {
            let message = "more operands than IN and OUT; use --multiple to treat each as an input";
            Err(grammar.error(ErrorKind::TooManyValues, message))
        }
        Some(command) => Ok(command),
        // A mistyped subcommand must not be taken for a file.
        None if job.operands.len() + 1 == words.len()
            && job.operands.iter().any(|word| word.as_os_str() != "-") =>
        {
            let word = printable(&job.operands[0].to_string_lossy());
            let message = format!(
                "'{word}' is not a command; to compress a file, run 'huff compress {word}'"
            );
            Err(grammar.error(ErrorKind::InvalidSubcommand, message))
        }
        None => {
            job.multiple = true;
            Ok(if decompress {
                Command::Decompress { range: None, job }
            } else {
                Command::Compress { level, job }
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_best(line: &str) -> bool {
        match parse(line.split(' ').map(OsString::from).collect()) {
            Ok(Command::Compress { level, .. }) => level.best,
            _ => panic!("{line} does not compress"),
        }
    }

    #[test]
    fn the_last_level_counts() {
        for line in [
            "huff -7",
            "huff -8c",
            "huff compress -1 -9",
            "huff --best compress",
            "huff --fast --best -9",
        ] {
            assert!(is_best(line), "{line}");
        }
        for line in [
            "huff compress",
            "huff -1",
            "huff -6",
            "huff --best -3",
            "huff -9 compress --fast",
        ] {
            assert!(!is_best(line), "{line}");
        }
    }
}
