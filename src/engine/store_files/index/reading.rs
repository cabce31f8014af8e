//! The two ways in which the index answers: from a segment, or from the journals where there is none.

use super::segment::Segment;
use super::{Commits, Question, Visit};
use crate::engine::store_files::CommitFrames;
use crate::error::Result;

/// Is given a run of commits, oldest first.
pub(super) trait Reading {
    /// Whether it wants so little of the commits that indexing them pays.
    fn is_selective(&self) -> bool;

    fn read_commit(&mut self, entry: &CommitFrames) -> Result<()>;

    /// Returns `false` if the segment is damaged or gone. Nothing has then been taken from it, so
    /// that the journals can take over.
    fn read_segment(&mut self, segment: &Segment, commits: &Commits) -> Result<bool>;
}

/// Hands out the records that answer a question.
pub(super) struct Answering<'a> {
    pub question: Question<'a>,
    pub visit: Visit<'a>,
}

impl Reading for Answering<'_> {
    fn is_selective(&self) -> bool {
        self.question.is_selective()
    }

    fn read_commit(&mut self, entry: &CommitFrames) -> Result<()> {
        self.question.ask(entry, self.visit)
    }

    fn read_segment(&mut self, segment: &Segment, commits: &Commits) -> Result<bool> {
        let excerpt = segment.excerpt(commits, self.question);
        let Some(runs) = excerpt.as_ref().and_then(|it| it.records(commits, self.question)) else {
            return Ok(false);
        };
        for (graph, records) in runs {
            records.into_iter().try_for_each(|(commit, it)| (self.visit)(commit, &graph, it))?;
        }
        Ok(true)
    }
}
