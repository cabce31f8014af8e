//! The time, author and graphs of each commit, which the history index has without the commits.

use super::stretches::Stretches;
use super::{Commit, History};
use crate::commit::CommitId;
use crate::engine::store_files::{Budget, LogEntry, StoreFiles, Timeline};
use crate::error::Result;
use crate::term::GraphKey;

pub(crate) struct LogEntries {
    files: StoreFiles,
    timeline: Timeline,
    stretches: Stretches,
}

impl History {
    /// The entries from that of `last` backwards.
    pub(crate) fn entries(&self, last: CommitId) -> LogEntries {
        let (files, stretches) = (self.files.clone(), Stretches::new(last.min(self.last)));
        LogEntries { timeline: files.timeline(), files, stretches }
    }
}

impl LogEntries {
    /// The entries of the next older run of commits, newest first.
    pub fn next_stretch(&mut self, budget: Budget) -> Result<Option<Vec<LogEntry>>> {
        self.stretches.read(&mut self.timeline, |index, commits| {
            Ok(index.log(commits, budget)?.into_iter().rev().collect())
        })
    }

    pub fn commit(&mut self, entry: &LogEntry) -> Result<Commit> {
        let graph = entry.origin.graphs.first().cloned().unwrap_or_else(GraphKey::ledger);
        Ok(Commit::new(self.timeline.index()?.commit(entry.commit, &graph)?, &self.files))
    }
}
