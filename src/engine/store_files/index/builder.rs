//! Makes a segment from consecutive commits.

use super::log::LogBuilder;
use super::segment::{self, Block, Contents, GRAPH, Group, Header, Key, MAX_BLOCK, Row, Segment};
use super::sources::{Mark, Sources};
use crate::commit::CommitId;
use crate::engine::disk::envelope;
use crate::engine::journal::Record;
use crate::engine::store_files::CommitFrames;
use crate::term::{GraphKey, Line, TermId, TermTable};

/// A lookup unpacks at least one block of about this many bytes.
const BLOCK: usize = 32 << 10;
const DIRECTORY_ENTRIES: usize = 1024;

struct Entry {
    /// The numbers of the subject, the predicate, the object and the graph.
    ids: [TermId; 4],
    /// How often the graph has been replaced in this segment. No change cancels one across that.
    epoch: u32,
    group: Group,
    /// Counted from the segment's first.
    commit: u32,
    adds: bool,
    line: Line,
}

impl Entry {
    fn quad(&self) -> (TermId, u32, TermId, TermId, TermId) {
        (self.ids[GRAPH], self.epoch, self.ids[0], self.ids[1], self.ids[2])
    }
}

#[derive(Default)]
struct GraphHistory {
    epoch: u32,
    /// The commits in which its journals have a frame.
    commits: Vec<CommitId>,
}

pub(super) struct Builder {
    first: CommitId,
    follows: Option<u64>,
    last: Option<CommitFrames>,
    pub weight: u64,
    terms: TermTable,
    graph_keys: TermTable,
    graphs: Vec<GraphHistory>,
    events: Vec<Entry>,
    changes: Vec<Entry>,
    log: LogBuilder,
}

impl Builder {
    /// `follows` is the digest of the commit before `first`.
    pub fn new(first: CommitId, follows: Option<u64>) -> Self {
        let (last, weight, terms, graph_keys, graphs, events, changes, log) = Default::default();
        Self { first, follows, last, weight, terms, graph_keys, graphs, events, changes, log }
    }

    pub fn first(&self) -> CommitId {
        self.first
    }

    /// The digest of the last commit so far.
    pub fn digest(&self) -> Option<u64> {
        Some(Mark::of(self.last.as_ref()?).digest)
    }

    fn graph(&mut self, key: &GraphKey) -> TermId {
        let id = self.graph_keys.intern(key.as_bytes());
        self.graphs.resize_with(self.graph_keys.len(), Default::default);
        id
    }

    pub fn push(&mut self, entry: CommitFrames) {
        debug_assert_eq!(
            entry.meta.commit,
            self.last.as_ref().map_or(self.first, |last| last.meta.commit.next())
        );
        let commit = (entry.meta.commit.get() - self.first.get()) as u32;
        for (key, records) in entry.frames() {
            let graph = self.graph(key);
            self.graphs[graph.index()].commits.push(entry.meta.commit);
            records.for_each(|record| self.push_record(commit, graph, &record));
        }
        self.log.push(&entry);
        self.weight += entry.weight();
        self.last = Some(entry);
    }

    fn push_record(&mut self, commit: u32, mut graph: TermId, record: &Record) {
        if let Record::Replace(replacement) = record {
            graph = self.graph(&replacement.graph);
            self.graphs[graph.index()].epoch += 1;
        }
        let epoch = self.graphs[graph.index()].epoch;
        let mut entry = |group, keys: [&[u8]; 3], adds, line| {
            let [s, p, o] = keys.map(|key| self.terms.intern(key));
            Entry { ids: [s, p, o, graph], epoch, group, commit, adds, line }
        };
        if matches!(record, Record::Create | Record::Properties { .. } | Record::Replace(_)) {
            self.events.push(entry(Group::Events, [&[], &[], &record.to_bytes()], false, None));
        }
        let (old, new) = record.effect();
        self.changes.extend(old.map(|it| entry(Group::Passing, it.keys, false, it.line)));
        self.changes.extend(new.map(|it| entry(Group::Passing, it.keys, true, it.line)));
    }

