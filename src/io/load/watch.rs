//! Waits for a change to the files that a store was loaded from.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, io};

use crossbeam_channel::Receiver;
use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use crate::error::{Error, Result};
use crate::io::source::url;
use crate::store::View;

/// A file is taken to be whole once it has been left alone for this long.
const QUIET: Duration = Duration::from_millis(200);

/// Notices changes to source files from the moment that it is made; see [`View::watch_sources`].
pub struct SourceWatcher {
    _watcher: RecommendedWatcher,
    changes: Receiver<()>,
}

/// The names under which the system reports a change to a file: its own, and that of its target.
fn names(path: &Path) -> impl Iterator<Item = PathBuf> {
    let own =
        path.parent().and_then(|folder| Some(folder.canonicalize().ok()?.join(path.file_name()?)));
    own.into_iter().chain(path.canonicalize())
}

impl View {
    /// Starts watching the files that this view's graphs came from. To miss no change, call this,
    /// then [`Store::make`](crate::Store::make), then [`SourceWatcher::wait`], and so on.
    pub fn watch_sources(&self) -> Result<SourceWatcher> {
        let origins = self.dataset.members().flat_map(|member| &member.graph.properties.sources);
        let paths: HashSet<_> = origins.filter_map(|origin| url::to_path(&origin.url)).collect();
        let files: HashSet<_> = paths.iter().flat_map(|path| names(path)).collect();
        // Editors replace a file, which would end a watch on the file itself.
        let folders: HashSet<_> =
            files.iter().filter_map(|file| file.parent().map(Path::to_owned)).collect();
        let (changed, changes) = crossbeam_channel::bounded(1);
        let on_event = move |event: notify::Result<Event>| {
            let matters = |event: Event| {
                let is_read = event.kind.is_access()
                    && event.kind != EventKind::Access(AccessKind::Close(AccessMode::Write));
                event.need_rescan()
                    || !is_read && event.paths.iter().any(|path| files.contains(path))
            };
            if event.map_or(true, matters) {
                // If the channel is full, a change is waiting already.
                let _ = changed.try_send(());
            }
        };
        let failure =
            |path: &Path, error: notify::Error| Error::io("watch", path)(io::Error::other(error));
        let mut watcher = notify::recommended_watcher(on_event)
            .map_err(|error| failure("the sources".as_ref(), error))?;
        for folder in folders {
            watcher
                .watch(&folder, RecursiveMode::NonRecursive)
                .map_err(|error| failure(&folder, error))?;
        }
        Ok(SourceWatcher { _watcher: watcher, changes })
    }
}

impl SourceWatcher {
    /// Waits until a file has changed and is no longer being written. `false` if none changed within
    /// `timeout`, which is the time to ask the sources that are URLs.
    pub fn wait(&self, timeout: Duration) -> bool {
        let has_changed = self.changes.recv_timeout(timeout).is_ok();
        while has_changed && self.changes.recv_timeout(QUIET).is_ok() {}
        has_changed
    }
}

impl fmt::Debug for SourceWatcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SourceWatcher").finish_non_exhaustive()
    }
}
