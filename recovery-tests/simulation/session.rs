//! Work on an attached store, with the model kept in step and the promises written down.

use std::sync::{Arc, Mutex};
use std::thread;

use tripledger::{Durability, Error, Flush, Store, Transaction};

use super::{Change, Dice, GRAPHS, Oracle, SimulatedDisk, State, Violation, graph_name};

#[derive(Clone, Debug)]
pub enum Step {
    Commit(Vec<Change>),
    /// Of one graph or of all.
    Flush(Option<usize>),
    /// A flush of all, and a commit just as it creates the file whose name has this in it.
    FlushAround(&'static str, Vec<Change>),
    /// A thread for each list. This alone does not repeat exactly from a seed.
    Together(Vec<Vec<Step>>),
}

impl Step {
    pub fn draw(dice: &mut Dice, count: usize) -> Vec<Self> {
        let mut steps = Vec::new();
        for _ in 0..count {
            let graph = dice.below(GRAPHS);
            match dice.below(24) {
                17 => steps.push(Self::Flush(None)),
                18 => steps.push(Self::Flush(Some(graph))),
                19 => steps.push(Self::FlushAround(".trp.new", Change::draw(dice, true))),
                20 => {
                    // The flush is replacing files then, and a second replacement would wait for it.
                    let file = dice.pick(&["state.", ".jrn.zst"]);
                    steps.push(Self::FlushAround(file, Change::draw(dice, false)));
                }
                // Enough commits to one journal for it to be preallocated.
                21 if dice.one_in(4) => {
                    steps.extend((0..10).map(|n| Self::Commit(vec![Change::Toggle(graph, n)])));
                }
                _ => steps.push(Self::Commit(Change::draw(dice, true))),
            }
        }
        steps
    }

    /// Three threads that commit, drop and flush at once.
    pub fn draw_together(dice: &mut Dice) -> Self {
        let step = |dice: &mut Dice| match dice.one_in(5) {
            true => Self::Flush(None),
            false => Self::Commit(Change::draw(dice, true)),
        };
        Self::Together((0..3).map(|_| (0..4).map(|_| step(dice)).collect()).collect())
    }
}

pub struct Session {
    pub store: Store,
    disk: SimulatedDisk,
    durability: Durability,
    /// What the next transaction starts from, and the states on disk. Only the transaction that has
    /// the store's turn changes them.
    pub model: Mutex<(State, Oracle)>,
}

impl Session {
    pub fn new(store: Store, disk: SimulatedDisk, durability: Durability, oracle: Oracle) -> Self {
        let model = Mutex::new((*oracle.states.last().unwrap(), oracle));
        let session = Self { store, disk, durability, model };
        session.promise(session.store.view().commit().get(), true);
        session
    }

    fn promise(&self, commit: u64, is_synced: bool) {
        let promise = &mut self.disk.machine().promise;
        promise.acknowledged = promise.acknowledged.max(Some(commit));
        if is_synced || self.durability == Durability::Full {
            promise.durable = promise.durable.max(Some(commit));
        }
    }

    pub fn run(self: &Arc<Self>, step: &Step) -> Result<(), Violation> {
        match step {
            Step::Commit(changes) => self.commit(|state, tx| state.apply(tx, changes)),
            Step::Flush(graph) => self.flush(*graph),
            Step::FlushAround(file, changes) => {
                let outcome = Arc::new(Mutex::new(Ok(())));
                let (session, step, result) =
                    (self.clone(), Step::Commit(changes.clone()), outcome.clone());
                let interlude = move || *result.lock().unwrap() = session.run(&step);
                self.disk.machine().interlude = Some((file, Box::new(interlude)));
                let flushed = self.flush(None);
                let unused = self.disk.machine().interlude.take();
                drop(unused);
                flushed.and(std::mem::replace(&mut outcome.lock().unwrap(), Ok(())))
            }
            Step::Together(lists) => thread::scope(|scope| {
                self.disk.machine().is_slow = true;
                let run = |steps: &[Step]| steps.iter().try_for_each(|step| self.run(step));
                let threads: Vec<_> = lists.iter().map(|it| scope.spawn(move || run(it))).collect();
                threads.into_iter().try_for_each(|thread| thread.join().unwrap())
            }),
        }
    }

    fn commit(
        &self,
        work: impl FnOnce(&mut State, &mut Transaction<'_>) -> tripledger::Result<()>,
    ) -> Result<(), Violation> {
        let (mut states, mut last) = (None, 0);
        let result = self.store.transaction(|tx| {
            let (head, oracle) = &mut *self.model.lock().unwrap();
            let (before, mut after) = (*head, *head);
            last = tx.commit().get();
            work(&mut after, tx)?;
            oracle.states.truncate(last as usize + 1);
            oracle.states.push(after.on_disk());
            (*head, states) = (after, Some((before, after)));
            State::of(tx)
        });
        match (result, states) {
            (Ok(committed), Some((before, after))) => {
                let number = committed.number().map(|number| number.get());
                self.promise(number.unwrap_or(last), false);
                // Whatever can be seen has been promised, also the commits of other threads.
                self.promise(self.store.view().commit().get(), false);
                let is_right = *committed.value() == after.in_memory()
                    && number.map_or(before.on_disk() == after.on_disk(), |it| it == last + 1);
                Violation::unless(is_right, || format!("{committed:x?} should be {after:x?}"))
            }
            (Err(error @ Error::OutcomeUnknown { .. }), _) => self.excuse("a commit", error),
            (result, states) => {
                // Any other error says that nothing has changed.
                if let Some((before, _)) = states {
                    let (head, oracle) = &mut *self.model.lock().unwrap();
                    *head = before;
                    oracle.states.truncate(last as usize + 1);
                }
                self.excuse("a commit", result.unwrap_err())
            }
        }
    }

    fn flush(&self, graph: Option<usize>) -> Result<(), Violation> {
        let which = graph.map_or(Flush::all(), |graph| Flush::graph(graph_name(graph)));
        self.settle("a flush", || self.store.flush(which).map(drop))
    }

    /// Runs a call that makes all commits before it durable.
    pub fn settle(
        &self,
        what: &'static str,
        call: impl FnOnce() -> tripledger::Result<()>,
    ) -> Result<(), Violation> {
        let last = self.store.view().commit().get();
        match call() {
            Ok(()) => self.promise(last, true),
            Err(Error::NoSuchGraph(_)) => {}
            Err(error) => self.excuse(what, error)?,
        }
        Ok(())
    }

    fn excuse(&self, what: &'static str, error: Error) -> Result<(), Violation> {
        excuse(&self.disk, what, error)
    }
}

/// An error is in order only after the disk has failed, and must then say so.
pub fn excuse(disk: &SimulatedDisk, what: &'static str, error: Error) -> Result<(), Violation> {
    let blames_disk = match &error {
        Error::OutcomeUnknown { cause, .. } | Error::WritesStopped { cause, .. } => {
            matches!(**cause, Error::Io { .. })
        }
        error => matches!(error, Error::Io { .. }),
    };
    let is_excused = blames_disk && disk.machine().has_failed;
    if is_excused { Ok(()) } else { Err(Violation::Refused(what, error)) }
}
