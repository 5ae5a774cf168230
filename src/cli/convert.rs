//! `huff compress` and `huff decompress`.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result, bail, ensure};
use huff::{Error, Kernel, Options};

use super::batch::{self, Task};
use super::coding::{Coding, Direction};
use super::files::{EXTENSION, Input, Output, Place, Removal, Walk};
use super::flags::Job;
use super::messages::Notes;
use super::status::Status;

pub fn run(direction: Direction, job: &Job, kernel: Kernel) -> Result<Status> {
    let mut coding = Coding::new(direction, &job.work, kernel)?;
    if job.rm {
        coding.options = coding.options.verify(true);
    }
    let (operands, output) = match &job.operands[..] {
        [_, output] if job.takes_output_operand() => (&job.operands[..1], Some(output)),
        operands => (operands, job.output.as_ref()),
    };
    let output = (output.map(|path| Place::output(path))).or(job.stdout.then_some(Place::Stdout));
    let mut inputs = match direction {
        Direction::Compress(_) => Walk::uncompressed(operands, job.recursive),
        Direction::Decompress(_) => Walk::compressed(operands, job.recursive),
    };
    inputs.is_quiet = job.work.quiet;
    inputs.passed_over.extend(output.clone());
    (inputs.passed_over).extend(coding.base.as_ref().map(|base| base.place.clone()));

    let mut taken = HashSet::new();
    let tasks = inputs.map(|from| {
        let from = from?;
        let to = destination(direction, &from, output.as_ref())?;
        if let (Some(Place::Path(_)), Place::Path(path)) = (&output, &to) {
            ensure!(
                taken.insert(path.clone()),
                "{from}: {to} is another input's output too"
            );
        }
        Ok(Task { from, to: Some(to) })
    });
    Ok(batch::run(tasks, &coding, |task, coding, notes| {
        let to = task.to.as_ref().unwrap_or(&Place::Stdout);
        convert(&task.from, to, coding, job, notes)
    }))
}

fn convert(from: &Place, to: &Place, coding: &Coding, job: &Job, notes: &mut Notes) -> Result<()> {
    // A fault of the input is reported before one of the output, and opening a FIFO would wait.
    from.check_readable()?;
    from.check_differs_from(to)?;
    if let Some(base) = &coding.base {
        base.check_differs_from(to)?;
    }
    let is_compressing = matches!(coding.direction, Direction::Compress(_));
    check_output_name(from, to, job, is_compressing)?;
    let input = if is_compressing {
        Input::open(from)?
    } else {
        Input::open_compressed(from, job.force)?
    };
    let output = Output::create(to, Some(&input), job.force)?;
    let is_terminal = output.is_terminal();
    ensure!(
        job.force || !is_terminal || !is_compressing,
        "{to} is a terminal; redirect it, or use --force to write compressed data there"
    );
    let mut warn = |warning: String| {
        if !job.work.quiet {
            notes.add(warning);
        }
    };
    if is_compressing && from.has_extension() {
        warn(format!(
            "{from} already ends in .{EXTENSION}, and is compressed again"
        ));
    }
    let removal = from.path().filter(|_| job.rm).and_then(|path| {
        let plan = match &coding.base {
            _ if coding.is_salvage() => Err("it is being salvaged".to_owned()),
            Some(base) if base.place.is_same_file(from) => Err("it is the base".to_owned()),
            _ => Removal::plan(path, &input, &output),
        };
        (plan.map_err(|reason| warn(format!("{from} is kept despite --rm: {reason}")))).ok()
    });

    let base = coding.base.as_ref().filter(|_| is_compressing);
    let coded = if base.is_some_and(|base| base.place.is_same_file(from)) {
        warn(format!(
            "{from} is the base, so it is compressed without one"
        ));
        coding
            .without_base()
            .code(input, (output, to), is_terminal)?
    } else {
        coding.code(input, (output, to), is_terminal)?
    };
    if is_compressing {
        coded
            .warnings
            .iter()
            .for_each(|warning| warn(format!("{from}: {warning}")));
    }
    if let Some(base) = base {
        base.check_unchanged()?;
        if coded.has_idle_base {
            warn(format!(
                "{from}: no block gained by the base, so {to} does not need {}",
                base.place
            ));
        }
    }
    coded.output.finish(removal.is_some())?;
    if job.work.verbose {
        notes.add(format_args!("{from} -> {to}: {}", coded.summary));
    }
    ensure!(
        !coded.has_losses,
        "{from}: all that could be recovered is in {to}"
    );
    removal.map_or(Ok(()), Removal::carry_out)
}

