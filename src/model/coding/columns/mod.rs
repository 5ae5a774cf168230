//! The columns model, for arrays of numbers, and the lanes model, which is a special case of it.
//!
//! Each field of an array's records is a column. Its numbers are made small by subtracting what
//! predicts them, and byte `i` of each residual goes to lane `i`. A high byte is then predictable and
//! a low byte is noise: apart, the first codes well and the second is simply stored.

pub mod array;
pub mod decimals;
pub mod dictionary;
pub mod field;
pub mod fit;
pub mod lane;
pub mod predictor;
mod settings;
mod transform;

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::kernel::Lanes;
use crate::level::Goal;
use crate::model::kind::Model;
use crate::part::{Content, Done, PartCoder, PartInfo, run};
use array::{Array, Column, Mapping};
use dictionary::{Dictionary, Entries, EntryMemory, MAX_ENTRIES, Maker, Values};
use fit::Fit;
use lane::Grading;
use settings::Elements;
use transform::Inverse;

/// What is chosen while an array is being written, since it needs the residuals. Any answer is safe.
pub trait ArrayChoices {
    /// Dictionaries that need not be made again, if they are the ones that the plan asks for.
    fn dictionaries(&self) -> &[Dictionary<'_>];

    /// Other fits than the plan's, column by column. The residuals lie at these `lanes` in `memory`.
    fn fits(&mut self, array: &Array, lanes: &[Lanes], memory: &[u8]) -> Vec<Option<Fit>>;

    fn grading(&mut self, lane: &[u8], content: Content, scratch: &mut Scratch) -> Grading;
}

/// The working memory that only arrays need.
#[derive(Default)]
pub struct ArrayMemory {
    /// One lane sorted by grade, a tile of whole numbers, or a dictionary's lanes.
    scratch: Scratch,
    /// The latest residuals, for the fits.
    rings: Scratch,
    entries: EntryMemory,
    maker: Maker,
}

/// Writes and reads arrays, in borrowed working memory.
pub struct ArrayCoder<'a> {
    pub parts: &'a mut PartCoder,
    pub lanes: &'a mut Scratch,
    pub memory: &'a mut ArrayMemory,
}

/// One for each column that has one.
type Dictionaries<'a> = SmallVec<[Option<Dictionary<'a>>; 3]>;

