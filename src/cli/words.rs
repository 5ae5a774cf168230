//! What clap cannot do for the command line: levels of several digits, and options that come before
//! their subcommand.

use std::ffi::OsString;

use clap::{Arg, Command};

/// Shortens each level to one digit, and returns the indexes of the words that are neither options
/// nor their values.
pub fn read(words: &mut [OsString], grammar: &Command) -> Vec<usize> {
    let commands = || grammar.get_subcommands().chain([grammar]);
    let takes_value = |is_named: &dyn Fn(&Arg) -> bool| {
        let mut options = commands().flat_map(Command::get_arguments);
        options.any(|option| is_named(option) && option.get_action().takes_values())
    };
    let mut operands = Vec::new();
    let mut words = words.iter_mut().enumerate().skip(1);
    while let Some((index, word)) = words.next() {
        let text = word.to_string_lossy().into_owned();
        let value_follows = if text == "--" {
            break;
        } else if let Some(long) = text.strip_prefix("--") {
            takes_value(&|option| option.get_long() == Some(long))
        } else if text.starts_with('-') && text.len() > 1 {
            let valued =
                text.find(|letter| takes_value(&|option| option.get_short() == Some(letter)));
            let (letters, rest) = text.split_at(valued.unwrap_or(text.len()));
            if word.to_str().is_some() {
                *word = (with_short_levels(letters) + rest).into();
            }
            rest.len() == 1
        } else {
            operands.push(index);
            false
        };
        if value_follows {
            words.next();
        }
    }
    operands
}

/// `letters` with 9 in place of each number above that.
fn with_short_levels(letters: &str) -> String {
    let letters: Vec<char> = letters.chars().collect();
    let runs = letters.chunk_by(|one, next| one.is_ascii_digit() && next.is_ascii_digit());
    runs.map(|run| match run.iter().position(|&digit| digit != '0') {
        Some(first) if first + 1 < run.len() => '9',
        _ => run[run.len() - 1],
    })
    .collect()
}
