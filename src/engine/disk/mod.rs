//! The only code that touches a store's files, so that tests can put a simulated disk under it.

mod access;
mod bytes;
mod directory;
pub(crate) mod envelope;
mod errno;
mod file;
mod os;
mod overlay;
mod reserve;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub use bytes::Bytes;
pub(crate) use bytes::{u32_at, u64_at};
pub(crate) use directory::Directory;
pub(crate) use errno::lacks_descriptors;
pub(crate) use file::File;
pub(crate) use os::OsDisk;
pub(crate) use overlay::{FlippedBit, Overlay, UNREADABLE};
pub(crate) use reserve::Reserve;

/// How a file is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// An existing file, for reading.
    Read,
    /// An existing file, for reading and writing.
    Write,
    /// As `Write`, creating the file if it is missing.
    Create,
}

/// Tells one file from another, on a disk where other programs can move or overwrite it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Identity {
    inode: (u64, u64),
    size: u64,
}

/// The calls on a file system that the engine makes. `format-spec/` says what it assumes of them.
#[expect(
    clippy::missing_errors_doc,
    reason = "each call fails as the system call of its name does"
)]
pub trait Disk: Send + Sync {
    /// Opens a file.
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn DiskFile>>;
    /// Creates a file whose name is `prefix`, some random characters and `.tmp`.
    fn create_temporary(
        &self,
        dir: &Path,
        prefix: &str,
    ) -> io::Result<(PathBuf, Box<dyn DiskFile>)>;
    /// The names in a directory, in any order.
    fn list(&self, dir: &Path) -> io::Result<Vec<String>>;
    /// Creates one directory.
    fn create_dir(&self, dir: &Path) -> io::Result<()>;
    /// Makes the entries of a directory durable.
    fn sync_dir(&self, dir: &Path) -> io::Result<()>;
    /// Renames a file within its directory, replacing `to` atomically.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Gives a file a second name.
    fn link(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file's name.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// The device and inode of a file, on a disk where other programs can move it.
    fn identify(&self, _path: &Path) -> io::Result<(u64, u64)> {
        Ok((0, 0))
    }
    /// As [`identify`](Self::identify), with the size where other programs can overwrite the file.
    fn stat(&self, path: &Path) -> io::Result<Identity> {
        Ok(Identity { inode: self.identify(path)?, size: 0 })
    }
    /// An absolute path without links and `..`. Its last parts need not exist.
    fn resolve(&self, path: &Path) -> PathBuf {
        path.to_owned()
    }
    /// A disk on which new files under `root` take the permissions and the owner of the store in
    /// `model`. `None` if this disk serves as it is.
    fn inheriting(&self, _root: &Path, _model: &Path) -> Option<Arc<dyn Disk>> {
        None
    }
    /// A random id for a new file. It comes from here so that a simulation repeats exactly.
    fn random(&self) -> io::Result<u64>;
    /// The time for a new frame. It comes from here for the same reason.
    fn now(&self) -> SystemTime {
        SystemTime::now()
    }
}

/// An open file.
#[expect(
    clippy::missing_errors_doc,
    reason = "each call fails as the system call of its name does"
)]
pub trait DiskFile: Send + Sync {
    /// Its length.
    fn size(&self) -> io::Result<u64>;
    /// Whether it still has a name.
    fn is_linked(&self) -> io::Result<bool> {
        Ok(true)
    }
    /// Reads some bytes; 0 at the end of the file.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    /// Writes some of the bytes.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize>;
    /// Shortens it.
    fn truncate(&self, size: u64) -> io::Result<()>;
    /// Reserves space up to `size`, which reads as zeros.
    fn allocate(&self, size: u64) -> io::Result<()>;
    /// Makes its contents and length durable.
    fn sync(&self) -> io::Result<()>;
    /// Its whole contents, which must never change again. `None` if it should be read instead.
    fn map(&self) -> io::Result<Option<Bytes>>;
    /// Takes an advisory lock until this handle is dropped, or says that another handle has it.
    fn try_lock(&self, exclusive: bool) -> io::Result<bool>;
}
