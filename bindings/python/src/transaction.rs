//! Everything that changes a store's quads, graphs and settings.

use std::sync::Arc;

use pyo3::prelude::*;
use tripledger::CommitId;
use tripledger::oxrdf::{GraphName, NamedNode, Quad};

use crate::background;
use crate::convert::{self, Object, Parts, Selection};
use crate::error::{Outcome, guard};
use crate::files::{self, Input, Loaded, Loading};
use crate::process::Local;
use crate::query::{Parsing, Running};
use crate::session::{End, Session};
use crate::view::View;

/// An open transaction. It is rolled back when it is dropped.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Transaction(Local<Arc<Session>>);

impl Transaction {
    pub fn new(session: Arc<Session>) -> Self {
        Self(Local::new(session))
    }

    pub fn session(&self) -> Outcome<&Arc<Session>> {
        self.0.get()
    }

    /// Converts arguments, for which the prefixes may be needed. The view is dropped before the write,
    /// which would have to copy the state otherwise.
    #[inline]
    fn read<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&tripledger::View) -> Outcome<T>,
    ) -> Outcome<T> {
        let view = self.session()?.with(py, |tx| Ok(tripledger::View::clone(tx)))?;
        guard(|| work(&view))
    }

    #[inline]
    fn write<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut tripledger::Transaction<'_>) -> tripledger::Result<T>,
    ) -> Outcome<T> {
        self.session()?.with(py, |tx| Ok(work(tx)?))
    }

    fn quad(&self, value: &Object<'_>) -> Outcome<Quad> {
        self.read(value.py(), |view| convert::quad(value, &GraphName::DefaultGraph, view))
    }

    fn graph(&self, value: &Object<'_>) -> Outcome<GraphName> {
        self.read(value.py(), |view| convert::graph(value, view))
    }

    fn retract_all(&self, py: Python<'_>, selection: Selection) -> Outcome<u64> {
        /// So many quads are removed in about the time that it takes to start a thread.
        const FEW: u64 = 100;
        if self.read(py, |view| Ok(view.count(selection.pattern())?))? <= FEW {
            return self.write(py, |tx| tx.retract_all(selection.pattern()));
        }
        self.session()?.run(py, move |tx, _| Ok(tx.retract_all(selection.pattern())?))
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        if let Ok(session) = self.session() {
            session.end(End::Rollback);
        }
    }
}

#[pymethods]
impl Transaction {
    fn is_open(&self) -> bool {
        self.session().is_ok_and(|session| session.is_open())
    }

    /// Returns the number of the commit, if there is one.
    fn commit(&self, py: Python<'_>) -> Outcome<Option<u64>> {
        self.session()?.commit(py)
    }

    fn rollback(&self, py: Python<'_>) {
        self.session().into_iter().for_each(|session| session.rollback(py));
    }

    fn view(&self, py: Python<'_>) -> Outcome<View> {
        self.write(py, |tx| Ok(tripledger::View::clone(tx))).map(View::new)
    }

    fn describe(
        &self,
        py: Python<'_>,
        message: Option<String>,
        author: Option<String>,
    ) -> Outcome<()> {
        self.write(py, |tx| {
            message.into_iter().for_each(|message| tx.log(message));
            author.into_iter().for_each(|author| tx.set_author(author));
            Ok(())
        })
    }

    fn add(&self, py: Python<'_>, quad: &Object<'_>) -> Outcome<bool> {
        let quad = self.quad(quad)?;
        self.write(py, |tx| tx.assert(&quad))
    }

    fn remove(&self, py: Python<'_>, quad: &Object<'_>) -> Outcome<bool> {
        let quad = self.quad(quad)?;
        self.write(py, |tx| tx.retract(&quad))
    }

    /// Adds or removes all the quads or none, and returns for how many that was a change.
    fn change_all(
        &self,
        py: Python<'_>,
        quads: &Object<'_>,
        graph: Option<Object<'_>>,
        adds: bool,
    ) -> Outcome<u64> {
        let quads: Vec<Quad> = self.read(py, |view| {
            let graph = convert::optional_graph(graph.as_ref(), view)?.unwrap_or_default();
            let convert = |(round, quad): (usize, PyResult<Object<'_>>)| {
                background::take_turns(py, round)?;
                convert::quad(&quad?, &graph, view)
            };
            quads.try_iter()?.enumerate().map(convert).collect()
        })?;
        self.session()?.run(py, move |tx, caller| {
            let mut changes = 0;
            for quad in quads.iter().take_while(|_| !caller.cancel.is_cancelled()) {
                changes += u64::from(if adds { tx.assert(quad) } else { tx.retract(quad) }?);
            }
            Ok(changes)
        })
    }

