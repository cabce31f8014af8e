//! Tables as files in `cache/`. Any of this may fail, and then the table is simply built.
//!
//! A file is the usual preamble, a checksummed [`Header`], and the blocks, whose checksums the
//! header has. No file is mapped or held open, so it may be removed or cut short at any time.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::source::SnapshotId;
use super::table::{Outline, Table};
use crate::commit::CommitId;
use crate::disk::envelope::{self, Magic, PREAMBLE, WRAPPING};
use crate::disk::{Directory, u32_at};

const FOLDER: &str = "cache";
const EXTENSION: &str = ".index";
const MAGIC: &Magic = b"TLindx\r\n";

/// All that decides a table's contents.
#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Subject {
    /// The releases of the code and of the Unicode tables that made it.
    maker: String,
    pub recipe: String,
    /// The name of a table that is derived from the recipe's main one, which has none.
    pub derived: String,
    pub snapshots: Vec<SnapshotId>,
}

fn maker() -> String {
    let unicode = (char::UNICODE_VERSION, unicode_normalization::UNICODE_VERSION);
    format!("tripledger {}, Unicode {unicode:?}", env!("CARGO_PKG_VERSION"))
}

impl Subject {
    pub fn new(recipe: &str, snapshots: Vec<SnapshotId>) -> Self {
        Self { maker: maker(), recipe: recipe.to_owned(), derived: String::new(), snapshots }
    }

    pub fn is_by_this_release(&self) -> bool {
        self.maker == maker()
    }

    /// Processes that build the same table write the same file.
    pub fn file_name(&self) -> String {
        let mut bytes = Vec::new();
        envelope::encode(self, &mut bytes);
        let digest = Sha256::digest(bytes).first_chunk().copied().map_or(0, u128::from_be_bytes);
        format!("{digest:032x}{EXTENSION}")
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    subject: Subject,
    commit: CommitId,
    outline: Outline,
    /// Where each block ends, counted from the end of the header, and its checksum.
    blocks: Vec<(u64, u32)>,
}

/// Where a table's blocks lie.
pub(super) struct Stored {
    dir: Directory,
    path: String,
    start: u64,
    blocks: Vec<(u64, u32)>,
}

impl Stored {
    pub fn read(&self, number: usize) -> Option<Vec<u8>> {
        let &(end, checksum) = self.blocks.get(number)?;
        let start = number.checked_sub(1).map_or(0, |previous| self.blocks[previous].0);
        let file = self.dir.find(&self.path).ok()??;
        let bytes = file.read(self.start + start, end - start).ok()?;
        (crc32fast::hash(&bytes) == checksum).then_some(bytes)
    }
}

/// A file whose header is intact.
pub(super) struct Cached {
    pub subject: Subject,
    /// The commit of the view that it was built for.
    pub commit: CommitId,
    pub table: Table,
}

pub(super) fn open(dir: &Directory, name: &str) -> Option<Cached> {
    let path = format!("{FOLDER}/{name}");
    let file = dir.find(&path).ok()??;
    let (front, size) = (file.read(0, (PREAMBLE + WRAPPING) as u64).ok()?, file.size().ok()?);
    envelope::check_preamble(&front, MAGIC, file.path()).ok()?;
    let wrapped = WRAPPING as u64 + u64::from(u32_at(&front, PREAMBLE)?);
    let start = PREAMBLE as u64 + wrapped;
    let body = size.checked_sub(start)?;
    let (header, _) = envelope::unwrap::<Header>(&file.read(PREAMBLE as u64, wrapped).ok()?)?;
    let Header { subject, commit, outline, blocks } = header;
    if !blocks.is_sorted() || blocks.last().map_or(0, |&(end, _)| end) != body {
        return None;
    }
    let table = Table::open(outline, Stored { dir: dir.clone(), path, start, blocks })?;
    Some(Cached { subject, commit, table })
}

pub(super) fn write(dir: &Directory, subject: &Subject, commit: CommitId, table: &Table) {
    let (mut body, mut blocks) = (Vec::new(), Vec::new());
    for block in table.encoded_blocks() {
        body.extend_from_slice(&block);
        blocks.push((body.len() as u64, crc32fast::hash(&block)));
    }
    let header =
        Header { subject: subject.clone(), commit, outline: table.outline.clone(), blocks };
    let mut bytes = envelope::preamble(MAGIC);
    if envelope::wrap(&header, &mut bytes).is_ok() {
        bytes.append(&mut body);
        // The table works without its file; the next process will try again.
        let _ = dir.replace_unsynced(FOLDER, &subject.file_name(), &bytes);
    }
}

/// The names of the tables' files, and of the unfinished ones. Other files are not ours.
pub(super) fn list(dir: &Directory) -> Vec<String> {
    let is_ours = |name: &String| {
        name.split_at_checked(32).is_some_and(|(digest, rest)| {
            digest.bytes().all(|byte| byte.is_ascii_hexdigit()) && rest.starts_with(EXTENSION)
        })
    };
    dir.list(FOLDER).unwrap_or_default().into_iter().filter(is_ours).collect()
}

pub(super) fn remove(dir: &Directory, name: &str) {
    // A file that stays only takes up room.
    let _ = dir.remove(&format!("{FOLDER}/{name}"));
}
