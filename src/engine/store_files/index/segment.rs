//! One file of the history index: what a run of commits did, arranged for finding it by term.
//!
//! Its blocks come in five groups:
//!
//! 1. *Events* are the records that create or replace a graph or set its properties, oldest first.
//! 2. *Lasting* changes are each quad's first change if that is a retract, and its last one if that
//!    is an assert. They have the net effect of the whole run.
//! 3. *Passing* changes are all the others. Both kinds are grouped by graph and then by subject.
//! 4. The *directory* leads from the hash of a term or a graph to the blocks that have it.
//! 5. The *log* is one block with the time, the author and the graphs of each commit.

use std::cell::RefCell;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize, Serializer};

use super::sources::{Mark, Source};
use super::{Detail, Question};
use crate::commit::CommitId;
use crate::engine::dataset::{Cache, CacheFile};
use crate::engine::disk::envelope::Magic;
use crate::engine::journal::{Record, Records};
use crate::term::{GraphKey, Line};

/// The digit changes with the layout, so that no release misreads another's files.
const MAGIC: &Magic = b"TLhix2\r\n";
pub(super) const PREFIX: &str = "history.";
/// The most bytes that a block may unpack to.
pub(super) const MAX_BLOCK: usize = 256 << 20;
/// Where a row has its graph, behind the three terms.
pub(super) const GRAPH: usize = 3;

thread_local! {
    /// Making one takes longer than unpacking a small block.
    static DECOMPRESSOR: RefCell<zstd::bulk::Decompressor<'static>> = RefCell::default();
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    pub store: u64,
    pub commits: RangeInclusive<CommitId>,
    /// The bytes that these commits take in journals, before compression.
    pub weight: u64,
    /// The digest of the commit before the first one, if it was at hand.
    pub follows: Option<u64>,
    pub last: Mark,
    pub sources: Vec<Source>,
    pub blocks: Vec<Block>,
    /// The first hash in each block of the directory.
    pub directory: Vec<u32>,
    /// The size of the log when it is unpacked.
    pub log: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Group {
    Events,
    Lasting,
    Passing,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Block {
    pub group: Group,
    /// Its size when it is unpacked.
    pub size: u32,
    /// The lowest and the highest commit of its rows, counted from the segment's first.
    pub commits: (u32, u32),
}

/// A key that is written in one copy.
#[derive(Clone, Copy, Deserialize)]
pub(super) struct Key<'a>(pub &'a [u8]);

impl Serialize for Key<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// A change, or an event whose record stands in place of the object.
#[derive(Serialize, Deserialize)]
pub(super) struct Row<'a> {
    /// `None` repeats the key of the row before.
    #[serde(borrow)]
    pub keys: [Option<Key<'a>>; 4],
    /// How far its commit is from that of the row before, or from the segment's first.
    pub step: i32,
    pub adds: bool,
    pub line: Line,
}

/// What the directory knows a key by.
pub(super) fn hash(position: usize, key: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(position as u32);
    hasher.update(key);
    hasher.finalize()
}

pub(super) fn name(commits: &RangeInclusive<CommitId>) -> String {
    format!("{PREFIX}{}-{}", commits.start(), commits.end())
}

/// The commits of the segment that has this file name.
pub(super) fn parse_name(text: &str) -> Option<RangeInclusive<CommitId>> {
    let (first, last) = text.strip_prefix(PREFIX)?.split_once('-')?;
    let commits = CommitId::new(first.parse().ok()?)..=CommitId::new(last.parse().ok()?);
    let length = commits.end().get().checked_sub(commits.start().get())?;
    let is_sound = commits.start().get() > 0 && commits.end().get() < u64::MAX / 2;
    (is_sound && length < i32::MAX as u64 && name(&commits) == text).then_some(commits)
}

pub(super) enum Contents {
    File(CacheFile),
    Memory(Vec<Vec<u8>>),
}

pub(super) struct Segment {
    pub header: Header,
    pub contents: Contents,
}

/// The unpacked blocks that may answer a question.
pub(super) struct Excerpt {
    first: CommitId,
    blocks: Vec<(Group, Vec<u8>)>,
}

impl Segment {
    pub fn open(cache: &Cache, commits: &RangeInclusive<CommitId>) -> Option<Self> {
        let (header, file) = cache.open::<Header>(&name(commits), MAGIC)?;
        let is_sound = header.commits == *commits && header.directory.is_sorted();
        is_sound.then_some(Self { header, contents: Contents::File(file) })
    }

    /// Returns whether the file was written.
    pub fn save(&self, cache: &Cache) -> bool {
        let Contents::Memory(blocks) = &self.contents else { return true };
        cache.write(&name(&self.header.commits), MAGIC, &self.header, blocks)
    }

    /// The bytes of memory that its blocks take.
    pub fn memory(&self) -> usize {
        match &self.contents {
            Contents::File(_) => 0,
            Contents::Memory(blocks) => blocks.iter().map(Vec::len).sum(),
        }
    }

    fn block(&self, number: usize) -> Option<Vec<u8>> {
        match &self.contents {
            Contents::File(file) => file.read(number),
            Contents::Memory(blocks) => blocks.get(number).cloned(),
        }
    }

    fn unpack(&self, number: usize, size: u32) -> Option<Vec<u8>> {
        let size = Some(size as usize).filter(|&size| size <= MAX_BLOCK)?;
        let packed = self.block(number)?;
        DECOMPRESSOR.with_borrow_mut(|it| it.decompress(&packed, size)).ok()
    }

    /// `None` if the file is damaged or gone.
    pub fn log(&self) -> Option<Vec<u8>> {
        self.unpack(self.header.blocks.len() + self.header.directory.len(), self.header.log)
    }

    /// The blocks that have this key at this position, and perhaps some more.
    fn holders(&self, position: usize, key: &[u8]) -> Option<Vec<usize>> {
        let (wanted, firsts, mut found) = (hash(position, key), &self.header.directory, Vec::new());
        let start = firsts.partition_point(|&first| first < wanted).saturating_sub(1);
        for (number, &first) in firsts.iter().enumerate().skip(start) {
            if first > wanted {
                break;
            }
            let bytes = self.block(self.header.blocks.len() + number)?;
            let (mut rest, mut hash) = (bytes.as_slice(), first);
            while !rest.is_empty() && hash <= wanted {
                let (step, block): (u32, usize);
                ((step, block), rest) = postcard::take_from_bytes(rest).ok()?;
                hash = hash.checked_add(step)?;
                found.extend((hash == wanted).then_some(block));
            }
        }
        found.is_sorted().then_some(found)
    }

    /// Reads what a question about some of its commits needs. `None` if the file is damaged or gone.
    pub fn excerpt(
        &self,
        commits: &RangeInclusive<CommitId>,
        question: Question,
    ) -> Option<Excerpt> {
        let (first, terms) = (*self.header.commits.start(), &question.pattern.terms);
        let of_graph = match &question.pattern.graph {
            Some(graph) => Some(self.holders(GRAPH, graph.as_bytes())?),
            None => None,
        };
        // A subject or an object is likely to be in fewer blocks than a predicate.
        let of_term = match [0, 2, 1].into_iter().find_map(|at| Some((at, terms[at].as_ref()?))) {
            Some((position, key)) => Some(self.holders(position, key)?),
            None => None,
        };
        let [start, end] = [commits.start(), commits.end()].map(|it| it.get() - first.get());
        let mut blocks = Vec::new();
        for (number, block) in self.header.blocks.iter().enumerate() {
            let is_among = |holders: &Option<Vec<usize>>| {
                holders.as_ref().is_none_or(|it| it.binary_search(&number).is_ok())
            };
            let is_needed = match (block.group, question.detail) {
                (Group::Events, _) => true,
                (_, Detail::Events) => false,
                (Group::Passing, Detail::Net) if *commits == self.header.commits => false,
                _ => is_among(&of_term),
            };
            let (lowest, highest) = block.commits;
            let overlaps = u64::from(lowest) <= end && start <= u64::from(highest);
            if is_needed && overlaps && is_among(&of_graph) {
                blocks.push((block.group, self.unpack(number, block.size)?));
            }
        }
        Some(Excerpt { first, blocks })
    }
}

/// The records about one graph that follow each other.
pub(super) type Run<'a> = (GraphKey, Vec<(CommitId, Record<'a>)>);

