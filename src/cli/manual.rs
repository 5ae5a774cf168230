//! `huff completions` and `huff man`, both made from the grammar of the command line.

use std::io::{self, Write};

use anyhow::Result;
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::arguments::Arguments;
use super::files;

const NOTES: &str = "\
Without a command, huff takes the options of compress, or with \\-d those of decompress.
.PP
The exit code is 0 for success, 1 for a failure and 2 for wrong usage.
.PP
HUFF_KERNEL=portable|ssse3|avx2|avx512|neon forces one set of inner loops.";

pub fn completions(shell: Shell) -> Result<()> {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "huff", &mut script);
    files::print(|out| out.write_all(&script))
}

/// One page, with a section for each subcommand.
pub fn man_page() -> Result<()> {
    let mut grammar = Arguments::command().disable_help_subcommand(true);
    grammar.build();
    files::print(|out| {
        let page = Man::new(grammar.clone());
        page.render_title(out)?;
        page.render_name_section(out)?;
        page.render_synopsis_section(out)?;
        page.render_options_section(out)?;
        grammar
            .get_subcommands()
            .try_for_each(|command| section(command, out))?;
        writeln!(out, ".SH NOTES\n{NOTES}")
    })
}

fn section(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let page = Man::new(command.clone());
    let mut roff = Vec::new();
    page.render_synopsis_section(&mut roff)?;
    page.render_description_section(&mut roff)?;
    page.render_options_section(&mut roff)?;
    writeln!(out, ".SH \"HUFF {}\"", command.get_name().to_uppercase())?;
    let roff = String::from_utf8_lossy(&roff).into_owned();
    roff.lines().try_for_each(|line| {
        writeln!(
            out,
            "{}",
            if line.starts_with(".SH") { ".PP" } else { line }
        )
    })
}
