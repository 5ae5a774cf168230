//! Copying a text, and printing a column's next number at each of its markers. All of it is untrusted.

use super::form::{Form, Storage};
use super::{ESCAPE, MARKER};
use crate::error::Damage;
use crate::kernel::{Vector, VectorWork};
use crate::model::coding::sections::Stream;
use crate::model::coding::text::digits::{DigitWriter, MOST_WRITTEN, SHAPE_SHIFT};
use crate::model::coding::text::printer::Printers;
use crate::model::coding::text::shape::{SPAN, Scale, Shape};
use crate::part::Done;

/// The numbers of a column that are turned into digits at a time.
const BATCH: usize = 128;

/// The unread rest of a column.
pub struct Supply<'a> {
    shape: Shape,
    scale: Scale,
    width: usize,
    numbers: Stream<'a>,
    has_steps: bool,
    /// With steps, this is the latest number.
    base: i64,
}

/// A batch of a column's numbers that are ready to be printed.
#[derive(Clone)]
pub struct Pending {
    /// The next one, the count of all, and the digits of each.
    next: usize,
    count: usize,
    each: usize,
    ids: [u32; BATCH],
    digits: [u8; BATCH * MOST_WRITTEN + SPAN],
}

impl Pending {
    pub const EMPTY: Self = Self {
        next: 0,
        count: 0,
        each: 0,
        ids: [0; _],
        digits: [0; _],
    };
}

impl<'a> Supply<'a> {
    /// The form must be valid. `bytes` start with the column's stream, and go on for eight bytes after it.
    pub(super) fn new(form: &Form, storage: &Storage, bytes: &'a [u8]) -> Self {
        let (shape, scale) = form.shape();
        let Storage {
            count,
            width,
            has_steps,
            base,
        } = *storage;
        Self {
            shape,
            scale,
            width: form.width(),
            numbers: Stream {
                bytes,
                width,
                count,
            },
            has_steps,
            base,
        }
    }

    #[inline(always)]
    fn refill(
        &mut self,
        column: usize,
        pending: &mut Pending,
        writer: &mut DigitWriter,
    ) -> Result<(), Damage> {
        let mut numbers = [0; BATCH];
        let numbers = &mut numbers[..self.numbers.count.min(BATCH)];
        if numbers.is_empty() {
            return Err(Damage::MarkerCount);
        }
        let least = if self.has_steps { 0 } else { self.base };
        self.numbers
            .take(numbers, |stored| least.wrapping_add(stored as i64))?;
        if self.has_steps {
            for number in &mut *numbers {
                self.base = self
                    .base
                    .wrapping_add((*number as u64 >> 1) as i64 ^ -(*number & 1));
                *number = self.base;
            }
        }
        pending.ids = [(column as u32 + 1) << SHAPE_SHIFT; _];
        (pending.next, pending.count) = (0, numbers.len());
        let ids = &mut pending.ids[..numbers.len()];
        pending.each = writer
            .write(numbers, self.scale.places, ids, &mut pending.digits)
            .or(Err(Damage::Form))?;
        Ok(())
    }
}

/// Fills `out`, and passes it on to `done` piece by piece.
pub struct Restore<'a, 'b> {
    /// The text with its markers, and then any [`SPAN`] bytes.
    pub marked: &'a [u8],
    /// One of each for every column.
    pub sources: &'a mut [Supply<'b>],
    pub pending: &'a mut [Pending],
    pub writer: &'a mut DigitWriter,
    pub printers: &'a mut Printers,
    pub out: &'a mut [u8],
    pub done: Done<'a>,
}

impl VectorWork for Restore<'_, '_> {
    type Output = Result<(), Damage>;

