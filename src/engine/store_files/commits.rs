//! Whole commits in order. Every reader of history goes through here, so that a lost or damaged
//! frame is an error and never a shorter history.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::commit::{CommitId, Timestamp};
use crate::engine::disk::Directory;
use crate::engine::files::frames::Frames;
use crate::engine::files::journal_path::JournalPath;
use crate::engine::files::layout::{HISTORY, Stem};
use crate::engine::files::state::State;
use crate::engine::journal::{
    Annotation, FRAME_HEADER, FrameMeta, Item, Kind, Record, Records, Replacement,
};
use crate::engine::recovery::retry_on_race;
use crate::error::{Damage, Error, Result};
use crate::term::GraphKey;

/// One commit with all its frames.
#[derive(Clone)]
pub(crate) struct CommitFrames {
    pub meta: FrameMeta,
    /// Each graph with the bytes of its records, ordered by key.
    frames: Vec<(GraphKey, Vec<u8>)>,
}

impl CommitFrames {
    pub fn frames(&self) -> impl Iterator<Item = (&GraphKey, impl Iterator<Item = Record<'_>>)> {
        self.frames.iter().map(|(graph, body)| (graph, Records(body).flatten()))
    }

    /// Its time and its message. An imported commit has kept a time from before that of its frames.
    pub fn begin(&self) -> (Timestamp, Option<&str>) {
        match self.frames().find_map(|(_, mut records)| records.next()) {
            Some(Record::Begin { time, message, .. }) => (time.unwrap_or(self.meta.time), message),
            _ => (self.meta.time, None),
        }
    }

    pub fn author(&self) -> Option<&str> {
        match self.frames().find_map(|(_, mut records)| records.nth(1)) {
            Some(Record::Annotation(Annotation::Author(name))) => Some(name),
            _ => None,
        }
    }

    pub fn replacements(&self) -> impl Iterator<Item = Replacement> {
        let ledger =
            self.frames().filter(|(graph, _)| graph.is_ledger()).flat_map(|(_, records)| records);
        ledger.filter_map(|record| if let Record::Replace(it) = record { Some(it) } else { None })
    }

    /// Each replacement, with the number of triples that its graph is known to have kept.
    pub fn replacements_with_kept(&self) -> Vec<(Replacement, u64)> {
        let mut found = Vec::<(Replacement, u64)>::new();
        for record in self.frames().filter(|(graph, _)| graph.is_ledger()).flat_map(|it| it.1) {
            let most = |it: &Replacement| it.before.min(it.after).unwrap_or(0);
            match (record, found.last_mut()) {
                (Record::Replace(it), _) => {
                    let kept = if it.extends { most(&it) } else { 0 };
                    found.push((it, kept));
                }
                (Record::Annotation(Annotation::Kept(count)), Some((it, kept))) => {
                    *kept = count.min(most(it));
                }
                _ => {}
            }
        }
        found
    }

    /// Each graph with the bytes of its records.
    pub fn bodies(&self) -> &[(GraphKey, Vec<u8>)] {
        &self.frames
    }

    /// The commit as it is in every replica: without the ids of the files that it replaced.
    pub fn without_file_ids(mut self) -> Self {
        let replaces = self.meta.kind == Kind::Replace;
        for (_, body) in self.frames.iter_mut().filter(|it| replaces && it.0.is_ledger()) {
            *body = Records(body).with_file_ids(|_| (None, Vec::new()));
        }
        self
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        self.frames.iter().map(|(_, body)| body.len()).sum()
    }

    /// The bytes that it takes in journals, before compression.
    pub(super) fn weight(&self) -> u64 {
        (self.size() + self.frames.len() * FRAME_HEADER) as u64
    }

    /// A checksum of its graphs and their records.
    pub fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for (graph, body) in &self.frames {
            hasher.update(graph.as_bytes());
            hasher.update(body);
        }
        hasher.finalize()
    }
}

/// The journals as they were last listed.
struct Listed {
    frames: Frames,
    /// Ordered by graph. Each has the same number in `frames`.
    journals: Arc<[JournalPath]>,
    store: u64,
    floor: CommitId,
}