    /// `None` if there is no commit, or if the journals have moved and so cannot be named.
    pub fn finish(mut self, store: u64, journals: &mut Sources) -> Option<Segment> {
        let last = self.last.take()?;
        let mut sources = Vec::new();
        for (id, graph) in self.graph_keys.ids().zip(&self.graphs) {
            let key = GraphKey::from_encoded(self.graph_keys.get(id));
            sources.extend(journals.of(&key, &graph.commits)?);
        }
        // The sort is stable, so each quad's changes stay in their order.
        self.changes.sort_by_key(Entry::quad);
        for run in self.changes.chunk_by_mut(|a, b| a.quad() == b.quad()) {
            run.first_mut()
                .filter(|it| !it.adds)
                .into_iter()
                .for_each(|it| it.group = Group::Lasting);
            run.last_mut()
                .filter(|it| it.adds)
                .into_iter()
                .for_each(|it| it.group = Group::Lasting);
        }
        let log = std::mem::take(&mut self.log).finish();
        let mut packer = Packer::new(&self)?;
        for group in [Group::Events, Group::Lasting, Group::Passing] {
            let entries = if group == Group::Events { &self.events } else { &self.changes };
            entries.iter().filter(|it| it.group == group).try_for_each(|it| packer.push(it))?;
            packer.close_block()?;
        }
        let directory = packer.append_directory();
        packer.plain = log;
        let log = packer.pack()?;
        let commits = self.first..=last.meta.commit;
        let (weight, follows, last, blocks) =
            (self.weight, self.follows, Mark::of(&last), packer.blocks);
        let header =
            Header { store, commits, weight, follows, last, sources, blocks, directory, log };
        Some(Segment { header, contents: Contents::Memory(packer.packed) })
    }
}

/// Writes rows into compressed blocks, and notes which keys each block has.
struct Packer<'a> {
    builder: &'a Builder,
    compressor: zstd::bulk::Compressor<'static>,
    blocks: Vec<Block>,
    packed: Vec<Vec<u8>>,
    /// The block that is being filled, with its last row and its range of commits.
    plain: Vec<u8>,
    previous: Option<&'a Entry>,
    commits: (u32, u32),
    directory: Vec<(u32, u32)>,
}

impl<'a> Packer<'a> {
    fn new(builder: &'a Builder) -> Option<Self> {
        let compressor = zstd::bulk::Compressor::new(1).ok()?;
        let (blocks, packed, plain, previous, directory) = Default::default();
        let commits = (u32::MAX, 0);
        Some(Self { builder, compressor, blocks, packed, plain, previous, commits, directory })
    }

    fn push(&mut self, entry: &'a Entry) -> Option<()> {
        let mut keys = [None; 4];
        for (position, id) in entry.ids.into_iter().enumerate() {
            if self.previous.is_some_and(|previous| previous.ids[position] == id) {
                continue;
            }
            let is_graph = position == GRAPH;
            let key = if is_graph { &self.builder.graph_keys } else { &self.builder.terms }.get(id);
            keys[position] = Some(Key(key));
            if is_graph || entry.group != Group::Events {
                self.directory.push((segment::hash(position, key), self.blocks.len() as u32));
            }
        }
        let step = entry.commit.wrapping_sub(self.previous.map_or(0, |it| it.commit)).cast_signed();
        envelope::encode(&Row { keys, step, adds: entry.adds, line: entry.line }, &mut self.plain);
        self.commits = (self.commits.0.min(entry.commit), self.commits.1.max(entry.commit));
        self.previous = Some(entry);
        if self.plain.len() >= BLOCK { self.close_block() } else { Some(()) }
    }

    fn close_block(&mut self) -> Option<()> {
        let Some(Entry { group, .. }) = self.previous.take() else { return Some(()) };
        let (size, commits) = (self.pack()?, std::mem::replace(&mut self.commits, (u32::MAX, 0)));
        self.blocks.push(Block { group: *group, size, commits });
        Some(())
    }

    /// Compresses the plain bytes into a block, and returns how many they were.
    fn pack(&mut self) -> Option<u32> {
        let size = Some(self.plain.len()).filter(|&size| size <= MAX_BLOCK)? as u32;
        let mut packed = self.compressor.compress(&self.plain).ok()?;
        packed.shrink_to_fit();
        self.packed.push(packed);
        self.plain.clear();
        Some(size)
    }

    /// Returns the first hash of each block that it has added.
    fn append_directory(&mut self) -> Vec<u32> {
        self.directory.sort_unstable();
        self.directory.dedup();
        let mut firsts = Vec::new();
        for entries in self.directory.chunks(DIRECTORY_ENTRIES) {
            let (mut bytes, mut previous) = (Vec::new(), entries[0].0);
            firsts.push(previous);
            for &(hash, block) in entries {
                envelope::encode(&(hash - previous, block), &mut bytes);
                previous = hash;
            }
            self.packed.push(bytes);
        }
        firsts
    }
}
