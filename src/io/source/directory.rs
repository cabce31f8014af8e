//! The files under a directory.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::{layout, state};

/// A store's snapshots lack what its journals hold, and those in `history/` hold what was retracted,
/// so they are no sources.
pub(super) fn is_store(directory: &Path) -> bool {
    let (path, mut start) = (directory.join(layout::STATE), [0; state::MAGIC.len()]);
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *state::MAGIC
}

/// All files that are not hidden or in a store, in order. Links are followed, to each directory
/// once.
pub(crate) fn files_under(root: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut seen) = (Vec::new(), HashSet::new());
    let mut waiting = vec![root.to_owned()];
    while let Some(directory) = waiting.pop() {
        if is_store(&directory)
            || !seen.insert(directory.canonicalize().map_err(Error::io("list", &directory))?)
        {
            continue;
        }
        let entries = fs::read_dir(&directory).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let mut entries = entries.map_err(Error::io("list", &directory))?;
        entries.retain(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
        entries.sort_by_cached_key(|entry| std::cmp::Reverse(entry.file_name()));
        for path in entries.iter().map(fs::DirEntry::path) {
            if path.is_dir() { waiting.push(path) } else { files.push(path) }
        }
    }
    files.sort();
    Ok(files)
}