impl Listed {
    fn new(dir: &Directory, store: u64, floor: CommitId, journals: Arc<[JournalPath]>) -> Self {
        let mut frames = Frames::of(dir, store, &journals);
        frames.pool.parks = true;
        Self { frames, journals, store, floor }
    }

    /// A whole commit, found from one of its frames, which leads to the others.
    fn gather(&mut self, commit: CommitId, graph: &GraphKey) -> Option<CommitFrames> {
        let (mut wanted, mut seen) = (vec![graph.clone()], BTreeSet::from([graph.clone()]));
        let (mut meta, mut frames) = (None, Vec::new());
        while let Some(graph) = wanted.pop() {
            let (found, body) = self.frame(commit, &graph)?;
            if *meta.get_or_insert(found) != found {
                return None;
            }
            if let Some(Some(Record::End { others, .. })) = Records(&body).last() {
                wanted.extend(others.into_iter().filter(|other| seen.insert(other.clone())));
            }
            frames.push((graph, body));
        }
        frames.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let meta = meta.filter(|it| it.frames as usize == frames.len() && commit > self.floor)?;
        Some(CommitFrames { meta, frames })
    }

    fn frame(&mut self, commit: CommitId, graph: &GraphKey) -> Option<(FrameMeta, Vec<u8>)> {
        let stem = Stem::of(graph);
        let start = self.journals.partition_point(|it| it.stem < stem);
        let journals =
            self.journals.iter().enumerate().skip(start).take_while(|it| it.1.stem == stem);
        journals.filter(|it| it.1.commits.contains(&commit)).find_map(|(number, _)| {
            self.frames.pool.unpark(number);
            let reader = self.frames.pool.reader(number).ok()?;
            reader.header().ok().filter(|it| it.store == self.store && it.graph == *graph)?;
            let frame = reader.last_before(|meta| meta.commit <= commit).ok()??;
            (frame.meta.commit == commit)
                .then(|| Some((frame.meta, reader.body(&frame).ok()?.to_vec())))?
        })
    }
}

pub(crate) struct CommitIter {
    dir: Directory,
    /// The commits still to come.
    next: CommitId,
    last: CommitId,
    listed: Option<Listed>,
    /// Whether to list the archives, of which an old store has many.
    needs_archives: bool,
}

impl CommitIter {
    /// All of `commits` must have been written.
    pub(super) fn new(dir: &Directory, commits: RangeInclusive<CommitId>) -> Self {
        Self { needs_archives: true, ..Self::recent(dir, commits) }
    }

    /// For commits that have probably not been flushed.
    pub(super) fn recent(dir: &Directory, commits: RangeInclusive<CommitId>) -> Self {
        let (next, last) = commits.into_inner();
        Self { dir: dir.clone(), next, last, listed: None, needs_archives: false }
    }

    /// Over journals that have just been listed. It gives nothing until commits are selected.
    pub(super) fn over(
        dir: &Directory,
        store: u64,
        floor: CommitId,
        journals: Arc<[JournalPath]>,
    ) -> Self {
        let listed = Some(Listed::new(dir, store, floor, journals));
        Self { listed, ..Self::new(dir, floor.next()..=floor) }
    }

    /// A commit that has a frame in the journal of `graph`. As a rule, only the journals that hold
    /// it are opened. Commits have to be selected anew after this.
    pub(super) fn find(&mut self, commit: CommitId, graph: &GraphKey) -> Result<CommitFrames> {
        if let Some(entry) = self.listed.as_mut().and_then(|it| it.gather(commit, graph)) {
            return Ok(entry);
        }
        self.select(commit..=commit);
        self.read_beside_writer()
    }

    /// Starts over with other commits, in the journals that are open already.
    pub fn select(&mut self, commits: RangeInclusive<CommitId>) {
        (self.next, self.last) = (*commits.start(), *commits.end());
        self.listed.iter_mut().for_each(|it| it.frames.select(commits.clone()));
    }

    pub fn next(&mut self) -> Result<Option<CommitFrames>> {
        if self.next > self.last {
            return Ok(None);
        }
        let entry = self.read_beside_writer()?;
        self.next = self.next.next();
        Ok(Some(entry))
    }

