//! A store's files as a reader sees them, without a lock and without attaching the store.
//!
//! [`StoreFiles`] is all that `history`, `inspect`, `care` and `replication` know of the directory.
//! They ask it for commits, graphs and copies, and never name a file of the store themselves.

mod branch;
mod budget;
mod commits;
mod copy;
mod destination;
mod export;
mod import;
mod index;
mod inventory;
mod journals;
mod ledger;
mod left_out;
mod loose;
mod naming;
mod replaced_graphs;
mod salvage;
mod span;
mod time;
mod timeline;
mod verify;

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

pub(crate) use budget::Budget;
pub(crate) use commits::{CommitFrames, CommitIter};
pub(crate) use copy::Copier;
pub(crate) use destination::Destination;
pub(crate) use export::{Piece, Retention};
pub(crate) use import::{Import, ReplicaDirectory};
pub(crate) use index::{Detail, HistoryIndex, LogEntry, Question};
pub(crate) use journals::{Extent, Flaw, Journals};
pub(crate) use left_out::{CutOff, LeftOut};
pub(crate) use loose::{FileKind, LooseFile, is_store};
pub(crate) use replaced_graphs::ReplacedGraphs;
pub(crate) use salvage::{Salvage, SalvagedGraph, gather};
pub(crate) use timeline::Timeline;

pub(crate) use super::disk::envelope;
pub(crate) use super::journal::{
    Annotation, Frame, FrameMeta, Kind, Record, Records, Replacement, Statement,
};
use crate::commit::{CommitId, Point};
use crate::engine::dataset::{Dataset, Present};
use crate::engine::disk::{Directory, Overlay};
use crate::engine::files::journal_path::JournalPath;
use crate::engine::files::layout::{HISTORY, Stem};
use crate::engine::files::require_store;
use crate::engine::files::state::State;
use crate::engine::files::watermark::Watermark;
use crate::engine::recovery::{
    self, Analysis, AttachReport, End, SnapshotCache, read_consistently, retry_on_race,
};
use crate::error::{Damage, Error, Result};
use crate::term::GraphKey;

#[derive(Clone)]
pub(crate) struct StoreFiles {
    dir: Directory,
    /// With an overlay, a read error spoils only the bytes that it hits.
    overlay: Option<Arc<Overlay>>,
    present: Present,
    /// Shared by the clones of this value, such as those in the commits of one log.
    timeline: Arc<Mutex<Option<Timeline>>>,
}

/// A store as recovery finds it.
pub(crate) struct Recovered {
    pub dataset: Dataset,
    pub report: AttachReport,
    /// The oldest state that history can show.
    pub floor: CommitId,
}

/// How the files look from outside. While it stays the same, there is no new commit.
#[derive(PartialEq, Eq)]
pub(crate) struct FilesVersion {
    writer: Watermark,
    /// Changes with each flush, load, prune and detach, and when the store is replaced.
    pub state: Vec<u8>,
}

impl StoreFiles {
    /// For a directory that is known to be a store.
    pub fn new(dir: Directory) -> Self {
        Self { dir, overlay: None, present: Present::default(), timeline: Arc::default() }
    }

