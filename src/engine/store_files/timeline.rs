//! Past states, each built from the nearest one at hand and the commits in between.
//!
//! Most calls take a pattern. What they return is then right only for the quads that match it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::index::{Detail, HistoryIndex, LIGHT, Question};
use super::span::{Edits, GraphSpan, Span};
use super::{Budget, ReplacedGraphs, StoreFiles};
use crate::commit::CommitId;
use crate::engine::dataset::{Dataset, KeyPattern, Member};
use crate::engine::graph::Graph;
use crate::engine::journal::{Record, Replacement};
use crate::error::{Error, Result};
use crate::term::GraphKey;

/// It remembers what it has listed and read, so that many questions cost little more than one.
pub(crate) struct Timeline {
    files: StoreFiles,
    index: Option<HistoryIndex>,
    replaced_graphs: ReplacedGraphs,
    future: Option<Future>,
}

/// What comes after a commit: a later state, and the replacements on the way there.
struct Future {
    after: CommitId,
    end: Arc<Dataset>,
    replacements: BTreeMap<(GraphKey, CommitId), Replacement>,
}

impl Timeline {
    pub(super) fn new(files: StoreFiles) -> Self {
        let replaced_graphs = files.replaced_graphs();
        Self { files, index: None, replaced_graphs, future: None }
    }

    /// Says how the store is after every commit that will be asked about, which saves attaching it.
    pub fn end_in(&mut self, end: Arc<Dataset>) {
        self.future = Some(Future { after: end.point.commit, end, replacements: BTreeMap::new() });
    }

    pub fn index(&mut self) -> Result<&mut HistoryIndex> {
        let index = self.index.take().map_or_else(|| HistoryIndex::open(&self.files.dir), Ok)?;
        Ok(self.index.insert(index))
    }

    /// The state after `target`. `later` is a state at or after it, and `earlier` one before it.
    pub fn state(
        &mut self,
        target: CommitId,
        earlier: Option<&Dataset>,
        later: &Dataset,
        pattern: &KeyPattern,
        budget: Budget,
    ) -> Result<Dataset> {
        let (index, empty) = (self.index()?, Dataset::default());
        let earlier = Some(earlier.unwrap_or(&empty)).filter(|it| it.point.commit >= index.floor());
        let back = index.weight(target.next()..=later.point.commit, pattern);
        let Some(earlier) = earlier else { return self.rewind(later, target, pattern, budget) };
        if back > LIGHT && index.weight(earlier.point.commit.next()..=target, pattern) < back {
            return match self.advance(earlier, target, later, pattern, budget) {
                Ok(Some(state)) => Ok(state),
                // The commits on the other side may be intact, or smaller than they were taken to be.
                Ok(None) | Err(Error::Damaged(_) | Error::Limit { .. }) => {
                    self.rewind(later, target, pattern, budget)
                }
                Err(error) => Err(error),
            };
        }
        match self.rewind(later, target, pattern, budget) {
            Err(error @ Error::Limit { .. }) => {
                self.advance(earlier, target, later, pattern, budget)?.ok_or(error)
            }
            state => state,
        }
    }

    /// About how many bytes of commits [`state`](Self::state) reads, with no other state at hand.
    pub fn weight_of_state(
        &mut self,
        target: CommitId,
        later: &Dataset,
        pattern: &KeyPattern,
    ) -> Result<u64> {
        let (index, start) = (self.index()?, CommitId::default());
        let back = index.weight(target.next()..=later.point.commit, pattern);
        let can_advance = back > LIGHT && index.floor() == start;
        Ok(if can_advance { back.min(index.weight(start.next()..=target, pattern)) } else { back })
    }

    /// The state after `target`, from a later one with the commits since taken back.
    pub fn rewind(
        &mut self,
        later: &Dataset,
        target: CommitId,
        pattern: &KeyPattern,
        budget: Budget,
    ) -> Result<Dataset> {
        let last = later.point.commit;
        if target > last {
            return Err(Error::NoSuchCommit { commit: target, last });
        }
        let mut past = later.clone();
        past.point.commit = target;
        later.members().filter(|member| !member.persistent).for_each(|it| _ = past.remove(&it.key));
        for (key, span) in self.span(target.next()..=last, pattern, false, budget)?.graphs {
            let graph = match &span.replaced {
                _ if span.head.created => None,
                Some([(commit, first), _]) => self.before(*commit, first, pattern, budget)?,
                None => later.graph(&key).cloned(),
            };
            let graph = graph.map(|graph| self.fitted(&key, span.head.undo(graph, budget)?));
            put(&mut past, key, graph.transpose()?);
        }
        Ok(past)
    }

