//! Giving up old history. `state` records the new floor first, so that a file which is gone is
//! known to be either pruned or lost.

use std::collections::BTreeSet;
use std::time::Duration;

use super::When;
use crate::commit::{CommitId, Point};
use crate::disk::{Directory, Mode};
use crate::error::{Error, Result};
use crate::files::Files;
use crate::files::frames::JournalPath;
use crate::files::listing::Archived;
use crate::files::state::State;
use crate::journal::{Appender, Body, Item, Reader, archive};
use crate::store::{Flush, Store};

impl Store {
    /// Deletes the commits before a commit or a time, and returns the oldest state that is left.
    /// The number after the last commit deletes them all. No triple of the present is touched.
    ///
    /// Journals that hold such commits are flushed first. After a crash or an error the commits may be out
    /// of reach and yet on disk; pruning again finishes it.
    pub fn prune(&self, before: impl Into<When>) -> Result<CommitId> {
        let history = self.history()?;
        let floor = match before.into() {
            When::Commit(commit) if commit > history.last.next() => {
                return Err(Error::NoSuchCommit { commit, last: history.last });
            }
            When::Commit(commit) => commit.previous(),
            When::Time(time) => {
                match history.resolve(time.checked_sub(Duration::from_micros(1)).unwrap_or(time)) {
                    Err(Error::Pruned { oldest }) => oldest,
                    found => found?,
                }
            }
        };
        self.prune_to(floor, None)
    }

    /// Says, durably, whether flushes, loads and drops keep what they replace. By default they do.
    ///
    /// Switching it off prunes all history. Commits can then be seen only until the next flush, load
    /// or drop.
    pub fn set_keep_history(&self, keep: bool) -> Result<()> {
        let history = self.history()?;
        let floor = if keep { CommitId::default() } else { history.last };
        self.prune_to(floor, Some(keep)).map(drop)
    }

    fn prune_to(&self, floor: CommitId, keep: Option<bool>) -> Result<CommitId> {
        // The flush comes first: if it meets damage, `repair` needs the history.
        match self.flush(Flush::up_to(floor)) {
            Err(error) if error.is_disk_full() => {
                self.raise_floor(floor, keep)?;
                self.flush(Flush::up_to(floor))?
            }
            flushed => flushed?,
        };
        self.raise_floor(floor, keep)
    }

    fn raise_floor(&self, floor: CommitId, keep: Option<bool>) -> Result<CommitId> {
        // No journal may be renamed while the floor's time is sought.
        let _flushing = self.engine.flushing.lock();
        let files = self.engine.files().ok_or(Error::NotAttached)?;
        let mut installer = files.installer();
        installer.retain(prune_point(&files.dir, floor)?, keep)?;
        let floor = installer.floor().commit;
        remove_before(&files, floor).map(|()| floor)
    }
}

/// A commit as a floor. Its time comes from the last frame up to it, since it may be damaged itself.
pub(crate) fn prune_point(dir: &Directory, commit: CommitId) -> Result<Point> {
    let State { store, floor, .. } = State::read(dir)?;
    let (mut journals, mut found) = (JournalPath::list(dir)?, floor);
    journals.retain(|journal| journal.commits.contains(&commit) && commit > floor.commit);
    for journal in journals {
        let frame = journal
            .open(dir, Some(store))
            .and_then(|mut it| it.last_before(|stamp| stamp.commit <= commit));
        match frame {
            Ok(Some(frame)) => found.time = found.time.max(frame.stamp.time),
            Ok(None) | Err(Error::Damaged(_)) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Point { commit, ..found })
}

fn remove_before(files: &Files, floor: CommitId) -> Result<()> {
    let (dir, mut folders) = (&files.dir, BTreeSet::new());
    for (folder, name) in Archived::unfinished(dir)? {
        dir.remove(&format!("{folder}/{name}"))?;
        folders.insert(folder);
    }
    let mut archived = Archived::list(dir)?;
    archived.sort_by_key(|file| file.until() > floor);
    for file in archived {
        // A replaced graph needs all its journals for as long as the replacing commit is kept.
        let straddles =
            file.replaced.is_none() && file.commits.as_ref().is_some_and(|it| *it.start() <= floor);
        if file.until() > floor && !straddles {
            continue;
        }
        if file.until() > floor {
            shorten(dir, &file, floor)?;
        }
        dir.remove(&file.path())?;
        folders.insert(file.stem.history_folder());
    }
    folders.iter().try_for_each(|folder| dir.sync_folder(folder))
}

/// Writes, durably, an archive of just the commits after `floor`.
fn shorten(dir: &Directory, file: &Archived, floor: CommitId) -> Result<()> {
    let mut reader = Reader::open_archive(dir.open(&file.path(), Mode::Read)?, None)?;
    let mut appender = Appender::new(dir.scratch()?, reader.header()?, 0)?;
    let mut first = None;
    reader.seek_past(|stamp| stamp.commit <= floor)?;
    while let Some(item) = reader.next()? {
        // Whoever needs a commit that these bytes held will miss it.
        let Item::Frame(frame) = item else { continue };
        if frame.stamp.is_commit() {
            first.get_or_insert(frame.stamp.commit);
        }
        appender.push(frame.stamp, &Body::new(reader.body(&frame)?.to_vec())?);
        appender.write(false)?;
    }
    let Some(first) = first else { return Ok(()) };
    let name = file.stem.archive(&(first..=file.until()), None);
    dir.replace(&name, |shorter| archive::write(appender.file(), shorter))?;
    dir.sync_folder(&file.stem.history_folder())
}