    /// The next commit, if all of it is in the journals that are listed. Whoever needs it after
    /// `None` has to seek it in all journals, and then also learns of any error.
    pub fn next_if_there(&mut self) -> Option<CommitFrames> {
        let entry = (self.next <= self.last).then(|| self.read().ok())??;
        self.next = self.next.next();
        Some(entry)
    }

    fn read_beside_writer(&mut self) -> Result<CommitFrames> {
        match self.read() {
            Err(error) if error.may_be_a_race() => retry_on_race(&self.dir.clone(), || {
                (self.listed, self.needs_archives) = (None, true);
                self.read()
            }),
            entry => entry,
        }
    }

    /// After damage: goes on to the next commit that is whole, and returns its number.
    pub fn skip_damage(&mut self) -> Result<CommitId> {
        loop {
            // Straight to the next commit that has any frame: a lost archive may have held millions.
            let (after, last) = (self.next, self.last);
            self.select(after.next()..=last);
            self.next = last.next();
            while let Some(Listed { frames, .. }) = &mut self.listed {
                match frames.next() {
                    Ok(Some((Item::Frame(frame), ..)))
                        if frame.meta.is_commit() && frame.meta.commit > after =>
                    {
                        self.next = frame.meta.commit;
                        break;
                    }
                    Ok(Some(_)) | Err(Error::Damaged(_)) => {}
                    Ok(None) => break,
                    Err(error) => return Err(error),
                }
            }
            let candidate = self.next..=last;
            self.select(candidate.clone());
            if candidate.is_empty() || !self.read().is_err_and(|it| matches!(it, Error::Damaged(_)))
            {
                self.select(candidate);
                return Ok(self.next);
            }
        }
    }

    fn read(&mut self) -> Result<CommitFrames> {
        let Listed { frames, store, floor, .. } = match &mut self.listed {
            Some(listed) => listed,
            None => {
                let State { store, floor, .. } = State::read(&self.dir)?;
                let list =
                    if self.needs_archives { JournalPath::list } else { JournalPath::unflushed };
                let mut listed =
                    Listed::new(&self.dir, store, floor.commit, list(&self.dir)?.into());
                listed.frames.select(self.next..=self.last);
                self.listed.insert(listed)
            }
        };
        if self.next <= *floor {
            return Err(Error::Pruned { oldest: *floor });
        }
        let (mut entry, mut cause) = (None::<CommitFrames>, None);
        loop {
            let (item, _, reader) = match frames.next() {
                Ok(Some(found)) => found,
                Ok(None) => break,
                // The commit may lie in other journals altogether.
                Err(Error::Damaged(damage)) => {
                    cause.get_or_insert(*damage);
                    continue;
                }
                Err(error) => return Err(error),
            };
            let graph = match reader.header() {
                Ok(header) if header.store == *store => Ok(header.graph.clone()),
                Ok(_) => Err(reader.damage(0, "the journal belongs to another store")),
                Err(damage) => Err(damage),
            };
            match (item, graph) {
                (_, Err(damage)) => drop(cause.get_or_insert(damage)),
                (Item::Bad { bytes, .. }, _) => {
                    cause = Some(reader.damage(bytes.start, "the journal is damaged here"));
                }
                (Item::Frame(frame), _) if !frame.meta.is_commit() => {}
                (Item::Frame(frame), _) if frame.meta.commit > self.next => break,
                (Item::Frame(frame), Ok(graph)) => {
                    let whole =
                        entry.get_or_insert(CommitFrames { meta: frame.meta, frames: Vec::new() });
                    if frame.meta.commit < self.next || frame.meta != whole.meta {
                        cause =
                            Some(reader.damage(frame.offset, "this frame does not belong here"));
                        break;
                    }
                    whole.frames.push((graph, reader.body(&frame)?.to_vec()));
                    if let Some(mut whole) =
                        entry.take_if(|it| it.frames.len() == it.meta.frames as usize)
                    {
                        whole.frames.sort_unstable_by(|a, b| a.0.cmp(&b.0));
                        if whole.frames.is_sorted_by(|a, b| a.0 < b.0) {
                            return Ok(whole);
                        }
                        break;
                    }
                }
            }
        }
        let missing =
            || Damage::new(self.dir.path(HISTORY), "a journal that holds this commit is missing");
        Err(cause.unwrap_or_else(missing).in_commit(self.next).into())
    }
}
