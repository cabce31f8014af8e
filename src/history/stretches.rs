//! The changes that match a pattern, from the newest commits to the oldest.

use std::ops::RangeInclusive;

use crate::commit::CommitId;
use crate::engine::store_files::{
    Budget, HistoryIndex, Question, Record, Replacement, Statement, Timeline,
};
use crate::error::{Error, Result};
use crate::term::GraphKey;

/// How many commits the first stretch and any other have at most, where they are not indexed.
const FIRST_LENGTH: u64 = 1 << 10;
const MAX_LENGTH: u64 = 1 << 18;

/// Goes back through the history, a run of commits at a time.
pub(super) struct Stretches {
    /// The newest commit that has not been read.
    unread: CommitId,
    length: u64,
    /// The newest commit that is known to be damaged. The commits after it come first.
    damaged: Option<CommitId>,
}

/// What one run of commits did.
pub(super) struct Stretch<T> {
    /// In no order.
    pub changes: Vec<(CommitId, GraphKey, T)>,
    /// Oldest first.
    pub replacements: Vec<(CommitId, Replacement)>,
}

impl Stretches {
    pub fn new(last: CommitId) -> Self {
        Self { unread: last, length: FIRST_LENGTH, damaged: None }
    }

    /// The next older stretch, with what `pick` makes of each change. It is told whether the change
    /// is an assert. `None` at the oldest commit that has not been pruned.
    pub fn next<T>(
        &mut self,
        timeline: &mut Timeline,
        question: Question,
        budget: Budget,
        mut pick: impl FnMut(&GraphKey, bool, Statement) -> Option<T>,
    ) -> Result<Option<Stretch<T>>> {
        self.read(timeline, |index, commits| {
            let (mut changes, mut replacements) = (Vec::new(), Vec::new());
            index.read(commits, question, budget, &mut |commit, graph, record| {
                let picked = match record {
                    Record::Assert(statement) => pick(graph, true, statement),
                    Record::Retract(statement) => pick(graph, false, statement),
                    Record::Replace(replacement) => {
                        replacements.push((commit, replacement));
                        None
                    }
                    _ => None,
                };
                changes.extend(picked.map(|it| (commit, graph.clone(), it)));
                Ok(())
            })?;
            Ok(Stretch { changes, replacements })
        })
    }

    /// What `read` makes of the next older stretch. After damage it is called again with fewer commits.
    pub fn read<T>(
        &mut self,
        timeline: &mut Timeline,
        mut read: impl FnMut(&mut HistoryIndex, RangeInclusive<CommitId>) -> Result<T>,
    ) -> Result<Option<T>> {
        let index = timeline.index()?;
        let mut floor = index.floor();
        while self.unread > floor {
            let mut first = index.start_of_stretch(self.unread, self.length).max(floor.next());
            if let Some(damaged) = self.damaged {
                // A lost file may have held many commits, so its end is found by halving.
                let middle = CommitId::new(damaged.get().midpoint(self.unread.get()));
                first = first.max(middle.next().min(self.unread));
            }
            let rest = first..self.unread;
            match read(index, first..=self.unread) {
                Ok(stretch) => {
                    (self.unread, self.length) =
                        (first.previous(), MAX_LENGTH.min(self.length * 4));
                    return Ok(Some(stretch));
                }
                Err(Error::Pruned { oldest }) if oldest > floor => floor = oldest,
                Err(Error::Damaged(damage))
                    if damage.commit.is_some_and(|it| rest.contains(&it)) =>
                {
                    self.damaged = damage.commit;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }
}
