//! The classes of IRIs, blank nodes and literals.

use std::hash::{DefaultHasher, Hash, Hasher};

use pyo3::IntoPyObjectExt;
use pyo3::basic::CompareOp;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use tripledger::oxrdf::vocab::{rdf, xsd};
use tripledger::oxrdf::{self, BaseDirection, NamedNode, Term};
use tripledger::term::{Value, compare_terms, to_ntriples};

use crate::error::{Failure, Outcome};

/// What IRIs, blank nodes and literals have in common.
#[pyclass(frozen, subclass, module = "tripledger._native")]
pub struct Node(pub Term);

/// Makes the object for an IRI, a blank node or a literal.
#[inline]
pub fn new_node(py: Python<'_>, term: Term) -> PyResult<Bound<'_, PyAny>> {
    let (is_iri, is_blank) = (term.is_named_node(), term.is_blank_node());
    let node = PyClassInitializer::from(Node(term));
    Ok(if is_iri {
        Bound::new(py, node.add_subclass(Iri))?.into_any()
    } else if is_blank {
        Bound::new(py, node.add_subclass(BlankNode))?.into_any()
    } else {
        Bound::new(py, node.add_subclass(Literal))?.into_any()
    })
}

impl Node {
    fn text(&self) -> &str {
        match &self.0 {
            Term::NamedNode(iri) => iri.as_str(),
            Term::BlankNode(node) => node.as_str(),
            Term::Literal(literal) => literal.value(),
            Term::Triple(_) => "",
        }
    }

    fn literal(&self) -> oxrdf::LiteralRef<'_> {
        match &self.0 {
            Term::Literal(literal) => literal.as_ref(),
            _ => self.text().into(),
        }
    }
}

#[pymethods]
impl Node {
    /// The term in the syntax of N-Triples, which is also that of Turtle and SPARQL.
    fn to_ntriples(&self) -> Outcome<String> {
        Ok(to_ntriples(&self.0)?)
    }

    /// The same term as one of rdflib's.
    fn to_rdflib<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        slf.py().import("tripledger._native")?.call_method1("to_rdflib", (slf,))
    }

    fn __str__(&self) -> &str {
        self.text()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let quoted = |text: &str| PyString::new(py, text).repr();
        let text = quoted(self.text())?;
        let Term::Literal(literal) = &self.0 else {
            return Ok(format!(
                "{}({text})",
                if self.0.is_named_node() { "IRI" } else { "BlankNode" }
            ));
        };
        let details = match (literal.language(), literal.direction()) {
            (Some(tag), Some(way)) => format!(", language={}, direction='{way}'", quoted(tag)?),
            (Some(tag), None) => format!(", language={}", quoted(tag)?),
            (None, _) if literal.datatype() == xsd::STRING => String::new(),
            (None, _) => format!(", datatype=IRI({})", quoted(literal.datatype().as_str())?),
        };
        Ok(format!("Literal({text}{details})"))
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.text().hash(&mut hasher);
        hasher.finish()
    }

    fn __richcmp__(&self, other: &Self, operator: CompareOp) -> bool {
        match operator {
            CompareOp::Eq => self.0 == other.0,
            CompareOp::Ne => self.0 != other.0,
            _ => operator.matches(compare_terms(&self.0, &other.0)),
        }
    }

    /// A store can hold terms that the constructors refuse, so unpickling does not check them.
    fn __reduce__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let (py, node) = (slf.py(), slf.get());
        let (kind, qualifier) = match &node.0 {
            Term::Literal(literal) => match (literal.language(), literal.direction()) {
                (Some(tag), None) => ("@".to_owned(), tag),
                (Some(tag), Some(direction)) => (direction.to_string(), tag),
                (None, _) => ("^^".to_owned(), literal.datatype().as_str()),
            },
            Term::BlankNode(_) => ("_:".to_owned(), ""),
            _ => ("<".to_owned(), ""),
        };
        let restore = py.get_type::<Self>().getattr("_restore")?;
        (restore, (kind, node.text(), qualifier)).into_pyobject(py)
    }

    #[staticmethod]
    fn _restore<'py>(
        py: Python<'py>,
        kind: &str,
        text: &str,
        qualifier: &str,
    ) -> Outcome<Bound<'py, PyAny>> {
        let term = match kind {
            "<" => NamedNode::new_unchecked(text).into(),
            "_:" => oxrdf::BlankNode::new_unchecked(text).into(),
            "^^" => {
                oxrdf::Literal::new_typed_literal(text, NamedNode::new_unchecked(qualifier)).into()
            }
            "@" => tagged(text, qualifier, None).into(),
            direction => tagged(text, qualifier, Some(parse_direction(direction)?)).into(),
        };
        Ok(new_node(py, term)?)
    }
}

