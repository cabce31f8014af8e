//! How a directory is attached.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::auto_flush::AutoFlush;
use super::engine::Attachment;
use super::{Engine, Store};
use crate::engine::disk::{Directory, Disk, OsDisk};
use crate::engine::files::Settings;
use crate::engine::files::state::State;
use crate::engine::parallel;
use crate::engine::recovery::{self, SnapshotCache};
use crate::engine::store_files::{Destination, StoreFiles};
use crate::error::Result;

/// What an acknowledged commit survives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// A kill and a power cut. Each commit waits for a sync.
    #[default]
    Full,
    /// A kill. A power cut may lose the newest commits, though never part of one. A flush and a
    /// detach make all commits before them durable.
    Relaxed,
}

/// A builder that attaches a directory.
///
/// ```
/// # let directory = tempfile::tempdir()?;
/// use tripledger::{Durability, Options};
///
/// let writer = Options::new().durability(Durability::Relaxed).attach(&directory)?;
/// let reader = Options::new().read_only(true).attach(&directory)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) concurrency: usize,
    max_open_journals: usize,
    progress: Arc<dyn Fn(usize, usize) + Send + Sync>,
    pub(super) log_nested_transactions: bool,
    pub(super) read_only: bool,
    fills_copy: bool,
    pub(super) is_replica: bool,
    pub(super) durability: Durability,
    pub(super) auto_flush: Option<u64>,
    pub(super) author: Option<Arc<str>>,
    disk: Arc<dyn Disk>,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// The defaults: for writing, fully durable, silent, flushed only on request.
    pub fn new() -> Self {
        Self {
            concurrency: parallel::cores(),
            max_open_journals: 10,
            progress: Arc::new(|_, _| ()),
            log_nested_transactions: false,
            read_only: false,
            fills_copy: false,
            is_replica: false,
            durability: Durability::Full,
            auto_flush: None,
            author: None,
            disk: Arc::new(OsDisk::default()),
        }
    }

    /// How many threads replay journals and write snapshots; by default one for each core. With 1,
    /// the store starts no threads for these or for syncs.
    pub fn concurrency(self, threads: usize) -> Self {
        Self { concurrency: threads.max(1), ..self }
    }

    /// How many journals stay open; by default 10. Raise it if commits go round more graphs.
    pub fn max_open_journals(self, journals: usize) -> Self {
        Self { max_open_journals: journals.max(1), ..self }
    }

    /// Has `callback` told, from any thread, how many graphs have been read and how many there are.
    pub fn progress(self, callback: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self { progress: Arc::new(callback), ..self }
    }

    /// Whether a nested transaction with a message gets its own `begin` and `end` in the journal.
    pub fn log_nested_transactions(self, log: bool) -> Self {
        Self { log_nested_transactions: log, ..self }
    }

    /// Takes no lock, creates and changes nothing, and works beside a writer.
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// What an acknowledged commit must survive.
    pub fn durability(self, durability: Durability) -> Self {
        Self { durability, ..self }
    }

    /// Flushes a graph in the background whenever a commit takes its journal above `bytes`.
    /// Graphs that are not persistent have no journal, and only [`Flush::all`](crate::Flush::all)
    /// compacts them. See also [`Store::take_flush_error`].
    pub fn auto_flush(self, bytes: u64) -> Self {
        Self { auto_flush: Some(bytes), ..self }
    }

    /// The author of every commit that does not [name its own](crate::Transaction::set_author). By
    /// default commits have none.
    pub fn author(self, author: impl Into<String>) -> Self {
        Self { author: Some(author.into().into()), ..self }
    }

    /// Puts another disk under the store. This is for tripledger's own tests, and may change.
    #[doc(hidden)]
    pub fn disk(self, disk: Arc<dyn Disk>) -> Self {
        Self { disk, ..self }
    }

    pub(super) fn directory(&self, path: &Path) -> Result<Directory> {
        Directory::new(self.disk.clone(), path)
    }

    /// The files of a store. Anything else is refused.
    pub(crate) fn files(&self, path: &Path) -> Result<StoreFiles> {
        StoreFiles::new(self.directory(path)?).identified()
    }

    /// The files of a store that may be damaged. Anything but a store is refused.
    pub(crate) fn tolerant_files(&self, path: &Path) -> Result<StoreFiles> {
        StoreFiles::tolerant(self.directory(path)?).identified()
    }

    /// Attaches a copy that is still being made. Its commits need no sync, because the copy counts
    /// only once it has been detached and finished.
    pub(crate) fn attach_copy(&self, copy: &Destination) -> Result<Store> {
        let options = self.clone().read_only(false).durability(Durability::Relaxed);
        Self { fills_copy: true, disk: copy.dir.disk().clone(), ..options }.attach(copy.dir.root())
    }

    /// Attaches a directory and replays its journals. Unless the options say read-only, this also
    /// locks the store, creates it if it is missing, and recovers it from any crash.
    ///
    /// # Errors
    ///
    /// [`Error::Locked`](crate::Error::Locked) if this is a writer and another one has the store
    /// attached. [`Error::NotAStore`](crate::Error::NotAStore) if the path holds something else, or
    /// if a reader finds nothing there. [`Error::Damaged`](crate::Error::Damaged) or
    /// [`Error::NewerFormat`](crate::Error::NewerFormat) if the files cannot be understood, and
    /// [`Error::Io`](crate::Error::Io) if the system refuses to read or write them.
    pub fn attach(&self, directory: impl AsRef<Path>) -> Result<Store> {
        let (directory, read_only, start) = (directory.as_ref(), self.read_only, Instant::now());
        tracing::debug!(?directory, read_only, "attaching");
        let store = self.open(directory).inspect_err(|error| {
            tracing::warn!(?directory, error = ?error.without_hint(), "the attach failed");
        })?;
        store.report.trace(directory);
        let (commit, took) = (store.view().commit().get(), start.elapsed());
        tracing::info!(?directory, read_only, commit, ?took, "attached");
        Ok(store)
    }

    fn open(&self, directory: &Path) -> Result<Store> {
        let (dir, threads) = (self.directory(directory)?, self.concurrency);
        let (attachment, dataset, report) = if self.read_only {
            let fingerprint = State::fingerprint(&dir).unwrap_or_default();
            let analysis =
                recovery::attach_reader(&dir, &SnapshotCache::default(), threads, &*self.progress)?;
            (Attachment::Reader(dir, fingerprint), analysis.dataset, analysis.report)
        } else {
            let sync_commits = self.durability == Durability::Full;
            let settings = Settings {
                threads,
                max_open_journals: self.max_open_journals,
                sync_commits,
                fills_copy: self.fills_copy,
                is_replica: self.is_replica,
            };
            let (files, dataset, report) = recovery::attach_writer(dir, settings, &*self.progress)?;
            StoreFiles::new(files.dir.clone())
                .trim_index(files.installer().floor().commit, dataset.point.commit);
            (Attachment::Writer(Arc::new(files)), dataset, report)
        };
        let engine = Arc::new(Engine::new(dataset, Some(attachment), self.clone()));
        engine.adopt(&engine.group_commit.visible());
        let policy = self.auto_flush.filter(|_| !self.read_only);
        let auto_flush = policy.map(|bytes| AutoFlush::start(&engine, bytes)).transpose()?;
        Ok(Store { engine, report, auto_flush: Mutex::new(auto_flush), guest: None })
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("concurrency", &self.concurrency)
            .field("max_open_journals", &self.max_open_journals)
            .field("log_nested_transactions", &self.log_nested_transactions)
            .field("read_only", &self.read_only)
            .field("durability", &self.durability)
            .field("auto_flush", &self.auto_flush)
            .field("author", &self.author)
            .finish_non_exhaustive()
    }
}
