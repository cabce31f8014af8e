//! Commits from the newest to the oldest.

use std::fmt;

use oxrdf::TermRef;

use super::entries::LogEntries;
use super::subject::SubjectLog;
use super::{Commit, History};
use crate::commit::CommitId;
use crate::engine::store_files::{Budget, CommitFrames, CommitIter};
use crate::error::{Error, Result};
use crate::term::key;

const FIRST_STRETCH: u64 = 16;
const LONGEST_STRETCH: u64 = 16 << 10;
/// A stretch that held more than this is followed by a shorter one.
const STRETCH_BYTES: usize = 16 << 20;

/// A store's commits, newest first, back to the oldest that has not been pruned.
pub struct Log {
    history: History,
    commit_iter: CommitIter,
    /// Journals are read forwards, a stretch of commits at a time.
    stretch: Vec<CommitFrames>,
    length: u64,
    /// The newest commit that has not been read, and the one at which to stop.
    unread: CommitId,
    floor: CommitId,
    subject: Option<Box<SubjectLog>>,
}

impl Log {
    pub(super) fn new(history: History) -> Self {
        let (unread, floor) = (history.last, CommitId::default());
        let commit_iter = history.files.commits(unread..=unread);
        Self {
            history,
            commit_iter,
            stretch: Vec::new(),
            length: FIRST_STRETCH,
            unread,
            floor,
            subject: None,
        }
    }

    /// Only the commits that assert or retract a triple with this subject. A load or a drop counts
    /// if it leaves the subject with other triples than before. They are found through the history
    /// index. A second call takes the place of the first.
    #[must_use]
    pub fn subject<'a>(self, term: impl Into<TermRef<'a>>) -> Self {
        // No graph holds a term beyond the limits, and none holds the empty key.
        let key = key::of(term.into()).unwrap_or_default();
        let next = match &self.subject {
            Some(log) => log.unseen,
            None => self.stretch.last().map_or(self.unread, |entry| entry.meta.commit),
        };
        Self { subject: Some(Box::new(SubjectLog::new(&self.history.files, next, key))), ..self }
    }

    /// The entries of this log's commits, from its start.
    pub(super) fn entries(&self) -> LogEntries {
        self.history.entries(self.history.last)
    }

    /// Leaves out the commits after `commit`.
    pub(super) fn skip_to(&mut self, commit: CommitId) {
        self.stretch.truncate(self.stretch.partition_point(|it| it.meta.commit <= commit));
        if commit < self.unread {
            (self.unread, self.length) = (commit, FIRST_STRETCH);
        }
        self.subject.iter_mut().for_each(|log| log.unseen = log.unseen.min(commit));
    }

    fn read_stretch(&mut self) -> Result<()> {
        let before = CommitId::new(self.unread.get().saturating_sub(self.length)).max(self.floor);
        self.commit_iter.select(before.next()..=self.unread);
        self.stretch =
            std::iter::from_fn(|| self.commit_iter.next().transpose()).collect::<Result<_>>()?;
        let is_small = self.stretch.iter().map(CommitFrames::size).sum::<usize>() < STRETCH_BYTES;
        self.length =
            if is_small { LONGEST_STRETCH.min(self.length * 2) } else { self.length.div_ceil(4) };
        self.unread = before;
        Ok(())
    }

    /// The next commit. The search for one that changes the subject keeps to `budget`.
    pub(crate) fn next_within(&mut self, budget: Budget) -> Option<Result<Commit>> {
        if let Some(log) = &mut self.subject {
            return log.next(budget);
        }
        while self.stretch.is_empty() && self.unread > self.floor {
            match self.read_stretch() {
                Ok(()) => {}
                Err(Error::Pruned { oldest }) => self.floor = oldest,
                // The commits after a damaged one come first.
                Err(Error::Damaged(damage)) if damage.commit.is_some_and(|it| it < self.unread) => {
                    self.length = self.unread.get() - damage.commit.unwrap_or_default().get();
                    self.commit_iter = self.history.files.commits(self.unread..=self.unread);
                }
                Err(error) => {
                    self.floor = self.unread;
                    return Some(Err(error));
                }
            }
        }
        self.stretch.pop().map(|entry| Ok(Commit::new(entry, &self.history.files)))
    }
}

impl Iterator for Log {
    type Item = Result<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_within(Budget::UNLIMITED)
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").field("history", &self.history).finish_non_exhaustive()
    }
}
