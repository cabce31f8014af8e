//! Notices that a backup has taken the store's place under its writer.
//!
//! Commits go to journals that are already open, so they would go on succeeding in files that are
//! deleted, or that nobody will attach again.

use std::io;
use std::time::{Duration, Instant};

use super::layout::VISIBLE;
use super::state::State;
use crate::engine::disk::{Directory, File, Identity, Mode};
use crate::error::{Error, Result};

/// A look costs about two microseconds, so this keeps it near 4% of the fastest commits. Replacing a
/// directory takes longer than this, and so does every durable commit.
const INTERVAL: Duration = Duration::from_micros(50);

/// Watches `visible`, which every backup has, and whose size its writer never changes.
pub(super) struct ReplacementCheck {
    file: File,
    identity: Identity,
    store: u64,
    last: Instant,
}

impl ReplacementCheck {
    pub fn new(dir: &Directory, store: u64) -> Result<Self> {
        let (file, identity) = (dir.open(VISIBLE, Mode::Read)?, dir.identify(VISIBLE)?);
        Ok(Self { file, identity, store, last: Instant::now() })
    }

    /// Fails if the store has been deleted, or if a copy of it is now at its path. A store that has
    /// only been moved away still gets its commits, and so passes.
    pub fn run(&mut self, dir: &Directory) -> Result<()> {
        let now = Instant::now();
        if now < self.last + INTERVAL {
            return Ok(());
        }
        self.last = now;
        self.run_now(dir)
    }

    pub fn run_now(&self, dir: &Directory) -> Result<()> {
        let is_replaced = match dir.identify(VISIBLE) {
            Ok(found) if found == self.identity => false,
            // If the path cannot be followed at all, nothing is known.
            Err(error) if !error.is_not_found() => false,
            _ if self.file.is_linked().is_ok_and(|is_linked| !is_linked) => true,
            _ => State::read(dir).is_ok_and(|state| state.store == self.store),
        };
        if is_replaced { Err(error(dir)) } else { Ok(()) }
    }
}

pub(super) fn error(dir: &Directory) -> Error {
    let reason = "the store has been replaced or deleted since it was attached";
    Error::io("commit to", dir.root())(io::Error::other(reason))
}
