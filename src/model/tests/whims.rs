//! Choices that are made at random while a body is being written.

use super::draws::Draws;
use super::plans;
use crate::bytes::Scratch;
use crate::kernel::{Kernel, Lanes};
use crate::level::Goal;
use crate::model::Model;
use crate::model::coding::columns::ArrayChoices;
use crate::model::coding::columns::array::Array;
use crate::model::coding::columns::dictionary::Dictionary;
use crate::model::coding::columns::fit::Fit;
use crate::model::coding::columns::lane::Grading;
use crate::model::coding::numbers::{Form, Labelled};
use crate::model::coding::repeats::Recorder;
use crate::model::coding::sections::Holding;
use crate::model::coding::{Choices, Contest};
use crate::part::Content;
use crate::size::Size;

pub struct Whims<'a> {
    pub draws: Draws<'a>,
    pub goal: Goal,
    pub kernel: Kernel,
}

impl Whims<'_> {
    /// Any model is entered, also one that the format does not allow there. Those that take long are rare.
    fn enter_any(&mut self, contest: &mut Contest<'_, '_>) {
        let usual = [Model::Plain, Model::Columns, Model::Repeats];
        let rare = [
            Model::Contexts,
            Model::Table,
            Model::Base,
            Model::Numbers,
            Model::Mask,
        ];
        for _ in 0..self.draws.pick(&[0, 1, 1, 2]) {
            let models = if self.draws.one_in(32) {
                &rare[..]
            } else {
                &usual
            };
            let plan = plans::any(self.draws.pick(models), contest.bytes(), &mut self.draws);
            contest.enter(&plan, self.goal, self);
        }
    }
}

impl ArrayChoices for Whims<'_> {
    fn dictionaries(&self) -> &[Dictionary<'_>] {
        &[]
    }

    fn fits(&mut self, _: &Array, _: &[Lanes], _: &[u8]) -> Vec<Option<Fit>> {
        Vec::new()
    }

    fn grading(&mut self, _: &[u8], _: Content, _: &mut Scratch) -> Grading {
        let grades = self.draws.pick(&[1, 2, 3, 32, 33]);
        match self.draws.below(4) {
            0 => Grading::BySize([0; _].map(|_| self.draws.below(grades) as u8)),
            1 => Grading::Stored,
            _ => Grading::None,
        }
    }
}

impl Choices for Whims<'_> {
    fn accepts_plain(&self, _: Size) -> bool {
        true
    }

    /// Tries the last place with the same two bytes, or the last distance. A careless one forgets the unit, or takes empty repeats.
    fn find_repeats(&mut self, mut recorder: Recorder<'_>) {
        let (bytes, unit, draws) = (recorder.bytes(), recorder.unit(), &mut self.draws);
        let (is_careless, shortest, mut latest) =
            (draws.one_in(16), draws.pick(&[1, 4, 4, 9]), [0; 256]);
        self.kernel.run_comparing(|comparer| {
            let (mut at, mut distance) = (recorder.anchor() + unit, unit);
            while let Some(&[first, second]) = bytes.get(at..).and_then(<[u8]>::first_chunk) {
                let back = at
                    - std::mem::replace(
                        &mut latest[usize::from(first ^ second.rotate_left(3))],
                        at,
                    );
                if (is_careless || back.is_multiple_of(unit)) && !draws.one_in(4) {
                    distance = back;
                }
                let repeat = match draws.one_in(4) {
                    true => recorder.confirm(comparer, at, distance, unit * draws.below(40)),
                    false => recorder.measure(comparer, at, distance),
                };
                if repeat.len() >= shortest || (is_careless && draws.one_in(200)) {
                    recorder.push(if draws.one_in(2) {
                        recorder.traced_back(repeat)
                    } else {
                        repeat
                    });
                }
                at = recorder
                    .anchor()
                    .max(at + if is_careless { 1 } else { unit });
            }
        });
        recorder.finish();
    }

    fn literals(&mut self, contest: &mut Contest<'_, '_>, _: usize, _: usize) -> Option<()> {
        self.enter_any(contest);
        Some(())
    }

    fn section(&mut self, contest: &mut Contest<'_, '_>, _: Holding<'_>) {
        self.enter_any(contest);
    }

    fn form(&mut self, numbers: Labelled<'_>) -> Option<Form> {
        (!self.draws.one_in(16)).then(|| plans::form(numbers, &mut self.draws))
    }

    fn keeps(&mut self, _: usize) -> bool {
        !self.draws.one_in(8)
    }
}
