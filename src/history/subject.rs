//! The commits that change one subject, from the newest to the oldest.

use std::collections::BTreeSet;

use super::Commit;
use super::stretches::Stretches;
use crate::commit::CommitId;
use crate::engine::read::{Graph, KeyPattern};
use crate::engine::store_files::{Budget, Detail, Question, Replacement, StoreFiles, Timeline};
use crate::error::Result;
use crate::term::{Bounds, GraphKey};

/// Why a commit may have changed the subject.
enum Lead {
    /// It has, in this graph.
    Changed(GraphKey),
    Replaced(Replacement),
}

pub(super) struct SubjectLog {
    files: StoreFiles,
    subject: Vec<u8>,
    timeline: Timeline,
    stretches: Stretches,
    /// What is left of the last stretch, with the newest at the end.
    leads: Vec<(CommitId, Lead)>,
    /// The newest commit that may still be handed out.
    pub unseen: CommitId,
}

impl SubjectLog {
    pub fn new(files: &StoreFiles, last: CommitId, subject: Vec<u8>) -> Self {
        let (timeline, stretches) = (files.timeline(), Stretches::new(last));
        Self { files: files.clone(), subject, timeline, stretches, leads: Vec::new(), unseen: last }
    }

    /// After an error there are no more commits.
    pub fn next(&mut self, budget: Budget) -> Option<Result<Commit>> {
        self.find(budget).inspect_err(|_| self.unseen = CommitId::default()).transpose()
    }

    fn find(&mut self, budget: Budget) -> Result<Option<Commit>> {
        let pattern = KeyPattern { terms: [Some(self.subject.clone()), None, None], graph: None };
        while self.unseen.get() > 0 {
            (budget.check)()?;
            let Some((commit, lead)) = self.leads.pop() else {
                let question = Question { pattern: &pattern, detail: Detail::All };
                let stretch = self.stretches.next(
                    &mut self.timeline,
                    question,
                    budget,
                    |_, _, _| Some(()),
                )?;
                let Some(stretch) = stretch else { break };
                // A commit's changes are looked at first, which may save opening its snapshots.
                let replaced =
                    stretch.replacements.into_iter().map(|(n, it)| (n, Lead::Replaced(it)));
                let changed = stretch.changes.into_iter().map(|(n, it, ())| (n, Lead::Changed(it)));
                self.leads = replaced.chain(changed).collect();
                self.leads.sort_by_key(|&(commit, _)| commit);
                continue;
            };
            let graph = match lead {
                _ if commit > self.unseen => continue,
                Lead::Changed(graph) => graph,
                Lead::Replaced(replacement) => {
                    let graphs = self.timeline.around(commit, &replacement, &pattern)?;
                    let [before, after] = graphs.map(Option::unwrap_or_default);
                    if self.count(&before)? == self.count(&after)?
                        && self.values(&before)? == self.values(&after)?
                    {
                        continue;
                    }
                    GraphKey::ledger()
                }
            };
            self.unseen = commit.previous();
            return Ok(Some(Commit::new(
                self.timeline.index()?.commit(commit, &graph)?,
                &self.files,
            )));
        }
        Ok(None)
    }

    fn count(&self, graph: &Graph) -> Result<u64> {
        let subject = graph.find(&self.subject)?;
        Ok(subject.map_or(Ok(0), |it| graph.count(Bounds::of([Some(it), None, None])))?)
    }

    /// The subject's predicates and objects in a graph.
    fn values(&self, graph: &Graph) -> Result<BTreeSet<[Vec<u8>; 2]>> {
        let mut values = BTreeSet::new();
        let Some(subject) = graph.find(&self.subject)? else { return Ok(values) };
        let (mut scan, mut scratch) =
            (graph.scan(Bounds::of([Some(subject), None, None]))?, Default::default());
        while let Some((triple, _)) = scan.next(graph)? {
            let [_, predicate, object] = graph.keys(triple, &mut scratch)?;
            values.insert([predicate.to_vec(), object.to_vec()]);
        }
        Ok(values)
    }
}
