//! The difference between two views as people think of it: by subject, with blank nodes nested.
//!
//! Each changed subject is unfolded into a tree in both views, and the two trees are compared by
//! what they say. The labels of nested blank nodes therefore play no part.

mod align;
mod node;
#[cfg(feature = "server")]
mod parts;
mod state;
mod unfold;
mod walk;

use oxrdf::{GraphName, GraphNameRef, TermRef};

pub use node::{NodeShape, NodeStatus, OutlineNode};
use state::State;
pub(crate) use walk::Walk;

use super::filter::Filter;
use super::{Budget, When};
use crate::engine::{Store, View};
use crate::error::Result;
use crate::term::key;

/// What differs between two views, grouped by subject.
///
/// A blank node that one triple refers to is part of the resource that has the triple. So a changed
/// value inside an OWL restriction is a change to the class that has the restriction. Blank nodes
/// that differ only in their labels count as the same.
///
/// ```
/// use tripledger::history::{NodeStatus, Patch};
///
/// let store = tripledger::Store::in_memory();
/// store.apply(&mut Patch::new("A <wheel> <size> _:b . A _:b <inches> 26 .".as_bytes()))?;
/// let before = store.view();
/// store.apply(&mut Patch::new("A _:b <width> 2 .".as_bytes()))?;
/// before.outline(&store.view()).for_each_subject(|_graph, subject| {
///     assert_eq!(subject.term().to_string(), "<local:/wheel>");
///     assert_eq!(subject.children()[0].children()[1].status(), NodeStatus::Added);
///     Ok(())
/// })?;
/// # Ok::<(), tripledger::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Outline {
    /// These may lack what the two states have in common, so only their difference means anything.
    from: View,
    to: View,
    states: [State; 2],
    filter: Filter,
}

impl View {
    /// What turns this view into `to`, arranged for people to read. [`diff`](Self::diff) has the
    /// exact changes.
    pub fn outline(&self, to: &View) -> Outline {
        let states = [self, to].map(|view| State::Whole(view.clone()));
        Outline { from: self.clone(), to: to.clone(), states, filter: Filter::default() }
    }
}

impl Store {
    /// The same as [`View::outline`] gives for two past states, but without building them.
    ///
    /// It reads the commits between the two, and finds the surroundings of each change through the
    /// history index. Only if that takes many questions does it build the whole states.
    ///
    /// # Errors
    ///
    /// Those of [`view_at`](Self::view_at).
    pub fn outline(&self, from: impl Into<When>, to: impl Into<When>) -> Result<Outline> {
        self.outline_within(from.into(), to.into(), Budget::UNLIMITED)
    }

    pub(crate) fn outline_within(&self, from: When, to: When, budget: Budget) -> Result<Outline> {
        let history = self.history()?;
        let (from, to) = (history.resolve(from)?, history.resolve(to)?);
        let (diff, present) = (history.diff_within(from, to, budget)?, self.view().dataset);
        let state = |commit| State::past(history.files.timeline(), present.clone(), commit);
        let states = [state(from)?, state(to)?];
        Ok(Outline { from: diff.from, to: diff.to, states, filter: Filter::default() })
    }
}

impl Outline {
    /// Only this subject, with the blank nodes that are nested in it.
    pub fn subject<'a>(self, subject: impl Into<TermRef<'a>>) -> Self {
        Self { filter: self.filter.subject(subject.into()), ..self }
    }

    /// Only this graph.
    pub fn graph<'a>(self, graph: impl Into<GraphNameRef<'a>>) -> Self {
        Self { filter: self.filter.graph(graph.into()), ..self }
    }

    /// Views of the old and of the new state in which to look up a term, such as its label with
    /// [`View::portray`]. Each has the term's own triples, the prefixes, and the hierarchy of
    /// predicates. It may lack anything else.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`](crate::Error::Damaged) or [`Error::Io`](crate::Error::Io) if a state
    /// cannot be read.
    #[doc(hidden)]
    pub fn about<'a>(&self, subject: impl Into<TermRef<'a>>) -> Result<[View; 2]> {
        self.about_within(subject.into(), Budget::UNLIMITED)
    }

    pub(crate) fn about_within(&self, subject: TermRef<'_>, budget: Budget) -> Result<[View; 2]> {
        let (subject, [old, new]) = (key::of(subject)?, &self.states);
        Ok([old.about(subject.clone(), budget)?, new.about(subject, budget)?])
    }

    /// Gives `visit` each subject that differs, graph by graph, with IRIs first and in order. The
    /// children of a subject are only those that differ. Below them, all children are there.
    ///
    /// It holds the names of one graph's changed subjects in memory, and its changed blank nodes
    /// that belong to no IRI.
    ///
    /// # Errors
    ///
    /// The first error of `visit`, or [`Error::Damaged`](crate::Error::Damaged) if a snapshot or
    /// the history is.
    pub fn for_each_subject(
        &self,
        mut visit: impl FnMut(&GraphName, &OutlineNode) -> Result<()>,
    ) -> Result<()> {
        self.walk(&Walk::ALL, &mut |found| visit(found.graph, found.node))
    }
}
