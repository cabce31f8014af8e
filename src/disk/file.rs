//! An open file whose errors name it.

use std::io;
use std::path::{Path, PathBuf};

use super::{Bytes, Disk, DiskFile, Mode, OsDisk};
use crate::error::{Error, Result};

/// Below this size a mapping costs more than a read.
const MAP_FROM: u64 = 64 << 10;

pub(crate) struct File {
    pub(super) handle: Box<dyn DiskFile>,
    pub(super) path: PathBuf,
}

impl File {
    /// Opens a single file, which need not belong to a store, for reading.
    pub fn open(path: &Path) -> Result<Self> {
        let handle = OsDisk.open(path, Mode::Read).map_err(Error::io("open", path))?;
        Ok(Self { handle, path: path.to_owned() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn size(&self) -> Result<u64> {
        self.handle.size().map_err(Error::io("read", &self.path))
    }

    /// Fills `buffer`, unless the file ends first. Returns how much it filled.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.handle.read_at(&mut buffer[filled..], offset + filled as u64) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("read", &self.path)(error)),
            }
        }
        Ok(filled)
    }

    /// Up to `limit` bytes from `offset`. The caller has checked `limit` against the size.
    pub fn read(&self, offset: u64, limit: u64) -> Result<Vec<u8>> {
        let mut bytes = vec![0; limit as usize];
        let filled = self.read_at(&mut bytes, offset)?;
        bytes.truncate(filled);
        Ok(bytes)
    }

    pub fn read_all(&self) -> Result<Vec<u8>> {
        self.read(0, self.size()?)
    }

    /// The contents of a file that never changes. They outlive the descriptor.
    pub fn contents(&self) -> Result<Bytes> {
        let size = self.size()?;
        if size >= MAP_FROM
            && let Some(mapped) = self.handle.map().map_err(Error::io("map", &self.path))?
        {
            return Ok(mapped);
        }
        self.read(0, size).map(Bytes::from)
    }

    pub fn write_at(&self, mut bytes: &[u8], mut offset: u64) -> Result<()> {
        while !bytes.is_empty() {
            match self.handle.write_at(bytes, offset) {
                Ok(0) => {
                    return Err(Error::io("write", &self.path)(io::ErrorKind::WriteZero.into()));
                }
                Ok(count) => (bytes, offset) = (&bytes[count..], offset + count as u64),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Error::io("write", &self.path)(error)),
            }
        }
        Ok(())
    }

    /// A sink that writes this file from its start.
    pub fn sink(&self) -> impl FnMut(&[u8]) -> Result<()> + '_ {
        let mut offset = 0;
        move |bytes| {
            self.write_at(bytes, offset)?;
            offset += bytes.len() as u64;
            Ok(())
        }
    }

    /// Hands the bytes of `range` to `sink` a piece at a time; a file that ends early is an error.
    pub fn copy(
        &self,
        range: std::ops::Range<u64>,
        mut sink: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        const PIECE: u64 = 1 << 20;
        for offset in range.clone().step_by(PIECE as usize) {
            let wanted = PIECE.min(range.end - offset);
            let piece = self.read(offset, wanted)?;
            if (piece.len() as u64) < wanted {
                return Err(Error::io("read", &self.path)(io::ErrorKind::UnexpectedEof.into()));
            }
            sink(&piece)?;
        }
        Ok(())
    }

    pub fn truncate(&self, size: u64) -> Result<()> {
        self.handle.truncate(size).map_err(Error::io("shorten", &self.path))
    }

    pub fn allocate(&self, size: u64) -> Result<()> {
        self.handle.allocate(size).map_err(Error::io("reserve space for", &self.path))
    }

    pub fn sync(&self) -> Result<()> {
        self.handle.sync().map_err(Error::io("sync", &self.path))
    }

    pub fn try_lock(&self, exclusive: bool) -> Result<bool> {
        self.handle.try_lock(exclusive).map_err(Error::io("lock", &self.path))
    }
}
