//! Running the library over one input, with a progress bar and a summary.

use std::io::{Read, Seek, SeekFrom, Write};
use std::mem::{self, discriminant};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, anyhow};
use huff::{Error, Kernel, Loss, Options, Warning};

use super::files::{BaseFile, Input, Place};
use super::flags::{Decoding, Encoding, Work};
use super::progress::Meter;
use super::units::Range;
use super::{live, messages, os};

#[derive(Clone, Copy)]
pub enum Direction {
    Compress(Encoding),
    Decompress(Decoding),
}

/// What all the jobs of one command share.
#[derive(Clone)]
pub struct Coding {
    pub direction: Direction,
    pub base: Option<BaseFile>,
    pub options: Options,
    kernel: Kernel,
    shows_progress: bool,
}

/// A job that ran to its end.
pub struct Coded<W> {
    pub output: W,
    /// What `--verbose` says.
    pub summary: String,
    /// Whether salvage has left gaps in the output.
    pub has_losses: bool,
    /// Whether a base was given for compressing, and no block gained by it.
    pub has_idle_base: bool,
    /// The first of each kind.
    pub warnings: Vec<Warning>,
}

/// Those of one job, from all its threads. One of each kind is enough.
#[derive(Default)]
struct Warnings(Arc<Mutex<Vec<Warning>>>);

impl Warnings {
    fn collector(&self) -> impl Fn(Warning) + Send + Sync + use<> {
        let shared = Arc::clone(&self.0);
        move |warning| {
            let mut all = shared.lock().unwrap_or_else(PoisonError::into_inner);
            if all
                .iter()
                .all(|other| discriminant(other) != discriminant(&warning))
            {
                all.push(warning);
            }
        }
    }

