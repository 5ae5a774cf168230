//! Compressing and decompressing in memory, straight from one buffer into another.

use std::time::Duration;
use std::{fmt, io};

use super::END_LEN;
use super::block::BLOCK_LEN;
use super::framer::Framer;
use super::indexer::Indexer;
use super::jobs::DecodingInPlace;
use super::pool::Pool;
use super::scanner::Scanner;
use crate::bytes::Sink;
use crate::error::Error;
use crate::layout::Layout;
use crate::options::Options;

/// The length of the original of every frame in `input`, from the headers alone. No checksum is
/// verified, so check the result against a limit before you allocate it.
///
/// ```
/// assert_eq!(huff::original_len(&huff::compress(b"abracadabra"))?, 11);
/// # Ok::<(), huff::Error>(())
/// ```
///
/// # Errors
/// If the input is cut or foreign, or a header is damaged.
pub fn original_len(input: &[u8]) -> Result<u64, Error> {
    let mut scanner = Scanner::new(input, &Options::new());
    while let Some(block) = scanner.next_block()? {
        scanner.borrow_body(&block)?;
    }
    Ok(scanner.mark.total)
}

/// Compresses and decompresses slices on the calling thread, and keeps its working memory between
/// calls.
///
/// ```
/// let text: String = (0..99_999_u64).map(|n| ["to ", "be ", "or ", "not "][(n * n % 65_537 % 4) as usize]).collect();
/// let mut coder = huff::Coder::new(&huff::Options::new().best(true));
/// let mut smaller = Vec::new();
/// coder.compress(text.as_bytes(), &mut smaller);
/// assert!(smaller.len() < huff::compress(text.as_bytes()).len());
/// ```
pub struct Coder {
    pool: Pool,
}

/// The bytes of each piece of the frame that holds `input`. The last has none.
fn pieces(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    input.chunks(BLOCK_LEN).chain([&[][..]])
}

impl Coder {
    /// A coder with these options.
    pub fn new(options: &Options) -> Self {
        Self {
            pool: Pool::new(options),
        }
    }

    /// Takes other options, and keeps the working memory.
    pub fn set_options(&mut self, options: &Options) {
        self.pool.set_options(options);
    }

    /// Replaces [`Options::layout`], so that one coder can serve arrays of many shapes.
    pub fn set_layout(&mut self, layout: Option<Layout>) {
        self.pool.options.layout.clone_from(&layout);
        self.pool.own.coder.options.layout = layout;
    }

    /// For benchmarks, and not part of the stable API: the time since the last call that compressing has spent on bodies
    /// that it did not keep. The first call starts the clock.
    #[doc(hidden)]
    pub fn time_in_vain(&mut self) -> Duration {
        self.pool
            .own
            .coder
            .bodies
            .time_in_vain
            .replace(Duration::ZERO)
            .unwrap_or_default()
    }

    /// Replaces the contents of `output` by one frame that holds `input`. Where a base cannot be
    /// read, this does without it.
    ///
    /// Passing the same `output` again saves allocating and clearing its memory.
    pub fn compress(&mut self, input: &[u8], output: &mut Vec<u8>) {
        let mut sink = Sink::reusing(std::mem::take(output));
        let mut framer = Framer::new(&self.pool.options);
        for bytes in pieces(input) {
            let (start, is_last) = (sink.len(), bytes.is_empty());
            let piece = framer
                .next(bytes, is_last)
                .unwrap_or_else(|_| framer.next_without_base(bytes, is_last));
            if piece
                .write(&mut self.pool.own.coder, bytes, &mut sink)
                .is_err()
            {
                sink.truncate(start);
                let alone = piece.without_base();
                (alone.write(&mut self.pool.own.coder, bytes, &mut sink))
                    .expect("only a base can fail");
            }
        }
        let index = Indexer::default().see(sink.bytes());
        *output = sink.into_vec();
        let end = output.len() - END_LEN;
        output.splice(end..end, index.into_iter().flatten());
    }

