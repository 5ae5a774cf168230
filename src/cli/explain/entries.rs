//! Lists like `A=1, B=2`, for `--weights` and `--code`, as people type them or paste them from a
//! spreadsheet.
//!
//! A list is tried in each [`Style`], since a name may hold almost any character.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};

use super::entry::{Entry, is_number, starts_number};
use super::table::{Table, WEIGHT_TITLES};
use crate::cli::messages::printable;

/// What may stand between a name and its value. The first with which a list can be read counts.
const SIGNS: [char; 3] = ['=', '\t', ':'];

const LINE_ENDS: [char; 2] = ['\n', '\r'];

/// Splits a list into entries with different names. A name in quotes may hold anything.
pub fn split(list: &str) -> Result<Vec<Entry<'_>>> {
    let list = list.trim_start_matches('\u{feff}');
    let mut attempts = (SIGNS.into_iter())
        .filter(|&sign| list.trim().contains(sign))
        .map(|sign| split_at_sign(without_header(list, sign), sign));
    let first = attempts
        .next()
        .unwrap_or_else(|| split_at_sign(list, SIGNS[0]));
    let listed = first.or_else(|error| attempts.find_map(Result::ok).ok_or(error));
    let is_list = |entries: &Vec<Entry<'_>>| entries.iter().all(|entry| is_number(&entry.value));
    let entries = match Table::find(list) {
        Some(table) if table.is_titled_in_reverse() || !listed.as_ref().is_ok_and(is_list) => {
            let entries = table.entries()?;
            check_commas(&entries).map(|()| entries)?
        }
        _ => listed?,
    };
    let mut names = HashSet::new();
    if let Some(entry) = entries.iter().find(|entry| !names.insert(&entry.name)) {
        return Err(entry.fault("this name is repeated"));
    }
    Ok(entries)
}

/// Drops the first of several lines if it holds the columns' titles.
fn without_header(list: &str, sign: char) -> &str {
    /// With an equals sign, any other word is more likely a mistake than a title.
    const OTHER_TITLES: [&str; 2] = ["code", "value"];

    let Some((line, rest)) = list.trim_start().split_once(LINE_ENDS) else {
        return list;
    };
    let (name, title) = line.rsplit_once(sign).unwrap_or((line, line));
    let title = title.trim().to_lowercase();
    let is_header = name.trim().chars().count() > 1
        && title.contains(char::is_alphabetic)
        && !title.contains(|next: char| next.is_ascii_digit())
        && (!line.contains('=')
            || WEIGHT_TITLES
                .iter()
                .chain(&OTHER_TITLES)
                .any(|word| title.starts_with(word)));
    if is_header && !rest.trim().is_empty() {
        rest
    } else {
        list
    }
}

/// Settles whether commas separate entries or decimals.
fn split_at_sign(list: &str, sign: char) -> Result<Vec<Entry<'_>>> {
    let read = |commas_separate| {
        Style {
            sign,
            commas_separate,
        }
        .read(list)
    };
    let by_commas = read(true);
    let Ok(entries) = read(false) else {
        return by_commas;
    };
    let has_comma = |entry: &&Entry<'_>| entry.value.contains(',');
    let Some(first) = entries.iter().find(has_comma) else {
        return by_commas.or(Ok(entries));
    };
    ensure!(
        by_commas.is_err() || !entries.iter().any(|entry| entry.follows_space),
        first.fault("this comma could be a decimal one or end the entry; separate with semicolons")
    );
    check_commas(&entries).map(|()| entries)
}

/// Fails unless each comma in a value is surely a decimal one.
fn check_commas(entries: &[Entry<'_>]) -> Result<()> {
    let mut with_commas = entries.iter().filter(|entry| entry.value.contains(','));
    let Some(first) = with_commas.clone().next() else {
        return Ok(());
    };
    let could_group = |entry: &Entry<'_>| {
        let (whole, rest) = entry.value.split_once(',').unwrap_or_default();
        let decimals = rest.bytes().take_while(u8::is_ascii_digit).count();
        whole.len() <= 3 && !whole.starts_with('0') && decimals == 3
    };
    ensure!(
        !with_commas.all(could_group) && !entries.iter().any(|entry| entry.value.contains('.')),
        first.fault("this comma could mark decimals or thousands; use a point, or leave it out")
    );
    Ok(())
}

#[derive(Clone, Copy)]
struct Style {
    sign: char,
    commas_separate: bool,
}

