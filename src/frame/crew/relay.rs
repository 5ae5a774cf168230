//! Handing blocks from the threads that code them to the calling thread, in order.
//!
//! No thread waits for a batch to end. The calling thread delivers what is due, and otherwise codes
//! blocks as its helpers do. A fixed number of outputs goes round, which bounds the memory.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::bytes::Sink;
use crate::error::Error;

/// Codes the next block into an output, and gives its number. After the last, it gives none.
pub trait CodeNext: FnMut(&mut Sink) -> Result<Option<usize>, Error> {}

impl<F: FnMut(&mut Sink) -> Result<Option<usize>, Error>> CodeNext for F {}

pub struct Relay<'a> {
    desk: Mutex<Desk<'a>>,
    changed: Condvar,
}

struct Desk<'a> {
    spare: Vec<&'a mut Sink<'static>>,
    /// By the blocks' numbers.
    finished: BTreeMap<usize, &'a mut Sink<'static>>,
    /// Whether every block has been taken.
    is_exhausted: bool,
    /// Whether some thread has failed, or the calling one has left.
    is_over: bool,
}

/// Ends the relay when it is dropped, by a panic too.
struct Ending<'r, 'a>(&'r Relay<'a>);

impl Drop for Ending<'_, '_> {
    fn drop(&mut self) {
        self.0.desk().is_over = true;
        self.0.changed.notify_all();
    }
}

impl<'a> Relay<'a> {
    pub fn new(outputs: &'a mut [Sink<'static>]) -> Self {
        Self {
            desk: Mutex::new(Desk {
                spare: outputs.iter_mut().collect(),
                finished: BTreeMap::new(),
                is_exhausted: false,
                is_over: false,
            }),
            changed: Condvar::new(),
        }
    }

    /// Delivers `count` blocks. If a helper fails, this stops early and leaves the error to that one.
    pub fn lead(
        &self,
        count: usize,
        mut code_next: impl CodeNext,
        mut deliver: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (_ending, mut due) = (Ending(self), 0);
        while due < count {
            let mut desk = self.wait_until(|desk| {
                desk.finished.contains_key(&due) || !(desk.is_exhausted || desk.spare.is_empty())
            });
            if desk.is_over {
                break;
            } else if let Some(output) = desk.finished.remove(&due) {
                drop(desk);
                deliver(output.bytes())?;
                due += 1;
                self.desk().spare.push(output);
                self.changed.notify_all();
            } else {
                self.code_one(desk, &mut code_next)?;
            }
        }
        Ok(())
    }

    pub fn help(&self, mut code_next: impl CodeNext) -> Result<(), Error> {
        let ending = Ending(self);
        loop {
            let desk = self.wait_until(|desk| desk.is_exhausted || !desk.spare.is_empty());
            if desk.is_over || desk.is_exhausted {
                // Others may still be at work.
                std::mem::forget(ending);
                return Ok(());
            }
            self.code_one(desk, &mut code_next)?;
        }
    }

    /// The output is taken before the block, so the block that is due always has one.
    fn code_one(
        &self,
        mut desk: MutexGuard<'_, Desk<'a>>,
        code_next: &mut impl CodeNext,
    ) -> Result<(), Error> {
        let output = desk.spare.pop().expect("the caller has seen a spare one");
        drop(desk);
        match code_next(output)? {
            Some(number) => drop(self.desk().finished.insert(number, output)),
            None => self.desk().is_exhausted = true,
        }
        self.changed.notify_all();
        Ok(())
    }

    /// Or until the relay is over.
    fn wait_until(&self, is_ready: impl Fn(&Desk<'a>) -> bool) -> MutexGuard<'_, Desk<'a>> {
        self.changed
            .wait_while(self.desk(), |desk| !desk.is_over && !is_ready(desk))
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn desk(&self) -> MutexGuard<'_, Desk<'a>> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
