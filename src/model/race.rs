//! Choosing a block's model: the search's favourite is written, and rivals where the level or a
//! doubt calls for them.

use super::columns::{self, Array};
use super::{BodyCoder, Model, contexts, plain};
use crate::base::Reference;
use crate::bytes::Sink;
use crate::level::Level;
use crate::part::Goal;
use crate::share::Share;

/// The default's body stays in the race at the best level, which is therefore never larger.
fn first_attempt(level: Level) -> Level {
    match level {
        Level::Best => Level::Default,
        level => level,
    }
}

fn goal(level: Level, bytes: &[u8]) -> Goal {
    Goal {
        level,
        block_len: bytes.len(),
        is_hurried: false,
    }
}

impl BodyCoder {
    /// Appends the body for `bytes`, which is never longer than they are, and returns its model.
    pub fn write(&mut self, bytes: &[u8], level: Level, sink: &mut Sink) -> Model {
        let (start, first) = (sink.len(), first_attempt(level));
        let arrays = columns::search(bytes, None, first, self.parts.kernel());
        let model = self.write_as(&arrays, bytes, first, sink);
        let mut race = Race { sink, start, model };
        // A sample of a block that holds many things can show records that few of its bytes have.
        if model != Model::Plain && plain::may_beat(bytes, race.len(), self.parts.kernel()) {
            let mut rival = std::mem::take(&mut self.rival);
            let model = self.write_as(&[], bytes, first, &mut rival);
            race.enter(model, &mut rival);
            self.rival = rival;
        }
        if level == Level::Best {
            self.try_harder(bytes, arrays, &mut race);
        }
        if race.len() < bytes.len() {
            return race.model;
        }
        sink.truncate(start);
        sink.put(bytes);
        Model::Stored
    }

    /// The same, but as the difference from `counterpart` if that is smaller.
    pub fn write_against(
        &mut self,
        bytes: &[u8],
        reference: &Reference,
        counterpart: &[u8],
        level: Level,
        sink: &mut Sink,
    ) -> Model {
        let (start, model) = (sink.len(), Model::Base);
        let difference = |coder: &mut Self, level: Level, sink: &mut Sink| {
            let arrays = if bytes == counterpart {
                vec![Array::of_base(bytes.len())]
            } else {
                columns::search(bytes, Some(counterpart), level, coder.parts.kernel())
            };
            let uses_base = arrays.iter().any(Array::uses_base);
            if uses_base {
                reference.write(sink);
                let goal = goal(level, bytes);
                (coder.arrays()).write(&arrays, bytes, Some(counterpart), goal, sink);
            }
            uses_base
        };
        if !difference(self, first_attempt(level), sink) {
            return self.write(bytes, level, sink);
        }
        let (mut race, mut rival) = (Race { sink, start, model }, Sink::default());
        if level == Level::Best && difference(self, level, &mut rival) {
            race.enter(model, &mut rival);
        }
        if level == Level::Best || !self.is_far_ahead(race.len(), bytes) {
            let model = self.write(bytes, level, &mut rival);
            // On a tie, too, the file does without its base.
            if rival.len() <= race.len() {
                race.replace(model, &rival);
            }
        }
        race.model
    }

    /// Whether a body of `len` bytes is so much shorter than one without a base that a sample of
    /// the block shows it. Writing all of it again would double the time.
    fn is_far_ahead(&mut self, len: usize, bytes: &[u8]) -> bool {
        const LEAD: Share = Share::percent(20.0);
        const SAMPLES: usize = 2;
        const SAMPLE: usize = 16 << 10;

        if bytes.len() < 4 * SAMPLES * SAMPLE {
            return false;
        }
        let mut coded = std::mem::take(&mut self.rival);
        let is_far_ahead = bytes.chunks(bytes.len().div_ceil(SAMPLES)).all(|share| {
            self.write(&share[share.len() / 2..][..SAMPLE], Level::Fast, &mut coded);
            let estimate = coded.len() * (bytes.len() / SAMPLE);
            coded.truncate(0);
            len < LEAD.off(estimate)
        });
        self.rival = coded;
        is_far_ahead
    }

    /// Without arrays, writes the plain model.
    fn write_as(&mut self, arrays: &[Array], bytes: &[u8], level: Level, sink: &mut Sink) -> Model {
        let goal = goal(level, bytes);
        if arrays.is_empty() {
            plain::write(bytes, goal, &mut self.parts, sink);
            return Model::Plain;
        }
        self.arrays().write(arrays, bytes, None, goal, sink)
    }

    /// `race` has the body that the default level made from the arrays `first`.
    fn try_harder(&mut self, bytes: &[u8], first: Vec<Array>, race: &mut Race<'_, '_>) {
        /// Finer cuts are not tried on a model that is this far behind.
        const FAR_BEHIND: Share = Share::percent(16.7);
        /// Contexts are not clustered, which is slow, if even their ideal is this far behind.
        const HOPELESS: Share = Share::percent(2.0);

        let (kernel, plain_len) = (
            self.parts.kernel(),
            (race.model == Model::Plain).then(|| race.len()),
        );
        let mut rival = std::mem::take(&mut self.rival);
        let found = columns::search(bytes, None, Level::Best, kernel);
        // The first arrays get finer cuts too, where the choice between layouts is mostly chance.
        let again = Some(first)
            .filter(|first| *first != found && !first.iter().any(Array::has_differences));
        for arrays in again
            .into_iter()
            .chain([found])
            .filter(|arrays| !arrays.is_empty())
        {
            let model = self.write_as(&arrays, bytes, Level::Best, &mut rival);
            race.enter(model, &mut rival);
        }
        let statistics = contexts::Statistics::gather(bytes, kernel);
        let mut contexts_len = statistics.ideal_len();
        if HOPELESS.off(contexts_len) < race.len() {
            contexts::write(
                bytes,
                &statistics,
                &mut self.parts,
                &mut self.rearranged,
                &mut rival,
            );
            contexts_len = rival.len();
            race.enter(Model::Contexts, &mut rival);
        }
        if race.len() >= FAR_BEHIND.off(plain_len.unwrap_or(contexts_len)) {
            let model = self.write_as(&[], bytes, Level::Best, &mut rival);
            race.enter(model, &mut rival);
        }
        self.rival = rival;
    }
}

/// The smallest body so far, which ends `sink`.
struct Race<'a, 'memory> {
    sink: &'a mut Sink<'memory>,
    start: usize,
    model: Model,
}

impl Race<'_, '_> {
    fn len(&self) -> usize {
        self.sink.len() - self.start
    }

    /// Keeps `rival` if it is smaller, and empties it.
    fn enter(&mut self, model: Model, rival: &mut Sink) {
        if rival.len() < self.len() {
            self.replace(model, rival);
        }
        rival.truncate(0);
    }

    fn replace(&mut self, model: Model, rival: &Sink) {
        self.sink.truncate(self.start);
        self.sink.put(rival.bytes());
        self.model = model;
    }
}
