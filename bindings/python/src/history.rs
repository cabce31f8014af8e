//! Commits, and the changes between two states.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use pyo3::prelude::*;
use tripledger::history::{self, Change, Commit, Diff, GraphSummary, When};
use tripledger::oxrdf::{Literal, Quad};
use tripledger::{CommitId, Error};

use crate::convert::{self, Object};
use crate::error::{Outcome, guard};
use crate::process::Local;
use crate::table::{Table, TableBuilder};
use crate::{background, files};

/// A commit's number, time, message, author and changes.
pub type CommitParts = (u64, SystemTime, Option<String>, Option<String>, Changes);

pub fn commit_parts(commit: Commit) -> CommitParts {
    let (message, author) =
        (commit.message().map(str::to_owned), commit.author().map(str::to_owned));
    (
        commit.number().get(),
        commit.time(),
        message,
        author,
        Changes(Local::new(Source::Commit(commit))),
    )
}

/// The commits of a store up to one moment.
#[pyclass(frozen, module = "tripledger._native")]
pub struct History(pub Local<history::History>);

impl History {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(history::History) -> tripledger::Result<T> + Send + 'static,
    ) -> Outcome<T> {
        let history = self.0.get()?.clone();
        background::run(py, move |_| Ok(work(history)?))
    }
}

#[pymethods]
impl History {
    fn resolve(&self, py: Python<'_>, when: &str) -> Outcome<u64> {
        let when: When = when.parse()?;
        self.run(py, move |history| Ok(history.resolve(when)?.get()))
    }

    fn commit(&self, py: Python<'_>, number: u64) -> Outcome<CommitParts> {
        self.run(py, move |history| history.commit(CommitId::new(number)).map(commit_parts))
    }

    fn log(&self, py: Python<'_>, until: u64, subject: Option<Object<'_>>) -> Outcome<Log> {
        let subject = subject.as_ref().map(convert::resource).transpose()?;
        let log = self.run(py, move |history| {
            Ok(subject.iter().fold(history.log_until(CommitId::new(until))?, history::Log::subject))
        })?;
        Ok(Log(Local::new(Arc::new(log.into()))))
    }

    fn diff(&self, py: Python<'_>, start: u64, end: u64) -> Outcome<Changes> {
        self.run(py, move |it| {
            it.diff(CommitId::new(start), CommitId::new(end)).map(Changes::of_diff)
        })
    }

    fn follow(&self, py: Python<'_>, after: u64) -> Outcome<Follower> {
        let follow = self.run(py, move |history| history.follow(CommitId::new(after)))?;
        Ok(Follower(Local::new(follow.into())))
    }
}

/// Commits, newest first.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Log(Local<Arc<Mutex<history::Log>>>);

#[pymethods]
impl Log {
    /// The next commits. There are fewer than `count` only at the end.
    fn fetch(&self, py: Python<'_>, count: usize) -> Outcome<Vec<CommitParts>> {
        let log = self.0.get()?.clone();
        background::run(py, move |_| {
            log.lock().by_ref().take(count).map(|it| Ok(commit_parts(it?))).collect()
        })
    }
}

/// Commits, oldest first, as they are made.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Follower(Local<Mutex<history::Follow>>);

#[pymethods]
impl Follower {
    /// Waits for at most `timeout`, which should be short, since signals wait as long.
    fn next(&self, py: Python<'_>, timeout: Duration) -> Outcome<Option<CommitParts>> {
        let follow = self.0.get()?;
        py.detach(|| guard(|| Ok(follow.lock().next_commit(timeout)?.map(commit_parts))))
    }
}

#[derive(Clone)]
enum Source {
    Commit(Commit),
    Diff(Box<Diff>),
}

/// What one commit changed, or what differs between two states.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Changes(Local<Source>);

impl Changes {
    pub fn of_diff(diff: Diff) -> Self {
        Self(Local::new(Source::Diff(diff.into())))
    }
}

#[pymethods]
impl Changes {
    /// Each graph with the numbers of triples that it gains and loses.
    fn graphs<'py>(&self, py: Python<'py>) -> Outcome<Vec<(Object<'py>, u64, u64)>> {
        let summaries = match self.0.get()?.clone() {
            Source::Commit(commit) => guard(|| Ok(commit.graphs())),
            Source::Diff(diff) => background::run(py, move |_| Ok(diff.graph_summaries()?)),
        }?;
        let parts = |it: &GraphSummary| {
            Ok((convert::from_graph(py, it.name().clone())?, it.asserted(), it.retracted()))
        };
        summaries.iter().map(parts).collect()
    }

    /// A row for each of the first changed quads: whether it is added, and its four parts.
    fn table(&self, py: Python<'_>, limit: Option<usize>) -> Outcome<Table> {
        let source = self.0.get()?.clone();
        background::run(py, move |caller| {
            let mut table = TableBuilder::new(5);
            let mut failure = None;
            let visit = |change| {
                let (is_added, quad) = match change {
                    Change::Assert(quad) => (true, quad),
                    Change::Retract(quad) => (false, quad),
                    _ => return Ok(()),
                };
                if Some(table.rows()) == limit || caller.cancel.is_cancelled() {
                    return Err(Error::Cancelled);
                }
                failure = push(&mut table, is_added, quad).err();
                if failure.is_some() { Err(Error::Cancelled) } else { Ok(()) }
            };
            let outcome = match &source {
                Source::Commit(commit) => commit.for_each_change(visit),
                Source::Diff(diff) => diff.for_each_change(visit),
            };
            match (failure, outcome) {
                (Some(failure), _) => Err(failure),
                (None, Ok(()) | Err(Error::Cancelled)) => Ok(table.finish()),
                (None, Err(error)) => Err(error.into()),
            }
        })
    }

    fn write_patch(&self, py: Python<'_>, write: Py<PyAny>) -> Outcome<()> {
        let source = self.0.get()?.clone();
        background::run(py, move |caller| {
            files::write_to(write, caller, |out| match &source {
                Source::Commit(commit) => commit.write_patch(out),
                Source::Diff(diff) => diff.write_patch(out),
            })
        })
    }
}

fn push(table: &mut TableBuilder, is_added: bool, quad: Quad) -> Outcome<()> {
    let Quad { subject, predicate, object, graph_name } = quad;
    let (is_added, graph) = (Literal::from(is_added).into(), convert::name_of(graph_name));
    table.push(&[Some(is_added), Some(subject.into()), Some(predicate.into()), Some(object), graph])
}