impl ArrayCoder<'_> {
    /// Writes a block that consists of these arrays. Declines if they do not, or the format does not allow one.
    pub fn write(
        &mut self,
        arrays: &[Array],
        mut bytes: &[u8],
        mut base: Option<&[u8]>,
        goal: Goal,
        choices: &mut dyn ArrayChoices,
        sink: &mut Sink,
    ) -> Option<()> {
        for array in arrays {
            let base = base.as_mut().and_then(|base| base.split_off(..array.len));
            self.write_array(
                array,
                bytes.split_off(..array.len)?,
                base,
                goal,
                choices,
                sink,
            )?;
        }
        bytes.is_empty().then_some(())
    }

    fn write_array(
        &mut self,
        plan: &Array,
        bytes: &[u8],
        base: Option<&[u8]>,
        goal: Goal,
        choices: &mut dyn ArrayChoices,
        sink: &mut Sink,
    ) -> Option<()> {
        Array::has_records(plan.len, plan.head, plan.record()).then_some(())?;
        let (mut array, range, kernel) = (Cow::Borrowed(plan), plan.records(), self.parts.kernel());
        let records = &bytes[range.clone()];
        let dictionaries =
            self.prepare(&mut array, records, base.is_some(), choices.dictionaries())?;
        let ArrayMemory {
            scratch,
            rings,
            maker,
            ..
        } = self.memory;
        let mut lanes = transform::forward(
            kernel,
            &array,
            &dictionaries,
            records,
            base.map(|base| &base[range.clone()]),
            self.lanes,
            scratch,
        );
        let mut entries = Vec::new();
        for (index, dictionary) in dictionaries.into_iter().enumerate() {
            let mut own = dictionary.map(|made| made.entries().clone());
            if let Mapping::Ranked { len } = array.columns[index].mapping {
                own = lanes.rank(index, len, kernel, maker, scratch);
                array.to_mut().columns[index].mapping = own
                    .as_ref()
                    .map_or(Mapping::None, |own| Mapping::Ranked { len: own.len });
            }
            entries.extend(own.map(|own| (own, array.columns[index].field.width)));
        }

        let (residuals, memory) = lanes.residuals();
        for (index, fit) in choices
            .fits(&array, residuals, memory)
            .into_iter()
            .enumerate()
        {
            if let Some(fit) = fit {
                array.to_mut().columns.get_mut(index)?.fit = Some(Box::new(fit));
            }
        }
        if array.columns.iter().any(|column| column.fit.is_some()) {
            let tappable: Vec<bool> = array.columns.iter().map(Column::can_be_tapped).collect();
            let is_valid = |(own, column): (usize, &Column)| {
                column
                    .fit
                    .as_ref()
                    .is_none_or(|fit| fit.is_valid(plan.count(), &tappable[..=own]))
            };
            array
                .columns
                .iter()
                .enumerate()
                .all(is_valid)
                .then_some(())?;
            lanes.filter(&array, kernel, rings);
        }

        settings::write(&array, goal, self.parts, sink);
        sink.put(&bytes[..range.start]);
        sink.put(&bytes[range.end..]);
        for (entries, width) in entries {
            entries.write(width, goal, self.parts, scratch, sink);
        }
        for (lane, content) in lanes.each(&array) {
            lane::write(
                lane,
                content,
                |scratch| choices.grading(lane, content, scratch),
                goal,
                self.parts,
                scratch,
                sink,
            );
        }
        Some(())
    }

    /// Checks the columns, and makes the dictionaries that are not `made` yet. The array gets their true lengths.
    fn prepare<'a>(
        &mut self,
        array: &mut Cow<'_, Array>,
        records: &'a [u8],
        has_base: bool,
        made: &[Dictionary<'a>],
    ) -> Option<Dictionaries<'a>> {
        let (record, count, mut dictionaries) =
            (array.record(), array.count(), Dictionaries::new());
        for index in 0..array.columns.len() {
            let check = |array: &Array| {
                array.columns[index]
                    .check(&array.columns[..index], count, has_base)
                    .ok()
            };
            let Column { field, mapping, .. } = array.columns[index];
            check(array)?;
            let Mapping::Dictionary { len: guess, order } = mapping else {
                dictionaries.push(None);
                continue;
            };
            let values = Values {
                records,
                record,
                field,
            };
            let dictionary = match made.iter().find(|made| made.is_of(values, order)) {
                Some(made) => made.clone(),
                None => self
                    .memory
                    .maker
                    .count(values, guess, MAX_ENTRIES.min(count / 2))?
                    .dictionary(order),
            };
            let len = dictionary.entries().len;
            if len != guess {
                array.to_mut().columns[index].mapping = Mapping::Dictionary { len, order };
                check(array)?;
            }
            dictionaries.push(Some(dictionary));
        }
        Some(dictionaries)
    }

    /// Decodes a body in the lanes model, or arrays until `out` is full.
    pub fn read(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let mut start = 0;
        while start < out.len() {
            let array = match model {
                Model::Lanes => Elements::read(body, out.len())?.array(out.len()),
                _ => settings::read(body, out.len() - start, base.is_some(), self.parts)?,
            };
            let (records, len) = (array.records(), array.len);
            let (head, tail) = (body.take(records.start)?, body.take(len - records.end)?);
            let ArrayMemory {
                scratch,
                entries: memory,
                rings,
                ..
            } = self.memory;
            let mut dictionaries = Vec::new();
            for column in &array.columns {
                if let Some(len) = column.entries() {
                    dictionaries.push(Entries::read(
                        len,
                        column.field.width,
                        body,
                        self.parts,
                        scratch,
                        memory,
                    )?);
                }
            }
            let out = &mut out[start..][..len];
            out[..records.start].copy_from_slice(head);
            out[records.end..].copy_from_slice(tail);
            done(head);
            let base = base.map(|base| &base[start..][records.clone()]);
            let kernel = self.parts.kernel();
            let read_lane = |buffer: &mut [u8]| match model {
                Model::Lanes => lane::read_ungraded(body, self.parts, buffer),
                _ => lane::read(body, self.parts, buffer),
            };
            Inverse::read(kernel, &array, &dictionaries, self.lanes, rings, read_lane)?.write(
                base,
                scratch,
                &mut out[records],
                done,
            )?;
            done(tail);
            start += len;
        }
        Ok(())
    }

    /// Reads the headers of a body in the lanes model, or of arrays that give `len` bytes. Gives them, and that in words.
    pub fn describe(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        mut len: usize,
        infos: &mut Vec<PartInfo>,
    ) -> Result<(Vec<Array>, String), Fault> {
        let (parts, mut words, mut arrays) = (&mut *self.parts, Vec::new(), Vec::new());
        while len > 0 {
            let elements = (model == Model::Lanes)
                .then(|| Elements::read(body, len))
                .transpose()?;
            let array = match elements {
                Some(elements) => elements.array(len),
                None => settings::read(body, len, model == Model::Base, parts)?,
            };
            words.push(elements.map_or_else(|| array.to_string(), Elements::words));
            body.take(array.len - array.records().len())?;
            for column in &array.columns {
                if let Some(len) = column.entries() {
                    run::describe(body, parts, len * column.field.width, &mut Vec::new())?;
                }
            }
            let count = array.count();
            for _ in array
                .columns
                .iter()
                .flat_map(|column| 0..column.stored_lanes() + column.correction_lanes())
            {
                match elements {
                    Some(_) => run::describe(body, parts, count, infos)?,
                    None => lane::describe(body, parts, count, infos)?,
                }
            }
            len -= array.len;
            arrays.push(array);
        }
        Ok((arrays, words.join("; then ")))
    }
}