/// Refuses an existing output that the user is unlikely to have meant.
fn check_output_name(from: &Place, to: &Place, job: &Job, is_compressing: bool) -> Result<()> {
    let Some((path, existing)) = to
        .path()
        .and_then(|path| Some((path, fs::symlink_metadata(path).ok()?)))
    else {
        return Ok(());
    };
    ensure!(
        !job.recursive || existing.is_file() || existing.is_dir(),
        "{to} is a link or a special file, which -r does not write through; remove it"
    );
    // A pattern that matches two files gives IN and OUT.
    let is_operand =
        job.takes_output_operand() && job.operands.get(1).is_some_and(|operand| operand == path);
    if is_operand
        && !job.force
        && from.path().is_some()
        && to
            .metadata()
            .is_ok_and(|file| file.is_file() && file.len() > 0)
    {
        let (verb, result) = if is_compressing {
            ("compress", "compressed form")
        } else {
            ("decompress", "original")
        };
        if (to.has_extension() || read_start(to).is_ok_and(|start| start.is_ok())) != is_compressing
        {
            let warning = format!(
                "--force would replace all that {to} holds by the {result} of {from}; to {verb} both files, use -m"
            );
            if path
                .extension()
                .is_some_and(|extension| from.path().and_then(Path::extension) == Some(extension))
            {
                bail!("{to} already exists, and looks like a second input: {warning}");
            }
            bail!(
                "{to} already exists; use --force to replace it\nhuff: if it is a second input, {warning}"
            );
        }
    }
    Ok(())
}

/// Where the result for `from` goes, given OUT or none.
fn destination(direction: Direction, from: &Place, output: Option<&Place>) -> Result<Place> {
    let directory = output.and_then(Place::path).filter(|path| path.is_dir());
    Ok(match (from.path(), output, directory) {
        (_, Some(output), None) => output.clone(),
        (None, None, _) => Place::Stdout,
        (None, Some(output), Some(_)) => {
            bail!("{output} is a directory, and stdin has no name; name a file in it")
        }
        (Some(path), _, directory) => {
            let name = renamed(direction, path)
                .map_err(|error| from.check_readable().err().unwrap_or(error))?;
            Place::Path(directory.map_or_else(
                || path.with_file_name(&name),
                |directory| directory.join(&name),
            ))
        }
    })
}

/// The input's own name with the extension added or stripped.
fn renamed(direction: Direction, path: &Path) -> Result<OsString> {
    let from = Place::Path(path.into());
    let name = match direction {
        Direction::Compress(_) => path.file_name().map(|name| {
            [name, ".".as_ref(), EXTENSION.as_ref()]
                .into_iter()
                .collect()
        }),
        Direction::Decompress(_) if from.has_extension() => path.file_stem().map(Into::into),
        Direction::Decompress(_) => {
            check_not_foreign(&from)?;
            bail!("{from} does not end in .{EXTENSION}; name an output, or use --stdout");
        }
    };
    name.with_context(|| format!("{from} is not the name of a file"))
}

/// That a file is gzip's, say, is more use to know than that its name is wrong.
fn check_not_foreign(from: &Place) -> Result<()> {
    if from.metadata().is_ok_and(|file| file.is_file())
        && let Err(error @ Error::Foreign { .. }) = read_start(from)?
    {
        bail!("{from}: {error}; nor does its name end in .{EXTENSION}");
    }
    Ok(())
}

/// Whether a file, if it opens, starts as a compressed one does.
fn read_start(place: &Place) -> Result<Result<(), Error>> {
    Ok(Options::new().decompress_range(Input::open(place)?, io::sink(), 0, Some(0)))
}
