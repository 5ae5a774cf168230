//! What goes to stderr. Failing to write there is no reason to fail the job.

use std::fmt::Display;
use std::io::{Write, stderr};

pub fn say(message: impl Display) {
    // One write, so that the lines of parallel jobs do not mix.
    _ = stderr().write_all(format!("huff: {message}\n").as_bytes());
}

/// What a job has to say besides its failure. It waits, so that parallel jobs speak in order.
#[derive(Default)]
pub struct Notes(Vec<String>);

impl Notes {
    pub fn add(&mut self, note: impl Display) {
        self.0.push(note.to_string());
    }

    pub fn say(self) {
        self.0.into_iter().for_each(say);
    }
}

/// JSON text, with escapes for whatever a terminal would hide or obey.
pub fn json(value: &serde_json::Value) -> String {
    let mut shown = String::new();
    for character in value.to_string().chars() {
        // JSON's own escapes have dealt with all below a space.
        if character <= '~' || printable(&format!(" {character}")).ends_with(character) {
            shown.push(character);
        } else {
            let mut units = [0; 2];
            let units = character.encode_utf16(&mut units).iter();
            shown.extend(units.map(|unit| format!("\\u{unit:04x}")));
        }
    }
    shown
}

/// `text` with escapes for whatever a terminal would hide or obey.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    let mut escaped = text.escape_debug();
    while let Some(next) = escaped.next() {
        let second = if next == '\\' { escaped.next() } else { None };
        // Quotes and backslashes can be seen, so they lose their escape again.
        if !matches!(second, Some('\\' | '\'' | '"')) {
            shown.push(next);
        }
        shown.extend(second);
    }
    shown
}

/// The compressed size in terms of the original.
pub fn ratio(original: u64, compressed: u64) -> String {
    if original == 0 {
        return "the original is empty".to_owned();
    }
    let fraction = compressed as f64 / original as f64;
    format!(
        "{:.2} % of the original, ratio {:.3}",
        100.0 * fraction,
        fraction.recip()
    )
}

/// "1 bit" or "2 bits".
pub fn counted(count: impl Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_only_what_cannot_be_seen() {
        assert_eq!(printable("it's \"é\\\" 字"), "it's \"é\\\" 字");
        assert_eq!(printable("a\n\x1b[\u{202e}"), r"a\n\u{1b}[\u{202e}");
    }
}
