//! Terms and their trees as JSON, with a label for each IRI that has one.

use foldhash::HashMap;
use oxrdf::vocab::{rdfs, xsd};
use oxrdf::{GraphName, Literal, LiteralRef, NamedNodeRef, TermRef};
use serde_json::{Value, json};

use super::request::{self, within_limits};
use crate::engine::{Pattern, View};
use crate::error::{Error, Result};
use crate::history::{NodeShape, NodeStatus, Outline, OutlineNode};
use crate::rdfs::Portray;
use crate::server::call::Call;
use crate::server::http_error::HttpError;
use crate::server::reply::Reply;
use crate::term::key;

/// The predicates that give a resource its label, the best first. Their subproperties count too.
pub(super) const LABELS: [&str; 7] = [
    rdfs::LABEL.as_str(),
    "http://www.w3.org/2004/02/skos/core#prefLabel",
    "https://schema.org/name",
    "http://schema.org/name",
    "http://xmlns.com/foaf/0.1/name",
    "http://purl.org/dc/terms/title",
    "http://purl.org/dc/elements/1.1/title",
];
const DESCRIPTIONS: [&str; 7] = [
    "http://www.w3.org/2004/02/skos/core#definition",
    "http://purl.obolibrary.org/obo/IAO_0000115",
    "http://purl.org/dc/terms/description",
    "http://purl.org/dc/elements/1.1/description",
    "https://schema.org/description",
    "http://schema.org/description",
    rdfs::COMMENT.as_str(),
];

const LABEL_BYTES: usize = 400;
const TEXT_BYTES: usize = 64 << 10;
/// How many members of a list, or values of a node, are sent.
const MOST_CHILDREN: usize = 1000;
/// About what a term takes as a JSON value, besides its text.
const TERM_BYTES: usize = 700;

/// The labels of the IRIs in a query's answer.
pub(in crate::server) fn names(call: &Call<'_>) -> Result<Reply, HttpError> {
    let mut names = Names::new(call, &call.view()?)?;
    let terms = call.parameters.all("iri").map(|iri| names.term(request::resource(iri).as_ref()));
    Ok(Reply::json(terms.collect::<Result<_>>()?))
}

pub(super) struct Names<'a> {
    call: &'a Call<'a>,
    view: View,
    portray: Portray,
    /// Its states know the labels of what the view no longer describes.
    pub outline: Option<Outline>,
    known: HashMap<String, Value>,
    /// The bytes of the terms so far.
    pub spent: usize,
}

impl<'a> Names<'a> {
    pub fn new(call: &'a Call<'a>, view: &View) -> Result<Self> {
        let (view, portray) = (view.clone(), portray(call, view)?);
        Ok(Self { call, view, portray, outline: None, known: HashMap::default(), spent: 0 })
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent += TERM_BYTES + bytes;
        let limit = self.call.options.memory;
        if self.spent > limit {
            return Err(Error::limit("the memory for the answer, in bytes,", limit as u64));
        }
        self.call.deadline.check()
    }

    pub fn key(&mut self, key: &[u8]) -> Result<Value> {
        self.term(key::decode(key).ok_or_else(Error::malformed_term)?.as_ref())
    }

    pub fn term(&mut self, term: TermRef<'_>) -> Result<Value> {
        Ok(match term {
            TermRef::NamedNode(iri) => self.iri(iri)?,
            TermRef::BlankNode(node) => json!({ "blank": node.as_str() }),
            TermRef::Literal(literal) => {
                self.spend(literal.value().len().min(TEXT_BYTES))?;
                text(literal, TEXT_BYTES)
            }
            TermRef::Triple(triple) => json!({ "triple": [
                self.term(triple.subject.as_ref().into())?,
                self.iri(triple.predicate.as_ref())?,
                self.term(triple.object.as_ref())?,
            ] }),
        })
    }

    /// `null` for the default graph.
    pub fn graph(&mut self, graph: &GraphName) -> Result<Value> {
        match graph {
            GraphName::NamedNode(iri) => self.iri(iri.as_ref()),
            GraphName::BlankNode(node) => self.term(node.into()),
            GraphName::DefaultGraph => Ok(Value::Null),
        }
    }

