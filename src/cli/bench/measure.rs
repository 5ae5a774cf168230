//! Timing one of huff's levels, or another command, on bytes in memory.

use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::str::FromStr;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use huff::{Coder, Kernel, Level, Options};

use crate::cli::{messages, os};

const LEVELS: [(&str, Level); 3] = [
    ("--fast", Level::Fast),
    ("default", Level::Default),
    ("--best", Level::Best),
];

#[derive(Clone, Copy)]
pub struct Figures {
    pub size: f64,
    /// In seconds of processor time, where the system tells that. Another command is not asked to decompress.
    pub compressing: f64,
    pub decompressing: Option<f64>,
}

/// A program and its arguments. They are split as a shell would, but no shell runs.
#[derive(Clone)]
pub struct Rival(Vec<String>);

impl FromStr for Rival {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let words = os::split_command(text).filter(|words| !words.is_empty());
        words
            .map(Self)
            .ok_or("it names no program, or has an open quote")
    }
}

pub enum Contender {
    Own(&'static str, Box<Coder>),
    Other(Rival),
}

impl Contender {
    pub fn all(rivals: &[Rival], kernel: Kernel) -> Vec<Self> {
        let own = LEVELS.map(|(name, level)| {
            Self::Own(
                name,
                Box::new(Coder::new(&Options::new().kernel(kernel).level(level))),
            )
        });
        own.into_iter()
            .chain(rivals.iter().cloned().map(Self::Other))
            .collect()
    }

    pub fn name(&self) -> String {
        match self {
            Self::Own(name, _) => (*name).to_owned(),
            Self::Other(Rival(words)) => messages::printable(&words.join(" ")),
        }
    }

    /// The seconds that another command takes on no bytes at all.
    pub fn start_up(&self) -> Option<f64> {
        let Self::Other(rival) = self else {
            return None;
        };
        Some(rival.measure(&[]).ok()?.compressing)
    }

    /// huff's own time is the least of at most this many `runs`.
    pub fn measure(&mut self, bytes: &[u8], runs: usize) -> Result<Figures> {
        let coder = match self {
            Self::Own(_, coder) => coder,
            Self::Other(rival) => return rival.measure(bytes),
        };
        let (mut file, mut restored) = (Vec::new(), Vec::new());
        let compressing = least_time(runs, || {
            coder.compress(bytes, &mut file);
            Ok(())
        })?;
        let decompressing =
            least_time(runs, || coder.decompress(&file, bytes.len(), &mut restored))?;
        ensure!(restored == bytes, "the bytes did not come back");
        Ok(Figures {
            size: file.len() as f64,
            compressing,
            decompressing: Some(decompressing),
        })
    }
}

/// The first run touches fresh memory, so quick work gets a few more.
fn least_time(runs: usize, mut work: impl FnMut() -> Result<(), huff::Error>) -> Result<f64> {
    const ENOUGH: Duration = Duration::from_millis(200);
    let (first, mut least) = (os::own_time(), Duration::MAX);
    for _ in 0..runs {
        let start = os::own_time();
        work()?;
        let end = os::own_time();
        least = least.min(end - start);
        if end - first > ENOUGH {
            break;
        }
    }
    Ok(least.as_secs_f64())
}

impl Rival {
    /// Its time is that of the processor, on all its threads, or that of the clock where the system does not tell.
    fn measure(&self, bytes: &[u8]) -> Result<Figures> {
        os::keep_children();
        let before = os::children_time();
        let command = Command::new(&self.0[0])
            .args(&self.0[1..])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn();
        let mut child = command.context("cannot run it")?;
        let (mut input, mut output) = child
            .stdin
            .take()
            .zip(child.stdout.take())
            .context("it has no pipes")?;
        let (written, size) = thread::scope(|scope| {
            let reader = scope.spawn(move || io::copy(&mut output, &mut io::sink()));
            let written = input.write_all(bytes);
            drop(input);
            (written, reader.join().expect("copying does not panic"))
        });
        let status = child.wait()?;
        ensure!(status.success(), "it failed, with {status}");
        written.context("it did not read all its input")?;
        let time = os::children_time() - before;
        Ok(Figures {
            size: size? as f64,
            compressing: time.as_secs_f64(),
            decompressing: None,
        })
    }
}
