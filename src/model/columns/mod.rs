//! The columns model, for arrays of numbers, and the lanes model, which is a special case of it.
//!
//! Each field of an array's records is a column. Its numbers are made small by subtracting what
//! predicts them, and byte `i` of each residual goes to lane `i`. A high byte is then predictable and
//! a low byte is noise: apart, the first codes well and the second is simply stored.

mod array;
pub mod coder;
mod decimals;
mod dictionary;
mod field;
mod fit;
mod lane;
mod predictor;
mod search;
mod settings;
mod transform;

pub use array::Array;
pub use search::{Advice, Finding, Searcher, is_text};
pub use transform::ArrayPlan;

use super::kind::{BodyInfo, Model};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::part::{Done, PartCoder, run};
use array::Mapping;
use dictionary::{Entries, EntryMemory};
use fit::FitMemory;
use settings::Elements;
use transform::Inverse;

/// The working memory that only arrays need.
#[derive(Default)]
pub struct ArrayMemory {
    /// One lane sorted by grade, a tile of whole numbers, or a dictionary's lanes.
    scratch: Scratch,
    entries: EntryMemory,
    fit: FitMemory,
}

/// Writes and reads arrays, in borrowed working memory.
pub struct ArrayCoder<'a> {
    pub parts: &'a mut PartCoder,
    pub lanes: &'a mut Scratch,
    pub memory: &'a mut ArrayMemory,
}

impl ArrayCoder<'_> {
    /// Writes a block that consists of these arrays.
    pub fn write(
        &mut self,
        plans: &[ArrayPlan],
        bytes: &[u8],
        base: Option<&[u8]>,
        goal: Goal,
        sink: &mut Sink,
    ) {
        let (scratch, mut start) = (&mut self.memory.scratch, 0);
        for plan in plans {
            let (bytes, records) = (&bytes[start..][..plan.array.len], plan.array.records());
            let base = base.map(|base| &base[start..][records.clone()]);
            let kernel = self.parts.kernel();
            let mut lanes = transform::forward(
                kernel,
                plan,
                &bytes[records.clone()],
                base,
                self.lanes,
                scratch,
            );
            let fitted = lanes.fit(&plan.array, goal, kernel, &mut self.memory.fit);
            settings::write(
                fitted.as_ref().unwrap_or(&plan.array),
                goal,
                self.parts,
                sink,
            );
            sink.put(&bytes[..records.start]);
            sink.put(&bytes[records.end..]);
            for (column, dictionary) in plan.columns() {
                if let Some(dictionary) = dictionary {
                    (dictionary.entries).write(column.field.width, goal, self.parts, scratch, sink);
                }
            }
            for (lane, content) in lanes.each() {
                lane::write(lane, content, goal, self.parts, scratch, sink);
            }
            start += bytes.len();
        }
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
                fit,
            } = self.memory;
            let mut dictionaries = Vec::new();
            for column in &array.columns {
                if let Mapping::Dictionary(len) = column.mapping {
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
            Inverse::read(kernel, &array, &dictionaries, self.lanes, fit, read_lane)?.write(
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

    /// Reads the headers of a body in the lanes model, or of arrays that give `len` bytes.
    pub fn describe(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        mut len: usize,
    ) -> Result<BodyInfo, Fault> {
        let (parts, mut words, mut infos) = (&mut *self.parts, Vec::new(), Vec::new());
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
                if let Mapping::Dictionary(len) = column.mapping {
                    run::describe(body, parts, len * column.field.width, &mut Vec::new())?;
                }
            }
            let count = array.count();
            for _ in array
                .columns
                .iter()
                .flat_map(|column| 0..column.lanes() + column.correction_lanes())
            {
                match elements {
                    Some(_) => run::describe(body, parts, count, &mut infos)?,
                    None => lane::describe(body, parts, count, &mut infos)?,
                }
            }
            len -= array.len;
        }
        Ok(BodyInfo {
            settings: Some(words.join("; then ")),
            parts: infos,
        })
    }
}
