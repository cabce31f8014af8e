//! Three-way merge: one commit that brings the changes of another branch.
//!
//! `base` finds the state from which both sides went on. `graph` merges each graph: `delta` holds what
//! each side did to it, `labels` sees through the labels of blank nodes, and `conflicts` finds the
//! changes that cannot both be kept.

mod base;
mod conflicts;
mod delta;
mod graph;
mod labels;
mod lists;
mod twins;

use std::path::{Path, PathBuf};

use base::{Base, Branch};
use graph::GraphMerge;

use crate::commit::CommitId;
use crate::engine::store_files::StoreFiles;
use crate::engine::{Store, Transaction, View, parallel};
use crate::error::{Conflict, Error, Result, Side};
use crate::term::GraphKey;

/// Which store [`Store::merge`] takes changes from, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Merge {
    other: PathBuf,
    prefer: Option<Side>,
    dry_run: bool,
    message: Option<String>,
}

impl Merge {
    /// Merges the store in this directory, with the message `merge(DIRECTORY, N)`, where `N` is that
    /// store's last commit.
    pub fn branch(directory: impl AsRef<Path>) -> Self {
        Self { other: directory.as_ref().to_owned(), prefer: None, dry_run: false, message: None }
    }

    /// Settles every conflict in favour of one side. The other changes of both sides are kept.
    pub fn prefer(self, side: Side) -> Self {
        Self { prefer: Some(side), ..self }
    }

    /// Works out the merge and commits nothing. The store may be read-only.
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }

    /// The new commit's message.
    pub fn message(self, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..self }
    }
}

/// What a merge did, or in a dry run would do.
#[derive(Clone, Debug)]
pub struct MergeReport {
    commit: Option<CommitId>,
    before: View,
    after: View,
    conflicts: Vec<Conflict>,
}

impl MergeReport {
    /// The new commit. There is none after a dry run, or if the other store had nothing new.
    pub fn commit(&self) -> Option<CommitId> {
        self.commit
    }

    /// The store just before the merge.
    pub fn before(&self) -> &View {
        &self.before
    }

    /// The graphs and settings with the merge's changes. [`View::diff`] lists those.
    pub fn after(&self) -> &View {
        &self.after
    }

    /// The conflicts that were settled in favour of the [preferred](Merge::prefer) side.
    pub fn conflicts(&self) -> &[Conflict] {
        &self.conflicts
    }
}

impl Store {
    /// Makes one commit from the changes of another [branch](crate::Options::branch) of the same store,
    /// since the fork or the last merge in either direction. The other store is only read, and may
    /// have a writer.
    ///
    /// ```
    /// use tripledger::history::{Merge, Patch};
    /// use tripledger::{Options, Pattern, Store};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let (db, draft) = (directory.path().join("db"), directory.path().join("draft"));
    /// let store = Store::attach(&db)?;
    /// Options::new().branch(&db, &draft)?;
    /// Store::attach(&draft)?.apply(&mut Patch::new("A <vermeer> <born> 1632 .".as_bytes()))?;
    /// store.merge(Merge::branch(&draft))?;
    /// assert_eq!(store.view().count(Pattern::any())?, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::MergeConflicts`] if there are conflicts and no side is preferred.
    /// [`Error::Unmergeable`] if the stores are no branches of one store, if one has lost commits that
    /// the other builds on, or if the state from which they went on has been pruned. Besides those, the
    /// errors of a read-only [`attach`](crate::Options::attach) of the other store, and those of a
    /// [`transaction`](Self::transaction).
    pub fn merge(&self, merge: Merge) -> Result<MergeReport> {
        let (files, view) = (self.files()?, self.view());
        let (other, present) = files.other(&merge.other, &view.dataset, parallel::cores())?;
        let theirs = Branch::new(other, present)?;
        if merge.dry_run {
            return view.what_if(|tx| merge.run(tx, files, &theirs));
        }
        let committed = self.transaction(|tx| merge.run(tx, self.files_for(tx)?, &theirs))?;
        Ok(MergeReport { commit: committed.number(), ..committed.into_value() })
    }
}

impl Merge {
    fn run(&self, tx: &mut Transaction, files: StoreFiles, theirs: &Branch) -> Result<MergeReport> {
        let before = View::clone(tx);
        let ours = Branch::new(files, (*before.dataset).clone())?;
        let (mut conflicts, mut has_news) = (Vec::new(), false);
        if let Some(base) = Base::find(&ours, theirs)? {
            let mut graphs = base.states[Side::Theirs as usize].differing(&theirs.present);
            graphs.extend(base.reverted.iter().flat_map(|it| it.keys().cloned()));
            for key in &graphs {
                let sides = [&ours.present, &theirs.present];
                let graph = GraphMerge { key, base: &base, sides, prefer: self.prefer };
                has_news |= graph.run(tx, &mut conflicts)?;
            }
        }
        if !conflicts.is_empty() && self.prefer.is_none() {
            return Err(Error::MergeConflicts { conflicts });
        }
        // A change that this side has made too is recorded as merged all the same. Otherwise the next
        // merge would bring it back after this side has undone it.
        if has_news {
            let record = ours.lineage.merge_record(tx.commit().next(), &theirs.lineage.version());
            let keys = record.each_ref().map(Vec::as_slice);
            tx.assert_keys(GraphKey::ledger().as_bytes(), keys, None)?;
            let usual =
                || format!("merge({}, {})", self.other.display(), theirs.present.point.commit);
            tx.log(self.message.clone().unwrap_or_else(usual));
        }
        Ok(MergeReport { commit: None, before, after: View::clone(tx), conflicts })
    }
}
