//! Branches and merges.

mod commands;
mod conflicts;
mod forks;
mod merges;
mod model;
mod releases;

use std::collections::BTreeSet;
use std::path::PathBuf;

use tripledger::history::{ConflictKind, Merge, Side};
use tripledger::{CommitId, Durability, Error, Options, Result, Store};

use crate::support::contents;

/// A directory of stores that go by their names.
struct Stores(tempfile::TempDir);

impl Stores {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn attach(&self, name: &str) -> Store {
        Options::new()
            .concurrency(1)
            .durability(Durability::Relaxed)
            .attach(self.path(name))
            .unwrap()
    }

    fn branch(&self, from: &Store, name: &str) -> Store {
        Options::new().branch(from.directory().unwrap(), self.path(name)).unwrap();
        self.attach(name)
    }

    fn branch_at(&self, from: &Store, name: &str, commit: u64) -> Store {
        let from = from.directory().unwrap();
        Options::new().branch_at(from, self.path(name), CommitId::new(commit)).unwrap();
        self.attach(name)
    }
}

fn from(other: &Store) -> Merge {
    Merge::branch(other.directory().unwrap())
}

/// Returns the number of the commit.
fn merge(store: &Store, other: &Store) -> Result<Option<u64>> {
    Ok(store.merge(from(other))?.commit().map(CommitId::get))
}

fn settle(store: &Store, other: &Store, side: Side) {
    store.merge(from(other).prefer(side)).unwrap();
}

/// The kinds of the conflicts, after which the store must be as it was.
#[track_caller]
fn conflicts(store: &Store, other: &Store) -> Vec<ConflictKind> {
    let before = store.view().commit();
    let merged = merge(store, other);
    let Err(Error::MergeConflicts { conflicts, .. }) = merged else { panic!("{merged:?}") };
    assert_eq!(store.view().commit(), before);
    conflicts.iter().map(|conflict| conflict.kind()).collect()
}

fn quads(store: &Store) -> BTreeSet<String> {
    contents(&store.view())
}
