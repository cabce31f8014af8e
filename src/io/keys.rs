//! Quads as keys, and the blank nodes in them.

use oxrdf::{Quad, QuadRef};

use crate::error::{Error, Result};
use crate::term::key::{self, Parts};
use crate::term::{GraphKey, local};

/// The keys of subject, predicate, object and graph. That of the default graph is empty.
pub(crate) type Keys<'a> = [&'a [u8]; 4];

pub(crate) fn encode<'a>(quad: QuadRef<'_>, buffers: &'a mut [Vec<u8>; 4]) -> Result<Keys<'a>> {
    buffers.iter_mut().for_each(Vec::clear);
    let [subject, predicate, object, graph] = buffers;
    key::encode(quad.subject, subject)?;
    key::encode(quad.predicate, predicate)?;
    key::encode(quad.object, object)?;
    GraphKey::encode(quad.graph_name, graph);
    Ok([subject, predicate, object, graph])
}

pub(crate) fn decode([subject, predicate, object, graph]: Keys<'_>) -> Result<Quad> {
    let triple = key::decode_triple([subject, predicate, object]);
    let graph = GraphKey::from_bytes(graph).and_then(|graph| graph.name());
    triple.zip(graph).map(|(triple, graph)| triple.in_graph(graph)).ok_or_else(no_term)
}

pub(crate) fn no_term() -> Error {
    Error::invalid("a stored term", "it cannot be decoded; `tripledger check` looks for damage")
}

/// Whether the key is that of a blank node or a triple term.
pub(crate) fn may_hold_blank(key: &[u8]) -> bool {
    !key.is_empty() && !key::is_iri(key) && !key::is_literal(key)
}

/// Calls `visit` with each key inside `key` that is no triple term, in order.
pub(crate) fn leaves<'a>(mut key: &'a [u8], mut visit: impl FnMut(&'a [u8])) {
    while may_hold_blank(key)
        && let Some(Parts::Triple([subject, predicate, object])) = key::parts(key)
    {
        visit(subject);
        visit(predicate);
        key = object;
    }
    visit(key);
}

/// The key with `push` writing the key of each blank node, given its label.
pub(crate) fn relabelled(key: &[u8], mut push: impl FnMut(&mut Vec<u8>, &str)) -> Vec<u8> {
    let mut out = Vec::with_capacity(key.len() + 16);
    let mut copied = 0;
    leaves(key, |leaf| {
        if key::is_blank(leaf)
            && let Some(Parts::Blank(label)) = key::parts(leaf)
        {
            let start = leaf.as_ptr().addr() - key.as_ptr().addr();
            out.extend_from_slice(&key[copied..start]);
            push(&mut out, label);
            copied = start + leaf.len();
        }
    });
    out.extend_from_slice(&key[copied..]);
    out
}

/// Whether the term holds an IRI without a scheme, which most syntaxes would resolve against a base.
pub(crate) fn is_relative(key: &[u8]) -> bool {
    let mut found = false;
    leaves(key, |leaf| {
        if let Some(Parts::Iri(iri) | Parts::Typed { namespace: "", name: iri, .. }) =
            key::parts(leaf)
        {
            found |= !local::has_scheme(iri);
        }
    });
    found
}