impl Excerpt {
    /// The records that answer the question, events first. `None` if a block makes no sense.
    pub fn records(
        &self,
        commits: &RangeInclusive<CommitId>,
        question: Question,
    ) -> Option<Vec<Run<'_>>> {
        let mut runs = Vec::<Run>::new();
        for (group, bytes) in &self.blocks {
            let (mut rest, mut keys, mut commit) = (bytes.as_slice(), [&[][..]; 4], self.first);
            while !rest.is_empty() {
                let row: Row;
                (row, rest) = postcard::take_from_bytes(rest).ok()?;
                for (key, new) in keys.iter_mut().zip(row.keys) {
                    *key = new.map_or(*key, |it| it.0);
                }
                commit = CommitId::new(commit.get().checked_add_signed(row.step.into())?);
                if !commits.contains(&commit) || !question.wants_graph(keys[GRAPH]) {
                    continue;
                }
                let triple = [keys[0], keys[1], keys[2]];
                let record = match group {
                    Group::Events => Records(keys[2]).next()??,
                    _ if question.wants_triple(triple) => {
                        Record::change(row.adds, triple, row.line)
                    }
                    _ => continue,
                };
                match runs.last_mut().filter(|(graph, _)| graph.as_bytes() == keys[GRAPH]) {
                    Some((_, records)) => records.push((commit, record)),
                    None => runs.push((GraphKey::from_bytes(keys[GRAPH])?, vec![(commit, record)])),
                }
            }
        }
        Some(runs)
    }
}
