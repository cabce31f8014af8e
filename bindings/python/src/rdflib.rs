//! Conversion to and from rdflib's nodes. rdflib is imported only when one of them is to be made.
//!
//! rdflib allows two things that the store does not have, and lacks one:
//!
//! - A relative IRI such as `URIRef("bob")` is the bare name `<local:/bob>`.
//! - The IRI `urn:x-rdflib:default` is the default graph.
//! - A triple term is a literal of the type [`TRIPLE`], whose text is the term in N-Triples.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyString, PyType};
use tripledger::oxrdf::vocab::xsd;
use tripledger::oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, Term, TermRef};
use tripledger::term::{Prefixes, to_ntriples};

use crate::error::{Failure, Outcome};
use crate::term::{Node, needs_language, with_tag};

pub const DEFAULT_GRAPH: &str = "urn:x-rdflib:default";
const LOCAL: &str = "local:/";
const TRIPLE: &str = "urn:tripledger:triple";
const LITERAL_SLOTS: [&str; 4] = ["_language", "_datatype", "_value", "_ill_typed"];

struct Classes {
    iri: Py<PyType>,
    blank: Py<PyType>,
    literal: Py<PyType>,
    /// `str.__new__`, which makes a node without the checks of its constructor.
    new: Py<PyAny>,
    /// Whether a literal has just the fields that [`literal`] knows how to fill.
    has_known_slots: bool,
}

fn classes(py: Python<'_>) -> PyResult<&'static Classes> {
    static CLASSES: PyOnceLock<Classes> = PyOnceLock::new();
    CLASSES.get_or_try_init(py, || {
        let module = py.import("rdflib.term")?;
        let class = |name| PyResult::Ok(module.getattr(name)?.cast_into::<PyType>()?);
        let slots =
            class("Literal")?.getattr("__slots__").and_then(|it| it.extract::<Vec<String>>());
        Ok(Classes {
            iri: class("URIRef")?.unbind(),
            blank: class("BNode")?.unbind(),
            literal: class("Literal")?.unbind(),
            new: py.get_type::<PyString>().getattr("__new__")?.unbind(),
            has_known_slots: slots.is_ok_and(|slots| slots == LITERAL_SLOTS),
        })
    })
}

/// Whether an object is a node of rdflib's. This does not import rdflib.
pub fn is_node(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    let py = object.py();
    if !object.is_instance_of::<PyString>() || object.is_exact_instance_of::<PyString>() {
        return Ok(false);
    }
    object.hasattr(intern!(py, "toPython")).and_then(|has| Ok(has && object.hasattr("n3")?))
}

/// `None` if the object is no term of RDF, as a variable, a formula or a lone surrogate is not.
pub fn from_node(object: &Bound<'_, PyAny>) -> PyResult<Option<Term>> {
    let (py, class) = (object.py(), object.get_type());
    let Some(text) = object.cast::<PyString>().ok().and_then(|it| it.to_str().ok()) else {
        return Ok(None);
    };
    let Classes { iri, blank, literal, .. } = classes(py)?;
    // rdflib's classes are abstract base classes, for which `isinstance` is slow.
    let is_plain = [iri, blank, literal].iter().any(|it| class.is(*it));
    let is =
        |it: &Py<PyType>| if is_plain { Ok(class.is(it)) } else { class.is_subclass(it.bind(py)) };
    if is(iri)? {
        return Ok(Some(absolute(text).into()));
    }
    if is(blank)? {
        return Ok(Some(BlankNode::new_unchecked(text).into()));
    }
    if !is(literal)? {
        return Ok(None);
    }
    let language = object.getattr(intern!(py, "language"))?;
    if let Ok(tag) = language.cast::<PyString>() {
        return Ok(Some(with_tag(text, tag.to_str()?).into()));
    }
    let datatype = object.getattr(intern!(py, "datatype"))?;
    Ok(match datatype.cast::<PyString>().ok().map(|it| it.to_str()) {
        None => Some(Literal::from(text).into()),
        Some(Ok(TRIPLE)) => Prefixes::default().parse_term(text).ok().filter(Term::is_triple),
        Some(Ok(datatype)) if !needs_language(datatype) => {
            Some(Literal::new_typed_literal(text, absolute(datatype)).into())
        }
        Some(_) => None,
    })
}

/// rdflib's node for a term. A literal keeps its text, so that it names the same term when it comes back.
pub fn to_node<'py>(py: Python<'py>, term: TermRef<'_>) -> PyResult<Bound<'py, PyAny>> {
    let classes = classes(py)?;
    let new = classes.new.bind(py);
    match term {
        TermRef::NamedNode(iri) => new.call1((&classes.iri, relative(iri.as_str()))),
        TermRef::BlankNode(node) => new.call1((&classes.blank, node.as_str())),
        TermRef::Literal(it) => literal(py, classes, it),
        TermRef::Triple(_) => {
            let text = to_ntriples(term).map_err(Failure::from)?;
            classes.literal.bind(py).call1((text, py.None(), TRIPLE))
        }
    }
}

/// The same term as one of rdflib's.
#[pyfunction]
pub fn to_rdflib<'py>(node: &Bound<'py, Node>) -> Outcome<Bound<'py, PyAny>> {
    Ok(to_node(node.py(), node.get().0.as_ref())?)
}

fn literal<'py>(
    py: Python<'py>,
    classes: &Classes,
    literal: LiteralRef<'_>,
) -> PyResult<Bound<'py, PyAny>> {
    let (class, text) = (classes.literal.bind(py), PyString::new(py, literal.value()));
    if literal.language().is_none() && literal.datatype() != xsd::STRING {
        return class.call1((text, py.None(), relative(literal.datatype().as_str()), false));
    }
    if !classes.has_known_slots {
        return class.call1((text, literal.language()));
    }
    // The constructor takes five times as long, and refuses some of the tags that a store can hold.
    let node = classes.new.bind(py).call1((class, &text))?;
    match literal.language().zip(literal.direction()) {
        Some((tag, direction)) => {
            node.setattr(intern!(py, "_language"), format!("{tag}--{direction}"))
        }
        None => node.setattr(intern!(py, "_language"), literal.language()),
    }?;
    node.setattr(intern!(py, "_datatype"), py.None())?;
    node.setattr(intern!(py, "_value"), text)?;
    node.setattr(intern!(py, "_ill_typed"), py.None())?;
    Ok(node)
}

fn absolute(iri: &str) -> NamedNode {
    NamedNode::new_unchecked(if has_scheme(iri) { iri.to_owned() } else { [LOCAL, iri].concat() })
}

fn relative(iri: &str) -> &str {
    iri.strip_prefix(LOCAL).filter(|name| !has_scheme(name)).unwrap_or(iri)
}

fn has_scheme(iri: &str) -> bool {
    let end = iri.bytes().find(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte));
    end == Some(b':') && iri.starts_with(|first: char| first.is_ascii_alphabetic())
}