    /// Returns false, and does nothing, if these nodes of rdflib's are no quad of RDF.
    fn rdflib_add(&self, py: Python<'_>, parts: Parts<'_>) -> Outcome<bool> {
        let selection = self.read(py, |view| Selection::of_nodes(&parts, view))?;
        let Some(quad) = selection.and_then(Selection::into_quad) else { return Ok(false) };
        self.write(py, |tx| tx.assert(&quad).map(|_| true))
    }

    fn rdflib_remove(&self, py: Python<'_>, parts: Parts<'_>) -> Outcome<u64> {
        let selection = self.read(py, |view| Selection::of_nodes(&parts, view))?;
        selection.map_or(Ok(0), |selection| self.retract_all(py, selection))
    }

    /// Returns the start of the text, as a message for the commit.
    fn update(
        &self,
        py: Python<'_>,
        text: String,
        parsing: Parsing<'_>,
        mut running: Running,
    ) -> Outcome<String> {
        let parser = self.read(py, |view| parsing.parser(view, &mut running))?;
        self.session()?.run(py, move |tx, caller| {
            let update = parser.update(&text)?;
            update.run(tx, &running.options(caller)?)?;
            Ok(update.summary().to_owned())
        })
    }

    fn load<'py>(
        &self,
        py: Python<'py>,
        inputs: Vec<Input>,
        loading: Loading<'py>,
        progress: Option<Py<PyAny>>,
    ) -> Outcome<Loaded<'py>> {
        let options = self.read(py, |view| loading.options(view))?;
        let report = self
            .session()?
            .run(py, move |tx, caller| files::load(tx, inputs, options, progress, caller))?;
        Ok(files::loaded(py, &report)?)
    }

    fn create_graph(&self, py: Python<'_>, graph: &Object<'_>) -> Outcome<bool> {
        let graph = self.graph(graph)?;
        self.write(py, |tx| tx.create_graph(&graph))
    }

    fn drop_graph(&self, py: Python<'_>, graph: &Object<'_>) -> Outcome<bool> {
        let graph = self.graph(graph)?;
        self.write(py, |tx| tx.drop_graph(&graph))
    }

    /// `None` removes the prefix.
    fn set_prefix(&self, py: Python<'_>, alias: &str, namespace: Option<&str>) -> Outcome<()> {
        self.write(py, |tx| match namespace {
            Some(namespace) => tx.replace_prefix(alias, namespace),
            None => tx.remove_prefix(alias).map(drop),
        })
    }

    fn set_inverse(
        &self,
        py: Python<'_>,
        predicate: &Object<'_>,
        inverse: Option<Object<'_>>,
    ) -> Outcome<()> {
        let predicate = convert::predicate(predicate)?;
        let inverse = inverse.as_ref().map(convert::predicate).transpose()?;
        self.write(py, |tx| tx.set_inverse(&predicate, inverse.as_ref().map(NamedNode::as_ref)))
    }

    fn set_transitive(&self, py: Python<'_>, predicate: &Object<'_>, holds: bool) -> Outcome<()> {
        let predicate = convert::predicate(predicate)?;
        self.write(py, |tx| tx.set_transitive(&predicate, holds))
    }

    fn tag(&self, py: Python<'_>, name: &str, commit: u64) -> Outcome<()> {
        self.write(py, |tx| tx.tag(name, CommitId::new(commit)))
    }

    fn remove_tag(&self, py: Python<'_>, name: &str) -> Outcome<bool> {
        self.write(py, |tx| tx.remove_tag(name))
    }

    fn restore(&self, py: Python<'_>, past: &View, graph: Option<Object<'_>>) -> Outcome<()> {
        let (past, graph) = (past.get()?.clone(), graph.map(|it| self.graph(&it)).transpose()?);
        self.session()?.run(py, move |tx, _| match &graph {
            Some(graph) => Ok(tx.restore_graph(&past, graph)?),
            None => Ok(tx.restore(&past)?),
        })
    }
}
