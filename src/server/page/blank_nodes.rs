//! Which blank nodes belong to a resource, and which resource a blank node belongs to.

use oxrdf::{NamedNodeRef, Term};

use super::ranges::{Key, Quad, page};
use crate::engine::read::KeyPattern;
use crate::engine::{Pattern, View};
use crate::error::Result;
use crate::history::Budget;
use crate::term::{GraphKey, key};

const SOURCE: NamedNodeRef =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#annotatedSource");
/// Each node is a question to the history, so no more than these are followed.
const MOST_NODES: usize = 64;
/// How many values of a node are searched for further ones.
const MOST_VALUES: usize = 1000;
/// How many triples are followed from a node up to its resource. Each member of a list takes one.
const MOST_STEPS: usize = 256;

pub(super) fn about(subject: &[u8], graph: Option<&GraphKey>) -> KeyPattern {
    KeyPattern { terms: [Some(subject.to_vec()), None, None], graph: graph.cloned() }
}

/// The subjects, and the blank nodes that they lead to.
pub(super) fn with_nested(view: &View, mut subjects: Vec<Key>, budget: Budget) -> Result<Vec<Key>> {
    let mut next = 0;
    while let Some(subject) = subjects.get(next) {
        for Quad { keys: [.., object], .. } in
            page(view, &about(subject, None), 0, MOST_VALUES, budget)?
        {
            if key::is_blank(&object) && subjects.len() < MOST_NODES && !subjects.contains(&object)
            {
                subjects.push(object);
            }
        }
        next += 1;
    }
    Ok(subjects)
}

/// A resource, the axioms that annotate its values, and the blank nodes nested in any of them.
pub(super) fn parts(view: &View, resource: &Term, budget: Budget) -> Result<Vec<Key>> {
    let pattern = Pattern::any().predicate(SOURCE).object(resource).keys();
    let axioms = page(view, &pattern, 0, MOST_NODES / 2, budget)?;
    let axioms = axioms.into_iter().map(|Quad { keys: [axiom, ..], .. }| axiom);
    let subjects = [key::of(resource)?].into_iter().chain(axioms.filter(|it| key::is_blank(it)));
    with_nested(view, subjects.collect(), budget)
}

/// The IRI in whose description a blank node stands, and the predicate by which it does. A node that
/// annotates a triple of the IRI has no such predicate.
pub(super) fn owner(
    view: &View,
    graph: &GraphKey,
    node: &[u8],
    budget: Budget,
) -> Result<Option<(Key, Option<Key>)>> {
    let first = |terms| -> Result<_> {
        let pattern = KeyPattern { terms, graph: Some(graph.clone()) };
        Ok(page(view, &pattern, 0, 1, budget)?.pop().map(|quad| quad.keys))
    };
    let (mut node, mut is_annotation) = (node.to_vec(), false);
    for _ in 0..MOST_STEPS {
        let mut via = None;
        if let Some([parent, predicate, _]) = first([None, None, Some(node.clone())])? {
            (node, via) = (parent, Some(predicate).filter(|_| !is_annotation));
        } else if let Some([.., source]) = first([Some(node), Some(key::of(SOURCE)?), None])? {
            (node, is_annotation) = (source, true);
        } else {
            break;
        }
        if key::is_iri(&node) {
            return Ok(Some((node, via)));
        }
    }
    Ok(None)
}
