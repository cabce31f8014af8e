//! Prints tripledger's own journals, commit by commit.

use foldhash::HashSet;

use super::event::{Context, Event, Fact};
use super::journals::Journals;
use super::merge::{Flaw, Merge, Piece, piece_at};
use super::output::Output;
use super::selection::Selection;
use crate::commit::Timestamp;
use crate::error::{Damage, Error, Result};
use crate::files::layout::Stem;
use crate::journal::{Frame, Kind, Record, Replacement, Stamp};
use crate::term::{GraphKey, Properties};

pub(super) struct Commits<'a, 'b> {
    pub journals: Journals,
    pub selection: &'a Selection,
    /// Whether the journals are all that the store has, so that a commit must be whole in them.
    pub is_everything: bool,
    pub whole_commits: bool,
    pub frames: bool,
    pub output: &'a mut Output<'b>,
}

/// What each frame of a commit says in its `begin`.
struct Heading {
    time: Timestamp,
    message: Option<String>,
}

impl Commits<'_, '_> {
    pub fn print(mut self) -> Result<()> {
        let mut merge = Merge::new(&mut self.journals, self.selection)?;
        loop {
            let pieces = merge.next(&mut self.journals)?;
            match pieces.first().map(Piece::commit) {
                None => return Ok(()),
                Some(None) => self.between(&pieces[0])?,
                Some(Some(stamp)) => self.commit(stamp, pieces)?,
            }
        }
    }

    /// An opening, a closing, or bad bytes of no known commit.
    fn between(&mut self, piece: &Piece) -> Result<()> {
        let Some(frame) = piece.frame.filter(|_| piece.flaw.is_none()) else {
            return self.bad(piece);
        };
        let Stamp { kind, commit, time, .. } = frame.stamp;
        let (commit, event) = match kind {
            Kind::Open => (commit.next(), Event::Open(Some(time))),
            _ => (commit, Event::Close(Some(time))),
        };
        let graph = self.journals.all[piece.journal].graph.as_ref();
        if self.selection.has_commit(Some(commit.get()))
            && self.selection.has_time(Some(time))
            && !self.selection.asks_contents()
            && graph.is_none_or(|graph| self.selection.has_graph(graph) && !graph.is_ledger())
        {
            let context = Context { graph, ..Context::default() };
            if self.frames {
                self.output.emit(context, &frame_facts(&self.journals, piece, &frame))?;
            }
            self.output.emit(context, &event)?;
        }
        Ok(())
    }

    fn bad(&mut self, piece: &Piece) -> Result<()> {
        let journal = &self.journals.all[piece.journal];
        let problem = match (piece.flaw, piece.frame) {
            (Some(Flaw::Missing), _) => "the journal ends before its last durable frame",
            (None, _) => "the frame's records cannot be read",
            (_, Some(_)) => "the frame's body is cut off or does not match its checksum",
            (_, None) if piece.bytes.start == 0 => "the journal's header is cut off or damaged",
            (_, None) => "no intact frame starts here",
        };
        let (graph, commit) = (journal.graph.as_ref(), piece.commit().map(|stamp| stamp.commit));
        let damage = Damage::new(&journal.location.path, problem).at(piece.bytes.start);
        let damage = Damage { commit, ..damage.in_graph(graph.and_then(GraphKey::name)) };
        let context = Context { graph, commit: commit.map(|it| it.get()), original: None };
        self.output.bad_bytes(context, piece.bytes.clone(), damage, piece.flaw == Some(Flaw::Torn))
    }

    fn commit(&mut self, stamp: Stamp, mut pieces: Vec<Piece>) -> Result<()> {
        let mut heading = Heading { time: stamp.time, message: None };
        let wanted = pieces.iter().map(|piece| self.is_wanted(piece, &mut heading));
        let mut wanted = wanted.collect::<Result<Vec<_>>>()?;
        if !wanted.contains(&true) {
            return Ok(());
        }
        if self.whole_commits {
            self.follow(stamp, &mut pieces)?;
            wanted = vec![true; pieces.len()];
        }
        let context = Context { commit: Some(stamp.commit.get()), ..Context::default() };
        self.output.emit(
            context,
            &Event::CommitStart { time: Some(heading.time), message: heading.message.as_deref() },
        )?;
        let mut whole = true;
        for (piece, _) in pieces.iter().zip(wanted).filter(|&(_, is_wanted)| is_wanted) {
            if piece.flaw.is_some() || !self.frame(piece)? {
                whole = false;
                self.bad(piece)?;
            }
        }
        if let Some(problem) = self.shortfall(stamp, pieces.len()) {
            whole = false;
            self.output.emit(context, &Event::incomplete(problem))?;
        }
        self.output.emit(context, &Event::CommitEnd { whole }).map(drop)
    }

