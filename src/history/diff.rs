//! The difference between two states, and how any list of changes is handed out.

use std::collections::BTreeMap;
use std::io::Write;

use oxrdf::{GraphName, GraphNameRef, Quad, TermRef};

use super::filter::Filter;
use super::summary::GraphSummary;
use crate::engine::{View, difference};
use crate::error::{Error, Result};
use crate::syntax::patch::{BlankNodeForm, writer};
use crate::term::ledger::prefix_of;
use crate::term::{Declaration, GraphKey, Line, key};

/// One step from one state of a store to another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// A graph comes into being. Its asserts follow.
    CreateGraph(GraphName),
    /// A quad is put in.
    Assert(Quad),
    /// A quad is taken out.
    Retract(Quad),
    /// A graph, now empty, ceases to exist.
    DropGraph(GraphName),
    /// An alias comes to stand for a namespace.
    AddPrefix(String, String),
    /// An alias no longer stands for a namespace.
    RemovePrefix(String, String),
    /// Something is declared about a predicate.
    Declare(Declaration),
    /// A declaration is taken back.
    Undeclare(Declaration),
}

impl Change {
    /// What it means that a triple of the ledger comes or goes, if that is a prefix or a declaration.
    pub(super) fn of_setting(adds: bool, keys: [&[u8]; 3]) -> Option<Self> {
        Some(match prefix_of(keys) {
            Some((alias, iri)) if adds => Self::AddPrefix(alias.into(), iri.into()),
            Some((alias, iri)) => Self::RemovePrefix(alias.into(), iri.into()),
            None if adds => Self::Declare(Declaration::of(keys)?),
            None => Self::Undeclare(Declaration::of(keys)?),
        })
    }
}

/// Is given a graph, whether a triple is added to it, and the triple.
pub(super) type Step<'a> = &'a mut dyn FnMut(&GraphKey, bool, [&[u8]; 3], Line) -> Result<()>;

/// What a [`Diff`] and a [`Commit`](super::Commit) have in common.
pub(super) trait Changes {
    /// The graphs that are created (`true`) or dropped.
    fn graphs(&self) -> Vec<(GraphKey, bool)>;

    /// Visits the changes to the chosen graphs.
    fn steps_in(&self, is_chosen: &dyn Fn(&GraphKey) -> bool, step: Step) -> Result<()>;

    fn steps(&self, step: Step) -> Result<()> {
        self.steps_in(&|_| true, step)
    }

    fn for_each(&self, mut visit: impl FnMut(Change) -> Result<()>) -> Result<()> {
        let graphs = self.graphs();
        let names =
            |created| graphs.iter().filter(move |it| it.1 == created).filter_map(|it| it.0.name());
        names(true).try_for_each(|name| visit(Change::CreateGraph(name)))?;
        self.steps(&mut |graph, adds, keys, _| {
            let Some(name) = graph.name() else {
                return Change::of_setting(adds, keys).map_or(Ok(()), &mut visit);
            };
            let quad = key::decode_triple(keys).ok_or_else(Error::malformed_term)?.in_graph(name);
            visit(if adds { Change::Assert(quad) } else { Change::Retract(quad) })
        })?;
        names(false).try_for_each(|name| visit(Change::DropGraph(name)))
    }

    /// Writes `text`, and then the changes as one transaction. An error leaves it without its `TC`.
    fn write_rows(&self, mut text: String, mut out: impl Write, form: BlankNodeForm) -> Result<()> {
        for (graph, created) in self.graphs() {
            writer::graph_header(&mut text, &graph, created, form)
                .ok_or_else(Error::malformed_term)?;
        }
        self.steps_in(&GraphKey::is_ledger, &mut |_, adds, keys, _| {
            Declaration::of(keys).inspect(|it| writer::declaration_header(&mut text, it, adds));
            Ok(())
        })?;
        text.push_str(writer::BEGIN);
        self.steps(&mut |graph, adds, keys, _| {
            writer::change(&mut text, adds, keys, graph, form).ok_or_else(Error::malformed_term)?;
            if text.len() >= 64 << 10 {
                out.write_all(text.as_bytes()).map_err(Error::Output)?;
                text.clear();
            }
            Ok(())
        })?;
        text.push_str(writer::COMMIT);
        out.write_all(text.as_bytes()).map_err(Error::Output)
    }
}