    /// Writes one frame that holds `input` at the start of `output`, and returns its length. The
    /// rest of `output` may be overwritten too.
    ///
    /// # Errors
    /// If the frame does not fit, which [`crate::compress_bound`] rules out, or a base cannot be read.
    pub fn compress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
        let (len, mut filled) = (output.len(), 0);
        let mut framer = Framer::new(&self.pool.options);
        for bytes in pieces(input) {
            let piece = framer.next(bytes, bytes.is_empty())?;
            let mut sink = Sink::lent(&mut output[filled..]);
            piece.write(&mut self.pool.own.coder, bytes, &mut sink)?;
            let end = filled + sink.len();
            // Near the end, a piece may have needed more space to be made than it takes.
            if let Some(moved) = sink.into_moved() {
                let place = output.get_mut(filled..end);
                (place.ok_or(Error::OutputTooShort { len })?).copy_from_slice(moved.bytes());
            }
            filled = end;
        }
        let index = Indexer::default()
            .see(&output[..filled])
            .unwrap_or_default();
        let last = (output.get_mut(filled - END_LEN..filled + index.len()))
            .ok_or(Error::OutputTooShort { len })?;
        last.copy_within(..END_LEN, index.len());
        last[..index.len()].copy_from_slice(&index);
        Ok(filled + index.len())
    }

    /// Replaces the contents of `output` by the original of `input`, which may be at most `limit`
    /// bytes. No more than that is reserved.
    ///
    /// Passing the same `output` again saves allocating and clearing its memory.
    ///
    /// # Errors
    /// If the input is damaged, cut or foreign, or its original is too long. `output` then holds
    /// the verified blocks before the failure.
    pub fn decompress(
        &mut self,
        input: &[u8],
        limit: usize,
        output: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let mut sink = Sink::reusing(std::mem::take(output));
        let result = self.decode(input, limit, Error::TooLarge { limit }, &mut sink);
        *output = sink.into_vec();
        result
    }

    /// Writes the original of `input` at the start of `output`, and returns its length.
    ///
    /// # Errors
    /// If the input is damaged, cut or foreign, or `output` is shorter than [`original_len`]. The
    /// contents of `output` are then arbitrary.
    pub fn decompress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize, Error> {
        let (len, mut sink) = (output.len(), Sink::lent(output));
        self.decode(input, len, Error::OutputTooShort { len }, &mut sink)?;
        Ok(sink.len())
    }

    /// [`Coder::decompress_into`] on [`Options::threads`] threads, which have all ended when this returns.
    /// The calling thread runs `after_block` for each block, and an error from that stops the work.
    ///
    /// ```
    /// let (compressed, mut original) = (huff::compress(&vec![7; 5 << 20]), vec![0; 5 << 20]);
    /// let mut coder = huff::Coder::new(&huff::Options::new().threads(2));
    /// assert_eq!(coder.decompress_into_scoped(&compressed, &mut original, || Ok(()))?, 5 << 20);
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Coder::decompress_into`]. An error of `after_block` comes back as [`Error::Write`].
    pub fn decompress_into_scoped(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        mut after_block: impl FnMut() -> io::Result<()>,
    ) -> Result<usize, Error> {
        /// These jobs hold no buffer, so the threads may go on for long while `after_block` waits.
        const LEAD: usize = 32;

        let (blocks, mut len) = (output.len().div_ceil(BLOCK_LEN), 0);
        let jobs = DecodingInPlace::new(input, output, &mut len, &self.pool.options);
        let write = &mut |_: &[u8]| after_block().map_err(Error::Write);
        self.pool.run(jobs, blocks, LEAD, write).map(|()| len)
    }

    /// Fails with `too_long` before the sink would outgrow `capacity`.
    fn decode(
        &mut self,
        input: &[u8],
        capacity: usize,
        too_long: Error,
        sink: &mut Sink,
    ) -> Result<(), Error> {
        let mut scanner = Scanner::new(input, &self.pool.options);
        while let Some(block) = scanner.next_block()? {
            self.pool.options.limit.check(scanner.mark.total)?;
            if scanner.mark.total > capacity as u64 {
                return Err(too_long);
            }
            let body = scanner.borrow_body(&block)?;
            sink.reserve_within(block.header.original_len, capacity);
            self.pool.own.coder.read(&block, body, sink)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Coder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Coder").finish_non_exhaustive()
    }
}
