//! A graph's name as bytes.

use std::sync::Arc;

use oxrdf::{GraphName, GraphNameRef, Term};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::key;

const DEFAULT: &[u8] = &[];
const LEDGER: &[u8] = &[0];

/// The key of a graph's IRI or blank node, or one of two reserved values. Cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GraphKey(Arc<[u8]>);

impl GraphKey {
    pub fn new<'a>(name: impl Into<GraphNameRef<'a>>) -> Self {
        let mut bytes = Vec::new();
        Self::encode(name.into(), &mut bytes);
        Self(bytes.into())
    }

    pub fn encode(name: GraphNameRef<'_>, out: &mut Vec<u8>) {
        match name {
            GraphNameRef::NamedNode(iri) => key::push_iri(out, iri.as_str()),
            GraphNameRef::BlankNode(node) => key::push_blank(out, node.as_str()),
            GraphNameRef::DefaultGraph => {}
        }
    }

    /// The store's own graph, which users never see. Its triples are the prefixes, and its journal
    /// also records the commits that replace whole graphs.
    pub fn ledger() -> Self {
        Self(LEDGER.into())
    }

    /// From bytes that [`encode`](Self::encode) or the `key` module has made.
    pub fn from_encoded(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }

    /// `None` if the bytes name no graph.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let named = matches!(key::parts(bytes), Some(key::Parts::Iri(_) | key::Parts::Blank(_)));
        (named || bytes == DEFAULT || bytes == LEDGER).then(|| Self(bytes.into()))
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_ledger(&self) -> bool {
        Self::is_ledger_key(&self.0)
    }

    pub fn is_ledger_key(bytes: &[u8]) -> bool {
        bytes == LEDGER
    }

    /// The name that users know; the ledger has none.
    pub fn name(&self) -> Option<GraphName> {
        match key::decode(&self.0) {
            Some(Term::NamedNode(iri)) => Some(iri.into()),
            Some(Term::BlankNode(node)) => Some(node.into()),
            _ => self.0.is_empty().then_some(GraphName::DefaultGraph),
        }
    }
}

impl std::borrow::Borrow<[u8]> for GraphKey {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

impl Serialize for GraphKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for GraphKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_bytes(<&[u8]>::deserialize(deserializer)?)
            .ok_or_else(|| de::Error::custom("no graph name"))
    }
}
