//! The time, author and graphs of each commit, which the history index has without the commits.

use oxrdf::GraphName;

use super::History;
use super::stretches::Stretches;
use crate::commit::CommitId;
use crate::engine::store_files::{Budget, LogEntry, Timeline};
use crate::error::Result;
use crate::term::GraphKey;

/// Which commits are wanted. Where a part is `None`, any commit has it.
pub(crate) struct LogFilter {
    graph: Option<GraphKey>,
    /// In lower case.
    author: Option<String>,
}

impl LogFilter {
    /// A commit must have a record in `graph`, and an author who contains `author` in either case.
    pub fn new(graph: Option<&GraphName>, author: Option<&str>) -> Self {
        Self { graph: graph.map(GraphKey::new), author: author.map(str::to_lowercase) }
    }

    pub fn passes(&self, LogEntry { origin, .. }: &LogEntry) -> bool {
        let is_by = |part: &String| {
            origin.author.as_ref().is_some_and(|it| it.to_lowercase().contains(part))
        };
        self.graph.as_ref().is_none_or(|it| origin.graphs.contains(it))
            && self.author.as_ref().is_none_or(is_by)
    }

    pub fn passes_all(&self) -> bool {
        self.graph.is_none() && self.author.is_none()
    }
}

pub(crate) struct LogEntries {
    timeline: Timeline,
    stretches: Stretches,
}

impl History {
    /// The entries from that of `last` backwards.
    pub(crate) fn entries(&self, last: CommitId) -> LogEntries {
        LogEntries {
            timeline: self.files.timeline(),
            stretches: Stretches::new(last.min(self.last)),
        }
    }

    /// As [`commit`](Self::commit). If the index has the commit, only its own journals are searched.
    #[cfg(feature = "server")]
    pub(crate) fn commit_by_index(&self, commit: CommitId) -> Result<super::Commit> {
        let mut entries = self.entries(commit);
        let stretch = match entries.is_indexed(commit)? {
            true => entries.next_stretch(Budget::UNLIMITED)?.unwrap_or_default(),
            false => Vec::new(),
        };
        match stretch.first().filter(|it| it.commit == commit) {
            Some(entry) => entries.commit(self, entry),
            None => self.commit(commit),
        }
    }
}

impl LogEntries {
    /// Whether a commit's entry can be had without building a part of the index.
    #[cfg(feature = "server")]
    pub fn is_indexed(&mut self, commit: CommitId) -> Result<bool> {
        Ok(self.timeline.index()?.has(commit))
    }

    /// The entries of the next older run of commits, newest first.
    pub fn next_stretch(&mut self, budget: Budget) -> Result<Option<Vec<LogEntry>>> {
        self.stretches.read(&mut self.timeline, |index, commits| {
            Ok(index.log(commits, budget)?.into_iter().rev().collect())
        })
    }

    /// The commit that an entry of this history stands for.
    #[cfg(feature = "server")]
    pub fn commit(&mut self, history: &History, entry: &LogEntry) -> Result<super::Commit> {
        let graph = entry.origin.graphs.first().cloned().unwrap_or_else(GraphKey::ledger);
        Ok(super::Commit::new(self.timeline.index()?.commit(entry.commit, &graph)?, &history.files))
    }
}
