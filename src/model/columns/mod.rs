//! The columns model, for arrays of numbers, and the lanes model, which is a special case of it.
//!
//! Each field of an array's records is a column. Its numbers are made small by subtracting what
//! predicts them, and byte `i` of each result goes to lane `i`. A high byte is then predictable and
//! a low byte is noise: apart, the first codes well and the second is simply stored.

mod array;
mod decimals;
mod dictionary;
mod field;
mod lane;
mod search;
mod settings;
mod transform;

pub use array::Array;
pub use dictionary::Entries;
pub use search::{Advice, Found, LONG_RECORD, Searcher, is_text};

use smallvec::SmallVec;

use super::{BodyInfo, Model, plain};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::Fault;
use crate::level::Goal;
use crate::part::{Done, PartCoder};
use array::Mapping;
use lane::Plan;
use settings::Elements;
use transform::Inverse;

/// Writes and reads arrays, in borrowed working memory.
pub struct ArrayCoder<'a> {
    pub parts: &'a mut PartCoder,
    pub lanes: &'a mut Scratch,
    /// One lane sorted by grade, a tile of whole numbers, or a dictionary's lanes.
    pub sorted: &'a mut Scratch,
    pub entries: &'a mut Entries,
}

impl ArrayCoder<'_> {
    /// Writes a block that consists of `arrays`, in the lanes model if that can say the same.
    pub fn write(
        &mut self,
        arrays: &[Array],
        bytes: &[u8],
        base: Option<&[u8]>,
        goal: Goal,
        sink: &mut Sink,
    ) -> Model {
        let (mut model, mut start) = (Model::Columns, 0);
        for array in arrays {
            let base = base.map(|base| &base[start..]);
            model = self.write_array(array, &bytes[start..][..array.len], base, goal, sink);
            start += array.len;
        }
        model
    }

    fn write_array(
        &mut self,
        array: &Array,
        bytes: &[u8],
        base: Option<&[u8]>,
        goal: Goal,
        sink: &mut Sink,
    ) -> Model {
        let (kernel, records) = (self.parts.kernel(), array.records());
        let base = base.map(|base| &base[records.clone()]);
        let lanes = transform::forward(
            kernel,
            array,
            &bytes[records.clone()],
            base,
            self.lanes,
            self.sorted,
        );
        let plan = |(lane, are_differences)| {
            let goal = Goal {
                are_differences,
                ..goal
            };
            (lane, Plan::choose(lane, goal, kernel, self.sorted), goal)
        };
        let lanes: SmallVec<[_; 16]> = lanes.into_iter().map(plan).collect();

        let is_simple = array.len == goal.block_len
            && lanes
                .iter()
                .all(|(_, plan, _)| !matches!(plan, Plan::Graded { .. }));
        let elements = Elements::of(array).filter(|_| is_simple);
        match elements {
            Some(elements) => elements.write(sink),
            None => settings::write(array, sink),
        }
        sink.put(&bytes[..records.start]);
        sink.put(&bytes[records.end..]);
        for column in &array.columns {
            if let Mapping::Dictionary(dictionary) = &column.mapping {
                dictionary.write(column.field.width, goal, self.parts, self.sorted, sink);
            }
        }
        for (lane, plan, goal) in lanes {
            match elements {
                Some(_) => lane::write_ungraded(lane, &plan, goal, self.parts, sink),
                None => lane::write(lane, &plan, goal, self.parts, self.sorted, sink),
            }
        }
        elements.map_or(Model::Columns, |_| Model::Lanes)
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
            let mut array = match model {
                Model::Lanes => Elements::read(body, out.len())?.array(out.len()),
                _ => settings::read(body, out.len() - start, base.is_some())?,
            };
            let (records, len) = (array.records(), array.len);
            let (head, tail) = (body.take(records.start)?, body.take(len - records.end)?);
            for column in &mut array.columns {
                if let Mapping::Dictionary(dictionary) = &mut column.mapping {
                    dictionary.read(
                        column.field.width,
                        body,
                        self.parts,
                        self.sorted,
                        self.entries,
                    )?;
                }
            }
            let out = &mut out[start..][..len];
            out[..records.start].copy_from_slice(head);
            out[records.end..].copy_from_slice(tail);
            done(head);
            let base = base.map(|base| &base[start..][records.clone()]);
            let kernel = self.parts.kernel();
            let read_lane = |room: &mut [u8]| match model {
                Model::Lanes => lane::read_ungraded(body, self.parts, room),
                _ => lane::read(body, self.parts, room),
            };
            Inverse::read(kernel, &array, self.lanes, read_lane)?.write(
                base,
                self.sorted,
                &mut out[records],
                done,
            )?;
            done(tail);
            start += len;
        }
        Ok(())
    }
}

/// Reads the headers of a body in the lanes model, or of arrays that give `len` bytes.
pub fn describe(
    model: Model,
    body: &mut Cursor<'_>,
    parts: &mut PartCoder,
    mut len: usize,
) -> Result<BodyInfo, Fault> {
    let (mut words, mut infos) = (Vec::new(), Vec::new());
    while len > 0 {
        let elements = (model == Model::Lanes)
            .then(|| Elements::read(body, len))
            .transpose()?;
        let array = match elements {
            Some(elements) => elements.array(len),
            None => settings::read(body, len, model == Model::Base)?,
        };
        words.push(elements.map_or_else(|| array.to_string(), Elements::words));
        body.take(array.len - array.records().len())?;
        for column in &array.columns {
            if let Mapping::Dictionary(dictionary) = &column.mapping {
                plain::describe(
                    body,
                    parts,
                    dictionary.len * column.field.width,
                    &mut Vec::new(),
                )?;
            }
        }
        let count = array.count();
        for _ in array
            .columns
            .iter()
            .flat_map(|column| 0..column.lanes() + column.correction_lanes())
        {
            match elements {
                Some(_) => plain::describe(body, parts, count, &mut infos)?,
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