/// An absolute IRI, such as `IRI("http://example.org/a")`.
#[pyclass(frozen, extends = Node, name = "IRI", module = "tripledger")]
pub struct Iri;

#[pymethods]
impl Iri {
    #[new]
    fn new(value: &str) -> Outcome<PyClassInitializer<Self>> {
        Ok(PyClassInitializer::from(Node(parse_iri(value)?.into())).add_subclass(Self))
    }

    /// The IRI as a string.
    #[getter]
    fn value<'a>(slf: &'a Bound<'_, Self>) -> &'a str {
        slf.as_super().get().text()
    }

    #[classattr]
    #[pyo3(name = "__match_args__")]
    const MATCH_ARGS: (&'static str,) = ("value",);
}

/// A blank node. Without a label, it is one that no store has held before.
#[pyclass(frozen, extends = Node, module = "tripledger")]
pub struct BlankNode;

#[pymethods]
impl BlankNode {
    #[new]
    #[pyo3(signature = (label = None))]
    fn new(py: Python<'_>, label: Option<String>) -> Outcome<PyClassInitializer<Self>> {
        // The generator of `oxrdf` would give the same labels in every child of a fork.
        let fresh = || py.import("secrets")?.call_method1("token_hex", (16,))?.extract::<String>();
        let label = label.map_or_else(|| fresh().map(|digits| format!("b{digits}")), Ok)?;
        let node = oxrdf::BlankNode::new(&label)
            .map_err(|_| Failure::invalid(format!("{label:?} is not a label of a blank node")))?;
        Ok(PyClassInitializer::from(Node(node.into())).add_subclass(Self))
    }

    /// The label, without `_:`.
    #[getter]
    fn value<'a>(slf: &'a Bound<'_, Self>) -> &'a str {
        slf.as_super().get().text()
    }

    #[classattr]
    #[pyo3(name = "__match_args__")]
    const MATCH_ARGS: (&'static str,) = ("value",);
}

/// A literal: a text with a language or a datatype, or a Python value such as `5` or a `datetime`.
#[pyclass(frozen, extends = Node, module = "tripledger")]
pub struct Literal;

#[pymethods]
impl Literal {
    #[new]
    #[pyo3(signature = (value, *, language = None, datatype = None, direction = None))]
    fn new(
        value: &Bound<'_, PyAny>,
        language: Option<&str>,
        datatype: Option<&Bound<'_, PyAny>>,
        direction: Option<&str>,
    ) -> Outcome<PyClassInitializer<Self>> {
        let given = literal_of(value)?;
        let literal = match (language, datatype) {
            (None, _) if direction.is_some() => {
                Err(Failure::invalid("a direction needs a language"))
            }
            (None, None) => Ok(given),
            (None, Some(datatype)) => typed(given.value(), parse_iri(datatype.str()?.to_str()?)?),
            (Some(tag), None) if given.datatype() == xsd::STRING => {
                oxrdf::Literal::new_language_tagged_literal("", tag).map_err(|why| {
                    Failure::invalid(format!("{tag:?} is no language tag: {why}"))
                })?;
                Ok(tagged(given.value(), tag, direction.map(parse_direction).transpose()?))
            }
            (Some(_), _) => {
                Err(Failure::invalid("only a text without a datatype can have a language"))
            }
        }?;
        Ok(PyClassInitializer::from(Node(literal.into())).add_subclass(Self))
    }

    /// The lexical form, exactly as it was stored.
    #[getter]
    fn text<'a>(slf: &'a Bound<'_, Self>) -> &'a str {
        slf.as_super().get().text()
    }

    /// The value as a Python object, such as an `int` or a `datetime`. It is the text if Python has no
    /// type that holds the value exactly, or if the text is not valid for the datatype.
    #[getter]
    fn value<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, literal) = (slf.py(), slf.as_super().get().literal());
        let (text, datatype) = (literal.value(), literal.datatype());
        match Value::of(literal) {
            Some(Value::Boolean(truth)) => truth.into_bound_py_any(py),
            Some(Value::Integer(number)) => number.into_bound_py_any(py),
            Some(Value::Float(number)) => widen(number).into_bound_py_any(py),
            Some(Value::Double(number)) => number.into_bound_py_any(py),
            None if datatype == xsd::STRING || literal.language().is_some() => {
                text.into_bound_py_any(py)
            }
            value => {
                let canonical = value.map(|value| value.to_string());
                values(py)?.call_method1("value_of", (text, datatype.as_str(), canonical))
            }
        }
    }

