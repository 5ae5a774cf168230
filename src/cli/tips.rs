//! What to say of the options that zstd and gzip have, and huff has not.

use clap::builder::StyledStr;
use clap::error::{ContextKind, ContextValue, ErrorKind};

const TIPS: [(&[&str], &str); 7] = [
    (
        &["--long"],
        "huff has no long window, since each block of 1 MiB stands alone; leave this out",
    ),
    (
        &["-D", "--train", "--dict"],
        "huff has no dictionaries; for a new version of a whole file, use '--base FILE'",
    ),
    (
        &["--patch-from"],
        "use '--base FILE' to store the difference from another file",
    ),
    (
        &["--no-progress"],
        "use '--quiet' to hide the progress bar, and the warnings with it",
    ),
    (
        &["--progress"],
        "a long job shows a progress bar by itself, if stderr is a terminal",
    ),
    (
        &["--ultra", "--max", "--extreme"],
        "use '--best' for the smallest output",
    ),
    (
        &["--check", "--no-check"],
        "every block has a checksum; to decode each before it is written, use '--verify'",
    ),
];

/// Replaces clap's guesses by a tip, if the error is about one of those options.
pub fn add(mut error: clap::Error) -> clap::Error {
    let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg) else {
        return error;
    };
    let tip = TIPS
        .iter()
        .find(|(options, _)| options.contains(&word.as_str()));
    if let Some(&(_, tip)) = tip.filter(|_| error.kind() == ErrorKind::UnknownArgument) {
        for guess in [
            ContextKind::SuggestedArg,
            ContextKind::SuggestedSubcommand,
            ContextKind::Usage,
        ] {
            error.remove(guess);
        }
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![StyledStr::from(tip)]),
        );
    }
    error
}
