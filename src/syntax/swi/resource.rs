//! Atoms as IRIs, blank nodes and graph names, and back.

use std::borrow::Cow;
use std::fmt::Write;

use oxrdf::{BlankNode, BlankNodeRef};

use crate::term::key::{self, Parts};
use crate::term::{GraphKey, local};

/// SWI-Prolog's name for the default graph.
const DEFAULT_GRAPH: &str = "user";

/// Where an atom stands, which decides what it can mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A subject or an object.
    Node,
    /// A predicate or a datatype. RDF has no blank ones.
    Iri,
    /// The name of a graph.
    Graph,
}

fn is_blank(atom: &str) -> bool {
    atom.starts_with("_:") || atom.starts_with("__")
}

fn is_iri(atom: &str) -> bool {
    is_simple_url(atom) || local::has_scheme(atom) && oxiri::Iri::parse(atom).is_ok()
}

/// Recognises most IRIs in a fraction of the time that parsing takes.
fn is_simple_url(atom: &str) -> bool {
    let rest = atom.strip_prefix("http://").or_else(|| atom.strip_prefix("https://"));
    rest.is_some_and(|rest| {
        let (mut is_simple, mut hashes) = (true, 0_usize);
        for byte in rest.bytes() {
            is_simple &= byte.is_ascii_alphanumeric() | matches!(byte, b'-'..=b'/' | b'_' | b'#');
            hashes += usize::from(byte == b'#');
        }
        is_simple && hashes <= 1
    })
}

/// The IRI that an atom stands for.
pub(crate) fn iri(atom: &str) -> Cow<'_, str> {
    if is_iri(atom) { atom.into() } else { local::iri(atom).into_string().into() }
}

/// The blank node that an atom stands for, if it stands for one.
pub(crate) fn blank_node(atom: &str) -> Option<BlankNode> {
    is_blank(atom).then(|| BlankNode::new_unchecked(label(atom)))
}

/// Appends the key of what the atom stands for. The default graph's key is empty.
pub(crate) fn push_key(out: &mut Vec<u8>, atom: &str, role: Role) {
    match role {
        Role::Graph if atom == DEFAULT_GRAPH => {}
        Role::Node | Role::Graph if is_blank(atom) => key::push_blank(out, &label(atom)),
        _ => key::push_iri(out, &iri(atom)),
    }
}

/// The graph that an atom names.
pub(crate) fn graph(atom: &str) -> GraphKey {
    let mut key = Vec::new();
    push_key(&mut key, atom, Role::Graph);
    GraphKey::from_encoded(&key)
}

/// Whether the atom has a scheme and yet became a `local:/` name, since it is no valid IRI.
pub(crate) fn is_broken_iri(atom: &str, key: &[u8]) -> bool {
    key::is_iri(key) && key.len() != atom.len() + 1 && local::has_scheme(atom)
}

/// The atom for the key of an IRI, a blank node or the default graph.
pub(crate) fn atom(key: &[u8], role: Role) -> Option<Cow<'_, str>> {
    if key.is_empty() && role == Role::Graph {
        return Some(DEFAULT_GRAPH.into());
    }
    match key::parts(key)? {
        Parts::Iri(iri) => Some(iri_atom(iri, role)),
        Parts::Blank(text) => {
            let escaped = unescape(text).filter(|atom| label(atom) == text);
            Some(escaped.unwrap_or_else(|| format!("_:{text}")).into())
        }
        _ => None,
    }
}

/// A `local:/` IRI is its bare name, unless that atom would mean something else.
pub(super) fn iri_atom(iri: &str, role: Role) -> Cow<'_, str> {
    let is_taken = |name: &String| {
        is_iri(name)
            || role != Role::Iri && is_blank(name)
            || role == Role::Graph && name == DEFAULT_GRAPH
    };
    local::name(iri).filter(|name| !is_taken(name)).map_or(iri.into(), Cow::Owned)
}

/// `_:b1` has the label `b1`. Other atoms, such as `_:file:///a.rdf#1`, are escaped whole, so that
/// no two share a label.
fn label(atom: &str) -> Cow<'_, str> {
    match atom.strip_prefix("_:") {
        Some(text) if is_label(text) && unescape(text).is_none() => text.into(),
        _ => escape(atom).into(),
    }
}

/// N-Triples allows a colon in a label, but Turtle does not.
fn is_label(text: &str) -> bool {
    !text.contains(':') && BlankNodeRef::new(text).is_ok()
}

fn escape(atom: &str) -> String {
    let mut label = String::new();
    for byte in atom.bytes() {
        match byte {
            b'_' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => label.push(byte.into()),
            _ => _ = write!(label, "-{byte:02X}"),
        }
    }
    label
}

/// The blank node's atom for which [`escape`] gives exactly this label.
fn unescape(label: &str) -> Option<String> {
    let mut pieces = label.split('-');
    let mut bytes = pieces.next().filter(|first| first.starts_with('_'))?.as_bytes().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at_checked(2)?;
        bytes.push(u8::from_str_radix(digits, 16).ok()?);
        bytes.extend_from_slice(rest.as_bytes());
    }
    String::from_utf8(bytes).ok().filter(|atom| is_blank(atom) && escape(atom) == label)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn key_of(atom: &str, role: Role) -> Vec<u8> {
        let mut key = Vec::new();
        push_key(&mut key, atom, role);
        key
    }

    #[test]
    fn atoms_map_to_rdf_and_back() {
        for (text, role, expected) in [
            ("http://e/日本", Role::Node, "<http://e/日本>"),
            ("my name", Role::Node, "<local:/my%20name>"),
            ("http://e/a b", Role::Node, "<local:/http://e/a%20b>"),
            ("_:genid1", Role::Node, "_:genid1"),
            ("__bnode1", Role::Node, "_:__bnode1"),
            ("_:__bnode1", Role::Node, "_:_-3A__bnode1"),
            ("_:a#b", Role::Graph, "_:_-3Aa-23b"),
            ("__p", Role::Iri, "<local:/__p>"),
            ("user", Role::Node, "<local:/user>"),
            ("local:/user", Role::Graph, "<local:/user>"),
            ("local:/__p", Role::Node, "<local:/__p>"),
        ] {
            let key = key_of(text, role);
            assert_eq!(key::decode(&key).unwrap().to_string(), expected);
            assert_eq!(atom(&key, role).unwrap(), text);
        }
        assert_eq!(key_of("user", Role::Graph), b"");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_simple_url_is_a_valid_iri(text in "https?://[a1./#_:@ %\\[-]{0,6}") {
            prop_assert_eq!(is_iri(&text), oxiri::Iri::parse(text.as_str()).is_ok());
        }

        #[test]
        fn every_atom_is_a_valid_term_that_maps_back(text in "(_:|__|a:|)(_|-3A|-|:|a|%|/| |é|\\.){0,5}") {
            let key = key_of(&text, Role::Node);
            let term = key::decode(&key).unwrap();
            prop_assert_eq!(term.to_string().parse::<oxrdf::Term>().ok(), Some(term));
            prop_assert_eq!(atom(&key, Role::Node).unwrap(), text.as_str());
        }
    }
}
