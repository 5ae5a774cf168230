//! The grammar of the command line. Shared options are in `flags`, and a command's own are in its
//! file.

use std::ffi::OsString;
use std::io::{IsTerminal, stdin, stdout};
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;

use super::flags::{Decoding, Encoding, Files, Job};
use super::messages::printable;
use super::{bench, explain, info, test, tips, words};

const EXAMPLES: &str = "\
Examples:
  huff compress model.bin              writes model.bin.huf
  producer | huff | ssh host huff -d   a filter, like gzip
More options: huff compress --help, huff decompress --help, huff man";

const COMPRESS_EXAMPLES: &str = "\
Example:  huff compress --base old.safetensors new.safetensors";

const DECOMPRESS_EXAMPLES: &str = "\
Example:  huff decompress -c a.huf b.huf | consumer";

/// The bare form takes these too, but leaves them to the help of `compress` and `decompress`.
const UNLISTED: [&str; 14] = [
    "operands",
    "multiple",
    "keep",
    "rm",
    "fast",
    "verify",
    "base",
    "flush_after",
    "rsyncable",
    "range",
    "salvage",
    "max_size",
    "verbose",
    "quiet",
];

fn unlist(option: Arg) -> Arg {
    if UNLISTED.contains(&option.get_id().as_str()) {
        option.hide(true)
    } else {
        option
    }
}

/// A very fast Huffman compressor. Without a command it filters, like gzip.
#[derive(Parser)]
#[command(name = "huff", version, after_help = EXAMPLES, args_override_self = true)]
#[command(override_usage = "huff [COMMAND] [OPTIONS] [FILE]...", mut_args = unlist)]
#[command(mut_arg("range", |range| range.requires("decompress")))]
#[command(mut_arg("salvage", |salvage| salvage.requires("decompress")))]
pub struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
    /// Decompress
    #[arg(short, long, display_order = 1)]
    decompress: bool,
    /// Verify, as "test" does
    #[arg(short, long, display_order = 2)]
    #[arg(conflicts_with_all = ["list", "output", "rm", "range", "salvage"])]
    test: bool,
    /// Describe, as "info" does
    #[arg(short, long, display_order = 3)]
    #[arg(conflicts_with_all = ["output", "rm", "range", "salvage"])]
    list: bool,
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    encoding: Encoding,
    #[command(flatten)]
    decoding: Decoding,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compress a file or stdin
    #[command(after_help = COMPRESS_EXAMPLES, override_usage = "huff compress [OPTIONS] [IN] [OUT]")]
    Compress {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        encoding: Encoding,
    },
    /// Decompress a file or stdin
    #[command(after_help = DECOMPRESS_EXAMPLES, override_usage = "huff decompress [OPTIONS] [IN] [OUT]")]
    Decompress {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        decoding: Decoding,
    },
    /// Verify compressed files without writing anything
    Test(test::Arguments),
    /// Show the sizes, frames and blocks of compressed files
    Info(info::Arguments),
    /// Show the size and speed of each level on your files
    Bench(bench::Arguments),
    /// Show the Huffman code of a file, a text or a list of weights
    Explain(explain::Arguments),
    /// Print a completion script for a shell
    Completions {
        /// The shell
        shell: Shell,
    },
    /// Print the manual page, as roff
    Man,
}

/// Parses the program's name and arguments. The bare form becomes the command that it stands for.
pub fn parse(words: Vec<OsString>) -> Result<Command, clap::Error> {
    // "bench" is a command only as the first word, and only where the rest suits it. Otherwise it is a file.
    let is_first = |word: &str| words.get(1).is_some_and(|first| first == word);
    let is_command =
        is_first("bench") || is_first("help") || !words.iter().any(|word| word == "bench");
    let parsed = parse_as_given(words.clone(), is_command).or_else(|error| {
        match is_first("bench") && error.use_stderr() {
            true if Path::new("bench").exists() => {
                parse_as_given(words.clone(), false).or(Err(error))
            }
            _ => Err(error),
        }
    });
    parsed.map_err(|error| {
        // clap quotes words as they are, so the error that is shown comes from escaped ones.
        let escaped = words.iter().map(|word| printable(&word.to_string_lossy()));
        let again = parse_as_given(escaped.map(OsString::from).collect(), is_command);
        tips::add(again.err().unwrap_or(error))
    })
}

