//! Writes a new store with all that can be saved from a damaged one.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use oxrdf::GraphName;

use super::backup::backup;
use super::check::check;
use super::destination;
use super::salvage::{Remains, Salvage, gather};
use crate::commit::CommitId;
use crate::disk::Directory;
use crate::error::{Damage, Result};
use crate::files::require_store;
use crate::history::prune_point;
use crate::journal::{Record, Records};
use crate::store::{Durability, Options, Placement, Transaction};
use crate::term::{GraphKey, key};

const MEMORY_BUDGET: usize = 1 << 30;

/// Something that [`Options::repair`] could not save.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// Triples of a graph's snapshot.
    #[non_exhaustive]
    Triples {
        /// The graph; `None` for the registered prefixes.
        graph: Option<GraphName>,
        /// How many are lost, if the snapshot still says how many it had.
        count: Option<u64>,
    },
    /// Commits that are gone in whole or in part. Unless a flush had already put them in a snapshot,
    /// what they asserted is missing and what they retracted is still there.
    Commits(RangeInclusive<CommitId>),
    /// A graph's files, of which too little is left to tell its name.
    Files(PathBuf),
    /// The history up to this commit. No triple of the present depends on it.
    History(CommitId),
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Triples { graph, count } => {
                let count =
                    count.map_or("an unknown number of".to_owned(), |count| count.to_string());
                let graph = graph
                    .as_ref()
                    .map_or("the prefixes".to_owned(), |graph| format!("graph {graph}"));
                write!(f, "{count} triples of the snapshot of {graph}")
            }
            Self::Commits(commits) if commits.start() == commits.end() => {
                write!(f, "commit {}, in whole or in part", commits.start())
            }
            Self::Commits(commits) => {
                write!(f, "commits {} to {}, in whole or in part", commits.start(), commits.end())
            }
            Self::Files(base) => {
                write!(f, "the graph in {}.*, whose name cannot be read", base.display())
            }
            Self::History(last) => write!(f, "the history up to commit {last}"),
        }
    }
}

/// What [`Options::repair`] found and lost.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RepairReport {
    problems: Vec<Damage>,
    losses: Vec<Loss>,
}

impl RepairReport {
    /// The damage in the old store.
    pub fn problems(&self) -> &[Damage] {
        &self.problems
    }

    /// What the new store lacks.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }
}

impl Options {
    /// Writes a new store with all that can be saved, and leaves the old one alone.
    ///
    /// If only history is damaged, the new store is a copy with the history after the damage.
    /// Otherwise it starts a new history with one commit: every intact block of every snapshot, with
    /// every intact frame applied.
    pub fn repair(
        &self,
        directory: impl AsRef<Path>,
        output: impl AsRef<Path>,
    ) -> Result<RepairReport> {
        let source = self.directory(directory.as_ref())?;
        require_store(&source)?;
        let target = destination::vacant(&source, output.as_ref())?;
        let checked = check(&source, self.concurrency)?;
        let losses = match checked.last_commit().filter(|_| checked.present_is_intact) {
            Some(last) => {
                let floor = checked.history_damaged_until.min(last);
                backup(&source, &target, prune_point(&source, floor)?, self.concurrency)?;
                (floor.get() > 0).then_some(Loss::History(floor)).into_iter().collect()
            }
            None => self.rebuild(&source, &target)?,
        };
        Ok(RepairReport { problems: checked.problems().to_vec(), losses })
    }

    fn rebuild(&self, source: &Directory, target: &Directory) -> Result<Vec<Loss>> {
        let mut salvage = Salvage::survey(source)?;
        let mut options = self.clone().read_only(false).durability(Durability::Full);
        options.fills_copy = true;
        destination::begin(target)?;
        let store = options.attach(target.root())?;
        let mut losses = store
            .transaction(|tx| {
                tx.log("repair");
                restore(tx, &mut salvage)
            })?
            .into_value();
        store.detach()?;
        destination::finish(target)?;
        losses.extend(salvage.gaps.into_iter().map(Loss::Commits));
        losses.extend(salvage.nameless.iter().map(|stem| Loss::Files(source.path(&stem.base()))));
        losses.extend((salvage.last.get() > 0).then_some(Loss::History(salvage.last)));
        Ok(losses)
    }
}

/// What a snapshot says that it had: its last commit, and its number of triples.
type Base = (CommitId, u64);