    fn shortfall(&self, stamp: Stamp, found: usize) -> Option<String> {
        let (commit, frames) = (stamp.commit, stamp.frames);
        let settled = self.journals.shelf.as_ref().and_then(|shelf| shelf.settled);
        if (self.is_everything || self.whole_commits) && found < frames as usize {
            return Some(format!(
                "commit {commit} has {frames} frames, and the journals hold {found}"
            ));
        }
        let is_unsettled =
            stamp.kind == Kind::Replace && settled.is_some_and(|it| commit.get() > it);
        is_unsettled.then(|| format!("commit {commit} did not get to replace its graphs"))
    }

    /// What cannot be read is wanted, as nobody knows what it held. Fills in the heading.
    fn is_wanted(&mut self, piece: &Piece, heading: &mut Heading) -> Result<bool> {
        let Some(frame) = piece.frame.filter(|_| piece.flaw.is_none()) else { return Ok(true) };
        let selection = self.selection;
        let graph = self.journals.all[piece.journal].graph.as_ref();
        let mut has_graph = graph.is_none_or(|graph| selection.has_graph(graph));
        let (mut has_message, mut has_subject) = (false, selection.subject.is_none());
        let read = self.journals.reader(piece.journal)?.records(&frame).and_then(|records| {
            for record in records {
                match record? {
                    Record::Begin { nesting, time, message } => {
                        if nesting == 0 {
                            *heading = Heading {
                                time: time.unwrap_or(frame.stamp.time),
                                message: message.map(Into::into),
                            };
                        }
                        has_message |= selection.has_message(message);
                    }
                    Record::Replace(it) => has_graph |= selection.has_graph(&it.graph),
                    record => has_subject |= changes_subject(&record, selection),
                }
                if has_graph && has_message && has_subject {
                    return Ok(selection.has_time(Some(heading.time)));
                }
            }
            Ok(false)
        });
        unless_damaged(read, true)
    }

    /// Adds the commit's frames in other graphs, which the `end` records lead to.
    fn follow(&mut self, stamp: Stamp, pieces: &mut Vec<Piece>) -> Result<()> {
        let graph = |piece: &Piece| self.journals.all[piece.journal].graph.clone();
        let mut seen: HashSet<GraphKey> = pieces.iter().filter_map(graph).collect();
        let mut next = 0;
        while next < pieces.len() && pieces.len() < stamp.frames as usize {
            for other in self.others(&pieces[next])? {
                if seen.insert(other.clone()) {
                    pieces.extend(self.find(&other, stamp)?);
                }
            }
            next += 1;
        }
        Ok(())
    }

    fn others(&mut self, piece: &Piece) -> Result<Vec<GraphKey>> {
        let Some(frame) = piece.frame else { return Ok(Vec::new()) };
        let records = self.journals.reader(piece.journal)?.records(&frame);
        let others = records.and_then(|records| match records.last().transpose()? {
            Some(Record::End { others, .. }) => Ok(others),
            _ => Ok(Vec::new()),
        });
        unless_damaged(others, Vec::new())
    }

    fn find(&mut self, graph: &GraphKey, stamp: Stamp) -> Result<Option<Piece>> {
        let commits = stamp.commit.get()..=stamp.commit.get();
        for journal in self.journals.add_listed(Some(&[Stem::of(graph)]), &commits)?.0 {
            let last =
                self.journals.reader(journal)?.last_before(|it| it.commit <= stamp.commit)?;
            if let Some(frame) = last.filter(|frame| frame.stamp.commit == stamp.commit) {
                return piece_at(&mut self.journals, journal, frame.offset);
            }
        }
        Ok(None)
    }

