//! The commit that asserted each quad.

use std::collections::BTreeMap;
use std::mem::take;

use foldhash::HashMap;
use oxrdf::Quad;

use super::Commit;
use super::stretches::{Stretch, Stretches};
use crate::commit::CommitId;
use crate::engine::read::{KeyPattern, Match};
use crate::engine::store_files::{Budget, Detail, Question, Statement, StoreFiles, Timeline};
use crate::engine::{Pattern, Store};
use crate::error::Result;
use crate::term::GraphKey;

/// For each graph, the triples that have no commit yet, with their places in the answer.
type Unexplained = BTreeMap<GraphKey, HashMap<[Vec<u8>; 3], usize>>;

impl Store {
    /// Returns each quad that matches, with the last commit that asserted or loaded it.
    ///
    /// A quad has no commit if that commit has been pruned, or if its graph is not persistent. A
    /// load that found the quad there already does not count. The commits are found through the
    /// history index, back to the oldest one in the answer.
    ///
    /// # Errors
    ///
    /// [`Error::NotAttached`](crate::Error::NotAttached) if the store has no directory, and
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io) if the history
    /// cannot be read.
    pub fn blame(&self, pattern: Pattern<'_>) -> Result<Vec<(Quad, Option<Commit>)>> {
        let view = self.view();
        let mut blame = self.blame_at(view.commit())?;
        let (mut quads, mut matches) = (Vec::new(), view.matches(pattern));
        while let Some(found) = matches.next()? {
            blame.ask(&found);
            quads.push(found.quad()?);
        }
        Ok(quads.into_iter().zip(blame.answer(&pattern.keys(), Budget::UNLIMITED)?).collect())
    }

    /// For quads of the state after `last`.
    pub(crate) fn blame_at(&self, last: CommitId) -> Result<Blame> {
        let files = self.files()?;
        let (timeline, unexplained) = (files.timeline(), Unexplained::new());
        Ok(Blame { files, timeline, last, unexplained, asked: 0 })
    }
}

/// Finds the commits behind chosen quads, for one pattern after another.
pub(crate) struct Blame {
    files: StoreFiles,
    timeline: Timeline,
    last: CommitId,
    unexplained: Unexplained,
    asked: usize,
}

impl Blame {
    /// Adds a quad to those that the next answer is about.
    pub fn ask(&mut self, found: &Match) {
        if found.member.persistent {
            let triples = self.unexplained.entry(found.member.key.clone()).or_default();
            triples.insert(found.keys.map(<[u8]>::to_vec), self.asked);
        }
        self.asked += 1;
    }

    /// The commit of each quad that was asked for, in order. All of them must match `pattern`.
    pub fn answer(&mut self, pattern: &KeyPattern, budget: Budget) -> Result<Vec<Option<Commit>>> {
        let (mut answer, timeline) = (vec![None; take(&mut self.asked)], &mut self.timeline);
        let (mut unexplained, mut stretches) =
            (take(&mut self.unexplained), Stretches::new(self.last));
        let (question, mut wanted) =
            (Question { pattern, detail: Detail::Net }, <[Vec<u8>; 3]>::default());
        while !unexplained.is_empty() {
            let pick = |graph: &GraphKey, adds, change: Statement| {
                let triples = unexplained.get(graph).filter(|_| adds)?;
                change.keys.iter().zip(&mut wanted).for_each(|(key, it)| (*key).clone_into(it));
                triples.contains_key(&wanted).then(|| wanted.clone())
            };
            let Some(stretch) = stretches.next(timeline, question, budget, pick)? else { break };
            let mut commit = None::<Commit>;
            for (number, graph, place) in
                explain(stretch, &mut unexplained, timeline, pattern, budget)?
            {
                if commit.as_ref().is_none_or(|it| it.number() != number) {
                    commit =
                        Some(Commit::new(timeline.index()?.commit(number, &graph)?, &self.files));
                }
                answer[place].clone_from(&commit);
            }
        }
        Ok(answer)
    }
}

/// Takes out the triples that a stretch of commits asserted or loaded. Returns each one's commit, a
/// graph in whose journal that commit is, and its place, with the newest commit first.
fn explain(
    stretch: Stretch<[Vec<u8>; 3]>,
    unexplained: &mut Unexplained,
    timeline: &mut Timeline,
    pattern: &KeyPattern,
    budget: Budget,
) -> Result<Vec<(CommitId, GraphKey, usize)>> {
    let Stretch { changes: mut asserts, mut replacements } = stretch;
    asserts.sort_unstable_by_key(|&(commit, ..)| commit);
    let mut found = Vec::new();
    loop {
        let next = replacements.pop();
        let since = next.as_ref().map_or(CommitId::default(), |&(commit, _)| commit);
        while let Some((commit, graph, keys)) = asserts.pop_if(|it| it.0 >= since) {
            if let Some(place) = unexplained.get_mut(&graph).and_then(|it| it.remove(&keys)) {
                found.push((commit, graph, place));
            }
        }
        let Some((commit, replacement)) = next else { break };
        let Some(triples) = unexplained.get_mut(&replacement.graph).filter(|it| !it.is_empty())
        else {
            continue;
        };
        let before = timeline.before(commit, &replacement, pattern, budget)?.unwrap_or_default();
        for (keys, place) in take(triples) {
            match before.locate(keys.each_ref().map(Vec::as_slice))? {
                Some(_) => drop(triples.insert(keys, place)),
                None => found.push((commit, GraphKey::ledger(), place)),
            }
        }
    }
    unexplained.retain(|_, triples| !triples.is_empty());
    Ok(found)
}
