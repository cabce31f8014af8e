//! Everything that reads one state of a store.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use tripledger::oxrdf::{GraphName, Quad, Term, TermRef};
use tripledger::text::Spec;

use crate::convert::{self, Object, Parts, Selection};
use crate::error::{Outcome, guard};
use crate::files::{self, Saving, Target};
use crate::history::Changes;
use crate::predicates::{self, PredicateParts};
use crate::process::Local;
use crate::query::{self, Cursor, Goal, Parsing, Running};
use crate::table::Table;
use crate::term::{Node, new_node};
use crate::{background, rdflib};

/// One state of a store.
#[pyclass(frozen, module = "tripledger._native")]
pub struct View(Local<tripledger::View>);

impl View {
    pub fn new(view: tripledger::View) -> Self {
        Self(Local::new(view))
    }

    pub fn get(&self) -> Outcome<&tripledger::View> {
        self.0.get()
    }

    #[inline]
    fn read<T>(&self, work: impl FnOnce(&tripledger::View) -> Outcome<T>) -> Outcome<T> {
        guard(|| work(self.get()?))
    }
}

#[pymethods]
impl View {
    fn commit(&self) -> Outcome<u64> {
        Ok(self.get()?.commit().get())
    }

    fn quads(&self, parts: Parts<'_>) -> Outcome<Matches> {
        Matches::of_pattern(self.get()?, &parts)
    }

    fn count(&self, parts: Parts<'_>) -> Outcome<u64> {
        self.read(|view| Ok(view.count(Selection::new(&parts, view)?.pattern())?))
    }

    /// Each distinct triple that matches some nodes of rdflib's, as a tuple of such nodes.
    fn rdflib_triples(&self, parts: Parts<'_>) -> Outcome<Matches> {
        self.read(|view| {
            let triples = Selection::of_nodes(&parts, view)?.map(|it| view.triples(it.pattern()));
            let quads =
                triples.into_iter().flatten().map(|it| Ok(it?.in_graph(GraphName::DefaultGraph)));
            Ok(Matches::new(quads, true))
        })
    }

    /// The graph of each quad that matches some nodes of rdflib's.
    fn rdflib_graphs<'py>(&self, py: Python<'py>, parts: Parts<'py>) -> Outcome<Vec<Object<'py>>> {
        self.read(|view| {
            let quads = Selection::of_nodes(&parts, view)?.map(|it| view.quads(it.pattern()));
            quads
                .into_iter()
                .flatten()
                .map(|it| Ok(convert::from_graph(py, it?.graph_name)?))
                .collect()
        })
    }

    /// The number of distinct triples in all graphs.
    fn count_triples(&self, py: Python<'_>) -> Outcome<u64> {
        let (view, any) = (self.get()?.clone(), tripledger::Pattern::any());
        // With one graph the number comes from the index, and is not worth a thread.
        if view.graphs().filter(|graph| !graph.is_empty()).nth(1).is_none() {
            return guard(|| Ok(view.count(any)?));
        }
        background::run(py, move |_| Ok(view.count_triples(any)?))
    }

