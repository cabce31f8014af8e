//! Reads many journals side by side, and hands out their frames in the order of commits.
//!
//! Unlike `files::frames` it reads files outside any store, follows those that a flush moves, and
//! tells a torn end from damage.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::journals::Journals;
use super::selection::Selection;
use crate::error::Result;
use crate::journal::{Frame, Item, Stamp};

/// A stretch of a journal.
pub(super) struct Piece {
    pub journal: usize,
    pub bytes: Range<u64>,
    /// Bad bytes have one if they start with an intact header.
    pub frame: Option<Frame>,
    pub flaw: Option<Flaw>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flaw {
    /// Bad bytes at the end, where a crash leaves them.
    Torn,
    Damaged,
    /// The journal ends before the size that `state` gives it.
    Missing,
}

impl Piece {
    pub fn commit(&self) -> Option<Stamp> {
        self.frame.map(|frame| frame.stamp).filter(Stamp::is_commit)
    }
}

pub(super) struct Merge {
    /// Each journal's next piece: the commit that it is or follows, whether it only follows it, and
    /// the journal.
    order: BinaryHeap<Reverse<(u64, bool, usize)>>,
    heads: Vec<Option<Piece>>,
    /// The journals whose pieces were last handed out, each with where it goes on.
    taken: Vec<(usize, u64)>,
    commit: u64,
    last: u64,
}

impl Merge {
    /// Starts on all the journals, each at the first commit that may be wanted.
    pub fn new(journals: &mut Journals, selection: &Selection) -> Result<Self> {
        let visible = journals.shelf.as_ref().and_then(|shelf| shelf.visible);
        let (first, last) = (*selection.commits.start(), *selection.commits.end());
        let mut this = Self {
            order: BinaryHeap::new(),
            heads: journals.all.iter().map(|_| None).collect(),
            taken: Vec::new(),
            commit: 0,
            last: visible.map_or(last, |visible| visible.min(last)),
        };
        for number in 0..journals.all.len() {
            let reader = journals.reader(number)?;
            reader.seek(reader.extent().start);
            if first > 0 || selection.since.is_some() {
                // A frame's time is never earlier than the time that its `begin` gives.
                let is_early = |stamp: &Stamp| selection.since.is_some_and(|it| stamp.time < it);
                reader.seek_past(|stamp| stamp.commit.get() < first || is_early(stamp))?;
            }
            let offset = reader.position();
            this.advance(journals, number, offset)?;
        }
        Ok(this)
    }

    /// All the frames of the next commit, or one piece that is no commit. Empty at the end.
    pub fn next(&mut self, journals: &mut Journals) -> Result<Vec<Piece>> {
        for (number, offset) in std::mem::take(&mut self.taken) {
            self.advance(journals, number, offset)?;
        }
        let mut pieces = Vec::new();
        while let Some(&Reverse((commit, is_between, number))) = self.order.peek()
            && (pieces.is_empty() || !is_between && commit == self.commit)
        {
            self.order.pop();
            self.commit = commit;
            pieces.extend(self.heads[number].take());
            if is_between {
                break;
            }
        }
        let goes_on = pieces.iter().filter(|piece| piece.flaw != Some(Flaw::Missing));
        self.taken.extend(goes_on.map(|piece| (piece.journal, piece.bytes.end)));
        Ok(pieces)
    }

    fn advance(&mut self, journals: &mut Journals, number: usize, offset: u64) -> Result<()> {
        let Some(piece) = piece_at(journals, number, offset)? else { return Ok(()) };
        let commit = piece.frame.map_or(self.commit, |frame| frame.stamp.commit.get());
        if commit <= self.last {
            self.order.push(Reverse((commit, piece.commit().is_none(), number)));
            self.heads[number] = Some(piece);
        }
        Ok(())
    }
}

pub(super) fn piece_at(
    journals: &mut Journals,
    journal: usize,
    offset: u64,
) -> Result<Option<Piece>> {
    let visible = journals.shelf.as_ref().and_then(|shelf| shelf.visible);
    let durable = journals.all[journal].durable;
    let reader = journals.reader(journal)?;
    reader.seek(offset);
    let (bytes, frame) = match reader.next()? {
        Some(Item::Frame(frame)) => {
            let bytes = frame.offset..frame.end();
            return Ok(Some(Piece { journal, bytes, frame: Some(frame), flaw: None }));
        }
        Some(Item::Bad { bytes, frame }) => (bytes, frame),
        None => {
            let (bytes, flaw) = (offset..durable, Some(Flaw::Missing));
            return Ok((offset < durable).then_some(Piece { journal, bytes, frame: None, flaw }));
        }
    };
    let after = reader.next()?;
    let is_exposed = offset >= durable && !journals.all[journal].location.is_archive;
    let later = after.as_ref().and_then(|after| match after {
        Item::Frame(frame) => Some(frame),
        Item::Bad { frame, .. } => frame.as_ref(),
    });
    // Beyond what it has acknowledged, a writer may be in the middle of a frame.
    if let Some(visible) = visible.filter(|_| is_exposed) {
        let is_visible = |it: &Frame| it.stamp.is_commit() && it.stamp.commit.get() <= visible;
        if !frame.iter().chain(later).any(is_visible) {
            return Ok(None);
        }
    }
    let is_torn = is_exposed && after.is_none() && visible.is_none();
    Ok(Some(Piece {
        journal,
        bytes,
        frame,
        flaw: Some(if is_torn { Flaw::Torn } else { Flaw::Damaged }),
    }))
}
