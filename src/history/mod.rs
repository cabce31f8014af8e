//! What git's log, diff, blame and revert are for text, and changes as RDF Patch.
//!
//! [`History`] lists the commits. The rest are [`Store::view_at`], [`View::diff`], [`Store::blame`],
//! [`View::outline`], [`Store::undo`], [`Store::restore`], [`Store::prune`] and [`Store::apply`].
//!
//! ```
//! use tripledger::history::{Patch, Undo};
//! use tripledger::{CommitId, Pattern, Store};
//!
//! # let directory = tempfile::tempdir()?;
//! let (store, first) = (Store::attach(&directory)?, CommitId::new(1));
//! store.apply(&mut Patch::new("A <vermeer> <born> 1632 .".as_bytes()))?;
//! store.undo(Undo::commit(first))?;
//! assert_eq!(store.view().count(Pattern::any())?, 0);
//! assert_eq!(store.view_at(first)?.count(Pattern::any())?, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod apply;
mod blame;
mod branch;
mod commit;
mod diff;
mod entries;
mod filter;
mod follow;
#[cfg(feature = "parquet")]
mod lifetimes;
mod lineage;
mod link;
mod log;
mod merge;
mod outline;
mod prune;
mod recent;
mod restore;
mod rewind;
mod search;
#[cfg(feature = "parquet")]
mod sorter;
mod stretches;
mod subject;
mod summary;
mod undo;
mod when;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

pub use apply::Patch;
pub use commit::Commit;
pub use diff::{Change, Diff};
pub use follow::Follow;
#[cfg(feature = "parquet")]
pub(crate) use lifetimes::Lifetimes;
pub(crate) use lineage::branch_id;
pub use log::Log;
pub use merge::{Merge, MergeReport};
#[cfg(feature = "server")]
pub(crate) use outline::Walk;
pub use outline::{NodeShape, NodeStatus, Outline, OutlineNode};
pub use summary::GraphSummary;
pub use undo::Undo;
pub use when::When;
#[cfg(feature = "server")]
pub(crate) use {
    crate::engine::store_files::LogEntry,
    entries::{LogEntries, LogFilter},
};

pub(crate) use crate::engine::store_files::Budget;
pub use crate::error::{Conflict, ConflictKind, Side};
pub use crate::syntax::patch::BlankNodeForm;
pub use crate::term::tag::TagName;

use crate::commit::CommitId;
use crate::engine::store_files::StoreFiles;
use crate::engine::{Store, View};
use crate::error::{Error, Result};
use crate::term::Prefixes;

/// A store's commits, up to the last one that there was when this value was made.
///
/// It takes no lock and replays nothing, and it works beside a writer.
///
/// ```
/// # use tripledger::oxrdf::GraphName;
/// # let directory = tempfile::tempdir()?;
/// # tripledger::Store::attach(&directory)?.transaction(|tx| tx.create_graph(&GraphName::DefaultGraph))?;
/// for commit in tripledger::history::History::open(&directory)?.log().take(10) {
///     let commit = commit?;
///     println!("{} {}", commit.number(), commit.message().unwrap_or(""));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct History {
    files: StoreFiles,
    last: CommitId,
    left_out: u64,
}

impl Store {
    /// The commits up to the one that [`view`](Self::view) shows now.
    ///
    /// # Errors
    ///
    /// [`Error::NotAttached`] if the store is in memory or has been detached.
    pub fn history(&self) -> Result<History> {
        let left_out = self.attach_report().whole_commits_left_out();
        Ok(History { left_out, ..History::up_to(self.files()?, self.view().commit()) })
    }
}