    fn graphs<'py>(&self, py: Python<'py>) -> Outcome<Vec<Object<'py>>> {
        self.read(|view| {
            view.graphs().map(|it| Ok(convert::from_graph(py, it.name().clone())?)).collect()
        })
    }

    fn has_graph(&self, graph: &Object<'_>) -> Outcome<bool> {
        self.read(|view| Ok(view.graph(&convert::graph(graph, view)?).is_some()))
    }

    fn prefixes(&self) -> Outcome<BTreeMap<String, String>> {
        let owned = |(alias, namespace): (&str, &str)| (alias.to_owned(), namespace.to_owned());
        self.read(|view| Ok(view.prefixes()?.iter().map(owned).collect()))
    }

    fn tags(&self) -> Outcome<BTreeMap<String, u64>> {
        self.read(|view| {
            Ok(view.tags()?.iter().map(|(name, at)| (name.to_string(), at.get())).collect())
        })
    }

    fn parse_term<'py>(&self, py: Python<'py>, text: &str) -> Outcome<Object<'py>> {
        self.read(|view| Ok(convert::from_term(py, view.prefixes()?.parse_term(text)?)?))
    }

    fn search(&self, py: Python<'_>, words: &str, parts: Parts<'_>) -> Outcome<Matches> {
        let view = self.get()?.clone();
        let (spec, selection) =
            guard(|| Ok((words.parse::<Spec>()?, Selection::new(&parts, &view)?)))?;
        let found = background::run(py, move |_| Ok(view.find_quads(selection.pattern(), &spec)?))?;
        Ok(Matches::new(found, false))
    }

    /// Each term that the pattern's predicate leads to, with the number of steps.
    fn reachable<'py>(
        &self,
        py: Python<'py>,
        parts: Parts<'py>,
        max_distance: Option<u32>,
    ) -> Outcome<Vec<(Object<'py>, u32)>> {
        let (selection, view) =
            (self.read(|view| Selection::new(&parts, view))?, self.get()?.clone());
        let found = background::run(py, move |caller| {
            let found =
                view.reachable(selection.pattern())?.max_distance(max_distance.unwrap_or(u32::MAX));
            Ok(found
                .take_while(|_| !caller.cancel.is_cancelled())
                .collect::<Result<Vec<_>, _>>()?)
        })?;
        found.into_iter().map(|(term, steps)| Ok((convert::from_term(py, term)?, steps))).collect()
    }

    /// The numbers of graphs, quads, resources, predicates and literals.
    fn statistics(&self, py: Python<'_>) -> Outcome<[u64; 5]> {
        let view = self.get()?.clone();
        let it = background::run(py, move |_| Ok(view.statistics()?))?;
        Ok([it.graphs(), it.quads(), it.resources(), it.predicates(), it.literals()])
    }

    fn predicate<'py>(&self, iri: &Object<'py>) -> Outcome<PredicateParts<'py>> {
        let only = Some(convert::predicate(iri)?);
        Ok(predicates::describe(iri.py(), self.get()?.clone(), only)?.remove(0))
    }

    fn predicates<'py>(&self, py: Python<'py>) -> Outcome<Vec<PredicateParts<'py>>> {
        predicates::describe(py, self.get()?.clone(), None)
    }

    fn branch_factors(&self, py: Python<'_>, iri: &Object<'_>) -> Outcome<(f64, f64)> {
        let (view, iri) = (self.get()?.clone(), convert::predicate(iri)?);
        background::run(py, move |_| Ok(view.predicate(&iri)?.branch_factors()?))
    }

    fn query(
        &self,
        py: Python<'_>,
        text: String,
        parsing: Parsing<'_>,
        mut running: Running,
        streams: bool,
    ) -> Outcome<(Cursor, Table)> {
        let (parser, view) =
            (self.read(|view| parsing.parser(view, &mut running))?, self.get()?.clone());
        query::start(py, running, streams, move |options, _| {
            Ok(parser.query(&text)?.run(&view, options)?)
        })
    }

    fn explain(
        &self,
        py: Python<'_>,
        text: String,
        parsing: Parsing<'_>,
        mut running: Running,
    ) -> Outcome<String> {
        let (parser, view) =
            (self.read(|view| parsing.parser(view, &mut running))?, self.get()?.clone());
        background::run(py, move |caller| {
            Ok(parser.query(&text)?.explain(&view, &running.options(caller)?)?)
        })
    }

    fn rules(&self, py: Python<'_>, goal: Goal, running: Running) -> Outcome<(Cursor, Table)> {
        let view = self.get()?.clone();
        query::start(py, running, false, move |options, caller| goal.answer(&view, options, caller))
    }

    fn dump(&self, py: Python<'_>, target: Target, saving: Saving<'_>) -> Outcome<u64> {
        let (options, view) = (self.read(|view| saving.options(view))?, self.get()?.clone());
        background::run(py, move |caller| files::dump(&view, target, options, caller))
    }

    fn diff(&self, to: &Self) -> Outcome<Changes> {
        self.read(|view| Ok(Changes::of_diff(view.diff(to.get()?))))
    }
}

