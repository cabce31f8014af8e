//! Attaching and closing, and the calls that need a whole store.

use std::path::PathBuf;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use pyo3::prelude::*;
use tripledger::care::CheckReport;
use tripledger::history::{Merge, Side, Undo, When};
use tripledger::{CommitId, Durability, Error, Flush, Options};

use crate::background;
use crate::convert::{self, Object, Parts, Selection};
use crate::error::{Failure, Outcome, warn};
use crate::history::{CommitParts, History, commit_parts};
use crate::process::Local;
use crate::session::{End, Session};
use crate::transaction::Transaction;
use crate::view::{Matches, View};

struct Open {
    store: Arc<tripledger::Store>,
    /// The transaction that is open, and those that wait for their turn.
    sessions: Vec<Weak<Session>>,
}

/// A store, which holds `None` once it is closed.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Store(Local<Mutex<Option<Open>>>);

#[pyfunction]
pub fn attach(
    py: Python<'_>,
    path: PathBuf,
    read_only: bool,
    is_relaxed: bool,
    author: Option<String>,
    auto_flush: Option<u64>,
) -> Outcome<Store> {
    let durability = if is_relaxed { Durability::Relaxed } else { Durability::Full };
    let options = Options::new().read_only(read_only).durability(durability);
    let options = author.into_iter().fold(options, Options::author);
    let options = auto_flush.into_iter().filter(|_| !read_only).fold(options, Options::auto_flush);
    let store = background::run(py, move |_| Ok(options.attach(path)?))?;
    let left_out = store.attach_report().whole_commits_left_out();
    if left_out > 0 {
        let advice = "`tripledger repair` can save them";
        warn(
            py,
            &format!("{left_out} whole commits follow a damaged one, and are left out; {advice}"),
        )?;
    }
    Ok(Store::new(store))
}

#[pyfunction]
pub fn in_memory() -> Store {
    Store::new(tripledger::Store::in_memory())
}

/// A sentence for each place where the store is damaged.
#[pyfunction]
pub fn check(py: Python<'_>, path: PathBuf) -> Outcome<Vec<String>> {
    background::run(py, move |_| {
        let report = Options::new().check(path)?;
        Ok(report.problems().iter().map(ToString::to_string).chain(left_out(&report)).collect())
    })
}

fn left_out(report: &CheckReport) -> Option<String> {
    let in_journals = report.attach_report().map_or(0, |it| it.whole_commits_left_out());
    let count = in_journals + report.whole_commits_set_aside();
    (count > 0).then(|| format!("{count} whole commits follow a damaged one, and are left out"))
}

impl Store {
    fn new(store: tripledger::Store) -> Self {
        Self(Local::new(Mutex::new(Some(Open { store: store.into(), sessions: Vec::new() }))))
    }

    #[inline]
    fn with<T>(&self, work: impl FnOnce(&mut Open) -> Outcome<T>) -> Outcome<T> {
        self.0
            .get()?
            .lock()
            .as_mut()
            .map_or_else(|| Err(Failure::own("ClosedError", "the store is closed")), work)
    }

    fn store(&self) -> Outcome<Arc<tripledger::Store>> {
        self.with(|open| Ok(open.store.clone()))
    }

    /// For a call that takes the write lock.
    fn writer(&self) -> Outcome<Arc<tripledger::Store>> {
        self.with(|open| {
            open.sessions.retain(|session| session.upgrade().is_some_and(|it| it.is_open()));
            if open.sessions.iter().filter_map(Weak::upgrade).any(|it| it.blocks_this_thread()) {
                return Err(Error::AlreadyWriting.into());
            }
            Ok(open.store.clone())
        })
    }

    fn directory(&self) -> Outcome<PathBuf> {
        Ok(self.store()?.directory().ok_or(Error::NotAttached)?)
    }
}

#[pymethods]
impl Store {
    fn is_closed(&self) -> bool {
        self.with(|_| Ok(())).is_err()
    }

    /// In the child of a fork, this does nothing.
    fn close(&self, py: Python<'_>) -> Outcome<()> {
        let Some(open) = self.0.get().ok().and_then(|open| open.lock().take()) else {
            return Ok(());
        };
        open.sessions.iter().filter_map(Weak::upgrade).for_each(|it| _ = it.end(End::Close));
        background::run(py, move |_| Ok(open.store.detach()?))
    }

