//! One writer at a time, and how that writer tells readers what they may see.
//!
//! Both are advisory locks of the system, which end with their process.

use std::thread;
use std::time::Duration;

use super::layout::{LOCK, VISIBLE};
use crate::commit::{CommitId, Timestamp};
use crate::disk::{Directory, File, Mode, u32_at, u64_at};
use crate::error::{Damage, Error, Holder, Result};

/// The first word of the store's text files.
pub(crate) const SIGNATURE: &str = "tripledger";
const PAUSE: Duration = Duration::from_millis(2);

/// The right to write.
pub(crate) struct Lock {
    file: File,
    signed: bool,
}

impl Lock {
    pub fn take(dir: &Directory) -> Result<Self> {
        let file = dir.open(LOCK, Mode::Create)?;
        let mut holder = Holder::default();
        // A holder needs a moment to sign, and until then the file is empty or names an earlier one.
        for attempt in 0..100 {
            if file.try_lock(true)? {
                return Ok(Self { file, signed: false });
            }
            holder = read_holder(&file.read(0, 1024)?);
            if attempt > 0 && holder.pid.is_some() {
                break;
            }
            thread::sleep(PAUSE);
        }
        Err(Error::Locked { directory: dir.root().to_owned(), holder })
    }

    /// Names this process as the holder.
    pub fn sign(&mut self) -> Result<()> {
        let (pid, host, now) = (std::process::id(), gethostname::gethostname(), Timestamp::now());
        let host = host.to_string_lossy().replace(char::is_whitespace, "_");
        let text = format!("{SIGNATURE}\npid {pid}\nhost {host}\nsince {} {now}\n", now.0);
        self.signed = true;
        self.file.truncate(0)?;
        self.file.write_at(text.as_bytes(), 0)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if self.signed {
            let _ = self.file.truncate(0);
        }
    }
}

fn read_holder(bytes: &[u8]) -> Holder {
    let text = String::from_utf8_lossy(bytes);
    let field = |name: &str| {
        text.lines().find_map(|line| line.strip_prefix(name)?.split_whitespace().next())
    };
    Holder {
        pid: field("pid ").and_then(|pid| pid.parse().ok()),
        host: field("host ").map(str::to_owned),
        since: field("since ").and_then(|micros| micros.parse().ok()).map(Timestamp),
    }
}

/// The writer's side of `visible`. The file is locked only after it holds a true number, so a
/// reader never believes one that a crash left behind.
pub(crate) struct Beacon {
    file: File,
    /// Differs for each attach.
    token: u64,
    shown: Option<CommitId>,
}

impl Beacon {
    pub fn light(dir: &Directory, commit: CommitId) -> Result<Self> {
        let mut beacon =
            Self { file: dir.open(VISIBLE, Mode::Create)?, token: dir.random()?, shown: None };
        beacon.show(commit)?;
        // A reader holds it for an instant to see whether it is lit.
        while !beacon.file.try_lock(true)? {
            thread::sleep(PAUSE);
        }
        Ok(beacon)
    }

    pub fn show(&mut self, commit: CommitId) -> Result<()> {
        if self.shown.replace(commit) == Some(commit) {
            return Ok(());
        }
        let mut bytes = [0; 20];
        bytes[..8].copy_from_slice(&self.token.to_le_bytes());
        bytes[8..16].copy_from_slice(&commit.get().to_le_bytes());
        let checksum = crc32fast::hash(&bytes[..16]);
        bytes[16..].copy_from_slice(&checksum.to_le_bytes());
        self.file.write_at(&bytes, 0)
    }
}

/// What a reader sees of the writer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Sighting {
    /// A writer is attached, and readers may see up to this commit.
    Writer(CommitId),
    /// None is. The bytes change if one comes.
    Nobody(Vec<u8>),
}

impl Sighting {
    pub fn take(dir: &Directory) -> Result<Self> {
        // A read can overlap the write of the next number.
        for _ in 0..500 {
            let Some(file) = dir.find(VISIBLE)? else { return Ok(Self::Nobody(Vec::new())) };
            let is_dark = file.try_lock(false)?;
            let bytes = file.read(0, 20)?;
            if is_dark {
                return Ok(Self::Nobody(bytes));
            }
            if u32_at(&bytes, 16).is_some_and(|checksum| checksum == crc32fast::hash(&bytes[..16]))
                && let Some(commit) = u64_at(&bytes, 8)
            {
                return Ok(Self::Writer(CommitId::new(commit)));
            }
            thread::sleep(PAUSE);
        }
        Err(Damage::new(dir.path(VISIBLE), "the file is locked and holds no commit number").into())
    }
}
