//! The commits of a log that were made in one graph or by one author.

use oxrdf::GraphName;

use super::entries::{LogEntries, LogFilter};
use super::{Commit, Log};
use crate::commit::CommitId;
use crate::engine::store_files::Budget;
use crate::error::Result;

/// The index is asked after this many commits in a row have not passed. A skip costs more than
/// reading a few commits, since it takes a search in every journal.
const MOST_MISSES: u64 = 256;

struct Search {
    log: Log,
    filter: LogFilter,
    first: CommitId,
    /// How many commits in a row have not passed.
    misses: u64,
    /// `None` once the index has met damage, which reading every commit then reports in its place.
    entries: Option<LogEntries>,
    /// What passes of the last stretch of entries, with the newest at the end.
    found: Vec<CommitId>,
}

impl Log {
    /// Only the commits from `first` on that have a record in `graph`, and an author who contains
    /// `author` in upper or lower case. The history index leads across long runs of other commits.
    #[doc(hidden)]
    pub fn search(
        self,
        first: CommitId,
        graph: Option<&GraphName>,
        author: Option<&str>,
    ) -> impl Iterator<Item = Result<Commit>> + use<> {
        let (filter, entries) = (LogFilter::new(graph, author), Some(self.entries()));
        Search { log: self, filter, first, misses: 0, entries, found: Vec::new() }
    }
}

impl Search {
    /// The newest commit before `end` that passes, or else commit 0.
    fn newest_before(&mut self, end: CommitId) -> Option<CommitId> {
        let mut has_more = true;
        loop {
            self.found.truncate(self.found.partition_point(|&it| it < end));
            if !self.found.is_empty() || !has_more {
                return Some(self.found.last().copied().unwrap_or_default());
            }
            let mut entries = self.entries.take()?;
            let stretch = entries.next_stretch(Budget::UNLIMITED).ok()?.unwrap_or_default();
            let passing = stretch.iter().rev().filter(|it| self.filter.passes(it));
            self.found = passing.map(|it| it.commit).collect();
            has_more = stretch.last().is_some_and(|it| it.commit > self.first);
            self.entries = Some(entries);
        }
    }
}

impl Iterator for Search {
    type Item = Result<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let commit = match self.log.next()? {
                Ok(commit) if commit.number() < self.first => return None,
                Ok(commit) => commit,
                error => return Some(error),
            };
            if self.filter.passes_all() || self.filter.passes(&commit.log_entry()) {
                self.misses = 0;
                return Some(Ok(commit));
            }
            self.misses += 1;
            if self.misses == MOST_MISSES
                && let Some(wanted) = self.newest_before(commit.number())
            {
                self.log.skip_to(Some(wanted).filter(|&it| it >= self.first)?);
            }
        }
    }
}