    fn path(&self) -> Outcome<Option<PathBuf>> {
        Ok(self.store()?.directory())
    }

    fn view(&self) -> Outcome<View> {
        self.with(|open| Ok(open.store.view())).map(View::new)
    }

    /// As that of a view, for which no object is then made.
    fn quads(&self, parts: Parts<'_>) -> Outcome<Matches> {
        Matches::of_pattern(&self.with(|open| Ok(open.store.view()))?, &parts)
    }

    fn begin(&self, py: Python<'_>) -> Outcome<Transaction> {
        let store = self.writer()?;
        if let Some(error) = store.take_flush_error() {
            warn(py, &format!("an automatic flush has failed: {}", error.without_hint()))?;
        }
        let transaction = self.with(|open| {
            let session = Session::start(store)?;
            open.sessions.push(Arc::downgrade(&session));
            Ok(Transaction::new(session))
        })?;
        transaction.session()?.await_turn(py)?;
        Ok(transaction)
    }

    fn refresh(&self, py: Python<'_>) -> Outcome<u64> {
        let store = self.store()?;
        background::run(py, move |_| Ok(store.refresh()?.get()))
    }

    fn history(&self, py: Python<'_>) -> Outcome<History> {
        let store = self.store()?;
        background::run(py, move |_| Ok(History(Local::new(store.history()?))))
    }

    fn at(&self, py: Python<'_>, when: &str) -> Outcome<View> {
        let (store, when) = (self.store()?, when.parse::<When>()?);
        background::run(py, move |_| Ok(View::new(store.view_at(when)?)))
    }

    fn blame<'py>(
        &self,
        py: Python<'py>,
        parts: Parts<'py>,
    ) -> Outcome<Vec<(Object<'py>, Option<CommitParts>)>> {
        let store = self.store()?;
        let selection = Selection::new(&parts, &store.view())?;
        let found = background::run(py, move |_| Ok(store.blame(selection.pattern())?))?;
        found
            .into_iter()
            .map(|(quad, by)| Ok((convert::from_quad(py, quad)?, by.map(commit_parts))))
            .collect()
    }

    fn undo(
        &self,
        py: Python<'_>,
        when: &str,
        force: bool,
        message: Option<String>,
    ) -> Outcome<Option<u64>> {
        let (store, undo) = (self.writer()?, Undo::commit(when.parse::<When>()?).force(force));
        let undo = message.into_iter().fold(undo, Undo::message);
        background::finish(py, move || Ok(store.undo(undo)?.number().map(CommitId::get)))
    }

    fn merge(
        &self,
        py: Python<'_>,
        path: PathBuf,
        prefers_ours: Option<bool>,
        message: Option<String>,
    ) -> Outcome<Option<u64>> {
        let (store, merge) =
            (self.writer()?, message.into_iter().fold(Merge::branch(path), Merge::message));
        let side = prefers_ours.map(|is_ours| if is_ours { Side::Ours } else { Side::Theirs });
        let merge = side.into_iter().fold(merge, Merge::prefer);
        background::finish(py, move || Ok(store.merge(merge)?.commit().map(CommitId::get)))
    }

    fn prune(&self, py: Python<'_>, before: &str) -> Outcome<u64> {
        let (store, before) = (self.writer()?, before.parse::<When>()?);
        background::finish(py, move || Ok(store.prune(before)?.get()))
    }

    fn flush(&self, py: Python<'_>) -> Outcome<()> {
        let store = self.writer()?;
        background::run(py, move |_| Ok(store.flush(Flush::all()).map(drop)?))
    }

    fn branch(&self, py: Python<'_>, path: PathBuf, when: Option<&str>) -> Outcome<u64> {
        let (directory, when) = (self.directory()?, when.map(str::parse::<When>).transpose()?);
        background::run(py, move |_| match when {
            Some(when) => Ok(Options::new().branch_at(directory, path, when)?.get()),
            None => Ok(Options::new().branch(directory, path)?.get()),
        })
    }

    fn backup(&self, py: Python<'_>, path: PathBuf) -> Outcome<u64> {
        let directory = self.directory()?;
        let report =
            background::run(py, move |_| Ok(Options::new().backup_with_report(directory, path)?))?;
        left_out(&report).map_or(Ok(()), |it| warn(py, &it))?;
        Ok(report.last_commit().unwrap_or_default().get())
    }
}
