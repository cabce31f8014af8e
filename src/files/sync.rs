//! Makes what was written durable, and seals journals.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Files;
use super::layout::Stem;
use crate::disk::{Directory, File, Mode};
use crate::error::Result;
use crate::parallel;
use crate::term::GraphKey;

/// Something to sync.
pub(crate) enum Target {
    Open(Arc<File>),
    /// A file that has been closed since it was written. Its sync is for the file, not a descriptor.
    Closed(String),
    Folder(String),
}

pub(crate) fn sync_all(dir: &Directory, threads: usize, targets: Vec<Target>) -> Result<()> {
    let sync = |target| match target {
        Target::Open(file) => File::sync(&file),
        Target::Closed(name) => dir.open(&name, Mode::Write)?.sync(),
        Target::Folder(folder) => dir.sync_folder(&folder),
    };
    parallel::map(threads, targets, sync).map(drop)
}

impl Files {
    pub(super) fn sync_targets(&self, targets: impl IntoIterator<Item = Target>) -> Result<()> {
        let threads = self.settings.sync_threads();
        self.poison.guard(|| sync_all(&self.dir, threads, targets.into_iter().collect()))
    }

    /// Makes every commit so far durable. Commits go on meanwhile.
    pub fn sync(&self) -> Result<()> {
        let _syncing = self.syncing.lock();
        let mut catalog = self.catalog.lock();
        let (mut targets, mut sizes) = (Vec::new(), Vec::new());
        for graph in std::mem::take(&mut catalog.dirty) {
            targets.push(match catalog.open.get_mut(&graph) {
                Some((appender, _)) => {
                    self.poison.guard(|| appender.write(self.settings.sync_commits))?;
                    Target::Open(appender.file().clone())
                }
                None => Target::Closed(Stem::of(&graph).journal()),
            });
            sizes
                .extend(catalog.live(&graph).map(|journal| journal.size).map(|size| (graph, size)));
        }
        targets.extend(std::mem::take(&mut catalog.dirty_folders).into_iter().map(Target::Folder));
        let written = catalog.written;
        drop(catalog);

        self.sync_targets(targets)?;

        // The sizes and the commit move together, so that `state` can be written at any moment.
        let mut catalog = self.catalog.lock();
        catalog.synced = written;
        for (graph, size) in sizes {
            catalog.live(&graph).into_iter().for_each(|journal| journal.synced_size = size);
        }
        Ok(())
    }

    /// Closes these graphs' journals for good; their next commits start new ones. The caller has
    /// the turn.
    pub fn seal<'a>(&self, graphs: impl Iterator<Item = &'a GraphKey> + Clone) -> Result<()> {
        self.poison.guard(|| {
            graphs.clone().try_for_each(|graph| self.catalog.lock().finish(graph, &self.dir))?;
            self.sync()?;
            let mut folders = BTreeSet::new();
            for graph in graphs {
                let mut catalog = self.catalog.lock();
                if let Some(files) = catalog.graphs.get_mut(graph)
                    && let Some(journal) = files.live.take()
                {
                    let stem = Stem::of(graph);
                    self.dir.rename(&stem.journal(), &stem.sealed(*journal.commits.start()))?;
                    files.sealed.push(journal);
                    folders.insert(stem.folder());
                }
            }
            // The old name must be free for good before a new journal takes it.
            self.sync_targets(folders.into_iter().map(Target::Folder))
        })
    }
}