    /// The datatype, which is `rdf:langString` for a text with a language.
    #[getter]
    fn datatype<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        new_node(slf.py(), slf.as_super().get().literal().datatype().into_owned().into())
    }

    /// The language tag in lower case, or `None`.
    #[getter]
    fn language<'a>(slf: &'a Bound<'_, Self>) -> Option<&'a str> {
        slf.as_super().get().literal().language()
    }

    /// `"ltr"`, `"rtl"` or `None`.
    #[getter]
    fn direction(slf: &Bound<'_, Self>) -> Option<String> {
        slf.as_super().get().literal().direction().map(|direction| direction.to_string())
    }

    fn __int__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        slf.py().get_type::<pyo3::types::PyInt>().call1((Self::value(slf)?,))
    }

    fn __float__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        slf.py().get_type::<pyo3::types::PyFloat>().call1((Self::value(slf)?,))
    }

    /// As for the value, so that `if row.is_valid:` means what it says.
    fn __bool__(slf: &Bound<'_, Self>) -> PyResult<bool> {
        Self::value(slf)?.is_truthy()
    }

    #[classattr]
    #[pyo3(name = "__match_args__")]
    const MATCH_ARGS: (&'static str,) = ("value",);
}

fn values(py: Python<'_>) -> PyResult<&Bound<'_, PyModule>> {
    static MODULE: pyo3::sync::PyOnceLock<Py<PyModule>> = pyo3::sync::PyOnceLock::new();
    Ok(MODULE.get_or_try_init(py, || py.import("tripledger._values").map(Bound::unbind))?.bind(py))
}

/// The literal for a Python value.
pub fn literal_of(value: &Bound<'_, PyAny>) -> PyResult<oxrdf::Literal> {
    if let Ok(text) = value.cast_exact::<PyString>() {
        return Ok(text.to_str()?.into());
    }
    if let Ok(node) = value.cast::<Node>() {
        return match &node.get().0 {
            Term::Literal(literal) => Ok(literal.clone()),
            _ => Err(PyTypeError::new_err(format!("{} is no literal", value.repr()?))),
        };
    }
    let (text, datatype, language): (String, String, Option<String>) =
        values(value.py())?.call_method1("literal_of", (value,))?.extract()?;
    Ok(match language {
        Some(tag) => with_tag(&text, &tag),
        None => oxrdf::Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)),
    })
}

/// The double that prints as the float does, so that `"0.1"^^xsd:float` gives 0.1.
pub fn widen(number: f32) -> f64 {
    number.to_string().parse().unwrap_or(number.into())
}

/// Does not check the tag.
pub fn tagged(text: &str, tag: &str, direction: Option<BaseDirection>) -> oxrdf::Literal {
    let tag = tag.to_ascii_lowercase();
    match direction {
        Some(it) => {
            oxrdf::Literal::new_directional_language_tagged_literal_unchecked(text, tag, it)
        }
        None => oxrdf::Literal::new_language_tagged_literal_unchecked(text, tag),
    }
}

/// For a tag that may end in a direction, as in `ar--rtl`.
pub fn with_tag(text: &str, tag: &str) -> oxrdf::Literal {
    match tag.split_once("--").map(|(language, way)| (language, parse_direction(way))) {
        Some((language, Ok(direction))) => tagged(text, language, Some(direction)),
        _ => tagged(text, tag, None),
    }
}

pub fn needs_language(datatype: &str) -> bool {
    datatype == rdf::LANG_STRING.as_str() || datatype == rdf::DIR_LANG_STRING.as_str()
}

fn typed(text: &str, datatype: NamedNode) -> Outcome<oxrdf::Literal> {
    if needs_language(datatype.as_str()) {
        return Err(Failure::invalid(format!(
            "for a literal of the type {datatype}, give language="
        )));
    }
    Ok(oxrdf::Literal::new_typed_literal(text, datatype))
}

/// Whether this is a web address of only the commonest characters. To check one in full takes about
/// half as long as a lookup in the store.
fn is_plain_url(text: &str) -> bool {
    let Some(rest) = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://")) else {
        return false;
    };
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/' | b'_');
    let (path, fragment) = rest.split_once('#').unwrap_or((rest, ""));
    [path, fragment].iter().all(|part| part.bytes().fold(true, |all, byte| all & is_plain(byte)))
}

fn parse_iri(text: &str) -> Outcome<NamedNode> {
    if is_plain_url(text) {
        return Ok(NamedNode::new_unchecked(text));
    }
    NamedNode::new(text)
        .map_err(|why| Failure::invalid(format!("{text:?} is no absolute IRI: {why}")))
}

fn parse_direction(text: &str) -> Outcome<BaseDirection> {
    match text {
        "ltr" => Ok(BaseDirection::Ltr),
        "rtl" => Ok(BaseDirection::Rtl),
        _ => {
            Err(Failure::invalid(format!("the direction must be 'ltr' or 'rtl', and not {text:?}")))
        }
    }
}