    fn take(self) -> Vec<Warning> {
        mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Coding {
    pub fn new(direction: Direction, work: &Work, kernel: Kernel) -> Result<Self> {
        /// The addresses that the process needs for itself, and at most for each thread.
        const OWN_MEMORY: u64 = 24 << 20;
        const THREAD_MEMORY: u64 = 52 << 20;

        let mut options = Options::new()
            .keeping_memory()
            .kernel(kernel)
            .threads(work.threads.unwrap_or(0));
        if let Some(limit) = os::limit_memory() {
            let most = (limit.saturating_sub(OWN_MEMORY) / THREAD_MEMORY).max(1);
            let threads = most.min(options.thread_count() as u64);
            options = options.threads(threads as usize);
        }
        options = match direction {
            Direction::Compress(encoding) => {
                // The tests of the command see in this way what becomes of a block that fails.
                let is_faulty = cfg!(debug_assertions) && std::env::var_os("HUFF_FAULTY").is_some();
                options
                    .level(encoding.level())
                    .verify(encoding.verify)
                    .rsyncable(encoding.rsyncable)
                    .faulty(is_faulty)
            }
            Direction::Decompress(decoding) => {
                options.max_size(decoding.cap.max_size.unwrap_or(u64::MAX))
            }
        };
        let base = work
            .base
            .last()
            .map(|path| BaseFile::open(path))
            .transpose()?;
        if let Some(BaseFile { place, .. }) =
            base.as_ref().filter(|_| work.base.len() > 1 && !work.quiet)
        {
            messages::say(format_args!(
                "only the last --base counts, which is {place}"
            ));
        }
        Ok(Self {
            direction,
            base,
            options,
            kernel,
            shows_progress: !work.quiet,
        })
    }

    /// For one of several jobs that run side by side.
    pub fn on_one_thread(&self) -> Self {
        Self {
            options: self.options.clone().threads(1),
            shows_progress: false,
            ..self.clone()
        }
    }

    pub fn without_base(&self) -> Self {
        Self {
            base: None,
            ..self.clone()
        }
    }

    pub fn is_salvage(&self) -> bool {
        matches!(self.direction, Direction::Decompress(decoding) if decoding.salvage)
    }

    /// Codes all of `input`. The output must not share its terminal with a progress bar.
    pub fn code<W: Write + Send + 'static>(
        &self,
        input: Input,
        (output, to): (W, &Place),
        is_terminal: bool,
    ) -> Result<Coded<W>> {
        let (from, base) = (
            &input.place().clone(),
            self.base.as_ref().map(BaseFile::for_job).transpose()?,
        );
        let warnings = Warnings::default();
        let options = base
            .iter()
            .cloned()
            .fold(self.options.clone(), Options::base);
        let options = &options.on_warning(warnings.collector());
        let read = if self.shows_progress && !is_terminal && !self.is_salvage() {
            Meter::with_bar(&from.to_string(), input.expected_len())
        } else {
            Meter::new()
        };
        let (written, may_pause) = (Meter::new(), input.metadata().is_none());
        let (input, mut output) = (read.around(input), written.around(output));
        let mut has_losses = false;
        let outcome = match self.direction {
            Direction::Compress(encoding) => match encoding.flush_after {
                Some(patience) if may_pause => {
                    live::compress(options, input, output, patience, *to == Place::Stdout)
                }
                _ => options.compress_stream(input, output),
            },
            Direction::Decompress(Decoding { salvage: true, .. }) => {
                let report = |loss| {
                    has_losses = true;
                    messages::say(format_args!("{from}: {}", in_words(loss)));
                };
                options.salvage(input, &mut output, report).map(|()| output)
            }
            Direction::Decompress(decoding) => match decoding.range {
                Some(Range { start, length }) => {
                    options.decompress_range_scoped(input, output, start, length)
                }
                None => options.decompress_stream(input, output),
            },
        };
        let seconds = read.elapsed().as_secs_f64();
        let summary = self.summary(read.finish(), written.finish(), seconds);
        let output = outcome.map_err(|error| match (&error, &self.base) {
            (Error::Write(_), _) => blame(to, &error),
            (
                Error::BaseRead(_)
                | Error::BaseDamaged(_)
                | Error::BaseWrong { .. }
                | Error::BaseChanged { .. },
                Some(base),
            ) => {
                anyhow!("{from}: {}", blame(&base.place, &error))
            }
            // What is missing of a cut file matters only to whoever wanted its contents.
            (Error::Truncated { .. }, _) if to != from => anyhow!("{from}: {error}{SALVAGE}"),
            (Error::Foreign { .. }, _) if self.is_salvage() => anyhow!("{from}: {error}"),
            _ => blame(from, &error),
        })?;
        Ok(Coded {
            output: output.inner,
            summary,
            has_losses,
            warnings: warnings.take(),
            has_idle_base: matches!(self.direction, Direction::Compress(_))
                && base.is_some_and(|base| !base.is_needed()),
        })
    }

    fn summary(&self, read: u64, written: u64, seconds: f64) -> String {
        let (original, ratio) = match self.direction {
            Direction::Compress(_) => (read, messages::ratio(read, written)),
            Direction::Decompress(Decoding { range: None, .. }) => {
                (written, messages::ratio(written, read))
            }
            Direction::Decompress(_) => (written, "a slice of the original".to_owned()),
        };
        let (speed, kernel) = (original as f64 / 1e6 / seconds.max(1e-9), self.kernel);
        format!("{read} -> {written} bytes ({ratio}), {speed:.0} MB/s, {kernel} kernel")
    }
}

const SALVAGE: &str = "; 'huff decompress --salvage' recovers what is intact";

/// The library's error as one line, with the option that helps.
pub fn blame(place: &Place, error: &Error) -> anyhow::Error {
    let advice = match error {
        Error::Damaged { .. }
        | Error::NeedsNewer { .. }
        | Error::TrailingBytes { format: None, .. } => SALVAGE,
        Error::Foreign { format: None, .. } if ends_like_a_frame(place) => SALVAGE,
        Error::BaseMissing { .. } => "; name it with --base",
        Error::TooLarge { .. } => " that --max-size sets",
        _ => "",
    };
    anyhow!("{place}: {error}{advice}")
}

/// Whether a file ends with the tag of an end marker and a length below 2^48. Then only its start may be damaged.
fn ends_like_a_frame(place: &Place) -> bool {
    let mut last = [0; 9];
    let is_file = place.metadata().is_ok_and(|file| file.is_file());
    let input = is_file.then(|| Input::open(place).ok()).flatten();
    input.is_some_and(|mut input| {
        input
            .seek(SeekFrom::End(-9))
            .and_then(|_| input.read_exact(&mut last))
            .is_ok()
    }) && matches!(last, [0xFF, .., 0, 0])
}

fn in_words(Loss { start, len, .. }: Loss) -> String {
    match len {
        Some(len) => format!(
            "lost bytes {start} to {} of the original; {} stand for them",
            start + len - 1,
            messages::counted(len, "zero")
        ),
        None => format!("something may be missing at byte {start}; its length is unknown"),
    }
}