type Found = Box<dyn Iterator<Item = tripledger::Result<Quad>> + Send>;

/// An iterator over quads. It owns its state of the store, so it outlives the store and sees no writes.
#[pyclass(frozen, module = "tripledger._native")]
pub struct Matches {
    scan: Local<parking_lot::Mutex<Scan>>,
    for_rdflib: bool,
}

struct Scan {
    found: Found,
    count: usize,
    /// The last subject, predicate and graph. They often repeat, and then share one object.
    last: [Option<Py<Node>>; 3],
}

impl Matches {
    pub fn of_pattern(view: &tripledger::View, parts: &Parts<'_>) -> Outcome<Self> {
        let found = guard(|| Ok(view.quads(Selection::new(parts, view)?.pattern())))?;
        let node =
            |part: &Option<Object<'_>>| Some(part.as_ref()?.cast::<Node>().ok()?.clone().unbind());
        let last = [&parts.0, &parts.1, &parts.3].map(node);
        let scan = Scan { found: Box::new(found), count: 0, last };
        Ok(Self { scan: Local::new(scan.into()), for_rdflib: false })
    }

    fn new(
        found: impl Iterator<Item = tripledger::Result<Quad>> + Send + 'static,
        for_rdflib: bool,
    ) -> Self {
        let scan = Scan { found: Box::new(found), count: 0, last: [None, None, None] };
        Self { scan: Local::new(scan.into()), for_rdflib }
    }
}

#[pymethods]
impl Matches {
    fn __iter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    fn __next__<'py>(&self, py: Python<'py>) -> Outcome<Option<Object<'py>>> {
        // To make an object can run any Python code, so the lock is never held meanwhile.
        let scan = self.scan.get()?;
        let count = {
            let mut scan = scan.lock();
            scan.count += 1;
            scan.count
        };
        background::take_turns(py, count)?;
        let Some(quad) = guard(|| Ok(scan.lock().found.next().transpose()?))? else {
            return Ok(None);
        };
        if self.for_rdflib {
            let terms: [TermRef<'_>; 3] = [
                quad.subject.as_ref().into(),
                quad.predicate.as_ref().into(),
                quad.object.as_ref(),
            ];
            let [subject, predicate, object] = terms.map(|term| rdflib::to_node(py, term));
            return Ok(Some(PyTuple::new(py, [subject?, predicate?, object?])?.into_any()));
        }
        let mut last = std::mem::take(&mut scan.lock().last);
        let classes = convert::classes(py)?;
        let parts = [
            reuse(py, &mut last[0], quad.subject.into())?,
            reuse(py, &mut last[1], quad.predicate.into())?,
            convert::from_term(py, quad.object)?,
            match convert::name_of(quad.graph_name) {
                Some(name) => reuse(py, &mut last[2], name)?,
                None => classes.default_graph.bind(py).clone(),
            },
        ];
        std::mem::swap(&mut scan.lock().last, &mut last);
        Ok(Some(convert::new_tuple(classes.quad.bind(py), &parts)?))
    }
}

#[inline]
fn reuse<'py>(py: Python<'py>, last: &mut Option<Py<Node>>, term: Term) -> PyResult<Object<'py>> {
    if let Some(node) = last.as_ref().filter(|node| node.get().0 == term) {
        return Ok(node.bind(py).clone().into_any());
    }
    let node = new_node(py, term)?;
    *last = Some(node.cast::<Node>()?.clone().unbind());
    Ok(node)
}
