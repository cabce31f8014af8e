//! The operating system's disk.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::OFlags;

use super::access::Access;
use super::{Bytes, Disk, DiskFile, Identity, Mode};

#[derive(Default)]
pub(crate) struct OsDisk {
    /// The directory that is written to, and the store whose permissions its new files take. The
    /// two differ for a copy.
    inherits: Option<(PathBuf, PathBuf)>,
}

impl OsDisk {
    /// This is read anew for each file, so that `chmod` works on a store that is in use.
    fn access(&self, path: &Path) -> Option<Access> {
        let (_, model) = self.inherits.as_ref().filter(|(root, _)| path.starts_with(root))?;
        Access::of(model)
    }

    fn is_root_of_copy(&self, path: &Path) -> bool {
        self.inherits.as_ref().is_some_and(|(root, model)| path == root && root != model)
    }
}

struct OsFile {
    file: fs::File,
    locked: AtomicBool,
}

fn boxed(file: fs::File) -> Box<dyn DiskFile> {
    Box::new(OsFile { file, locked: AtomicBool::new(false) })
}

fn file_mode(access: Option<Access>) -> u32 {
    access.map_or(0o666, |access| access.file_mode)
}

/// Once a file's times have been asked for, Linux 6.13 and later give its next write a new time of its
/// own. That makes the write, and those to other files, update an inode.
#[cfg(target_os = "linux")]
fn identify_without_times(path: &Path) -> Option<Identity> {
    use rustix::fs::{AtFlags, CWD, StatxFlags, makedev, statx};

    let wanted = StatxFlags::INO | StatxFlags::SIZE;
    let found = statx(CWD, path, AtFlags::empty(), wanted).ok()?;
    let inode = (makedev(found.stx_dev_major, found.stx_dev_minor), found.stx_ino);
    let is_complete = StatxFlags::from_bits_retain(found.stx_mask).contains(wanted);
    is_complete.then_some(Identity { inode, size: found.stx_size })
}

impl Disk for OsDisk {
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn DiskFile>> {
        let mut options = OpenOptions::new();
        options.read(true).write(mode != Mode::Read);
        match options.open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound && mode == Mode::Create => {}
            opened => return opened.map(boxed),
        }
        // Only a file that this call has made may be given away, never one that a link leads to.
        let access = self.access(path);
        match options.clone().create_new(true).mode(file_mode(access)).open(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => options.open(path),
            created => created.inspect(|file| access.iter().for_each(|it| it.apply(file))),
        }
        .map(boxed)
    }

    fn create_temporary(
        &self,
        dir: &Path,
        prefix: &str,
    ) -> io::Result<(PathBuf, Box<dyn DiskFile>)> {
        let access = self.access(dir);
        // This is not `tempfile_in`, whose errors no longer have the system's code.
        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true).mode(file_mode(access));
        let (file, path) = tempfile::Builder::new()
            .prefix(prefix)
            .suffix(".tmp")
            .make_in(dir, |path| options.open(path))?
            .keep()?;
        access.iter().for_each(|access| access.apply(&file));
        Ok((path, boxed(file)))
    }

    fn list(&self, dir: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(dir)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
    }

    fn create_dir(&self, dir: &Path) -> io::Result<()> {
        let Some(access) = self.access(dir) else { return fs::create_dir(dir) };
        let created = DirBuilder::new().mode(access.folder_mode).create(dir);
        // A copy may go into an empty directory that the user has made.
        if created.is_ok() || self.is_root_of_copy(dir) {
            let flags = (OFlags::DIRECTORY | OFlags::NOFOLLOW).bits().cast_signed();
            match OpenOptions::new().read(true).custom_flags(flags).open(dir) {
                Ok(folder) => access.apply(&folder),
                // It is taken away again, or a later attempt would leave it with the wrong owner.
                Err(error) if created.is_ok() => return fs::remove_dir(dir).and(Err(error)),
                Err(_) => {}
            }
        }
        created
    }

    fn sync_dir(&self, dir: &Path) -> io::Result<()> {
        fs::File::open(dir)?.sync_all()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::hard_link(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn identify(&self, path: &Path) -> io::Result<(u64, u64)> {
        Ok(self.stat(path)?.inode)
    }

    fn stat(&self, path: &Path) -> io::Result<Identity> {
        #[cfg(target_os = "linux")]
        if let Some(identity) = identify_without_times(path) {
            return Ok(identity);
        }
        fs::metadata(path).map(|it| Identity { inode: (it.dev(), it.ino()), size: it.len() })
    }

    fn resolve(&self, path: &Path) -> PathBuf {
        path.components().fold(PathBuf::new(), |mut resolved, part| {
            match part {
                Component::ParentDir => drop(resolved.pop()),
                part => resolved.push(part),
            }
            fs::canonicalize(&resolved).unwrap_or(resolved)
        })
    }

    fn inheriting(&self, root: &Path, model: &Path) -> Option<Arc<dyn Disk>> {
        // A copy that is attached while it is being made still follows its original.
        let is_bound = self.inherits.as_ref().is_some_and(|(own, _)| own == root);
        let inherits = Some((root.to_owned(), model.to_owned()));
        (!is_bound).then(|| Arc::new(Self { inherits }) as _)
    }

    fn random(&self) -> io::Result<u64> {
        getrandom::u64().map_err(|error| io::Error::other(error.to_string()))
    }
}

impl DiskFile for OsFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn is_linked(&self) -> io::Result<bool> {
        Ok(self.file.metadata()?.nlink() > 0)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.file.read_at(buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        self.file.write_at(bytes, offset)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.file.set_len(size)
    }

    fn allocate(&self, size: u64) -> io::Result<()> {
        const PAGE: u64 = 4096;
        let old = self.size()?;
        fs2::FileExt::allocate(&self.file, size)?;
        // A sync is cheapest over blocks that have been written, since no metadata changes then. One
        // large write would be cached as one large page, all of which each later sync walks through.
        (old.next_multiple_of(PAGE)..size).step_by(PAGE as usize).try_for_each(|offset| {
            self.file.write_all_at(&[0; PAGE as usize][..PAGE.min(size - offset) as usize], offset)
        })
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn map(&self) -> io::Result<Option<Bytes>> {
        Bytes::map(&self.file)
    }

    fn try_lock(&self, exclusive: bool) -> io::Result<bool> {
        let attempt = match exclusive {
            true => fs2::FileExt::try_lock_exclusive(&self.file),
            false => fs2::FileExt::try_lock_shared(&self.file),
        };
        match attempt {
            Ok(()) => self.locked.store(true, Ordering::Relaxed),
            Err(error) if error.kind() == fs2::lock_contended_error().kind() => return Ok(false),
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}

impl Drop for OsFile {
    fn drop(&mut self) {
        // Closing is not enough: a child that is between fork and exec shares the lock.
        if *self.locked.get_mut() {
            let _ = fs2::FileExt::unlock(&self.file);
        }
    }
}