    /// The state after `target`, from an earlier one. `None` if a load lies between them whose
    /// snapshot a flush has replaced.
    fn advance(
        &mut self,
        earlier: &Dataset,
        target: CommitId,
        later: &Dataset,
        pattern: &KeyPattern,
        budget: Budget,
    ) -> Result<Option<Dataset>> {
        let mut past = earlier.clone();
        (past.point, past.attached, past.derived) =
            (later.point, later.attached, later.derived.clone());
        past.point.commit = target;
        let commits = earlier.point.commit.next()..=target;
        for (key, span) in self.span(commits, pattern, true, budget)?.graphs {
            let (graph, edits) = match span.replaced {
                None => (earlier.graph(&key).cloned(), span.head),
                Some([_, (_, Replacement { after: None, .. })]) => (None, span.tail),
                Some([_, (commit, last)]) => {
                    // Views that share a snapshot are cheap to compare.
                    let shared =
                        later.get(&key).filter(|it| it.persistent).and_then(|it| it.graph.base());
                    let shared = shared.filter(|base| base.meta().commit == commit).cloned();
                    match shared.or_else(|| self.replaced_graphs.loaded(commit, &last)) {
                        Some(snapshot) => (Some(Graph::new(snapshot)), span.tail),
                        None => return Ok(None),
                    }
                }
            };
            let graph = self.redo(&key, graph, edits, budget)?;
            put(&mut past, key, graph);
        }
        Ok(Some(past))
    }

    /// Two datasets that differ as the states after `from` and after the later `to` do. They leave
    /// out what the states have in common, except in graphs that were replaced in between.
    pub fn ends(&mut self, from: CommitId, to: CommitId, budget: Budget) -> Result<[Dataset; 2]> {
        let all = &KeyPattern::default();
        let [mut old, mut new] = [from, to].map(|commit| {
            let mut dataset = Dataset::default();
            dataset.point.commit = commit;
            dataset
        });
        for (key, span) in self.span(from.next()..=to, all, true, budget)?.graphs {
            let GraphSpan { head, replaced, tail } = span;
            let (before, after) = match replaced {
                None => {
                    let sides = head.changes.sides()?;
                    let (removed, added) = sides.ok_or_else(|| self.misfit(&key))?;
                    ((!head.created).then_some(removed), Some(added))
                }
                Some([(first_commit, first), (last_commit, last)]) => {
                    let before = match head.created {
                        true => None,
                        false => self.before(first_commit, &first, all, budget)?,
                    };
                    let before = before.map(|graph| self.fitted(&key, head.undo(graph, budget)?));
                    let before = before.transpose()?;
                    let after = self.after(last_commit, &last, all)?;
                    (before, self.redo(&key, after, tail, budget)?)
                }
            };
            put(&mut old, key.clone(), before);
            put(&mut new, key, after);
        }
        Ok([old, new])
    }

    /// A graph just before and just after `commit` replaced it.
    pub fn around(
        &mut self,
        commit: CommitId,
        replacement: &Replacement,
        pattern: &KeyPattern,
    ) -> Result<[Option<Graph>; 2]> {
        let before = self.before(commit, replacement, pattern, Budget::UNLIMITED)?;
        Ok([before, self.after(commit, replacement, pattern)?])
    }

    /// A graph just before `commit` replaced it, if it was on disk.
    pub fn before(
        &mut self,
        commit: CommitId,
        replacement: &Replacement,
        pattern: &KeyPattern,
        budget: Budget,
    ) -> Result<Option<Graph>> {
        // For a term, the index saves replaying the old journals. Without it, they tell what is wrong.
        if pattern.has_term()
            && let Some((graph, first)) = self.replaced_graphs.start(commit, replacement)
        {
            let key = &replacement.graph;
            match self.edits(key, first..=commit.previous(), pattern, budget) {
                Ok(edits) => return self.fitted(key, edits.redo(graph, budget)?).map(Some),
                Err(Error::Pruned { .. } | Error::Damaged(_)) => {}
                Err(error) => return Err(error),
            }
        }
        self.replaced_graphs.graph_within(commit, replacement, budget)
    }

