//! Running a command's jobs. A large file has all the threads, and small ones have one each. The
//! results and the messages are those of running them in order.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use anyhow::Result;
use huff::draft::directory_of;

use super::coding::Coding;
use super::files::Place;
use super::messages::Notes;
use super::os;
use super::status::Status;

/// A longer file has blocks enough for several threads.
const SMALL: u64 = 4 << 20;

/// The most jobs whose messages wait.
const BATCH: usize = 512;

/// A job's input, and its output if it has one.
pub struct Task {
    pub from: Place,
    pub to: Option<Place>,
}

/// An entry of a directory, however its path is spelt; or, with no name, a file itself.
type Entry = ((u64, u64), OsString);

impl Task {
    /// The entries that it reads and writes, if it is small and touches only regular files.
    fn entries(&self) -> Option<Vec<Entry>> {
        let entry = |path: &Path| {
            let is_plain = fs::symlink_metadata(path).map_or(true, |file| file.is_file());
            let directory = os::identity(&fs::metadata(directory_of(path)).ok()?)?;
            is_plain.then_some((directory, path.file_name()?.to_owned()))
        };
        let input = self
            .from
            .metadata()
            .ok()
            .filter(|file| file.len() <= SMALL)?;
        // Removing one name of a file changes it for whoever reads it by another.
        let file = os::identity(&input).map(|identity| (identity, OsString::new()));
        let places = [&self.from].into_iter().chain(&self.to);
        places
            .map(|place| entry(place.path()?))
            .chain([file])
            .collect()
    }
}

/// Runs `job` on every task, whatever becomes of the others.
pub fn run(
    tasks: impl Iterator<Item = Result<Task>>,
    coding: &Coding,
    job: impl Fn(&Task, &Coding, &mut Notes) -> Result<()> + Sync,
) -> Status {
    let mut tasks = tasks.peekable();
    let mut worst = Status::Success;
    while let Some(first) = tasks.next() {
        let mut batch = match first {
            Ok(task) => vec![task],
            Err(error) => {
                worst = worst.max(Status::of(Err(error)));
                continue;
            }
        };
        // Salvage reports its losses as it goes.
        if tasks.peek().is_some()
            && !coding.is_salvage()
            && let Some(entries) = batch[0].entries()
        {
            let mut taken: HashSet<Entry> = entries.into_iter().collect();
            let mut is_independent = |task: &Task| {
                let entries = task.entries();
                entries.is_some_and(|entries| entries.into_iter().all(|entry| taken.insert(entry)))
            };
            while batch.len() < BATCH
                && let Some(Ok(task)) =
                    tasks.next_if(|next| next.as_ref().is_ok_and(&mut is_independent))
            {
                batch.push(task);
            }
        }
        for (notes, outcome) in side_by_side(&batch, coding, &job) {
            notes.say();
            worst = worst.max(Status::of(outcome));
        }
    }
    worst
}

fn side_by_side(
    batch: &[Task],
    coding: &Coding,
    job: &(impl Fn(&Task, &Coding, &mut Notes) -> Result<()> + Sync),
) -> Vec<(Notes, Result<()>)> {
    let run = |task: &Task, coding: &Coding| {
        let mut notes = Notes::default();
        let outcome = job(task, coding, &mut notes);
        (notes, outcome)
    };
    if let [task] = batch {
        return vec![run(task, coding)];
    }
    let each = coding.on_one_thread();
    let results: Vec<OnceLock<_>> = batch.iter().map(|_| OnceLock::new()).collect();
    coding.options.side_by_side(batch.len(), &|index| {
        _ = results[index].set(run(&batch[index], &each))
    });
    results
        .into_iter()
        .filter_map(OnceLock::into_inner)
        .collect()
}
