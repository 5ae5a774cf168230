//! What a model must do, and the race in which one is chosen.
//!
//! The models form a stack. One that wraps others, as repeats do their literals, is handed the stack
//! below it. So no model is ever entered twice.

use std::any::Any;

use smallvec::SmallVec;

use super::columns::{ArrayCoder, ArrayMemory, Finding, Searcher};
use super::kind::{BodyInfo, Model, Reading};
use super::survey::{Subject, Survey};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault};
use crate::huffman::Frequencies;
use crate::kernel::Kernel;
use crate::level::{Effort, Goal};
use crate::part::{Done, Kind, PartCoder, PartInfo};
use crate::size::Size;

/// One model's estimate, encoder and decoder.
pub trait ModelCoder: Send + Sync {
    /// Whether it reads bodies in this model.
    fn reads(&self, model: Model) -> bool;

    /// Offers each way in which it could write a block.
    fn propose(
        &mut self,
        survey: &Survey<'_>,
        workspace: &mut Workspace,
        offer: &mut dyn FnMut(Candidate),
    );

    /// Appends a body by one of its own plans. It may give up, as when it sees that it will lose.
    fn write(&mut self, attempt: Attempt<'_>, below: Stack<'_>, sink: &mut Sink) -> Option<Model>;

    /// Decodes a body into all of `out`.
    fn read(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault>;

    /// Reads the headers in a body that gives `len` bytes.
    fn describe(
        &mut self,
        body: Body<'_, '_>,
        below: Stack<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault>;
}

/// What a model notes for itself between proposing and writing.
pub trait Plan: Any {
    fn is_like(&self, other: &dyn Plan) -> bool;
}

impl<T: Any + PartialEq> Plan for T {
    fn is_like(&self, other: &dyn Plan) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }
}

pub struct Candidate {
    pub plan: Box<dyn Plan>,
    /// The least that it is likely to take. It is not written if another body is that short already.
    /// Without an estimate it is written last.
    pub estimate: Option<Size>,
    /// What it must save for its time, or for needing a base.
    pub price: Size,
    /// Whether it holds for a whole block, which is cut where the next passage wants something else.
    pub needs_own_block: bool,
}

impl Candidate {
    pub fn new(plan: impl Plan, estimate: Size) -> Self {
        Self {
            plan: Box::new(plan),
            estimate: Some(estimate),
            price: Size::ZERO,
            needs_own_block: false,
        }
    }

    fn turn(&self) -> (bool, Option<Size>) {
        (self.estimate.is_none(), self.estimate)
    }
}

/// In the order of their turns, each with its model's place in the stack.
pub type Candidates = SmallVec<[(usize, Candidate); 4]>;

/// Whether two passages could be one block without loss.
pub fn agree(first: &Candidates, second: &Candidates) -> bool {
    let favourites =
        [first, second].map(|all| all.iter().find(|(_, candidate)| candidate.needs_own_block));
    match favourites {
        [Some((_, first)), Some((_, second))] => first.plan.is_like(&*second.plan),
        [first, second] => first.is_none() && second.is_none(),
    }
}

/// One candidate's turn.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    plan: &'a dyn Plan,
    pub subject: Subject<'a>,
    pub goal: Goal,
    pub to_beat: Size,
}

impl<'a> Attempt<'a> {
    /// The plan, as the type that its model proposed.
    pub fn plan<T: Plan>(&self) -> Option<&'a T> {
        (self.plan as &dyn Any).downcast_ref()
    }

    /// Whether a body with this estimate may still win.
    pub fn may_win(&self, estimate: Size) -> bool {
        // No sample can judge a body that is a tiny share of its bytes, and such a one is quick to write.
        let is_sparse = self.to_beat < Size::bytes(self.subject.bytes.len() / 32);
        let estimate = if is_sparse {
            estimate.scaled(1, 4)
        } else {
            estimate
        };
        estimate.less(self.goal.effort.tolerance) < self.to_beat
    }
}

/// A body that is being read.
pub struct Body<'a, 'b> {
    pub model: Model,
    pub reading: Reading,
    pub bytes: &'a mut Cursor<'b>,
    /// The block's counterpart in the base.
    pub base: Option<&'a [u8]>,
}

impl<'a, 'b> Body<'a, 'b> {
    /// One that needs no base, and is read in the usual way.
    fn new(model: Model, bytes: &'a mut Cursor<'b>) -> Self {
        Self {
            model,
            reading: Reading::Usual,
            bytes,
            base: None,
        }
    }
}

/// The working memory that the models share. None holds anything in it while it calls another.
pub struct Workspace {
    pub parts: PartCoder,
    /// A block's bytes in the order of its parts, or the streams of its repeats.
    pub rearranged: Scratch,
    pub searcher: Searcher,
    arrays: ArrayMemory,
}

impl Workspace {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            parts: PartCoder::new(kernel),
            rearranged: Scratch::default(),
            searcher: Searcher::new(kernel),
            arrays: ArrayMemory::default(),
        }
    }

    pub fn arrays(&mut self) -> ArrayCoder<'_> {
        ArrayCoder {
            parts: &mut self.parts,
            lanes: &mut self.rearranged,
            memory: &mut self.arrays,
        }
    }
}

pub struct Stack<'a> {
    models: &'a mut [Box<dyn ModelCoder>],
    pub workspace: &'a mut Workspace,
}

impl<'a> Stack<'a> {
    pub fn new(models: &'a mut [Box<dyn ModelCoder>], workspace: &'a mut Workspace) -> Self {
        Self { models, workspace }
    }

