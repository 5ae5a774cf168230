//! Models: how a block is rearranged into parts, and back. The encoder picks one for each block.
//!
//! `candidates` lists the models, `stack` says what each must do and races them, and `survey` has what
//! they all are told of a block.

mod candidates;
mod columns;
mod contexts;
mod difference;
mod kind;
mod plain;
#[cfg(huff_decodes_only)]
mod reader;
mod repeats;
mod stack;
mod survey;
mod table;

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::Kernel;
use crate::level::{Effort, Goal};
use crate::part::{Content, Done, run};
pub use columns::{Advice, is_text};
pub use kind::{BodyInfo, Model, Reading};
use stack::{Body, Candidates, ModelCoder, Stack, Workspace};
use survey::Survey;
pub use survey::{Against, Subject};

/// Writes and reads block bodies, keeping its working memory from one to the next.
pub struct BodyCoder {
    models: Vec<Box<dyn ModelCoder>>,
    workspace: Workspace,
}

/// Bytes that are to be one block, and the first round's candidates for it.
pub struct Proposal {
    pub range: Range<usize>,
    candidates: Candidates,
}

impl BodyCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            models: candidates::models(),
            workspace: Workspace::new(kernel),
        }
    }

    pub fn kernel(&self) -> Kernel {
        self.workspace.parts.kernel()
    }

    fn stack(&mut self) -> Stack<'_> {
        Stack::new(&mut self.models, &mut self.workspace)
    }

    /// Makes one block of the bytes, or several where neighbouring passages want different models around
    /// their arrays: repeats for one and none for the next, say.
    pub fn propose(
        &mut self,
        subject: Subject<'_>,
        effort: &'static Effort,
    ) -> SmallVec<[Proposal; 1]> {
        /// A shorter passage does not pay for the tables of a block.
        const SHORTEST: usize = 8 << 10;

        let (goal, mut stack) = (
            Goal::new(effort.first_round(), subject.bytes.len()),
            self.stack(),
        );
        let arrays = stack.search(subject, goal);
        let passages = match subject.against {
            Some(_) => smallvec![(0..subject.bytes.len(), arrays)],
            None => survey::passages(arrays, subject.bytes.len()),
        };
        let mut propose = |range: &Range<usize>, arrays: &[_]| {
            stack.propose(&Survey::new(subject.within(range), arrays, goal))
        };
        // Each with its arrays, and whether it has grown since its candidates were proposed.
        let mut blocks: SmallVec<[(Proposal, Vec<_>, bool); 1]> = SmallVec::new();
        for (range, arrays) in passages {
            let candidates = propose(&range, &arrays);
            match blocks.last_mut() {
                Some((last, its_arrays, has_grown))
                    if last.range.len().min(range.len()) < SHORTEST
                        || stack::agree(&last.candidates, &candidates) =>
                {
                    if range.len() > last.range.len() {
                        last.candidates = candidates;
                    }
                    (last.range.end, *has_grown) = (range.end, true);
                    its_arrays.extend(arrays);
                }
                _ => blocks.push((Proposal { range, candidates }, arrays, false)),
            }
        }
        let finish = |(mut proposal, arrays, has_grown): (Proposal, Vec<_>, bool)| {
            if has_grown {
                proposal.candidates = propose(&proposal.range, &arrays);
            }
            proposal
        };
        blocks.into_iter().map(finish).collect()
    }

    /// Appends the body of a proposed block, which is never longer than its bytes, and returns its model.
    pub fn write(
        &mut self,
        subject: Subject<'_>,
        proposal: Proposal,
        effort: &'static Effort,
        sink: &mut Sink,
    ) -> Model {
        self.stack().race(
            subject,
            proposal.candidates,
            subject.bytes.len(),
            effort,
            sink,
        )
    }

    /// Appends a body in the plain model, or the bytes themselves if that is no shorter, and returns its model.
    pub fn write_plain(&mut self, bytes: &[u8], effort: &'static Effort, sink: &mut Sink) -> Model {
        let (start, goal) = (sink.len(), Goal::new(effort, bytes.len()));
        run::write(bytes, Content::Any, goal, &mut self.workspace.parts, sink);
        if sink.len() - start < bytes.len() {
            return Model::Plain;
        }
        sink.truncate(start);
        sink.put(bytes);
        Model::Stored
    }

    /// Decodes a body into `out`, which has the block's original length.
    pub fn read(
        &mut self,
        model: Model,
        reading: Reading,
        mut bytes: Cursor<'_>,
        base: Option<&[u8]>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        self.stack().read(
            Body {
                model,
                reading,
                bytes: &mut bytes,
                base,
            },
            out,
            done,
        )?;
        require(bytes.0.is_empty(), Damage::BodyTooLong)
    }

    /// Reads the headers in the body of a block of `len` bytes, without decoding any payload.
    pub fn describe(
        &mut self,
        model: Model,
        body: &mut Cursor<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        let info = self.stack().describe(model, body, len)?;
        require(body.0.is_empty(), Damage::BodyTooLong).map(|()| info)
    }
}
