//! A store's directory, with paths relative to it and errors that name the file.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::{Disk, File, Identity, Mode, OsDisk, Overlay, Reserve, errno};
use crate::error::{Damage, Error, Result};

#[derive(Clone)]
pub(crate) struct Directory {
    disk: Arc<dyn Disk>,
    root: PathBuf,
    /// A file that the writer holds open, with its device and inode.
    anchor: Option<(PathBuf, (u64, u64))>,
    overlay: Option<Arc<Overlay>>,
    reserve: Option<Arc<Reserve>>,
}

impl Directory {
    /// The path is made absolute, so that a change of working directory does no harm. New files
    /// take the permissions and the owner of the store.
    pub fn new(disk: Arc<dyn Disk>, root: &Path) -> Result<Self> {
        let root = std::path::absolute(root).map_err(Error::io("find", root))?;
        let disk = disk.inheriting(&root, &root).unwrap_or(disk);
        Ok(Self { disk, root, anchor: None, overlay: None, reserve: None })
    }

    pub fn on_os_disk(root: &Path) -> Result<Self> {
        Self::new(Arc::new(OsDisk::default()), root)
    }

    /// A directory for a copy of this store, whose files take this store's permissions and owner.
    pub fn for_copy(&self, root: &Path) -> Result<Self> {
        let root = self.disk.resolve(&std::path::absolute(root).map_err(Error::io("find", root))?);
        let disk = self.disk.inheriting(&root, &self.root).unwrap_or_else(|| self.disk.clone());
        Self::new(disk, &root)
    }

    /// Whether `other` is this directory or lies inside it, whatever links lead there.
    pub fn contains(&self, other: &Self) -> bool {
        self.disk.resolve(&other.root).starts_with(self.disk.resolve(&self.root))
    }

    pub fn disk(&self) -> &Arc<dyn Disk> {
        &self.disk
    }

    /// From now on, whatever the disk cannot read is noted in `overlay` and is no error. A writer
    /// must never read this way: it would take the bytes for a torn write, and cut them off.
    pub fn with_overlay(self, overlay: Arc<Overlay>) -> Self {
        debug_assert!(self.anchor.is_none());
        Self { overlay: Some(overlay), ..self }
    }

    /// From now on, a lack of descriptors is met from `reserve`.
    pub fn with_reserve(self, reserve: Arc<Reserve>) -> Self {
        Self { reserve: Some(reserve), ..self }
    }

    /// From now on, changes are refused unless the path still leads to this file. After `mv` it
    /// may lead to another store, whose lock we do not hold.
    pub fn anchored(self, name: &str) -> Result<Self> {
        debug_assert!(self.overlay.is_none());
        let file = self.identify(name)?.inode;
        Ok(Self { anchor: Some((self.path(name), file)), ..self })
    }

    pub fn identify(&self, name: &str) -> Result<Identity> {
        let path = self.path(name);
        self.disk.stat(&path).map_err(Error::io("find", &path))
    }

    /// The disk, for a call that changes it.
    fn writable(&self) -> io::Result<&dyn Disk> {
        let Some((path, file)) = &self.anchor else { return Ok(&*self.disk) };
        match self.disk.stat(path) {
            Ok(found) if found.inode == *file => Ok(&*self.disk),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Err(io::Error::other(
                "the store or its `lock` has been moved, replaced or deleted since it was attached",
            )),
        }
    }

    /// Runs a call that needs a descriptor.
    fn opening<T>(&self, mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
        match &self.reserve {
            Some(reserve) => reserve.open(call),
            None => call(),
        }
    }