    /// The model at a place, and the stack below it.
    fn split(&mut self, place: usize) -> (&mut dyn ModelCoder, Stack<'_>) {
        let (below, rest) = self.models.split_at_mut(place);
        (&mut *rest[0], Stack::new(below, self.workspace))
    }

    pub fn search(&mut self, subject: Subject<'_>, goal: Goal) -> Vec<Finding> {
        (self.workspace.searcher).search(subject.bytes, None, subject.advice, goal)
    }

    pub fn propose(&mut self, survey: &Survey<'_>) -> Candidates {
        let mut candidates = Candidates::new();
        // In a tie, the higher model goes first.
        for (place, model) in self.models.iter_mut().enumerate().rev() {
            model.propose(survey, self.workspace, &mut |candidate| {
                candidates.push((place, candidate))
            });
        }
        candidates.sort_by_key(|(_, candidate)| candidate.turn());
        candidates
    }

    fn search_and_propose(&mut self, subject: Subject<'_>, effort: &'static Effort) -> Candidates {
        let goal = Goal::new(effort, subject.bytes.len());
        let arrays = self.search(subject, goal);
        self.propose(&Survey::new(subject, &arrays, goal))
    }

    /// Appends a model's number, and a body in that model. The caller has no use for one that reaches the `limit`.
    pub fn write_inner(
        &mut self,
        subject: Subject<'_>,
        limit: usize,
        effort: &'static Effort,
        sink: &mut Sink,
    ) {
        let (at, candidates) = (
            sink.len(),
            self.search_and_propose(subject, effort.first_round()),
        );
        sink.put(&[0]);
        sink.bytes_mut()[at] = self.race(subject, candidates, limit, effort, sink) as u8;
    }

    /// Writes the first round's candidates in turn, for as long as one may still win, and keeps the
    /// shortest body. A second round can only make that shorter. If none is below the `limit`, the bytes are stored.
    pub fn race(
        &mut self,
        subject: Subject<'_>,
        mut candidates: Candidates,
        limit: usize,
        effort: &'static Effort,
        sink: &mut Sink,
    ) -> Model {
        let (start, mut winner, mut len) = (sink.len(), Model::Stored, subject.bytes.len());
        for (round, effort) in effort.first.into_iter().chain([effort]).enumerate() {
            if round > 0 {
                // The earlier plans get the greater effort too, since the choice between two is often chance.
                let later = self.search_and_propose(subject, effort);
                let earlier = std::mem::replace(&mut candidates, later);
                for (place, candidate) in earlier {
                    if !(candidates.iter())
                        .any(|(at, other)| *at == place && other.plan.is_like(&*candidate.plan))
                    {
                        candidates.push((place, candidate));
                    }
                }
                candidates.sort_by_key(|(_, candidate)| candidate.turn());
            }
            let (goal, mut to_beat) = (
                Goal::new(effort, subject.bytes.len()),
                Size::bytes(len.min(limit)),
            );
            for (place, candidate) in &candidates {
                let (end, (model, below)) = (sink.len(), self.split(*place));
                let attempt = Attempt {
                    plan: &*candidate.plan,
                    subject,
                    goal,
                    to_beat,
                };
                if candidate
                    .estimate
                    .is_none_or(|estimate| attempt.may_win(estimate))
                    && let Some(model) = model.write(attempt, below, sink)
                    && let size = Size::bytes(sink.len() - end) + candidate.price
                    && size < to_beat
                {
                    (winner, len, to_beat) = (model, sink.len() - end, size);
                    sink.remove(start..end);
                } else {
                    sink.truncate(end);
                }
            }
        }
        if winner == Model::Stored {
            sink.put(subject.bytes);
        }
        winner
    }

    /// A model that is not in this stack would lie inside itself, or inside one below it.
    fn reader_of(&mut self, model: Model) -> Result<(&mut dyn ModelCoder, Stack<'_>), Fault> {
        let place = self.models.iter().position(|coder| coder.reads(model));
        Ok(self.split(place.ok_or(Damage::NestedRepeats)?))
    }

    pub fn read(
        &mut self,
        body: Body<'_, '_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        if body.model == Model::Stored {
            out.copy_from_slice(body.bytes.take(out.len())?);
            done(out);
            return Ok(());
        }
        let (coder, below) = self.reader_of(body.model)?;
        coder.read(body, below, out, done)
    }

    /// Undoes [`Stack::write_inner`].
    pub fn read_inner(&mut self, bytes: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Fault> {
        let model = Model::from_byte(bytes.byte()?)?;
        self.read(Body::new(model, bytes), out, &mut |_| ())
    }

    pub fn describe(
        &mut self,
        model: Model,
        bytes: &mut Cursor<'_>,
        len: usize,
    ) -> Result<BodyInfo, Fault> {
        if model == Model::Stored {
            let frequencies = Frequencies::with(self.workspace.parts.kernel(), bytes.take(len)?);
            return Ok(BodyInfo {
                settings: None,
                parts: vec![PartInfo::new(Kind::Stored, frequencies.present(), len)],
            });
        }
        let (coder, below) = self.reader_of(model)?;
        coder.describe(Body::new(model, bytes), below, len)
    }

    /// Steps over what [`Stack::write_inner`] wrote, adds its parts to `parts`, and names its model.
    pub fn describe_inner(
        &mut self,
        bytes: &mut Cursor<'_>,
        len: usize,
        parts: &mut Vec<PartInfo>,
    ) -> Result<String, Fault> {
        let model = Model::from_byte(bytes.byte()?)?;
        let info = self.describe(model, bytes, len)?;
        parts.extend(info.parts);
        let settings = info.settings.map(|settings| format!(" ({settings})"));
        Ok(format!(
            "in the {} model{}",
            model.name(),
            settings.unwrap_or_default()
        ))
    }
}
