//! Compressing and decompressing from a reader to a writer, in one pass and bounded memory.

use std::io::{self, BufReader, Read, Seek, Write};
use std::sync::{Arc, Weak};

use super::indexer::Indexed;
use super::jobs::{Compressing, Decompressing, Errands};
use super::pool::{self, Pool};
use super::range::Extracting;
use super::scanner::Scanner;
use crate::error::Error;
use crate::options::Options;

/// An input that threads which were left behind can no longer read once its caller has returned.
struct Leased<R> {
    input: R,
    lease: Weak<()>,
}

impl<R> Leased<R> {
    fn during<T>(input: R, work: impl FnOnce(Self) -> T) -> T {
        let holder = Arc::new(());
        let lease = Arc::downgrade(&holder);
        work(Self { input, lease })
    }
}

impl<R: Read> Read for Leased<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.lease.strong_count() == 0 {
            return Err(io::Error::other("the stream has ended"));
        }
        self.input.read(buffer)
    }
}

impl Options {
    /// Compresses all of `input` into one frame, on [`Options::threads`] threads, and returns the
    /// flushed output.
    ///
    /// Those threads read and write too. After a failure this returns at once, even while one of
    /// them is waiting in a read, which is then the last. So neither end can be borrowed;
    /// [`Options::compress_scoped`] takes those that are.
    ///
    /// ```
    /// let compressed = huff::Options::new().compress_stream(&b"abracadabra"[..], Vec::new())?;
    /// assert_eq!(compressed, huff::compress(b"abracadabra"));
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If reading or writing fails.
    pub fn compress_stream<W: Write + Send + 'static>(
        &self,
        input: impl Read + Send + 'static,
        output: W,
    ) -> Result<W, Error> {
        Leased::during(input, |input| {
            pool::run_detached(self, Compressing::new(input, self), Indexed::new(output))
                .map(|indexed| indexed.output)
        })
    }

    /// Decompresses every frame of `input`, on [`Options::threads`] threads, and returns the
    /// flushed output. Each block is written as soon as it is verified. Both ends are owned for the
    /// reason given at [`Options::compress_stream`].
    ///
    /// # Errors
    /// If the input is damaged, cut or foreign, or reading or writing fails. The blocks before the
    /// failure have been written.
    pub fn decompress_stream<W: Write + Send + 'static>(
        &self,
        input: impl Read + Send + 'static,
        output: W,
    ) -> Result<W, Error> {
        Leased::during(input, |input| {
            pool::run_detached(self, self.decompressing(input), output)
        })
    }

    /// [`Options::compress_stream`] for slices and for borrowed readers and writers. After a failure
    /// it waits for a read that has begun.
    ///
    /// ```
    /// let original = vec![7; 5 << 20];
    /// let (options, mut compressed, mut restored) = (huff::Options::new(), vec![], vec![]);
    /// options.compress_scoped(&original[..], &mut compressed)?;
    /// options.decompress_scoped(&compressed[..], &mut restored)?;
    /// assert!(restored == original);
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If reading or writing fails.
    pub fn compress_scoped<W: Write + Send>(
        &self,
        input: impl Read + Send,
        output: W,
    ) -> Result<W, Error> {
        pool::run_scoped(self, Compressing::new(input, self), Indexed::new(output))
            .map(|indexed| indexed.output)
    }

    /// [`Options::decompress_stream`] for borrowed data, as in [`Options::compress_scoped`].
    ///
    /// # Errors
    /// As for [`Options::decompress_stream`].
    pub fn decompress_scoped<W: Write + Send>(
        &self,
        input: impl Read + Send,
        output: W,
    ) -> Result<W, Error> {
        pool::run_scoped(self, self.decompressing(input), output)
    }

    /// Decompresses `length` bytes of the original from `start` on, or all from there if `length`
    /// is `None` or reaches past the end. Only the blocks in that range are decoded, on this
    /// thread. Those before it are sought over, or read over if seeking fails, as it does on a
    /// pipe.
    ///
    /// # Errors
    /// As for [`Options::decompress_stream`], and if `start` is past the end of the original.
    pub fn decompress_range(
        &self,
        input: impl Read + Seek,
        output: impl Write,
        start: u64,
        length: Option<u64>,
    ) -> Result<(), Error> {
        let jobs = Extracting::new(input, start, length, self);
        jobs.write_to(output, |jobs, output| pool::run_alone(self, jobs, output))
            .map(drop)
    }

    /// [`Options::decompress_range`] on [`Options::threads`] threads.
    ///
    /// ```
    /// let input = std::io::Cursor::new(huff::compress(b"abracadabra"));
    /// let range = huff::Options::new().decompress_range_scoped(input, Vec::new(), 4, Some(3))?;
    /// assert_eq!(range, b"cad");
    /// # Ok::<(), huff::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Options::decompress_range`].
    pub fn decompress_range_scoped<W: Write + Send>(
        &self,
        input: impl Read + Seek + Send,
        output: W,
        start: u64,
        length: Option<u64>,
    ) -> Result<W, Error> {
        let jobs = Extracting::new(input, start, length, self);
        jobs.write_to(output, |jobs, output| {
            pool::run_scoped(self, jobs, output).map(drop)
        })
    }

    /// For the command, and not part of the stable API: runs `work` for each index below `count`, on [`Options::threads`] threads.
    #[doc(hidden)]
    pub fn side_by_side(&self, count: usize, work: &(dyn Fn(usize) + Sync)) {
        let outcome = Pool::new(self).run(Errands(0..count, work), count, count, &mut |_| Ok(()));
        outcome.expect("an errand has no error");
    }

    fn decompressing<R: Read>(&self, input: R) -> Decompressing<BufReader<R>> {
        Decompressing {
            scanner: Scanner::buffered(input, self),
            limit: self.limit,
        }
    }
}
