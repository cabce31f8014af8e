//! Any term as a constant of the algebra, for parameters and for algebra that the crate builds itself.
//!
//! The algebra has no place for a given blank node, so it travels as the "IRI" `_:label`, which no
//! parser lets through.

use oxrdf::{BlankNode, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, TermRef, Triple};
use spargebra::term::{GroundTerm, GroundTriple};

pub(crate) fn from_term(term: &Term) -> GroundTerm {
    match term {
        Term::NamedNode(iri) => iri.clone().into(),
        Term::BlankNode(node) => from_node(&node.clone().into()).into(),
        Term::Literal(literal) => literal.clone().into(),
        Term::Triple(triple) => GroundTerm::Triple(Box::new(GroundTriple {
            subject: from_node(&triple.subject),
            predicate: triple.predicate.clone(),
            object: from_term(&triple.object),
        })),
    }
}

pub(super) fn from_node(node: &NamedOrBlankNode) -> NamedNode {
    match node {
        NamedOrBlankNode::NamedNode(iri) => iri.clone(),
        NamedOrBlankNode::BlankNode(node) => NamedNode::new_unchecked(node.to_string()),
    }
}

pub(super) fn to_node(iri: NamedNodeRef<'_>) -> NamedOrBlankNode {
    match iri.as_str().strip_prefix("_:") {
        Some(label) => BlankNode::new_unchecked(label).into(),
        None => iri.into(),
    }
}

pub(super) fn to_term(term: &GroundTerm) -> Term {
    match term {
        GroundTerm::NamedNode(iri) => to_node(iri.as_ref()).into(),
        GroundTerm::Literal(literal) => literal.clone().into(),
        GroundTerm::Triple(it) => {
            Triple::new(to_node(it.subject.as_ref()), it.predicate.clone(), to_term(&it.object))
                .into()
        }
    }
}

/// The term that a constant of the algebra stands for.
pub(super) fn restore(term: TermRef<'_>) -> Term {
    match term {
        TermRef::NamedNode(iri) => to_node(iri).into(),
        TermRef::Triple(triple) => restore_triple(triple).into(),
        other => other.into_owned(),
    }
}

pub(super) fn restore_triple(Triple { subject, predicate, object }: &Triple) -> Triple {
    let subject = match subject {
        NamedOrBlankNode::NamedNode(iri) => to_node(iri.as_ref()),
        node => node.clone(),
    };
    Triple::new(subject, predicate.clone(), restore(object.as_ref()))
}