fn parse_as_given(mut words: Vec<OsString>, has_bench: bool) -> Result<Command, clap::Error> {
    let mut grammar = Arguments::command();
    if !has_bench {
        // No argument can have this name.
        grammar = grammar.mut_subcommand("bench", |bench| bench.name("\0").hide(true));
    }
    if words.len() <= 1 && stdin().is_terminal() {
        // Either way this gives the help. Where stdout is redirected it is an error, on stderr.
        grammar = grammar.arg_required_else_help(true);
        words.extend(stdout().is_terminal().then(|| "--help".into()));
    }
    let operands = words::read(&mut words, &grammar);
    // Options before a subcommand belong to it. As in clap, one that follows an operand is a file.
    let starts_run = |&at: &usize| operands.binary_search(&(at - 1)).is_err();
    let mut firsts = operands.iter().copied().filter(starts_run);
    if let Some(at @ 2..) = firsts.find(|&at| grammar.find_subcommand(&words[at]).is_some()) {
        let name = &*words[at].to_string_lossy();
        if matches!(name, "compress" | "decompress") && Path::new(name).is_file() {
            let message = format!(
                "'{name}' is both a command and a file here. For the command, put it first: \
                 'huff {name} [OPTIONS] ...'. For the file, write './{name}', or put '--' before \
                 the files"
            );
            return Err(grammar.error(ErrorKind::ArgumentConflict, message));
        }
        words[1..=at].rotate_right(1);
    }
    let matches = grammar.try_get_matches_from_mut(&words)?;
    let mut arguments = Arguments::from_arg_matches(&matches)?;
    let command = match arguments.command.take() {
        Some(command) => command,
        // A mistyped subcommand must not be taken for a file.
        None if operands.len() + 1 == words.len() && words[1..].iter().any(|word| word != "-") => {
            let word = words[1].display();
            let message = format!(
                "'{word}' is not a command; to compress a file, run 'huff compress {word}'"
            );
            return Err(grammar.error(ErrorKind::InvalidSubcommand, message));
        }
        None => arguments.into_command(),
    };
    if let Command::Compress { job, .. } | Command::Decompress { job, .. } = &command
        && let Some(message) = excess_operands(job)
    {
        return Err(grammar.error(ErrorKind::TooManyValues, message));
    }
    Ok(command)
}

fn excess_operands(job: &Job) -> Option<&'static str> {
    match (&job.output, job.operands.len()) {
        (None, 3..) if job.takes_output_operand() => {
            Some("more operands than IN and OUT; use --multiple to treat each as an input")
        }
        (Some(output), 2..) if !output.is_dir() && output.as_os_str() != "-" => {
            Some("with several inputs, --output must be a directory that exists")
        }
        _ => None,
    }
}

impl Arguments {
    /// The command that the bare form stands for.
    fn into_command(self) -> Command {
        let Self {
            mut job,
            encoding,
            decoding,
            ..
        } = self;
        job.multiple = true;
        let files = Files {
            operands: job.operands.clone(),
            recursive: job.recursive,
            force: job.force,
        };
        if self.test {
            let (work, cap) = (job.work, decoding.cap);
            Command::Test(test::Arguments { files, work, cap })
        } else if self.list {
            Command::Info(files.into())
        } else if self.decompress {
            Command::Decompress { job, decoding }
        } else {
            Command::Compress { job, encoding }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    use huff::Level;

    #[test]
    fn the_last_level_counts_and_is_read_as_a_number() {
        let cases = [
            (
                Level::Best,
                "-7, -8c, compress -1 -9, --best compress, --fast --best -9",
            ),
            (
                Level::Best,
                "-10, -19, -22, -c11, -12T2, -007, -99999999999999999999999",
            ),
            (
                Level::Default,
                "compress, -3, -6, --best -3, -03, -T12, -T 19, -o -, -- -19",
            ),
            (Level::Fast, "-1, -2, -9 compress --fast, -9c1, -1T19"),
        ];
        for (level, lines) in cases {
            for line in lines.split(", ") {
                match parse(
                    format!("huff {line}")
                        .split(' ')
                        .map(OsString::from)
                        .collect(),
                ) {
                    Ok(Command::Compress { encoding, .. }) => {
                        assert_eq!(encoding.level(), level, "{line}")
                    }
                    _ => panic!("{line} does not compress"),
                }
            }
        }
    }
}
