//! The commits that pass a filter, as a list and as counts over time.
//!
//! The history index has what the filter asks about. Commits that it lacks are slow to read, so an
//! answer may stop after a moment and say where the next request should go on.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, RangeInclusive};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use oxrdf::Term;
use serde_json::{Value, json};

use super::blank_nodes::parts;
use super::commits::{AUTHOR_BYTES, describe};
use super::names::Names;
use super::request::{self, within_limits};
use crate::commit::{CommitId, Timestamp};
use crate::error::{Error, Result};
use crate::history::{Commit, History, LogEntries, LogEntry, LogFilter, When};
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
    origin: LogFilter,
    /// In milliseconds since 1970.
    times: [Option<i64>; 2],
    commits: RangeInclusive<CommitId>,
}

impl Filter {
    fn of(call: &Call<'_>, history: &History) -> Result<Self, HttpError> {
        let times = [call.parameters.parsed::<i64>("since")?, call.parameters.parsed("until")?];
        let since = times[0].map(|it| Timestamp(it.saturating_mul(1000)));
        // An imported commit may have a time before that of its place, but never one after it.
        let first = match since.map(|since| history.resolve(When::Time(since.into()))) {
            None | Some(Err(Error::Pruned { .. })) => CommitId::default(),
            Some(first) => first?,
        };
        let last = call.parameters.parsed("from")?.map_or(history.last(), CommitId::new);
        Ok(Self {
            origin: LogFilter::new(
                request::graph(call, "graph")?.as_ref(),
                call.parameters.one("author")?,
            ),
            times,
            commits: first.max(history.oldest()?.next())..=last.min(history.last()),
        })
    }

    fn passes(&self, entry: &LogEntry) -> bool {
        let [since, until] = self.times;
        since.is_none_or(|since| since <= entry.time)
            && until.is_none_or(|until| entry.time < until)
            && self.origin.passes(entry)
    }

    fn passes_all(&self) -> bool {
        self.origin.passes_all() && self.times == [None; 2]
    }

    /// Visits the commits that pass, newest first. If `visit` refuses one or the moment is over, this
    /// returns the commit from which to go on.
    fn scan(
        &self,
        call: &Call<'_>,
        mut entries: LogEntries,
        mut visit: impl FnMut(&LogEntry, &mut LogEntries) -> Result<ControlFlow<()>>,
    ) -> Result<Option<u64>> {
        let start = Instant::now();
        within_limits(call, |budget| -> Result<_> {
            while let Some(stretch) = entries.next_stretch(budget)? {
                let wanted = stretch.iter().take_while(|it| self.commits.contains(&it.commit));
                for entry in wanted.filter(|it| self.passes(it)) {
                    if visit(entry, &mut entries)?.is_break() {
                        return Ok(Some(entry.commit.get()));
                    }
                }
                match stretch.last().map(|it| it.commit.previous()) {
                    Some(next) if !self.commits.contains(&next) => break,
                    Some(next) if start.elapsed() > MOMENT => return Ok(Some(next.get())),
                    _ => {}
                }
            }
            Ok(None)
        })
    }
}

pub(in crate::server) fn log(call: &Call<'_>) -> Result<Reply, HttpError> {
    let (history, limit) = (call.history()?, request::limit(call, 50)?);
    let (filter, mut commits) = (Filter::of(call, &history)?, Vec::new());
    let (last, mut next) = (*filter.commits.end(), None);
    let mut entries = history.entries(last);
    if let Some(subject) = request::term(call, "subject")? {
        commits = changes_to(call, &history, &subject, &filter, limit + 1)?;
    } else if filter.passes_all() && !entries.is_indexed(last)? {
        // So few commits are not worth building the index for.
        let log = history.log_until(last)?.take(limit + 1);
        commits = log.map(|it| call.deadline.check().and(it)).collect::<Result<_>>()?;
    } else {
        next = filter.scan(call, entries, |entry, entries| {
            if commits.len() == limit {
                return Ok(ControlFlow::Break(()));
            }
            commits.push(entries.commit(&history, entry)?);
            Ok(ControlFlow::Continue(()))
        })?;
    }
    let next = next.or(commits.get(limit).map(|it| it.number().get()));
    commits.truncate(limit);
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
            let passing =
                commits.filter(|it| it.as_ref().map_or(true, |it| filter.passes(&it.log_entry())));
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
    let filter = Filter::of(call, &history)?;
    let next = filter.scan(call, history.entries(*filter.commits.end()), |entry, _| {
        *counts.entry(start_of(entry.time, STEPS[0])).or_default() += 1;
        let is_full = authors.len() == MOST_AUTHORS;
        match entry.origin.author.as_deref().filter(|it| it.len() <= AUTHOR_BYTES) {
            Some(author) if let Some(count) = authors.get_mut(author) => *count += 1,
            Some(author) if !is_full => _ = authors.insert(author.to_owned(), 1),
            _ => {}
        }
        Ok(ControlFlow::Continue(()))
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
