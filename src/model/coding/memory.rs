//! The working memory of all models.

use std::time::Duration;

use super::columns::{ArrayCoder, ArrayMemory};
use super::mask::MaskCoder;
use super::numbers::{NumberReader, NumberWriter};
use super::repeats::RepeatCoder;
use super::table::{TableReader, TableWriter};
use crate::bytes::Scratch;
use crate::kernel::Kernel;
use crate::model::kind::Model;
use crate::part::PartCoder;

/// Writes and reads bodies, and keeps its memory from one to the next.
pub struct ModelCoder {
    pub(super) parts: PartCoder,
    /// A block's bytes in the order of its parts, or the streams of its repeats. No model holds anything in it while it
    /// calls another.
    pub(super) rearranged: Scratch,
    arrays: ArrayMemory,
    /// The models that call others take theirs out meanwhile, with [`ModelCoder::lend`].
    pub(super) repeats: Option<Box<RepeatCoder>>,
    pub(super) table_writer: Option<Box<TableWriter>>,
    pub(super) table_reader: Option<Box<TableReader>>,
    pub(super) number_writer: Option<Box<NumberWriter>>,
    pub(super) number_reader: Option<Box<NumberReader>>,
    pub(super) mask: Option<Box<MaskCoder>>,
    /// The time that has gone into bodies that were not kept, if a benchmark has asked for that.
    pub time_in_vain: Option<Duration>,
}

impl ModelCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            parts: PartCoder::new(kernel),
            rearranged: Scratch::default(),
            arrays: ArrayMemory::default(),
            repeats: None,
            table_writer: None,
            table_reader: None,
            number_writer: None,
            number_reader: None,
            mask: None,
            time_in_vain: None,
        }
    }

    pub fn kernel(&self) -> Kernel {
        self.parts.kernel()
    }

    pub(super) fn arrays(&mut self) -> ArrayCoder<'_> {
        ArrayCoder {
            parts: &mut self.parts,
            lanes: &mut self.rearranged,
            memory: &mut self.arrays,
        }
    }

    /// Frees the memory of the models that take whole blocks alone, but for this one's. So the most that any needs is enough.
    pub(super) fn make_room_for(&mut self, model: Model) {
        if !matches!(model, Model::Table | Model::Numbers | Model::Mask) {
            return;
        }
        if model != Model::Table {
            (self.table_writer, self.table_reader) = (None, None);
        }
        if model != Model::Numbers {
            (self.number_writer, self.number_reader) = (None, None);
        }
        self.mask.take_if(|_| model != Model::Mask);
    }

    /// Runs `work` with one model's memory, and with all the rest.
    pub(super) fn lend<T: Default, R>(
        &mut self,
        slot: fn(&mut Self) -> &mut Option<Box<T>>,
        work: impl FnOnce(&mut T, &mut Self) -> R,
    ) -> R {
        let mut own = slot(self).take().unwrap_or_default();
        let result = work(&mut own, self);
        *slot(self) = Some(own);
        result
    }
}
