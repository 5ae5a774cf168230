//! `--flush-after`: compressing an input that pauses, such as a log.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use huff::{Encoder, Error, Options};

use super::files::Input;
use super::progress::Metered;

/// Ends a block early once its first byte has waited for `patience`. It all runs on this thread.
pub fn compress<W: Write>(
    options: &Options,
    mut input: Metered<Input>,
    output: W,
    patience: Duration,
) -> Result<W, Error> {
    let failure = |error: io::Error| error.downcast().unwrap_or_else(Error::Write);
    let mut encoder = Encoder::with_options(output, options);
    let mut buffer = vec![0; 64 << 10];
    let mut waiting_since: Option<Instant> = None;
    loop {
        if let Some(since) = waiting_since {
            let left = patience.saturating_sub(since.elapsed());
            if left.is_zero() || !input.inner.is_ready_within(left).map_err(Error::Read)? {
                encoder.flush().map_err(failure)?;
                waiting_since = None;
            }
        }
        match input.read(&mut buffer) {
            Ok(0) => return encoder.finish().map_err(failure),
            Ok(len) => {
                waiting_since.get_or_insert_with(Instant::now);
                encoder.write_all(&buffer[..len]).map_err(failure)?;
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::Read(error)),
        }
    }
}
