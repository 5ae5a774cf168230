//! Reading a body in any model, or only its headers.

use super::memory::ModelCoder;
use super::plan::Plan;
use super::sections::Inner;
use super::{contexts, repeats};
use crate::bytes::Cursor;
use crate::error::{Damage, Fault, require};
use crate::huffman::Frequencies;
use crate::model::kind::{Model, Reading};
use crate::part::{Done, Kind, PartCoder, PartInfo, run};

/// What a block's body says about itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BodyInfo {
    /// The model's settings, in words for people, which may change.
    pub settings: Option<String>,
    /// The parts that hold the block's bytes.
    pub parts: Vec<PartInfo>,
    /// For tests: the plans of its streams and then its own, as far as headers record them.
    #[doc(hidden)]
    pub plans: Vec<Plan>,
}

impl BodyInfo {
    const EMPTY: Self = Self {
        settings: None,
        parts: Vec::new(),
        plans: Vec::new(),
    };
}

impl ModelCoder {
    /// Decodes a whole body into `out`, which has the original length. `base` is the block's counterpart in the base.
    pub fn read(
        &mut self,
        model: Model,
        reading: Reading,
        mut body: Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.make_room_for(model);
        self.read_next(model, reading, &mut body, base, out, done)?;
        require(body.0.is_empty(), Damage::BodyTooLong)
    }

    fn read_next(
        &mut self,
        model: Model,
        reading: Reading,
        body: &mut Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        match model {
            Model::Stored => body.take(out.len()).map(|bytes| {
                out.copy_from_slice(bytes);
                done(out);
            }),
            Model::Plain => run::read(body, &mut self.parts, out, done),
            Model::Lanes | Model::Columns => self.arrays().read(model, body, None, out, done),
            Model::Base => self.arrays().read(model, body, base, out, done),
            Model::Contexts => {
                contexts::read(body, &mut self.parts, &mut self.rearranged, out).map(|()| done(out))
            }
            Model::Repeats => self.lend(
                |coder| &mut coder.repeats,
                |own, coder| own.read(body, &mut Nested::new(coder, model), out, done),
            ),
            Model::Table => self.lend(
                |coder| &mut coder.table_reader,
                |own, coder| own.read(body, reading, &mut Nested::new(coder, model), out, done),
            ),
            Model::Numbers => self.lend(
                |coder| &mut coder.number_reader,
                |own, coder| own.read(body, &mut Nested::new(coder, model), out, done),
            ),
            Model::Mask => self.lend(
                |coder| &mut coder.mask,
                |own, coder| own.read(body, &mut Nested::new(coder, model), out, done),
            ),
        }
    }

    /// Reads the headers in the whole body of `len` bytes, without decoding any payload.
    pub fn describe(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let info = self.describe_next(model, body, len)?;
        require(body.0.is_empty(), Damage::BodyTooLong).map(|()| info)
    }

    fn describe_next(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let mut nested = Nested::new(self, model);
        let Nested { coder, info, .. } = &mut nested;
        let (plan, settings) = match model {
            Model::Stored => {
                let frequencies = Frequencies::with(coder.kernel(), body.take(len)?);
                info.parts
                    .push(PartInfo::new(Kind::Stored, frequencies.present(), len));
                (None, None)
            }
            Model::Plain => {
                run::describe(body, &mut coder.parts, len, &mut info.parts)?;
                (Some(Plan::Plain), None)
            }
            Model::Lanes | Model::Columns | Model::Base => {
                let (arrays, words) = coder.arrays().describe(model, body, len, &mut info.parts)?;
                let plan = if model == Model::Base {
                    Plan::Base
                } else {
                    Plan::Columns
                };
                (Some(plan(arrays)), Some(words))
            }
            Model::Contexts => {
                let words = contexts::describe(body, &mut coder.parts)?;
                run::describe(body, &mut coder.parts, len, &mut info.parts)?;
                (None, Some(words))
            }
            Model::Repeats => {
                let (plan, words, literals) =
                    repeats::describe(body, len, &mut coder.parts, &mut info.parts)?;
                (
                    Some(Plan::Repeats(plan)),
                    Some(format!("{words} {}", nested.describe(body, literals)?)),
                )
            }
            Model::Table => {
                let (plan, words) = super::table::describe(body, &mut nested, len)?;
                (Some(Plan::Table(plan)), Some(words))
            }
            Model::Mask => (None, Some(super::mask::describe(body, &mut nested, len)?)),
            Model::Numbers => (
                None,
                Some(super::numbers::describe(body, &mut nested, len)?),
            ),
        };
        nested.info.plans.extend(plan);
        Ok(BodyInfo {
            settings,
            ..nested.info
        })
    }
}

/// Reads the streams of a body in the `outer` model.
struct Nested<'a> {
    coder: &'a mut ModelCoder,
    outer: Model,
    /// What the streams that were described hold.
    info: BodyInfo,
}

impl<'a> Nested<'a> {
    fn new(coder: &'a mut ModelCoder, outer: Model) -> Self {
        Self {
            coder,
            outer,
            info: BodyInfo::EMPTY,
        }
    }

    fn next_model(&self, body: &mut Cursor<'_>) -> Result<Model, Fault> {
        let model = Model::from_byte(body.byte()?)?;
        require(self.outer.may_hold(model), Damage::NestedRepeats).map(|()| model)
    }
}

impl Inner for Nested<'_> {
    fn parts(&mut self) -> &mut PartCoder {
        &mut self.coder.parts
    }

    fn read(&mut self, body: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Fault> {
        let model = self.next_model(body)?;
        self.coder
            .read_next(model, Reading::Usual, body, None, out, &mut |_| ())
    }

    fn describe(&mut self, body: &mut Cursor<'_>, len: usize) -> Result<String, Fault> {
        let model = self.next_model(body)?;
        let BodyInfo {
            settings,
            parts,
            plans,
        } = self.coder.describe_next(model, body, len)?;
        self.info.parts.extend(parts);
        self.info.plans.extend(plans);
        let settings = settings.map(|settings| format!(" ({settings})"));
        Ok(format!(
            "in the {} model{}",
            model.name(),
            settings.unwrap_or_default()
        ))
    }
}
