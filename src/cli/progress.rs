//! Counting a job's bytes, for the progress bar and for `--verbose`.

use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write, stderr};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use unicode_width::UnicodeWidthStr;

/// A job that ends sooner never shows a bar.
const BAR_DELAY: Duration = Duration::from_millis(500);

const BAR_WITH_TOTAL: &str =
    "{msg} [{wide_bar}] {percent:>3} %  {bytes_per_sec:>12}  {eta:>3} left";
const BAR_WITHOUT_TOTAL: &str = "{msg}  {bytes} read  {bytes_per_sec}  {elapsed}";

/// The end of `name`, in few enough columns that the bar keeps to one line.
fn shortened(name: &str) -> String {
    const COLUMNS: usize = 24;
    if name.width() <= COLUMNS {
        return name.to_owned();
    }
    let mut ends = name.char_indices().map(|(at, _)| &name[at..]);
    format!("…{}", ends.find(|end| end.width() < COLUMNS).unwrap_or(""))
}

/// The bytes that have passed one end of a job.
#[derive(Clone)]
pub struct Meter {
    bytes: Arc<AtomicU64>,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Meter {
    pub fn new() -> Self {
        Self {
            bytes: Arc::default(),
            started: Instant::now(),
            bar: None,
        }
    }

    /// A meter that draws a bar once the job turns out long, if stderr is a terminal.
    pub fn with_bar(name: &str, total: Option<u64>) -> Self {
        let bar = || -> Option<ProgressBar> {
            let template = if total.is_some() {
                BAR_WITH_TOTAL
            } else {
                BAR_WITHOUT_TOTAL
            };
            let style = ProgressStyle::with_template(template)
                .ok()?
                .progress_chars("=> ");
            Some(
                ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
                    .with_style(style)
                    .with_message(shortened(name)),
            )
        };
        Self {
            bar: stderr().is_terminal().then(bar).flatten(),
            ..Self::new()
        }
    }

    pub fn around<T>(&self, inner: T) -> Metered<T> {
        Metered {
            inner,
            meter: self.clone(),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Removes the bar, and returns the number of bytes.
    pub fn finish(&self) -> u64 {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        self.bytes.load(Ordering::Relaxed)
    }

    pub fn add(&self, len: usize) {
        self.bytes.fetch_add(len as u64, Ordering::Relaxed);
        if let Some(bar) = &self.bar {
            if bar.is_hidden() && self.elapsed() > BAR_DELAY {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.inc(len as u64);
        }
    }
}

/// A reader or writer that tells a [`Meter`].
pub struct Metered<T> {
    pub inner: T,
    meter: Meter,
}

impl<T: Read> Read for Metered<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.inner.read(buffer).inspect(|&len| self.meter.add(len))
    }
}

impl<T: Seek> Seek for Metered<T> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = self.inner.seek(to)?;
        self.meter
            .bar
            .iter()
            .for_each(|bar| bar.set_position(position));
        Ok(position)
    }
}

impl<T: Write> Write for Metered<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.inner.write(bytes).inspect(|&len| self.meter.add(len))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_or_wide_name_keeps_its_end() {
        assert_eq!(shortened("short.txt"), "short.txt");
        assert_eq!(
            shortened(&format!("{}.txt", "x".repeat(70))),
            format!("…{}.txt", "x".repeat(19))
        );
        assert_eq!(shortened(&"字".repeat(20)), format!("…{}", "字".repeat(11)));
    }
}