    /// The store in a directory. Anything else is refused.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Directory::on_os_disk(path)?).identified()
    }

    /// The store that a dataset was read from.
    #[cfg_attr(
        not(feature = "sparql"),
        allow(dead_code, reason = "only queries start from a view")
    )]
    pub fn of(dataset: &Dataset) -> Result<Self> {
        let dir = dataset.cache().ok_or(Error::NotAttached)?.store().clone();
        Ok(Self::new(dir).beside(dataset))
    }

    /// Lets it ask the store that `dataset` is of for the present, for as long as that is attached.
    pub fn beside(self, dataset: &Dataset) -> Self {
        Self { present: Present::clone(&dataset.derived()), ..self }
    }

    /// For a check, a repair or a backup, which must read on where the disk fails.
    pub fn tolerant(dir: Directory) -> Self {
        let overlay = Arc::new(Overlay::default());
        Self { overlay: Some(overlay.clone()), ..Self::new(dir.with_overlay(overlay)) }
    }

    /// Refuses anything but a store.
    pub fn identified(self) -> Result<Self> {
        match require_store(&self.dir) {
            Ok(()) => Ok(self),
            // A directory that cannot be listed looks empty.
            Err(error) => Err(self.read_errors().pop().map_or(error, Into::into)),
        }
    }

    /// All that [tolerant](Self::tolerant) reads could not read so far.
    pub fn read_errors(&self) -> Vec<Damage> {
        self.overlay.iter().flat_map(|overlay| overlay.read_errors()).collect()
    }

    pub fn root(&self) -> &Path {
        self.dir.root()
    }

    /// The random id that a store shares only with its copies.
    pub fn id(&self) -> Result<u64> {
        Ok(State::read(&self.dir)?.store)
    }

    /// The oldest state that history can show.
    pub fn floor(&self) -> Result<Point> {
        Ok(State::read(&self.dir)?.floor)
    }

    pub fn version(&self) -> Result<FilesVersion> {
        Ok(FilesVersion {
            writer: Watermark::read(&self.dir)?,
            state: State::fingerprint(&self.dir)?,
        })
    }

    /// The last commit, found without replaying any graph.
    pub fn end(&self) -> Result<End> {
        read_consistently(&self.dir, |visible| match visible {
            Some(last) => Ok(End { last, left_out: 0 }),
            None => recovery::find_end(&self.dir, &State::read(&self.dir)?),
        })
    }

    /// Replays the whole store, as a read-only attach does.
    pub fn recover(&self, threads: usize) -> Result<Recovered> {
        let known = SnapshotCache::default();
        let take = |visible| Analysis::run(&self.dir, visible, &known, threads, &|_, _| ());
        let Analysis { dataset, report, state, .. } = read_consistently(&self.dir, take)?;
        Ok(Recovered { dataset, report, floor: state.floor.commit })
    }

    /// Another store on the same disk, replayed. The snapshots that it shares with `ours` are not
    /// opened again, so a comparison of the two costs only the changes on top of them.
    pub fn other(&self, path: &Path, ours: &Dataset, threads: usize) -> Result<(Self, Dataset)> {
        let dir = Directory::new(self.dir.disk().clone(), path)?;
        let found = recovery::attach_reader(&dir, &SnapshotCache::of(ours), threads, &|_, _| ())?;
        Ok((Self::new(dir), found.dataset))
    }

    /// The store at or after a commit. It is replayed only if it is not attached already.
    pub fn present(&self, commit: CommitId) -> Result<Arc<Dataset>> {
        match self.present.get().filter(|it| it.attached && it.point.commit >= commit) {
            Some(dataset) => Ok(dataset),
            None => Ok(Arc::new(self.recover(crate::engine::parallel::cores())?.dataset)),
        }
    }

    /// A new way to the past, for one question or one run of them.
    pub fn timeline(&self) -> Timeline {
        // It must not hold the shared timeline, which may be itself.
        Timeline::new(Self { timeline: Arc::default(), ..self.clone() })
    }

    /// Runs `work` on the timeline that all clones of this value share.
    pub fn with_timeline<T>(&self, work: impl FnOnce(&mut Timeline) -> T) -> T {
        work(self.timeline.lock().get_or_insert_with(|| self.timeline()))
    }

    /// A dataset without graphs whose ledger is as it is after `last`, or after a later settled commit.
    pub fn ledger(&self, last: CommitId) -> Result<Dataset> {
        retry_on_race(&self.dir, || recovery::ledger(&self.dir, last))
    }

    /// These commits, oldest first. All of them must have been written.
    pub fn commits(&self, commits: RangeInclusive<CommitId>) -> CommitIter {
        CommitIter::new(&self.dir, commits)
    }

    /// As [`commits`](Self::commits), and faster for commits that have not been flushed.
    pub fn recent_commits(&self, commits: RangeInclusive<CommitId>) -> CommitIter {
        CommitIter::recent(&self.dir, commits)
    }

    /// For [`CommitIter::next_if_there`]: these commits, sought only in the live journals of `graphs`.
    pub fn commits_within(
        &self,
        graphs: &[GraphKey],
        commits: RangeInclusive<CommitId>,
    ) -> Result<CommitIter> {
        let State { store, floor, .. } = State::read(&self.dir)?;
        let mut journals: Vec<_> =
            graphs.iter().map(|it| JournalPath::live(Stem::of(it))).collect();
        journals.sort_by(|a, b| a.stem.cmp(&b.stem));
        let mut commit_iter = CommitIter::over(&self.dir, store, floor.commit, journals.into());
        commit_iter.select(commits);
        Ok(commit_iter)
    }

    /// Reads graphs as they were before a commit replaced them.
    pub fn replaced_graphs(&self) -> ReplacedGraphs {
        ReplacedGraphs::new(&self.dir)
    }

    /// Damage that lies somewhere in the history.
    pub fn damage_in_history(&self, problem: impl Into<String>) -> Damage {
        Damage::new(self.dir.path(HISTORY), problem)
    }

    /// Damage that lies somewhere in a graph's unflushed commits.
    pub fn damage_in_journal(&self, graph: &GraphKey, problem: &str) -> Damage {
        Damage::new(self.dir.path(&Stem::of(graph).journal()), problem).in_graph(graph.name())
    }
}
