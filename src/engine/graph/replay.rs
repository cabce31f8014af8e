//! Builds a graph from a journal's changes, all at once.
//!
//! Every recorded change was a real one, so their order does not matter and none needs a lookup:
//! each distinct term is sought in the snapshot once, and one sort gives the net effect.

use std::sync::Arc;

use super::changes::Entry;
use super::layers::Layers;
use super::terms::NewTerms;
use super::{Changes, Graph};
use crate::engine::journal::{Record, Statement};
use crate::engine::snapshot::Snapshot;
use crate::error::Result;
use crate::term::{Row, TermId, TermTable};

#[derive(Default)]
pub(crate) struct Replay {
    terms: TermTable,
    removed: Vec<Entry>,
    added: Vec<Entry>,
}

/// How far a [`Replay`] had come.
#[derive(Clone, Copy)]
pub(crate) struct ReplayPosition(usize, usize);

impl Replay {
    /// Takes note of what a record does to the triples.
    pub fn push(&mut self, record: &Record) {
        let (old, new) = record.effect();
        let mut entry = |it: Statement| (it.keys.map(|key| self.terms.intern(key)), it.line);
        self.removed.extend(old.map(&mut entry));
        self.added.extend(new.map(&mut entry));
    }

    pub fn len(&self) -> usize {
        self.removed.len() + self.added.len()
    }

    pub fn mark(&self) -> ReplayPosition {
        ReplayPosition(self.removed.len(), self.added.len())
    }

    /// Forgets the changes since `mark`.
    pub fn rewind(&mut self, mark: ReplayPosition) {
        self.removed.truncate(mark.0);
        self.added.truncate(mark.1);
    }

    /// The bytes that it holds.
    pub fn memory(&self) -> usize {
        self.terms.memory() + self.len() * size_of::<Entry>()
    }

    /// The changes that take these back.
    pub fn reversed(self) -> Self {
        Self { terms: self.terms, removed: self.added, added: self.removed }
    }

    /// Makes the changes to any graph. `None` if they do not fit it. An error from `check`, which
    /// is called every so often, ends the work.
    pub fn apply(self, mut graph: Graph, check: &dyn Fn() -> Result<()>) -> Result<Option<Graph>> {
        if graph.next_id() == 0 && graph.base.is_none() {
            return Ok(self.finish(None)?.map(|new| Graph { properties: graph.properties, ..new }));
        }
        let changes = Changes::net(self.removed, self.added);
        let removed = changes.removed.entries().iter().map(|entry| (false, entry));
        let added = changes.added.entries().iter().map(|entry| (true, entry));
        for (done, (adds, &(triple, line))) in removed.chain(added).enumerate() {
            if done % 1024 == 0 {
                check()?;
            }
            let keys = triple.map(|id| self.terms.get(id));
            if !(if adds { graph.assert(keys, line)? } else { graph.retract(keys)?.is_some() }) {
                return Ok(None);
            }
        }
        Ok(Some(graph))
    }

    /// The net effect, as a graph of the triples that go and one of those that come. Their order
    /// does not depend on that of the changes. `None` if a triple goes or comes twice.
    pub fn sides(self) -> Result<Option<(Graph, Graph)>> {
        let changes = Changes::net(self.removed, self.added);
        let side = |entries: &[Entry]| {
            let keys = |&entry: &Entry| (entry.0.map(|id| self.terms.get(id)), entry);
            let mut sorted = Vec::from_iter(entries.iter().map(keys));
            sorted.sort_unstable();
            let mut added = Vec::from_iter(sorted.into_iter().map(|(_, entry)| entry));
            let terms = self.terms.renumber(added.iter_mut().flat_map(|(triple, _)| triple));
            Self { terms, removed: Vec::new(), added }.finish(None)
        };
        Ok(side(changes.removed.entries())?.zip(side(changes.added.entries())?))
    }

    /// `None` if the changes cannot have been made to this snapshot.
    pub fn finish(mut self, base: Option<Arc<Snapshot>>) -> Result<Option<Graph>> {
        let mut graph = base.map(Graph::new).unwrap_or_default();
        if self.len() == 0 {
            return Ok(Some(graph));
        }
        let first = graph.base_terms();
        if first > 0 {
            let (mut table, mut ids) = (TermTable::default(), Vec::with_capacity(self.terms.len()));
            for key in self.terms.ids().map(|id| self.terms.get(id)) {
                let new = || TermId(first + table.push(key, TermTable::hash(key)).0);
                ids.push(graph.find(key)?.unwrap_or_else(new));
            }
            for (triple, _) in self.removed.iter_mut().chain(&mut self.added) {
                *triple = triple.map(|id| ids[id.index()]);
            }
            self.terms = table;
        }
        let changes = Changes::net(self.removed, self.added);
        let (removed, added) = (changes.removed.entries(), changes.added.entries());
        let is_set = |entries: &[Entry]| entries.is_sorted_by(|a, b| a.0 < b.0);
        let fits = is_set(removed)
            && is_set(added)
            && removed.iter().all(|(triple, _)| graph.base_with(triple).is_some());
        let Some(kept) = graph.len.checked_sub(removed.len() as u64).filter(|_| fits) else {
            return Ok(None);
        };
        graph.len = kept + added.len() as u64;
        graph.terms = Layers::of(NewTerms { first, table: self.terms });
        graph.changes = Layers::of(changes);
        Ok(Some(graph))
    }
}

impl Graph {
    /// Whether each unflushed change fits the snapshot, which replay takes on trust.
    pub fn changes_fit(&self) -> Result<bool> {
        let changes = Changes::between(&[], &self.changes);
        let stored =
            |triple: Row| self.base_with(&triple).map_or(Ok(None), |base| base.line(triple));
        for &(triple, line) in changes.removed.entries() {
            if stored(triple)? != Some(line) {
                return Ok(false);
            }
        }
        for &(triple, _) in changes.added.entries() {
            if stored(triple)?.is_some() && changes.removed.line(triple).is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