    /// A graph just after `commit` replaced it, if it stayed on disk.
    pub(super) fn after(
        &mut self,
        commit: CommitId,
        replacement: &Replacement,
        pattern: &KeyPattern,
    ) -> Result<Option<Graph>> {
        if replacement.after.is_none() {
            return Ok(None);
        }
        if let Some(snapshot) = self.replaced_graphs.loaded(commit, replacement) {
            return Ok(Some(Graph::new(snapshot)));
        }
        // A flush has folded later commits into the snapshot, and they have to be taken back.
        let (key, budget) = (&replacement.graph, Budget::UNLIMITED);
        let future = self.future(commit)?;
        let next = future.replacements.range((key.clone(), commit.next())..).next();
        let snapshot = match next.filter(|((graph, _), _)| graph == key) {
            Some((&(_, later), next)) => {
                let next = next.clone();
                self.replaced_graphs.snapshot_before(later, &next)?
            }
            None => future.end.graph(key).and_then(Graph::base).cloned(),
        };
        let snapshot = snapshot.ok_or_else(|| self.misfit(key))?;
        let edits = self.edits(key, commit.next()..=snapshot.meta().commit, pattern, budget)?;
        let graph = edits.undo(Graph::new(snapshot), budget)?;
        let adds_up = |graph: &Graph| pattern.has_term() || Some(graph.len()) == replacement.after;
        self.fitted(key, graph.filter(adds_up)).map(Some)
    }

    /// It reaches back to `commit` at least.
    fn future(&mut self, commit: CommitId) -> Result<&Future> {
        let mut future = match self.future.take().filter(|it| it.end.point.commit >= commit) {
            Some(future) => future,
            None => {
                let end = self.files.present(commit)?;
                // What was listed before may lack the newest journals.
                self.index = None;
                Future { after: end.point.commit, end, replacements: BTreeMap::new() }
            }
        };
        let question = Question { pattern: &KeyPattern::default(), detail: Detail::Events };
        let mut note = |commit, graph: &GraphKey, record: Record| {
            if let Record::Replace(replacement) = record {
                future.replacements.insert((graph.clone(), commit), replacement);
            }
            Ok(())
        };
        self.index()?.read(commit.next()..=future.after, question, Budget::UNLIMITED, &mut note)?;
        future.after = future.after.min(commit);
        Ok(self.future.insert(future))
    }

    fn span(
        &mut self,
        commits: RangeInclusive<CommitId>,
        pattern: &KeyPattern,
        needs_tails: bool,
        budget: Budget,
    ) -> Result<Span> {
        let (mut span, question) =
            (Span::new(needs_tails), Question { pattern, detail: Detail::Net });
        self.index()?.read(commits, question, budget, &mut |commit, graph, record| {
            span.push(commit, graph, record, budget)
        })?;
        Ok(span)
    }

    /// What was done to one graph by commits of which none replaced it.
    fn edits(
        &mut self,
        key: &GraphKey,
        commits: RangeInclusive<CommitId>,
        pattern: &KeyPattern,
        budget: Budget,
    ) -> Result<Edits> {
        let pattern = KeyPattern { graph: Some(key.clone()), ..pattern.clone() };
        let span =
            self.span(commits, &pattern, false, budget)?.graphs.remove(key).unwrap_or_default();
        if span.replaced.is_some() { Err(self.misfit(key)) } else { Ok(span.head) }
    }

    /// A graph that may not exist yet, with edits that may create it.
    fn redo(
        &self,
        key: &GraphKey,
        graph: Option<Graph>,
        edits: Edits,
        budget: Budget,
    ) -> Result<Option<Graph>> {
        match graph.or_else(|| edits.created.then(Graph::default)) {
            Some(graph) => self.fitted(key, edits.redo(graph, budget)?).map(Some),
            None if edits.changes.len() == 0 => Ok(None),
            None => Err(self.misfit(key)),
        }
    }

    fn fitted(&self, key: &GraphKey, graph: Option<Graph>) -> Result<Graph> {
        graph.ok_or_else(|| self.misfit(key))
    }

    fn misfit(&self, key: &GraphKey) -> Error {
        let problem = "the commits of this graph do not lead to its triples";
        self.files.damage_in_history(problem).in_graph(key.name()).into()
    }
}

fn put(dataset: &mut Dataset, key: GraphKey, graph: Option<Graph>) {
    match graph {
        Some(graph) => _ = dataset.insert(Member::new(key, graph)),
        None => _ = dataset.remove(&key),
    }
}