fn restore(tx: &mut Transaction, salvage: &mut Salvage) -> Result<Vec<Loss>> {
    let bases = restore_snapshots(tx, &mut salvage.graphs)?;
    let is_flushed = |graph: &GraphKey, commit: CommitId, archived: bool| match bases.get(graph) {
        Some((last, _)) => commit <= *last,
        _ => archived,
    };

    // Where history has no gap, the last word on a triple is right, so it can fill a snapshot's holes.
    let (unbroken, mut rebuilt) = (salvage.unbroken_after(), Vec::new());
    salvage.frames(|stamp, graph, archived, body| {
        let Some((graph, remains)) = graph.and_then(|graph| salvage.graphs.get_key_value(graph))
        else {
            return Ok(());
        };
        let has_holes = remains.had_snapshot && !remains.is_intact;
        if has_holes
            && stamp.commit > unbroken.max(remains.replaced)
            && is_flushed(graph, stamp.commit, archived)
        {
            let is_first = graph.is_ledger() && unbroken.get() == 0
                || Records(body).any(|it| it == Some(Record::Create));
            rebuilt.extend(is_first.then(|| graph.clone()));
            apply(tx, graph, body)?;
        }
        Ok(())
    })?;
    let mut losses = Vec::new();
    for (graph, _) in
        salvage.graphs.iter().filter(|(it, remains)| remains.had_snapshot && !rebuilt.contains(it))
    {
        let saved = tx.dataset.graph(graph).map_or(0, |graph| graph.len());
        let count = bases.get(graph).map(|(_, triples)| triples.saturating_sub(saved));
        losses.extend((count != Some(0)).then(|| Loss::Triples { graph: graph.name(), count }));
    }

    salvage.frames(|stamp, graph, archived, body| match graph {
        Some(graph)
            if !is_flushed(graph, stamp.commit, archived)
                && stamp.commit > salvage.graphs[graph].replaced =>
        {
            apply(tx, graph, body)
        }
        _ => Ok(()),
    })?;
    Ok(losses)
}

fn restore_snapshots(
    tx: &mut Transaction,
    graphs: &mut BTreeMap<GraphKey, Remains>,
) -> Result<BTreeMap<GraphKey, Base>> {
    let (bulk, mut bases, mut properties) =
        (tx.bulk(MEMORY_BUDGET), BTreeMap::new(), BTreeMap::new());
    let mut worker = bulk.worker();
    for (graph, remains) in graphs {
        if !remains.is_dropped {
            tx.create_key(graph)?;
        }
        let Some(snapshot) = remains.snapshot.take() else { continue };
        bases.insert(graph.clone(), (snapshot.label().commit, snapshot.len()));
        if graph.is_ledger() {
            // It is never replaced whole.
            gather(&snapshot, |keys, line| tx.assert_keys(graph.as_bytes(), keys, line).map(drop))?;
            continue;
        }
        // A graph with holes no longer is what its source says.
        let mut kept = snapshot.label().properties.clone();
        kept.modified |= !remains.is_intact;
        properties.insert(graph.clone(), kept);
        if remains.is_intact {
            bulk.add_snapshot(graph, snapshot);
            continue;
        }
        gather(&snapshot, |keys, line| {
            let batch = worker.graph(graph.as_bytes());
            let triple = keys.map(|key| batch.intern(key));
            batch.push(triple, line);
            if batch.len().is_multiple_of(1 << 16) { worker.relieve() } else { Ok(()) }
        })?;
    }
    worker.finish()?;
    tx.place(bulk, |graph, _, _| Placement {
        replace: true,
        properties: properties.remove(graph).unwrap_or_default(),
    })?;
    Ok(bases)
}

/// Applies a frame's records as far as they make sense.
fn apply(tx: &mut Transaction, graph: &GraphKey, body: &[u8]) -> Result<()> {
    for record in Records(body).flatten() {
        let (old, new) = record.effect();
        old.map_or(Ok(false), |old| tx.retract_keys(graph.as_bytes(), old.keys))?;
        let new = new.filter(|new| key::is_triple(new.keys));
        new.map_or(Ok(false), |new| tx.assert_keys(graph.as_bytes(), new.keys, new.line))?;
        if let Record::Properties { new, .. } = record {
            tx.set_properties(graph, new)?;
        }
    }
    Ok(())
}
