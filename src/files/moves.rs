//! Makes the moves that `state` lists. Any part of them may have been made already.

use std::collections::BTreeSet;

use super::Settings;
use super::layout::Stem;
use super::state::{Move, State};
use super::sync::{Target, sync_all};
use crate::disk::Directory;
use crate::error::Result;
use crate::journal::archive;
use crate::parallel;

/// History gets its copies, durably, before anything is removed or renamed over.
pub(crate) fn finish(
    dir: &Directory,
    settings: Settings,
    state: &State,
    ensure_folder: impl Fn(&str) -> Result<()> + Sync,
) -> Result<()> {
    let moves: Vec<(Stem, &Move)> =
        state.moves.iter().map(|it| (Stem::of(&it.graph), it)).collect();
    let sync_folders = |folders: BTreeSet<String>| {
        sync_all(dir, settings.sync_threads(), folders.into_iter().map(Target::Folder).collect())
    };
    if state.keep_history {
        let copy = |(stem, step): &(Stem, &Move)| {
            let copied =
                copy_to_history(dir, stem, step, || ensure_folder(&stem.history_folder()))?;
            Ok(copied.then(|| stem.history_folder()))
        };
        let folders = parallel::map(settings.sync_threads(), moves.iter().collect(), copy)?;
        sync_folders(folders.into_iter().flatten().collect())?;
    }
    for (stem, step) in &moves {
        step.journals.iter().try_for_each(|&(first, _)| dir.remove(&stem.sealed(first)))?;
        match step.snapshot.map(|id| dir.rename(&stem.staged(id), &stem.snapshot())) {
            Some(Err(error)) if error.is_not_found() => {}
            Some(renamed) => renamed?,
            None => dir.remove(&stem.snapshot())?,
        }
    }
    let folders: BTreeSet<String> = moves.iter().map(|(stem, _)| stem.folder()).collect();
    // A drop can leave its folder empty, and many tools leave those out of a copy.
    folders.iter().filter(|it| !it.is_empty()).try_for_each(|folder| ensure_folder(folder))?;
    sync_folders(folders)
}

/// Returns whether there was anything left to copy.
fn copy_to_history(
    dir: &Directory,
    stem: &Stem,
    step: &Move,
    ensure_folder: impl Fn() -> Result<()>,
) -> Result<bool> {
    let mut copied = false;
    for &(first, last) in &step.journals {
        // While the sealed journal is there, nobody trusts the archive.
        if let Some(journal) = dir.find(&stem.sealed(first))? {
            ensure_folder()?;
            let archive = dir.create(&stem.archive(&(first..=last), step.replaced))?;
            archive::write(&journal, &archive)?;
            archive.sync()?;
            copied = true;
        }
    }
    // While the staged snapshot is there, the one in place is still the old one.
    if let Some(commit) = step.replaced
        && dir.find(&stem.snapshot())?.is_some()
        && step.snapshot.map_or(Ok(true), |id| dir.find(&stem.staged(id)).map(|it| it.is_some()))?
    {
        ensure_folder()?;
        dir.link(&stem.snapshot(), &stem.retired(commit))?;
        copied = true;
    }
    Ok(copied)
}
