//! The history index, which finds the changes to a term or a graph without reading the journals.
//!
//! It is a set of *segments* in `cache/`, each of which covers a run of commits. Commits that no
//! sound segment covers are read from the journals, so the answer is the same without it. A selective
//! question leaves segments behind for the commits that it had to read, and so does a flush.

mod builder;
mod log;
mod question;
mod reading;
mod segment;
mod sources;
mod upkeep;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use builder::Builder;
pub(crate) use log::LogEntry;
pub(crate) use question::{Detail, Question, Visit};
use reading::{Answering, Reading};
use segment::Segment;
use sources::{Mark, Sources};

use super::{Budget, CommitFrames, CommitIter};
use crate::commit::CommitId;
use crate::engine::dataset::{Cache, KeyPattern};
use crate::engine::disk::Directory;
use crate::engine::files::journal_path::JournalPath;
use crate::engine::files::state::State;
use crate::error::{Error, Result};
use crate::term::GraphKey;

/// The weight at which a segment is full, which bounds the memory for building one. A commit that
/// weighs more has a segment of its own.
const FULL: u64 = 4 << 20;
/// Commits that weigh less than this together are read as fast as a segment is.
pub(super) const LIGHT: u64 = 32 << 10;
/// What a commit is taken to weigh while no segment says more.
const USUAL_COMMIT: u64 = 128;
/// The most bytes of segments to hold because they are light or cannot be saved.
const IN_MEMORY: usize = 64 << 20;
/// So few commits in so few journals are found faster there than in a segment.
const FEW_COMMITS: u64 = 256;
const FEW_JOURNALS: usize = 4;

type Commits = RangeInclusive<CommitId>;

fn length(commits: &Commits) -> u64 {
    commits.end().next().get().saturating_sub(commits.start().get())
}

fn overlap(a: &Commits, b: &Commits) -> Commits {
    *a.start().max(b.start())..=*a.end().min(b.end())
}

struct Listed {
    first: CommitId,
    /// `None` until it has been found to be sound.
    segment: Option<Segment>,
}

pub(crate) struct HistoryIndex {
    dir: Directory,
    cache: Cache,
    store: u64,
    floor: CommitId,
    keeps_history: bool,
    /// By their last commits. None lies within another, so their first commits ascend too.
    segments: BTreeMap<CommitId, Listed>,
    /// The bytes of the segments that are in memory.
    memory: usize,
    journals: Arc<[JournalPath]>,
    sources: Sources,
    commit_iter: CommitIter,
}

impl HistoryIndex {
    pub(super) fn open(dir: &Directory) -> Result<Self> {
        // The segments are listed first, so that each is older than the list of journals.
        let cache = Cache::new(dir);
        let names = cache.list();
        let State { store, floor, keep_history, .. } = State::read(dir)?;
        let journals: Arc<[JournalPath]> = JournalPath::list(dir)?.into();
        let mut index = Self {
            dir: dir.clone(),
            cache,
            store,
            floor: floor.commit,
            keeps_history: keep_history,
            segments: BTreeMap::new(),
            memory: 0,
            sources: Sources::new(dir, &journals),
            commit_iter: CommitIter::over(dir, store, floor.commit, journals.clone()),
            journals,
        };
        for commits in names.iter().filter_map(|name| segment::parse_name(name)) {
            index.insert(commits, None);
        }
        Ok(index)
    }

    /// The oldest state that history could show when this was opened.
    pub fn floor(&self) -> CommitId {
        self.floor
    }

    /// A commit that is known to have a frame in the journal of `graph`.
    pub fn commit(&mut self, commit: CommitId, graph: &GraphKey) -> Result<CommitFrames> {
        self.commit_iter.find(commit, graph)
    }

    /// Visits what these commits did, as far as the question asks for it.
    pub fn read(
        &mut self,
        commits: Commits,
        question: Question,
        budget: Budget,
        visit: Visit,
    ) -> Result<()> {
        self.read_into(commits, budget, &mut Answering { question, visit })
    }

    /// When these commits were made, by whom and in which graphs, oldest first.
    pub fn log(&mut self, commits: Commits, budget: Budget) -> Result<Vec<LogEntry>> {
        let mut entries = Vec::new();
        self.read_into(commits, budget, &mut entries)?;
        Ok(entries)
    }

