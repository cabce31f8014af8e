//! Past states: whole ones, the quads of one that match a pattern, and the difference between two.

use std::sync::Arc;

use super::recent::RecentStates;
use super::{Budget, Diff, History, When};
use crate::commit::CommitId;
use crate::engine::read::{Dataset, KeyPattern};
use crate::engine::store_files::{StoreFiles, Timeline};
use crate::engine::{Pattern, Quads, Store, View};
#[cfg(doc)]
use crate::error::Error;
use crate::error::Result;

impl Store {
    /// Returns the store as it was after a commit, or at a time. Every read works on that view.
    ///
    /// It is built from the nearest state at hand: the present, the empty store, a snapshot in
    /// history, or a past view that is still held. The cost grows with the changes in between, and
    /// the store is not copied. Graphs that are not persistent have no history, so the view does
    /// not have them.
    ///
    /// # Errors
    ///
    /// [`Error::NotAttached`] if the store has no directory, [`Error::NoSuchCommit`] or
    /// [`Error::Pruned`] if the history does not reach that state, and [`Error::Damaged`] or
    /// [`Error::Io`] if it cannot be read. Also the errors of [`resolve`](super::History::resolve).
    pub fn view_at(&self, when: impl Into<When>) -> Result<View> {
        let view = self.part_at(when.into(), &KeyPattern::default())?;
        view.dataset.derived::<RecentStates>().lend(&view.dataset);
        Ok(view)
    }

    /// Returns the quads that matched a pattern after a commit, or at a time.
    ///
    /// Where the pattern fixes a term or a graph, they are found through the history index, so that
    /// other changes since then cost next to nothing.
    ///
    /// # Errors
    ///
    /// Those of [`view_at`](Self::view_at).
    pub fn quads_at(&self, when: impl Into<When>, pattern: Pattern<'_>) -> Result<Quads> {
        Ok(self.view_for(when, pattern)?.quads(pattern))
    }

    /// A past view that is right only for the quads that match, and costs what those do.
    #[doc(hidden)]
    pub fn view_for(&self, when: impl Into<When>, pattern: Pattern<'_>) -> Result<View> {
        self.part_at(when.into(), &pattern.keys())
    }

    /// A view that is right only for the quads that match.
    fn part_at(&self, when: When, pattern: &KeyPattern) -> Result<View> {
        let history = self.history()?;
        let (commit, present) = (history.resolve(when)?, self.view().dataset);
        let state = build(&mut history.files.timeline(), commit, &present, pattern, self.budget())?;
        Ok(View::new(Arc::new(state)))
    }
}

impl View {
    /// Any committed state of the store that this view is of, earlier or later than the view. The
    /// store keeps the last few of these, and builds others from them.
    #[cfg(feature = "sparql")]
    pub(crate) fn at(&self, when: impl Into<When>, budget: Budget) -> Result<View> {
        let files = StoreFiles::of(&self.dataset)?;
        let present = files.present(CommitId::default())?;
        let commit = History::up_to(files.clone(), present.point.commit).resolve(when)?;
        let mut timeline = files.timeline();
        let state = build(&mut timeline, commit, &present, &KeyPattern::default(), budget)?;
        present.derived::<RecentStates>().keep(&state, timeline.index()?.floor(), &present);
        Ok(View::new(Arc::new(state)))
    }
}

impl History {
    /// What turns the state at `from` into the state at `to`. Either may be the earlier one.
    ///
    /// It reads the commits between the two, and the snapshots of the graphs that those replace.
    ///
    /// # Errors
    ///
    /// [`Error::NoSuchCommit`] or [`Error::Pruned`] if the history lacks one of the states, and
    /// [`Error::Damaged`] if a file that holds a commit between them is damaged or lost.
    pub fn diff(&self, from: impl Into<When>, to: impl Into<When>) -> Result<Diff> {
        self.diff_within(self.resolve(from)?, self.resolve(to)?, Budget::UNLIMITED)
    }

    pub(super) fn diff_within(&self, from: CommitId, to: CommitId, budget: Budget) -> Result<Diff> {
        let ends = self.files.timeline().ends(from.min(to), from.max(to), budget)?;
        let [old, new] = ends.map(|dataset| View::new(Arc::new(dataset)));
        Ok(if from <= to { old.diff(&new) } else { new.diff(&old) })
    }
}

/// The state after `target`, from the nearest one at hand.
pub(super) fn build(
    timeline: &mut Timeline,
    target: CommitId,
    present: &Dataset,
    pattern: &KeyPattern,
    budget: Budget,
) -> Result<Dataset> {
    let [earlier, later] = present.derived::<RecentStates>().around(target, present);
    timeline.state(target, earlier.as_ref(), later.as_ref().unwrap_or(present), pattern, budget)
}

/// The state after `target`, from a later one with the commits since taken back.
pub(super) fn rewind(files: &StoreFiles, later: &Dataset, target: CommitId) -> Result<Dataset> {
    files.timeline().rewind(later, target, &KeyPattern::default(), Budget::UNLIMITED)
}
