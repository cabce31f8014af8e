//! The operating system's disk.

use std::fs::{self, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use super::{Bytes, Disk, DiskFile, Mode};

pub(crate) struct OsDisk;

struct OsFile {
    file: fs::File,
    locked: AtomicBool,
}

fn boxed(file: fs::File) -> Box<dyn DiskFile> {
    Box::new(OsFile { file, locked: AtomicBool::new(false) })
}

impl Disk for OsDisk {
    fn open(&self, path: &Path, mode: Mode) -> io::Result<Box<dyn DiskFile>> {
        let mut options = OpenOptions::new();
        options.read(true).write(mode != Mode::Read).create(mode == Mode::Create);
        options.open(path).map(boxed)
    }

    fn create_temporary(
        &self,
        dir: &Path,
        prefix: &str,
    ) -> io::Result<(PathBuf, Box<dyn DiskFile>)> {
        // The default of 0600 would hide the renamed file from readers of other users.
        let (file, path) = tempfile::Builder::new()
            .prefix(prefix)
            .suffix(".tmp")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(dir)?
            .keep()?;
        Ok((path, boxed(file)))
    }

    fn list(&self, dir: &Path) -> io::Result<Vec<String>> {
        fs::read_dir(dir)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
    }

    fn create_dir(&self, dir: &Path) -> io::Result<()> {
        fs::create_dir(dir)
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
        fs::metadata(path).map(|file| (file.dev(), file.ino()))
    }

    fn random(&self) -> io::Result<u64> {
        getrandom::u64().map_err(|error| io::Error::other(error.to_string()))
    }
}

impl DiskFile for OsFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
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