    /// False if some record could not be read.
    fn frame(&mut self, piece: &Piece) -> Result<bool> {
        let Some(frame) = piece.frame else { return Ok(false) };
        let graph = self.journals.all[piece.journal].graph.clone();
        let commit = Some(frame.stamp.commit.get());
        let context = Context { graph: graph.as_ref(), commit, original: None };
        if self.frames {
            self.output.emit(context, &frame_facts(&self.journals, piece, &frame))?;
        }
        let all = Selection::ALL;
        let selection = if self.whole_commits { &all } else { self.selection };
        let is_ledger = graph.as_ref().is_some_and(GraphKey::is_ledger);
        let mut time = frame.stamp.time;
        let printed = self.journals.reader(piece.journal)?.records(&frame).and_then(|records| {
            for record in records {
                let record = record?;
                let is_shown = match &record {
                    Record::Begin { .. } | Record::End { .. } => true,
                    Record::Replace(it) => {
                        selection.subject.is_none() && selection.has_graph(&it.graph)
                    }
                    _ if is_ledger => selection.subject.is_none() && selection.graphs.is_empty(),
                    _ => selection.subject.is_none() || changes_subject(&record, selection),
                };
                if is_shown
                    && let Some(event) = event(record, &frame, &mut time, is_ledger)
                    && !self.output.emit(context, &event)?
                {
                    return Ok(false);
                }
            }
            Ok(true)
        });
        unless_damaged(printed, false)
    }
}

fn unless_damaged<T>(result: Result<T>, otherwise: T) -> Result<T> {
    match result {
        Err(Error::Damaged(_)) => Ok(otherwise),
        result => result,
    }
}

fn changes_subject(record: &Record<'_>, selection: &Selection) -> bool {
    let (removed, added) = record.effect();
    removed.into_iter().chain(added).any(|statement| selection.has_subject(statement.keys[0]))
}

fn frame_facts(journals: &Journals, piece: &Piece, frame: &Frame) -> Event<'static> {
    let facts = vec![
        ("file", Fact::text(journals.all[piece.journal].location.path.display())),
        ("offset", Fact::Number(frame.offset)),
        ("size", Fact::Number(frame.end() - frame.offset)),
        ("compressed", Fact::Flag(frame.compressed)),
        ("synced", Fact::Number(frame.stamp.synced.get())),
    ];
    Event::Facts("frame", facts)
}

/// `time` is the commit's, which a nested `begin` takes over from the one around it.
fn event<'a>(
    record: Record<'a>,
    frame: &Frame,
    time: &mut Timestamp,
    is_ledger: bool,
) -> Option<Event<'a>> {
    Some(match record {
        Record::Begin { nesting, time: own, message } => {
            *time = own.unwrap_or(*time);
            Event::Begin { nesting, time: Some(*time), message }
        }
        Record::End { nesting, others } => {
            let others = others.into_iter().map(|graph| (graph, frame.stamp.commit.get()));
            Event::End { nesting, others: others.collect() }
        }
        Record::Assert(it) | Record::Retract(it) if is_ledger => {
            Event::Prefix { keys: it.keys, added: matches!(record, Record::Assert(_)) }
        }
        Record::Assert(statement) => Event::Assert(statement),
        Record::Retract(statement) => Event::Retract(statement),
        Record::Update { old, position, new } => Event::Update { old, position, new },
        Record::Create => Event::Create,
        // The first change to a graph raises its flag, which goes without saying.
        Record::Properties { old, new } if new.modified && old.sources == new.sources => {
            return None;
        }
        Record::Properties { new: Properties { modified, sources }, .. } => {
            let source = sources.last().map(|source| ("source", Fact::text(&source.url)));
            Event::Facts(
                "properties",
                [("modified", Fact::Flag(modified))].into_iter().chain(source).collect(),
            )
        }
        Record::Replace(Replacement { graph, before, after, .. }) => {
            let counts = [("before", before), ("after", after)];
            let counts =
                counts.into_iter().filter_map(|(name, it)| Some((name, Fact::Number(it?))));
            let facts = [("graph", Fact::Graph(graph))].into_iter().chain(counts).collect();
            Event::Facts(if after.is_some() { "load" } else { "drop" }, facts)
        }
    })
}
