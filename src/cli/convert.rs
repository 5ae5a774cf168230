//! `huff compress` and `huff decompress`.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail, ensure};
use huff::{Error, Kernel, Options};

use super::arguments::{Job, Work};
use super::files::{Input, Output, Place, Removal};
use super::progress::Meter;
use super::range::Range;
use super::{Status, for_each, messages};

const EXTENSION: &str = "huf";

#[derive(Clone, Copy)]
pub enum Direction {
    Compress { best: bool },
    Decompress(Option<Range>),
}

pub fn run(direction: Direction, job: &Job, kernel: Kernel) -> Status {
    let mut inputs = Place::inputs(&job.operands);
    let mut output = job.stdout.then_some(Place::Stdout);
    if inputs.len() == 2 && !job.stdout && !job.multiple {
        inputs.pop();
        output = Some(Place::output(&job.operands[1]));
    }
    for_each(&inputs, |from| {
        convert(direction, from, output.as_ref(), job, kernel)
    })
}

fn convert(
    direction: Direction,
    from: &Place,
    to: Option<&Place>,
    job: &Job,
    kernel: Kernel,
) -> Result<()> {
    // A fault of the input is reported before one of the output, and opening a FIFO would wait.
    from.check_readable()?;
    let to = to
        .cloned()
        .map_or_else(|| default_output(direction, from), Ok)?;
    from.check_differs_from(&to)?;
    let input = match direction {
        Direction::Compress { .. } => Input::open(from)?,
        Direction::Decompress(_) => Input::open_compressed(from, job.force)?,
    };
    let output = Output::create(&to, input.attributes(), job.force)?;
    ensure!(
        job.force || !output.is_terminal() || matches!(direction, Direction::Decompress(_)),
        "{to} is a terminal; redirect it, or use --force to write compressed data there"
    );
    let removal = if job.rm {
        Removal::plan(&input, &output, job.work.quiet)
    } else {
        None
    };

    let work = Work {
        quiet: job.work.quiet || output.is_terminal(),
        ..job.work
    };
    let (output, summary) = code(direction, input, (output, &to), work, kernel)?;
    output.finish(removal.is_some())?;
    if job.work.verbose {
        messages::say(format_args!("{from} -> {to}: {summary}"));
    }
    removal.map_or(Ok(()), Removal::carry_out)
}

/// Codes all of `input`. Returns the output, and what `--verbose` says about the job.
pub fn code<W: Write + Send + 'static>(
    direction: Direction,
    input: Input,
    (output, to): (W, &Place),
    work: Work,
    kernel: Kernel,
) -> Result<(W, String)> {
    let from = &input.place().clone();
    let read = if work.quiet {
        Meter::new()
    } else {
        Meter::with_bar(from.to_string(), input.expected_len())
    };
    let written = Meter::new();
    let (input, mut output) = (read.around(input), written.around(output));
    let options = Options::new().kernel(kernel).threads(work.threads);
    let outcome = match direction {
        Direction::Compress { best } => options.best(best).compress_stream(input, output),
        Direction::Decompress(None) => options.decompress_stream(input, output),
        Direction::Decompress(Some(Range { start, length })) => options
            .decompress_range(input, &mut output, start, length)
            .map(|()| output),
    };
    let (seconds, read, written) = (
        read.elapsed().as_secs_f64(),
        read.finish(),
        written.finish(),
    );
    let output = outcome.map_err(|error| {
        anyhow!(
            "{}: {error}",
            if matches!(error, Error::Write(_)) {
                to
            } else {
                from
            }
        )
    })?;

    let (original, ratio) = match direction {
        Direction::Compress { .. } => (read, messages::ratio(read, written)),
        Direction::Decompress(None) => (written, messages::ratio(written, read)),
        Direction::Decompress(Some(_)) => (written, "a slice of the original".to_owned()),
    };
    let speed = original as f64 / 1e6 / seconds.max(1e-9);
    Ok((
        output.inner,
        format!("{read} -> {written} bytes ({ratio}), {speed:.0} MB/s, {kernel} kernel"),
    ))
}

/// The input's name with the extension added or stripped.
fn default_output(direction: Direction, from: &Place) -> Result<Place> {
    let Place::Path(path) = from else {
        return Ok(Place::Stdout);
    };
    Ok(Place::Path(match direction {
        Direction::Compress { .. } => with_extension_added(path),
        Direction::Decompress(_) => {
            if path
                .extension()
                .is_none_or(|extension| extension != EXTENSION)
            {
                check_not_foreign(from)?;
                bail!("{from} does not end in .{EXTENSION}; name an output, or use --stdout");
            }
            path.with_extension("")
        }
    }))
}

/// That a file is gzip's, say, is more use to know than that its name is wrong.
fn check_not_foreign(from: &Place) -> Result<()> {
    if from.metadata().is_ok_and(|file| file.is_file())
        && let Err(error @ Error::Foreign { .. }) =
            Options::new().decompress_range(Input::open(from)?, io::sink(), 0, Some(0))
    {
        bail!("{from}: {error}; nor does its name end in .{EXTENSION}");
    }
    Ok(())
}

fn with_extension_added(path: &Path) -> PathBuf {
    let mut name: OsString = path.into();
    name.extend([".", EXTENSION].map(OsString::from));
    name.into()
}
