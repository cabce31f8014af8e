//! Commits the inverse of an earlier commit.

use std::collections::BTreeSet;
use std::sync::Arc;

use oxrdf::GraphName;

use super::{Budget, History, When};
use crate::commit::CommitId;
use crate::engine::read::{Dataset, KeyPattern, declarations};
use crate::engine::store_files::{CommitFrames, StoreFiles};
use crate::engine::{Committed, Overlap, Store, Transaction, View, difference};
use crate::error::{Error, Result};
use crate::term::ledger::{APPLIED, INVERSE, prefix_of, tag_of};
use crate::term::{Declaration, GraphKey, Properties, key};

const CONFLICTS_SHOWN: usize = 100;

/// Which commit [`Store::undo`] takes back, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Undo {
    commit: When,
    force: bool,
    message: Option<String>,
}

impl Undo {
    /// Undoes this commit, with the message `undo(N)`.
    pub fn commit(commit: impl Into<When>) -> Self {
        Self { commit: commit.into(), force: false, message: None }
    }

    /// Goes ahead even if later commits have changed the same quads: each of them becomes present or
    /// absent as it was before the commit.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// The new commit's message.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..self }
    }
}

impl Store {
    /// Commits the inverse of any commit, even of a load or a drop. The history keeps both commits.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`] if later commits have changed the same quads and the undo is not forced.
    /// [`Error::NotAttached`], [`Error::NoSuchCommit`] or [`Error::Pruned`] if the history does not
    /// have the commit, and the errors of a [`transaction`](Self::transaction).
    pub fn undo(&self, undo: Undo) -> Result<Committed> {
        self.transaction(|tx| self.undo_in(tx, undo, Budget::UNLIMITED))
    }

    /// Makes the changes of [`undo`](Self::undo) in a transaction of this store that has no others.
    pub(crate) fn undo_in(&self, tx: &mut Transaction, undo: Undo, budget: Budget) -> Result<()> {
        let (files, present) = (self.files_for(tx)?, tx.dataset.clone());
        let history = History::up_to(files.clone(), tx.commit());
        let commit = history.commit(history.resolve(undo.commit)?)?;
        let reversal = Reversal::new(&files, &present, commit.entry(), budget)?;
        let touched = reversal.touched_since(&files, &present, undo.force, budget)?;
        tx.log(undo.message.unwrap_or_else(|| format!("undo({})", commit.number())));
        reversal.graphs.iter().try_for_each(|graph| {
            (budget.check)()?;
            reversal.apply(tx, graph, !touched.contains(graph))
        })
    }
}

/// A commit, as the states on both sides of it.
struct Reversal {
    commit: CommitId,
    before: Arc<Dataset>,
    after: Arc<Dataset>,
    graphs: BTreeSet<GraphKey>,
    replaced: BTreeSet<GraphKey>,
}

fn graphs_of(entry: &CommitFrames) -> impl Iterator<Item = GraphKey> {
    entry.frames().map(|(graph, _)| graph.clone()).chain(entry.replacements().map(|it| it.graph))
}

/// That a patch has been applied stays true when its changes are undone.
fn is_link(graph: &GraphKey, [_, predicate, _]: [&[u8]; 3]) -> bool {
    graph.is_ledger() && predicate == APPLIED
}

impl Reversal {
    fn new(
        files: &StoreFiles,
        present: &Dataset,
        entry: &CommitFrames,
        budget: Budget,
    ) -> Result<Self> {
        let (commit, graphs) = (entry.meta.commit, graphs_of(entry).collect::<BTreeSet<_>>());
        if let Some(member) =
            graphs.iter().filter_map(|graph| present.get(graph)).find(|it| !it.persistent)
        {
            let name = member.key.name().unwrap_or(GraphName::DefaultGraph);
            let reason =
                format!("the graph {name} is not persistent now; switch that on, or drop it");
            return Err(Error::invalid(format!("cannot undo commit {commit}"), reason));
        }
        let all = &KeyPattern::default();
        let after = files.timeline().rewind(present, commit, all, budget)?;
        let before = files.timeline().rewind(&after, commit.previous(), all, budget)?;
        let replaced = entry.replacements().map(|it| it.graph).collect();
        Ok(Self { commit, before: before.into(), after: after.into(), graphs, replaced })
    }