/// The changes that turn one view into another. They are worked out when they are asked for.
#[derive(Clone, Debug)]
pub struct Diff {
    /// These may lack what the two states have in common, so only their difference means anything.
    pub(super) from: View,
    pub(super) to: View,
    filter: Filter,
}

impl View {
    /// What turns this view into `to`. For two views of one store it costs the changes between them.
    pub fn diff(&self, to: &View) -> Diff {
        Diff { from: self.clone(), to: to.clone(), filter: Filter::default() }
    }
}

impl Diff {
    /// Only the changes to triples with this subject. No graph is created or dropped then.
    #[must_use]
    pub fn subject<'a>(self, subject: impl Into<TermRef<'a>>) -> Self {
        Self { filter: self.filter.subject(subject.into()), ..self }
    }

    /// Only the changes to this graph.
    #[must_use]
    pub fn graph<'a>(self, graph: impl Into<GraphNameRef<'a>>) -> Self {
        Self { filter: self.filter.graph(graph.into()), ..self }
    }

    /// How many triples each graph that differs gains and loses.
    ///
    /// # Errors
    ///
    /// [`Error::Damaged`] if one of the states cannot be read.
    pub fn graph_summaries(&self) -> Result<Vec<GraphSummary>> {
        let graphs = self.graphs().into_iter();
        let mut counts: BTreeMap<_, _> =
            graphs.map(|(it, is_new)| (it, (Some(is_new), [0; 2]))).collect();
        self.steps(&mut |graph, adds, _, _| {
            counts.entry(graph.clone()).or_default().1[usize::from(adds)] += 1;
            Ok(())
        })?;
        let summary = |(graph, (is_new, counts))| GraphSummary::of_counts(&graph, is_new, counts);
        Ok(counts.into_iter().filter_map(summary).collect())
    }

    /// Calls `visit` with each change, graph by graph.
    ///
    /// # Errors
    ///
    /// The first error of `visit`, or [`Error::Damaged`] if a snapshot of either view is damaged.
    pub fn for_each_change(&self, visit: impl FnMut(Change) -> Result<()>) -> Result<()> {
        self.for_each(visit)
    }

    /// Writes it as one transaction of RDF Patch, which [`Store::apply`](crate::Store::apply) takes.
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails, and [`Error::Damaged`] if a snapshot of either view is
    /// damaged. What was written then has no `TC`, so nothing of it can be applied.
    pub fn write_patch(&self, out: impl Write) -> Result<()> {
        self.write_patch_with(out, BlankNodeForm::Plain)
    }

    /// As [`write_patch`](Self::write_patch), with blank nodes in this form.
    ///
    /// # Errors
    ///
    /// [`Error::Output`] if `out` fails, or the error of a store that cannot be
    /// read. What was written then has no `TC`, so nothing of it can be applied.
    pub fn write_patch_with(&self, out: impl Write, form: BlankNodeForm) -> Result<()> {
        self.write_rows(String::new(), out, form)
    }
}

impl Changes for Diff {
    fn graphs(&self) -> Vec<(GraphKey, bool)> {
        let (from, to) = (&self.from.dataset, &self.to.dataset);
        let graphs = from
            .differing(to)
            .into_iter()
            .filter(|it| self.filter.has_graph(it) && self.filter.subject.is_none())
            .map(|it| (from.get(&it).is_some(), to.get(&it).is_some(), it));
        graphs.filter(|(was, is, _)| was != is).map(|(_, is, graph)| (graph, is)).collect()
    }

    fn steps_in(&self, is_chosen: &dyn Fn(&GraphKey) -> bool, step: Step) -> Result<()> {
        let (from, to) = (&self.from.dataset, &self.to.dataset);
        let is_wanted = |graph: &&GraphKey| is_chosen(graph) && self.filter.has_graph(graph);
        from.differing(to).iter().filter(is_wanted).try_for_each(|graph| {
            difference(from.graph(graph), to.graph(graph), &mut |adds, keys, line| {
                if self.filter.has(graph, keys) { step(graph, adds, keys, line) } else { Ok(()) }
            })
        })
    }
}