    /// Runs a call that opens a file or folder for reading. `None` if the disk cannot read it and
    /// the overlay has taken note of that.
    fn reading<T>(
        &self,
        action: &'static str,
        path: &Path,
        call: impl FnMut() -> io::Result<T>,
    ) -> Result<Option<T>> {
        match (self.opening(call), &self.overlay) {
            (Err(error), Some(overlay)) if errno::is_media_error(&error) => {
                overlay.note_unopenable(path, &error);
                Ok(None)
            }
            (Err(error), None) if errno::is_media_error(&error) => {
                Err(Damage::unopenable(path, error).into())
            }
            (result, _) => result.map(Some).map_err(Error::io(action, path)),
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, name: &str) -> PathBuf {
        if name.is_empty() { self.root.clone() } else { self.root.join(name) }
    }

    pub fn random(&self) -> Result<u64> {
        self.disk.random().map_err(Error::io("get a random id for", &self.root))
    }

    pub fn now(&self) -> SystemTime {
        self.disk.now()
    }

    pub fn open(&self, name: &str, mode: Mode) -> Result<File> {
        let path = self.path(name);
        if mode == Mode::Read {
            return self.open_path(&path);
        }
        let action = if mode == Mode::Create { "create" } else { "open" };
        let opened = self.opening(|| self.writable()?.open(&path, mode));
        Ok(File { handle: Some(opened.map_err(Error::io(action, &path))?), path, overlay: None })
    }

    /// Opens a file for reading by its own path, which need not lie in this directory.
    pub fn open_path(&self, path: &Path) -> Result<File> {
        let handle = self.reading("open", path, || self.disk.open(path, Mode::Read))?;
        Ok(File { handle, path: path.to_owned(), overlay: self.overlay.clone() })
    }

    /// Opens a file for reading, if it is there.
    pub fn find(&self, name: &str) -> Result<Option<File>> {
        match self.open(name, Mode::Read) {
            Err(error) if error.is_not_found() => Ok(None),
            other => other.map(Some),
        }
    }

    /// Creates an empty file, in place of any old one.
    pub fn create(&self, name: &str) -> Result<File> {
        let file = self.open(name, Mode::Create)?;
        if file.size()? > 0 {
            file.truncate(0)?;
        }
        Ok(file)
    }

    /// A file without a name, which is gone when it is closed and no longer mapped.
    pub fn scratch(&self) -> Result<File> {
        let file = self.temporary("", "scratch.")?;
        self.disk.remove(&file.path).map_err(Error::io("remove", &file.path))?;
        Ok(file)
    }

    fn temporary(&self, folder: &str, prefix: &str) -> Result<File> {
        let dir = self.path(folder);
        let created = self.opening(|| self.writable()?.create_temporary(&dir, prefix));
        let (path, handle) = created.map_err(Error::io("create a file in", &dir))?;
        Ok(File { handle: Some(handle), path, overlay: None })
    }

    /// Replaces a file atomically with what `fill` writes. The caller syncs the folder.
    pub fn replace(&self, name: &str, fill: impl FnOnce(&File) -> Result<()>) -> Result<()> {
        let (folder, last) = name.rsplit_once('/').unwrap_or(("", name));
        let file = self.temporary(folder, &format!("{last}."))?;
        let path = self.path(name);
        let result = fill(&file).and_then(|()| file.sync()).and_then(|()| {
            self.disk.rename(&file.path, &path).map_err(Error::io("replace", &path))
        });
        if result.is_err() {
            // The next attach removes it otherwise.
            let _ = self.disk.remove(&file.path);
        }
        result
    }

    /// Puts `bytes` in a file by rename, and creates its folder if need be. Nothing is synced, so
    /// after a power cut the file may hold anything.
    pub fn replace_unsynced(&self, folder: &str, name: &str, bytes: &[u8]) -> Result<()> {
        // If the folder cannot be had, creating the file says so.
        let _ = self.writable().and_then(|disk| disk.create_dir(&self.path(folder)));
        let file = self.temporary(folder, &format!("{name}."))?;
        let path = self.path(folder).join(name);
        let rename = |()| self.disk.rename(&file.path, &path).map_err(Error::io("replace", &path));
        file.write_at(bytes, 0).and_then(rename).inspect_err(|_| {
            let _ = self.disk.remove(&file.path);
        })
    }

    /// The sorted names in a folder; none if it is missing or is a file.
    pub fn list(&self, folder: &str) -> Result<Vec<String>> {
        match self.list_existing(folder) {
            Err(Error::Io { source, .. })
                if matches!(source.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(Vec::new())
            }
            other => other,
        }
    }

    pub fn list_existing(&self, folder: &str) -> Result<Vec<String>> {
        let dir = self.path(folder);
        let mut names = self.reading("list", &dir, || self.disk.list(&dir))?.unwrap_or_default();
        names.sort_unstable();
        Ok(names)
    }

    /// Creates a folder and its missing parents, and makes their names durable.
    pub fn create_folder(&self, folder: &str) -> Result<()> {
        self.create_durably(&self.path(folder))?;
        if folder.is_empty() { self.sync_ancestors() } else { Ok(()) }
    }

    /// Whoever made the directories that lead here may not have synced them.
    fn sync_ancestors(&self) -> Result<()> {
        use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
        // One that cannot be synced at all is the system's, and not new.
        let is_foreign = |kind| {
            matches!(kind, PermissionDenied | ReadOnlyFilesystem | InvalidInput | Unsupported)
        };
        self.root.ancestors().skip(2).try_for_each(|dir| match self.disk.sync_dir(dir) {
            Err(error) if is_foreign(error.kind()) => Ok(()),
            synced => synced.map_err(Error::io("sync", dir)),
        })
    }

    fn create_durably(&self, dir: &Path) -> Result<()> {
        let Some(parent) = dir.parent() else { return Ok(()) };
        let mut created = self.opening(|| self.writable()?.create_dir(dir));
        if created.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound) {
            self.create_durably(parent)?;
            created = self.opening(|| self.disk.create_dir(dir));
        }
        // One that is there may come from a process that was killed before its sync.
        let existed = created.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists);
        if !existed {
            created.map_err(Error::io("create", dir))?;
        }
        match self.opening(|| self.disk.sync_dir(parent)) {
            // Somebody else made it for us, in a directory that we may not read.
            Err(error) if existed && error.kind() == ErrorKind::PermissionDenied => Ok(()),
            synced => synced.map_err(Error::io("sync", parent)),
        }
    }

    pub fn sync_folder(&self, folder: &str) -> Result<()> {
        let dir = self.path(folder);
        self.opening(|| self.writable()?.sync_dir(&dir)).map_err(Error::io("sync", &dir))
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let from = self.path(from);
        let renamed = self.writable().and_then(|disk| disk.rename(&from, &self.path(to)));
        renamed.map_err(Error::io("rename", &from))
    }

    /// Gives a finished file a second name, by copying it where the disk has no hard links.
    pub fn link(&self, from: &str, to: &str) -> Result<()> {
        // The name is fixed, so that the next attempt clears away an interrupted one.
        let unfinished = format!("{to}.tmp");
        self.remove(&unfinished)?;
        match self.disk.link(&self.path(from), &self.path(to)) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                let (source, copy) = (self.open(from, Mode::Read)?, self.create(&unfinished)?);
                source.copy(0..source.size()?, copy.sink())?;
                copy.sync()?;
                self.rename(&unfinished, to)
            }
            _ => Ok(()),
        }
    }

    /// Gives a finished file of another directory a name in this one. `false` if that cannot be done,
    /// for whatever reason: copying the file then either works or tells the cause.
    pub fn link_from(&self, source: &Self, from: &str, to: &str) -> bool {
        self.writable().and_then(|disk| disk.link(&source.path(from), &self.path(to))).is_ok()
    }

    /// Removes a file, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path(name);
        match self.writable().and_then(|disk| disk.remove(&path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.map_err(Error::io("remove", &path)),
        }
    }
}