    fn read_into(
        &mut self,
        commits: Commits,
        budget: Budget,
        reading: &mut dyn Reading,
    ) -> Result<()> {
        if *commits.start() <= self.floor {
            return Err(Error::Pruned { oldest: self.floor });
        }
        if commits.is_empty() {
            return Ok(());
        }
        let journals = self.journals.iter().filter(|it| !overlap(&it.commits, &commits).is_empty());
        let is_short = !reading.is_selective() && length(&commits) <= FEW_COMMITS;
        if is_short && journals.count() <= FEW_JOURNALS {
            return self.scan(commits, budget, reading);
        }
        self.verify(&commits);
        let (mut next, end) = commits.into_inner();
        while next <= end {
            (budget.check)()?;
            let found = self.segments.range(next..).next();
            let Some((&last, Listed { segment: Some(segment), .. })) =
                found.filter(|(_, listed)| listed.first <= next)
            else {
                let before = found.map(|(_, listed)| listed.first.previous());
                let until = before.filter(|&it| it >= next).map_or(end, |it| it.min(end));
                self.scan(next..=until, budget, reading)?;
                next = until.next();
                continue;
            };
            let part = next..=last.min(end);
            if reading.read_segment(segment, &part)? {
                next = part.end().next();
            } else {
                self.discard(last);
            }
        }
        Ok(())
    }

    /// Whether a segment is listed that has this commit. It may still prove unsound.
    #[cfg(feature = "server")]
    pub fn has(&self, commit: CommitId) -> bool {
        self.segments.range(commit..).next().is_some_and(|(_, listed)| listed.first <= commit)
    }

    /// About how many bytes of these commits have to be read for a pattern.
    pub fn weight(&mut self, commits: Commits, pattern: &KeyPattern) -> u64 {
        self.verify(&commits);
        let (mut weight, mut unindexed) = (0_u64, length(&commits));
        for segment in self.segments.range(commits.start()..).filter_map(|it| it.1.segment.as_ref())
        {
            let (header, shared) = (&segment.header, overlap(&segment.header.commits, &commits));
            // A term needs a block or two of a segment.
            let read =
                if pattern.has_term() { header.weight.min(2 * LIGHT) } else { header.weight };
            let each = read.div_ceil(length(&header.commits));
            weight = weight.saturating_add(each.saturating_mul(length(&shared)));
            unindexed = unindexed.saturating_sub(length(&shared));
        }
        weight.saturating_add(unindexed.saturating_mul(USUAL_COMMIT))
    }

    /// Where a reader who goes backwards from `last` should start: at the start of its segment, or
    /// else up to `most` commits back.
    pub fn start_of_stretch(&self, last: CommitId, most: u64) -> CommitId {
        let start = match self.segments.range(last..).next() {
            Some((_, listed)) if listed.first <= last => listed.first,
            _ => {
                let indexed = self.segments.range(..last).next_back().map_or(0, |it| it.0.get());
                CommitId::new(last.get().saturating_sub(most).max(indexed)).next()
            }
        };
        start.max(self.floor.next())
    }

    /// Opens the segments that have any of these commits, and discards those that are not sound.
    fn verify(&mut self, commits: &Commits) {
        let listed = self.segments.range(commits.start()..);
        let unopened: Vec<Commits> = (listed.take_while(|(_, it)| it.first <= *commits.end()))
            .filter(|(_, listed)| listed.segment.is_none())
            .map(|(&last, listed)| listed.first..=last)
            .collect();
        // A sound segment vouches for the last commit of the one before it, so the newest go first.
        for commits in unopened.into_iter().rev() {
            match Segment::open(&self.cache, &commits).filter(|it| self.is_sound(it)) {
                None => self.discard(*commits.end()),
                segment => {
                    self.segments
                        .insert(*commits.end(), Listed { first: *commits.start(), segment });
                }
            }
        }
    }

    fn is_sound(&mut self, Segment { header, .. }: &Segment) -> bool {
        let (first, last) = header.commits.clone().into_inner();
        if header.store != self.store
            || first <= self.floor
            || !header.sources.iter().all(|source| self.sources.has(source))
        {
            return false;
        }
        let after =
            self.segments.range(last.next()..).next().filter(|it| it.1.first == last.next());
        let vouched = after.and_then(|(_, listed)| listed.segment.as_ref()?.header.follows);
        let read = || Some(Mark::of(&self.commit_iter.find(last, &header.last.graph).ok()?).digest);
        vouched.or_else(read) == Some(header.last.digest)
    }

