//! Both kinds of run keep the order, stay within their buffers, and stop at the first failure.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::*;
use crate::frame::block_coder::BlockCoder;

/// Job `n` gives the byte `n`. Every fourth is slow, so that later ones overtake it.
struct Numbers<'a> {
    read: &'a AtomicUsize,
    count: usize,
    fault: Option<(usize, bool)>,
}

struct Number(usize, Option<bool>);

impl Jobs for Numbers<'_> {
    type Job = Number;

    fn read(&mut self, _: &mut Sink) -> Result<Option<Number>, Error> {
        let number = self.read.fetch_add(1, Ordering::Relaxed);
        let fault = self.fault.filter(|&(at, _)| number >= at);
        Ok((number < self.count).then_some(Number(number, fault.map(|(_, panics)| panics))))
    }
}

impl Job for Number {
    fn original_len(&self, _: &[u8]) -> usize {
        BLOCK_LEN
    }

    fn code(self, _: &mut BlockCoder, _: &[u8], output: &mut Sink) -> Result<(), Error> {
        if self.0.is_multiple_of(4) {
            thread::sleep(std::time::Duration::from_micros(300));
        }
        match self.1 {
            Some(true) => panic!("a job's panic"),
            Some(false) => return Err(Error::OutputTooShort { len: self.0 }),
            None => output.put(&[self.0 as u8]),
        }
        Ok(())
    }
}

/// What is written of 100 jobs, and how the run ends.
fn run(
    threads: usize,
    is_stream: bool,
    fault: Option<(usize, bool)>,
) -> (Vec<u8>, Result<(), Error>) {
    let (options, read) = (Options::new().threads(threads), &AtomicUsize::new(0));
    let jobs = Numbers {
        read,
        count: 100,
        fault,
    };
    let (mut written, caller) = (Vec::new(), thread::current().id());
    let outcome = if is_stream {
        run_scoped(&options, jobs, &mut written).map(drop)
    } else {
        Pool::new(&options).run(jobs, 100, 2, &mut |bytes| {
            assert_eq!(thread::current().id(), caller);
            assert!(read.load(Ordering::Relaxed) <= written.len() + 2 * threads);
            written.write_all(bytes).map_err(Error::Write)
        })
    };
    (written, outcome)
}

#[test]
fn outputs_come_in_order_up_to_the_first_failure() {
    for (threads, is_stream) in [1, 2, 5].into_iter().flat_map(|n| [(n, true), (n, false)]) {
        let (written, outcome) = run(threads, is_stream, None);
        assert!(outcome.is_ok() && written.into_iter().eq(0..100));
        let (written, outcome) = run(threads, is_stream, Some((40, false)));
        assert!(matches!(outcome, Err(Error::OutputTooShort { len: 40 })));
        assert!(written.into_iter().eq(0..40));
        let panic = std::panic::catch_unwind(|| run(threads, is_stream, Some((7, true))).0);
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&"a job's panic"));
    }
}

#[test]
fn a_failed_write_stops_the_helpers_and_the_pool_runs_again() {
    let mut pool = Pool::new(&Options::new().threads(3));
    for most in [5, usize::MAX] {
        let (read, mut written) = (&AtomicUsize::new(0), 0);
        let jobs = Numbers {
            read,
            count: 100,
            fault: None,
        };
        let outcome = pool.run(jobs, 100, 2, &mut |_| {
            written += 1;
            (written < most)
                .then_some(())
                .ok_or(Error::Write(io::ErrorKind::StorageFull.into()))
        });
        assert_eq!((outcome.is_ok(), written), (most > 100, most.min(100)));
        assert!(read.load(Ordering::Relaxed) <= written + 6);
    }
}