    fn iri(&mut self, iri: NamedNodeRef<'_>) -> Result<Value> {
        self.spend(iri.as_str().len())?;
        if let Some(known) = self.known.get(iri.as_str()) {
            return Ok(known.clone());
        }
        let describes = |view: &View| Ok::<_, Error>(view.count(Pattern::any().subject(iri))? > 0);
        let mut source = describes(&self.view)?.then(|| self.portray.clone());
        if let (None, Some(outline)) = (&source, &self.outline) {
            for view in within_limits(self.call, |it| outline.about_within(iri.into(), it))? {
                if describes(&view)? {
                    source = Some(portray(self.call, &view)?);
                }
            }
        }
        let mut name = json!({ "iri": iri.as_str() });
        if let Some(portray) = source {
            name["isDescribed"] = true.into();
            if let Some(label) = first_text(&portray, iri.into(), &LABELS)? {
                name["label"] = text(label.as_ref(), LABEL_BYTES);
            }
        }
        self.known.insert(iri.as_str().to_owned(), name.clone());
        Ok(name)
    }

    /// A definition or a comment, or `null`.
    pub fn description(&self, resource: TermRef<'_>, most_bytes: usize) -> Result<Value> {
        let found = first_text(&self.portray, resource, &DESCRIPTIONS)?;
        Ok(found.map(|it| text(it.as_ref(), most_bytes)).into())
    }

    pub fn node(&mut self, node: &OutlineNode) -> Result<Value> {
        let mut object = json!({ "term": self.term(node.term().as_ref())? });
        if let Some(predicate) = node.predicate() {
            object["predicate"] = self.iri(predicate.as_ref())?;
        }
        match node.shape() {
            NodeShape::Term => {}
            NodeShape::Nested => object["shape"] = "nested".into(),
            NodeShape::List => object["shape"] = "list".into(),
            NodeShape::Annotation => object["shape"] = "annotation".into(),
        }
        if let Some(status) = status(node) {
            object["status"] = status.into();
        }
        // Of a long list, the members that differ are sent wherever they stand.
        let (mut children, mut counts) = (Vec::new(), [0; 2]);
        for child in node.children() {
            let count = &mut counts[usize::from(child.status() == NodeStatus::Unchanged)];
            *count += 1;
            if *count <= MOST_CHILDREN {
                children.push(self.node(child)?);
            }
        }
        if children.len() < node.children().len() {
            object["more"] = (node.children().len() - children.len()).into();
        }
        if !children.is_empty() {
            object["children"] = children.into();
        }
        Ok(object)
    }
}

pub(super) fn status(node: &OutlineNode) -> Option<&'static str> {
    match node.status() {
        NodeStatus::Unchanged => None,
        NodeStatus::Changed => Some("changed"),
        NodeStatus::Added => Some("added"),
        NodeStatus::Removed => Some("removed"),
    }
}

fn portray(call: &Call<'_>, view: &View) -> Result<Portray> {
    Ok(view.portray()?.languages(call.parameters.all("lang").take(16).chain(["en"])))
}

fn first_text(
    portray: &Portray,
    resource: TermRef,
    predicates: &[&str],
) -> Result<Option<Literal>> {
    for predicate in predicates {
        let found = portray.text(resource, NamedNodeRef::new_unchecked(predicate))?;
        if found.as_ref().is_some_and(|it| !it.value().trim().is_empty()) {
            return Ok(found);
        }
    }
    Ok(None)
}

/// The start of a text, with an ellipsis if there is more.
pub(super) fn shortened(text: &str, most_bytes: usize) -> String {
    let start = &text[..text.floor_char_boundary(most_bytes)];
    format!("{start}{}", if start.len() < text.len() { "…" } else { "" })
}

pub(super) fn text(literal: LiteralRef<'_>, most_bytes: usize) -> Value {
    let mut object = json!({ "text": shortened(literal.value(), most_bytes) });
    if literal.value().len() > most_bytes {
        object["bytes"] = literal.value().len().into();
    }
    match literal.language() {
        Some(language) => object["lang"] = language.into(),
        None if literal.datatype() == xsd::STRING => {}
        None => object["datatype"] = literal.datatype().as_str().into(),
    }
    if let Some(direction) = literal.direction() {
        object["dir"] = direction.to_string().into();
    }
    object
}