impl Style {
    fn read(self, list: &str) -> Result<Vec<Entry<'_>>> {
        let mut entries = Vec::new();
        let (mut rest, mut gap) = (list.trim_start_matches(|next| self.is_blank(next)), "");
        let mut has_semicolons = false;
        while !rest.is_empty() {
            let follows_space = !gap.is_empty() && !gap.contains([',', ';', '\n', '\r']);
            let entry = self.entry(rest, follows_space)?;
            let after = &rest[entry.text.len()..];
            rest = self.skip_gap(after);
            gap = &after[..after.len() - rest.len()];
            has_semicolons |= gap.contains(';');
            entries.push(entry);
        }
        for entry in entries
            .iter()
            .filter(|entry| entry.text.starts_with(&*entry.name))
        {
            let is_split_value = entry.follows_space
                && starts_number(&entry.name)
                && entry.name.contains(char::is_whitespace);
            let hides_entry = has_semicolons && entry.name.len() > 1 && entry.name.contains(';');
            ensure!(
                !is_split_value && !hides_entry,
                entry.fault("it is unclear where this name starts; put it in quotes")
            );
        }
        Ok(entries)
    }

    /// Whether no name and no value goes on past this.
    fn is_stop(self, next: char) -> bool {
        LINE_ENDS.contains(&next) || (next == ',' && self.commas_separate)
    }

    fn is_blank(self, next: char) -> bool {
        next.is_whitespace() || self.is_stop(next)
    }

    /// What follows the sign, if `text` starts with one after any spaces.
    fn after_sign(self, text: &str) -> Option<&str> {
        let is_space = |next: char| next.is_whitespace() && next != self.sign;
        text.trim_start_matches(is_space).strip_prefix(self.sign)
    }

    /// Skips what separates two entries. A semicolon can be a name too.
    fn skip_gap(self, mut text: &str) -> &str {
        loop {
            text =
                text.trim_start_matches(|next: char| next.is_whitespace() && !self.is_stop(next));
            match text.strip_prefix(';') {
                Some(rest) if self.after_sign(rest).is_none() => text = rest,
                _ => return text.trim_start_matches(|next| self.is_blank(next)),
            }
        }
    }

    /// The name at the start of `text`, if it is in quotes and the sign follows them.
    fn quoted_name(self, text: &str) -> Option<(&str, &str)> {
        let quote = text.chars().next().filter(|first| "'\"".contains(*first))?;
        let (name, rest) = text[1..].split_once(quote)?;
        Some((name, self.after_sign(rest)?)).filter(|_| !name.is_empty())
    }

    /// The entry at the start of `text`.
    fn entry(self, text: &str, follows_space: bool) -> Result<Entry<'_>> {
        let line = text.split(|next| self.is_stop(next)).next().unwrap_or(text);
        // A name may hold the sign too, so long as no value follows that one.
        let mut names = (line.match_indices(self.sign).filter(|&(at, _)| at > 0))
            .map(|(at, _)| (text[..at].trim_end(), &text[at + 1..]));
        let complete = |(name, after)| Some((name, after, self.value_len(after)?));
        let found = match self.quoted_name(text) {
            Some(quoted) => complete(quoted),
            None if self.commas_separate => names.find_map(complete),
            None => names.next().and_then(complete),
        };
        let Some((name, after, len)) = found else {
            bail!(
                "\"{}\": an entry is NAME=VALUE, and commas, semicolons, lines or spaces separate \
                 entries",
                printable(line.trim_end())
            );
        };
        Ok(Entry {
            text: text[..text.len() - after.len() + len].trim_end(),
            name: name.into(),
            value: after[..len].trim().into(),
            row: None,
            follows_space,
        })
    }

    /// The length of the value at the start of `text`, unless that is more of a name.
    fn value_len(self, text: &str) -> Option<usize> {
        let field = text
            .split(|next| self.is_stop(next) || next == ';')
            .next()?
            .trim_end();
        let word_end = |start: usize| {
            let word = field[start..].trim_start();
            field.len() - word.len() + word.find(char::is_whitespace).unwrap_or(word.len())
        };
        let mut len = word_end(0);
        // As in `25 %` and `1 / 3`.
        while let next = field[len..word_end(len)].trim()
            && !next.is_empty()
            && !next.contains(self.sign)
            && self.after_sign(&field[word_end(len)..]).is_none()
            && (next == "%" || next.starts_with('/') || field[..len].ends_with('/'))
        {
            len = word_end(len);
        }
        let (word, rest) = (field[..len].trim_start(), &field[len..]);
        let has_stray_comma = word.split(',').skip(1).any(|part| !starts_number(part));
        if word.contains(self.sign)
            || has_stray_comma
            || (!starts_number(word) && self.after_sign(rest).is_some())
        {
            return None;
        }
        let is_entry_next = rest.trim_start().contains(self.sign)
            || self.quoted_name(text[len..].trim_start()).is_some();
        Some(if is_entry_next { len } else { field.len() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The entries as `name→value`, with bars between them, or the error.
    fn read(list: &str) -> String {
        let show = |entry: &Entry<'_>| format!("{}→{}", entry.name, entry.value);
        split(list).map_or_else(
            |error| error.to_string(),
            |entries| entries.iter().map(show).collect::<Vec<_>>().join("|"),
        )
    }

    #[test]
    fn takes_any_name() {
        let cases = [
            (
                " big cat = 1 ,','=2, \" \" =3,==4,'=5,é=6,",
                "big cat→1|,→2| →3|=→4|'→5|é→6",
            ),
            ("light rain=5, ;=2", "light rain→5|;→2"),
            ("a;b=1, at 12:30 pm=2,3=4", "a;b→1|at 12:30 pm→2|3→4"),
            ("x=y=1, x = z = 2, n>=10=3", "x=y→1|x = z→2|n>=10→3"),
            ("a=1 ;=2 %=3 ==4 ','=5", "a→1|;→2|%→3|=→4|,→5"),
            (
                "=\t1\n,\t2\nrain, light\t3\n:\t4",
                "=→1|,→2|rain, light→3|:→4",
            ),
        ];
        for (list, expected) in cases {
            assert_eq!(read(list), expected, "{list:?}");
        }
    }

    #[test]
    fn takes_every_separator_and_sign() {
        for list in [
            "a=5;b=3;c=1",
            "a=5; b=3;; c=1;",
            "a=5 b=3  c = 1",
            "a=5\nb=3\n\nc=1\n",
            "a=5,b=3;c=1",
            "a:5, b: 3 c:1",
            "a\t5\nb\t3\t\nc\t1",
            "\u{feff}Symbol\tWeight\r\n\r\na\t5\r\nb\t3\r\nc\t1\r\n",
            "symbol: count\na: 5\nb: 3\nc: 1",
            "symbol=weight\na=5\nb=3\nc=1",
        ] {
            assert_eq!(read(list), "a→5|b→3|c→1", "{list:?}");
        }
        assert_eq!(
            read("a=25 % light rain=1 / 3 c=0 1"),
            "a→25 %|light rain→1 / 3|c→0 1"
        );
        for list in ["a=0,5;b=1,250", "a\t0,5\nb\t1,250", "a=0,5 b=1,250"] {
            assert_eq!(read(list), "a→0,5|b→1,250", "{list:?}");
        }
        assert_eq!(read("a=0,5;b=1"), "a→0,5|b→1");
    }

    #[test]
    fn takes_two_columns_as_spreadsheets_save_them() {
        for list in [
            "sun,4\nrain,3\n",
            "sun;4\r\nrain;3",
            "\u{feff}weather,days\nsun,4\nrain,3",
            "\"sun\",\"4\"\n\"rain\",\"3\"",
            "\"sun\"\t\"4\"\n\"rain\"\t\"3\"",
            "sun\t4\t\nrain\t3\t\n",
            "name\tcount\t\nsun\t4\t\n\t\t\nrain\t3\t",
            "sun;4;\nrain;3;",
        ] {
            assert_eq!(read(list), "sun→4|rain→3", "{list:?}");
        }
        assert_eq!(
            read("\"a, \"\"b\"\"\",1\n12:30,\"0,5\""),
            "a, \"b\"→1|12:30→0,5"
        );
        assert!(read("a;1,000\nb;20").contains("decimals or thousands"));
        assert!(read("a,1,2\nb,3,4").contains("an entry is NAME=VALUE"));
    }

    #[test]
    fn takes_titles_empty_columns_and_either_order() {
        for list in [
            "Weather in May\n\nsymbol,weight\nsun,4\nrain,3",
            "Weather: May,\nsep\nsymbol,weight\nsun,4\nrain,3",
            "Weather\nsymbol\tweight\nsun\t4\nrain\t3",
            "weight,symbol\n4,sun\n3,rain",
            "4\tsun\n3\train",
            "symbol,,weight\nsun,,4\nrain,,3",
            ";symbol;notes;weight\n;sun;;4\n;rain;;3",
        ] {
            assert_eq!(read(list), "sun→4|rain→3", "{list:?}");
        }
        assert_eq!(read("count\tbyte\n4\t65\n3\t66"), "65→4|66→3");
    }

    #[test]
    fn names_the_row_and_the_cell_of_a_fault() {
        for (row, fault) in [
            (
                "rain,n/a",
                "row 4 (rain), \"n/a\": this cell is not a number",
            ),
            (
                "rain,",
                "row 4: the cell for the number of \"rain\" is empty",
            ),
            (
                "rain",
                "row 4: the cell for the number of \"rain\" is empty",
            ),
            (",3", "row 4: the cell for the name of \"3\" is empty"),
            ("rain,3,wet", "row 4, \"wet\": a table has two columns"),
            ("sun,3", "row 4 (sun), \"3\": this name is repeated"),
        ] {
            for separator in [",", ";"] {
                let list =
                    format!("symbol,weight\r\n\r\nsun,4\r\n{row}\r\nfog,1").replace(',', separator);
                assert!(read(&list).starts_with(fault), "{list:?}: {}", read(&list));
            }
        }
    }

    #[test]
    fn names_what_could_be_read_in_two_ways() {
        for (list, cause) in [
            ("a=1,5 b=2", "a decimal one or end the entry"),
            ("a=1,000;b=20", "decimals or thousands"),
            ("a=1.000;b=0,5", "decimals or thousands"),
            ("a=1 000 b=2", "where this name starts"),
            ("a=1;b;c=2", "where this name starts"),
            ("a=1\nb\nc=2", "an entry is NAME=VALUE"),
            ("a=1;a=2", "repeated"),
        ] {
            assert!(read(list).contains(cause), "{list:?}: {}", read(list));
        }
    }
}
