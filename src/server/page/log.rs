//! The commits that pass a filter, as a list and as counts over time.
//!
//! No index finds commits by author, graph or time, so the log is read for a moment only. An answer
//! says where the next request should go on, and the page shows what has been found so far.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use foldhash::HashMap;
use oxrdf::{GraphName, Term};
use serde_json::{Value, json};

use super::blank_nodes::parts;
use super::commits::{AUTHOR_BYTES, describe, milliseconds};
use super::names::Names;
use super::request::{self, within_limits};
use crate::commit::CommitId;
use crate::error::{Error, Result};
use crate::history::{Commit, History, When};
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::key;

const MOMENT: Duration = Duration::from_millis(300);
/// The lengths of time by which commits are counted, in milliseconds. Every time zone is a multiple
/// of the last.
const STEPS: [i64; 3] = [1000, 60_000, 900_000];
/// With more counts than this, the next longer step is taken.
const MOST_COUNTS: usize = 4000;
const MOST_AUTHORS: usize = 1000;

struct Filter {
    graph: Option<GraphName>,
    /// In lower case.
    author: Option<String>,
    times: [Option<SystemTime>; 2],
    commits: RangeInclusive<CommitId>,
    /// Whether the view is on the screen already, and so does not wait for this answer.
    is_patient: bool,
}

impl Filter {
    fn of(call: &Call<'_>, history: &History) -> Result<Self, HttpError> {
        let time = |name| -> Result<_, HttpError> {
            let given = call.parameters.parsed::<u64>(name)?;
            Ok(given.and_then(|it| UNIX_EPOCH.checked_add(Duration::from_millis(it))))
        };
        let times = [time("since")?, time("until")?];
        // An imported commit may have a time before that of its place, but never one after it.
        let first = match times[0].map(|since| history.resolve(When::Time(since))) {
            None | Some(Err(Error::Pruned { .. })) => CommitId::default(),
            Some(first) => first?,
        };
        let last = call.parameters.parsed("from")?.map_or(history.last(), CommitId::new);
        Ok(Self {
            graph: request::graph(call, "graph")?,
            author: call.parameters.parsed::<String>("author")?.map(|it| it.to_lowercase()),
            times,
            commits: first.max(history.oldest()?.next())..=last.min(history.last()),
            is_patient: call.parameters.parsed("patient")?.unwrap_or(false),
        })
    }

    fn passes(&self, commit: &Commit) -> bool {
        let ([since, until], time) = (self.times, commit.time());
        let is_by =
            |part: &String| commit.author().is_some_and(|it| it.to_lowercase().contains(part));
        since.is_none_or(|since| since <= time)
            && until.is_none_or(|until| time < until)
            && self.author.as_ref().is_none_or(is_by)
            && self
                .graph
                .as_ref()
                .is_none_or(|it| commit.graphs().iter().any(|graph| graph.name() == it))
    }

    /// Visits the commits that pass, newest first. If `visit` refuses one or the moment is over, this
    /// returns the commit from which to go on.
    fn scan(
        &self,
        call: &Call<'_>,
        history: &History,
        mut visit: impl FnMut(Commit) -> ControlFlow<()>,
    ) -> Result<Option<u64>> {
        let (start, mut end) = (Instant::now(), None);
        for (count, commit) in history.log_until(*self.commits.end())?.enumerate() {
            let commit = commit?;
            // Each request opens the journals anew, so a patient one goes far enough to be worth that.
            let opening = || if self.is_patient { start.elapsed() } else { Duration::ZERO };
            let end = *end.get_or_insert_with(|| start + MOMENT + opening() * 5);
            let (number, is_due) = (commit.number(), count % 256 == 255);
            if number < *self.commits.start() {
                break;
            } else if is_due {
                call.deadline.check()?;
            }
            if is_due && Instant::now() > end || self.passes(&commit) && visit(commit).is_break() {
                return Ok(Some(number.get()));
            }
        }
        Ok(None)
    }
}

pub(in crate::server) fn log(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (history, limit) = (call.history()?, request::limit(call, 50)?);
    let (filter, mut commits) = (Filter::of(call, &history)?, Vec::new());
    let mut keep = |commit| {
        if commits.len() == limit {
            return ControlFlow::Break(());
        }
        commits.push(commit);
        ControlFlow::Continue(())
    };
    let next = match request::term(call, "subject")? {
        Some(subject) => {
            let mut found = changes_to(call, &history, &subject, &filter, limit + 1)?.into_iter();
            found.find(|it| keep(it.clone()).is_break()).map(|it| it.number().get())
        }
        None => filter.scan(call, &history, keep)?,
    };
    let mut names = Names::new(call, &call.store().view())?;
    let commits = commits.iter().map(|commit| describe(commit, &mut names));
    Ok(Reply::json(json!({ "commits": commits.collect::<Result<Value>>()?, "next": next })))
}

/// The newest commits that change a resource, or the blank nodes that now belong to it.
fn changes_to(
    call: &Call<'_>,
    history: &History,
    resource: &Term,
    filter: &Filter,
    limit: usize,
) -> Result<Vec<Commit>, HttpError> {
    let (view, mut found) = (call.view()?, BTreeMap::new());
    within_limits(call, |budget| -> Result<()> {
        for part in parts(&view, resource, budget)? {
            let part = key::decode(&part).ok_or_else(Error::malformed_term)?;
            let mut log = history.log_until(*filter.commits.end())?.subject(&part);
            let commits = std::iter::from_fn(|| log.next_within(budget));
            let passing = commits.filter(|it| it.as_ref().map_or(true, |it| filter.passes(it)));
            for commit in passing.take(limit) {
                let commit = commit?;
                found.insert(commit.number(), commit);
            }
        }
        Ok(())
    })?;
    Ok(found.into_values().rev().take(limit).collect())
}

pub(in crate::server) fn activity(call: &Call<'_>) -> Result<Reply, HttpError> {
    let history = call.history()?;
    let (mut counts, mut authors) =
        (BTreeMap::<i64, u64>::new(), HashMap::<String, u64>::default());
    let next = Filter::of(call, &history)?.scan(call, &history, |commit| {
        *counts.entry(start_of(milliseconds(&commit), STEPS[0])).or_default() += 1;
        let is_full = authors.len() == MOST_AUTHORS;
        match commit.author().filter(|it| it.len() <= AUTHOR_BYTES) {
            Some(author) if let Some(count) = authors.get_mut(author) => *count += 1,
            Some(author) if !is_full => _ = authors.insert(author.to_owned(), 1),
            _ => {}
        }
        ControlFlow::Continue(())
    })?;
    for step in STEPS {
        if counts.len() > MOST_COUNTS {
            for (time, count) in std::mem::take(&mut counts) {
                *counts.entry(start_of(time, step)).or_default() += count;
            }
        }
    }
    let (counts, authors) = (Vec::from_iter(counts), Vec::from_iter(authors));
    Ok(Reply::json(json!({ "counts": counts, "authors": authors, "next": next })))
}

fn start_of(time: i64, step: i64) -> i64 {
    time - time.rem_euclid(step)
}
