//! `--flush-after`: compressing an input that pauses, such as a log.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use huff::{Encoder, Error, Options};

use super::files::Input;
use super::os::Stop;
use super::progress::Metered;

/// Ends a block early once its first byte has waited for `patience`. It all runs on this thread.
///
/// With `is_kept`, what is written stays even if the job fails. A request to stop then ends the frame
/// first, so that another can be appended.
pub fn compress<W: Write>(
    options: &Options,
    mut input: Metered<Input>,
    output: W,
    patience: Duration,
    is_kept: bool,
) -> Result<W, Error> {
    /// What a pipe holds, so that one last read takes all that was sent before a signal.
    const BUFFER_LEN: usize = 256 << 10;

    let failure = |error: io::Error| error.downcast().unwrap_or_else(Error::Write);
    let stop = is_kept.then(Stop::catch).transpose().map_err(Error::Read)?;
    let mut encoder = Encoder::with_options(output, options);
    let mut buffer = vec![0; BUFFER_LEN];
    let mut waiting_since: Option<Instant> = None;
    let mut is_last = false;
    while !is_last {
        is_last = stop.as_ref().is_some_and(Stop::is_asked);
        let left = waiting_since.map_or(Duration::MAX, |since| {
            patience.saturating_sub(since.elapsed())
        });
        let is_ready = input
            .inner
            .is_ready_within(left, stop.as_ref())
            .map_err(Error::Read)?;
        if waiting_since
            .take_if(|_| left.is_zero() || !is_ready)
            .is_some()
        {
            encoder.flush().map_err(failure)?;
        }
        // Where nothing tells whether there is input, reading is the only way to wait.
        if is_ready || stop.is_none() || !Stop::IS_CAUGHT {
            match input.read(&mut buffer) {
                Ok(0) => break,
                Ok(len) => {
                    waiting_since.get_or_insert_with(Instant::now);
                    encoder.write_all(&buffer[..len]).map_err(failure)?;
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::Read(error)),
            }
        }
    }
    encoder.finish().map_err(failure)
}