    fn discard(&mut self, last: CommitId) {
        if let Some(Listed { first, segment }) = self.segments.remove(&last) {
            match segment.map_or(0, |it| it.memory()) {
                0 => self.cache.remove(&segment::name(&(first..=last))),
                bytes => self.memory -= bytes,
            }
        }
    }

    /// Adds a segment in place of those that lie within it.
    fn insert(&mut self, commits: Commits, segment: Option<Segment>) {
        let (first, last) = commits.clone().into_inner();
        // Its file has taken the place of any that has the same commits.
        if self.segments.get(&last).is_some_and(|same| same.first == first) {
            let same = self.segments.remove(&last).and_then(|it| it.segment);
            self.memory -= same.map_or(0, |it| it.memory());
        }
        if self.segments.range(last..).next().is_some_and(|(_, wider)| wider.first <= first) {
            return self.cache.remove(&segment::name(&commits));
        }
        let within = self.segments.range(commits).filter(|(_, it)| it.first >= first);
        within
            .map(|(&last, _)| last)
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|it| self.discard(it));
        self.memory += segment.as_ref().map_or(0, Segment::memory);
        self.segments.insert(last, Listed { first, segment });
    }

    /// Answers from the journals. For a selective reading it indexes them on the way.
    fn scan(&mut self, commits: Commits, budget: Budget, reading: &mut dyn Reading) -> Result<()> {
        let builds = reading.is_selective() && self.memory < IN_MEMORY;
        let mut builder = builds.then(|| self.start_builder(&commits));
        let start = builder.as_ref().map_or(*commits.start(), Builder::first);
        // A light rest is saved too where it completes what is saved, or it would stay a gap.
        let after = self.segments.range(commits.end()..).next();
        let mut must_save = after.is_some_and(|(_, it)| it.first == commits.end().next());
        self.commit_iter.select(start..=*commits.end());
        while let Some(entry) = self.commit_iter.next()? {
            (budget.check)()?;
            if entry.meta.commit >= *commits.start() {
                reading.read_commit(&entry)?;
            }
            if let Some(full) =
                builder.take_if(|it| it.weight > 0 && it.weight + entry.weight() > FULL)
            {
                let next = Builder::new(entry.meta.commit, full.digest());
                must_save = true;
                self.keep(full, must_save);
                builder = (self.memory < IN_MEMORY).then_some(next);
            }
            if let Some(builder) = &mut builder {
                builder.push(entry);
            }
        }
        builder.into_iter().for_each(|rest| self.keep(rest, must_save));
        Ok(())
    }

    /// Starts early enough to take in the small segments just before `commits`. A segment at least
    /// grows by half when it is taken in, so a commit is indexed again only a few times.
    fn start_builder(&mut self, commits: &Commits) -> Builder {
        let (mut first, mut taken) = (*commits.start(), 0);
        loop {
            self.verify(&(first.previous()..=first.previous()));
            let before = self.segments.get(&first.previous()).and_then(|it| it.segment.as_ref());
            let Some(Segment { header, .. }) = before else {
                // This saves later readers a search for the end of the segment that will come before.
                let is_worthwhile = first.previous() > self.floor && length(commits) > FEW_COMMITS;
                self.commit_iter.select(first.previous()..=first.previous());
                let previous = is_worthwhile.then(|| self.commit_iter.next().ok()?).flatten();
                return Builder::new(first, previous.map(|it| Mark::of(&it).digest));
            };
            taken = header.weight.saturating_add(taken);
            if taken > FULL / 2 || length(&header.commits) > 2 * length(&(first..=*commits.end())) {
                return Builder::new(first, Some(header.last.digest));
            }
            first = *header.commits.start();
        }
    }

    fn keep(&mut self, builder: Builder, must_save: bool) {
        let Some(segment) = builder.finish(self.store, &mut self.sources) else { return };
        let commits = segment.header.commits.clone();
        let is_wanted = self.keeps_history && (must_save || segment.header.weight >= LIGHT);
        if !(is_wanted && segment.save(&self.cache)) {
            return self.insert(commits, Some(segment));
        }
        // A prune may have cleared the folder meanwhile, and none of its data may stay on disk.
        if State::read(&self.dir).is_ok_and(|state| state.floor.commit < *commits.start()) {
            let saved = Segment::open(&self.cache, &commits).unwrap_or(segment);
            self.insert(commits, Some(saved));
        } else {
            self.cache.remove(&segment::name(&commits));
        }
    }
}