    fn changed(&self, graph: &GraphKey, keys: [&[u8]; 3]) -> Result<bool> {
        // A predicate has one inverse and an alias one namespace, so another triple can be in the way.
        let states = [&self.before, &self.after];
        if graph.is_ledger() && keys[1] == INVERSE {
            let [before, after] = states.map(|it| declarations::inverse(it, keys[0]));
            return Ok(before? != after?);
        } else if let Some((alias, _)) = prefix_of(keys).filter(|_| graph.is_ledger()) {
            let [before, after] = states.map(|it| View::new(it.clone()).prefixes());
            return Ok(before?.get(alias) != after?.get(alias));
        }
        let has =
            |dataset: &Dataset| dataset.graph(graph).map_or(Ok(None), |graph| graph.locate(keys));
        Ok(!is_link(graph, keys) && has(&self.before)?.is_some() != has(&self.after)?.is_some())
    }

    /// The graphs that later commits have touched. Unless forced, the same quads are an error.
    fn touched_since(
        &self,
        files: &StoreFiles,
        present: &Arc<Dataset>,
        force: bool,
        budget: Budget,
    ) -> Result<BTreeSet<GraphKey>> {
        let (mut touched, mut changes, mut total) = (BTreeSet::new(), Vec::new(), 0);
        files.with_timeline(|timeline| timeline.end_in(present.clone()));
        let mut commit_iter = files.commits(self.commit.next()..=present.point.commit);
        while let Some(entry) = commit_iter.next()? {
            (budget.check)()?;
            touched.extend(graphs_of(&entry));
            if force {
                continue;
            }
            let is_chosen = |graph: &GraphKey| self.graphs.contains(graph);
            entry.steps(files, &is_chosen, &mut |graph, _, keys, _| {
                if self.changed(graph, keys)? {
                    total += 1;
                    if changes.len() < CONFLICTS_SHOWN {
                        let triple = key::decode_triple(keys).ok_or_else(Error::malformed_term)?;
                        changes.push((
                            triple.in_graph(graph.name().unwrap_or_default()),
                            entry.meta.commit,
                        ));
                    }
                }
                Ok(())
            })?;
        }
        if total > 0 {
            Err(Error::Conflict { commit: self.commit, changes, total })
        } else {
            Ok(touched)
        }
    }

    /// `is_as_left` says that the graph is just as the commit left it.
    fn apply(&self, tx: &mut Transaction, graph: &GraphKey, is_as_left: bool) -> Result<()> {
        let (before, after) = (self.before.graph(graph), self.after.graph(graph));
        match before {
            None if is_as_left => _ = tx.drop_key(graph),
            Some(before) if is_as_left && self.replaced.contains(graph) => {
                tx.replace_graph(graph, before.clone(), Overlap::Unknown);
            }
            // Taking back a reload is no edit. The next one must start from the sources' older version.
            Some(before)
                if is_as_left
                    && after
                        .is_some_and(|it| it.properties.sources != before.properties.sources) =>
            {
                tx.restore_key(&View::new(self.before.clone()), graph)?;
            }
            _ => {
                difference(after, before, &mut |adds, keys, line| match adds {
                    _ if is_link(graph, keys) => Ok(()),
                    // A tag comes back only if its name is free and its state is still there.
                    true if let Some((name, commit)) =
                        tag_of(keys).filter(|_| graph.is_ledger()) =>
                    {
                        tx.tag(name.as_str(), commit)
                    }
                    // A setting comes back in place of any that was made since.
                    true if graph.is_ledger() && keys[1] == INVERSE => {
                        Declaration::of(keys).map_or(Ok(()), |it| tx.set_declared(&it, true))
                    }
                    true if let Some((alias, namespace)) =
                        prefix_of(keys).filter(|_| graph.is_ledger()) =>
                    {
                        tx.replace_prefix(alias, namespace)
                    }
                    true => tx.assert_keys(graph.as_bytes(), keys, line).map(drop),
                    false => tx.retract_keys(graph.as_bytes(), keys).map(drop),
                })?;
                match before {
                    Some(before) if is_as_left => {
                        tx.set_properties(graph, Properties::clone(&before.properties))?
                    }
                    Some(_) if after.is_none() => _ = tx.create_key(graph)?,
                    None if tx.dataset.graph(graph).is_some_and(|it| it.len() == 0) => {
                        _ = tx.drop_key(graph)
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }
}