impl History {
    /// The history of the store in a directory, without attaching it.
    ///
    /// # Errors
    ///
    /// [`Error::NotAStore`] if the directory holds no store, and [`Error::Damaged`],
    /// [`Error::NewerFormat`] or [`Error::Io`] if the files that tell its last commit cannot be
    /// read.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        Self::now(StoreFiles::open(directory.as_ref())?)
    }

    /// The history, up to now, of the store that a view was taken from.
    #[cfg(feature = "sparql")]
    pub(crate) fn of(view: &View) -> Result<Self> {
        Self::now(StoreFiles::of(&view.dataset)?)
    }

    fn now(files: StoreFiles) -> Result<Self> {
        let end = files.end()?;
        Ok(Self { files, last: end.last, left_out: end.left_out })
    }

    fn up_to(files: StoreFiles, last: CommitId) -> Self {
        Self { files, last, left_out: 0 }
    }

    /// The last commit.
    pub fn last(&self) -> CommitId {
        self.last
    }

    /// How many whole commits are not part of this history, because they follow one that is damaged
    /// or was never written. [`Options::repair`](crate::Options::repair) can save them.
    pub fn whole_commits_left_out(&self) -> u64 {
        self.left_out
    }

    /// The oldest state that can still be seen: 0 unless history has been pruned. Every commit after
    /// it is there.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] or [`Error::Io`] if the store's file `state` cannot be read.
    pub fn oldest(&self) -> Result<CommitId> {
        Ok(self.files.floor()?.commit)
    }

    /// Returns the store's prefixes. This is cheap, because it replays no graph's journal.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] or [`Error::Io`] if the files that hold the store's settings cannot be
    /// read.
    pub fn prefixes(&self) -> Result<Prefixes> {
        self.settings()?.prefixes()
    }

    /// Each [tag](crate::Transaction::tag), with the commit that it names.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] or [`Error::Io`] if the store's settings cannot be read.
    pub fn tags(&self) -> Result<BTreeMap<TagName, CommitId>> {
        self.settings()?.tags()
    }

    fn settings(&self) -> Result<View> {
        Ok(View::new(self.files.ledger(self.last)?.into()))
    }

    /// The commits, newest first. It reads no further back than it is asked to.
    pub fn log(&self) -> Log {
        Log::new(self.clone())
    }

    /// As [`log`](Self::log), starting with the commit at `when` and without reading later ones.
    ///
    /// # Errors
    ///
    /// Those of [`resolve`](Self::resolve).
    pub fn log_until(&self, when: impl Into<When>) -> Result<Log> {
        Ok(Self { last: self.resolve(when)?, ..self.clone() }.log())
    }

    /// One commit, found by binary search.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchCommit`] for 0 or a number after the last commit, [`Error::Pruned`] if the
    /// commit has been pruned, and [`Error::Damaged`] or [`Error::Io`] if its journals cannot be
    /// read.
    pub fn commit(&self, commit: CommitId) -> Result<Commit> {
        let missing = Error::NoSuchCommit { commit, last: self.last };
        if commit.get() == 0 || commit > self.last {
            return Err(missing);
        }
        let entry = self.files.commits(commit..=commit).next()?;
        Ok(Commit::new(entry.ok_or(missing)?, &self.files))
    }

    /// The last commit that had been made at a moment.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchTag`] for an unknown tag, [`Error::Invalid`] for a step back beyond commit 0,
    /// and [`Error::NoSuchCommit`] for a number after the last commit. For a time, [`Error::Pruned`]
    /// if it lies before the history that is left, and [`Error::Damaged`] or [`Error::Io`] if the
    /// journals cannot be read.
    pub fn resolve(&self, when: impl Into<When>) -> Result<CommitId> {
        match when.into() {
            When::Commit(commit) if commit > self.last => {
                Err(Error::NoSuchCommit { commit, last: self.last })
            }
            When::Commit(commit) => Ok(commit),
            When::Time(time) => self.files.commit_at(time.into(), self.last),
            When::Head(back) => go_back("HEAD", self.last, back),
            When::Tag(name, back) => {
                let commit = self.settings()?.tagged(name)?;
                let commit = commit.ok_or_else(|| Error::NoSuchTag(name.to_string()))?;
                self.resolve(go_back(name.as_str(), commit, back)?)
            }
        }
    }
}

pub(crate) fn go_back(name: &str, commit: CommitId, back: u64) -> Result<CommitId> {
    commit.get().checked_sub(back).map(CommitId::new).ok_or_else(|| {
        let reason = format!("that is before the empty store, as {name} is commit {commit}");
        Error::invalid(format!("`{name}~{back}`"), reason)
    })
}

impl fmt::Debug for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("History")
            .field("directory", &self.files.root())
            .field("last", &self.last)
            .finish()
    }
}
