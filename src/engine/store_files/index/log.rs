//! The block of a segment that says when each commit was made, by whom and in which graphs.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Commits;
use super::reading::Reading;
use super::segment::{Key, Segment};
use crate::commit::CommitId;
use crate::engine::disk::envelope;
use crate::engine::store_files::CommitFrames;
use crate::error::Result;
use crate::term::{GraphKey, TermTable};

/// What a commit can be found by.
pub(crate) struct LogEntry {
    pub commit: CommitId,
    /// Milliseconds since 1970.
    #[cfg_attr(not(feature = "server"), allow(dead_code, reason = "only the page counts by time"))]
    pub time: i64,
    pub origin: Arc<Origin>,
}

impl LogEntry {
    pub fn of(entry: &CommitFrames) -> Self {
        let (commit, time) = (entry.meta.commit, entry.begin().0.milliseconds());
        Self { commit, time, origin: Arc::new(Origin::of(entry)) }
    }
}

/// Who made a commit, and where. Many commits share one.
pub(crate) struct Origin {
    pub author: Option<String>,
    /// The graphs whose journals have the commit, and then those that it replaces.
    pub graphs: Vec<GraphKey>,
}

impl Origin {
    fn of(entry: &CommitFrames) -> Self {
        let framed = entry.bodies().iter().map(|(graph, _)| graph.clone());
        let graphs = framed.chain(entry.replacements().map(|it| it.graph)).collect();
        Self { author: entry.author().map(str::to_owned), graphs }
    }

    fn encode(&self) -> Vec<u8> {
        let (graphs, mut bytes) = (self.graphs.iter().map(|it| Key(it.as_bytes())), Vec::new());
        envelope::encode(&(self.author.as_deref(), Vec::from_iter(graphs)), &mut bytes);
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (author, graphs): (_, Vec<Key>) = postcard::from_bytes(bytes).ok()?;
        let graphs = graphs.into_iter().map(|it| GraphKey::from_bytes(it.0));
        Some(Self { author, graphs: graphs.collect::<Option<_>>()? })
    }
}

#[derive(Serialize, Deserialize)]
struct LogBlock<'a> {
    #[serde(borrow)]
    origins: Vec<Key<'a>>,
    /// For each commit, the milliseconds since the one before, and the number of its origin.
    rows: Vec<(i64, u32)>,
}

#[derive(Default)]
pub(super) struct LogBuilder {
    origins: TermTable,
    rows: Vec<(i64, u32)>,
    time: i64,
}

impl LogBuilder {
    pub fn push(&mut self, entry: &CommitFrames) {
        let before = std::mem::replace(&mut self.time, entry.begin().0.milliseconds());
        let origin = self.origins.intern(&Origin::of(entry).encode());
        self.rows.push((self.time.wrapping_sub(before), origin.0));
    }

    pub fn finish(self) -> Vec<u8> {
        let origins = self.origins.ids().map(|id| Key(self.origins.get(id))).collect();
        let mut bytes = Vec::new();
        envelope::encode(&LogBlock { origins, rows: self.rows }, &mut bytes);
        bytes
    }
}

/// `None` if the block is damaged or gone.
fn entries(segment: &Segment, commits: &Commits) -> Option<Vec<LogEntry>> {
    let bytes = segment.log()?;
    let LogBlock { origins, rows } = postcard::from_bytes(&bytes).ok()?;
    let origins = origins.into_iter().map(|it| Origin::decode(it.0).map(Arc::new));
    let origins = origins.collect::<Option<Vec<_>>>()?;
    let (mut found, mut commit, mut time) =
        (Vec::new(), segment.header.commits.start().previous(), 0);
    for (step, origin) in rows {
        (commit, time) = (commit.next(), step.wrapping_add(time));
        if commits.contains(&commit) {
            found.push(LogEntry { commit, time, origin: origins.get(origin as usize)?.clone() });
        }
    }
    (commit == *segment.header.commits.end()).then_some(found)
}

impl Reading for Vec<LogEntry> {
    fn is_selective(&self) -> bool {
        true
    }

    fn read_commit(&mut self, entry: &CommitFrames) -> Result<()> {
        self.push(LogEntry::of(entry));
        Ok(())
    }

    fn read_segment(&mut self, segment: &Segment, commits: &Commits) -> Result<bool> {
        Ok(entries(segment, commits).map(|found| self.extend(found)).is_some())
    }
}
