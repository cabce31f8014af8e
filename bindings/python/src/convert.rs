//! Terms, quads, graphs and patterns, between Python and the library.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyList, PyString, PyTuple};
use tripledger::oxrdf::{GraphName, NamedNode, NamedOrBlankNode, Quad, Term, Triple};
use tripledger::{Pattern, View};

use crate::error::{Failure, Outcome};
use crate::rdflib;
use crate::term::{Node, literal_of, new_node};

/// The library's limit. A deeper triple term would overflow the stack before the library saw it.
const MAX_NESTING: usize = 256;

pub type Object<'py> = Bound<'py, PyAny>;

/// What `tripledger/_terms.py` defines.
pub struct Classes {
    pub triple: Py<PyAny>,
    pub quad: Py<PyAny>,
    pub default_graph: Py<PyAny>,
    tuple_new: Py<PyAny>,
}

pub fn classes(py: Python<'_>) -> PyResult<&'static Classes> {
    static CLASSES: PyOnceLock<Classes> = PyOnceLock::new();
    CLASSES.get_or_try_init(py, || {
        let module = py.import("tripledger._terms")?;
        Ok(Classes {
            triple: module.getattr("Triple")?.unbind(),
            quad: module.getattr("Quad")?.unbind(),
            default_graph: module.getattr("DEFAULT_GRAPH")?.unbind(),
            tuple_new: py.get_type::<PyTuple>().getattr("__new__")?.unbind(),
        })
    })
}

/// Makes an instance of a subclass of `tuple` without running its constructor.
#[inline]
pub fn new_tuple<'py>(class: &Object<'py>, items: &[Object<'py>]) -> PyResult<Object<'py>> {
    let py = class.py();
    classes(py)?.tuple_new.bind(py).call1((class, PyTuple::new(py, items)?))
}

pub fn from_term(py: Python<'_>, term: Term) -> PyResult<Object<'_>> {
    let Term::Triple(triple) = term else { return new_node(py, term) };
    let Triple { subject, predicate, object } = *triple;
    let parts =
        [new_node(py, subject.into())?, new_node(py, predicate.into())?, from_term(py, object)?];
    new_tuple(classes(py)?.triple.bind(py), &parts)
}

/// The default graph has no name.
pub fn name_of(graph: GraphName) -> Option<Term> {
    match graph {
        GraphName::NamedNode(iri) => Some(iri.into()),
        GraphName::BlankNode(node) => Some(node.into()),
        GraphName::DefaultGraph => None,
    }
}

pub fn from_graph(py: Python<'_>, graph: GraphName) -> PyResult<Object<'_>> {
    match name_of(graph) {
        Some(name) => new_node(py, name),
        None => Ok(classes(py)?.default_graph.bind(py).clone()),
    }
}

pub fn from_quad(py: Python<'_>, quad: Quad) -> PyResult<Object<'_>> {
    let parts = [
        new_node(py, quad.subject.into())?,
        new_node(py, quad.predicate.into())?,
        from_term(py, quad.object)?,
        from_graph(py, quad.graph_name)?,
    ];
    new_tuple(classes(py)?.quad.bind(py), &parts)
}

/// The term for a Python value, a tuple of three terms, or a node of rdflib's. A `str` gives a literal.
#[pyfunction]
pub fn to_term<'py>(value: &Object<'py>) -> Outcome<Object<'py>> {
    Ok(from_term(value.py(), term(value)?)?)
}

#[inline]
pub fn term(value: &Object<'_>) -> Outcome<Term> {
    nested_term(value, 0)
}

fn nested_term(value: &Object<'_>, depth: usize) -> Outcome<Term> {
    if let Ok(node) = value.cast::<Node>() {
        return Ok(node.get().0.clone());
    }
    if rdflib::is_node(value)? {
        return rdflib::from_node(value)?.ok_or_else(|| wrong(value, "is no term of RDF"));
    }
    let Some(parts) = value.cast::<PyTuple>().ok().filter(|parts| parts.len() == 3) else {
        return Ok(literal_of(value)?.into());
    };
    if depth == MAX_NESTING {
        let message = format!("the nesting of a triple term is over the limit of {MAX_NESTING}");
        return Err(Failure::own("LimitError", message));
    }
    let (subject, predicate) = (subject(&parts.get_item(0)?)?, predicate(&parts.get_item(1)?)?);
    Ok(Triple::new(subject, predicate, nested_term(&parts.get_item(2)?, depth + 1)?).into())
}

/// A term in a place where a `str` would be a literal, and is surely not meant as one.
pub fn resource(value: &Object<'_>) -> Outcome<Term> {
    if value.is_exact_instance_of::<PyString>() {
        let advice = "is a str, which stands for a literal; use IRI(...) or store.parse_term(...)";
        return Err(wrong(value, advice));
    }
    // No subject or predicate is a triple term, and a refusal here bounds the recursion.
    if value.is_instance_of::<PyTuple>() {
        return Err(PyTypeError::new_err("a triple term can only be an object").into());
    }
    term(value)
}

fn subject(value: &Object<'_>) -> Outcome<NamedOrBlankNode> {
    let refusal = |_| wrong(value, "cannot be a subject, which is an IRI or a blank node");
    resource(value)?.try_into().map_err(refusal)
}

pub fn predicate(value: &Object<'_>) -> Outcome<NamedNode> {
    resource(value)?.try_into().map_err(|_| wrong(value, "cannot be a predicate, which is an IRI"))
}

/// A `str` is read as the command line reads a graph's name, with the prefixes of `view`.
pub fn graph(value: &Object<'_>, view: &View) -> Outcome<GraphName> {
    if value.is(&classes(value.py())?.default_graph) {
        return Ok(GraphName::DefaultGraph);
    }
    if let Ok(text) = value.cast_exact::<PyString>() {
        return Ok(view.prefixes()?.parse_graph(text.to_str()?)?);
    }
    let name = match value.cast::<Node>() {
        Ok(node) => Some(node.get().0.clone()),
        Err(_) if value.is_instance_of::<PyString>() => rdflib::from_node(value)?,
        Err(_) => None,
    };
    match name {
        Some(Term::NamedNode(iri))
            if iri.as_str() == rdflib::DEFAULT_GRAPH && rdflib::is_node(value)? =>
        {
            Ok(GraphName::DefaultGraph)
        }
        Some(Term::NamedNode(iri)) => Ok(iri.into()),
        Some(Term::BlankNode(node)) => Ok(node.into()),
        _ => Err(wrong(value, "names no graph; give a str, an IRI, a BlankNode or DEFAULT_GRAPH")),
    }
}

pub fn optional_graph(value: Option<&Object<'_>>, view: &View) -> Outcome<Option<GraphName>> {
    value.map(|value| graph(value, view)).transpose()
}

/// Reads three or four terms. Three are a triple in the graph `default`.
pub fn quad(value: &Object<'_>, default: &GraphName, view: &View) -> Outcome<Quad> {
    let parts = match value.cast::<PyList>() {
        Ok(list) => Some(list.to_tuple()),
        Err(_) => value.cast::<PyTuple>().ok().cloned(),
    };
    let Some(parts) = parts.filter(|parts| matches!(parts.len(), 3 | 4)) else {
        return Err(wrong(value, "is no quad; give a tuple of three terms, and perhaps a graph"));
    };
    let name = parts.get_item(3).ok().filter(|name| !name.is_none());
    Ok(Quad {
        subject: subject(&parts.get_item(0)?)?,
        predicate: predicate(&parts.get_item(1)?)?,
        object: term(&parts.get_item(2)?)?,
        graph_name: optional_graph(name.as_ref(), view)?.unwrap_or_else(|| default.clone()),
    })
}

/// A subject, a predicate, an object and a graph as Python gives them. `None` matches anything.
pub type Parts<'py> =
    (Option<Object<'py>>, Option<Object<'py>>, Option<Object<'py>>, Option<Object<'py>>);

/// A pattern that owns its terms.
pub struct Selection {
    terms: [Option<Term>; 3],
    graph: Option<GraphName>,
}

impl Selection {
    #[inline]
    pub fn new((subject, predicate, object, graph): &Parts<'_>, view: &View) -> Outcome<Self> {
        let terms = [
            subject.as_ref().map(resource).transpose()?,
            predicate.as_ref().map(resource).transpose()?,
            object.as_ref().map(term).transpose()?,
        ];
        Ok(Self { terms, graph: optional_graph(graph.as_ref(), view)? })
    }

    /// For rdflib's nodes. It is `None` if one of them is no term of RDF, and so matches nothing.
    pub fn of_nodes(
        (subject, predicate, object, graph): &Parts<'_>,
        view: &View,
    ) -> Outcome<Option<Self>> {
        let mut terms = [None, None, None];
        for (term, node) in terms.iter_mut().zip([subject, predicate, object]) {
            let Some(node) = node else { continue };
            let Some(found) = rdflib::from_node(node)? else { return Ok(None) };
            *term = Some(found);
        }
        Ok(Some(Self { terms, graph: optional_graph(graph.as_ref(), view)? }))
    }

    /// The quad that it names, if all four parts are fixed and may stand where they do.
    pub fn into_quad(self) -> Option<Quad> {
        let [subject, predicate, object] = self.terms;
        let subject = NamedOrBlankNode::try_from(subject?).ok()?;
        Some(Quad::new(subject, NamedNode::try_from(predicate?).ok()?, object?, self.graph?))
    }

    #[inline]
    pub fn pattern(&self) -> Pattern<'_> {
        let [subject, predicate, object] = &self.terms;
        let pattern = subject.iter().fold(Pattern::any(), Pattern::subject);
        let pattern = predicate.iter().fold(pattern, Pattern::predicate);
        let pattern = object.iter().fold(pattern, Pattern::object);
        self.graph.iter().fold(pattern, Pattern::graph)
    }
}

#[cold]
fn wrong(value: &Object<'_>, problem: &str) -> Failure {
    let shown = value.repr().map_or_else(|_| "the value".to_owned(), |text| text.to_string());
    let start: String = shown.chars().take(200).collect();
    PyTypeError::new_err(format!("{start} {problem}")).into()
}