    #[inline(always)]
    fn run<V: Vector>(mut self) -> Result<(), Damage> {
        /// Output is passed on in pieces of about this length.
        const PASSED_ON: usize = 16 << 10;

        self.printers.clear();
        self.pending
            .iter_mut()
            .for_each(|pending| pending.next = pending.count);
        let end = self.marked.len() - SPAN;
        let (mut read, mut written, mut passed) = (0, 0, 0);
        while read < end {
            (read, written) = self.run_fast::<V>(read, written, passed + PASSED_ON);
            (read, written) = self.step::<V>(read, written)?;
            if written - passed >= PASSED_ON {
                (self.done)(&self.out[passed..written]);
                passed = written;
            }
        }
        let mut columns = self.sources.iter().zip(&*self.pending);
        if columns.any(|(source, pending)| source.numbers.count > 0 || pending.next < pending.count)
        {
            return Err(Damage::MarkerCount);
        }
        (self.done)(&self.out[passed..written]);
        (written == self.out.len())
            .then_some(())
            .ok_or(Damage::MarkedLength)
    }
}

impl Restore<'_, '_> {
    /// Goes on while there is room, up to `stop`, and each number and its printer are at hand. Returns how much is read and
    /// written then. This loop calls nothing, so that it keeps its registers.
    #[inline(always)]
    fn run_fast<V: Vector>(
        &mut self,
        mut read: usize,
        mut written: usize,
        stop: usize,
    ) -> (usize, usize) {
        let marked = &self.marked[..self.marked.len() - SPAN];
        let out = self.out.len().min(stop + 2 * SPAN);
        let out = &mut self.out[..out];
        let (slots, printers) = (&*self.printers.slots, &self.printers.printers[..]);
        while let Some(text) = marked.get(read..read + SPAN + 1)
            && let Some(room) = out.get_mut(written..written + 2 * SPAN)
        {
            let mut markers = 0;
            for at in (0..SPAN).step_by(V::LEN) {
                let bytes = V::load(&text[at..]);
                bytes.store(&mut room[at..]);
                markers |= (bytes.equals(V::splat(MARKER)).top_bits() as u32) << at;
            }
            if markers == 0 {
                (read, written) = (read + SPAN, written + SPAN);
                continue;
            }
            let len = markers.trailing_zeros() as usize;
            (read, written) = (read + len, written + len);
            if let Some(pending) = self.pending.get_mut(usize::from(text[len + 1]))
                && pending.next < pending.count
                && let id = pending.ids[pending.next % BATCH]
                && let slot = slots[Printers::place(id)]
                && slot.id == id
                && let Some(printer) = printers.get(usize::from(slot.printer))
                && let Some(digits) = pending.digits[pending.next * pending.each..].first_chunk()
            {
                match pending.each {
                    MOST_WRITTEN => printer.fill::<V, 2>(0, digits, &mut room[len..]),
                    _ => printer.fill::<V, 1>(0, digits, &mut room[len..]),
                }
                pending.next += 1;
                (read, written) = (read + 2, written + usize::from(slot.len));
            } else {
                break;
            }
        }
        (read, written)
    }

    /// Takes one byte or one marker, whatever that needs.
    #[inline(always)]
    fn step<V: Vector>(&mut self, read: usize, written: usize) -> Result<(usize, usize), Damage> {
        let (column, taken) = match self.marked[read..self.marked.len() - SPAN] {
            [] => return Ok((read, written)),
            [MARKER] => return Err(Damage::Marker),
            [MARKER, ESCAPE, ..] => (None, 2),
            [MARKER, column, ..] => (Some(usize::from(column)), 2),
            _ => (None, 1),
        };
        let Some(column) = column else {
            *self.out.get_mut(written).ok_or(Damage::MarkedLength)? = self.marked[read];
            return Ok((read + taken, written + 1));
        };
        let source = self.sources.get_mut(column).ok_or(Damage::Marker)?;
        let pending = &mut self.pending[column];
        if pending.next == pending.count {
            source.refill(column, pending, self.writer)?;
        }
        let id = pending.ids[pending.next];
        let mut slot = self.printers.slots[Printers::place(id)];
        if slot.id != id {
            slot = self
                .printers
                .fetch(id, &source.shape, source.scale, source.width)
                .or(Err(Damage::Form))?;
        }
        let digits = &pending.digits[pending.next * pending.each..].as_chunks().0[0];
        pending.next += 1;
        let len = self
            .printers
            .print::<V>(slot, digits, &mut self.out[written..])
            .or(Err(Damage::MarkedLength))?;
        Ok((read + taken, written + len))
    }
}
